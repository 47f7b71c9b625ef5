"""Comparing a run with the reference, up to its earliest horizon violation."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from harness import Engine, Liftings, Run

from .._native.arrays import Array
from ._common import diameters


@dataclass(frozen=True)
class Difference:
    """Where a run first parts from the reference."""

    time: float
    """In ticks. It is an integer for an exact engine, since a float would round it past 2⁵³."""
    text: str
    expected: tuple[int, int] | None = None
    found: tuple[int, int] | None = None
    """The active disk and the target of each, where liftings differ."""
    disk: int = 0
    """The disk to look at."""

    def moment(self, duration: int) -> int:
        """The time as a tick within a leg of this duration, even if the engine gave one outside it."""
        return int(min(max(self.time, 0), duration))


class _Keyed(NamedTuple):
    """Sorted liftings with keys for "the nth from this disk". Unlike an order in time, that survives rounding."""

    liftings: Liftings
    keys: Array


def _keyed(liftings: Liftings) -> _Keyed:
    ordered = liftings[np.lexsort((liftings.target, liftings.time, liftings.active))]
    nth = np.arange(len(ordered)) - np.searchsorted(ordered.active, ordered.active)
    return _Keyed(ordered, ordered.active << 32 | nth)


def _first_unmatched(ours: _Keyed, theirs: _Keyed, limit: float, tolerance: float) -> Liftings:
    """The earliest of our liftings before `limit` that they lack, if there is one."""
    unmatched = ours.liftings.time < limit - tolerance
    if len(theirs.keys):
        places = np.minimum(np.searchsorted(theirs.keys, ours.keys), len(theirs.keys) - 1)
        same_disks = (theirs.keys[places] == ours.keys) & (theirs.liftings.target[places] == ours.liftings.target)
        same_time = np.abs(theirs.liftings.time[places] - ours.liftings.time) <= tolerance
        unmatched &= ~(same_disks & same_time)
    wrong = ours.liftings[unmatched]
    return wrong[np.argsort(wrong.time, kind="stable")[:1]]


def _pair(lifting: Liftings) -> tuple[int, int]:
    return int(lifting.active[0]), int(lifting.target[0])


def _describe(lifting: Liftings) -> str:
    time = lifting.time[0].item()
    return f"{lifting.active[0]} → {lifting.target[0]} at t = {diameters(time)} (tick {round(time)})"


def first_difference(found: Liftings, expected: Liftings, limit: float, tolerance: float) -> Difference | None:
    """Among the liftings before `limit`, in both directions: none may be missing, and none extra."""
    ours = _keyed(found)
    theirs = _keyed(expected)
    extra = _first_unmatched(ours, theirs, limit, tolerance)
    missing = _first_unmatched(theirs, ours, limit, tolerance)
    if not len(extra) and not len(missing):
        return None
    first = min((one for one in (missing, extra) if len(one)), key=lambda one: one.time[0])
    time = first.time[0].item()
    disk = int(first.active[0])
    lead = "first differing lifting:"
    if len(extra) and len(missing) and extra.active[0] == missing.active[0]:
        text = f"{lead} expected {_describe(missing)}, found {_describe(extra)}"
        return Difference(time, text, _pair(missing), _pair(extra), disk)
    if first is missing:
        return Difference(time, f"{lead} {_describe(missing)} is missing", expected=_pair(missing), disk=disk)
    return Difference(time, f"{lead} {_describe(extra)} is extra", found=_pair(extra), disk=disk)


def vouched_until(run: Run, duration: int) -> int:
    """The time before which the engine says that its liftings are right. A float would round late times."""
    return duration if run.violation is None else math.ceil(run.violation)


def broken_claim(engine: Engine, run: Run, duration: int) -> Difference | None:
    """A horizon violation that this engine, or any, cannot have."""
    if run.violation is None:
        return None
    if not engine.local_times:
        return Difference(0, "it reported a horizon violation without declaring `local_times = True`")
    if not 0 <= run.violation <= duration:
        return Difference(0, f"its t* = {diameters(run.violation)} is outside the interval")
    return None


def misplaced_disk(run: Run, expected: Run, duration: int, tolerance: float) -> Difference | None:
    """The first disk that ends in the wrong place."""
    # The second test is for displacements so wrong that their difference overflows.
    error = np.abs(run.displacements - expected.displacements)
    wrong = np.flatnonzero((error > tolerance) | (error < 0))
    if not len(wrong):
        return None
    disk = int(wrong[0])
    moved = [np.asarray(one.displacements)[disk].item() for one in (run, expected)]
    found, right = (f"{diameters(ticks)} ({round(ticks)} ticks)" for ticks in moved)
    return Difference(duration, f"wrong final configuration: disk {disk} moved by {found}, not {right}", disk=disk)


def inactive_disk(run: Run, expected: Run, duration: int) -> Difference | None:
    """The first disk that should end up active, and does not."""
    lacking = np.setdiff1d(expected.active, run.active)
    if not len(lacking):
        return None
    disk = int(lacking[0])
    return Difference(duration, f"wrong final configuration: disk {disk} should be active at h′", disk=disk)


def final_difference(run: Run, expected: Run, duration: int, tolerance: float) -> Difference | None:
    """The first fault in the configuration at h′."""
    if misplaced := misplaced_disk(run, expected, duration, tolerance):
        return misplaced
    # With rounding, a lifting next to h′ may fall on either side of it.
    if tolerance and any((one.recorded.time >= duration - tolerance).any() for one in (run, expected)):
        return None
    return inactive_disk(run, expected, duration)


def compare(
    engine: Engine, run: Run, expected: Run, duration: int, tolerance: float = 0
) -> tuple[int, Difference | None]:
    """The number of liftings compared, and the first difference. A run with only a count has its end compared."""
    if claim := broken_claim(engine, run, duration):
        return 0, claim
    compared = 0
    difference = None
    if isinstance(run.liftings, Liftings):
        limit = vouched_until(run, duration)
        compared = int(np.count_nonzero(expected.recorded.time < limit - tolerance))
        if run.violation is None:
            # A clean run has no liftings at or after h′ either, but for those that rounding puts there.
            difference = _beyond_the_end(run.liftings, duration + tolerance)
        difference = first_difference(run.liftings, expected.recorded, limit, tolerance) or difference
    if difference is None and run.violation is None:
        difference = final_difference(run, expected, duration, tolerance)
    return compared, difference


def _beyond_the_end(liftings: Liftings, end: float) -> Difference | None:
    late = liftings[liftings.time >= end]
    return first_difference(late, late[:0], np.inf, 0) if len(late) else None


def between(liftings: Liftings, active: Array, disks: int, start: int, end: int) -> Run:
    """The stretch of a run from time `start`, at which these disks are active, to `end`."""
    part = liftings[(liftings.time >= start) & (liftings.time < end)]
    part = Liftings(part.time - start, part.active, part.target)
    # A disk moves from the time that it is lifted to until the time that it lifts.
    displacements = np.zeros(disks, np.int64)
    np.add.at(displacements, part.active, part.time)
    np.subtract.at(displacements, part.target, part.time)
    moving = np.zeros(disks, np.int8)
    moving[active] = 1
    np.subtract.at(moving, part.active, 1)
    np.add.at(moving, part.target, 1)
    final = np.flatnonzero(moving)
    displacements[final] += end - start
    return Run(displacements, final, part)
