"""Files on the local disk or on any of Beam's file systems, such as ``gs://`` and ``s3://``.

Local paths never import Beam, which takes a second to load.
"""

import errno
import glob
import io
import os
import re
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import BinaryIO, cast

from ocvc_transforms.errors import InputError, OutputError

_URL = re.compile(r"[A-Za-z][A-Za-z0-9+.-]+://")


def is_local(path: str) -> bool:
    return _URL.match(path) is None


def join(folder: str, *names: str) -> str:
    if is_local(folder):
        return str(Path(folder, *names))
    return "/".join([folder.rstrip("/"), *names])


def base_name(path: str) -> str:
    return Path(path).name if is_local(path) else path.rstrip("/").rpartition("/")[2]


def open_binary(path: str | os.PathLike[str]) -> BinaryIO:
    """Open a file for buffered, seekable reading of its bytes as stored."""
    path = os.fspath(path)
    try:
        if is_local(path):
            return Path(path).open("rb")
        stream = _remote().file_system(path).open(path, compression_type="uncompressed")
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {describe_error(error)}") from None
    return cast(BinaryIO, io.BufferedReader(stream) if isinstance(stream, io.RawIOBase) else stream)


def create_binary(path: str, shown_as: str | None = None) -> BinaryIO:
    """Create or replace a file, and the folders above it. An error names ``shown_as``."""
    try:
        if is_local(path):
            Path(path).parent.mkdir(parents=True, exist_ok=True)
            return Path(path).open("wb")
        system = _remote().file_system(path)
        return cast(BinaryIO, system.create(path, compression_type="uncompressed"))
    except (OSError, ValueError) as error:
        raise OutputError(
            f"{shown_as or path}: cannot be written: {describe_error(error)}"
        ) from None


@contextmanager
def create_whole(path: str) -> Iterator[BinaryIO]:
    """Create or replace a file that takes its name only once it is complete."""
    if is_local(path) and Path(path).exists() and not Path(path).is_file():
        raise OutputError(f"{path} is a folder or a device, where a file was to be written")
    folder = str(Path(path).parent) if is_local(path) else path.rpartition("/")[0]
    temporary = join(folder, f".writing-{uuid.uuid4().hex}")
    file = create_binary(temporary, shown_as=path)
    try:
        with writing(path), file:
            yield file
        rename([temporary], [path])
    except BaseException:
        delete([temporary])
        raise


@contextmanager
def writing(path: str) -> Iterator[None]:
    """A full disk's error names no file."""
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        raise OutputError(f"{path}: cannot be written: {describe_error(error)}") from None


def check_folder(folder: str) -> None:
    """Raise OutputError unless a local folder can be made and written to."""
    nearest = next(p for p in (Path(folder), *Path(folder).absolute().parents) if p.exists())
    if not nearest.is_dir():
        raise OutputError(f"{nearest} is a file, where a folder is needed")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise OutputError(f"{nearest}: cannot be written: Permission denied")


def exists(path: str) -> bool:
    try:
        return Path(path).exists() if is_local(path) else bool(_remote().exists(path))
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be reached: {describe_error(error)}") from None


def match(pattern: str) -> dict[str, int]:
    """The size of each file that a path or glob names, in order. A folder's size is -1."""
    with _listing(pattern):
        if not is_local(pattern):
            return dict(_remote().match(pattern))
        # A name such as "edges[1].txt" means itself where that file exists.
        names = [pattern] if Path(pattern).exists() else glob.glob(pattern, recursive=True)  # noqa: PTH207
        paths = {name: Path(name) for name in sorted(names)}
        return {name: -1 if path.is_dir() else path.stat().st_size for name, path in paths.items()}


def files_under(folder: str) -> dict[str, int]:
    """The size of each file at any depth below a folder, by its relative path with slashes."""
    with _listing(folder):
        if not is_local(folder):
            return dict(_remote().files_under(folder))
        root = Path(folder)
        return {path.relative_to(root).as_posix(): path.stat().st_size for path in _walk(root, ())}


def _walk(folder: Path, above: tuple[Path, ...]) -> Iterator[Path]:
    """``rglob`` would pass over a linked folder, and one that it may not read."""
    if folder.is_dir() and (real := folder.resolve()) not in above:
        for path in sorted(folder.iterdir()):
            yield from [path] if path.is_file() else _walk(path, (*above, real))


@contextmanager
def _listing(path: str) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError) as error:
        where = getattr(error, "filename", None) or path
        how = "read" if is_local(path) else "listed"
        raise InputError(f"{where}: cannot be {how}: {describe_error(error)}") from None


def rename(sources: list[str], targets: list[str]) -> None:
    """Move files within one file system, replacing the targets."""
    if sources and not is_local(sources[0]):
        _remote().rename(sources, targets)
        return
    for source, target in zip(sources, targets, strict=True):
        Path(target).parent.mkdir(parents=True, exist_ok=True)
        Path(source).replace(target)


def delete(paths: list[str]) -> None:
    """Remove those of these files that exist."""
    if paths and not is_local(paths[0]):
        _remote().delete(paths)
        return
    for path in paths:
        Path(path).unlink(missing_ok=True)


def delete_folder(folder: str) -> None:
    if is_local(folder):
        shutil.rmtree(folder, ignore_errors=True)
    else:
        delete([*(join(folder, name) for name in files_under(folder)), folder])


def describe_error(error: BaseException) -> str:
    """An error's cause on one line."""
    text = getattr(error, "strerror", None) or str(error) or type(error).__name__
    return " ".join(text.split())[:300]


def _remote() -> ModuleType:
    from ocvc_transforms.formats.storage import remote

    return remote
