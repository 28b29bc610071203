"""A result whose records can be changed, and the ways to change them."""

from types import SimpleNamespace

import pyarrow as pa

from ocvc_transforms.engine.outputs.records import RESULT_OUTPUTS
from ocvc_transforms.memory.solve import solve


class Editable:
    def __init__(self, events, **options):
        self.real = solve(events, **({"threshold": 0.6} | options))
        self.described = self.real.options.describe()
        self.options = SimpleNamespace(describe=lambda: self.described)
        self.rows = {output: self.real.table(output).to_pylist() for output in RESULT_OUTPUTS}

    def table(self, output):
        return pa.Table.from_pylist(self.rows[output], self.real.table(output).schema)

    def row(self, output, name):
        """The first record of that vertex or graph, or with that sequence."""
        key = "graph_id" if output == "summaries" else "vertex_id"
        key = "sequence" if isinstance(name, int) else key
        return next(row for row in self.rows[output] if row[key] == name)


def change(output, name, **fields):
    return lambda result: result.row(output, name).update(fields)


def drop(output, name):
    return lambda result: result.rows[output].remove(result.row(output, name))


def copy(output, name, **fields):
    return lambda result: result.rows[output].append(result.row(output, name) | fields)


def both(*edits):
    return lambda result: [edit(result) for edit in edits]


def option(**options):
    return lambda result: result.described.update(options)
