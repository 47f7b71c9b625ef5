"""HistoricDisks' HDF5: a dataset `config-N` for each frame, and the box and the radius under `parameters/`."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from harness import Configuration, InputError, Snapshot

from .._native.arrays import Array
from ._checks import Given, Reader, frame_index, points_of, sized, within


class HistoricDisks(Reader):
    """The HDF5 output of HistoricDisks, to read. It needs the extra `hdf5`."""

    name = "historic-disks"
    suffixes = (".h5", ".hdf5")

    def read(self, path: Path, frame: int) -> Snapshot:
        with _open(path) as file:
            names = _frame_names(file)
            return _snapshot(file, names, frame_index(frame, len(names)), self.given)

    def read_all(self, path: Path) -> Iterator[Snapshot]:
        with _open(path) as file:
            names = _frame_names(file)
            for number in range(len(names)):
                yield _snapshot(file, names, number, self.given)

    def write_all(self, path: Path, configurations: Iterable[Configuration]) -> None:
        raise InputError(f"{self.name} files cannot be written")


def _open(path: Path) -> Any:
    try:
        import h5py
    except ImportError:
        raise InputError("HDF5 needs h5py: install this package with its extra 'hdf5'") from None
    if not h5py.is_hdf5(path):
        raise InputError("this is not an HDF5 file")
    try:
        return h5py.File(path, "r", locking=False)
    except OSError as error:
        raise InputError(f"the HDF5 file is damaged or cut off ({error})") from None


def _frame_names(file: Any) -> list[str]:
    numbered = sorted((int(match[1]), name) for name in file if (match := re.fullmatch(r"config-(\d+)", name)))
    if numbered:
        return [name for _, name in numbered]
    if "config-init" in file:
        return ["config-init"]
    if "h5md" in file:
        raise InputError("this is an H5MD file, which is not read; export it as extended XYZ or GSD")
    raise InputError("no dataset config-0, config-1, …: this is not a HistoricDisks file")


def _parameter(file: Any, name: str) -> Array | None:
    key = f"parameters/{name}"
    return np.ravel(file[key]) if key in file else None


def _snapshot(file: Any, names: list[str], number: int, given: Given) -> Snapshot:
    with within(names[number]):
        positions = points_of(file[names[number]], given)
        count = _parameter(file, "N")
        if count is not None and count[0] != len(positions):
            raise InputError(f"wrong count: parameters/N is {count[0]}, but there are {len(positions)} positions")
    sides = _parameter(file, "L")
    box = None if sides is None else tuple(map(float, sides))
    radii = _parameter(file, "sigma")
    step = names[number].removeprefix("config-")
    snapshot = Snapshot(positions, box, frames=len(names), step=int(step) if step.isdecimal() else None)
    return sized(snapshot, None if radii is None else 2.0 * radii)
