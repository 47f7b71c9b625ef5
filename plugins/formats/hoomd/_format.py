"""The plugin: frames of a GSD file to snapshots, and configurations to frames."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from harness import Configuration, InputError, Snapshot, System

from ..._native.arrays import Array
from .._checks import (
    Given,
    Reader,
    alike,
    cut_off,
    frame_index,
    points_of,
    sides_of,
    sized,
    snapshot_of,
    step_of,
    within,
)
from ._appending import Appender
from ._exact import IMAGES, PREFIX, STEP, Exact, centred, chunks_of, exact_state, is_ours
from ._frame import Frame
from ._index import Index
from ._sizes import DEFAULT_DIAMETER, DIAMETERS, agreed_diameters, stated_diameters, type_ids, without_default

_HOOMD_ROUNDING = float(np.finfo(np.float32).eps)
"""In diameters. HOOMD tests for overlaps in float32, even where it keeps positions in float64."""


class Gsd(Reader):
    """HOOMD's trajectories. Ours also hold the exact ticks, with a checksum."""

    name = "gsd"
    suffixes = (".gsd",)
    run: str | None = None
    """The identity of the run that writes. It is stored in each frame, and comes back as `Snapshot.run`."""

    def read(self, path: Path, frame: int) -> Snapshot:
        index = Index(path)
        number = frame_index(frame, index.frames)
        with within(f"frame {number}"):
            return _snapshot(index, number, self.given)

    def read_all(self, path: Path) -> Iterator[Snapshot]:
        index = Index(path)
        frame_index(0, index.frames)
        return (_snapshot(index, number, self.given) for number in range(index.frames))

    def write(self, path: Path, configuration: Configuration) -> None:
        self.write_all(path, [configuration])

    def write_all(self, path: Path, configurations: Iterable[Configuration]) -> None:
        self._extend(path, configurations, each_durable=False)

    def append(self, path: Path, system: System, step: int) -> None:
        """If this fails, the file is as it was."""
        self._extend(path, [Configuration(system, step=step)], each_durable=True)

    def _extend(self, path: Path, configurations: Iterable[Configuration], each_durable: bool) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.open("ab").close()
        with path.open("rb+", buffering=0) as file:
            appender = Appender(path, file, each_durable)
            for configuration in configurations:
                step = step_of(configuration, appender.frames)
                appender.add(chunks_of(Exact(configuration, self.run), step, appender.first))
            os.fsync(file.fileno())


@np.errstate(all="ignore")  # damaged numbers are refused, without numpy's warnings
def _snapshot(index: Index, number: int, given: Given) -> Snapshot:
    frame = Frame(index.chunks(number), index.chunks(0))
    notes = [cut_off(index.frames)] if index.cut else []
    if index.frames > 1 and "particles/position" not in index.changing:
        notes.append("only frame 0 stores positions, so all frames are the same")
    exact = exact_state(frame.own) if is_ours(frame.own) else None
    if exact and _unchanged(exact.configuration, frame):
        snapshot = replace(snapshot_of(exact.configuration), run=exact.run)
    else:
        if exact:
            notes.append(
                f"the frame differs from its exact state under {PREFIX}, which is not used: "
                "another program has changed it, or it is damaged"
            )
        elif is_ours(frame.first):
            notes.append("unlike frame 0, this frame has no exact state: another program wrote it, or it is damaged")
        snapshot = _by_the_schema(frame, given, notes)
        snapshot = replace(snapshot, images=_images(frame, index, snapshot.positions.shape))
    steps = frame.get(STEP)
    step = 0 if STEP in index.names or exact else None
    if steps is not None:
        step = int(steps.ravel()[0]) if steps.size else None
    return replace(snapshot, frames=index.frames, notes=tuple(notes), step=step)


def _stated_diameters(frame: Frame, count: int) -> dict[str, Array]:
    places = stated_diameters(frame, count)
    if is_ours(frame.own):  # we store this chunk unless it has the default value, so that, too, is a statement
        places.setdefault(DIAMETERS, np.full(count, DEFAULT_DIAMETER))
    return places


def _unchanged(ours: Configuration, frame: Frame) -> bool:
    """Whether HOOMD's chunks are still what we made of the exact state."""
    dimensions = ours.system.dimensions
    return (
        np.array_equal(centred(ours), frame.positions())
        and np.array_equal(np.diag(np.array(ours.box, np.float32)), frame.edges()[:dimensions, :dimensions])
        and all(alike(sizes, ours.diameters) for sizes in _stated_diameters(frame, ours.system.disks).values())
    )


def _by_the_schema(frame: Frame, given: Given, notes: list[str]) -> Snapshot:
    points = points_of(frame.positions(), given)
    edges = frame.edges()
    box = sides_of(edges, points.shape[1], notes)
    if len(box) == 2 and 0 < edges[2, 2] < min(box):
        notes.append(f"the box is 3D, with Lz = {edges[2, 2]:g}, but all particles have one z; they are taken as 2D")
    if frame.number("bonds/N") or frame.number("constraints/N"):
        notes.append("the bonds between particles are not used")
    bodies = frame.get("particles/body")
    if bodies is not None and (bodies >= 0).any():
        notes.append("the particles belong to rigid bodies, but are taken as free disks")

    places = _stated_diameters(frame, len(points))
    orientations = frame.get("particles/orientation")
    if places.keys() <= {DIAMETERS} and orientations is not None and orientations.reshape(-1, 4)[:, 1:].any():
        notes.append("the particles have orientations and the file names no shape, so they may not be round")
    if not places:
        if np.ptp(type_ids(frame, len(points))):
            notes.append("the particles are of several types, which are all taken as disks of one size")
        return Snapshot(points, box, default_diameter=DEFAULT_DIAMETER, rounding=_HOOMD_ROUNDING)
    diameters = agreed_diameters(places if is_ours(frame.own) else without_default(places, notes), notes)
    rounding = 0.0 if diameters is None else _HOOMD_ROUNDING * float(diameters.max())
    return sized(Snapshot(points, box, rounding=rounding), diameters)


def _images(frame: Frame, index: Index, shape: tuple[int, ...]) -> Array | None:
    """Only if the file follows them. Unless it is asked to, HOOMD stores them in frame 0 alone."""
    inherits = index.frames > 1 and not is_ours(frame.first)
    if IMAGES not in (index.changing if inherits else frame.own):
        return None
    images = frame.get(IMAGES)
    if images is None:
        return np.zeros(shape, np.int64)
    if images.shape != (shape[0], 3):
        raise InputError(f"wrong count: {IMAGES} has the shape {images.shape} for {shape[0]} particles")
    return images[:, : shape[1]]
