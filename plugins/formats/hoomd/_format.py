"""The plugin: frames of a GSD file to snapshots, and configurations to frames."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from harness import Configuration, Format, Snapshot, System

from ..._native.arrays import Array
from .._checks import cut_off, frame_index, planar, same_size, within
from ._exact import PREFIX, Exact, centred, exact_state, is_ours
from ._frame import Frame
from ._index import Index
from ._sizes import DEFAULT_DIAMETER, DIAMETERS, stated_diameters, type_ids
from ._writing import add_frame

_HOOMD_ROUNDING = float(np.finfo(np.float32).eps)
"""In diameters. HOOMD tests for overlaps in float32, even where it keeps positions in float64."""


class Gsd(Format):
    """HOOMD's trajectories. Ours also hold the exact ticks, with a checksum."""

    name = "gsd"
    suffixes = (".gsd",)
    run: str | None = None
    """The identity of the run that writes. It is stored in each frame, and comes back as `Snapshot.run`."""

    def read(self, path: Path, frame: int) -> Snapshot:
        index = Index(path)
        return _numbered(index, frame_index(frame, index.frames))

    def read_all(self, path: Path) -> Iterator[Snapshot]:
        index = Index(path)
        frame_index(0, index.frames)
        for number in range(index.frames):
            yield _numbered(index, number)

    def write(self, path: Path, configuration: Configuration) -> None:
        self._extend(path, [(0, configuration)])

    def write_all(self, path: Path, configurations: Iterable[Configuration]) -> None:
        self._extend(path, enumerate(configurations))

    def append(self, path: Path, system: System, step: int) -> None:
        self._extend(path, [(step, Configuration(system))])

    def _extend(self, path: Path, frames: Iterable[tuple[int, Configuration]]) -> None:
        import gsd.hoomd

        path.parent.mkdir(parents=True, exist_ok=True)
        with gsd.hoomd.open(path, "a") as trajectory:
            for step, configuration in frames:
                add_frame(trajectory.file, step, Exact(configuration, self.run))
        with path.open("rb+") as file:
            os.fsync(file.fileno())


def _numbered(index: Index, number: int) -> Snapshot:
    with within(f"frame {number}"), np.errstate(all="ignore"):  # damaged numbers are refused, without numpy's warnings
        snapshot = _snapshot(Frame(index.chunks(number), index.chunks(0)))
    notes = (cut_off(index.frames), *snapshot.notes) if index.cut else snapshot.notes
    return replace(snapshot, frames=index.frames, notes=notes)


def _snapshot(frame: Frame) -> Snapshot:
    exact = exact_state(frame.own) if is_ours(frame.own) else None
    box = frame.box()
    positions = frame.positions()
    points = planar(positions)
    sizes = stated_diameters(frame, len(points))
    notes = []
    if exact:
        # We always store this chunk unless it has the default value. So the default, too, is a statement.
        sizes.setdefault(DIAMETERS, DEFAULT_DIAMETER)
        if _unchanged(exact.configuration, positions, box, sizes):
            ours = exact.configuration
            return Snapshot(ours.positions, ours.box, ours.diameter, run=exact.run)
        notes.append(
            f"the frame differs from its exact state under {PREFIX}, which is not used: "
            "another program has changed it, or it is damaged"
        )
    elif is_ours(frame.first):
        notes.append("unlike frame 0, this frame has no exact state: another program wrote it, or it is damaged")
    if len(sizes) > 1 and not exact and sizes.get(DIAMETERS) == DEFAULT_DIAMETER:
        del sizes[DIAMETERS]  # HOOMD's hard shapes do not use it, and leave it at its default
        if not same_size(*sizes.values(), DEFAULT_DIAMETER):
            notes.append(f"{DIAMETERS} has its default value 1, and yields to {' and '.join(sizes)}")
    if not sizes and np.ptp(type_ids(frame, len(points))):
        notes.append("the particles are of several types, which are all taken as disks of one size")
    if frame.number("bonds/N") or frame.number("constraints/N"):
        notes.append("the bonds between particles are not used")
    bodies = frame.get("particles/body")
    if bodies is not None and (bodies >= 0).any():
        notes.append("the particles belong to rigid bodies, but are taken as free disks")

    if not sizes:
        return Snapshot(points, box, None, DEFAULT_DIAMETER, notes=tuple(notes), rounding=_HOOMD_ROUNDING)
    if not same_size(*sizes.values()):
        stated = ", ".join(f"{diameter:.7g} in {name}" for name, diameter in sizes.items())
        return Snapshot(points, box, notes=(f"the file holds unequal sizes: the diameter is {stated}", *notes))
    # A shape is JSON, which keeps all the digits that float32 loses.
    diameter = sizes.get("particles/type_shapes", next(iter(sizes.values())))
    return Snapshot(points, box, diameter, notes=tuple(notes), rounding=_HOOMD_ROUNDING * diameter)


def _unchanged(ours: Configuration, positions: Array, box: tuple[float, ...], sizes: dict[str, float]) -> bool:
    """Whether HOOMD's chunks are still what we made of the exact state."""
    return (
        same_size(ours.diameter, *sizes.values())
        and np.array_equal(np.array(ours.box, np.float32), np.array(box, np.float32))
        and np.array_equal(centred(ours), positions)
    )
