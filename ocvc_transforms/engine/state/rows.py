"""A graph's rows as the bodies of journal entries, and back.

A row holds values, not events to replay, so stored state means the same to every release.
"""

from collections.abc import Iterable, Iterator

from ocvc_transforms.engine.graph.vertices import Vertices
from ocvc_transforms.native.columns import Ints, Octets, join_columns, split_columns

_BODY_BYTES = 4 << 20


def unsaved_rows(graph: Vertices) -> Iterator[bytes]:
    """The rows that differ from when they were last saved."""
    return _bodies(graph, graph.unsaved.take(), graph.pending.unsaved.take())


def all_rows(graph: Vertices) -> Iterator[bytes]:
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


def restore(graph: Vertices, bodies: Iterable[bytes | memoryview]) -> None:
    """Fill a new graph from bodies, oldest first."""
    for body in bodies:
        edges, slots, lengths, text, *columns = split_columns(body)
        _restore_edges(graph, Ints(edges))
        _restore_vertices(graph, Ints(slots), Ints(lengths), Octets(text), columns)
    graph.index_stored()


def _bodies(graph: Vertices, slots: Ints, edges: Ints) -> Iterator[bytes]:
    slot = edge = 0
    while slot < slots.size or edge < edges.size:
        some_slots, some_edges = Ints(), Ints()
        some_edges.extend(edges, edge, _edges_that_fit(graph, edges, edge))
        some_slots.extend(slots, slot, _vertices_that_fit(graph, slots, slot))
        slot += some_slots.size
        edge += some_edges.size
        yield _body(graph, some_slots, some_edges)


def _edges_that_fit(graph: Vertices, edges: Ints, start: int) -> int:
    return min(edges.size - start, _BODY_BYTES // graph.edge_bytes)


def _vertices_that_fit(graph: Vertices, slots: Ints, start: int) -> int:
    size = 0
    stop = start
    while stop < slots.size and size < _BODY_BYTES:
        size += graph.vertex_bytes + graph.ids.length.at[slots.at[stop]]
        stop += 1
    return stop - start


def _body(graph: Vertices, slots: Ints, edges: Ints) -> bytes:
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


def _restore_edges(graph: Vertices, triples: Ints) -> None:
    for i in range(0, triples.size, 3):
        graph.pending.store(triples.at[i], triples.at[i + 1], triples.at[i + 2])


def _restore_vertices(
    graph: Vertices, slots: Ints, lengths: Ints, text: Octets, columns: list[memoryview]
) -> None:
    byte = 0
    for i in range(slots.size):
        graph.ids.store(slots.at[i], text, byte, lengths.at[i])
        byte += max(lengths.at[i], 0)
    graph.resize(graph.ids.length.size)
    for column, packed in zip(graph.stored_columns(), columns, strict=True):
        column.scatter(slots, bytearray(packed))
