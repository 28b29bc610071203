"""Builds events from a reader's tables only if a user's step takes them.

Beam runs every branch, used or not (2.78), and has no public way for a transform to swap its input.
Without the private hook for that, ocvc's transforms take the events like any other step.
"""

import sys
from typing import Any

import apache_beam as beam
from apache_beam.pipeline import PipelineVisitor

from ocvc_transforms.transforms.workarounds.fusion import nothing


def expand_if_used(tables: beam.PCollection, fn: beam.DoFn, label: str) -> beam.PCollection:
    step = _SelfPruning(fn)
    step.tables, step.events = tables, tables | label >> step
    return step.events


class TakesTables(beam.PTransform):
    """Applied to an untouched output of ``expand_if_used``, it gets the tables behind it."""

    def _extract_input_pvalues(self, events: Any) -> Any:
        while isinstance(step := _step_behind(events), _SelfPruning):
            step.bypassed, events = True, step.tables
        return super()._extract_input_pvalues(events)


class _SelfPruning(beam.ParDo):
    """It decides when the pipeline is serialised, by when all of its consumers are known."""

    bypassed = False

    def is_unused(self) -> bool:
        steps = (node.transform for node in _consumers_of(self.events))
        return self.bypassed and all(isinstance(s, _SelfPruning) and s.is_unused() for s in steps)

    def to_runner_api_parameter(self, context: Any, **more: Any) -> Any:
        # Interactive Beam adds its consumers to a serialised copy of the pipeline.
        interactive = "apache_beam.runners.interactive.interactive_runner" in sys.modules
        if not interactive and self.is_unused():
            return beam.FlatMap(nothing).to_runner_api_parameter(context, **more)
        return super().to_runner_api_parameter(context, **more)


def _step_behind(events: Any) -> Any:
    return getattr(getattr(events, "producer", None), "transform", None)


def _consumers_of(collection: beam.PCollection[Any]) -> list[Any]:
    """The primitive steps that take it so far, as their main input or as a side input."""
    steps = []

    class Visitor(PipelineVisitor):
        def visit_transform(self, node: Any) -> None:
            inputs = *node.inputs, *(side.pvalue for side in node.side_inputs)
            if any(value is collection for value in inputs):
                steps.append(node)

    collection.pipeline.visit(Visitor())
    return steps
