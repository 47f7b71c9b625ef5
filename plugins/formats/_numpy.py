"""NumPy's files: arrays of positions, and the checkpoints of sampling runs."""

import json
import zipfile
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from harness import Configuration, InputError, Snapshot, System

from .._native.arrays import Array
from ._checks import Reader, frame_index, points_of, sized, snapshot_of

_CHECKPOINT_FORMATS = (1, 2, 3)
_TO_DIAMETER = {"diameter": 1.0, "radius": 2.0}


class Npy(Reader):
    """A NumPy array of positions, or of records with x, y and radius, for one frame or many. It states no box."""

    name = "npy"
    suffixes = (".npy",)

    def read(self, path: Path, frame: int) -> Snapshot:
        array = _mapped(path)
        frames = array if array.ndim == (2 if array.dtype.names else 3) else array[None]
        points = frames[frame_index(frame, len(frames))]
        notes: list[str] = []
        diameters = None
        if array.dtype.names:
            points, diameters = _from_records(points, notes)
        positions = points_of(points, self.given)
        if positions.shape != points.shape and points[0, 2] != 0:
            notes.append(f"the third column, which is {points[0, 2]:g} throughout, is taken as z")
        if array.offset + array.nbytes != path.stat().st_size:
            notes.append("the file goes on after its array, and the rest is not read; save frames as (frames, N, 2)")
        return sized(Snapshot(positions, frames=len(frames), notes=tuple(notes)), diameters)

    def write(self, path: Path, configuration: Configuration) -> None:
        with path.open("wb") as file:
            np.save(file, _array(configuration))

    def write_all(self, path: Path, configurations: Iterable[Configuration]) -> None:
        with path.open("wb") as file:
            for number, array in enumerate(map(_array, configurations)):
                if not number:
                    first = array
                    _write_header(file, 0, first)
                if (array.shape, array.dtype) != (first.shape, first.dtype):
                    raise InputError(f"frame {number} has another number or kind of disks, which one array cannot hold")
                file.write(array.tobytes())
            file.seek(0)
            _write_header(file, number + 1, first)


def _from_records(records: Array, notes: list[str]) -> tuple[Array, Array | None]:
    """The positions and the diameters."""
    names = {name.lower(): name for name in records.dtype.names or ()}
    if not {"x", "y"} <= names.keys() or records.ndim != 1:
        raise InputError(f"an array of records needs one for each disk, with the fields x and y, not {list(names)}")
    points = np.column_stack([records[names.pop(axis)] for axis in "xyz" if axis in names])
    size = next((name for name in _TO_DIAMETER if name in names), None)
    diameters = None if size is None else _TO_DIAMETER[size] * records[names.pop(size)].astype(np.float64)
    if names:
        notes.append(f"these fields are not used: {', '.join(names.values()):.200}")
    return points, diameters


def _array(configuration: Configuration) -> Array:
    """Unequal sizes need records, since a third column is z."""
    positions = configuration.positions
    if configuration.system.equal:
        return positions
    names = [*"xyz"[: positions.shape[1]], "radius"]
    table = np.column_stack((positions, configuration.diameters / 2))
    return np.ascontiguousarray(table).view([(name, np.float64) for name in names]).ravel()


def _write_header(file: BinaryIO, frames: int, frame: Array) -> None:
    """NumPy pads a header so that its length does not change as the first axis grows."""
    description = np.lib.format.dtype_to_descr(frame.dtype)
    header = {"descr": description, "fortran_order": False, "shape": (frames, *frame.shape)}
    np.lib.format.write_array_header_1_0(file, header)


def _mapped(path: Path) -> "np.memmap[Any, Any]":
    with path.open("rb") as file:
        if file.read(len(np.lib.format.MAGIC_PREFIX)) != np.lib.format.MAGIC_PREFIX:
            raise InputError("this is not a NumPy .npy file")
    try:
        return np.lib.format.open_memmap(path, mode="r")
    except (ValueError, EOFError) as error:
        raise InputError(f"the array is cut off, damaged or not one of numbers ({error})") from None


class Checkpoint(Reader):
    """The disks in a sampling run's `checkpoint.npz`, to read."""

    name = "checkpoint"
    suffixes = (".npz",)

    def read(self, path: Path, frame: int) -> Snapshot:
        _check_archive(path)
        with np.load(path, allow_pickle=False) as stored:
            if not {"positions", "box", "state"} <= set(stored):
                raise InputError("this is not a checkpoint; save other positions with numpy.save, as .npy")
            leg = _leg(str(stored["state"]))
            arrays = {name: stored[name] for name in ("positions", "box", "radii", "images") if name in stored}
        if any(array.dtype.kind != "i" for array in arrays.values()):
            raise InputError("the checkpoint is damaged: its positions and its box are not in whole ticks")
        return replace(snapshot_of(Configuration(System(**arrays))), step=leg)


def _check_archive(path: Path) -> None:
    """Compare each member with its checksum. NumPy does not, where a damaged header makes it read too little."""
    with path.open("rb") as file:
        if file.read(2) != b"PK":
            raise InputError("this is not a NumPy .npz file")
        try:
            damaged = zipfile.ZipFile(file).testzip()
        except Exception as error:  # zipfile has many ways to fail on damaged bytes
            raise InputError(f"the checkpoint is damaged or cut off ({error})") from None
    if damaged:
        raise InputError(f"the checkpoint is damaged: {damaged} does not match its checksum")


def _leg(state: str) -> int | None:
    """From the state of a checkpoint, whose format must be known."""
    try:
        fields = json.loads(state)
        version = fields["format"]
    except (ValueError, KeyError, TypeError):
        raise InputError("the checkpoint is damaged: its state names no format") from None
    if version not in _CHECKPOINT_FORMATS:
        raise InputError(f"checkpoint format {version!r:.20} is newer than this version reads; upgrade")
    return int(fields["leg"]) if "leg" in fields else None
