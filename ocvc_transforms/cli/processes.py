"""Runs calls side by side, a process each. The first to fail stops the others."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterable
from multiprocessing.connection import Connection, wait

from ocvc_transforms.errors import OcvcError

# A fork has the libraries loaded already. Elsewhere than on Linux it is unsafe or missing.
_CONTEXT = (
    multiprocessing.get_context("fork")
    if sys.platform == "linux"
    else multiprocessing.get_context("spawn")
)


def run_side_by_side(calls: Iterable[Callable[[], None]]) -> None:
    """Call this before any pipeline has run in the process: a fork copies no threads.

    A pool would not do: it cannot stop a call, and ``multiprocessing``'s hangs if a worker dies.
    """
    running = {}
    try:
        for call in calls:
            outcome, sender = _CONTEXT.Pipe(duplex=False)
            process = _CONTEXT.Process(target=_work, args=(call, sender))
            process.start()
            running[outcome] = process
            sender.close()
        while running:
            ready = wait(list(running))
            for outcome in [one for one in running if one in ready]:
                try:
                    error = outcome.recv()
                except EOFError:
                    running[outcome].join()
                    error = _died(running[outcome].exitcode or 0)
                if error:
                    raise error
                running.pop(outcome).join()
                outcome.close()
    finally:
        for outcome, process in running.items():
            process.kill()
            process.join()
            outcome.close()


def _work(call: Callable[[], None], outcome: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which stops us.
    threading.Thread(target=_end_with_parent, daemon=True).start()
    try:
        call()
    except (MemoryError, OcvcError, OSError) as error:
        outcome.send(error)
    else:
        outcome.send(None)


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _died(status: int) -> ChildProcessError:
    if status >= 0:
        return ChildProcessError(f"one of the processes failed with status {status}")
    hint = ": if memory ran out, lower --processes" if -status == signal.SIGKILL else ""
    return ChildProcessError(f"one of the processes was ended by signal {-status}{hint}")
