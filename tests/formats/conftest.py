from typing import NamedTuple

import pytest

from ocvc_transforms.engine.events.tables import table_to_events
from ocvc_transforms.formats.graphs.reader import read_text
from ocvc_transforms.formats.tables.options import GraphFileOptions
from ocvc_transforms.formats.tables.source import Source


class Reading(NamedTuple):
    events: list
    notes: str

    @property
    def arrivals(self):
        """As "a b<a c<a,b": each vertex in order, with its earlier neighbours."""
        return " ".join(
            event.vertex_id + ("<" + ",".join(event.neighbors) if event.neighbors else "")
            for event in self.events
        )

    def values(self, field):
        return {event.vertex_id: getattr(event, field) for event in self.events}


@pytest.fixture
def read(tmp_path):
    """Save text or bytes under a name, and read it. ``vertices`` is a second table's text."""

    def read(content, name="g.txt", format=None, vertices=None, **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        if vertices is not None:
            (tmp_path / "vertices.csv").write_text(vertices, encoding="utf-8")
            options["vertices"] = str(tmp_path / "vertices.csv")
        table, notes = read_text(Source(str(path), GraphFileOptions(**options)), format)
        return Reading(list(table_to_events(table)), "\n".join(notes))

    return read
