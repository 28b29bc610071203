"""A streaming job from Kafka to Kafka, on Flink or Dataflow. Copy it to start a job of your own.

    python pipelines/kafka_job.py --servers broker:9092 --topic events --results ocvc --runner ...

Other flags go to Beam (docs/guides/deployment.md).
Keep the labels: a restored job finds state by them.
"""

import argparse
from collections.abc import Sequence
from typing import Any

import apache_beam as beam
from apache_beam.options.pipeline_options import PipelineOptions

import ocvc_transforms as ocvc


def main(argv: Sequence[str] | None = None) -> Any:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("--servers", required=True, help="Kafka's bootstrap servers")
    parser.add_argument("--topic", required=True, help="the topic of events")
    parser.add_argument("--results", required=True, help="writes RESULTS-cover and so on")
    parser.add_argument("--seed", type=int)
    parser.add_argument("--expansion-service", help="a running Beam expansion service")
    args, beam_flags = parser.parse_known_args(argv)

    service = args.expansion_service
    # In bulk, as no step of our own looks at the events.
    read = ocvc.ReadEventsFromKafka(args.servers, args.topic, bulk=True, expansion_service=service)
    pipeline = beam.Pipeline(options=PipelineOptions(beam_flags, streaming=True))
    _ = (
        pipeline
        | "Events" >> read
        | "Graphs" >> ocvc.PrimalDual(seed=args.seed, gap_timeout=60)
        | "Results"
        >> ocvc.WriteResultsToKafka(args.servers, args.results, expansion_service=service)
    )
    return pipeline.run()


if __name__ == "__main__":
    main().wait_until_finish()
