"""Each test shows a fault of Beam, without ocvc. When one fails, delete its workaround."""

import apache_beam as beam
import pytest
from apache_beam.runners.direct import direct_runner
from apache_beam.transforms.timeutil import TimeDomain
from apache_beam.transforms.userstate import ReadModifyWriteStateSpec, TimerSpec, on_timer

from tests.transforms.pipelines import Seen, batch_pipeline, streaming_pipeline


def at_the_end(domain=TimeDomain.WATERMARK):
    """A step that passes its elements on, and adds one from a timer at the end of their window."""

    class AtTheEnd(beam.DoFn):
        END = TimerSpec("end", domain)
        LAST = ReadModifyWriteStateSpec("last", beam.coders.StrUtf8Coder())

        def process(
            self,
            element,
            window=beam.DoFn.WindowParam,
            end=beam.DoFn.TimerParam(END),
            last=beam.DoFn.StateParam(LAST),
        ):
            last.read()
            end.set(window.max_timestamp())
            yield element

        @on_timer(END)
        def on_end(self):
            yield "key", "end"

    return beam.ParDo(AtTheEnd()).with_output_types(tuple[str, str])


def one_element(pipeline):
    return pipeline | beam.Create([("key", "element")])


def test_fusion_repeats_a_side_input_from_a_stage_with_timers():
    pipeline = batch_pipeline()
    elements = one_element(pipeline) | beam.Map(lambda one: one)
    elements | at_the_end()
    sizes = pipeline | beam.Impulse() | beam.Map(lambda _, s: len(s), beam.pvalue.AsList(elements))
    assert Seen(sizes).run() != [1]


def test_holds_a_timers_output_misses_the_next_group():
    groups = one_element(streaming_pipeline()) | at_the_end() | beam.GroupByKey()
    assert ["element", "end"] not in [sorted(group) for _, group in Seen(groups).run()]


def test_pruning_a_branch_runs_though_nothing_takes_it():
    pipeline = batch_pipeline()
    one_element(pipeline) | beam.Map(lambda _: 1 / 0)
    with pytest.raises(Exception, match="division by zero"):
        pipeline.run()


def test_a_second_dofn_a_declared_clock_gets_the_slowest_engine(monkeypatch):
    monkeypatch.setattr(direct_runner.BundleBasedDirectRunner, "run_pipeline", lambda *_: "slowest")
    runner = direct_runner.SwitchingDirectRunner()
    runner.is_interactive()  # Or it might fetch Prism.
    pipeline = beam.Pipeline(runner)
    one_element(pipeline) | at_the_end(TimeDomain.REAL_TIME)
    assert pipeline.run() == "slowest"
