"""Runs a job for a command: notes go to the screen, and a user's mistake stays one line."""

import logging
import re
import traceback
from collections.abc import Iterator
from contextlib import contextmanager

from ocvc_transforms import errors
from ocvc_transforms.cli.progress import erase_progress, say_over_progress

# Beam wraps a step's error, and from another process passes on only the text of its traceback.
_OUR_ERROR = re.compile(rf"{re.escape(errors.__name__)}\.(\w+): (.*)")
_SYSTEM_ERROR = re.compile(r"\w+Error: (\[Errno \d+\] .*)")
_NO_MEMORY = re.compile(r"MemoryError\b|RuntimeError: can't start new thread")
_STEP_SUFFIX = re.compile(r" \[while running '.*")
# What the streaming DirectRunner logs just before it raises the same error.
_REPEATS = ("Giving up after", "A task failed with exception")


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say_over_progress(record.getMessage())


@contextmanager
def running_job() -> Iterator[None]:
    ours, notes = logging.getLogger("ocvc"), _Notes()
    # Beam logs a failure's traceback before it raises it, and adds a handler if there is none.
    beams = logging.StreamHandler()
    beams.setLevel(logging.WARNING)
    beams.addFilter(lambda record: not _plain_cause(beams.format(record)))
    beams.addFilter(lambda record: not record.getMessage().startswith(_REPEATS))
    level, ours.propagate = ours.level, False
    ours.setLevel(logging.INFO)
    ours.addHandler(notes)
    logging.root.addHandler(beams)
    try:
        yield
    except errors.OcvcError as error:
        raise type(error)(_STEP_SUFFIX.sub("", str(error))) from error
    except Exception as error:
        if cause := _plain_cause("".join(traceback.format_exception(error))):
            raise cause from error
        raise
    finally:
        erase_progress()
        logging.root.removeHandler(beams)
        ours.removeHandler(notes)
        ours.setLevel(level)
        ours.propagate = True


def _plain_cause(trace: str) -> BaseException | None:
    """What a traceback comes down to, if that is no fault of the code."""
    trace = _STEP_SUFFIX.sub("", trace)
    if found := _OUR_ERROR.findall(trace):
        name, message = found[-1]
        error: errors.OcvcError = getattr(errors, name)(message)
        return error
    if re.search(r"^(\w+: )?KeyboardInterrupt", trace, re.MULTILINE):
        return KeyboardInterrupt()
    if _NO_MEMORY.search(trace):
        return MemoryError()
    return OSError(found[-1]) if (found := _SYSTEM_ERROR.findall(trace)) else None
