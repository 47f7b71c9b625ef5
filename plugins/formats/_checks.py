"""What the formats share: refusals, notes, and the rules for a flat file, a box and equal sizes."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from harness import ALL_SYSTEMS, MAX_DISKS, Configuration, Format, InputError, Snapshot

from .._native.arrays import Array

_SIZE_TOLERANCE = 1e-6
"""Sizes that differ by less than this share are one size, rounded in two ways."""
_RIGHT_ANGLE = 1e-7
"""An edge that was computed from angles of 90°, even in float32, leans by less than this share of its length."""
_AGREEMENT = 1e-5
_MOST_TYPES = 26


@dataclass(frozen=True)
class Given:
    """What the user says of a file, in its units."""

    box: tuple[float, ...] | None = None
    diameter: float | None = None
    header: bool | None = None

    @property
    def spheres(self) -> bool:
        return self.box is not None and len(self.box) == 3

    def is_side(self, number: float) -> bool:
        return any(math.isclose(number, side, rel_tol=_AGREEMENT) for side in self.box or ())

    def is_size(self, number: float) -> bool:
        sizes = (self.diameter, self.diameter / 2) if self.diameter else ()
        return any(math.isclose(number, size, rel_tol=_AGREEMENT) for size in sizes)


class Reader(Format):
    """A format for every kind of system, which is told what the user says of a file."""

    takes = ALL_SYSTEMS
    given_box: tuple[float, ...] | None = None
    """In the file's units. Three sides make spheres of particles that lie in one plane."""
    given_diameter: float | None = None
    """In the file's units."""
    given_header: bool | None = None
    """Whether numbers at the top of a table that could be a disk are a header."""

    @property
    def given(self) -> Given:
        return Given(self.given_box, self.given_diameter, self.given_header)


@contextmanager
def within(place: str) -> Iterator[None]:
    """Put `place` in front of any `InputError` from the block."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def frame_index(frame: int, frames: int) -> int:
    """The number from 0 of a frame that may be counted from the end."""
    if not frames:
        raise InputError("the file holds no whole frame")
    if not -frames <= frame < frames:
        raise InputError(f"no frame {frame}: the file has {frames}")
    return frame % frames


def cut_off(frames: int) -> str:
    """The note for a trajectory whose last frame is incomplete."""
    whole = "1 whole frame" if frames == 1 else f"{frames:,} whole frames"
    return f"the file was cut off or is still being written; it has {whole}"


def check_count(disks: int) -> None:
    if not 2 <= disks <= MAX_DISKS:
        found = "1 disk" if disks == 1 else f"{disks:,} disks"
        raise InputError(f"{found}; a system holds from 2 to {MAX_DISKS:,}")


def points_of(array: Array, given: Given) -> Array:
    """(N, 2) or (N, 3) floats, from an array that may still be on disk. Points with one z are disks, and lose it."""
    if array.dtype.kind not in "fiu" or len(array.shape) != 2 or array.shape[1] not in (2, 3):
        raise InputError(
            f"the positions must be numbers of shape (N, 2) or (N, 3), not {array.dtype} of shape {array.shape}"
        )
    check_count(len(array))
    points = np.asarray(array, np.float64)
    is_flat = (points[:, 2:] == points[0, 2:]).all()
    return points[:, :2] if is_flat and not given.spheres else points


def sides_of(edges: Array, dimensions: int, notes: list[str]) -> tuple[float, ...]:
    """The sides of a rectangular box, whose three edges are the rows of a matrix. Disks do not use the third."""
    sides = np.diagonal(edges)
    leaning = np.abs(edges - np.diag(sides))[:dimensions].max(axis=1)
    if (leaning > _RIGHT_ANGLE * np.abs(sides[:dimensions])).any():
        raise InputError(f"the box is tilted (by {leaning.max():.3g}). Only rectangular boxes are supported")
    if dimensions == 3 and not sides[2]:
        raise InputError("the positions are 3D, since z varies, but the box is flat")
    if dimensions == 2 and sides[2] >= min(sides[:2]):
        notes.append("all particles have one z, and are taken as disks in 2D; for spheres, give all three sides as box")
    return tuple(sides[:dimensions].tolist())


def sized(snapshot: Snapshot, diameters: Array | None) -> Snapshot:
    """The snapshot with these (N,) diameters, or with one for all if they agree."""
    if diameters is None:
        return snapshot
    if alike(diameters, diameters[0]):
        return replace(snapshot, diameter=float(diameters[0]))
    return replace(snapshot, diameters=diameters)


def snapshot_of(exact: Configuration) -> Snapshot:
    """The snapshot that gives these ticks back."""
    snapshot = Snapshot(exact.positions, exact.box, images=exact.system.images)
    if exact.system.equal:
        return replace(snapshot, diameter=exact.diameter)
    return replace(snapshot, diameters=exact.diameters)


def alike(sizes: Array | float, others: Array | float) -> bool:
    return bool(np.allclose(sizes, others, rtol=_SIZE_TOLERANCE, atol=0))


def types_of(configuration: Configuration) -> tuple[Array, Array]:
    """The diameter of each type, largest first, and the type of each particle, from 0.

    A continuous distribution is one type, which has no diameter.
    """
    diameters = configuration.diameters
    if configuration.system.equal:
        return diameters[:1].copy(), np.zeros(len(diameters), np.int64)
    negated, types = np.unique(-diameters, return_inverse=True)
    return (-negated, types) if len(negated) <= _MOST_TYPES else (np.empty(0), np.zeros_like(types))


def step_of(configuration: Configuration, frame: int) -> int:
    """The step to write: that of the source, or else the number of the frame."""
    step = configuration.step
    return int(step) if isinstance(step, int | np.integer) and 0 <= step < 2**63 else frame
