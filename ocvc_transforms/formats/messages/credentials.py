"""Secrets by reference, in Kafka's own notation: ``${env:NAME}`` and ``${file:PATH:KEY}``.

A job holds only the reference. Whoever logs in looks it up, on their own machine.
"""

import os
import re
from pathlib import Path

from ocvc_transforms.errors import OptionError
from ocvc_transforms.formats.storage.files import describe_error

REFERENCE = re.compile(r"\$\{(?:env:([^}]*)|file:([^}]*):([^}:]*))\}")
_SECRET_SETTING = re.compile(r"(password|secret|passphrase|jaas\.config|\.key|\.key\.pem)$")
_LOGIN_IN_URL = re.compile(r"(?<=://)\S*:\S*@")


def resolved(text: str) -> str:
    """The text with each reference replaced by what it names."""
    return REFERENCE.sub(_look_up, text)


def _look_up(reference: re.Match[str]) -> str:
    variable, path, key = reference.groups()
    if variable is not None:
        if variable not in os.environ:
            raise OptionError(f"{reference[0]}: that environment variable is not set")
        return os.environ[variable]
    try:
        properties = Path(path).read_text(errors="replace")
    except OSError as error:
        raise OptionError(f"{reference[0]}: {describe_error(error)}") from None
    if not (lines := re.findall(rf"(?m)^[ \t]*{re.escape(key)}[ \t]*[=:][ \t]*(.*)", properties)):
        raise OptionError(f"{reference[0]}: the file has no line {key}=...")
    return re.sub(r"\\(.)", r"\1", lines[-1])


def is_secret(setting: str) -> bool:
    """Whether a Kafka client's setting of this name holds a secret."""
    return bool(_SECRET_SETTING.search(setting))


def without_login(text: str) -> str:
    """The text with ``***`` for the user and the password of any URL in it."""
    return _LOGIN_IN_URL.sub("***@", text)
