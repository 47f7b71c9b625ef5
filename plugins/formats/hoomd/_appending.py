"""Adding frames to a GSD file, so that a write that fails at any byte, or a kill, leaves the earlier ones whole.

The gsd library goes on when it cannot enlarge the index, and then writes entries over the names and the first frames.
Here nothing that a reader follows is changed until all that it will lead to is on disk. Then one write of a few bytes
adds the frame: to the header, or to the `at` of the frame's first entry, whose zero has ended the index so far.
"""

import os
from contextlib import suppress
from io import FileIO
from pathlib import Path

import numpy as np

from ..._native.arrays import Array
from ._index import ENTRY, FIRST_INDEX_ENTRIES, HEADER, MAGIC, NAME_BLOCK_BYTES, TYPES, Index

_SCHEMA = (4, 1)
"""Minor and major. Version 2 only adds float64 positions, and gsd 4 and HOOMD 7 refuse it."""
_FILE_LAYER = (0, 2)
_FIRST_NAME_BLOCKS = 16
_AT = 16
"""The place of `at` within an entry, in bytes."""


class Appender:
    """A file that is open for more frames. It is created if it is missing or empty. After an error, open it anew."""

    def __init__(self, path: Path, file: FileIO, durable: bool) -> None:
        """If `durable`, each frame is on disk when `add` returns."""
        self._file = file
        self._durable = durable
        self._undo: list[tuple[int, bytes]] = []
        self._size = file.seek(0, os.SEEK_END)
        is_new = not self._size
        if is_new:
            self._create()
        index = Index(path)
        self._header = np.frombuffer(bytearray(index.header.tobytes()), HEADER).reshape(())
        self._names = index.names if index.frames else []
        self._index = bytearray(index.entries.tobytes())
        self._cut = index.cut and not is_new
        self._path = path
        self.frames = index.frames
        self.first = index.chunks(0)
        """The chunks of frame 0."""

    def _create(self) -> None:
        header = np.zeros((), HEADER)
        header["magic"] = MAGIC
        header["index_at"] = HEADER.itemsize
        header["index_entries"] = FIRST_INDEX_ENTRIES
        header["names_at"] = names_at = HEADER.itemsize + FIRST_INDEX_ENTRIES * ENTRY.itemsize
        header["name_blocks"] = _FIRST_NAME_BLOCKS
        header["schema_version"] = _SCHEMA
        header["gsd_version"] = _FILE_LAYER
        header["application"] = b"ecmc-harness"
        header["schema"] = b"hoomd"
        try:
            self._extend(header.tobytes().ljust(names_at + _FIRST_NAME_BLOCKS * NAME_BLOCK_BYTES, b"\0"))
        except OSError:
            self._roll_back(0)
            raise

    def add(self, chunks: dict[str, Array]) -> None:
        """One frame, from arrays of one or two axes. If this fails, the file is put back as it was."""
        size = self._size
        self._undo = []
        try:
            self._add_names([name for name in chunks if name not in self._names])
            entries = np.array([self._entry(name, values) for name, values in chunks.items()], ENTRY)
            self._add_entries(np.sort(entries, order="name"))  # as the library's binary search needs them
        except BaseException:
            self._roll_back(size)
            raise
        self.frames += 1
        if self.frames == 1:
            self.first = Index(self._path).chunks(0)

    def _entry(self, name: str, values: Array) -> tuple[int, ...]:
        """Write a chunk, and describe it."""
        values = np.ascontiguousarray(values, values.dtype.newbyteorder("<"))
        code = [np.dtype(one) for one in TYPES].index(values.dtype, 1)
        at = self._extend(values.data.cast("B"))
        return self.frames, len(values), at, values.size // len(values), self._names.index(name), code, 0

    def _add_names(self, new: list[str]) -> None:
        if not new:
            return
        self._names += new
        width = NAME_BLOCK_BYTES if self._header["gsd_version"][1] < 2 else 0  # the first file layer pads each name
        text = b"".join(f"{name}\0".encode().ljust(width, b"\0") for name in self._names)
        room = NAME_BLOCK_BYTES * int(self._header["name_blocks"])
        if len(text) < room and (self.frames or not self._cut):
            self._overwrite(int(self._header["names_at"]), text.ljust(room, b"\0"))
            return
        self._header["name_blocks"] = blocks = len(text) // NAME_BLOCK_BYTES + 1
        self._header["names_at"] = self._extend(text.ljust(blocks * NAME_BLOCK_BYTES, b"\0"))
        self._publish(0, self._header.tobytes())

    def _add_entries(self, entries: Array) -> None:
        at = int(self._header["index_at"]) + len(self._index)
        self._index += entries.tobytes()
        used = len(self._index) // ENTRY.itemsize
        if self._cut or used > self._header["index_entries"]:  # a cut file may have entries that lead nowhere
            self._header["index_entries"] = capacity = 2 * max(used, self.frames, FIRST_INDEX_ENTRIES)
            self._header["index_at"] = self._extend(self._index.ljust(capacity * ENTRY.itemsize, b"\0"))
            self._publish(0, self._header.tobytes())
            self._cut = False
            return
        hidden = entries.copy()
        hidden["at"] = 0
        self._overwrite(at, hidden.tobytes())  # half an entry with its `at` would make the library refuse the file
        self._overwrite(at + ENTRY.itemsize, entries[1:].tobytes())
        self._publish(at + _AT, entries["at"][:1].tobytes())

    def _publish(self, at: int, data: bytes) -> None:
        """Let readers see what has been written."""
        self._sync()
        self._overwrite(at, data)
        self._sync()

    def _sync(self) -> None:
        if self._durable:
            os.fsync(self._file.fileno())

    def _extend(self, data: bytes | bytearray | memoryview) -> int:
        """Write at the end of the file, and return where that was."""
        at = self._size
        self._write(at, data)
        self._size += len(data)
        return at

    def _overwrite(self, at: int, data: bytes) -> None:
        self._file.seek(at)
        self._undo.append((at, self._file.read(len(data))))
        self._write(at, data)

    def _write(self, at: int, data: bytes | bytearray | memoryview) -> None:
        self._file.seek(at)
        rest = memoryview(data)
        while rest:
            rest = rest[self._file.write(rest) :]

    def _roll_back(self, size: int) -> None:
        """As far as the disk allows. The file is shortened last, when nothing leads to its end any more."""
        with suppress(OSError):
            for at, data in reversed(self._undo):
                self._write(at, data)
            self._file.truncate(size)
