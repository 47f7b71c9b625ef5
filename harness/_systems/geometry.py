"""From a frame in a file's units to disks in ticks: agreeing on the size and the box, and mending the rounding."""

import math
import numbers
from dataclasses import dataclass

import numpy as np

from .._model.configuration import Configuration, Snapshot
from .._model.system import DIAMETER, System, check_size
from .._support.errors import InputError
from .repair import repair
from .rounding import rounding

_AGREEMENT = 1e-5
"""A value that the user gives may differ by this share from the file's, which is then used."""
_FARTHEST = 2.0**60
"""In ticks. Positions beyond this would overflow."""
_ASK_FOR_SIZE = "the size of the disks (--radius or --diameter; in a suite, radius = or diameter =)"
_ASK_FOR_BOX = "the box (--box LX LY; in a suite, box = {x = …, y = …})"


@dataclass(frozen=True)
class Geometry:
    """What the user says of a file's disks and box, in the file's units."""

    radius: float | None = None
    diameter: float | None = None
    box: tuple[float, ...] | None = None
    header: bool | None = None
    """Whether numbers at the top of a table that could be a disk are a header."""

    def checked(self) -> "Geometry":
        """The same in plain positive floats, with a radius turned into a diameter."""
        if self.radius is not None and self.diameter is not None:
            raise InputError("give a radius or a diameter, not both")
        diameter = None
        if self.radius is not None:
            diameter = 2 * _positive("radius", self.radius)
        if self.diameter is not None:
            diameter = _positive("diameter", self.diameter)
        if self.box is None:
            return Geometry(diameter=diameter)
        try:
            width, height = self.box
        except (TypeError, ValueError):
            raise InputError(f"the box must be two numbers, Lx and Ly, not {self.box!r:.60}") from None
        return Geometry(diameter=diameter, box=(_positive("box side", width), _positive("box side", height)))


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
    """The disks of a snapshot. `given` must be checked. With `overlaps_allowed`, they are left as they are."""
    notes = list(snapshot.notes)
    diameter = given.diameter
    if snapshot.diameter is not None:
        diameter = _agreed("diameter", snapshot.diameter, given.diameter)
    elif diameter is None and snapshot.default_diameter:
        diameter = snapshot.default_diameter
        notes.append(f"no size is stored, which in this format means diameter {diameter:g}; give one if it is not")
    box = given.box
    if snapshot.box is not None:
        width, height = given.box or (None, None)
        box = _agreed("box side", snapshot.box[0], width), _agreed("box side", snapshot.box[1], height)

    try:
        if diameter is None or box is None:
            missing = [ask for ask, value in ((_ASK_FOR_SIZE, diameter), (_ASK_FOR_BOX, box)) if value is None]
            raise InputError(f"the file does not state its geometry. Give {' and '.join(missing)}")
        system = _in_ticks(snapshot, diameter, box)
        repaired = 0
        if not overlaps_allowed:
            mended = repair(system, rounding(np.asarray(snapshot.positions), diameter, snapshot.rounding))
            system = mended.system
            repaired = mended.pairs
    except InputError as error:
        # What was assumed in reading the file may be the very cause.
        raise InputError("\n  note: ".join([str(error), *notes])) from None
    if repaired:
        overlaps = "1 overlap" if repaired == 1 else f"{repaired:,} overlaps"
        notes.append(
            f"repaired {overlaps} within the file's rounding; "
            f"no disk moved more than {mended.longest_move / DIAMETER:.2g} diameters"
        )
    return Configuration(system, diameter, snapshot.recording, repaired, snapshot.frames, tuple(notes))


def _in_ticks(snapshot: Snapshot, diameter: float, box: tuple[float, ...]) -> System:
    positions = np.asarray(snapshot.positions, np.float64)
    if positions.ndim != 2 or positions.shape[1] != 2:
        raise InputError(f"the positions have shape {positions.shape}, not (N, 2)")
    ticks_per_unit = DIAMETER / diameter
    width = box[0] * ticks_per_unit
    height = box[1] * ticks_per_unit
    check_size(len(positions), (width, height))
    distances = np.abs(positions)
    if not distances.max() < _FARTHEST / ticks_per_unit:
        disk = np.argmin((distances < _FARTHEST / ticks_per_unit).all(axis=1))
        cause = "is too far from the box" if np.isfinite(positions[disk]).all() else "is NaN or infinite"
        raise InputError(f"the position of disk {disk} {cause}: {positions[disk].tolist()}")
    # Wrapping after rounding would multiply the box's rounding by the number of times a disk went around.
    if (outside := distances > box).any():
        positions = np.where(outside, np.fmod(positions, box), positions)
    return System(np.rint(positions * ticks_per_unit).astype(np.int64), (round(width), round(height)))
