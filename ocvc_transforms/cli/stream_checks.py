"""Refuses, in one line, a streaming job that would hang, lose state or fail deep inside Beam."""

import argparse
import shutil
import socket
from collections.abc import Sequence

from apache_beam.options.pipeline_options import PipelineOptions

from ocvc_transforms.cli.beam_flags import runner_name
from ocvc_transforms.cli.terminal import say
from ocvc_transforms.errors import OptionError
from ocvc_transforms.formats.messages.addresses import KafkaAddress, PubSubAddress
from ocvc_transforms.formats.messages.credentials import REFERENCE, is_secret, without_login
from ocvc_transforms.formats.storage.files import describe_error
from ocvc_transforms.transforms.workarounds.never_ending import has_flink_checkpoints

LOCAL, DATAFLOW = "bundlebaseddirectrunner", "dataflowrunner"
FLINK = ("flinkrunner", "portablerunner")
# Each of these can bring ocvc to a worker.
_SHIPPING = ("environment_options", "extra_packages", "requirements_file", "setup_file")
_CONNECT_SECONDS = 30

Address = KafkaAddress | PubSubAddress


def check_connectors(source: Address, sink: Address | None, options: PipelineOptions) -> None:
    runner, kinds = runner_name(options), (type(source), type(sink))
    if KafkaAddress in kinds and runner in ("fnapirunner", "prismrunner"):
        raise OptionError(
            "Kafka needs --runner FlinkRunner, PortableRunner or DataflowRunner, or no --runner"
        )
    if isinstance(source, PubSubAddress) and runner not in (LOCAL, DATAFLOW):
        raise OptionError("Beam's Python SDK reads Pub/Sub only on DataflowRunner and DirectRunner")
    if PubSubAddress in kinds:
        try:
            import google.cloud.pubsub_v1  # noqa: F401
        except ImportError:
            raise OptionError("Pub/Sub needs: pip install '.[gcp]'") from None


def check_order(
    source: Address, options: PipelineOptions, order: str, discover_partitions: int | None
) -> None:
    runner, from_kafka = runner_name(options), isinstance(source, KafkaAddress)
    if from_kafka and runner == LOCAL and order == "event-time":
        raise OptionError(
            "in this process Kafka's watermark is the clock: for --order event-time add --runner "
            "FlinkRunner, PortableRunner or DataflowRunner"
        )
    if discover_partitions is not None and not (from_kafka and runner == DATAFLOW):
        raise OptionError("--discover-partitions is for Kafka on Dataflow: Flink's reader lacks it")


def check_cluster(
    addresses: Sequence[Address | None], options: PipelineOptions, expansion_service: str | None
) -> None:
    runner, flags = runner_name(options), options.get_all_options(retain_unknown_options=True)
    if runner in FLINK and not has_flink_checkpoints(options):
        raise OptionError(
            "without checkpoints a crash loses every graph: add --checkpointing_interval=10000 "
            "(milliseconds)"
        )
    embedded = runner == "flinkrunner" and flags["flink_master"] in ("[auto]", "[local]")
    environment = flags["environment_type"] or ("LOOPBACK" if embedded else "DOCKER")
    in_containers = runner in (*FLINK, DATAFLOW) and environment == "DOCKER"
    image = "sdk_container_image" if runner == DATAFLOW else "environment_config"
    if in_containers and not any(flags[name] for name in (image, *_SHIPPING)):
        raise OptionError(
            f"Beam's stock workers do not have ocvc: add --{image}=IMAGE or "
            "--extra_package=WHEEL (see docs/guides/deployment.md)"
        )

    if runner == "portablerunner":
        if not flags["job_endpoint"]:
            raise OptionError("PortableRunner needs --job_endpoint=HOST:PORT, Beam's job server")
        _check_listening("--job_endpoint", flags["job_endpoint"])
    if any(isinstance(address, KafkaAddress) for address in addresses):
        if expansion_service:
            _check_listening("--expansion-service", expansion_service)
        elif not shutil.which("java"):
            raise OptionError(
                "Beam's Kafka connector needs java on the PATH, or --expansion-service"
            )


def warn_of_secrets(args: argparse.Namespace) -> None:
    """Workers can log in with a secret that is spelt out only if the job holds it."""
    secrets = {name: value for name, value in args.kafka_config if is_secret(name)}
    if args.schemas and without_login(args.schemas) != args.schemas:
        secrets["the password in --schemas"] = args.schemas
    for name, value in secrets.items():
        if not REFERENCE.search(value):
            say(
                f"Whoever can see the job can read {name}. Write ${{env:NAME}} or "
                "${file:PATH:KEY} in its place, and the workers look it up."
            )


def check_pubsub(source: Address, sink: Address | None, outputs: Sequence[str]) -> None:
    """For the in-process runner, which takes messages for good before it has written a result."""
    wanted = [source] if isinstance(source, PubSubAddress) else []
    if isinstance(sink, PubSubAddress):
        wanted += [PubSubAddress(f"{sink.path}-{output}") for output in outputs]
    if not wanted:
        return
    from google.api_core import exceptions
    from google.auth.exceptions import GoogleAuthError
    from google.cloud import pubsub_v1

    once = {"retry": None, "timeout": _CONNECT_SECONDS}
    for address in wanted:
        try:
            if address.is_topic:
                pubsub_v1.PublisherClient().get_topic(topic=address.path, **once)
            else:
                pubsub_v1.SubscriberClient().get_subscription(subscription=address.path, **once)
        except exceptions.PermissionDenied:
            pass  # A role may allow using it and not looking it up.
        except (exceptions.GoogleAPIError, GoogleAuthError) as error:
            raise OptionError(f"pubsub://{address.path}: {describe_error(error)}") from None


def _check_listening(flag: str, address: str) -> None:
    host, _, port = address.rpartition(":")
    if not (host and port.isdecimal() and int(port) < 2**16):
        raise OptionError(f"{flag} must be HOST:PORT, not {address!r}")
    try:
        socket.create_connection((host.strip("[]"), int(port)), _CONNECT_SECONDS).close()
    except (OSError, UnicodeError) as error:
        raise OptionError(f"{flag} {address}: {describe_error(error)}") from None
