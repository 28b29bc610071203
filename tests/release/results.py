"""What whichever ocvc is imported gives for the samples, by each way in. Public names only."""

import dataclasses
import json
from datetime import UTC, date, datetime
from decimal import Decimal
from functools import partial
from pathlib import Path

import apache_beam as beam
import networkx as nx
import pyarrow as pa

import ocvc_transforms as ocvc
from ocvc_transforms.cli.main import main

from . import jobs, samples

_OTHER_OPTIONS = [{"order": "event-time"}, {"threshold": 0.4}, {"first_sequence": 2}]
_PIPELINE_OPTIONS = [*samples.RULES[:5], {"order": "event-time", "allocation": "one-sided"}]
_GRAPH_FILES = {
    "edges.txt": "# friends\na b\nb c\nc a\nc d\nd d\nb a\n",
    "calls.csv": "From;To;Minutes;Date\nann;bob;12;14.03.2024\nbob;eve;3;02.01.2024\n",
    "out.sides": "% bip unweighted\n1 1\n1 2\n2 2\n3 1\n",
    "matrix.mtx": "%%MatrixMarket matrix coordinate pattern symmetric\n4 4 3\n2 1\n3 2\n4 2\n",
    "clique.col": "p edge 3 3\ne 1 2\ne 2 3\ne 1 3\n",
}


_IDS = ["ann", " bob ", "007", "größe", "1.10", 7, 7.0, 2**63, -1, b"eve", Decimal(12), "7"]
_NOON = 1715947200
_TIMES = {
    "iso": [
        "2024-05-17T14:00:00+02:00",
        "2024-05-17 11:00",
        "2024-05-16",
        "2024-05-17T09:00:00.5Z",
    ],
    "words": ["Fri, 17 May 2024 12:00:00 GMT", "17 May 2024", "May 16, 2024 3:04 PM"],
    "objects": [datetime(2024, 5, 17, 12, tzinfo=UTC), datetime(2024, 5, 17), date(2024, 5, 16)],
    "seconds": [_NOON, _NOON - 0.5, str(_NOON + 1)],
    "milliseconds": [_NOON * 10**3, _NOON * 10**3 - 1],
    "microseconds": [_NOON * 10**6, _NOON * 10**6 - 1],
    "nanoseconds": [_NOON * 10**9, _NOON * 10**9 - 1000],
    "steps": [3, 1, 2],
}


def records_of(outputs):
    return {name: samples.rows(getattr(outputs, name)) for name in samples.OUTPUTS}


def engine(rules=samples.RULES + _OTHER_OPTIONS, events=samples.events):
    return {
        samples.label(options): records_of(ocvc.solve(events(), seed=7, **options))
        for options in rules
    }


def online():
    found = {}
    for options in samples.RULES:
        graph = ocvc.OnlineGraph("g", seed=7, **options)
        steps = [
            graph.depart(event.vertex_id)
            if event.kind == "DEPARTURE"
            else graph.arrive(event.vertex_id, event.neighbors, event.weight, event.side)
            for event in samples.events()
            if event.graph_id == "gaps"
        ]
        status = graph.status()._replace(state_bytes=0)
        found[samples.label(options)] = [status, *map(records_of, [*steps, graph.close()])]
    return found


def _graphs(options):
    davis = nx.davis_southern_women_graph()
    karate = nx.karate_club_graph()
    nx.set_node_attributes(karate, {node: 0.5 + node % 4 for node in karate}, "weight")
    return [davis] if options.get("allocation") == "one-sided" else [davis, karate]


def arrays(rules=samples.RULES):
    found = {}
    for options in rules:
        for graph in _graphs(options):
            matrix = nx.to_scipy_sparse_array(graph, weight=None)
            weights = [weight for _, weight in graph.nodes(data="weight", default=1.0)]
            sides = [side for _, side in graph.nodes(data="bipartite") if side is not None] or None
            solution = ocvc.solve_arrays(
                matrix.indptr, matrix.indices, weights, sides, seed=7, **options
            )
            found[f"{samples.label(options)} on {len(graph)}"] = dataclasses.asdict(solution)
    return found


def networkx(rules=samples.RULES):
    found = {}
    for options in rules:
        for graph in _graphs(options):
            cover, potentials, matching, summary = ocvc.solve_networkx(graph, seed=7, **options)
            found[f"{samples.label(options)} on {len(graph)}"] = [
                sorted(cover),
                sorted(potentials.items()),
                sorted(matching.items()),
                summary,
            ]
    for arrival in (None, "id", "left-first", "random"):
        graph = nx.davis_southern_women_graph()
        events = ocvc.events_from_networkx(graph, arrival=arrival, arrival_seed=3)
        solution = ocvc.solve_networkx(graph, arrival=arrival, arrival_seed=3, seed=7)
        found[f"arrival={arrival}"] = [events, sorted(solution.matching.items()), solution.summary]
    return found


def pipeline(rules=_PIPELINE_OPTIONS, events=samples.events):
    events = jobs.batch_pipeline() | beam.Create(events()[::-1])
    wanted = {}
    for options in rules:
        name = samples.label(options)
        results = events | name >> samples.transform({**options, "seed": 7})
        wanted |= {f"{name} {output}": one for output, one in jobs.outputs_of(results).items()}
    return {name: samples.rows(records) for name, records in jobs.collect(wanted).items()}


def _edge_rows(times):
    ends = zip(_IDS, _IDS[3:] + _IDS[:3], strict=True)
    return [{"src": u, "dst": v, "time": times[i % len(times)]} for i, (u, v) in enumerate(ends)]


def edge_rows():
    """Rows in a pipeline and JSON messages, with ids and times in many spellings."""
    start, wanted = jobs.batch_pipeline(), {}
    for name, times in _TIMES.items():
        rows = start | name >> beam.Create(_edge_rows(times), reshuffle=False)
        for options in {"arrival": "edges"}, {"arrival": "time", "bipartite": name == "iso"}:
            label = f"{name} {samples.label(options)}"
            wanted[label] = rows | label >> ocvc.EventsFromEdges(**options)
        texts = [json.dumps(row, default=str).encode() for row in _edge_rows(times)]
        messages = start | f"{name} messages" >> beam.Create(texts, reshuffle=False)
        decode = ocvc.DecodeVertexEvents("json", arrival="edges", graph_id="g")
        wanted[f"{name} messages"] = messages | f"{name} decoded" >> decode
    return {name: samples.rows(events) for name, events in jobs.collect(wanted).items()}


def graph_files():
    found = {}
    for name, text in _GRAPH_FILES.items():
        Path(name).write_text(text)
        for arrival in (None, "random"):
            table, _ = ocvc.read_graph_file(name, ocvc.GraphFileOptions(arrival=arrival))
            found[f"{name} arrival={arrival}"] = table.to_pylist()
    return found


def command():
    """``ocvc run`` with no flag but the seed, so that its defaults are held too."""
    ocvc.write_events(samples.events(), "command.avro")
    assert main(["run", "command.avro", "--seed=7", "--output=command"]) == 0
    tables = {name: ocvc.read_output("command", name) for name in samples.OUTPUTS}
    return {name: samples.rows(table.to_pylist()) for name, table in tables.items()}


def generators():
    made = {
        "random": ocvc.random_events(30, graphs=2, weighted=True, lifetime=9, seed=1),
        "triangular": ocvc.triangular_events(6, seed=1),
        "alternation": ocvc.alternation_events([3, 4, 5], density=0.7, seed=1),
    }
    return {name: pa.concat_tables(tables).to_pylist() for name, tables in made.items()}


def applications():
    policy = ocvc.SkiRental(ocvc.Slopes([0, 120, 400], [1.0, 0.6, 0.1]), "database", seed=7)
    plans = [policy.step(duration=24) for _ in range(30)]
    return {
        "ski rental": [plans, policy.cost, policy.expected_cost],
        "cover game": ocvc.play_cover(ocvc.EnginePlayer(seed=1), size=8)[:4],
        "matching game": ocvc.play_matching(ocvc.EnginePlayer(seed=1), size=8)[:4],
    }


def ways(version):
    """The functions above that a release can run, by name."""
    first = engine, online, arrays, networkx, pipeline, graph_files, command, generators
    rules, edges = samples.RULES_OF_0_2, samples.events_with_edges
    orders = [{"order": "delivery"}, {"order": "event-time"}]
    added = {
        "0.1.0": {way.__name__: way for way in (*first, applications)},
        "0.2.0": {
            "engine, new rules": partial(engine, rules),
            "engine, edges": partial(engine, samples.RULES + rules + orders, edges),
            "arrays, new rules": partial(arrays, rules),
            "networkx, new rules": partial(networkx, rules),
            "pipeline, edges": partial(pipeline, rules[::3], edges),
            "edge rows": edge_rows,
        },
    }
    return samples.up_to(version, added)
