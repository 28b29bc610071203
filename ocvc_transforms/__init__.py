"""Online vertex cover and matching as Apache Beam transforms.

These names are the public API, and everything else is private. Each loads on first use, so the
engine works without importing Beam. ``__init__.pyi`` shows the same names to type checkers.
"""

import importlib
from typing import Any

__version__ = "0.1.0"

_API = {
    "transforms.algorithms": "Greedy GreedyAllocation PrimalDual",
    "transforms.results": "Results",
    "transforms.io.read": "ReadVertexEvents",
    "transforms.io.write": "WriteResults",
    "transforms.io.messages": "DecodeVertexEvents EncodeRecords",
    "transforms.io.topics": "ReadEventsFromKafka ReadEventsFromPubSub "
    "WriteResultsToKafka WriteResultsToPubSub",
    "transforms.io.write_windows": "WriteResultWindows",
    "engine.events": "InvalidEvent Kind Reason Side VertexEvent",
    "engine.outputs.records": "CoverVertex Decision MatchedEdge Potential Rejection Status Summary",
    "engine.online": "OnlineGraph Outputs solve",
    "formats.events.writer": "write_events",
    "formats.avro.schemas": "avro_schema",
    "formats.results.reader": "read_manifest read_output",
    "formats.graphs.networkx_graphs": "Solution events_from_networkx solve_networkx",
    "formats.graphs.options": "GraphFileOptions",
    "formats.graphs.reader": "read_graph_file",
    "analysis.verify.verdict": "Verdict verify",
    "analysis.report.page": "report",
    "algorithms.allocation": "Allocation",
    "engine.arrays.solve": "ArraySolution solve_arrays",
    "analysis.ski_rental": "SkiRental Slopes",
    "analysis.hardness.adversaries": "play_cover play_matching",
    "analysis.hardness.referee": "CoverPlayer EnginePlayer MatchingPlayer Outcome",
    "analysis.hardness.generators": "alternation_events random_events triangular_events",
    "analysis.comparison": "Comparison Score compare",
    "errors": "InputError OcvcError OptionError OutputError StateError",
}
_MODULES = {name: module for module, names in _API.items() for name in names.split()}
__all__ = list(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
