"""``read_graph_file`` on a CSV of edges, against Arrow parsing the same file as text.

Each call runs in a process of its own, which reports the call's time and the process's peak memory.
"""

import json
import resource
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from benchmarks import release
from benchmarks.timing import Timing, in_turns
from benchmarks.workloads import FOLDER

# What each id starts with.
IDS = {"numbers": "", "names": "user"}


def compare(edges, ids, repeats):
    """Ours, Arrow's and the release's."""
    path = edge_file(edges, ids)
    commands = [["-m", "benchmarks.edge_files", job, str(path)] for job in _JOBS]
    commands.append(release.command(commands[0]))
    return in_turns([partial(_in_a_process, command) for command in commands], repeats)


def edge_file(edges, ids):
    """Ten edges a vertex on average, in no order, and more of them at the low numbers."""
    path = FOLDER / f"edges-{edges}-{ids}.csv"
    if not path.exists():
        draws = np.random.default_rng(0).random((2, edges)) ** np.array([[1], [2]])
        numbers = (pa.array(ends).cast(pa.string()) for ends in (draws * edges / 10).astype(int))
        ends = [pc.binary_join_element_wise(IDS[ids], texts, "") for texts in numbers]
        FOLDER.mkdir(parents=True, exist_ok=True)
        with path.with_suffix(".part").open("wb") as file:
            file.write(b"source,target\n")
            options = csv.WriteOptions(include_header=False, quoting_style="none")
            csv.write_csv(pa.table(ends, ["source", "target"]), file, options)
        path.with_suffix(".part").rename(path)
    return path


def _ours():
    from ocvc_transforms import read_graph_file

    return read_graph_file


def _arrow():
    as_text = csv.ConvertOptions(column_types=dict.fromkeys(("source", "target"), pa.string()))
    return lambda path: csv.read_csv(path, csv.ReadOptions(use_threads=False), None, as_text)


_JOBS = {"ours": _ours, "arrow": _arrow}


def _in_a_process(command):
    return Timing(*json.loads(subprocess.check_output([sys.executable, *command])))


def _peak_bytes():
    # On Linux, getrusage counts the parent's memory too.
    if sys.platform == "linux":
        return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


if __name__ == "__main__":
    call = _JOBS[sys.argv[1]]()
    call(edge_file(100, "numbers"))  # Leaves out the imports that Arrow makes on first use.
    start = time.perf_counter()
    call(sys.argv[2])
    seconds = time.perf_counter() - start
    print(json.dumps([seconds, _peak_bytes()]))
