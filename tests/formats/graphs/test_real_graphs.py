"""Public graphs read the same without their banners, size lines and headers."""

import pytest

from ocvc_transforms.formats.graphs.reader import read_graph_file
from ocvc_transforms.formats.tables.options import GraphFileOptions
from tests.shared_data import real_graph


@pytest.mark.parametrize(
    ("name", "edit"),
    [
        ("out.moreno_crime", lambda lines: lines[1:]),
        ("out.moreno_crime", lambda lines: [lines[0], *lines[2:]]),
        ("out.moreno_crime", lambda lines: [lines[0], lines[1][2:], *lines[2:]]),
        ("out.opsahl-ucsocial", lambda lines: lines[1:]),
        ("soc-sign-bitcoinotc.csv", lambda lines: lines[1:]),
        ("soc-sign-bitcoinotc.csv", lambda lines: [lines[0], *lines[:0:-1]]),
        ("socfb-Caltech36.mtx", lambda lines: lines[1:]),
        ("socfb-Caltech36.mtx", lambda lines: [lines[0], *lines[2:]]),
        ("socfb-Caltech36.mtx", lambda lines: [lines[0][1:], "% " + lines[1], *lines[2:]]),
    ],
)
@pytest.mark.parametrize("renamed", [False, True])
def test_a_lost_banner_size_line_or_header_changes_nothing(tmp_path, name, edit, renamed):
    options = GraphFileOptions(graph_id="g")
    path = tmp_path / ("graph.txt" if renamed else name)
    path.write_text("\n".join(edit(real_graph(name).read_text().splitlines())))
    assert read_graph_file(path, options).table == read_graph_file(real_graph(name), options).table
