"""Drives the engine as the DoFn does, over a dict in place of a runner's state."""

from ocvc_transforms.engine.events.batching import split_events
from ocvc_transforms.engine.graph.live import LiveGraph
from ocvc_transforms.engine.state import journal


class Store:
    def __init__(self, options, state=None, max_bytes=journal.MAX_BYTES):
        self.options = options
        self.state = state or {}
        self.max_bytes = max_bytes
        self.cached = {}
        self.chunks = []
        self.bytes_written = 0

    def graph(self, graph_id):
        if graph_id in self.cached:
            return self.cached[graph_id]
        if graph_id in self.state:
            head, entries = self.state[graph_id]
            return journal.load(graph_id, self.options, head, reversed(entries), self.max_bytes)
        return journal.JournaledGraph(LiveGraph(graph_id, self.options), self.max_bytes)

    def offer(self, events, limit=10**9, timestamps=None):
        for graph_id, batch in split_events(events, timestamps):
            stored = self.cached[graph_id] = self.graph(graph_id)
            self.chunks += [*stored.live.offer(batch), *stored.live.release(limit)]
            write = stored.save()
            entries = [] if write.clear_journal else self.state.get(graph_id, (b"", []))[1]
            self.state[graph_id] = write.head, entries + write.entries
            self.bytes_written += len(write.head) + sum(map(len, write.entries))

    def end(self):
        for graph_id in self.state:
            self.chunks += self.graph(graph_id).live.end("END_OF_INPUT")
        return self.chunks

    def size(self, graph_id):
        head, entries = self.state[graph_id]
        return len(head) + sum(map(len, entries))
