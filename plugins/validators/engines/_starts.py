"""The starts of legs that are made to order, and how long each must last."""

from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from harness import DIAMETER, MAX_DURATION, NO_GAP, Case, Leg, System

from ..._native.arrays import Array
from .._common import reference_run
from .._systems import anywhere, renumbered

FEW = 40
SOME = 300
"""Liftings in a leg. A slow engine takes a tenth of a second for `SOME`."""
VARIED = 5000
"""A larger rung has one start or two, so that a small budget reaches as far as it can."""


class Geometry(Enum):
    """How much of a run hangs on single ticks."""

    GENERIC = auto()
    """Nothing: no two events coincide."""
    TOUCHING = auto()
    """Events coincide, but every order gives the same result. An engine with local times may report a violation."""
    TIED = auto()
    """The rule for ties decides the result. An engine that rounds cannot be held to it."""


class Ending(Enum):
    """Where h′ lies after the liftings that are wanted."""

    MIDWAY = auto()
    ON_THE_NEXT = auto()
    """Exactly at the next lifting, which therefore does not happen."""
    AT_ONCE = auto()
    """One tick after the last."""


@dataclass(frozen=True)
class Start:
    """A leg, but for its graph."""

    title: str
    system: System
    active: Array
    liftings: int = 1
    """The leg lasts until this many liftings, and any others of the same instant, have happened."""
    geometry: Geometry = Geometry.GENERIC
    ending: Ending = Ending.MIDWAY
    duration: int | None = None
    """In ticks, in place of `liftings`."""
    threads: int | None = None
    """In place of the check's own, for a threaded engine."""

    def renumbered(self, numbers: Array) -> "Start":
        """The same start, in which disk i has become disk `numbers[i]`."""
        return replace(self, system=renumbered(self.system, numbers), active=numbers[self.active])

    def shuffled(self, random: np.random.Generator) -> "Start":
        """The same start with the disks and the chains in random order, and moved at random."""
        moved = replace(self, system=anywhere(random, self.system), active=random.permutation(self.active))
        return moved.renumbered(random.permutation(self.system.disks))


def _first_times(case: Case, leg: Leg, wanted: int) -> Array:
    """The times of the reference's liftings, in order, to beyond the instant of the `wanted`th if there are so many.

    The duration grows from a short one, since a nearly jammed ring can make 10⁹ liftings in one diameter.
    """
    fastest_growth = 16
    longest = min(MAX_DURATION, 4 * (wanted + 1) * leg.system.box[0])  # a chain that can lift does so in every lap
    flights = leg.graph.gaps[leg.active].min(axis=1)
    flights = flights[flights < NO_GAP]
    if not len(flights):
        return np.empty(0, np.int64)
    duration = 1 + int(flights.min())
    while True:
        times = np.sort(reference_run(case, replace(leg, duration=duration), leg.graph).recorded.time)
        if duration >= longest or (len(times) > wanted and times[-1] > times[wanted - 1]):
            return times
        growth = min(fastest_growth, 1.25 * (wanted + 2) / (len(times) + 0.1))
        duration = min(longest, int(duration * max(growth, 1.25)) + 1)


def duration_of(case: Case, start: Start, leg: Leg) -> int:
    """The ticks that the start asks for. `leg` is the start on the reference's graph."""
    if start.duration is not None:
        return start.duration
    times = _first_times(case, leg, start.liftings)
    if not len(times):
        return 3 * DIAMETER + 1
    last = int(times[min(start.liftings, len(times)) - 1])
    later = times[times > last]
    following = int(later[0]) if len(later) else last + DIAMETER
    match start.ending:
        case Ending.ON_THE_NEXT:
            return following
        case Ending.AT_ONCE:
            return last + 1
    return (last + following + 1) // 2
