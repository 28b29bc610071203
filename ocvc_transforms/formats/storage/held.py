"""An input that several readers need, and that is read only once."""

import io
import os
import re
from pathlib import Path
from typing import IO

from ocvc_transforms.errors import InputError
from ocvc_transforms.formats.storage.files import is_local, open_binary


class HeldFile(str):
    """A path whose file is read once and then kept.

    A pipe cannot be read again, so it is read at once and its bytes go wherever the path is
    pickled. Any other file is read on first use in each process, which keeps a pipeline small.
    """

    piped: bytes | None = None
    _stored: bytes | None = None

    @classmethod
    def of(cls, path: str | os.PathLike[str], flag: str) -> "HeldFile":
        held = cls(os.fspath(path))
        # A result's manifest may name a pipe of the run that wrote it.
        is_descriptor = re.match(r"/dev/(stdin$|fd/)|/proc/self/fd/", held)
        if is_local(held) and not Path(held).is_file():
            if Path(held).is_fifo() or Path(held).is_socket():
                with open_binary(held) as file:
                    held.piped = file.read()
            if is_descriptor and not held.piped:
                raise InputError(
                    f"{held} is a pipe with nothing in it, or was one in an earlier command: "
                    f"give the table again with {flag}"
                )
        elif is_descriptor:  # A redirected file, which another process cannot open by this name.
            held.piped = Path(held).read_bytes()
        return held

    def open(self) -> IO[bytes]:
        if self.piped is None and self._stored is None:
            with open_binary(self) as file:
                self._stored = file.read()
        return io.BytesIO(self.piped or self._stored or b"")

    def __getstate__(self) -> dict[str, bytes | None]:
        return {"piped": self.piped}
