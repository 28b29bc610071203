"""When to move from on-demand to committed capacity: one rent-or-buy policy for each resource.

    python pipelines/ski_rental.py                       # on sample usage
    python pipelines/ski_rental.py --input 'usage-*.jsonl' --buy 0 120 400 --rent 1 0.6 0.1

A line of usage is {"resource": "db", "step": 0, "hours": 8}, with steps counted from 0 for each
resource. Whenever the usage stops, a resource's expected cost is at most 1.582 times that of the
plan that would have been best. ``ChoosePlans`` also takes an unbounded input.
"""

import argparse
import gzip
import json
import random
import sys
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import apache_beam as beam
from apache_beam.io.filesystems import FileSystems
from apache_beam.options.pipeline_options import PipelineOptions

import ocvc_transforms as ocvc

Json = dict[str, Any]


class Advice(NamedTuple):
    upgrades: beam.PCollection
    problems: beam.PCollection


class ChoosePlans(beam.PTransform):
    """Usage, as JSON text or dicts in any order, to ``Advice`` on when to take each plan."""

    def __init__(self, plans: ocvc.Slopes, seed: int | None = None) -> None:
        super().__init__()
        self._plans, self._seed = plans, seed

    def expand(self, usage: beam.PCollection) -> Any:
        result = (
            usage
            | "Reduce" >> beam.FlatMap(_to_events, self._plans)
            | ocvc.GreedyAllocation(allocation="one-sided", seed=self._seed)
        )
        refused = result.rejected | "Explain" >> beam.FlatMap(_explain, self._plans)
        gaps = result.summaries | "Find gaps" >> beam.FlatMap(_report_gaps)
        return Advice(
            upgrades=result.cover | "Upgrade" >> beam.FlatMap(_to_upgrade, self._plans),
            problems=(refused, gaps) | beam.Flatten(),
        )


def _to_events(record: Any, plans: ocvc.Slopes) -> Iterator[Any]:
    is_text = isinstance(record, str | bytes)
    if is_text and not record.strip():
        return
    try:
        usage = json.loads(record) if is_text else record
        if not (isinstance(usage, dict) and usage.keys() >= {"resource", "step", "hours"}):
            raise ValueError("usage must be a JSON object with resource, step and hours")
        if not (isinstance(usage["resource"], str) and usage["resource"]):
            raise ValueError("resource must be text, and not empty")
        try:
            yield from plans.events(usage["resource"], usage["step"], usage["hours"])
        except ocvc.InputError:
            # With only its hours wrong the step counts as idle, so later steps do not wait for it.
            yield from plans.events(usage["resource"], usage["step"], 0)
            raise
    except (ValueError, RecursionError) as error:
        payload = record if isinstance(record, bytes) else ascii(record).encode()
        yield ocvc.InvalidEvent(ocvc.Reason.INVALID_FIELD, str(error), payload)


def _to_upgrade(covered: ocvc.CoverVertex, plans: ocvc.Slopes) -> Iterator[Json]:
    if move := plans.move(covered):
        step, plan = move
        yield {"resource": covered.graph_id, "step": step, "plan": plan, "pay": covered.weight}


def _explain(rejection: ocvc.Rejection, plans: ocvc.Slopes) -> Iterator[Json]:
    if rejection.graph_id is None:
        usage = (rejection.payload or b"").decode(errors="backslashreplace")
        yield {"usage": usage, "why": rejection.message}
    elif rejection.reason == ocvc.Reason.DUPLICATE_EVENT and rejection.sequence is not None:
        # All of a repeated step's events are refused; its last one speaks for them.
        step = plans.step_of(rejection.sequence)
        if plans.step_of(rejection.sequence + 1) > step:
            why = "this step is given more than once, and only one counts"
            yield {"resource": rejection.graph_id, "step": step, "why": why}
    else:
        yield {"resource": rejection.graph_id, "why": rejection.message}


def _report_gaps(summary: ocvc.Summary) -> Iterator[Json]:
    if summary.missing_events:
        why = "steps are missing and count as idle; without step 0 no plan is ever taken"
        yield {"resource": summary.graph_id, "why": why}


def sample_usage(seed: int = 1) -> list[Json]:
    rng = random.Random(seed)
    days = {"prototype": 4, "campaign": 40, "database": 150}
    return [
        {"resource": resource, "step": day, "hours": rng.randint(0, 24)}
        for resource in days
        for day in range(days[resource])
    ]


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


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description="Rent or buy, online.", allow_abbrev=False)
    parser.add_argument("--input", help="usage, one JSON object a line (default: a sample)")
    parser.add_argument("--buy", type=float, nargs="+", default=[0, 120, 400], help="plans' prices")
    parser.add_argument("--rent", type=float, nargs="+", default=[1, 0.6, 0.1], help="hourly rates")
    parser.add_argument("--seed", type=int, help="makes the run repeatable")
    parser.add_argument("--runner", default="FnApiRunner")
    args, beam_flags = parser.parse_known_args(argv)
    if beam_flags and not args.input:  # Or a misspelt --input would run the sample.
        parser.error(f"{beam_flags[0]} is no flag of this job, and Beam's flags need --input")
    try:
        plans = ocvc.Slopes(args.buy, args.rent)
        pipeline = beam.Pipeline(options=PipelineOptions(beam_flags, runner=args.runner))
        pattern = args.input and _existing(args.input)
    except (OSError, ValueError) as error:
        parser.error(str(error))

    with pipeline:
        source = beam.Create(sample_usage())
        if pattern:
            source = beam.io.ReadFromText(pattern, coder=beam.coders.BytesCoder())
        advice = pipeline | source | ChoosePlans(plans, args.seed)
        tuple(advice) | beam.Flatten() | beam.Map(json.dumps) | beam.Map(print)


if __name__ == "__main__":
    main()
