"""The flags that say how to read a graph file."""

import argparse
from dataclasses import fields, replace

from ocvc_transforms.formats.tables.options import ARRIVALS, DECIMAL_MARKS, GraphFileOptions
from ocvc_transforms.values.dates import DATE_ORDERS


def add_graph_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("graph files (edge lists, Matrix Market, ...)").add_argument
    add(
        "--graph-id",
        metavar="ID",
        help="the graph's id (default: the file's name); several tables are joined into it",
    )
    add("--graph-column", metavar="NAME", help="a graph for each value of this column of edges")
    add(
        "--arrival",
        choices=ARRIVALS,
        help="the order of the vertices (default: time if the rows have one, else file; "
        "left-first under --allocation one-sided); edges sends an edge at a time; file also "
        "numbers events that have no sequence",
    )
    add("--arrival-seed", type=int, metavar="N", help="seeds --arrival random")
    add(
        "--bipartite",
        action=argparse.BooleanOptionalAction,
        help="sources are LEFT and targets RIGHT, even where their ids are equal",
    )
    add("--vertices", metavar="FILE", help="a table of vertex ids with weights or sides")
    add("--weight-column", metavar="NAME", help="column or attribute of vertex weights, or none")
    add("--source-weight", metavar="NAME", help="column of edges that holds the source's weight")
    add("--target-weight", metavar="NAME", help="column of edges that holds the target's weight")
    add("--side-column", metavar="NAME", help="column or attribute of vertex sides, or none")

    add = parser.add_argument_group("for a file that a message calls ambiguous").add_argument
    add("--source-column", metavar="NAME", help="an edge's first end, by name or number from 1")
    add("--target-column", metavar="NAME", help="an edge's second end")
    add("--time-column", metavar="NAME", help="an edge's time, or none")
    add(
        "--header",
        action=argparse.BooleanOptionalAction,
        help="whether the first row is a header or a size line, and not an edge",
    )
    add("--skip-lines", type=int, metavar="N", help="leave out the first N lines")
    add("--delimiter", metavar="MARK", help="what parts the columns: tab, space or a mark like ;")
    add("--comments", metavar="MARKS", help="the marks that start a comment line, or none")
    add("--missing", metavar="WORDS", help="the words for a missing end, as NA,NULL, or none")
    add("--encoding", metavar="NAME", help="the text encoding, such as cp1251 or shift_jis")
    add("--date-order", choices=DATE_ORDERS, help="how to read a date like 01/02/03")
    add("--decimal", choices=DECIMAL_MARKS, help="the decimal mark in a weight like 1,234")
    add(
        "--ignore-size-line",
        action="store_true",
        default=None,
        help="read a file that has more or fewer edges than it says",
    )


def graph_options_from(
    args: argparse.Namespace, saved: GraphFileOptions | None = None
) -> GraphFileOptions:
    """The options of the flags that were given, and the ``saved`` ones for the rest.

    A command with ``--allocation one-sided`` gets the left side first.
    """
    flags = {field.name: getattr(args, field.name, None) for field in fields(GraphFileOptions)}
    given = {name: value for name, value in flags.items() if value is not None}
    if given.keys() & {"graph_id", "graph_column"}:  # Either takes the place of the other.
        given = {"graph_id": None, "graph_column": None} | given
    options = replace(saved or GraphFileOptions(), **given)
    return options.for_allocation(getattr(args, "allocation", None)).holding_vertices()
