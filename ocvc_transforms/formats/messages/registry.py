"""Where writer schemas come from: ``.avsc`` files, or a Confluent-compatible schema registry."""

import json
import re
import time
from typing import Any
from urllib.parse import quote, urlsplit

import fastavro
from fastavro.schema import SchemaParseException, fingerprint, to_parsing_canonical_form

from ocvc_transforms.errors import InputError
from ocvc_transforms.formats.storage import files

Schema = Any

_SCHEMA_ERRORS = (SchemaParseException, ValueError, KeyError, TypeError, AttributeError)
_SCHEMA_NOT_FOUND = 40403  # The registry's own code. A bare 404 means a wrong URL.
_RETRY_PAUSES = (0.5, 1, 2, 4, 8, 15)
_TIMEOUT = 10


def schema_fingerprint(schema: Schema) -> bytes:
    """The eight bytes that name a schema in Avro's single-object encoding."""
    return bytes.fromhex(fingerprint(to_parsing_canonical_form(schema), "CRC-64-AVRO"))


def open_schemas(location: str) -> "SchemaFiles | SchemaRegistry":
    is_url = location.lower().startswith(("http://", "https://"))
    return SchemaRegistry(location) if is_url else SchemaFiles(location)


class SchemaFiles:
    """One ``.avsc`` file, or a folder of them. ``7.avsc`` and ``7-orders.avsc`` have the id 7.

    They are read here and travel with the job, so workers need not see the files.
    """

    def __init__(self, location: str) -> None:
        self.location = location
        if location.endswith(".avsc"):
            paths = [location]
        else:
            names = [name for name in files.files_under(location) if name.endswith(".avsc")]
            paths = [files.join(location, name) for name in names]
        if not paths:
            raise InputError(f"{location}: holds no .avsc file")
        self.by_path = {path: _read_schema(path) for path in paths}
        self.by_id: dict[int, Schema] = {}
        for path, schema in self.by_path.items():
            if numbered := re.match(r"([0-9]+)[-.]", files.base_name(path)):
                schema_id = int(numbered[1])
                if schema_id in self.by_id or schema_id >= 2**32:
                    raise InputError(f"{path}: the id {schema_id} is taken or needs over 32 bits")
                self.by_id[schema_id] = schema

    def find(self, schema_id: int) -> Schema | None:
        return self.by_id.get(schema_id)

    def id_of(self, schema: Schema, subject: str | None) -> int:
        for schema_id, known in self.by_id.items():
            if schema_fingerprint(known) == schema_fingerprint(schema):
                return schema_id
        raise InputError(
            f"{self.location}: no file is named for the id of the schema {schema['name']}; "
            "copy the schema there as <id>.avsc"
        )


class SchemaRegistry:
    """A registry's REST API. Credentials go in the URL or, to stay out of the job, in ~/.netrc."""

    def __init__(self, url: str) -> None:
        self._url = url.rstrip("/")
        try:
            parts = urlsplit(self._url)
        except ValueError:
            raise InputError("the schema registry's URL is malformed") from None
        self.location = parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()

    def find(self, schema_id: int) -> Schema | None:
        """The schema, or None if the registry says that it has no such Avro schema.

        Any other outcome raises, since it says nothing about the message that named the id.
        """
        entry = self._call("GET", f"/schemas/ids/{schema_id}")
        if entry is None or entry.get("schemaType", "AVRO") != "AVRO":
            return None
        try:
            return self._parse(entry, {})
        except InputError:
            raise
        except _SCHEMA_ERRORS as error:
            cause = files.describe_error(error)
            raise InputError(f"{self.location}: schema {schema_id} is not Avro: {cause}") from None

    def id_of(self, schema: Schema, subject: str | None) -> int:
        """Register a schema, which changes nothing if it is there, and return its id."""
        subject = subject or f"{schema['namespace']}.{schema['name']}"
        path = f"/subjects/{quote(subject, safe='')}/versions"
        entry = self._call("POST", path, {"schema": json.dumps(schema)})
        if entry is None or "id" not in entry:
            raise InputError(f"{self.location}: gave no id for the subject {subject}")
        return int(entry["id"])

    def _parse(self, entry: Any, named: dict[str, Any]) -> Schema:
        for reference in entry.get("references") or ():
            if reference["name"] not in named:
                subject = quote(reference["subject"], safe="")
                path = f"/subjects/{subject}/versions/{reference['version']}"
                self._parse(self._call("GET", path), named)
        return fastavro.parse_schema(json.loads(entry["schema"]), named, expand=True)

    def _call(self, method: str, path: str, body: Any = None) -> Any:
        import requests

        for pause in (*_RETRY_PAUSES, None):
            try:
                answer = requests.request(method, self._url + path, json=body, timeout=_TIMEOUT)
            except requests.RequestException as error:
                trouble = type(error).__name__  # Its text may hold the password.
            else:
                try:
                    entry = dict(answer.json())
                except (ValueError, TypeError):
                    entry = {}
                if answer.ok and entry:
                    return entry
                if entry.get("error_code") == _SCHEMA_NOT_FOUND:
                    return None
                trouble = f"HTTP {answer.status_code} {entry.get('message', answer.reason)}"
                if answer.status_code < 500 and answer.status_code not in (408, 429):
                    break
            if pause is not None:
                time.sleep(pause)
        raise InputError(f"{self.location}{path}: the schema registry failed: {trouble}")


def _read_schema(path: str) -> Schema:
    with files.open_binary(path) as file:
        text = file.read()
    try:
        schema = json.loads(text)
        fastavro.parse_schema(schema)
    except _SCHEMA_ERRORS as error:
        raise InputError(f"{path}: is not an Avro schema: {files.describe_error(error)}") from None
    return schema
