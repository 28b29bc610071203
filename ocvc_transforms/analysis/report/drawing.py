"""A small graph as SVG: potentials as shades, the cover as rings, the matching as thick edges."""

import math
from typing import NamedTuple

import networkx as nx
import numpy as np

from ocvc_transforms.analysis.report.markup import number, text
from ocvc_transforms.analysis.verify.replay_events import Floats

MOST_VERTICES, MOST_EDGES = 100, 1000
_WIDTH, _MARGIN, _KEY, _LONGEST_LABEL = 1040, 46, 34, 18
_PALE, _FULL = np.array([255, 255, 255]), np.array([20, 84, 184])
_RING, _MATCHED, _PLAIN = "#d1620f", "#4db39b", "#c5ccd6"


class Vertex(NamedTuple):
    vertex_id: str
    weight: float
    potential: float
    side: str | None
    covered: bool


def draw_graph(vertices: list[Vertex], amounts: dict[tuple[int, int], float]) -> str:
    """``amounts`` has each edge's share of the matching, by its ends' places in ``vertices``."""
    height = min(200 + 9 * len(vertices), 700)
    radius = 14 if len(vertices) <= 50 else 10
    # An id too long to fit inside its vertex goes below it, and needs room to both sides.
    longest = min(max(len(vertex.vertex_id) for vertex in vertices), _LONGEST_LABEL)
    room = np.array([max(3.6, 0.55 * longest), 4.0]) * radius
    places = _lay_out(len(vertices), list(amounts), height, room).round(1)
    parts = []
    for (u, v), amount in sorted(amounts.items(), key=lambda item: item[1]):
        share = min(amount / min(vertices[u].weight, vertices[v].weight), 1) if amount else 0
        parts.append(_edge(places[u], places[v], share if amount else None))
    for vertex, (x, y) in zip(vertices, places, strict=True):
        details = f"weight {number(vertex.weight)}, potential {vertex.potential:.3f}"
        parts.append(
            f"<g><title>{text(vertex.vertex_id)}: {details}</title>"
            f"{_node(x, y, radius, vertex.potential, vertex.covered, vertex.side == 'RIGHT')}"
            f"{_label(vertex, x, y, radius)}</g>"
        )
    parts.append(_key(height + _KEY / 2, any(vertex.side for vertex in vertices)))
    return (
        f'<svg role="img" aria-label="The graph" viewBox="0 0 {_WIDTH} {height + _KEY}" '
        f'font-size="{radius * 0.5 + 5}" fill="#1c2634">{"".join(parts)}</svg>'
    )


def _lay_out(size: int, edges: list[tuple[int, int]], height: int, room: Floats) -> Floats:
    graph: nx.Graph[int] = nx.empty_graph(size)
    graph.add_edges_from(edges)
    hops = nx.floyd_warshall_numpy(graph)
    # Left at infinity, separate pieces would fly apart and shrink to dots.
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() * 0.6 + 1
    distances = {u: dict(enumerate(row)) for u, row in enumerate(hops)}
    places = np.array(list(nx.kamada_kawai_layout(graph, distances).values()))
    places -= places.mean(axis=0)
    places = places @ np.linalg.svd(places)[2].T  # The long axis goes across the page.
    low, high = np.full(2, _MARGIN), np.array([_WIDTH - _MARGIN, height - _MARGIN])
    spans = np.ptp(places, axis=0)
    spans = np.maximum(spans, spans.max() / 4 + 1e-9)
    places = (places - (places.max(axis=0) + places.min(axis=0)) / 2) / spans
    places = (low + high) / 2 + places * (high - low)
    for _ in range(60):  # Nudge apart the vertices that overlap.
        offsets = (places[:, None] - places[None]) / room
        lengths = np.linalg.norm(offsets, axis=2, keepdims=True) + 1e-9
        places += (offsets / lengths * np.maximum(1 - lengths, 0)).sum(axis=1) * room / 3
        places = places.clip(low, high)
    return np.asarray(places)


def _edge(start: Floats, end: Floats, share: float | None) -> str:
    color, width = (_PLAIN, 1.0) if share is None else (_MATCHED, 1 + 6 * share)
    return (
        f'<line x1="{start[0]}" y1="{start[1]}" x2="{end[0]}" y2="{end[1]}" '
        f'stroke="{color}" stroke-width="{width:.1f}"/>'
    )


def _node(x: float, y: float, radius: int, potential: float, ring: bool, square: bool) -> str:
    shade = bytes(np.rint(_PALE + (_FULL - _PALE) * np.clip(potential, 0, 1)).astype(np.uint8))
    return (
        f'<rect x="{x - radius:.1f}" y="{y - radius:.1f}" width="{2 * radius}" '
        f'height="{2 * radius}" rx="{3 if square else radius}" fill="#{shade.hex()}" '
        f'stroke="{_RING if ring else "#8793a3"}" stroke-width="{3.5 if ring else 1}"/>'
    )


def _label(vertex: Vertex, x: float, y: float, radius: int) -> str:
    if len(vertex.vertex_id) <= math.ceil(radius / 5) and vertex.vertex_id.isprintable():
        style = f'y="{y + 4:.1f}" fill="{"#fff" if vertex.potential > 0.6 else "#1c2634"}"'
    else:
        style = f'y="{y + radius + 14:.1f}" stroke="#fff" stroke-width="3" paint-order="stroke"'
    label = text(vertex.vertex_id, _LONGEST_LABEL)
    return f'<text x="{x}" {style} text-anchor="middle">{label}</text>'


def _key(y: float, sided: bool) -> str:
    def stroke(x: float, share: float | None) -> str:
        return _edge(np.array([x - 12, y]), np.array([x + 10, y]), share)

    entries = [
        (12, _node(12, y, 8, 0, False, False), "potential 0"),
        (122, _node(122, y, 8, 0.5, False, False), "½"),
        (176, _node(176, y, 8, 1, False, False), "1"),
        (250, _node(250, y, 8, 0, True, False), "in the integral cover"),
        (440, stroke(440, 0.5), "matched: thicker is fuller"),
        (660, stroke(660, None), "not matched"),
    ]
    if sided:
        entries.append((800, _node(800, y, 8, 0, False, False), "left"))
        entries.append((870, _node(870, y, 8, 0, False, True), "right"))
    return "".join(
        f'{mark}<text x="{x + 16}" y="{y + 4.5}" font-size="13" fill="#5a6676">{words}</text>'
        for x, mark, words in entries
    )
