"""ocvc between transforms of your own: what each hour adds to the bill for watching a network.

    python pipelines/compose.py --output bills

Servers join a data centre one at a time, each with links to others and a price for monitoring it.
A link is watched if either end is, and monitoring is never taken down again.
"""

import argparse
from collections.abc import Sequence
from typing import Any, NamedTuple

import apache_beam as beam
from apache_beam.options.pipeline_options import PipelineOptions
from apache_beam.transforms.window import FixedWindows, GlobalWindows, TimestampedValue
from apache_beam.utils.timestamp import Timestamp

import ocvc_transforms as ocvc

SERVERS = [
    beam.Row(joined="2024-05-17T09:00:00Z", site="north", host="db", price=4, links=[]),
    beam.Row(joined="2024-05-17T09:10:00Z", site="north", host="web-1", price=3, links=["db"]),
    beam.Row(joined="2024-05-17T10:20:00Z", site="north", host="web-2", price=3, links=["db"]),
    beam.Row(joined="2024-05-17T11:05:00Z", site="north", host="web-3", price=3, links=["db"]),
    beam.Row(joined="2024-05-17T09:30:00Z", site="south", host="cache", price=1, links=[]),
    beam.Row(joined="2024-05-17T10:45:00Z", site="south", host="api", price=5, links=["cache"]),
    beam.Row(joined="2024-05-17T10:50:00Z", site="south", host="batch", price=-2, links=["api"]),
]


class Bill(NamedTuple):
    site: str
    hour: str
    added_cost: float


def stamp(server: Any) -> Any:
    return TimestampedValue(server, Timestamp.from_rfc3339(server.joined))


def bill(total: Any, window: Any = beam.DoFn.WindowParam) -> Bill:
    return Bill(total.graph_id, window.start.to_rfc3339(), total.cost)


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", help="the start of the Parquet files' names; printed without")
    args, beam_flags = parser.parse_known_args(argv)
    options = PipelineOptions(beam_flags)
    with beam.Pipeline(options.get_all_options()["runner"] or "FnApiRunner", options) as pipeline:
        result = (
            pipeline
            | beam.Create(SERVERS)
            | beam.Map(stamp)
            | beam.Select(graph_id="site", vertex_id="host", weight="price", neighbors="links")
            | ocvc.PrimalDual(order="event-time", seed=7)
        )
        # A site stays one graph all day. Its cover's records have the times of their arrivals.
        bills = (
            result.cover
            | "Hours" >> beam.WindowInto(FixedWindows(3600))
            | beam.GroupBy("graph_id").aggregate_field("weight", sum, "cost")
            | beam.Map(bill)
            | "One table" >> beam.WindowInto(GlobalWindows())
        )
        if args.output:
            bills | beam.io.WriteToParquet(args.output, file_name_suffix=".parquet")
        else:
            bills | beam.Map(print)
        result.rejected | beam.Map(lambda bad: print(f"skipped {bad.vertex_id}: {bad.message}"))


if __name__ == "__main__":
    main()
