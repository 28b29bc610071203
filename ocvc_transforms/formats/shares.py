"""One run as several processes: each takes a share of the graphs, and all make one result."""

import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import pyarrow as pa

from ocvc_transforms.engine.events.batching import graph_ids
from ocvc_transforms.formats.inputs import InputFile, ReadOptions, Split, read_split
from ocvc_transforms.formats.results.folder import ResultFolder, WrittenPart
from ocvc_transforms.formats.storage import files
from ocvc_transforms.formats.storage.text import Notify


@dataclass(frozen=True)
class Share:
    """Every graph id belongs to exactly one of ``count`` shares. The default has them all."""

    index: int = 0
    count: int = 1
    dealt: Mapping[str, int] = field(default_factory=dict)  # Other ids go by their hash.

    def has(self, graph_id: str) -> bool:
        if graph_id in self.dealt:
            return self.dealt[graph_id] == self.index
        digest = hashlib.blake2b(graph_id.encode(), digest_size=4).digest()
        return int.from_bytes(digest) % self.count == self.index

    def deal(self, found: list[InputFile], options: ReadOptions) -> tuple["Share", list[InputFile]]:
        """This share once the graph files are dealt out by size, and the files it must read."""
        graph_files = [file for file in found if not file.holds_events]
        # Under --graph-column a file holds many graphs, which go by their hash as events do.
        if self.count == 1 or not graph_files or options.graph.graph_column:
            return self, found
        from ocvc_transforms.formats.tables.options import graph_id_for

        ids = {file.path: graph_id_for(file.path, options.graph) for file in graph_files}
        dealt, loads = {}, [0] * self.count
        for file in sorted(graph_files, key=lambda file: (-file.size, file.path)):
            dealt[ids[file.path]] = index = loads.index(min(loads))
            loads[index] += file.size
        needed = [one for one in found if one.holds_events or dealt[ids[one.path]] == self.index]
        return replace(self, dealt=dealt), needed

    def read(self, split: Split, options: ReadOptions, notify: Notify) -> Iterator[pa.Table]:
        """All of a split's rows. Every share reads a table of many graphs, but one tells of it."""
        is_told = self.index == 0 or not options.graph.graph_column
        return read_split(split, options, notify if is_told else None)

    def rows_of(self, events: pa.Table) -> pa.Table:
        if self.count == 1:
            return events
        graphs = graph_ids(events)
        is_ours = pa.array(map(self.has, graphs.dictionary.to_pylist()), pa.bool_())
        return events.filter(is_ours.take(graphs.indices))


@dataclass(frozen=True)
class FolderShare(ResultFolder):
    """Its commit only lists its parts, so nothing looks complete before ``commit_shares``."""

    index: int = 0

    @classmethod
    def of(cls, folder: ResultFolder, share: Share) -> "FolderShare":
        return cls(**asdict(folder), index=share.index)

    def commit(self, parts: Iterable[WrittenPart], description: dict[str, Any]) -> None:
        with files.create_binary(_list_path(self, self.index)) as file:
            file.write(json.dumps([list(parts), description]).encode())


def commit_shares(folder: ResultFolder, count: int) -> None:
    parts: list[WrittenPart] = []
    for index in range(count):
        with files.open_binary(_list_path(folder, index)) as file:
            listed, description = json.load(file)
        parts += map(WrittenPart._make, listed)
    folder.commit(parts, description)


def _list_path(folder: ResultFolder, index: int) -> str:
    return folder.temporary(f"share-{index}.json")
