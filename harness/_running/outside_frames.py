"""Reading what an outside program wrote. N and the box are known, so plain rows of numbers are enough."""

import itertools
import warnings
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np

from .._loading.registry import Registry
from .._model.configuration import Snapshot
from .._model.system import Floats, Ints, System, radii_in_ticks
from .._support.errors import InputError, PluginError
from .._systems.files import load_frames
from .._systems.geometry import Geometry, configuration_of

MOST_FRAMES = 5000
"""Of a file in another format, which is slow to read. Later ones are ignored."""
FEW_DISKS = 32
"""Up to so many, it is quicker to look at all pairs than to search for the close ones."""
SAME_SIZE = 1e-3
"""In mean diameters. Sizes that agree so well with those of the start are taken for them."""
SIGNATURES = {b"\x93NUMPY": ".npy", bytes.fromhex("df65df65df65df65"): ".gsd"}

_registry = cache(Registry)


class PlainFrames:
    """(F, N, columns) rows: a position in mean diameters, and perhaps a size. They become systems when asked for."""

    def __init__(self, rows: Floats, start: System) -> None:
        self._rows = rows
        self._start = start
        self._pairs = np.column_stack(np.triu_indices(start.disks, 1)) if start.disks <= FEW_DISKS else None

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, frame: int) -> System:
        """Overlaps within the file's rounding are repaired. Deeper ones stay, for the checks to report."""
        start = self._start
        positions = self._rows[frame, :, : start.dimensions]
        radii = _radii(self._rows[frame, :, -1], start) if self._rows.shape[2] > start.dimensions else None
        system = start.with_positions(np.rint(positions.astype(float) * start.unit).astype(np.int64), radii=radii)
        if not len(system.overlaps(self._pairs)):
            return system
        try:
            return _repaired(system, positions)
        except InputError:
            return system


Frames = PlainFrames | Sequence[System]


def read_frames(folder: Path, start: System) -> Frames:
    """The frames in the file `frames.*`, in whatever format. Raises `PluginError` with what the program did wrong."""
    path = _written(folder)
    rows = _plain(path, start)
    if rows is None:
        return _in_any_format(path, start)
    if len(wrong := np.flatnonzero(~(np.abs(rows) < 2**30).all(axis=(1, 2)))):
        raise PluginError(f"wrote a position that is NaN or far outside the box in frame {wrong[0]}")
    if len(wrong := np.flatnonzero((rows[..., start.dimensions :] <= 0).any(axis=(1, 2)))):
        raise PluginError(f"wrote a size that is not positive in frame {wrong[0]}")
    return PlainFrames(rows, start)


def _geometry(start: System) -> Geometry:
    return Geometry(diameter=1.0, box=tuple(side / start.unit for side in start.box))


def _radii(sizes: Floats, start: System) -> Ints:
    """From radii or diameters. They are exactly those of `start` in a new order, unless they are other sizes."""
    order = np.argsort(sizes, kind="stable")
    if np.abs(sizes[order] / sizes.mean() - np.sort(start.diameters)).max() > SAME_SIZE:
        return radii_in_ticks(sizes, start.disks)
    radii = np.empty(start.disks, np.int64)
    radii[order] = np.sort(start.radii)
    return radii


def _repaired(system: System, written: Floats) -> System:
    """Without the overlaps that the rounding of the `written` positions explains. Raises `InputError` at others."""
    snapshot = Snapshot(written, diameters=None if system.equal else system.diameters)
    return system.with_positions(configuration_of(snapshot, _geometry(system)).system.positions)


def _written(folder: Path) -> Path:
    """With the ending of its format. A library may have added one, or the program may have ignored ours."""
    files = [path for path in sorted(folder.glob("frames*")) if path.is_file() and path.stat().st_size]
    if not files:
        raise PluginError("wrote no frames: the file {frames} is missing or empty")
    with files[0].open("rb") as file:
        head = file.read(8)
    for signature, ending in SIGNATURES.items():
        if head.startswith(signature):
            return files[0].replace(folder / f"frames{ending}")
    return files[0]


def _plain(path: Path, start: System) -> Floats | None:
    """(F, N, columns) rows, if the file has nothing but positions and, where they differ, sizes."""
    disks = start.disks
    columns = [(start.dimensions,)] if start.equal else [(start.dimensions,), (start.dimensions + 1,)]
    try:
        rows = np.load(path) if path.suffix == ".npy" else _text_rows(path)
    except (ValueError, EOFError):
        return None
    if not rows.size:
        raise PluginError("wrote no frames: the file {frames} has no positions")
    if rows.dtype.kind != "f" or rows.shape[-1:] not in columns or rows.shape[1:-1] not in ((), (disks,)):
        return None
    if rows.size % (rows.shape[-1] * disks):
        raise PluginError(f"wrote {len(rows):,} rows, which is no whole number of frames of {disks:,} disks")
    return np.asarray(rows.reshape(-1, disks, rows.shape[-1]))


def _text_rows(path: Path) -> Floats:
    """Raises `ValueError` unless the file is a table of numbers."""
    with path.open(encoding="utf-8-sig") as file, warnings.catch_warnings(action="ignore"):  # of a file without rows
        lines = (line.replace(",", " ").replace("D", "E") for line in file)  # Fortran writes 1.5D+00
        return np.loadtxt((line for line in lines if not line.startswith(("x ", "X "))), ndmin=2)


def _in_any_format(path: Path, start: System) -> list[System]:
    systems: list[System] = []
    try:
        for frame in itertools.islice(load_frames(path, _registry(), _geometry(start)), MOST_FRAMES):
            if frame.system.disks != start.disks:
                raise InputError(f"frame {len(systems)} has {frame.system.disks:,} disks, not {start.disks:,}")
            if frame.system.dimensions != start.dimensions:
                raise InputError(f"frame {len(systems)} has {frame.system.kind}, not {start.kind}")
            system = start.with_positions(frame.system.positions, radii=_radii(frame.system.diameters, start))
            if frame.system.digest != system.digest:  # the box or the sizes have fewer digits, which may squeeze a pair
                system = _repaired(system, (system.positions / start.unit).astype(np.float32))
            systems.append(system)
    except InputError as error:
        raise PluginError(f"wrote a bad file: {error}") from None
    return systems
