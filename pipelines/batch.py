"""A batch job: event files in, a result folder out. Copy it to start a job of your own.

    python pipelines/batch.py --input 'events-*.avro' --output out --seed 7

Other flags go to Beam, so the same file launches on Flink and Dataflow (docs/guides/deployment.md).
"""

import argparse
from collections.abc import Sequence

import apache_beam as beam
from apache_beam.options.pipeline_options import PipelineOptions

import ocvc_transforms as ocvc


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("--input", required=True, help="a file, folder or glob")
    parser.add_argument("--output", required=True, help="the folder for the result")
    parser.add_argument("--allocation", default="general")
    parser.add_argument("--matching", default="paper")
    parser.add_argument("--seed", type=int)
    parser.add_argument("--runner", default="FnApiRunner")
    args, beam_flags = parser.parse_known_args(argv)

    solve = ocvc.PrimalDual(allocation=args.allocation, matching=args.matching, seed=args.seed)
    with beam.Pipeline(options=PipelineOptions(beam_flags, runner=args.runner)) as pipeline:
        events = pipeline | "Read" >> ocvc.ReadVertexEvents(args.input)
        events | "Solve" >> solve | "Write" >> ocvc.WriteResults(args.output)


if __name__ == "__main__":
    try:
        main()
    except ocvc.OcvcError as error:
        raise SystemExit(error) from None
