"""From two traces to a gain per event, at equal decorrelation.

Changes do not grow in proportion to the lag, so the ratio of two changes at one lag says little. The gain is the ratio
of the lags at which two samplers reach the same change.
"""

import math
from dataclasses import dataclass

import numpy as np

from harness import Estimate

from ..._native.arrays import Array
from ._measures import PARTS
from ._trace import Trace

EPOCHS = 8
"""The pieces of a run that the jackknife leaves out in turn."""
NOTHING = 1e-3
"""A change below this share of the goal is within the rounding of the measures."""


@dataclass(frozen=True)
class Curve:
    """A mean square change against the lag in sweeps."""

    lags: Array
    changes: Array

    def reaches(self, level: float) -> float:
        """The lag at which it first reaches a level: by a power law between its points, and in proportion outside."""
        above = np.flatnonzero(self.changes >= level)
        if not len(above):
            return float(self.lags[-1] * level / self.changes[-1]) if self.changes[-1] else math.inf
        first = above[0]
        if first == 0 or self.changes[first - 1] == 0:
            return float(self.lags[first] * level / self.changes[first])
        around = slice(first - 1, first + 1)
        return math.exp(np.interp(math.log(level), np.log(self.changes[around]), np.log(self.lags[around])))


def _averaged(lags: Array, changes: Array) -> Curve:
    """The mean over parts, and over the pairs of frames that have the same lag."""
    distinct, which, counts = np.unique(lags, return_inverse=True, return_counts=True)
    return Curve(distinct, np.bincount(which, changes.mean(axis=1)) / counts)


def curve(trace: Trace, measure: str) -> Curve:
    return _averaged(trace.lags, trace.changes[measure])


def _jackknife(values: list[float]) -> float:
    """The standard error, from the values with each piece of the data left out."""
    return math.sqrt((len(values) - 1) * np.var(values)) if np.isfinite(values).all() else math.inf


def sweeps_to(trace: Trace, measure: str, level: float, span: float = math.inf) -> Estimate:
    """The sweeps in which a measure changes by `level`, over the first `span` sweeps of a run.

    The error is from the scatter between epochs of the run or between parts of the system, whichever is larger.
    """
    used = trace.ends <= span
    lags = trace.lags[used]
    changes = trace.changes[measure][used]
    starts = trace.ends[used] - lags
    latest_starts = np.maximum(trace.ends[used].max() - lags, lags)
    epochs = np.minimum((EPOCHS * starts / latest_starts).astype(int), EPOCHS - 1)
    over_epochs = [_averaged(lags[epochs != epoch], changes[epochs != epoch]) for epoch in range(EPOCHS)]
    over_parts = [_averaged(lags, np.delete(changes, part, axis=1)) for part in range(PARTS)]
    error = max(_jackknife([one.reaches(level) for one in curves]) for curves in (over_epochs, over_parts))
    return Estimate(_averaged(lags, changes).reaches(level), error)


def level_reached(trace: Trace, measure: str, goal: float) -> float:
    """The goal, or if the run is too short for that, the change at its longest lag."""
    changes = curve(trace, measure).changes
    return goal if changes.max() >= goal else float(changes[-1])


def product(first: Estimate, second: Estimate) -> Estimate:
    """Of two independent estimates."""
    return Estimate(first.value * second.value, math.hypot(first.error * second.value, first.value * second.error))


def inverse(estimate: Estimate) -> Estimate:
    return Estimate(1 / estimate.value, estimate.error / estimate.value**2)


def gain(trace: Trace, baseline: Trace, measure: str, level: float) -> Estimate:
    """How many events of the baseline one event is worth, in reaching a `level` that the baseline reaches.

    A sampler that falls short of the level is judged by where it got in its longest lag. So one that changes a little
    at once, and no more afterwards, gains next to nothing.
    """
    own = curve(trace, measure)
    reached = level_reached(trace, measure, level)
    if reached <= NOTHING * baseline.goals[measure]:
        return Estimate(0.0, 0.0)
    if reached < level and own.reaches(reached) < own.lags[-1] / 2:  # it has stalled
        theirs = sweeps_to(baseline, measure, reached)
        return product(theirs, Estimate(1 / float(own.lags[-1]), 0.0))

    # Both start from the same disks, which may still be relaxing. So use equally much of that relaxation from each.
    rough = curve(baseline, measure).reaches(reached) / own.reaches(reached)
    theirs = sweeps_to(baseline, measure, reached, max(trace.sweeps * rough, baseline.sweeps / EPOCHS))
    ours = sweeps_to(trace, measure, reached, max(baseline.sweeps / rough, trace.sweeps / EPOCHS))
    return product(theirs, inverse(ours))
