"""What whichever ocvc is imported gives for the samples, by each way in. Public names only."""

import dataclasses
from pathlib import Path

import apache_beam as beam
import networkx as nx
import pyarrow as pa

import ocvc_transforms as ocvc
from ocvc_transforms.cli.main import main

from . import jobs, samples

_OTHER_OPTIONS = [{"order": "event-time"}, {"threshold": 0.4}, {"first_sequence": 2}]
_GRAPH_FILES = {
    "edges.txt": "# friends\na b\nb c\nc a\nc d\nd d\nb a\n",
    "calls.csv": "From;To;Minutes;Date\nann;bob;12;14.03.2024\nbob;eve;3;02.01.2024\n",
    "out.sides": "% bip unweighted\n1 1\n1 2\n2 2\n3 1\n",
    "matrix.mtx": "%%MatrixMarket matrix coordinate pattern symmetric\n4 4 3\n2 1\n3 2\n4 2\n",
    "clique.col": "p edge 3 3\ne 1 2\ne 2 3\ne 1 3\n",
}


def _records(outputs):
    return {name: samples.rows(getattr(outputs, name)) for name in samples.OUTPUTS}


def engine():
    return {
        samples.label(options): _records(ocvc.solve(samples.events(), seed=7, **options))
        for options in samples.RULES + _OTHER_OPTIONS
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
        found[samples.label(options)] = [status, *map(_records, [*steps, graph.close()])]
    return found


def _graphs(options):
    davis = nx.davis_southern_women_graph()
    karate = nx.karate_club_graph()
    nx.set_node_attributes(karate, {node: 0.5 + node % 4 for node in karate}, "weight")
    return [davis] if options.get("allocation") == "one-sided" else [davis, karate]


def arrays():
    found = {}
    for options in samples.RULES:
        for graph in _graphs(options):
            matrix = nx.to_scipy_sparse_array(graph, weight=None)
            weights = [weight for _, weight in graph.nodes(data="weight", default=1.0)]
            sides = [side for _, side in graph.nodes(data="bipartite") if side is not None] or None
            solution = ocvc.solve_arrays(
                matrix.indptr, matrix.indices, weights, sides, seed=7, **options
            )
            found[f"{samples.label(options)} on {len(graph)}"] = dataclasses.asdict(solution)
    return found


def networkx():
    found = {}
    for options in samples.RULES:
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


def pipeline():
    events = jobs.batch_pipeline() | beam.Create(samples.events()[::-1])
    wanted = {}
    for options in [*samples.RULES[:5], {"order": "event-time", "allocation": "one-sided"}]:
        name = samples.label(options)
        results = events | name >> samples.transform({**options, "seed": 7})
        wanted |= {f"{name} {output}": one for output, one in jobs.outputs_of(results).items()}
    return {name: samples.rows(records) for name, records in jobs.collect(wanted).items()}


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


WAYS = [engine, online, arrays, networkx, pipeline, graph_files, command, generators, applications]
