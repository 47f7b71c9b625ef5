"""The phase of a state point, from how its order decays with distance. Lengths are in diameters.

| Phase   | g6                              | Peaks of g(x, 0) − 1           |
|---------|---------------------------------|--------------------------------|
| liquid  | exponential                     | exponential                    |
| hexatic | power law, exponent at most 1/4 | exponential                    |
| solid   | constant                        | power law, exponent at most 1/3|

These are the criteria of Halperin and Nelson, as Bernard and Krauth, Phys. Rev. Lett. 107, 155704 (2011), use them.
"""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from ..._model.estimate import Estimate
from ..._model.outcome import Result
from ..._model.system import Floats
from ..replicas import distinct, is_reliable, merged, state_point, weights

DRAWS = 400
SURE = 2
"""Standard errors by which a number must clear a threshold."""
SURE_SHARE = 0.95
"""Of the resampled curves, so many must prefer one law of decay."""
ABOVE_NOISE = 3
"""Standard errors. A fit ends before the first point that is nearer to zero."""
FURTHEST = 3 / 4
"""A fit also ends at this share of the curve's reach, since periodic images lift it towards half the box."""
NEAREST = 1 / 3
"""It begins at this share of where it ends: the laws hold far out, and the first shells fall quickly in any phase."""
FIRST_SHELL = 2.0
"""Nothing nearer is ever fitted."""
FEWEST_POINTS = 4
ROUGHNESS = 0.03
"""The relative error that every point gets in a fit, since shells and bins ripple any curve."""
BINS_AROUND_PEAK = 11
"""`positional-order` has ten bins from one peak to the next."""

NO_ORDER = 0.02
"""g6 of a liquid, far out, is below this."""
ORDER = 0.1
"""g6 of a hexatic or a solid is above this."""
SMALLEST_GRAIN = 4.0
"""A longer decay of g6 may come from crystals that lie in all directions, in a run that is stuck."""
LEAST_REACH = 10.0
"""Order that is followed less far says nothing about a phase."""
STEADY = 0.15
"""In one ordered phase, |Ψ6| fluctuates by less than this share of its mean. In a liquid the share is 0.52."""
CRYSTAL_Q6 = 0.3
"""Q6 is 0.57 in a perfect fcc crystal, 0.51 in bcc and 0.48 in hcp, and 0.49 in fcc that is about to melt."""
LIQUID_Q6 = 1.5
"""Over √N. Independent bonds, twelve to a sphere, give 0.41."""


class Curve(NamedTuple):
    x: Floats
    y: Floats
    noise: Floats
    """(DRAWS, len(x)): by how much y could have come out otherwise. Neighbouring points move together."""

    def at(self, chosen: np.ndarray) -> "Curve":
        return Curve(self.x[chosen], self.y[chosen], self.noise[:, chosen])


class Decay(NamedTuple):
    """Both A exp(−r / length) and A r^(−exponent), fitted to one curve."""

    law: Literal["exponential", "power law", "undecided"]
    """The one that fits better."""
    length: Estimate | None
    """`None` if the curve does not surely fall."""
    exponent: Estimate


class Phase(NamedTuple):
    name: Literal["liquid", "coexistence", "hexatic", "solid", "undecided"]
    reason: str


class Order(NamedTuple):
    """What the runs of a state point say about it, before they are compared with other state points."""

    phase: Phase
    g6: Decay | None = None
    positional: Decay | None = None


def _deviations(stored: dict[str, list[float]]) -> Floats:
    """Rows whose sum, with a standard normal weight on each, is as noisy as the mean of a run's curve."""
    if stored.get("blocks"):
        blocks = np.array(stored["blocks"], float)
        return np.asarray((blocks - blocks.mean(axis=0)) / math.sqrt(len(blocks) * (len(blocks) - 1)))
    # Nothing says how the points move together, so they get their errors both as a shift and as a tilt.
    error = np.array(stored["error"], float)[:, 1]
    return np.stack((error, error * np.cos(np.linspace(0, math.pi, len(error)))))


def _is_curve_with_errors(stored: dict[str, list[float]]) -> bool:
    parts = [np.array(stored.get(part), float) for part in ("value", "error")]
    return all(part.shape[1:] == (2,) and np.isfinite(part).all() for part in parts)


def mean_curve(runs: Sequence[Result], name: str) -> Curve | None:
    """An observable's mean over the runs, resampled over stretches of each and, if they scatter more, over runs."""
    runs = distinct([run for run in runs if _is_curve_with_errors(run.data.get("observed", {}).get(name, {}))])
    curves = {run.id: np.array(run.data["observed"][name]["value"], float) for run in runs}
    if not runs:
        return None
    x = curves[runs[0].id][:, 0]
    runs = [run for run in runs if len(curves[run.id]) == len(x) and np.allclose(curves[run.id][:, 0], x)]
    shares = weights(runs)
    means = np.array([curves[run.id][:, 1] for run in runs])
    y = shares @ means
    rows = np.vstack([share * _deviations(run.data["observed"][name]) for share, run in zip(shares, runs, strict=True)])
    scatter = np.sqrt(shares / max(len(runs) - 1, 1))[:, None] * (means - y)
    if np.sum(scatter**2) > np.sum(rows**2):
        rows = np.vstack((rows, scatter * math.sqrt(1 - np.sum(rows**2) / np.sum(scatter**2))))
    return Curve(x, y, np.random.default_rng(0).normal(size=(DRAWS, len(rows))) @ rows)


def peaks(curve: Curve) -> Curve:
    from scipy.ndimage import maximum_filter1d

    highest = (curve.y == maximum_filter1d(curve.y, BINS_AROUND_PEAK)) & (curve.y > -1)
    highest[-1] = False  # the flank of a peak that lies out of range
    return curve.at(highest)


def fit_decay(curve: Curve) -> Decay | None:
    """Straight lines through log y, up to where the curve is lost in the noise; `None` if that is too soon."""
    curve = curve.at((curve.x >= FIRST_SHELL) & (curve.x <= FURTHEST * curve.x.max(initial=0)))
    curve = curve.at(np.logical_and.accumulate(curve.y > ABOVE_NOISE * curve.noise.std(axis=0)))
    if len(curve.x) < FEWEST_POINTS:
        return None
    x, y, noise = curve.at(curve.x >= min(NEAREST * curve.x[-1], curve.x[-FEWEST_POINTS]))
    # Each octave of distance counts the same. The first column is the curve itself, and the others are resampled.
    weight = 1 / np.hypot(noise.std(axis=0) / y, ROUGHNESS) / np.sqrt(x)
    logarithms = np.log(y)[:, None] + np.vstack((np.zeros(len(x)), noise / y)).T

    def falls(against: Floats) -> tuple[Estimate, Floats]:
        (slopes, _), misfits, *_ = np.polyfit(against, logarithms, 1, w=weight, full=True)
        return Estimate(float(-slopes[0]), float(slopes[1:].std(ddof=1))), misfits

    rate, exponential_misfits = falls(x)
    exponent, power_misfits = falls(np.log(x))
    length = Estimate(1 / rate.value, rate.error / rate.value**2) if _surely_above(rate, 1e-9) else None
    if length and np.mean(exponential_misfits < power_misfits) >= SURE_SHARE:
        return Decay("exponential", length, exponent)
    if np.mean(power_misfits < exponential_misfits) >= SURE_SHARE:
        return Decay("power law", length, exponent)
    return Decay("undecided", length, exponent)


def _surely_above(estimate: Estimate, threshold: float) -> bool:
    return bool(estimate.value - SURE * estimate.error > threshold)


def _surely_below(estimate: Estimate, threshold: float) -> bool:
    return bool(estimate.value + SURE * estimate.error < threshold)


def _far_out(curve: Curve) -> Estimate:
    """The mean over the outer half."""
    _, y, noise = curve.at(curve.x >= curve.x[-1] / 2)
    return Estimate(float(y.mean()), float(noise.mean(axis=1).std()))


def order_of(runs: Sequence[Result]) -> Order:
    if state_point(runs[0]).dimensions == 3:
        return Order(_phase_of_spheres(runs))
    g6 = mean_curve(runs, "g6")
    positional = mean_curve(runs, "positional-order")
    if positional:
        positional = peaks(positional)
    g6_decay = fit_decay(g6) if g6 else None
    positional_decay = fit_decay(positional) if positional else None
    if g6 is None:
        phase = Phase("undecided", "g6 was not observed, or has no error bar")
    elif _surely_below(_far_out(g6), NO_ORDER):
        phase = _phase_without_order(runs, g6_decay)
    elif doubt := _doubt_about_order(runs, g6, g6_decay):
        phase = Phase("undecided", doubt)
    else:
        phase = _phase_with_order(positional, positional_decay)
    return Order(phase, g6_decay, positional_decay)


def _phase_without_order(runs: Sequence[Result], g6: Decay | None) -> Phase:
    if not all(map(is_reliable, runs)):
        if state_point(runs[0]).sizes:
            return Phase("undecided", "there is no order, but the runs may be stuck in a glass")
        if g6 and not (g6.length and g6.length.value < SMALLEST_GRAIN):
            return Phase("undecided", "g6 dies out slowly, and the runs may be stuck in many small crystals")
    return Phase("liquid", "g6 dies out")


def _doubt_about_order(runs: Sequence[Result], g6: Curve, decay: Decay | None) -> str | None:
    """Why the runs do not show one phase with orientational order."""
    if g6.x[-1] < LEAST_REACH:
        return f"g6 reaches less than {LEAST_REACH:g} d"
    if not (decay and _surely_below(decay.exponent, 1 / 4) and _surely_above(_far_out(g6), ORDER)):
        return "g6 neither dies out nor falls more slowly than r^(−1/4)"
    variance = merged(runs, "psi6_susceptibility").value / runs[0].params["disks"]
    if variance > (STEADY * merged(runs, "psi6").value) ** 2:
        return "the susceptibility of Ψ6 is too large for one ordered phase"
    return None


def _phase_with_order(positional: Curve | None, decay: Decay | None) -> Phase:
    if positional is None or decay is None:
        return Phase("undecided", "hexatic or solid: positional-order was not observed, or is too noisy")
    reach = positional.x[-1]
    if reach >= LEAST_REACH and _surely_below(decay.exponent, 1 / 3):
        return Phase("solid", "g6 lasts, and positional order falls more slowly than x^(−1/3)")
    if decay.law == "exponential" and decay.length and _surely_below(decay.length, reach / 4):
        return Phase("hexatic", "g6 lasts, and positional order falls exponentially")
    return Phase("undecided", "hexatic or solid: the box is too small, or the runs too short, to tell")


def _phase_of_spheres(runs: Sequence[Result]) -> Phase:
    q6 = merged(runs, "q6")
    noise = LIQUID_Q6 / math.sqrt(runs[0].params["disks"])
    if _surely_above(q6, max(CRYSTAL_Q6, noise)):
        return Phase("solid", "Q6 is that of a crystal")
    if not _surely_below(q6, min(CRYSTAL_Q6 / 2, noise)):
        return Phase("undecided", "Q6 is neither that of a liquid nor that of a crystal")
    if not all(map(is_reliable, runs)):
        return Phase("undecided", "there is no order, but the runs may be stuck in a glass")
    return Phase("liquid", "Q6 is no more than noise")
