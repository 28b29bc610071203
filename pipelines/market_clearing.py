"""Online market clearing: bids and asks go in, fractional trades come out.

    python pipelines/market_clearing.py                  # on sample orders
    python pipelines/market_clearing.py --input 'orders-*.jsonl' --output cleared

An order is a vertex whose capacity is its quantity. It has an edge to each live order that it
crosses, and departs when it expires. The matching on that graph is the trades: at least 52.6% of
the volume that could be cleared with hindsight. ``ClearMarket`` also takes an unbounded input.
"""

import argparse
import gzip
import json
import math
import random
import sys
import zlib
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import apache_beam as beam
from apache_beam.io.filesystems import FileSystems
from apache_beam.options.pipeline_options import PipelineOptions
from apache_beam.transforms import userstate

import ocvc_transforms as ocvc

Json = dict[str, Any]

_LONGEST_NAME = 256
_LARGEST_NUMBER = 1e18
# The year 10000. Milliseconds given for seconds land past it.
_END_OF_TIME = 253_402_300_800


class Order(NamedTuple):
    """Live from ``placed_at`` until just before ``expires_at``, in seconds since 1970."""

    placed_at: float
    order_id: str
    side: str
    price: float
    quantity: float
    expires_at: float

    def crosses(self, other: "Order") -> bool:
        bid, ask = (self, other) if self.side == "BID" else (other, self)
        return self.side != other.side and bid.price >= ask.price

    def encode(self) -> str:
        """The order's vertex id. It holds the terms, so a match becomes a trade without a join."""
        return json.dumps(self, separators=(",", ":"))

    @classmethod
    def decode(cls, vertex_id: str) -> "Order":
        return cls(*json.loads(vertex_id))


class Book:
    """One instrument's live orders. Turns orders, given in time order, into vertex events."""

    def __init__(
        self, instrument: str, sequence: int = 0, clock: float = 0, live: Iterable[str] = ()
    ) -> None:
        self._instrument, self._sequence, self._clock = instrument, sequence, clock
        self._live = {vertex_id: Order.decode(vertex_id) for vertex_id in live}

    def state(self) -> tuple[int, float, list[str]]:
        return self._sequence, self._clock, list(self._live)

    def place_all(self, orders: Iterable[Order]) -> Iterator[Any]:
        for order in sorted(orders):
            if order.placed_at < self._clock:
                yield self._refuse(order, f"too late: the book has reached time {self._clock}")
                continue
            yield from self._advance(order.placed_at)
            if any(order.order_id == resting.order_id for resting in self._live.values()):
                yield self._refuse(order, "a live order has the same order_id")
            else:
                yield self._place(order)

    def _advance(self, time: float) -> Iterator[ocvc.VertexEvent]:
        self._clock = time
        for vertex_id in [v for v, order in self._live.items() if order.expires_at <= time]:
            del self._live[vertex_id]
            yield self._event(vertex_id, kind=ocvc.Kind.DEPARTURE)

    def _place(self, order: Order) -> ocvc.VertexEvent:
        crossed = [v for v, resting in self._live.items() if order.crosses(resting)]
        vertex_id = order.encode()
        self._live[vertex_id] = order
        side = ocvc.Side.LEFT if order.side == "BID" else ocvc.Side.RIGHT
        return self._event(vertex_id, neighbors=crossed, weight=order.quantity, side=side)

    def _event(self, vertex_id: str, **fields: Any) -> ocvc.VertexEvent:
        self._sequence += 1
        return ocvc.VertexEvent(self._instrument, vertex_id, self._sequence - 1, **fields)

    def _refuse(self, order: Order, why: str) -> Any:
        return _refused({"instrument": self._instrument, **order._asdict()}, why)


class _KeepBook(beam.DoFn):
    """Holds a stream's orders until the watermark passes them, then places them in time order."""

    WAITING = userstate.BagStateSpec("waiting", beam.coders.StrUtf8Coder())
    BOOK = userstate.ReadModifyWriteStateSpec("book", beam.coders.StrUtf8Coder())
    RELEASE = userstate.TimerSpec("release", beam.TimeDomain.WATERMARK)

    def process(
        self,
        element: tuple[str, str],
        waiting: Any = beam.DoFn.StateParam(WAITING),
        release: Any = beam.DoFn.TimerParam(RELEASE),
    ) -> None:
        waiting.add(element[1])
        # A timer for each whole second, so that a busy book is loaded once for many orders.
        second = math.floor(Order.decode(element[1]).placed_at) + 1
        release.set(second, dynamic_timer_tag=str(second))

    @userstate.on_timer(RELEASE)
    def release_orders(
        self,
        instrument: str = beam.DoFn.KeyParam,
        now: Any = beam.DoFn.TimestampParam,
        waiting: Any = beam.DoFn.StateParam(WAITING),
        saved: Any = beam.DoFn.StateParam(BOOK),
    ) -> Iterator[Any]:
        orders = sorted(map(Order.decode, waiting.read()))
        ready = [order for order in orders if order.placed_at < float(now)]
        book = Book(instrument, *json.loads(saved.read() or "[]"))
        yield from book.place_all(ready)
        saved.write(json.dumps(book.state()))
        waiting.clear()
        for order in orders[len(ready) :]:
            waiting.add(order.encode())


class Cleared(NamedTuple):
    trades: beam.PCollection
    refused: beam.PCollection


class ClearMarket(beam.PTransform):
    """Orders, as JSON text or dicts in any order, to ``Cleared``, whose records are dicts."""

    def expand(self, orders: beam.PCollection) -> Any:
        checked = (
            orders
            | "One book for all time" >> beam.WindowInto(beam.window.GlobalWindows())
            | "Check" >> beam.FlatMap(_check).with_outputs("refused", main="orders")
        )
        keyed = checked.orders | "Key" >> beam.MapTuple(_keyed)
        if orders.is_bounded:
            keyed |= beam.GroupByKey()
            keep_book = beam.FlatMapTuple(_place_all)
        else:
            keep_book = beam.ParDo(_KeepBook())
        booked = keyed | "Book" >> keep_book.with_outputs("refused", main="events")

        result = booked.events | ocvc.PrimalDual(matching="boosted")
        unmatched = result.rejected | "Explain" >> beam.Map(_explain)
        return Cleared(
            trades=result.matching | "Trade" >> beam.Map(_trade),
            refused=(checked.refused, booked.refused, unmatched) | beam.Flatten(),
        )


def parse_order(fields: object) -> tuple[str, Order]:
    """Return the instrument and the order, or raise ValueError saying what to fix."""
    if not isinstance(fields, dict):
        raise ValueError("an order must be a JSON object")
    if missing := [name for name in ("instrument", *Order._fields) if name not in fields]:
        raise ValueError(f"missing {', '.join(missing)}")
    for name in ("instrument", "order_id"):
        text = fields[name]
        if not (isinstance(text, str) and 0 < len(text) <= _LONGEST_NAME and text.isprintable()):
            raise ValueError(f"{name} must be printable text of 1 to {_LONGEST_NAME} characters")
    if (side := str(fields["side"]).upper()) not in ("BID", "ASK"):
        raise ValueError("side must be BID or ASK")
    numbers = {name: fields[name] for name in ("price", "quantity", "placed_at", "expires_at")}
    for name, number in numbers.items():
        if type(number) not in (int, float) or not abs(number) <= _LARGEST_NUMBER:
            raise ValueError(f"{name} must be a number of size {_LARGEST_NUMBER:g} or less")
    order = Order(order_id=fields["order_id"], side=side, **numbers)
    if order.quantity <= 0:
        raise ValueError("quantity must be positive")
    if not 0 <= order.placed_at < _END_OF_TIME:
        raise ValueError("placed_at must be in seconds since 1970")
    if order.expires_at <= order.placed_at:
        raise ValueError("expires_at must be after placed_at")
    return fields["instrument"], order


def _check(element: object) -> Iterator[Any]:
    try:
        if not isinstance(element, str | bytes):
            yield parse_order(element)
        elif element.strip():
            yield parse_order(json.loads(element))
    except (json.JSONDecodeError, UnicodeError, RecursionError) as error:
        yield _refused(element, f"not JSON: {error}")
    except ValueError as error:
        yield _refused(element, str(error))


def _keyed(instrument: str, order: Order) -> tuple[str, str]:
    return instrument, order.encode()


def _place_all(instrument: str, orders: Iterable[str]) -> Iterator[Any]:
    return Book(instrument).place_all(map(Order.decode, orders))


def _refused(order: object, why: str) -> Any:
    if isinstance(order, bytes):
        order = order.decode(errors="backslashreplace")
    text = order if isinstance(order, str) else json.dumps(order, default=repr, skipkeys=True)
    return beam.pvalue.TaggedOutput("refused", {"order": text, "why": why})


def _explain(rejection: ocvc.Rejection) -> Json:
    return {"order": rejection.vertex_id, "why": rejection.message}


def _trade(edge: ocvc.MatchedEdge) -> Json:
    incoming, resting = Order.decode(edge.vertex_id), Order.decode(edge.neighbor_id)
    bid, ask = (incoming, resting) if incoming.side == "BID" else (resting, incoming)
    return {
        "instrument": edge.graph_id,
        "time": incoming.placed_at,
        "bid_id": bid.order_id,
        "ask_id": ask.order_id,
        "price": resting.price,
        "quantity": edge.amount,
    }


def sample_orders(count: int = 16, seed: int = 1) -> list[Json]:
    rng = random.Random(seed)
    orders = [
        {
            "instrument": rng.choice(["WHEAT", "COPPER"]),
            "order_id": f"o{time}",
            "side": rng.choice(["BID", "ASK"]),
            "price": rng.randint(98, 102),
            "quantity": rng.randint(1, 50),
            "placed_at": time,
            "expires_at": time + rng.randint(5, 15),
        }
        for time in range(count)
    ]
    orders.append({**orders[0], "order_id": "typo", "quantity": -5})
    rng.shuffle(orders)
    return orders


def _existing(pattern: str) -> str:
    if Path(pattern).is_dir():
        raise ValueError(f"{pattern} is a folder: name its files with a glob")
    # Beam matches nothing to a glob that has no folder in it.
    full = pattern if "://" in pattern else str(Path(pattern).absolute())
    paths = [file.path for file in FileSystems.match([full])[0].metadata_list]
    if not paths:
        raise ValueError(f"no file matches {pattern}")
    # Beam reads a .gz that is cut short without a word, and fails late on other damage.
    for path in (path for path in paths if path.endswith(".gz")):
        try:
            packed = FileSystems.open(path, compression_type="uncompressed")
            with packed, gzip.open(packed) as lines:
                lines.seek(sys.maxsize)
        except (EOFError, OSError, zlib.error) as error:
            raise ValueError(f"{path} is damaged or cut short: {error}") from None
    return full


def _make_empty(folder: str) -> None:
    if Path(folder).is_file():
        raise ValueError(f"{folder} is a file, and --output takes a folder")
    if FileSystems.match([FileSystems.join(folder, "*")])[0].metadata_list:
        raise ValueError(f"{folder} is not empty")
    if not FileSystems.exists(folder):
        FileSystems.mkdirs(folder)


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description="Clear a market online.", allow_abbrev=False)
    parser.add_argument("--input", help="orders, one JSON object a line (default: a sample)")
    parser.add_argument("--output", help="a new folder for trades and refusals (default: print)")
    parser.add_argument("--runner", default="FnApiRunner")
    args, beam_flags = parser.parse_known_args(argv)
    if beam_flags and not args.input:  # Or a misspelt --input would run the sample.
        parser.error(f"{beam_flags[0]} is no flag of this job, and Beam's flags need --input")
    try:
        pipeline = beam.Pipeline(options=PipelineOptions(beam_flags, runner=args.runner))
        pattern = args.input and _existing(args.input)
        if args.output:
            _make_empty(args.output)
    except (OSError, ValueError) as error:
        parser.error(str(error))

    with pipeline:
        if pattern:
            # As bytes, so that a line in another encoding is refused and the rest are read.
            orders = pipeline | beam.io.ReadFromText(pattern, coder=beam.coders.BytesCoder())
        else:
            orders = pipeline | beam.Create(sample_orders())
        for name, records in (orders | ClearMarket())._asdict().items():
            lines = records | f"Format {name}" >> beam.Map(json.dumps)
            if args.output:
                sink = beam.io.WriteToText(FileSystems.join(args.output, name), ".jsonl")
            else:
                sink = beam.Map(print)
            lines | f"Write {name}" >> sink


if __name__ == "__main__":
    main()
