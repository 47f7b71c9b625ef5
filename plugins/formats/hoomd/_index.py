"""The file layer of GSD, as its specification lays it out.

The gsd library refuses a whole file if its end is missing, and checks only a few entries of the index. This finds the
frames that are whole, and checks every entry.

    | header | index | names | chunks … | a larger index | chunks … |

A chunk is one named array of one frame. The index has an entry for each, in the order of the frames.
"""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from harness import InputError

from ..._native.arrays import Array

MAGIC = 0x65DF65DF65DF65DF
HEADER = np.dtype(
    [
        ("magic", "<u8"),
        ("index_at", "<u8"),
        ("index_entries", "<u8"),
        ("names_at", "<u8"),
        ("name_blocks", "<u8"),
        ("schema_version", "<u2", 2),  # minor, major
        ("gsd_version", "<u2", 2),
        ("application", "S64"),
        ("schema", "S64"),
        ("reserved", "V80"),
    ]
)
ENTRY = np.dtype(
    [
        ("frame", "<u8"),
        ("rows", "<u8"),
        ("at", "<u8"),
        ("columns", "<u4"),
        ("name", "<u2"),
        ("type", "u1"),
        ("flags", "u1"),
    ]
)
TYPES = ("u1", "u1", "<u2", "<u4", "<u8", "i1", "<i2", "<i4", "<i8", "<f4", "<f8", "u1")
"""By their code, which starts at 1."""
_TYPE_BYTES = np.array([np.dtype(code).itemsize for code in TYPES])
NAME_BLOCK_BYTES = 64
FIRST_INDEX_ENTRIES = 128
"""The index follows the header until it outgrows this. It is then copied to the end of the file."""
_NEWEST_FILE_LAYER = 2
_SCHEMA_VERSIONS = (1, 2)
"""Major versions. The second allows float64 wherever the first has float32."""


@dataclass(frozen=True)
class Chunk:
    """Where one array is in a file."""

    path: Path
    at: int
    rows: int
    columns: int
    dtype: str

    def load(self) -> Array:
        values: Array = np.fromfile(self.path, self.dtype, self.rows * self.columns, offset=self.at)
        return values if self.columns == 1 else values.reshape(self.rows, self.columns)


class Index:
    """The chunks of a GSD file.

    `frames` counts the whole frames, `entries` are those of their chunks, and `cut` says whether the end is amiss.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._size = path.stat().st_size
        self.header = header = self._header()
        index_at = int(header["index_at"])
        capacity = int(header["index_entries"])
        self.entries, complete = self._read_entries(index_at, capacity)
        if not len(self.entries):
            self.entries, _ = self._read_entries(HEADER.itemsize, FIRST_INDEX_ENTRIES)
            complete = False
        self._frame_of = np.ascontiguousarray(self.entries["frame"])
        self._check_entries(capacity)

        # In floats, since the product of damaged numbers can overflow an integer.
        values = self.entries["rows"].astype(float) * self.entries["columns"]
        ends = self.entries["at"] + values * _TYPE_BYTES[self.entries["type"]]
        self.frames = self._whole_frames(ends, complete)

        names_at = int(header["names_at"])
        names_end = names_at + NAME_BLOCK_BYTES * int(header["name_blocks"])
        end = max(ends.max(initial=0), index_at + capacity * ENTRY.itemsize, names_end)
        self.cut = bool(self._size != end) or not complete
        names = self._bytes(names_at, names_end).split(b"\0")
        self.names = [name.decode(errors="replace") for name in names if name]
        self.entries = self.entries[: np.searchsorted(self._frame_of, np.uint64(self.frames))]

    def chunks(self, frame: int) -> dict[str, Chunk]:
        """The chunks that this frame itself stores, by name."""
        first, end = np.searchsorted(self._frame_of, np.array([frame, frame + 1], np.uint64))
        found = {}
        for _, rows, at, columns, name, code, _ in self.entries[first:end].tolist():
            if name >= len(self.names):
                raise InputError("the file is damaged or cut off: its list of names is incomplete")
            found[self.names[name]] = Chunk(self._path, at, rows, columns, TYPES[code])
        return found

    @cached_property
    def changing(self) -> set[str]:
        """The names of the chunks that any frame after the first stores."""
        numbers = np.flatnonzero(np.bincount(self.entries["name"][self.entries["frame"] > 0]))
        return {self.names[number] for number in numbers if number < len(self.names)}

    def _bytes(self, start: int, end: int) -> bytes:
        """As much of this range as the file has."""
        start = min(start, self._size)
        with self._path.open("rb") as file:
            file.seek(start)
            return file.read(max(0, min(end, self._size) - start))

    def _header(self) -> Array:
        raw = self._bytes(0, HEADER.itemsize)
        if not raw:
            raise InputError("the file is empty")
        header: Array = np.frombuffer(raw.ljust(HEADER.itemsize, b"\0"), HEADER)[0]
        if header["magic"] != MAGIC:
            raise InputError("this is not a GSD file")
        if len(raw) < HEADER.itemsize:
            raise InputError("the file is cut off, and holds no whole frame")
        minor, major = header["gsd_version"]
        if major > _NEWEST_FILE_LAYER:
            raise InputError(f"GSD version {major}.{minor} is newer than this version reads; upgrade")
        schema = bytes(header["schema"]).partition(b"\0")[0].decode(errors="replace")
        if schema != "hoomd":
            raise InputError(f"this GSD file has the schema {schema!r}; only 'hoomd' is read")
        minor, major = header["schema_version"]
        if major not in _SCHEMA_VERSIONS:
            raise InputError(f"HOOMD schema version {major}.{minor} is unknown; this version reads 1.x and 2.x")
        return header

    def _read_entries(self, at: int, capacity: int) -> tuple[Array, bool]:
        """The entries in use that are in the file, and whether that is all of them."""
        raw = self._bytes(at, at + capacity * ENTRY.itemsize)
        entries = np.frombuffer(raw, ENTRY, len(raw) // ENTRY.itemsize)
        unused = np.flatnonzero(entries["at"] == 0)
        if len(unused):
            return entries[: unused[0]], True
        return entries, len(entries) == capacity

    def _check_entries(self, capacity: int) -> None:
        wrong = (self.entries["type"] == 0) | (self.entries["type"] >= len(TYPES)) | (self._frame_of >= capacity)
        wrong[1:] |= self._frame_of[1:] < self._frame_of[:-1]
        if wrong.any():
            raise InputError(f"the file is damaged at entry {np.argmax(wrong)} of its index")

    def _whole_frames(self, ends: Array, index_complete: bool) -> int:
        if not len(ends):
            return 0
        past_the_end = self._frame_of[ends > self._size]
        if len(past_the_end):
            return int(past_the_end[0])
        last = int(self._frame_of[-1])
        return last + 1 if index_complete else last
