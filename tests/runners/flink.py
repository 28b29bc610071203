"""A standalone Flink cluster (job manager and task manager) with Beam's job server in front."""

from contextlib import ExitStack, contextmanager

import requests
import yaml

from tests.runners.fetch import JAVA_FILES
from tests.runners.services import (
    HOST,
    QUICK_JVM,
    ROOT,
    Process,
    free_port,
    java,
    wait_for,
)

_ENDED = {"FINISHED", "CANCELED", "FAILED"}


class Flink:
    """What a test needs of Flink's REST API."""

    def __init__(self, rest, job_server):
        self.url = f"http://{rest}"
        self.job_server = job_server
        self.flags = [
            "--runner=PortableRunner",
            f"--job_endpoint={job_server}",
            "--parallelism=2",
        ]

    def call(self, path, method="GET", **body):
        answer = requests.request(method, self.url + path, json=body or None, timeout=120)
        answer.raise_for_status()
        return answer.json()

    def live_jobs(self):
        return [job["id"] for job in self.call("/jobs")["jobs"] if job["status"] not in _ENDED]

    def state(self, job):
        return self.call(f"/jobs/{job}")["state"]

    def checkpoints(self, job):
        """Counts of checkpoints, among them "completed" and "restored"."""
        return self.call(f"/jobs/{job}/checkpoints")["counts"]

    def checkpoint_ids(self, job, status=None):
        """The numbers of the most recent ones."""
        history = self.call(f"/jobs/{job}/checkpoints")["history"]
        return [entry["id"] for entry in history if status in (None, entry["status"])]

    def failures(self, job):
        history = self.call(f"/jobs/{job}/exceptions")["exceptionHistory"]
        return [entry["stacktrace"] for entry in history["entries"]]

    def stop_with_savepoint(self, job, folder, drain=False):
        request = self.call(f"/jobs/{job}/stop", "POST", targetDirectory=str(folder), drain=drain)
        return self._last_savepoint(job, request)

    def savepoint_and_cancel(self, job, folder):
        """Unlike a stop, this leaves the watermark where it is."""
        body = {"target-directory": str(folder), "cancel-job": True}
        return self._last_savepoint(job, self.call(f"/jobs/{job}/savepoints", "POST", **body))

    def _last_savepoint(self, job, request):
        path = f"/jobs/{job}/savepoints/{request['request-id']}"
        outcome = wait_for(lambda: self.call(path).get("operation"), "the savepoint")
        assert "location" in outcome, outcome
        wait_for(lambda: self.state(job) in _ENDED, "the job to stop")
        return outcome["location"]

    def cancel_jobs(self, but=()):
        for job in set(self.live_jobs()) - set(but):
            requests.patch(f"{self.url}/jobs/{job}", timeout=120)
        wait_for(lambda: set(self.live_jobs()) <= set(but), "jobs to be cancelled")


@contextmanager
def cluster(scratch, task_manager_jvm=QUICK_JVM):
    rest, job_port = free_port(), free_port()
    settings = yaml.safe_load((ROOT / "pipelines/flink/config.yaml").read_text()) | {
        "jobmanager.rpc.address": HOST,
        "jobmanager.rpc.port": free_port(),
        "jobmanager.bind-host": HOST,
        "taskmanager.host": HOST,
        "taskmanager.bind-host": HOST,
        "rest.address": HOST,
        "rest.bind-address": HOST,
        "rest.port": rest,
        "web.refresh-interval": 200,
        "execution.checkpointing.dir": (scratch / "checkpoints").as_uri(),
        # A busy machine must not look like a dead one.
        "pekko.ask.timeout": "120 s",
        "heartbeat.timeout": 180_000,
        # The conformance job has many shuffles, and by default each wants an eighth of all buffers.
        "taskmanager.network.sort-shuffle.min-buffers": 16,
        # Flink's start scripts would work these out.
        "taskmanager.numberOfTaskSlots": 4,
        "taskmanager.cpu.cores": 2,
        "taskmanager.memory.task.heap.size": "2g",
        "taskmanager.memory.task.off-heap.size": "512m",
        "taskmanager.memory.framework.heap.size": "128m",
        "taskmanager.memory.framework.off-heap.size": "128m",
        "taskmanager.memory.managed.size": "1g",
        "taskmanager.memory.network.min": "128m",
        "taskmanager.memory.network.max": "128m",
        "taskmanager.memory.jvm-metaspace.size": "512m",
        "taskmanager.memory.jvm-overhead.min": "256m",
        "taskmanager.memory.jvm-overhead.max": "256m",
    }
    (scratch / "config.yaml").write_text("".join(f"{k}: {v}\n" for k, v in settings.items()))
    job_manager = "org.apache.flink.runtime.entrypoint.StandaloneSessionClusterEntrypoint"
    task_manager = "org.apache.flink.runtime.taskexecutor.TaskManagerRunner"
    commands = {
        "job-manager": java("flink", scratch, "-Xmx1g", job_manager, "-c", scratch),
        "task-manager": java(
            "flink", scratch, "-Xmx3g", task_manager, "-c", scratch, jvm=task_manager_jvm
        ),
        "job-server": java(
            "flink",
            scratch,
            "-Xmx1g",
            JAVA_FILES / "JobServer.java",
            f"--flink-master={HOST}:{rest}",
            f"--job-host={HOST}",
            f"--job-port={job_port}",
            f"--artifact-port={free_port()}",
            f"--expansion-port={free_port()}",
            f"--artifacts-dir={scratch / 'artifacts'}",
        ),
    }
    with ExitStack() as stack:
        running = {
            name: stack.enter_context(Process(command, scratch / f"{name}.log"))
            for name, command in commands.items()
        }
        flink = Flink(
            running["job-manager"].wait_for_port(rest),
            running["job-server"].wait_for_port(job_port),
        )

        def has_slots():
            running["task-manager"].check_alive()
            answer = requests.get(f"{flink.url}/overview", timeout=120)
            return answer.ok and answer.json()["slots-total"]

        wait_for(has_slots, "the task manager")
        yield flink
