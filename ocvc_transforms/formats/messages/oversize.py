"""Makes a record fit a message. One that a topic refuses would fail its job at every retry."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from ocvc_transforms.engine.events import Reason
from ocvc_transforms.engine.outputs.records import Rejection
from ocvc_transforms.formats.messages.codec import MessageEncoder

# For a message and its key together. Kafka's default limit is 1 MiB, with its own headers.
MAX_MESSAGE_BYTES = 1_000_000
MAX_PAYLOAD_BYTES = 512 * 1024

Fields = dict[str, Any]


def key_of(record: Any) -> bytes:
    graph_id = record.get("graph_id") if isinstance(record, Mapping) else record.graph_id
    return str(graph_id or "").encode()


def fit(record: Any, encoder: MessageEncoder, limit: int) -> tuple[Fields | None, list[Rejection]]:
    """What of a record goes to its topic, and rejections that hold the rest and say so."""
    fields = dict(record) if isinstance(record, Mapping) else record._asdict()
    if encoder.name == "rejected":
        return _cut_rejection(fields, encoder, min(limit, MAX_MESSAGE_BYTES)), []
    whole = _size(fields, encoder)
    problem = f"was applied, but its record for {encoder.name} takes {whole:,} bytes of {limit:,}"
    if "raised" not in fields or _size(fields | {"raised": []}, encoder) > limit:
        return None, [_note(fields, f"{problem}: the payload has it instead", fields)]
    raised = kept = list(fields["raised"])
    while (size := _size(fields | {"raised": kept}, encoder)) > limit:
        kept = kept[: int(0.98 * len(kept) * limit / size)]
    problem += f": it lists the first {len(kept):,} of {len(raised):,} raised, and this payload"
    notes = [
        _note(fields, f"{problem} numbers {start + 1:,} to {stop:,}", raised[start:stop])
        for start, stop in _pieces(raised, len(kept), min(limit, MAX_PAYLOAD_BYTES) // 2)
    ]
    return fields | {"raised": kept}, notes


def _size(fields: Fields, encoder: MessageEncoder) -> int:
    return len(key_of(fields)) + len(encoder.encode(fields))


def _cut_rejection(given: Fields, encoder: MessageEncoder, limit: int) -> Fields:
    """Halves the longest field until all fit."""
    whole = {name: len(value) for name, value in given.items() if isinstance(value, str | bytes)}
    lengths = whole | {"payload": min(whole.get("payload", 0), MAX_PAYLOAD_BYTES)}
    while True:
        cuts = {name: length for name, length in lengths.items() if length < whole.get(name, 0)}
        fields = given | {name: given[name][:length] for name, length in cuts.items()}
        for name, length in cuts.items():
            unit = "bytes" if name == "payload" else "characters"
            fields["message"] += f" ({name} cut from {whole[name]:,} to {length:,} {unit})"
        if _size(fields, encoder) <= limit:
            return fields
        lengths[max(lengths, key=lengths.__getitem__)] //= 2


def _pieces(ids: list[str], start: int, most_bytes: int) -> Iterator[tuple[int, int]]:
    size = 0
    for stop in range(start, len(ids)):
        more = len(_json(ids[stop])) + 1
        if size and size + more > most_bytes:
            yield start, stop
            start, size = stop, 0
        size += more
    if start < len(ids):
        yield start, len(ids)


def _note(fields: Fields, problem: str, rest: Any) -> Rejection:
    return Rejection(
        fields.get("graph_id"),
        Reason.LIMIT_EXCEEDED.value,
        f"the event {problem}",
        fields.get("sequence"),
        fields.get("vertex_id"),
        None,
        _json(rest),
    )


def _json(value: Any) -> bytes:
    return json.dumps(value, ensure_ascii=False, separators=(",", ":")).encode()
