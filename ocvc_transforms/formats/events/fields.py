"""Which of a file's fields holds each field of an event."""

from collections.abc import Collection, Mapping
from enum import StrEnum
from typing import NamedTuple

from ocvc_transforms.engine.events import EVENT_FIELDS
from ocvc_transforms.engine.events.names import listed, match_names
from ocvc_transforms.errors import InputError, OptionError
from ocvc_transforms.formats.storage.paths import partition_values
from ocvc_transforms.formats.tables.layout import plain
from ocvc_transforms.formats.tables.options import GraphFileOptions
from ocvc_transforms.formats.tables.sniff.names import named_ends


class Shape(StrEnum):
    """What a file's field holds, in the words of a message."""

    VALUE = "a single value"
    LIST = "a list"
    NESTED = "a record or map"
    NULL = "nothing"


class FieldMap(NamedTuple):
    """How one file's records become events."""

    names: dict[str, str]  # Our name to the file's.
    graph_id: str | None = None  # For a file that has no such field.
    date_order: str | None = None
    constants: tuple[tuple[str, str | None], ...] = ()  # Fields with one value for the whole file.


def check_chosen(chosen: Mapping[str, str]) -> None:
    for ours in chosen:
        if ours not in EVENT_FIELDS:
            raise OptionError(
                f"--field takes OURS=THEIRS, and {ours!r} is not one of ours: "
                + ", ".join(EVENT_FIELDS)
            )


def may_list_edges(
    shapes: Mapping[str, Shape], chosen: Mapping[str, str], options: GraphFileOptions
) -> bool:
    """Whether a file with these fields is a table of edges, if it is anything."""
    ends = options.source_column, options.target_column
    if all(end and plain(end) in map(plain, shapes) for end in ends):
        return True
    try:
        ours = match_names(shapes, chosen)
    except ValueError:
        return False
    if chosen or "vertex_id" in ours:
        return False
    like_events = (
        ours.keys() & {"graph_id", "neighbors", "sequence"} or Shape.LIST in shapes.values()
    )
    is_stated = options.source_column or options.graph_column or options.arrival == "edges"
    return bool(is_stated or named_ends(list(shapes)) or not like_events)


def check_named_ends(path: str, shapes: Mapping[str, Shape]) -> None:
    """Lists and records are ignored, so another column would be taken for such an end."""
    for name in (list(shapes)[place] for place in named_ends(list(shapes)) or ()):
        if shapes[name] in (Shape.LIST, Shape.NESTED):
            raise InputError(
                f"{path}: the field {name!r} holds {shapes[name]}, but an edge's end is one id; "
                "if these are events, add --field vertex_id=NAME --field neighbors=NAME"
            )


def map_fields(
    path: str,
    shapes: dict[str, Shape],
    chosen: Mapping[str, str],
    options: GraphFileOptions,
    *,
    whole: bool,
) -> tuple[FieldMap, list[str]]:
    """How to read a file with these fields, and notes on that. See ``describe_fields``."""
    graph_id = options.graph_id
    folders = {name: value for name, value in partition_values(path).items() if name not in shapes}
    everything = shapes | dict.fromkeys(folders, Shape.VALUE)
    names = resolve_fields(everything, chosen, path, has_graph_id=graph_id is not None)
    if graph_id is not None and "graph_id" in names:
        raise InputError(
            f"{path} names its graphs in the field {names['graph_id']!r}: drop --graph-id, "
            "or add --field graph_id= to make them all one graph"
        )
    notes = describe_fields(shapes, names, whole=whole)
    if options.arrival == "file":
        if "sequence" in names:
            raise InputError(
                f"{path} orders its events by the field {names['sequence']!r}: drop --arrival, "
                "or add --field sequence= to ignore it"
            )
        notes.append("numbered in the file's order")
    elif "sequence" not in names:
        fix = "--order event-time or " * ("event_time" in names)
        notes.append(f"no sequence field, so they need {fix}--arrival file")
    if names["vertex_id"] in folders:
        raise InputError(f"{path}: vertex_id must be a field of the file, not a folder's name")
    constants = tuple((ours, folders[name]) for ours, name in names.items() if name in folders)
    notes += [f"{ours} from the folder's name" for ours, _ in constants]
    stored = {ours: name for ours, name in names.items() if name not in folders}
    return FieldMap(stored, graph_id, options.date_order, constants), notes


def resolve_fields(
    shapes: Mapping[str, Shape], chosen: Mapping[str, str], path: str, *, has_graph_id: bool
) -> dict[str, str]:
    """``match_names`` for a whole file, which is refused if it lacks what events need."""
    try:
        names = match_names(shapes, chosen)
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    has = f"(it has {listed(shapes) or 'none'})"
    for ours, theirs in chosen.items():
        if theirs and ours not in names:
            raise InputError(f"{path} has no field {theirs!r} for --field {ours}={theirs} {has}")
    if "vertex_id" not in names and named_ends(list(shapes)):
        raise InputError(
            f"{path} seems to list edges {has}, and --field is for events: drop it, "
            "or if these are events, add --field vertex_id=NAME"
        )
    if "vertex_id" not in names:
        raise InputError(f"{path} has no field vertex_id {has}: add --field vertex_id=NAME")
    if "graph_id" not in names and not has_graph_id:
        raise InputError(
            f"{path} has no field graph_id {has}: add --field graph_id=NAME, "
            "or --graph-id ID if it is all one graph"
        )
    for ours, theirs in names.items():
        needed = Shape.LIST if ours == "neighbors" else Shape.VALUE
        if shapes[theirs] not in (needed, Shape.NULL):
            raise InputError(
                f"{path}: the field {theirs!r} holds {shapes[theirs]}, but {ours} needs {needed}: "
                f"add --field {ours}=NAME"
            )
    lists = [name for name, shape in shapes.items() if shape is Shape.LIST]
    if "neighbors" not in names and "neighbors" not in chosen and lists:
        raise InputError(
            f"{path} has no field neighbors, but has the list {lists[0]!r}: add --field "
            f"neighbors={lists[0]}, or --field neighbors= if its vertices have no edges"
        )
    return names


def describe_fields(
    available: Collection[str], names: Mapping[str, str], *, whole: bool
) -> list[str]:
    """Notes on all that differs from our own schema and could change a result.

    ``whole`` is false where ``available`` comes from a file's first lines only.
    """
    renamed = [f"{ours} from {theirs}" for ours, theirs in names.items() if ours != theirs]
    unused = [name for name in available if name not in names.values()]
    notes = [", ".join(renamed)] if renamed else []
    if "neighbors" not in names:
        notes.append("no neighbors field, so no edges")
    if "weight" not in names and whole:
        notes.append("no weight field, so every weight is 1")
    if unused:
        notes.append(f"fields not used: {listed(unused)}")
    return notes
