"""A streaming job from Pub/Sub to Avro files, on Dataflow. Copy it to start a job of your own.

    python pipelines/pubsub_job.py --subscription projects/P/subscriptions/S --output gs://B/out ...

Other flags go to Beam (docs/guides/deployment.md).
Keep the labels: an updated job finds state by them.
"""

import argparse
from collections.abc import Sequence
from typing import Any

import apache_beam as beam
from apache_beam.options.pipeline_options import PipelineOptions

import ocvc_transforms as ocvc


def main(argv: Sequence[str] | None = None) -> Any:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("--subscription", required=True, help="the subscription to events")
    parser.add_argument("--output", required=True, help="the folder for results")
    parser.add_argument("--seed", type=int)
    args, beam_flags = parser.parse_known_args(argv)

    pipeline = beam.Pipeline(options=PipelineOptions(beam_flags, streaming=True))
    _ = (
        pipeline
        | "Events" >> ocvc.ReadEventsFromPubSub(args.subscription)
        | "Graphs" >> ocvc.PrimalDual(seed=args.seed, gap_timeout=60)
        | "Results" >> ocvc.WriteResultWindows(args.output, window=60)
    )
    return pipeline.run()


if __name__ == "__main__":
    main().wait_until_finish()
