"""DIMACS and PACE: a ``p`` line, then edges as ``e u v``, ``a u v w`` or plain ``u v``."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ocvc_transforms.formats.edges.graph import GraphArrays
from ocvc_transforms.formats.edges.numbered import check_range, numbered_graph, vertex_numbers
from ocvc_transforms.formats.tables.rows import Rows, words
from ocvc_transforms.formats.tables.source import Source, joined
from ocvc_transforms.values.arrays import counted, matches
from ocvc_transforms.values.numbers import parse_weights

PROBLEM = re.compile(r"(?i)(?:c\s+|[#%\s]*)p\s+([a-z][\w-]*)((?:\s+\d{1,18}){2,4})\s*$")
_NOT_GRAPHS = ("cnf", "wcnf", "sat", "hs")
# In these, an n line gives a supply, a source or a side, and no weight.
_FLOW_PROBLEMS = ("min", "max", "asn", "sp")


class _Problem(NamedTuple):
    line: int
    kind: str
    vertices: int
    edges: int
    left: int | None = None


def read_dimacs(source: Source) -> GraphArrays:
    problem = _find_problem(source)
    kind = problem.kind if problem else "edge"
    end = problem.line if problem else 0
    titles = [
        t for t in source.head if t.number < end and not re.match(r"(?i)\s*(c\b|[#%])", t.text)
    ]
    titles = [t for t in titles if not re.match(r"(?i)\s*([eanv]\s+)?\d+\s+\d", t.text)]
    source.note_title(titles)

    tails, heads, lines, nodes = [], [], [], []
    ignored: Counter[str] = Counter()
    for block in source.lines(titles[-1].number + 1 if titles else 1):
        rows = words(block.where(~matches(block.texts, r"[\s\xa0]*((c\b|[#%]).*)?")))
        rows = rows.where(rows.numbers != end)
        if kind == "ocr":
            # The parameterised track lists an order of the vertices, one a line.
            order = matches(rows.column(0), r"\d+") & (rows.widths() == 1)
            ignored["vertex line"] += int(order.sum())
            rows = rows.where(~order)
        tags = rows.column(0)
        tagged, bare, node = matches(tags, "[ea]"), matches(tags, r"\d+"), matches(tags, "[nv]")
        unknown = "{} is no edge, vertex or comment of a DIMACS graph"
        source.refuse(~(tagged | bare | node), rows.numbers, unknown, rows.cells)
        edges, tagged = rows.where(~node), tagged[~node]
        ends = np.empty((2, len(tagged)), np.int64)
        for which, column in (tagged, 1), (~tagged, 0):
            ends[:, which] = [
                vertex_numbers(source, edges.where(which), column + i) for i in (0, 1)
            ]
        ignored["edge value"] += int((edges.widths() > 2 + tagged).sum())
        tails.append(ends[0])
        heads.append(ends[1])
        lines.append(edges.numbers)
        nodes.append(rows.where(node))

    tail, head, line = map(joined, (tails, heads, lines))
    listed = Rows.join(nodes)
    numbers = vertex_numbers(source, listed, 1)
    every, every_line = np.r_[tail, head, numbers], np.r_[line, line, listed.numbers]
    first = 0 if every.min(initial=1) == 0 else 1
    if first == 0:
        source.note("vertices are numbered from 0")
    if problem:
        source.check_count(len(tail), problem.edges, "edges", problem.line)
        check_range(source, every, every_line, first, problem.vertices)
    else:
        source.note("there is no p line, so a file cut short would not show")
    count = problem.vertices if problem else int(every.max(initial=0)) + 1 - first
    graph = numbered_graph(source, tail, head, [count], first)

    ids = np.asarray(pc.cast(graph.ids, pa.int64()))
    if problem and problem.left is not None:
        graph.is_right = ids >= problem.left + first
    elif kind == "asn":
        graph.is_right = ~np.isin(ids, numbers)
    elif kind in _FLOW_PROBLEMS or source.options.weight_column == "none":
        ignored["vertex line"] += len(numbers)
    elif len(numbers):
        _weigh(source, graph, listed, pa.array(numbers))
    for what, count in (+ignored).items():
        source.note(f"ignored {counted(count, what)}")
    return graph


def _find_problem(source: Source) -> _Problem | None:
    found = [(line, match) for line in source.head if (match := PROBLEM.match(line.text))]
    if not found:
        return None
    # One that is commented out serves only if there is no other.
    line, match = min(found, key=lambda pair: pair[0].text.lstrip()[0] not in "pP")
    kind, counts = match[1].lower(), list(map(int, match[2].split()))
    if kind in _NOT_GRAPHS:
        raise source.error(f"a DIMACS {kind} problem is not a graph", line.number)
    if kind == "ocr" and len(counts) > 2:
        return _Problem(line.number, kind, counts[0] + counts[1], counts[2], left=counts[0])
    return _Problem(line.number, kind, counts[0], counts[1])


def _weigh(source: Source, graph: GraphArrays, listed: Rows, numbers: pa.Array) -> None:
    """Take the weights from the lines about the vertices with these ``numbers``."""
    problem = "a vertex line holds a number and a weight; --weight-column none ignores these lines"
    source.refuse(listed.widths() != 3, listed.numbers, problem)
    weights = parse_weights(source, listed.column(2), listed.numbers)
    source.refuse(np.isnan(weights), listed.numbers, "{} is not a weight", listed.column(2))
    places = np.asarray(pc.index_in(numbers, graph.ids.cast(pa.int64())).fill_null(-1))
    source.refuse(
        graph.weigh(places, weights), listed.numbers, "vertex {} has two weights", numbers
    )
    source.note(f"vertex weights from {counted(len(numbers), 'vertex line')}")
