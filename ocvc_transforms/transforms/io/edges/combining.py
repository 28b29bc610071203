"""Small steps that bring a PCollection's values together."""

from typing import Any

import apache_beam as beam
from apache_beam.transforms import trigger
from apache_beam.transforms.window import GlobalWindows

PARCEL = beam.typehints.KV[int, bytes]


def by_key(parcels: beam.PCollection, label: str) -> beam.PCollection:
    parcels.element_type = PARCEL
    return parcels | label >> beam.GroupByKey() | f"{label}, parcels" >> beam.Values()


def together(values: beam.PCollection, label: str, combine: Any) -> beam.PCollection:
    """The values are few, and the direct runner cannot run a Combine under --streaming."""
    keyed = values | f"{label}, one key" >> beam.WithKeys(0)
    together = keyed | f"{label}, together" >> beam.GroupByKey()
    return together | label >> beam.MapTuple(lambda _, some: combine(some))


def in_one_window() -> beam.WindowInto:
    return beam.WindowInto(GlobalWindows(), trigger=trigger.DefaultTrigger())
