"""The files under a result's ``state/``: saved graphs, then an index.

docs/reference/state.md has the layout.

A worker reads the indexes, and of the rest only the graphs that it is given.
"""

import os
import struct
import zlib
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any, BinaryIO

import pyarrow as pa
import pyarrow.compute as pc

from ocvc_transforms.engine.options import OPTION_NAMES, Options, settle
from ocvc_transforms.engine.state.saved import STATE, SavedGraph, first_vertex
from ocvc_transforms.errors import InputError, OptionError, StateError
from ocvc_transforms.formats.results.reader import read_manifest
from ocvc_transforms.formats.storage import files

_FOOTER = struct.Struct("<QI4s")  # The index's size and CRC-32, and the magic.
_MAGIC = b"ocvc"
_INDEX = pa.schema(
    [("graph_id", pa.large_string())]
    + [(name, pa.int64()) for name in ("start", "size", "crc", "held_events")]
)


class StateWriter:
    def __init__(self, file: BinaryIO) -> None:
        self._file, self._size = file, 0
        self._index: list[tuple[Any, ...]] = []

    def write(self, graphs: Iterable[SavedGraph]) -> None:
        for graph_id, payload, held in graphs:
            self._index.append((graph_id, self._size, len(payload), zlib.crc32(payload), held))
            self._file.write(payload)
            self._size += len(payload)

    def close(self) -> None:
        columns = list(zip(*self._index, strict=True)) or [()] * len(_INDEX)
        index = pa.record_batch(list(map(list, columns)), _INDEX).serialize().to_pybytes()
        self._file.write(index + _FOOTER.pack(len(index), zlib.crc32(index), _MAGIC))


@dataclass(frozen=True)
class SavedState:
    """The saved graphs of a result. It is small enough to travel with a DoFn.

    Its ``filters`` pick the graphs that this run is to carry over, where several runs share them.
    """

    folder: str
    parts: tuple[tuple[str, int], ...]  # Each file's path, and how many graphs it has.
    manifest: dict[str, Any] = field(compare=False, repr=False)
    starts_over: bool = False
    filters: tuple[Callable[[str], bool], ...] = ()

    @classmethod
    def open(cls, folder: "str | os.PathLike[str] | SavedState") -> "SavedState":
        """Raises ``StateError`` unless the manifest and every index are whole."""
        if isinstance(folder, SavedState):
            return folder
        if not isinstance(folder, str | os.PathLike):
            raise OptionError(
                f"resume takes a folder, not this {type(folder).__name__}; save(folder) writes one"
            )
        folder = os.fspath(folder)
        try:
            manifest = read_manifest(folder)
        except InputError as error:
            raise StateError(f"cannot resume: {error}") from None
        if STATE not in manifest:
            raise StateError(
                f"cannot resume: {folder} holds no saved state; write it with save_state=True "
                "(--save-state)"
            )
        if lacking := set(OPTION_NAMES) - manifest["options"].keys():
            raise StateError(f"the manifest of {folder} is damaged: it has no {min(lacking)}")
        if files.is_local(folder):
            folder = str(Path(folder).absolute())  # Workers may start in another folder.
        listed = manifest[STATE]["files"]
        parts = tuple((files.join(folder, one["path"]), one["records"]) for one in listed)
        _index_of.cache_clear()  # The files may have been harmed since they were last read.
        _index_of(parts)
        return cls(folder, parts, manifest)

    @property
    def options(self) -> dict[str, Any]:
        return dict(self.manifest["options"])

    @property
    def held_events(self) -> int:
        return int(pc.sum(_index_of(self.parts)["held_events"], min_count=0).as_py())

    def restricted(self, keeps: Callable[[str], bool]) -> "SavedState":
        return replace(self, filters=(*self.filters, keeps))

    def followed_by(self, are_tables: Iterable[bool]) -> "SavedState":
        """For a run of these inputs. The events of a table know nothing of an earlier run."""
        kinds = set(are_tables)
        if len(kinds) > 1:
            raise OptionError(
                "resume takes tables, whose rows it numbers, or events with their own sequences, "
                "but not both in one run; resume with one kind and then with the other"
            )
        return replace(self, starts_over=self.starts_over or True in kinds)

    def only_graph(self) -> str | None:
        """The id of its one graph, if it has exactly one."""
        ids = _index_of(self.parts)["graph_id"]
        return ids[0].as_py() if len(ids) == 1 else None

    def graph_ids(self, part: int | None = None) -> Iterator[str]:
        index = _index_of(self.parts) if part is None else _read_index(*self.parts[part])
        for start in range(0, len(index), 65_536):
            for graph_id in index["graph_id"][start : start + 65_536].to_pylist():
                if all(keeps(graph_id) for keeps in self.filters):
                    yield graph_id

    def has(self, graph_id: str) -> bool:
        return self._row_of(graph_id) is not None

    def find(self, graph_id: str) -> SavedGraph | None:
        row = self._row_of(graph_id)
        if row is None:
            return None
        _, start, size, crc, held, part = (c[row].as_py() for c in _index_of(self.parts).columns)
        path = self.parts[part][0]
        with _open(path) as file:
            file.seek(start)
            payload = file.read(size)
        if zlib.crc32(payload) != crc:
            raise StateError(f"{path} is damaged: a graph in it fails its checksum")
        return SavedGraph(graph_id, payload, held)

    def settle_sides(self, bipartite: bool | None) -> bool | None:
        """Whether rows are to be read as bipartite. That decides their ids, so it cannot change."""
        first = self.find(next(self.graph_ids(), ""))
        saved, ids = (first and first_vertex(first)) or (None, b"")
        if saved and ids and not ids.startswith((b"L:", b"R:")):
            raise StateError(
                f"the vertices in {self.folder} have sides, but their ids lack the L: and R: that "
                "rows get; resume it with events, or save it again from a table read as edges"
            )
        if None not in (saved, bipartite) and saved != bipartite:
            raise StateError(
                f"the state was saved with bipartite={saved}, and cannot go on with "
                f"bipartite={bipartite}; pass the same again, or start without the state"
            )
        return saved or bipartite

    def check_vertices(self) -> None:
        """For a run that is given no weights: raises unless the saved ones can be read again."""
        reading = self.manifest.get("reading") or {}
        path = reading.get("graph", {}).get("vertices")
        if path and not files.exists(path):
            raise StateError(f"{self.folder} took its weights from {path}, which is gone")
        if not path and reading.get("has_weights"):
            raise StateError(
                f"{self.folder} was saved with weights that were no file; give them again, or "
                "empty ones if new vertices are to weigh 1"
            )

    def check_order(self, order: str) -> None:
        if order != self.options["order"] and (held := self.held_events):
            raise StateError(
                f"{held:,} saved events wait for a missing sequence, so {self.folder} can go on "
                f"only with order='sequence', not {order!r}"
            )

    def check_graphs(self) -> None:
        """Read it all once. A stream would find damage only after it has published results."""
        for path, count in self.parts:
            index = _read_index(path, count).select(["size", "crc"]).to_pydict()
            with _open(path) as file:
                for size, crc in zip(index["size"], index["crc"], strict=True):
                    if zlib.crc32(file.read(size)) != crc:
                        raise StateError(f"{path} is damaged: a graph in it fails its checksum")

    def describe(self) -> dict[str, Any]:
        """For the manifest of the run that resumes it."""
        run = self.manifest.get("run")
        return {"path": self.folder, "run": run, "starts_over": self.starts_over}

    def _row_of(self, graph_id: str) -> int | None:
        ids = _index_of(self.parts)["graph_id"]
        row = bisect_left(ids, graph_id, key=pa.StringScalar.as_py)
        return row if row < len(ids) and ids[row].as_py() == graph_id else None


def settle_run(
    given: Mapping[str, Any], resume: str | os.PathLike[str] | SavedState | None
) -> tuple[Options, SavedState | None]:
    """A run's options, and the state that it starts from."""
    if resume is None:
        return settle(given), None
    start = SavedState.open(resume)
    options = settle(given, start.options)
    start.check_order(options.order)
    return options, start


@lru_cache(maxsize=4)
def _index_of(parts: tuple[tuple[str, int], ...]) -> pa.RecordBatch:
    """Every part's index as one, sorted by graph id. A dict would take five times the memory."""
    indexes = [_read_index(*part) for part in parts]
    numbered = [
        index.append_column("part", pa.repeat(number, len(index)))
        for number, index in enumerate(indexes)
    ]
    return pa.concat_batches(numbered).sort_by("graph_id")


def _read_index(path: str, count: int) -> pa.RecordBatch:
    with _open(path) as file:
        end = file.seek(0, os.SEEK_END) - _FOOTER.size
        file.seek(max(end, 0))
        size, crc, magic = _FOOTER.unpack(file.read(_FOOTER.size).ljust(_FOOTER.size))
        if magic != _MAGIC or size > end:
            raise StateError(f"{path} is damaged: it is cut short, or is not ocvc's")
        file.seek(end - size)
        data = file.read(size)
    if zlib.crc32(data) != crc:
        raise StateError(f"{path} is damaged: its index fails its checksum")
    index = pa.ipc.read_record_batch(data, _INDEX)
    if len(index) != count or pc.sum(index["size"], min_count=0).as_py() != end - size:
        raise StateError(f"{path} is damaged: it does not hold the {count:,} graphs written")
    return index


def _open(path: str) -> BinaryIO:
    try:
        return files.open_binary(path)
    except InputError as error:
        raise StateError(f"saved state is missing: {error}") from None
