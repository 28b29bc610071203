import math
import random
import re
import sys
from html.parser import HTMLParser

import networkx as nx
import numpy as np
import pytest

from ocvc_transforms.analysis.report.charts import _sample, rounded_costs
from ocvc_transforms.analysis.report.markup import rounded_up
from ocvc_transforms.analysis.report.page import report
from ocvc_transforms.engine.events import VertexEvent
from ocvc_transforms.errors import InputError, OcvcError, OptionError
from ocvc_transforms.memory.solve import solve

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.attributes, self.text = [], [], ""
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.text += data


def events_of(graph, graph_id="g"):
    sides = {0: "LEFT", 1: "RIGHT", None: None}
    return [
        VertexEvent(graph_id, str(v), i, neighbors=[str(u) for u in graph[v]], side=sides[side])
        for i, (v, side) in enumerate(graph.nodes(data="bipartite"))
    ]


DAVIS = events_of(nx.davis_southern_women_graph())
LINES_IN_THE_KEY = 2


def test_a_stream_of_edges_is_drawn_with_each_edge_once():
    graph = nx.karate_club_graph()
    pairs = [*graph.edges, *((v, u) for u, v in graph.edges)] * 8
    events = [VertexEvent("g", str(u), neighbors=[str(v)], kind="EDGE") for u, v in pairs]
    result = solve(events, order="delivery", cover="adaptive")
    whole, partial = Page(report(result, inputs=events)), Page(report(result))
    assert whole.tags.count("line") == len(graph.edges) + LINES_IN_THE_KEY
    assert LINES_IN_THE_KEY < partial.tags.count("line") < whole.tags.count("line")
    assert "edges are shown" in partial.text
    assert "edges are shown" not in whole.text
    for words in ("has late edges", "Without them the guarantee is 1.901", "at most 2.1 times"):
        assert words in whole.text
    assert "late edges" not in report(solve(events[:1], order="delivery"))


def test_a_graph_with_sides_gets_every_chart_and_needs_no_network():
    outputs = solve(DAVIS, threshold=0.25)
    source = report(outputs, inputs=DAVIS)
    page = Page(source)
    assert page.tags.count("svg") == 5
    assert "this run: t = 0.250" in page.text
    assert f"{outputs.summaries[0].cover_cost:.2f}" in page.text
    assert page.tags.count("line") == 89 + LINES_IN_THE_KEY
    assert source.count('stroke-width="3.5"') == len(outputs.cover) + 1
    assert not {"script", "link", "img", "image"} & set(page.tags)
    assert all(value[0] == "#" for name, value in page.attributes if name.endswith(("href", "src")))
    assert not re.search(r"url\((?!#)|@import", source)
    assert report(outputs, inputs=DAVIS) == source


def test_without_the_input_the_drawing_says_what_it_lacks():
    outputs = solve(events_of(nx.karate_club_graph()))
    page = Page(report(outputs))
    assert f"Only {len(outputs.matching)} of 78 edges are shown" in page.text
    assert page.tags.count("line") == len(outputs.matching) + LINES_IN_THE_KEY
    assert "no sides, so no threshold" in page.text


def test_the_curve_gives_what_a_run_at_each_threshold_costs():
    rng = random.Random(0)
    events = [event._replace(weight=rng.choice([0, 1, 2.5, 4])) for event in DAVIS]
    events[0] = events[0]._replace(weight=math.inf)
    final = solve(events).table("potentials").to_pydict()
    weights, potentials = np.array(final["weight"]), np.array(final["potential"])
    thresholds = np.array([0.01, 0.5, 0.99, *(y for y in potentials if 0 < y < 1)])
    expected = [solve(events, threshold=t).summaries[0].integral_cover_cost for t in thresholds]
    left = np.array(final["side"]) == "LEFT"
    assert rounded_costs(weights, potentials, left, thresholds).tolist() == expected
    assert len(set(expected)) > 3


def test_ids_stay_text():
    names = ["<script>x</script>", "</svg><b>", '"><i x="', r"$\nope{$", "\x1b[2J\u202e", "名&amp;"]
    events = [VertexEvent("</title><u>", v, i, neighbors=names) for i, v in enumerate(names)]
    events.append(VertexEvent("<q>", "<s>", 0, weight=-1))
    source = report(solve(events), inputs=events)
    page = Page(source)
    assert not {"script", "b", "i", "u", "q", "s"} & set(page.tags)
    for name in (*names[:4], r"\x1b[2J\u202e", "名&amp;", "</title><u>", "<q>", "<s>"):
        assert name in page.text
    assert all(character.isprintable() for character in source.replace("\n", ""))


def test_rejections_are_counted_by_reason():
    events = [VertexEvent("g", "a", 0, neighbors=["a"])] * 4
    text = Page(report(solve(events))).text
    assert "3 events and 1 single edge." in text
    assert re.search("DUPLICATE_EVENT3.*SELF_LOOP1", text, re.DOTALL)


def test_many_graphs_get_an_overview_and_three_in_detail():
    events = [e for n in range(400) for e in events_of(nx.path_graph(2 + n % 5), f"g{n}")]
    outputs = solve(events + events_of(nx.path_graph(5000), "long"))
    source = report(outputs)
    assert "401 graphs" in source
    assert source.count("<h2>Graph ") == 3
    assert "<h2>Graph long" in source
    assert len(source) < 250_000
    assert re.findall("<h2>Graph (.*?) ", report(outputs, graphs=["g7"])) == ["g7"]
    with pytest.raises(OptionError, match="no graph 'nope'"):
        report(outputs, graphs=["nope"])


def test_thinning_keeps_the_ends_and_the_peak():
    values = np.zeros(100_000)
    values[54_321] = 1
    kept = _sample(values, 7)
    assert len(kept) < 400
    assert {7, 54_321, 99_999} <= set(kept)


@pytest.mark.parametrize("weights", [(0, 0), (math.inf, 1e-300), (1e290, 1e290)])
def test_extreme_weights_and_a_reused_id(weights):
    events = [
        VertexEvent("g", "a", 0, side="LEFT"),
        VertexEvent("g", "a", 1, kind="DEPARTURE"),
        VertexEvent("g", "a", 2, weight=weights[0], side="LEFT"),
        VertexEvent("g", "b", 3, weight=weights[1], side="RIGHT", neighbors=["a"]),
    ]
    source = report(solve(events), inputs=events)
    assert Page(source).tags.count("line") == 1 + LINES_IN_THE_KEY
    assert not re.search(r"\bnan\b", source)


def test_an_empty_result():
    assert "0 graphs" in report(solve([]))


def test_a_bound_is_never_rounded_down():
    assert [rounded_up(ratio) for ratio in (1, 1.2271, 2)] == ["1.000", "1.228", "2.000"]


def test_another_input_is_refused():
    with pytest.raises(InputError, match="not the one that was run"):
        report(solve(DAVIS, algorithm="greedy"), inputs=DAVIS[:-1])


def test_without_matplotlib_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(OcvcError, match=r"pip install 'ocvc\[report\]'"):
        report(solve([]))
