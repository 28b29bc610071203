"""Each server starts when the first test needs it, and stops when the last test has run."""

import os
import signal

import pytest

from ocvc_transforms import write_events
from ocvc_transforms.cli.main import main
from tests.runners import flink as flink_cluster
from tests.runners import services
from tests.runners.topics import KEEP_OLD_EVENTS, StreamJob, Topics

# Google's clients must not look for credentials on a metadata server.
os.environ["NO_GCE_CHECK"] = "true"
# A shell makes its background jobs ignore Ctrl-C, and the commands under test would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def scratch(tmp_path_factory):
    """The servers' data and logs."""
    return tmp_path_factory.mktemp("servers")


@pytest.fixture(scope="session")
def prism(scratch):
    with services.prism(scratch) as address:
        yield address


@pytest.fixture(scope="session")
def cluster(scratch):
    with flink_cluster.cluster(scratch) as flink:
        yield flink


@pytest.fixture
def flink(cluster):
    yield cluster
    cluster.cancel_jobs()


@pytest.fixture(scope="session")
def shut_gate():
    return services.Gate()


@pytest.fixture(scope="session")
def kafka(scratch, shut_gate):
    with services.kafka(scratch, shut_gate) as address:
        yield address


@pytest.fixture
def gate(kafka, shut_gate):
    """The way to the broker's SASL listener."""
    shut_gate.open()
    yield shut_gate
    shut_gate.shut()


@pytest.fixture(scope="session")
def expansion_service(scratch):
    with services.expansion_service(scratch, *services.FOR_FLINK) as address:
        yield address


@pytest.fixture
def topics(kafka, request):
    topics = Topics(kafka, settings=getattr(request, "param", KEEP_OLD_EVENTS))
    yield topics
    topics.consumer.close()


@pytest.fixture
def start(flink, expansion_service, topics, tmp_path):
    def start(*flags, sink=topics.address):
        log = tmp_path / "stream.log"
        return StreamJob(flink, expansion_service, topics.address, sink, log, *flags)

    return start


@pytest.fixture
def publish(topics, tmp_path):
    def publish(events, *flags):
        write_events(events, str(tmp_path / "part.avro"))
        assert main(["publish", str(tmp_path / "part.avro"), "-o", topics.address, *flags]) == 0

    return publish
