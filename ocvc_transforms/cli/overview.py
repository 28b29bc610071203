"""The tables that end a run: its graphs, and what was rejected."""

import pyarrow as pa
import pyarrow.compute as pc

from ocvc_transforms.cli.terminal import format_table, printable

_MOST_GRAPHS = 20
_COLUMNS = {
    "graph": "graph_id",
    "vertices": "vertices",
    "edges": "edges",
    "integral cover": "integral_cover_cost",
    "fractional": "cover_cost",
    "matching": "matching_value",
    "lower bound": "lower_bound",
    "integral ratio": "integral_ratio",
    "fractional ratio": "certified_ratio",
    "guarantee": "guarantee",
}
_LEGEND = (
    "The integral cover is the one in cover/. Each ratio is the most that its cover can be times\n"
    "the optimum. The guarantee is the fractional cover's."
)
_WARNINGS = {
    "missing_events": "sequence numbers never came and were skipped (is --first-sequence right?)",
    "pending_edges": "edges name a vertex that never arrived, and are not covered",
}


def describe_summaries(summaries: pa.Table) -> str:
    if not summaries.num_rows:
        return "The input holds no graphs."
    cost, bound = summaries["integral_cover_cost"], summaries["lower_bound"]
    ratio = pc.if_else(pc.greater(bound, 0), pc.divide(cost, bound), 1.0)
    summaries = summaries.append_column("integral_ratio", ratio)
    largest = summaries.sort_by([("vertices", "descending"), ("graph_id", "ascending")])
    shown = largest.select(list(_COLUMNS.values())).slice(0, _MOST_GRAPHS)
    rows = [list(row.values()) for row in shown.to_pylist()]
    if summaries.num_rows > _MOST_GRAPHS:
        sums = [pc.sum(summaries[name]).as_py() for name in shown.column_names[1:-3]]
        worst = [pc.max(summaries[name]).as_py() for name in shown.column_names[-3:]]
        rows.append([f"all {summaries.num_rows:,} graphs", *sums, *worst])
    lines = [format_table(list(_COLUMNS), rows), _LEGEND]
    for name, warning in _WARNINGS.items():
        if count := sum(summaries[name].to_pylist()):
            lines.append(f"{count:,} {warning}")
    return "\n".join(lines)


def describe_rejections(rejected: pa.Table) -> str:
    if not rejected.num_rows:
        return "Nothing was rejected."
    edges = rejected.num_rows - rejected["neighbor_id"].null_count
    lines = [f"Rejected: {rejected.num_rows - edges:,} events and {edges:,} edges."]
    counts = pc.value_counts(rejected["reason"]).to_pylist()
    for found in sorted(counts, key=lambda found: (-found["counts"], found["values"])):
        first = pc.index(rejected["reason"], found["values"]).as_py()
        graph_id, message = (rejected[name][first].as_py() for name in ("graph_id", "message"))
        where = f"in {graph_id[:48]}, " if graph_id else ""
        example = printable(f"{found['values']}, such as: {where}{message}")
        lines.append(f"{found['counts']:>9,}  {example}")
    return "\n".join(lines)
