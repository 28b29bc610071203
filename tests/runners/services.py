"""Starts and stops real servers on loopback. Each is a context manager that yields its address."""

import os
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path

from tests.runners import fetch

ROOT = Path(__file__).parents[2]
HOST = "127.0.0.1"
# Short runs on few cores do better without the optimising compiler and a concurrent collector.
QUICK_JVM = ("-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC")
# Kafka's Java transforms then run inside the task manager, so they need no Docker.
FOR_FLINK = ("--defaultEnvironmentType=EMBEDDED", "--experiments=use_deprecated_read")
PASSWORD = "s3cret/+word"

_ports_given = set()


def free_port():
    """A free port below those that the system gives to outgoing connections."""
    for port in range(20_000, 30_000):
        if port not in _ports_given:
            _ports_given.add(port)
            with socket.socket() as probe, suppress(OSError):
                probe.bind((HOST, port))
                return port
    raise RuntimeError("no free port")


def wait_for(condition, what, timeout=300, pause=0.25):
    """Return the first true value of ``condition()``."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {timeout} s for {what}")
        time.sleep(pause)
    return value


def path_with(python):
    """The PATH of a shell in which this interpreter's environment is active."""
    return f"{Path(python).parent}{os.pathsep}{os.environ['PATH']}"


class Process:
    """A child with a log file, in a process group of its own so that its children end with it."""

    def __init__(self, command, log, cwd=ROOT, **environment):
        self.log = log
        with log.open("ab") as output:
            self.child = subprocess.Popen(
                [str(word) for word in command],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                cwd=cwd,
                env=os.environ | environment,
                start_new_session=True,
            )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()

    def kill(self):
        with suppress(ProcessLookupError):
            os.killpg(self.child.pid, signal.SIGKILL)
        self.child.wait()

    def check_alive(self):
        if self.child.poll() is not None:
            raise RuntimeError(f"{self.log} ends:\n{self.log.read_text(errors='replace')[-4000:]}")

    def wait_for_port(self, port):
        def listens():
            self.check_alive()
            with socket.socket() as probe:
                return probe.connect_ex((HOST, port)) == 0

        wait_for(listens, f"port {port} (see {self.log})")
        return f"{HOST}:{port}"


def java(jars, scratch, *arguments, jvm=QUICK_JVM):
    opened = ["java.lang", "java.util", "java.util.concurrent.atomic", "java.nio", "sun.nio.ch"]
    return [
        "java",
        *jvm,
        *(f"--add-opens=java.base/{package}=ALL-UNNAMED" for package in opened),
        "-Djava.net.preferIPv4Stack=true",
        f"-Djava.io.tmpdir={scratch}",
        "-Dorg.slf4j.simpleLogger.showDateTime=true",
        "-cp",
        f"{fetch.jars(jars)}/*",
        *arguments,
    ]


class Gate:
    """Passes connections on to ``inner_port`` while it is open. Shut, it is a server that died."""

    def __init__(self):
        self.port, self.inner_port, self.sockets = free_port(), free_port(), []
        self.address = f"{HOST}:{self.port}"

    def open(self):
        self.sockets = [socket.create_server((HOST, self.port))]
        threading.Thread(target=self._accept, args=[self.sockets[0]], daemon=True).start()

    def shut(self):
        while self.sockets:
            with self.sockets.pop(0) as one, suppress(OSError):
                one.shutdown(socket.SHUT_RDWR)

    def _accept(self, server):
        with suppress(OSError):
            while True:
                pair = server.accept()[0], socket.create_connection((HOST, self.inner_port))
                self.sockets += pair
                for ends in pair, pair[::-1]:
                    threading.Thread(target=self._pass_on, args=ends, daemon=True).start()

    def _pass_on(self, source, target):
        with suppress(OSError):
            while data := source.recv(1 << 16):
                target.sendall(data)
        with suppress(OSError):
            target.shutdown(socket.SHUT_RDWR)


def jaas(login):
    return f"org.apache.kafka.common.security.plain.PlainLoginModule required {login};"


@contextmanager
def kafka(scratch, gate=None):
    """A one-node KRaft broker. Through a ``Gate``, it also takes the user ocvc's SASL login."""
    port, controller = free_port(), free_port()
    settings = {
        "process.roles": "broker,controller",
        "node.id": 1,
        "controller.quorum.voters": f"1@{HOST}:{controller}",
        "listeners": f"PLAINTEXT://{HOST}:{port},CONTROLLER://{HOST}:{controller}",
        "controller.listener.names": "CONTROLLER",
        "log.dirs": scratch / "kafka",
        # Retention is Kafka's default, but it acts at once.
        "log.initial.task.delay.ms": 0,
        "log.retention.check.interval.ms": 1000,
        "auto.create.topics.enable": "false",
        "offsets.topic.replication.factor": 1,
        "offsets.topic.num.partitions": 1,
        "group.initial.rebalance.delay.ms": 0,
        "broker.session.timeout.ms": 60_000,
    }
    if gate:
        settings["listeners"] += f",SASL_PLAINTEXT://{HOST}:{gate.inner_port}"
        settings |= {
            "advertised.listeners": f"PLAINTEXT://{HOST}:{port},SASL_PLAINTEXT://{gate.address}",
            "listener.security.protocol.map": (
                "CONTROLLER:PLAINTEXT,PLAINTEXT:PLAINTEXT,SASL_PLAINTEXT:SASL_PLAINTEXT"
            ),
            "sasl.enabled.mechanisms": "PLAIN",
            "listener.name.sasl_plaintext.plain.sasl.jaas.config": jaas(f'user_ocvc="{PASSWORD}"'),
        }
    file = scratch / "kafka.properties"
    file.write_text("".join(f"{name}={value}\n" for name, value in settings.items()))
    format_storage = ["kafka.tools.StorageTool", "format", "-t", "b2N2Yy1ydW5uZXItdGVzdA", "-c"]
    subprocess.run(
        java("kafka", scratch, *format_storage, file), check=True, capture_output=True, timeout=300
    )
    command = java("kafka", scratch, "-Xmx1g", "kafka.Kafka", file)
    with Process(command, scratch / "kafka.log") as broker:
        yield broker.wait_for_port(port)


@contextmanager
def expansion_service(scratch, *flags):
    """Expands Beam's Kafka transforms, which are Java."""
    port = free_port()
    command = java("flink", scratch, fetch.JAVA_FILES / "Expansion.java", port, *flags)
    with Process([*command, f"--filesToStage={small_jar()}"], scratch / "expansion.log") as service:
        yield service.wait_for_port(port)


def small_jar():
    """Beam insists on a file to stage, though every class is on the cluster's class path."""
    return next(fetch.jars("flink").glob("beam-runners-java-job-service-*.jar"))


@contextmanager
def prism(scratch):
    port = free_port()
    command = [fetch.prism(), f"--job_port={port}", "--serve_http=false"]
    with Process(command, scratch / "prism.log") as server:
        yield server.wait_for_port(port)


@contextmanager
def pubsub_emulator(scratch):
    port = free_port()
    command = [fetch.pubsub_emulator(), f"--host={HOST}", f"--port={port}"]
    options = " ".join(QUICK_JVM)
    with Process(command, scratch / "pubsub.log", JAVA_TOOL_OPTIONS=options) as emulator:
        yield emulator.wait_for_port(port)


class WorkerPool(Process):
    """Beam's pool of Python workers, each a process that can be killed."""

    def __init__(self, scratch, checkout=ROOT, python=sys.executable):
        port = free_port()
        module = "apache_beam.runners.worker.worker_pool_main"
        command = [python, "-m", module, f"--service_port={port}"]
        # The pool starts its workers as plain "python".
        super().__init__(command, scratch / "workers.log", checkout, PATH=path_with(python))
        address = self.wait_for_port(port)
        self.flags = ["--environment_type=EXTERNAL", f"--environment_config={address}"]

    def kill_workers(self):
        """Kill the pool's children without warning, and say how many were running."""
        table = subprocess.check_output(["ps", "-A", "-o", "pid=,ppid=,stat="], text=True)
        rows = (line.split() for line in table.splitlines())
        mine = [
            pid for pid, parent, state in rows if int(parent) == self.child.pid and state[0] != "Z"
        ]
        for pid in mine:
            os.kill(int(pid), signal.SIGKILL)
        return len(mine)
