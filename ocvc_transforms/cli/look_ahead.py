"""The warning that figures come from a replay which no live system could match."""

from collections.abc import Iterable

from ocvc_transforms.formats.input_files import InputFile, ReadOptions

LOOK_AHEAD_NOTE = (
    "These figures come from a replay that looks ahead, since a vertex arrives with edges from "
    "later rows; for what a live system would reach, use --every, such as --every 1d."
)


def looks_ahead(inputs: Iterable[InputFile], reading: ReadOptions) -> bool:
    """Whether any input lists edges, and is replayed a vertex at a time."""
    arrival = reading.graph.arrival or ("edges" if reading.graph.lasting else None)
    return arrival != "edges" and not all(file.holds_events for file in inputs)
