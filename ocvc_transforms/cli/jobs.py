"""Runs a pipeline for a command: notes go to the screen, and a user's mistake stays one line."""

import logging
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from ocvc_transforms import errors
from ocvc_transforms.cli.progress import erase_progress
from ocvc_transforms.cli.terminal import printable
from ocvc_transforms.transforms.workarounds.state_cache import without_state_cache

# From another process, a worker's error comes only as the text of its traceback.
_OUR_ERROR = re.compile(rf"{re.escape(errors.__name__)}\.(\w+): (.*)")
_STEP_SUFFIX = re.compile(r" \[while running '.*")


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        erase_progress()
        print(printable(record.getMessage()), file=sys.stderr)


@contextmanager
def running_job() -> Iterator[None]:
    ours, notes = logging.getLogger("ocvc"), _Notes()
    # Beam logs a failure's traceback before it raises it, and adds a handler if there is none.
    beams = logging.StreamHandler()
    beams.setLevel(logging.WARNING)
    beams.addFilter(lambda record: not _OUR_ERROR.search(beams.format(record)))
    level, ours.propagate = ours.level, False
    ours.setLevel(logging.INFO)
    ours.addHandler(notes)
    logging.root.addHandler(beams)
    try:
        with without_state_cache():
            yield
    except errors.OcvcError as error:
        raise type(error)(_STEP_SUFFIX.sub("", str(error))) from error
    except Exception as error:
        if found := _OUR_ERROR.findall(str(error)):
            name, message = found[-1]
            raise getattr(errors, name)(_STEP_SUFFIX.sub("", message)) from error
        raise
    finally:
        erase_progress()
        logging.root.removeHandler(beams)
        ours.removeHandler(notes)
        ours.setLevel(level)
        ours.propagate = True
