"""One set of settings for both of Kafka's clients: Java's on a cluster, and librdkafka here."""

import re
from collections.abc import Mapping

from ocvc_transforms.errors import OptionError, OutputError
from ocvc_transforms.formats.messages.credentials import REFERENCE, resolved

Settings = Mapping[str, str]

# The longest request, as Java and as librdkafka call it.
_LIMITS = ("max.request.size", "message.max.bytes")
_JAAS_LOGIN = re.compile(r"""\b(username|password)\s*=\s*(["']?)(.+?)\2(?=\s|;|$)""")
_PROVIDERS = {
    "config.providers": "env,file",
    "config.providers.env.class": "org.apache.kafka.common.config.provider.EnvVarConfigProvider",
    "config.providers.file.class": "org.apache.kafka.common.config.provider.FileConfigProvider",
}


def for_java(config: Settings) -> dict[str, str]:
    """The settings, with what makes Java's client look up their references."""
    settings = {_LIMITS[0] if name in _LIMITS else name: value for name, value in config.items()}
    refers = any(REFERENCE.search(str(value)) for value in config.values())
    return settings | _PROVIDERS if refers and "config.providers" not in config else settings


def for_librdkafka(config: Settings) -> dict[str, str]:
    """The settings with references looked up, and Java's size limit and login in its words."""
    settings = {_LIMITS[1] if n in _LIMITS else n: resolved(str(v)) for n, v in config.items()}
    if login := _JAAS_LOGIN.findall(settings.get("sasl.jaas.config", "")):
        del settings["sasl.jaas.config"]
        settings |= {f"sasl.{name}": value for name, _, value in login}
    return settings


def request_limit(config: Settings, topic: Settings, default: int) -> int:
    """The most bytes to send at once: what the client is given, and what the topic takes."""
    name = next((name for name in _LIMITS if name in config), "")
    if not (given := str(config.get(name, default))).isdecimal():
        raise OptionError(f"{name} must be a number of bytes, not {given!r}")
    if config.get("compression.type", config.get("compression.codec", "none")) != "none":
        return int(given)  # The topic counts bytes after compression.
    return min(int(given), int(topic.get("max.message.bytes", given)))


def check_not_compacted(name: str, topic: Settings) -> None:
    if "compact" in topic.get("cleanup.policy", ""):
        raise OutputError(
            f"the topic {name} is compacted, so Kafka would keep only each graph's last record: "
            "use one with cleanup.policy=delete"
        )
