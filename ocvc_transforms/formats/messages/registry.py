"""Where writer schemas come from: ``.avsc`` files, a Confluent-compatible registry, or Pub/Sub."""

import json
import logging
import re
import time
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple
from urllib.parse import quote, unquote

import fastavro
from fastavro.schema import SchemaParseException, fingerprint, to_parsing_canonical_form

from ocvc_transforms.errors import InputError, OcvcError
from ocvc_transforms.formats.avro.types import (
    logical_types,
    with_logical_types,
    without_logical_types,
)
from ocvc_transforms.formats.messages.credentials import resolved
from ocvc_transforms.formats.storage import files

Schema = Any

_SCHEMA_ERRORS = (SchemaParseException, ValueError, LookupError, TypeError, AttributeError)
_SCHEMA_NOT_FOUND = 40403
_RETRY_PAUSES = (0.5, 1, 2, 4, 8, 15)
_TIMEOUT = 10
# How long an answer is believed. A schema may be registered, or allowed, later.
_ANSWER_SECONDS = 60


class NoSchemaError(InputError):
    """The registry has answered, and would answer the same again."""

    code = 0


class OtherSchema(NamedTuple):
    """A registry's schema that is not Avro."""

    kind: str  # "JSON" or "PROTOBUF".
    parsed: Any = None


def schema_fingerprint(schema: Schema) -> bytes:
    """The eight bytes that name a schema in Avro's single-object encoding."""
    canonical = to_parsing_canonical_form(without_logical_types(schema))
    return bytes.fromhex(fingerprint(canonical, "CRC-64-AVRO"))


def by_fingerprint(ours: Sequence[Schema], given: Mapping[str, Schema]) -> dict[bytes, Schema]:
    """Refuses to guess between schemas that share a fingerprint, and not their meaning."""
    rivals = {schema_fingerprint(schema): {"ocvc's own schema": schema} for schema in ours}
    for path, schema in given.items():
        rivals.setdefault(schema_fingerprint(schema), {})[path] = schema
    known = {}
    for name, schemas in rivals.items():
        chosen = [path for path in schemas if files.base_name(path) == f"{name.hex()}.avsc"]
        first, *others = chosen or schemas
        for path in others:
            if logical_types(schemas[path]) != logical_types(schemas[first]):
                raise InputError(
                    f"{path} differs from {first} only in logical types, which a fingerprint "
                    f"leaves out: give its record another name or, if it wrote every message "
                    f"with that fingerprint, call the file {name.hex()}.avsc"
                )
        known[name] = schemas[first]
    return known


def open_schemas(location: str) -> "SchemaFiles | SchemaRegistry":
    if location.lower().startswith(("http://", "https://")):
        return SchemaRegistry(location)
    try:
        return SchemaFiles(location)
    except (OcvcError, OSError):
        if not re.search(":.*@", location):
            raise
    # It looks like a mistyped URL with a password, which the error would show.
    raise InputError("the schemas are no file or folder, and a registry's URL starts with https://")


class SchemaFiles:
    """One ``.avsc`` file, or a folder of them. ``7.avsc`` and ``7-orders.avsc`` have the id 7.

    ``38bc13a5.avsc`` is the Pub/Sub revision of that name. The files are read here and travel with
    the job, so workers need not see them.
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
        self.by_revision: dict[str, Schema] = {}
        for path, schema in self.by_path.items():
            if revision := re.match(r"([0-9a-f]{8})[-.]", files.base_name(path)):
                self.by_revision[revision[1]] = schema
            if numbered := re.match(r"([0-9]{1,15})[-.]", files.base_name(path)):
                schema_id = int(numbered[1])
                if schema_id in self.by_id or schema_id >= 2**32:
                    raise InputError(f"{path}: the id {schema_id} is taken or needs over 32 bits")
                self.by_id[schema_id] = schema

    def find(self, schema_id: int) -> Schema | None:
        return self.by_id.get(schema_id)

    def ids_of(self, versions: Sequence[Schema], subject: str | None) -> list[int | None]:
        """The id of each version of a schema that has one, which at least one must."""

        def meaning(schema: Schema) -> str:
            return repr((schema_fingerprint(schema), logical_types(schema)))

        known = {meaning(schema): schema_id for schema_id, schema in reversed(self.by_id.items())}
        ids = [known.get(meaning(schema)) for schema in versions]
        if set(ids) == {None}:
            raise InputError(
                f"{self.location}: no file is named for the id of the schema "
                f"{versions[-1]['name']}; copy the schema there as <id>.avsc"
            )
        return ids


class SchemaRegistry:
    """A registry's REST API. Its login is in the URL, where it may be references, or ~/.netrc."""

    def __init__(self, url: str) -> None:
        # URL parsers end the login at a "/", which many passwords hold.
        scheme, _, rest = url.partition("://")
        login, _, place = rest.rpartition("@")
        self.location, self._login = f"{scheme}://{place.rstrip('/')}", unquote(login)
        self._made_at = time.time()

    def find(self, schema_id: int) -> Schema | OtherSchema | None:
        """The schema, or None if the registry has none of that id.

        ``NoSchemaError`` is any other answer about this schema. A plain ``InputError`` is an
        outage, a wrong URL or a wrong password, and says nothing about the message.
        """
        answer = _remembered(self, schema_id, (time.time() - self._made_at) // _ANSWER_SECONDS)
        if isinstance(answer, NoSchemaError):
            raise NoSchemaError(str(answer))
        return answer

    def fetch(self, schema_id: int) -> Schema | OtherSchema | None:
        if schema_id >= 2**31:  # Its ids are Java ints. It would answer as to a wrong URL.
            return None
        entry = self._call("GET", f"/schemas/ids/{schema_id}", "schema")
        kind = str(entry.get("schemaType", "AVRO"))
        try:
            if kind != "AVRO":
                return OtherSchema(kind, json.loads(entry["schema"]) if kind == "JSON" else None)
            return with_logical_types(self._parse(entry, {}, set()))
        except InputError:
            raise
        except (*_SCHEMA_ERRORS, RecursionError) as error:
            raise NoSchemaError(
                f"it is not {kind.title()}: {files.describe_error(error)}"
            ) from None

    def ids_of(self, versions: Sequence[Schema], subject: str | None) -> list[int | None]:
        """Register the newest version that the subject takes. If it is there, nothing changes."""
        *older, schema = versions
        subject = subject or f"{schema['namespace']}.{schema['name']}"
        path = f"/subjects/{quote(subject, safe='')}/versions"
        try:
            entry = self._call("POST", path, "id", {"schema": json.dumps(schema)})
        except NoSchemaError as error:
            if not older:
                raise InputError(str(error)) from None
            return [*self.ids_of(older, subject), None]
        return [*[None] * len(older), int(entry["id"])]

    def _parse(self, entry: Any, named: dict[str, Any], fetched: set[str]) -> Schema:
        for reference in entry.get("references") or ():
            subject = quote(reference["subject"], safe="")
            # A soft-deleted version still serves the schemas that refer to it.
            path = f"/subjects/{subject}/versions/{reference['version']}?deleted=true"
            if path not in fetched and reference["name"] not in named:
                fetched.add(path)
                self._parse(self._call("GET", path, "schema"), named, fetched)
        schema = without_logical_types(json.loads(entry["schema"]))
        return fastavro.parse_schema(schema, named, expand=True)

    def _call(self, method: str, path: str, wanted: str, body: Any = None) -> dict[str, Any]:
        import requests

        user, _, password = resolved(self._login).encode(errors="surrogateescape").partition(b":")
        auth: Any = (user, password) if user else None
        for pause in (*_RETRY_PAUSES, None):
            try:
                answer = requests.request(
                    method, self.location + path, json=body, auth=auth, timeout=_TIMEOUT
                )
            except ValueError:  # What is left of it may be part of a password.
                raise InputError("the schema registry's URL is malformed") from None
            except requests.RequestException as error:
                trouble = type(error).__name__
            else:
                try:
                    entry = dict(answer.json())
                except (ValueError, TypeError):
                    entry = {}
                if answer.ok and wanted in entry:
                    return entry
                status, code = answer.status_code, entry.get("error_code")
                trouble = f"HTTP {status} {entry.get('message', answer.reason)}"
                # The registry's own codes have five digits. A bare 404 is from a wrong URL.
                if status in (403, 404, 409, 422) and isinstance(code, int) and code >= 10_000:
                    refusal = NoSchemaError(f"{self.location}{path}: {trouble}")
                    refusal.code = code
                    raise refusal
                if status < 500 and status not in (408, 429):
                    break
            if pause is not None:
                time.sleep(pause)
        raise InputError(f"{self.location}{path}: the schema registry failed: {trouble}")


@lru_cache(maxsize=1024)
def _remembered(registry: SchemaRegistry, schema_id: int, _period: float) -> Any:
    try:
        return registry.fetch(schema_id)
    except NoSchemaError as error:
        return None if error.code == _SCHEMA_NOT_FOUND else error


class PubSubSchemas:
    """The schemas that Pub/Sub holds for its topics, by ``projects/P/schemas/NAME@REVISION``."""

    def __init__(self) -> None:
        self._refused: set[str] = set()

    def find(self, name: str) -> Schema | None:
        """None if it is gone, not Avro or not ours to read. An outage raises."""
        if name in self._refused:
            return None
        from google.api_core import exceptions
        from google.cloud import pubsub_v1

        try:
            with pubsub_v1.SchemaServiceClient() as client:
                return json.loads(client.get_schema(name=name, timeout=6 * _TIMEOUT).definition)
        except (exceptions.BadRequest, exceptions.Forbidden, exceptions.NotFound, ValueError) as e:
            cause = files.describe_error(e)
            logging.getLogger("ocvc").warning("Reading %s by the schema given: %s", name, cause)
        self._refused.add(name)
        return None


def _read_schema(path: str) -> Schema:
    with files.open_binary(path) as file:
        text = file.read()
    try:
        schema = json.loads(text)
        fastavro.parse_schema(without_logical_types(schema))
    except _SCHEMA_ERRORS as error:
        raise InputError(f"{path}: is not an Avro schema: {files.describe_error(error)}") from None
    return schema
