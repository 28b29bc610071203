"""What a live graph takes, in memory and in stored state."""

import tracemalloc

import ocvc_transforms as ocvc
from ocvc_transforms.engine.events.batching import split_by_graph
from ocvc_transforms.engine.graph.live import LiveGraph
from ocvc_transforms.engine.options import Options
from ocvc_transforms.engine.state.journal import JournaledGraph

_EVENTS_PER_STEP = 10_000


def bytes_per_vertex(arrivals, neighbors, matching):
    """The most memory and the most state between two steps, besides the ids' text.

    It looks once a tenth of the graph has come, when the fixed costs have faded.
    """
    batches = [
        batch
        for table in ocvc.random_events(arrivals, neighbors=neighbors)
        for start in range(0, len(table), _EVENTS_PER_STEP)
        for _, batch in split_by_graph(table.slice(start, _EVENTS_PER_STEP))
    ]
    memory = state = 0
    # The process keeps one recorder for all its graphs: let it grow first.
    warm = LiveGraph("g0", Options(matching=matching, seed=1))
    for batch in batches:
        list(warm.offer(batch))
    tracemalloc.start()
    stored = JournaledGraph(LiveGraph("g0", Options(matching=matching, seed=1)))
    graph = stored.live.graph
    for batch in batches:
        sum(1 for _ in stored.live.offer(batch))
        head_bytes = len(stored.save().head)
        if graph.vertices >= arrivals // 10:
            ids = graph.ids.text_in_use
            memory = max(memory, (tracemalloc.get_traced_memory()[0] - ids) / graph.vertices)
            state = max(state, (head_bytes + stored.journal_bytes - ids) / graph.vertices)
    tracemalloc.stop()
    return memory, state
