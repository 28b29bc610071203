"""A graph's rows as the bodies of journal entries, and back.

A row holds values, not events to replay, so stored state means the same to every release.
"""

from collections.abc import Iterable, Iterator

from ocvc_transforms.engine.graph.graph import Graph
from ocvc_transforms.native.columns import Ints, Octets, join_columns, split_columns

_VERTEX_BYTES = 50
_EDGE_BYTES = 12
_BODY_BYTES = 4 << 20


def unsaved_rows(graph: Graph) -> Iterator[bytes]:
    """The rows that differ from when they were last saved."""
    return _bodies(graph, graph.unsaved.take(), graph.pending.unsaved.take())


def all_rows(graph: Graph) -> Iterator[bytes]:
    """Every row in use: a snapshot, which replaces all earlier rows."""
    graph.unsaved.take()
    graph.pending.unsaved.take()
    slots, edges = Ints(), Ints()
    for slot in range(graph.position.size):
        if graph.ids.holds(slot):
            slots.append(slot)
    for edge in range(graph.pending.ends.size // 2):
        if graph.pending.ends.at[2 * edge] >= 0:
            edges.append(edge)
    return _bodies(graph, slots, edges)


def row_bytes(graph: Graph) -> int:
    """The size of ``all_rows``, less the ids' text."""
    return _VERTEX_BYTES * graph.ids.count() + _EDGE_BYTES * graph.pending.count()


def restore(graph: Graph, bodies: Iterable[bytes | memoryview]) -> None:
    """Fill a new graph from bodies, oldest first."""
    for body in bodies:
        edges, slots, lengths, text, *columns = split_columns(body)
        _restore_edges(graph, Ints(edges))
        _restore_vertices(graph, Ints(slots), Ints(lengths), Octets(text), columns)
    graph.ids.index_stored()
    graph.pending.link_stored()


def _bodies(graph: Graph, slots: Ints, edges: Ints) -> Iterator[bytes]:
    slot = edge = 0
    while slot < slots.size or edge < edges.size:
        some_slots, some_edges = Ints(), Ints()
        some_edges.extend(edges, edge, min(edges.size - edge, _BODY_BYTES // _EDGE_BYTES))
        some_slots.extend(slots, slot, _vertices_that_fit(graph, slots, slot))
        slot += some_slots.size
        edge += some_edges.size
        yield _body(graph, some_slots, some_edges)


def _vertices_that_fit(graph: Graph, slots: Ints, start: int) -> int:
    size = 0
    stop = start
    while stop < slots.size and size < _BODY_BYTES:
        size += _VERTEX_BYTES + graph.ids.length.at[slots.at[stop]]
        stop += 1
    return stop - start


def _body(graph: Graph, slots: Ints, edges: Ints) -> bytes:
    triples = Ints()
    for i in range(edges.size):
        triples.append(edges.at[i])
        triples.extend(graph.pending.ends, 2 * edges.at[i], 2)
    ids, text = graph.ids, Octets()
    for i in range(slots.size):
        slot = slots.at[i]
        if ids.holds(slot):
            text.extend(ids.text, ids.start.at[slot], ids.length.at[slot])
    parts: list[bytes | bytearray] = [triples.to_bytes(), slots.to_bytes()]
    parts += [ids.length.gather(slots), text.to_bytes()]
    for column in graph.stored_columns():
        parts.append(column.gather(slots))
    return join_columns(parts)


def _restore_edges(graph: Graph, triples: Ints) -> None:
    for i in range(0, triples.size, 3):
        graph.pending.store(triples.at[i], triples.at[i + 1], triples.at[i + 2])


def _restore_vertices(
    graph: Graph, slots: Ints, lengths: Ints, text: Octets, columns: list[memoryview]
) -> None:
    byte = 0
    for i in range(slots.size):
        graph.ids.store(slots.at[i], text, byte, lengths.at[i])
        byte += max(lengths.at[i], 0)
    graph.resize(graph.ids.length.size)
    for column, packed in zip(graph.stored_columns(), columns, strict=True):
        column.scatter(slots, bytearray(packed))
