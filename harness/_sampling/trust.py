"""When a run's pressure and error bar cannot be trusted. docs/trust.md has the rates at which these tests err."""

import math

import numpy as np

from .._model.system import DIAMETER, Floats, System
from .checkpoint import State
from .recorders import Pressures
from .series import BLOCKS, LONG_ENOUGH, Series, coarsened, error_of_mean, integrated_time, integrated_times

REAL, IMAGINARY, MODULUS, SQUARE = range(4)
"""The columns of the series of Ψ6: Re Ψ6, Im Ψ6, |Ψ6| and |Ψ6|²."""

SIGNIFICANT = 5
"""Standard errors by which a mean may miss what it should be."""
FEWEST_FOR_ERROR = 4
FEWEST_FOR_TIME = 8
FEWEST_FOR_DRIFT = 32
"""Measurements without which there is no error bar, no autocorrelation time, and no test of drift."""
BEGINNINGS = (1 / 2, 1 / 4, 1 / 8, 1 / 16, 1 / 32)
"""The shares of a run that are compared with its second half."""
LOCKED = 0.5
"""|⟨Ψ6⟩|² / ⟨|Ψ6|²⟩ above which the disks have not turned. It is 1 for a fixed orientation, and 0 for a free one."""

FLUID_DENSITY = 0.675
FLUID_SUSCEPTIBILITY = 30
FLUID_SQUARE = 0.25
"""The largest η, N⟨|Ψ6|²⟩ and ⟨|Ψ6|²⟩ of a plain fluid. N⟨|Ψ6|²⟩ is about 10 at η = 0.67, and 50 at 0.69."""
NARROW = 6 * DIAMETER
NARROW_DENSITY = 0.6
"""A box this narrow lines up even a fluid, which is all that it holds up to this η."""

TOO_SHORT = f"the run is too short for a reliable error bar: it spans fewer than {LONG_ENOUGH} autocorrelation times"
KEEPS_ORIENTATION = (
    "the run may remember its start: Ψ6 keeps its orientation, and the pressure and its error bar hold only for "
    "crystals that lie as these do; compare runs from a lattice and from a disordered start"
)


def doubts(state: State, system: System, pressure: Pressures) -> list[str]:
    """The reasons not to trust a run. `state` is without its burn-in."""
    psi6 = state.psi6
    ordered = not _is_plain_fluid(psi6, system)
    reasons = []
    if pressure.length < LONG_ENOUGH:
        reasons.append(f"{TOO_SHORT} of the pressure")
    elif ordered and not _spans_enough(psi6):
        reasons.append(f"{TOO_SHORT} of Ψ6")
    if ordered and _keeps_orientation(psi6, square_box=system.box[0] == system.box[1]):
        reasons.append(KEEPS_ORIENTATION)
    histories = {"the pressure": pressure.history}
    if ordered:
        histories["|Ψ6|"] = psi6.full[:, MODULUS]
    if drifting := [name for name, history in histories.items() if drifts(history)]:
        reasons.append(
            f"the run is still drifting: its beginning differs from its second half in {' and '.join(drifting)}; "
            "leave the beginning out with `burn_in`, or raise `sweeps`"
        )
    return reasons


def psi6_time(series: Series) -> float:
    """τ in measurements. Bin means have the variance 2τ/width of single values, times their own 2τ."""
    if series.count < FEWEST_FOR_TIME:
        return math.nan
    real, imaginary, _, square = _means(series)
    bins = (series.full[:, REAL] + 1j * series.full[:, IMAGINARY]) / series.width
    variance = square - real * real - imaginary * imaginary
    if not variance > 0:
        return math.nan
    return float(integrated_time(bins) * series.width * bins.var() / variance)


def psi6_error(series: Series) -> float:
    """The standard error of the mean of |Ψ6|."""
    if len(series.full) < FEWEST_FOR_ERROR:
        return math.inf
    return error_of_mean(series.full[:, MODULUS] / series.width)[0]


def drifts(history: Floats) -> bool:
    """Whether some beginning of a series lies so far from its second half that it shifts the mean by an error bar.

    This is the test of Geweke (1992). The noise is taken about a straight line, or a steady drift would pass as noise.
    """
    if len(history) < FEWEST_FOR_DRIFT or not np.isfinite(history).all():
        return False
    blocks = coarsened(history - history[0], 2 * BLOCKS)  # a constant then leaves no rounding to be judged
    late = blocks[len(blocks) // 2 :]
    times = np.arange(len(late))
    late_error, _ = error_of_mean(late - np.polyval(np.polyfit(times, late, 1), times))
    whole_error = late_error / math.sqrt(2)
    for share in BEGINNINGS:
        early = blocks[: int(share * len(blocks))]
        gap = abs(early.mean() - late.mean())
        gap_error = late_error * math.sqrt(1 + len(late) / len(early))
        if gap > SIGNIFICANT * gap_error and share * gap > whole_error:
            return True
    return False


def _means(series: Series) -> Floats:
    return np.asarray(series.used.sum(axis=0) / series.count)


def _is_plain_fluid(psi6: Series, system: System) -> bool:
    """Whether the disks have no order to remember. A few measurements show that, though they give no τ.

    A low density is not enough, since a lattice takes time to melt. Nor is a small Ψ6: many small crystals have one.
    """
    if min(system.box) < NARROW and system.density <= NARROW_DENSITY:
        return True
    most = min(FLUID_SUSCEPTIBILITY / system.disks, FLUID_SQUARE)
    return bool(system.density <= FLUID_DENSITY and _means(psi6)[SQUARE] < most)


def _spans_enough(psi6: Series) -> bool:
    """Each part is tested by itself too: the quick noise of one can hide the slow changes of another."""
    if not psi6.count >= LONG_ENOUGH * psi6_time(psi6):
        return False
    parts = psi6.full[:, [REAL, IMAGINARY, SQUARE]]
    return bool(len(parts) >= LONG_ENOUGH * integrated_times(parts).max())


def _keeps_orientation(psi6: Series, square_box: bool) -> bool:
    """A crystal that never turns has a short τ, about a mean that it took from its start.

    Its mean Ψ6 is then nearly as large as a single one. Even a small mean gives it away if a symmetry forbids it:
    a mirror takes Ψ6 to its conjugate and, in a square box, a quarter turn takes it to −Ψ6.
    """
    if psi6.count < FEWEST_FOR_TIME:
        return False
    real, imaginary, _, square = _means(psi6)
    if real * real + imaginary * imaginary > LOCKED * square:
        return True
    vanishing = psi6.full.T[[REAL, IMAGINARY] if square_box else [IMAGINARY]]
    return any(abs(part.mean()) > SIGNIFICANT * error_of_mean(part)[0] for part in vanishing)
