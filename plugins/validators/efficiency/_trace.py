"""Following a walk, to see how much it changes over lags from one leg to half the run.

The run is cut into equal stretches. Long lags are between the starts of two stretches. Short ones are from the start
of a stretch to frames 1, 3, 9, … legs into it. So no time scale has to be known beforehand, and frames stay few.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from harness import System, Tally

from ..._native.arrays import Array
from ._measures import Gauge

UNLIMITED = 2**62
LEGS_PER_CALL = 1000
FEWEST_STRETCHES = 16
MOST_STRETCHES = 2048
STRETCH_SWEEPS = 100
"""A frame costs about ten sweeps, so stretches are no shorter than this unless they would be too few."""
SHORT_LAG_RATIO = 3
LONG_LAG_RATIO = math.sqrt(2)
ENOUGH_DISKS = 2**21
"""A short lag is measured in just enough stretches to have seen this many disks."""
MOST_TRACKED = 2**17
MOST_KEPT = 2**23
"""Tracked disks over all the frames in memory, at 24 bytes each."""


class Walk(Protocol):
    """What `Case.walk` gives: a walk that always has a tally."""

    def advance(self, legs: int, events: int) -> Tally: ...

    def system(self) -> System: ...


@dataclass(frozen=True)
class Trace:
    """The changes between pairs of frames of one run. The arrays have a row for each pair."""

    lags: Array
    """The sweeps between the two frames, taken from their legs and the run's mean sweeps in a leg."""
    ends: Array
    """The sweeps from the start of the run to the later frame."""
    changes: dict[str, Array]
    """For each measure, (pairs, `PARTS`)."""
    goals: dict[str, float]
    """The change that counts as one decorrelation, as this run sees it."""
    last: System

    @property
    def sweeps(self) -> float:
        return float(self.ends.max())


def advance(walk: Walk, legs: int) -> int:
    """Run exactly this many legs. Returns their events."""
    events = 0
    while legs:
        tally = walk.advance(min(legs, LEGS_PER_CALL), UNLIMITED)
        legs -= len(tally.events)
        events += int(tally.events.sum())
    return events


def _powers(ratio: float, most: int) -> list[int]:
    """1, and the whole numbers nearest to the powers of `ratio`, up to `most`."""
    count = math.floor(math.log(most, ratio)) + 1 if most else 0
    return sorted({round(ratio**power) for power in range(count)})


def follow(walk: Walk, psi6: Callable[[System], Array] | None, sweeps: float, leg_sweeps: float) -> Trace:
    """Run about `sweeps`, in legs that are known to have about `leg_sweeps`. `psi6` is that of `Gauge`."""
    system = walk.system()
    stretches = min(max(round(sweeps / max(STRETCH_SWEEPS, leg_sweeps)), FEWEST_STRETCHES), MOST_STRETCHES)
    stretch_legs = math.ceil(sweeps / leg_sweeps / stretches)
    short_lags = _powers(SHORT_LAG_RATIO, stretch_legs // 2)
    short_every = min(max(stretches * system.disks // ENOUGH_DISKS, 1), stretches // 4)
    long_lags = sorted({*_powers(LONG_LAG_RATIO, stretches // 2), stretches // 2})
    gauge = Gauge(system, min(MOST_TRACKED, MOST_KEPT // stretches), psi6)

    starts = [gauge.frame(system)]
    pairs = []  # the lag and the end in legs, and the change
    events = 0
    for stretch in range(stretches):
        done = 0
        for lag in short_lags if stretch % short_every == 0 else ():
            events += advance(walk, lag - done)
            done = lag
            pairs.append((lag, stretch * stretch_legs + lag, gauge.change(starts[-1], gauge.frame(walk.system()))))
        events += advance(walk, stretch_legs - done)
        starts.append(gauge.frame(walk.system()))
        for lag in long_lags:
            if lag < len(starts):
                change = gauge.change(starts[-1 - lag], starts[-1])
                pairs.append((lag * stretch_legs, (stretch + 1) * stretch_legs, change))

    lags, ends, changes = zip(*pairs, strict=True)
    by_measure = {measure: np.array([change[measure] for change in changes]) for measure in changes[0]}
    mean_leg = events / system.disks / (stretches * stretch_legs)
    return Trace(np.array(lags) * mean_leg, np.array(ends) * mean_leg, by_measure, gauge.goals(starts), walk.system())
