"""A leg depends only on the configuration, the walk's own state, the seed and its number."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from harness import DIAMETER, Case, Outcome, System, Tally

from ..._native.arrays import Array
from .._common import Count
from ._base import UNLIMITED, Pace, SamplerCheck, describe
from ._overlap import refuse_overlaps

FEWEST_LEGS = 8
SUMMING = 1e-9
"""Tallies in floating point may differ by this share, from the order of their sums."""
DRIFT = 1000
"""In ticks. Runs that are this close differ by rounding alone."""


@dataclass(frozen=True, eq=False)
class Stretch:
    """Where some legs ended, and their tally as one row a leg: the events, then any contacts and flights."""

    end: System
    rows: Array

    def then(self, later: "Stretch") -> "Stretch":
        return Stretch(later.end, np.concatenate((self.rows, later.rows)))

    def difference(self, other: "Stretch") -> str | None:
        """How the other differs from this one, in words."""
        box = np.array(self.end.box)
        apart = np.abs((self.end.positions - other.end.positions + box // 2) % box - box // 2).max(axis=1)
        if apart.max() > DRIFT:
            return f"{np.count_nonzero(apart):,} disks end elsewhere, by up to {apart.max() / DIAMETER:.2g} diameters"
        if apart.any():
            return f"{np.count_nonzero(apart):,} disks end up to {apart.max()} ticks away, as if from rounding"
        if self.rows.shape != other.rows.shape or not np.allclose(self.rows, other.rows, rtol=SUMMING, atol=0):
            return "the disks end in the same places, but the tally differs"
        return None


def advance(walk: Any, legs: int, events: int = UNLIMITED) -> Stretch:
    tally: Tally = walk.advance(legs, events)
    parts = [part for part in (tally.events, tally.contacts, tally.flight) if part is not None]
    now = walk.system()
    return Stretch(now.copy(), np.nan_to_num(np.column_stack(parts).astype(float)))


class RepeatCheck(SamplerCheck):
    """A check that runs the same legs in several ways."""

    legs: Count = 16
    """At most."""

    def prepare(self, case: Case, runs: int) -> tuple[System, int]:
        """The system, and the legs of each of so many runs."""
        system, pace = self.affordable(case, runs * FEWEST_LEGS)
        return system, self._legs(pace, runs)

    def _legs(self, pace: Pace, runs: int) -> int:
        return max(FEWEST_LEGS, pace.legs_for(self.legs * pace.sweeps, self.seconds / runs))

    def verdict(self, system: System, run: Stretch, message: str) -> Outcome:
        refuse_overlaps(run.end, f"after {len(run.rows):,} legs")
        metrics = {"disks": system.disks, "legs": len(run.rows)}
        if run.end.digest == system.digest:
            return Outcome("inconclusive", f"no disk moved in {len(run.rows):,} legs", metrics)
        return Outcome("passed", f"{len(run.rows):,} legs of {describe(system)}: {message}", metrics)
