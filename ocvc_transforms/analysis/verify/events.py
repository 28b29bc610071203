"""Checks that nothing is lost: ``rejected`` holds just what does not apply, for a true reason."""

import json
from collections import defaultdict
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ocvc_transforms.analysis.verify.audit import Audit, ViolationError, quoted
from ocvc_transforms.analysis.verify.replay_events import REASON_BITS, Ints
from ocvc_transforms.engine.events import MAX_ID_BYTES, Kind, Reason

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_EDGE_KEY = ["graph_id", "sequence", "vertex_id", "neighbor_id", "reason"]
# By the reason claimed for a rival, if any. One refused with rank 1 had won its place in the order.
_RANKS: dict[str | None, int] = {
    None: 0,
    Reason.DUPLICATE_VERTEX: 1,
    Reason.UNKNOWN_VERTEX: 1,
    Reason.MISSING_SIDE: 1,
    Reason.MISSING_TIME: 1,
    Reason.DUPLICATE_EVENT: 3,
}


class _Event(NamedTuple):
    """An event in a form that is the same for its input row and for its rejection."""

    graph_id: str | None
    sequence: int | None
    vertex_id: str | None
    content: str | bytes | None

    def __str__(self) -> str:
        return (
            f"graph {quoted(self.graph_id)}, sequence {self.sequence}, "
            f"vertex {quoted(self.vertex_id)}"
        )


def _content(fields: dict[str, Any]) -> str:
    time, weight = fields["event_time"], fields["weight"]
    other_weight = fields.get("neighbor_weight")
    kind = (fields["kind"] or "").strip().upper() or Kind.ARRIVAL.value
    if isinstance(time, str):
        time = (datetime.fromisoformat(time) - _EPOCH) // timedelta(microseconds=1)
    return repr(
        (
            fields["graph_id"] or None,
            fields["vertex_id"] or None,
            time,
            [name for name in fields["neighbors"] or () if name is not None],
            1.0 if weight is None else float(weight),
            (fields["side"] or "").strip().upper() if kind in (Kind.ARRIVAL, Kind.EDGE) else "",
            kind,
            1.0 if kind != Kind.EDGE or other_weight is None else float(other_weight),
        )
    )


def _identify(row: dict[str, Any]) -> _Event:
    """From a row of events or of rejections. A payload, where there is one, is the event."""
    content = row["payload"]
    try:
        content = _content(row if content is None else json.loads(content))
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError):
        content = content or None  # Bytes that are no event stand for themselves.
    return _Event(_usable(row["graph_id"]), row["sequence"], _usable(row["vertex_id"]), content)


def _usable(name: str | None) -> str | None:
    """An id that is empty or too long is only in the payload."""
    return name if name and len(name.encode()) <= MAX_ID_BYTES else None


def _rows(table: pa.Table) -> Iterator[dict[str, Any]]:
    for batch in table.to_batches(max_chunksize=10_000):
        yield from batch.to_pylist()


def identify_rows(events: pa.Table, rows: Ints) -> Iterator[_Event]:
    events = events.take(rows)
    times = events["event_time"].cast(pa.int64())
    return map(
        _identify, _rows(events.drop_columns("event_time").append_column("event_time", times))
    )


def _claims(rejected: pa.Table) -> dict[_Event, list[str]]:
    """The reasons given for each rejected event, one for each of its copies."""
    claims = defaultdict(list)
    for row in _rows(rejected.filter(rejected["neighbor_id"].is_null()).drop_columns("message")):
        claims[_identify(row)].append(row["reason"])
    return claims


def claimed_reasons(events: pa.Table, rejected: pa.Table, rows: Ints) -> list[str | None]:
    """The reason that the result gives for refusing each row. A rejection serves one copy."""
    if not (claims := _claims(rejected)):
        return [None] * len(rows)
    return [
        claims[event].pop() if claims.get(event) else None for event in identify_rows(events, rows)
    ]


def referee(rejected: pa.Table, events: pa.Table, rivals: Ints) -> Ints:
    """Rank events that compete for a place so that the one which won in the run comes first."""
    return np.array([_RANKS.get(reason, 2) for reason in claimed_reasons(events, rejected, rivals)])


def check_rejected_events(audit: Audit) -> None:
    """The events that do not apply and the rejections pair off, payload and reason included."""
    faults = audit.replay.fates.faults
    rows = np.flatnonzero(faults)
    claims = _claims(audit.tables["rejected"])
    for event, fault in zip(
        identify_rows(audit.replay.events, rows), faults[rows].tolist(), strict=True
    ):
        given = claims.get(event, [])
        true = [reason for reason, bit in REASON_BITS.items() if fault & bit]
        # Any other copy of this event can be the duplicate, so that reason is taken last.
        true.sort(key=lambda reason: reason == "DUPLICATE_EVENT")
        reason = next((reason for reason in true if reason in given), None)
        if reason is None:
            found = f"it is rejected as {quoted(given[0])}" if given else "rejected lacks it"
            raise ViolationError(
                f"{event}: the event should be refused as {' or '.join(true)}, but {found}"
            )
        given.remove(reason)
    for event, given in claims.items():
        if given:
            raise ViolationError(
                f"{event}: rejected as {quoted(given[0])}, but the input gives no cause for that"
            )


def check_rejected_edges(audit: Audit) -> None:
    replay, rejected = audit.replay, audit.tables["rejected"]
    stated = rejected.filter(rejected["neighbor_id"].is_valid()).select(_EDGE_KEY)
    parts = [(stated.columns, -1)]
    for reason, (moments, new, old) in replay.refused_edges.items():
        columns = [
            replay.fates.graph_ids.take(replay.graphs[new]),
            replay.sequences.take(moments),
            replay.vertex_ids.take(new),
            replay.vertex_ids.take(old),
            pa.repeat(reason.value, len(new)),
        ]
        parts.append((columns, 1))
    ledger = pa.concat_tables(
        pa.table([*columns, np.full(len(columns[0]), sign)], [*_EDGE_KEY, "due"])
        for columns, sign in parts
    )
    balance = ledger.group_by(_EDGE_KEY).aggregate([("due", "sum")])
    balance = balance.filter(pc.not_equal(balance["due_sum"], 0))
    for row in balance.sort_by([(name, "ascending") for name in _EDGE_KEY])[:1].to_pylist():
        event = _Event(row["graph_id"], row["sequence"], row["vertex_id"], None)
        fault = "should be refused as {}, but rejected lacks it"
        if row["due_sum"] < 0:
            fault = "is rejected as {} without cause"
        fault = fault.format(quoted(row["reason"]))
        raise ViolationError(f"{event}: the edge to {quoted(row['neighbor_id'])} {fault}")
