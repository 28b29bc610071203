"""Imports point down the layers."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "ocvc_transforms"
# Top to bottom. A folder's own files stand above its folders, unless they are listed themselves.
PLACES = """
    cli
    analysis analysis.report analysis.hardness analysis.verify analysis.optimum analysis.inputs
    transforms transforms.lineage transforms.io.edges transforms.io transforms.results
    transforms.stateful transforms.workarounds transforms.element_types
    interop interop.networkx
    memory
    formats formats.results formats.messages formats.events formats.graphs formats.edges
    formats.tables.sniff formats.tables formats.avro formats.storage
    engine engine.arrays engine.state engine.graph engine.outputs engine.options
    engine.durations engine.events
    algorithms
    values
    native
    errors
""".split()  # noqa: SIM905
# Imports that may point up: from a module or a place, to a place.
UPWARD = {
    ("engine.online", "memory"),  # Old pickles look for OnlineGraph there.
}
# Public in Python's own library, despite the underscore.
DOCUMENTED = {"_asdict", "_exit", "_field_defaults", "_fields", "_make", "_replace"}
NO_BEAM_OR_AVRO = {"apache_beam", "fastavro", "pyruhvro"}
KEPT_OUT = {
    "memory": {"apache_beam"},
    "values": NO_BEAM_OR_AVRO,
    "engine": NO_BEAM_OR_AVRO,
    "algorithms": {*NO_BEAM_OR_AVRO, "pyarrow"},
    "native": {*NO_BEAM_OR_AVRO, "pyarrow"},
}


def module_name(file):
    return ".".join(file.relative_to(PACKAGE).with_suffix("").parts)


def place_of(module):
    """None for the package's own names, such as its version."""
    return max((p for p in PLACES if f"{module}.".startswith(f"{p}.")), key=len, default=None)


def files_in(place):
    return [file for file in PACKAGE.rglob("*.py") if place_of(module_name(file)) == place]


def imports(file):
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{file} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_every_folder_has_its_place():
    folders = {module_name(file.parent) for file in PACKAGE.glob("*/**/__init__.py")}
    assert folders <= set(PLACES)


@pytest.mark.parametrize("place", PLACES)
def test_a_place_imports_only_those_below(place):
    allowed = {*PLACES[PLACES.index(place) :], None}
    kept_out = {"pipelines", "tests", *KEPT_OUT.get(place.partition(".")[0], ())}
    assert files_in(place)
    for file in files_in(place):
        upward = {to for start, to in UPWARD if start in (place, module_name(file))}
        for name in imports(file):
            top, _, module = name.partition(".")
            assert top not in kept_out, (file, name)
            assert top != PACKAGE.name or place_of(module) in allowed | upward, (file, name)


def test_no_module_reaches_for_a_private_name_of_another():
    found = []
    for file in PACKAGE.rglob("*.py"):
        names = [name.rpartition(".")[2] for name in imports(file)]
        nodes = list(ast.walk(ast.parse(file.read_text(encoding="utf-8"))))
        attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
        own = {node.attr for node in attributes if ast.unparse(node.value) == "self"}
        own |= {getattr(node, "name", None) or getattr(node, "id", None) for node in nodes}
        names += [node.attr for node in attributes if node.attr not in own]
        if file.parent.name != "workarounds":
            private = {name for name in names if re.fullmatch(r"_[^_].*", name)}
            found += [(module_name(file), name) for name in private - DOCUMENTED]
    assert found == []


def test_the_engine_runs_without_loading_beam():
    script = (
        "import sys, ocvc_transforms as ocvc; ocvc.OnlineGraph().arrive('a');"
        "ocvc.solve_arrays([0, 0, 1], [0]); print('apache_beam' in sys.modules)"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=PACKAGE.parent, text=True)
    assert printed == "False\n"
