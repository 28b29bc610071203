"""Says what is wrong with a refused event or edge, and what to fix."""

import logging
from collections.abc import Iterator
from typing import Any, cast

from ocvc_transforms.engine.events import Reason
from ocvc_transforms.engine.events.batch import CLOSE, KINDS, MISSING, REFUSED, SIDES, EventBatch
from ocvc_transforms.engine.events.payloads import brief, from_micros, to_payload
from ocvc_transforms.engine.options import Options
from ocvc_transforms.engine.outputs.chunks import Chunk, RowChunk
from ocvc_transforms.engine.outputs.records import Rejection

_ANY_ORDER = {
    Reason.MISSING_SIDE: "vertex {vertex} has no side; every vertex needs one if the graph's first "
    "vertex has one, or if the allocation is one-sided (rows get theirs from bipartite)",
    Reason.DUPLICATE_VERTEX: "vertex {vertex} is already in the graph; send it once, or send its "
    "DEPARTURE first",
    Reason.UNKNOWN_VERTEX: "vertex {vertex} cannot depart: it has not arrived, or has departed",
    Reason.GRAPH_CLOSED: "{closed}",
    Reason.MISSING_TIME: "the event has no event_time and no timestamp, which {timed} needs; give "
    "it one, or name the time column",
    Reason.SELF_LOOP: "vertex {vertex} lists itself; leave it out of its neighbors",
    Reason.SAME_SIDE: "{vertex} and {neighbor} are on the same side; mend a side, or send the "
    "graph without sides",
    Reason.INFINITE_WEIGHTS: "{vertex} and {neighbor} both weigh infinity, so nothing can cover "
    "their edge; make one finite",
    Reason.LEFT_REVEALS_EDGE: "LEFT vertex {vertex} arrived after its neighbor {neighbor}; send "
    "LEFT vertices first, or {both_sides}",
    Reason.LATE_EDGE: "{vertex} and {neighbor} are both present, and {obstacle} has no guarantee "
    "for such an edge; list it when its later end arrives, or change that option",
    Reason.INVALID_WEIGHT: "weight {weight} is not a whole number, which matching='integral' "
    "needs; scale the weights, or choose another matching",
    Reason.LIMIT_EXCEEDED: "the graph's stored state is near its limit, so it takes no new vertex; "
    "send departures, or split the graph",
}
_CLOSED = "the graph has ended; send later events under a new graph_id"
_WINDOW_CLOSED = "the event is late, and its window has ended; raise the window's allowed_lateness"
_MESSAGES = {
    "sequence": {
        **_ANY_ORDER,
        Reason.MISSING_ORDER_KEY: "the event has no sequence; number each graph's events, or "
        "set order to event-time or delivery (--arrival file numbers those of one file)",
        Reason.DUPLICATE_EVENT: "sequence {sequence} was seen before; a redelivery is harmless, "
        "but another event needs its own number",
        Reason.TOO_LATE: "the graph has gone on without sequence {sequence}; lower first_sequence "
        "(now {first}), or raise gap_timeout and max_buffered_events",
    },
    "event-time": {
        **_ANY_ORDER,
        Reason.MISSING_ORDER_KEY: "the event has no event_time and no timestamp; set one, or set "
        "order to sequence or delivery",
        Reason.DUPLICATE_EVENT: "an event with this event_time, sequence, vertex and kind was seen "
        "before; a redelivery is harmless",
        Reason.TOO_LATE: "the graph has passed this event_time; unless this is a redelivery, "
        "raise max_delay",
    },
    "delivery": _ANY_ORDER,
}


def rejections(
    graph_id: str,
    options: Options,
    refusals: list[Any],
    obstacle: str | None = None,
    ended_by: str | None = None,
    per_chunk: int = 4096,
) -> Iterator[Chunk]:
    """A refusal is a batch, an index, a reason, and the ends if only an edge was refused.

    ``obstacle`` is the option that allows no late edge.
    """
    terms = {
        "first": options.first_sequence,
        "obstacle": obstacle,
        "closed": _WINDOW_CLOSED if ended_by == "END_OF_INPUT" else _CLOSED,
        "timed": "expire_after" if options.expire_after else "every",
        "both_sides": "use the general allocation",
    }
    if options.needs.one_sided:
        terms["both_sides"] = "use Rounds (--every), which assigns whole units as both sides arrive"
    for start in range(0, len(refusals), per_chunk):
        some = refusals[start : start + per_chunk]
        rows = [_rejection(graph_id, options, terms, *refusal) for refusal in some]
        yield RowChunk("rejected", rows, [batch.timestamp_of(i) for batch, i, *_ in some])


def warn_of_rejections(chunks: list[Chunk], warned: set[str], but: tuple[str, ...] = ()) -> None:
    """Log an example of each reason that is not in ``warned``, and add it there.

    Messages that start with one of ``but`` are passed over.
    """
    for row in (cast(Rejection, row) for chunk in chunks for row in chunk.records()):
        is_news = row.reason not in warned and not row.message.startswith(but)
        if is_news and row.reason != Reason.DUPLICATE_EVENT:
            warned.add(row.reason)
            logging.getLogger("ocvc").warning(
                "Input is being rejected as %s, such as: %s. The output 'rejected' has every case.",
                row.reason,
                row.message,
            )


def _rejection(
    graph_id: str,
    options: Options,
    terms: dict[str, Any],
    batch: EventBatch,
    index: int,
    reason: Reason,
    edge: tuple[bytes, bytes] | None = None,
) -> Rejection:
    """An event that was refused before the shuffle keeps that reason."""
    key, time, weight, side, kind = batch.fields(index)
    sequence = None if key == MISSING else key
    vertex_id = (edge[0] if edge else batch.vertex_id(index)).decode()
    neighbor_id = edge[1].decode() if edge else None
    payload = None
    if kind == REFUSED:
        _, given_reason, given_message, payload = batch.names(index)
        name, message = given_reason.decode(), given_message.decode()
    else:
        by_time = options.order == "event-time" and options.needs_time and kind != CLOSE
        if reason == Reason.MISSING_ORDER_KEY and by_time:
            reason = Reason.MISSING_TIME  # No other order would help.
        name = reason.value
        message = _MESSAGES[options.order][reason].format(
            vertex=brief(vertex_id),
            neighbor=brief(neighbor_id),
            sequence=sequence,
            weight=weight if weight % 1 else "of a new neighbor",
            **terms,
        )
        if not edge:
            event = {
                "graph_id": graph_id,
                "vertex_id": vertex_id,
                "sequence": sequence,
                "event_time": from_micros(None if time == MISSING else time),
                "neighbors": [listed.decode() for listed in batch.names(index)[1:]],
                "weight": weight,
                "side": SIDES[side] if side < len(SIDES) else None,
                "kind": KINDS[kind],
            }
            if (neighbor_weight := batch.neighbor_weight_of(index)) != 1.0:
                event["neighbor_weight"] = neighbor_weight
            payload = to_payload(event)
    return Rejection(
        graph_id or None, name, message, sequence, vertex_id or None, neighbor_id, payload
    )
