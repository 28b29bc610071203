"""Times processes or calls in turns, so that a slow spell of the machine hits all alike."""

import statistics
import sys
import tempfile
import time
import tracemalloc
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import psutil

_SECONDS_BETWEEN_LOOKS = 0.05


class Timing(NamedTuple):
    seconds: float
    peak_bytes: int


def compare(commands, repeats):
    """For each command line of Python, its median time and its largest peak memory."""
    return in_turns(
        [partial(time_process, [sys.executable, *command]) for command in commands], repeats
    )


def compare_calls(calls, repeats):
    """The same for functions. Memory is what a further call allocates."""
    timings = in_turns([partial(_time_call, call) for call in calls], repeats)
    return [
        one._replace(peak_bytes=_allocated(call)) for one, call in zip(timings, calls, strict=True)
    ]


def in_turns(measures, repeats):
    rounds = [[measure() for measure in measures] for _ in range(repeats)]
    return [
        Timing(statistics.median(run.seconds for run in runs), max(run.peak_bytes for run in runs))
        for runs in zip(*rounds, strict=True)
    ]


def _time_call(call):
    start = time.perf_counter()
    call()
    return Timing(time.perf_counter() - start, 0)


def _allocated(call):
    tracemalloc.start()
    call()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak


def time_process(command):
    with tempfile.TemporaryFile("w+") as log:
        start, peak, status = time.perf_counter(), 0, None
        process = psutil.Popen(command, stdout=log, stderr=log)
        while status is None:
            peak = max(peak, _resident_bytes(process))
            with suppress(psutil.TimeoutExpired):
                status = process.wait(_SECONDS_BETWEEN_LOOKS)
        if status:
            log.seek(0)
            sys.exit(f"{log.read()}\nFailed: {' '.join(command)}")
        return Timing(time.perf_counter() - start, peak)


def _resident_bytes(process):
    """Of the process and its workers together."""
    try:
        return sum(one.memory_info().rss for one in (process, *process.children(recursive=True)))
    except psutil.NoSuchProcess:
        return 0
