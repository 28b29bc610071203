"""Objects that a user or a savepoint may hold as pickles, and what each gives when it is used."""

import dataclasses
import pickle
from functools import partial
from pathlib import Path

import networkx as nx

import ocvc_transforms as ocvc
from ocvc_transforms.engine.events.batch import decode_batch
from ocvc_transforms.engine.events.batching import split_events
from ocvc_transforms.engine.graph.live import LiveGraph
from ocvc_transforms.engine.options import Options

from . import results, samples


def store(name):
    data = pickle.dumps(OBJECTS[name][0]())
    return {"pickle": data, "use": use(name, data)}


def use(name, data):
    return OBJECTS[name][1](pickle.loads(data))


def _apply(graph, event):
    if event.kind == "EDGE":
        return graph.connect(event.vertex_id, *event.neighbors, event.weight, event.side)
    if event.kind == "DEPARTURE":
        return graph.depart(event.vertex_id)
    return graph.arrive(event.vertex_id, event.neighbors, event.weight, event.side)


def _calls():
    return [event for event in samples.events_with_edges(80) if event.graph_id == "gaps"]


def _half_a_graph(options):
    graph = ocvc.OnlineGraph("g", seed=7, **options)
    for event in _calls()[:40]:
        _apply(graph, event)
    return graph


def _other_half(graph):
    steps = [_apply(graph, event) for event in _calls()[40:]]
    return [results.records_of(outputs) for outputs in (*steps, graph.close())]


def _batches():
    events = samples.events_with_edges()
    stamps = [1000 * event.sequence for event in events]
    return [(graph_id, batch.to_bytes()) for graph_id, batch in split_events(events, stamps)]


def _chunks(batches):
    chunks = []
    for graph_id, data in batches:
        live = LiveGraph(graph_id, Options(seed=7))
        chunks += [*live.offer(decode_batch(data)), *live.end("END_OF_INPUT")]
    return chunks


def _in_chunks(chunks):
    """Each output's records, with their timestamps."""
    found = {name: [] for name in samples.OUTPUTS}
    for chunk in chunks:
        stamped = zip(chunk.records(), chunk.timestamps(), strict=True)
        found[chunk.output] += [record._asdict() | {"at": at} for record, at in stamped]
    return {name: samples.rows(records) for name, records in found.items()}


def _read(options):
    Path("pairs.txt").write_text("a b\nb c\n")
    Path("costs.csv").write_text("id,weight\na,2\nb,3\n")
    return ocvc.read_graph_file("pairs.txt", options)


def _verdict():
    return ocvc.verify(samples.events(), ocvc.solve(samples.events(), seed=7))


# How to make each, and how to use it.
OBJECTS = {
    **{
        f"graph {samples.label(options)}": (partial(_half_a_graph, options), _other_half)
        for options in samples.RULES[:5] + samples.RULES_OF_0_2
    },
    "batches in flight": (_batches, lambda batches: _in_chunks(_chunks(batches))),
    "chunks in flight": (lambda: _chunks(_batches()), _in_chunks),
    "edge events": (samples.events_with_edges, lambda some: results.engine([{}], lambda: some)),
    "outputs": (
        lambda: ocvc.solve(samples.events_with_edges(), seed=7),
        lambda outputs: [results.records_of(outputs), outputs.seed, outputs.options.describe()],
    ),
    "file options": (
        lambda: ocvc.GraphFileOptions(arrival="random", vertices="costs.csv"),
        lambda options: _read(options).table.to_pydict(),
    ),
    "graph file": (lambda: _read(None), lambda file: file.table.to_pydict()),
    "solution": (
        lambda: ocvc.solve_networkx(nx.karate_club_graph(), seed=7),
        lambda one: [one.cover, one.potentials, sorted(one.matching.items()), one.summary],
    ),
    "array solution": (
        lambda: ocvc.solve_arrays([0, 0, 1, 3], [0, 0, 1], seed=7),
        dataclasses.asdict,
    ),
    "allocation": (
        lambda: ocvc.Allocation.family(1.5),
        lambda one: results.records_of(ocvc.solve(samples.events(), seed=7, allocation=one)),
    ),
    "verdict": (_verdict, lambda verdict: [verdict.passed, len(verdict.graphs), bool(verdict)]),
}
