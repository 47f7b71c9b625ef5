"""From a frame in a file's units to particles in ticks: agreeing on the sizes and the box, and mending the rounding."""

import math
import numbers
from dataclasses import dataclass

import numpy as np

from .._model.configuration import Configuration, Snapshot
from .._model.system import DIAMETER, Floats, System, check_size, radii_in_ticks
from .._support.errors import InputError
from .repair import Repair, repair
from .rounding import Rounding

_AGREEMENT = 1e-5
"""A value that the user gives may differ by this share from the file's, which is then used."""
_FARTHEST = 2.0**60
"""In ticks. Positions beyond this would overflow."""
_MOST_IMAGES = 2**31
_ASK_FOR_SIZE = "the size of the disks (--radius or --diameter; in a suite, radius = or diameter =)"
_ASK_FOR_BOX = {
    2: "the box (--box LX LY; in a suite, box = {x = …, y = …})",
    3: "the box (--box LX LY LZ; in a suite, box = {x = …, y = …, z = …})",
}


@dataclass(frozen=True)
class Geometry:
    """What the user says of a file, in the file's units. Where sizes differ, a size is their mean."""

    radius: float | None = None
    diameter: float | None = None
    box: tuple[float, ...] | None = None
    header: bool | None = None
    """Whether numbers at the top of a table that could be a disk are a header."""

    def checked(self) -> "Geometry":
        """The same in plain positive floats, with a radius turned into a diameter."""
        if self.radius is not None and self.diameter is not None:
            raise InputError("give a radius or a diameter, not both")
        if self.header is not None and not isinstance(self.header, bool | np.bool_):
            raise InputError(f"header must be true or false, not {self.header!r:.60}")
        diameter = None
        if self.radius is not None:
            diameter = 2 * _positive("radius", self.radius)
        if self.diameter is not None:
            diameter = _positive("diameter", self.diameter)
        box = None if self.box is None else _sides(self.box)
        return Geometry(diameter=diameter, box=box, header=None if self.header is None else bool(self.header))


def _sides(box: tuple[float, ...]) -> tuple[float, ...]:
    sides = list(box) if np.iterable(box) else []
    if len(sides) not in (2, 3):
        raise InputError(f"the box must be two numbers, Lx and Ly, or three for spheres, not {box!r:.60}")
    if sides[2:] == [0]:  # as HOOMD spells a flat box
        sides.pop()
    return tuple(_positive("box side", side) for side in sides)


def _positive(what: str, value: float) -> float:
    if not isinstance(value, numbers.Real) or not 0 < value < math.inf:
        raise InputError(f"the {what} must be a positive number, not {value!s:.60}")
    return float(value)


def _agreed(what: str, stated: float, given: float | None) -> float:
    stated = _positive(what, stated)
    if given is not None and not math.isclose(stated, given, rel_tol=_AGREEMENT):
        raise InputError(f"the file gives the {what} as {stated:.9g}, not {given:.9g}")
    return stated


def configuration_of(snapshot: Snapshot, given: Geometry, overlaps_allowed: bool = False) -> Configuration:
    """The particles of a snapshot. `given` must be checked. With `overlaps_allowed`, they are left as they are."""
    notes = list(snapshot.notes)
    try:
        positions = np.asarray(snapshot.positions, np.float64)
        if positions.ndim != 2 or positions.shape[1] not in _ASK_FOR_BOX:
            raise InputError(f"the positions have shape {positions.shape}, not (N, 2) or (N, 3)")
        diameters = _diameters(snapshot, given, notes)
        box = _box(snapshot, given, positions.shape[1])
        if diameters is None or box is None:
            asks = ((_ASK_FOR_SIZE, diameters), (_ASK_FOR_BOX[positions.shape[1]], box))
            missing = [ask for ask, value in asks if value is None]
            raise InputError(f"the file does not state its geometry. Give {' and '.join(missing)}")
        system = _in_ticks(positions, diameters, box, snapshot.images)
        rounding = Rounding.of(positions, diameters, snapshot.rounding)
        mended = Repair(system) if overlaps_allowed else repair(system, rounding)
    except InputError as error:
        # What was assumed in reading the file may be the very cause.
        raise InputError("\n  note: ".join([str(error), *notes])) from None
    if mended.pairs:
        overlaps = "1 overlap" if mended.pairs == 1 else f"{mended.pairs:,} overlaps"
        notes.append(
            f"repaired {overlaps} within the file's rounding; "
            f"no disk moved more than {mended.longest_move / system.unit:.2g} diameters"
        )
    mean = system.unit * rounding.tick
    return Configuration(
        system=mended.system,
        diameter=mean,
        recording=snapshot.recording,
        repaired=mended.pairs,
        frames=snapshot.frames,
        notes=tuple(notes),
        step=snapshot.step,
        rounding=rounding.error / mean,
    )


def _diameters(snapshot: Snapshot, given: Geometry, notes: list[str]) -> Floats | None:
    """One for all particles, or (N,); `None` if nobody says."""
    if snapshot.diameters is not None:
        diameters = np.asarray(snapshot.diameters, np.float64)
        mean = float(diameters.mean())
        if given.diameter is not None and not math.isclose(mean, given.diameter, rel_tol=_AGREEMENT):
            raise InputError(
                f"the file holds unequal sizes, with a mean diameter of {mean:.9g}, not {given.diameter:.9g}; "
                "give no size, and those of the file are used"
            )
        return diameters
    if snapshot.diameter is not None:
        return np.array(_agreed("diameter", snapshot.diameter, given.diameter))
    diameter = given.diameter or snapshot.default_diameter
    if diameter and not given.diameter:
        notes.append(f"no size is stored, which in this format means diameter {diameter:g}; give one if it is not")
    return np.array(diameter, np.float64) if diameter else None


def _box(snapshot: Snapshot, given: Geometry, dimensions: int) -> tuple[float, ...] | None:
    for box in (snapshot.box, given.box):
        if box is not None and len(box) != dimensions:
            advice = "three: Lx, Ly and Lz" if dimensions == 3 else "two: Lx and Ly"
            raise InputError(f"the positions are {dimensions}D, but the box has {len(box)} sides. It needs {advice}")
    if snapshot.box is None:
        return given.box
    pairs = zip(snapshot.box, given.box or [None] * dimensions, strict=True)
    return tuple(_agreed("box side", stated, wanted) for stated, wanted in pairs)


def _in_ticks(positions: Floats, diameters: Floats, box: tuple[float, ...], images: np.ndarray | None) -> System:
    check_size(len(positions), ())
    radii = radii_in_ticks(diameters, len(positions)) if diameters.ndim else None
    ticks_per_unit = DIAMETER / float(diameters.max())
    sides = [np.rint(side * ticks_per_unit) for side in box]
    check_size(len(positions), sides)
    distances = np.abs(positions)
    if not distances.max() < _FARTHEST / ticks_per_unit:
        disk = np.argmin((distances < _FARTHEST / ticks_per_unit).all(axis=1))
        cause = "is too far from the box" if np.isfinite(positions[disk]).all() else "is NaN or infinite"
        raise InputError(f"the position of disk {disk} {cause}: {positions[disk].tolist()}")
    if images is not None and not np.abs(images).max() < _MOST_IMAGES:
        raise InputError(f"the image flags are damaged: one is {np.abs(images).max():g}")
    # Wrapping after rounding would multiply the box's rounding by the number of times a disk went around.
    if (outside := distances > box).any():
        wrapped = np.where(outside, np.fmod(positions, box), positions)
        if images is not None:
            images = images + np.rint((positions - wrapped) / box)
        positions = wrapped
    return System(np.rint(positions * ticks_per_unit).astype(np.int64), sides, radii, images)
