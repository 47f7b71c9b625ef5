"""Reading a folder."""

import re
from collections.abc import Container
from dataclasses import replace
from pathlib import Path

import numpy as np

from harness import DIAMETER, InputError, Liftings, Recording, Snapshot, read_text

from ..._native.arrays import Array
from .._checks import within
from ..text import Text, whole_table

_MOST_ARROWS = 3
_INFO_BYTES = 2**20
_INFO_LINE = re.compile(r'["\s]*(n|sigma|chainlength|ly)\b["\s=:;,]*(.*?)["\s;,]*(#.*)?')
_LONGEST_INFO_LINE = 1000
_LARGEST_INFO = 1e12
_LONGEST_DISK_NUMBER = 9
_REACH = 1.001
"""In diameters, with room for a file's rounding: disks that are further apart along y pass each other."""


def _instead_of_folder(files: Container[str]) -> str:
    """Why a folder with these files is not read, and what to read in its place."""
    if "results.json" in files:
        return "this is a folder of results; give a final.gsd or a trajectory.gsd from one of the folders in its cases/"
    of_a_run = [name for name in ("final.gsd", "trajectory.gsd", "checkpoint.npz") if name in files]
    if of_a_run:
        return f"this is the folder of a run; give the path of its {' or '.join(of_a_run)}"
    hint = "; give the path of its pos.dat to read that" if "pos.dat" in files else ""
    return f"a folder must be a ParaSpheres folder, but this one has no configuration.dat{hint}"


def read(folder: Path, header: bool | None) -> Snapshot:
    files = {path.name.lower(): path for path in sorted(folder.iterdir())}
    if "configuration.dat" not in files:
        raise InputError(_instead_of_folder(files))
    info = {}
    if "info.dat" in files:
        with within(files["info.dat"].name):
            info = _info(files["info.dat"])
    box = (1.0, info.get("ly", 1.0))
    diameter = 2 * info.get("sigma", 0) or None
    with within(files["configuration.dat"].name):
        table = Text(given_box=box, given_diameter=diameter, given_header=header).read(files["configuration.dat"], -1)
        count = len(table.positions)
        if table.diameters is not None or table.positions.shape[1] == 3:
            raise InputError("it has unequal sizes or is 3D, but a folder holds equal disks")
        if table.frames > 1:
            raise InputError(f"it has {table.frames} frames, but a folder holds one")
        if info.get("n", count) != count:
            raise InputError(f"wrong count: {count} disks, but info.dat says N = {info['n']:.15g}")
    snapshot = Snapshot(
        table.positions, box, diameter, notes=tuple(f"configuration.dat: {note}" for note in table.notes)
    )
    if diameter is None:
        return snapshot
    recording = _recording(files, count, round(DIAMETER / diameter), info.get("chainlength"))
    notes = _graph_notes(recording.targets, table.positions[:, 1], box[1], diameter)
    return replace(snapshot, recording=recording, notes=(*snapshot.notes, *notes))


def _info(path: Path) -> dict[str, float]:
    info: dict[str, float] = {}
    for number, line in enumerate(read_text(path, _INFO_BYTES).split("\n"), 1):
        if match := _INFO_LINE.fullmatch(line[:_LONGEST_INFO_LINE].lower()):
            key, text, _ = match.groups()
            try:
                value = float(text.replace(",", ".").replace("d", "e"))
            except ValueError:
                raise InputError(f"line {number}: {text!r:.60} is not a number") from None
            if not 0 <= value < _LARGEST_INFO:
                raise InputError(f"line {number}: {text} is out of range")
            if info.setdefault(key, value) != value:
                raise InputError(f"line {number}: {key} is given twice, with different values")
    return info


def _recording(files: dict[str, Path], count: int, side: int, chain_length: float | None) -> Recording:
    """`side` is the width of the box in ticks, and the unit of the files."""
    targets = None
    active = {}
    liftings = {}
    for name, path in files.items():
        with within(path.name):
            if name == "constraints.dat":
                targets = _targets(path, count)
            elif match := re.fullmatch(r"active(\d+)\.dat", name):
                active[int(match[1])] = _active(path, count, int(match[1]))
            elif match := re.fullmatch(r"lifting(\d+)\.dat", name):
                liftings[int(match[1])] = _liftings(path, count, side)
    return Recording(targets, None if chain_length is None else round(chain_length * side), active, liftings)


def _disk_numbers(values: Array, count: int) -> Array:
    if len(wrong := values[(values < 0) | (values >= count) | (values != np.rint(values))]):
        raise InputError(f"there is no disk {wrong[0]:.15g}: they are numbered from 0 to {count - 1}")
    return values.astype(np.int64)


def _active(path: Path, count: int, chains: int) -> Array:
    rows = whole_table(path, least=1)
    disks = _disk_numbers(rows.columns(range(rows.width)).ravel() if rows else np.empty(0), count)
    distinct = len(np.unique(disks))
    if not len(disks) == distinct == chains:
        raise InputError(f"wrong count: {distinct} distinct disks, not {chains}")
    return disks


def _liftings(path: Path, count: int, side: int) -> Liftings:
    rows = whole_table(path, least=3)
    time, active, target = (rows.columns(range(3)) if rows else np.empty((0, 3))).T
    return Liftings(time * side, _disk_numbers(active, count), _disk_numbers(target, count))


def _targets(path: Path, count: int) -> Array:
    """An empty line is a disk without arrows."""
    text = read_text(path)
    lines = [line for line in text.split("\n") if not line.startswith("#")]
    if len(lines) < count or any(line.strip() for line in lines[count:]):
        found = len(lines) - 1 if text.endswith("\n") else len(lines)
        raise InputError(f"wrong count: {found} lines for {count} disks")
    targets = np.full((count, _MOST_ARROWS), -1, np.int32)
    for disk, line in enumerate(lines[:count]):
        fields = line.replace(",", " ").replace(";", " ").split()
        disks = [int(field) for field in fields if field.isdecimal() and len(field) <= _LONGEST_DISK_NUMBER]
        if len(disks) != len(fields) or len(disks) > _MOST_ARROWS or max(disks, default=0) >= count:
            raise InputError(f"line {disk + 1}: expected up to three disks from 0 to {count - 1}, found {line!r:.60}")
        targets[disk, : len(disks)] = disks
    return targets


def _graph_notes(targets: Array | None, y: Array, height: float, diameter: float) -> list[str]:
    """A warning if the graph is plainly that of other disks. The disks themselves are still good."""
    if targets is None or not height > 0:
        return []
    apart = np.abs((y[targets] - y[:, None] + height / 2) % height - height / 2)
    wrong = np.argwhere((targets >= 0) & (apart > _REACH * diameter))
    if not len(wrong):
        return []
    disk, arrow = wrong[0]
    return [
        f"constraints.dat does not fit the disks: disk {disk} cannot collide with its target {targets[disk, arrow]}"
    ]
