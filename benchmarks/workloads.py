"""The event files that the benchmarks read. Each is written once, under out/bench."""

from pathlib import Path

import numpy as np
import pyarrow as pa

import ocvc_transforms as ocvc

FOLDER = Path(__file__).parents[1] / "out" / "bench"


def random_file(arrivals, graphs=1):
    """String ids, 10 neighbours an arrival, skewed degrees, graphs interleaved."""
    return _file(f"{graphs}x{arrivals}", ocvc.random_events(arrivals * graphs, graphs=graphs))


def next_event_file(arrivals):
    """The arrival that follows those of ``random_file``."""
    return _file(f"after-{arrivals}", [ocvc.VertexEvent("g0", "new", arrivals, neighbors=["v0"])])


def one_sided_file(arrivals):
    return _file(f"one-sided-{arrivals}", ocvc.random_events(arrivals, sides="one-sided"))


def shuffled_file(arrivals):
    order = np.random.default_rng(0).permutation(arrivals)
    return _file(f"shuffled-{arrivals}", _reordered(arrivals, order))


def reversed_file(arrivals):
    return _file(f"reversed-{arrivals}", _reordered(arrivals, np.arange(arrivals)[::-1]))


def star_file(edges):
    """Arrivals without edges, and then one that lists them all."""
    return _file(f"star-{edges}", _star(edges))


def spread_file(edges):
    """As many vertices and edges as the star, an edge to an arrival."""
    return _file(f"spread-{edges}", ocvc.random_events(edges + 1, neighbors=1))


def _reordered(arrivals, order):
    table = pa.concat_tables(ocvc.random_events(arrivals)).combine_chunks()
    for rows in np.array_split(order, 16):
        yield table.take(rows)


def _star(edges):
    yield from ocvc.random_events(edges, neighbors=0)
    yield ocvc.VertexEvent("g0", "hub", edges, neighbors=[f"v{i}" for i in range(edges)])


def _file(name, events):
    path = FOLDER / f"{name}.avro"
    if not path.exists():
        FOLDER.mkdir(parents=True, exist_ok=True)
        ocvc.write_events(events, path)
    return str(path)
