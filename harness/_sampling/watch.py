"""What a run watches to judge its own equilibration, by the kind of system, and the reasons to doubt it.

`tests/physics/calibrate.py` measures how often these tests err.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from .._model.estimate import BLOCKS, Estimate, coarsened, integrated_times
from .._model.outline import Outline
from .._model.system import DIAMETER, Floats, Ints, System
from .series import UNKNOWN, Pressures, Series

LONG_ENOUGH = 50
"""Autocorrelation times. A shorter series cannot show its own."""
SIGNIFICANT = 5
"""Standard errors by which a mean may miss what it should be."""
FEWEST_FOR_ERROR = 4
FEWEST_FOR_TIME = 8
FEWEST_FOR_DRIFT = 32
"""Measurements without which there is no error bar, no autocorrelation time, and no test of drift."""
BEGINNINGS = (1 / 2, 1 / 4, 1 / 8, 1 / 16, 1 / 32)
"""The shares of a run that are compared with its second half."""
HISTORY_POINTS = 1024
STRAIN = 0.01
"""The share by which a crystal's pressures along two axes may differ. Their mean is off by about its square."""

RELAXATION = "self-scattering"
"""The observable whose decay gives the relaxation time."""
RELAXATION_TIMES = 20
"""A fluid must be followed for so many of them."""
GONE = 0.05
"""Below this, F_s at the first lag no longer tells how fast it fell."""
DECAYED = 0.1
"""F_s must also fall below this: small particles can take it below 1/e while the large ones stand still."""
TRACERS = 256
"""About so many disks show whether a plain fluid has moved."""
FREE_PATHS = 20
FAR_ENOUGH = 2
"""Its mean square displacement must reach so many squared free paths, or so many d². Event chains need at most 50
sweeps for that. Runs that reached 5 squared free paths had error bars of less than half their scatter."""
NARROW = 6 * DIAMETER
"""A box this narrow lines up even a fluid, and keeps its disks from passing each other."""

TOO_SHORT = f"the run is too short for a reliable error bar: it spans fewer than {LONG_ENOUGH} autocorrelation times"
REMEDY = "`burn_in`, or raise `sweeps`"
"""What leaves out the beginning of a run."""


class Finding(NamedTuple):
    """What the history of an order parameter shows."""

    slow: bool = False
    """The run spans too few of its autocorrelation times."""
    crystal: bool = False
    """The particles are a crystal throughout."""
    history: Floats | None = None
    """Its size over time, if that is worth a test of drift."""
    doubts: tuple[str, ...] = ()


class Order(Protocol):
    """An order parameter."""

    metric: ClassVar[str]
    symbol: ClassVar[str]
    observable: ClassVar[str]
    at_start: ClassVar[bool]
    """It is also measured before the first leg."""

    def row(self, value: NDArray[Any]) -> Floats:
        """What the run's series keeps of the observable's value."""

    def numbers(self, row: Floats) -> dict[str, float]:
        """Such a row, by name."""

    def fields(self, series: Series, disks: int, spacing: float) -> dict[str, Any]:
        """Its part of `Samples`. `spacing` is the sweeps between two rows."""

    def examine(self, series: Series, system: Outline) -> Finding: ...


def _mean(series: Series, column: int) -> Estimate:
    enough = len(series.bins) >= FEWEST_FOR_ERROR
    return Estimate(float(series.means[column]), Estimate.of(series.bins[:, column]).error if enough else math.inf)


class Psi6:
    """The orientational order of equal disks. A crystal can keep its phase for millions of sweeps."""

    metric: ClassVar[str] = "psi6"
    symbol: ClassVar[str] = "|Ψ6|"
    observable: ClassVar[str] = "local-psi6"
    at_start: ClassVar[bool] = False

    REAL, IMAGINARY, MODULUS, SQUARE = range(4)
    LOCKED = 0.5
    """|⟨Ψ6⟩|² / ⟨|Ψ6|²⟩ above which the disks have not turned: 1 for a fixed orientation, and 0 for a free one."""
    FLUID_DENSITY = 0.675
    FLUID_SUSCEPTIBILITY = 30
    FLUID_SQUARE = 0.25
    """The largest η, N⟨|Ψ6|²⟩ and ⟨|Ψ6|²⟩ of a plain fluid. N⟨|Ψ6|²⟩ is about 10 at η = 0.67, and 50 at 0.69."""
    NARROW_DENSITY = 0.6
    """Up to this η, a narrow box holds only a fluid."""
    KEEPS_ORIENTATION = (
        "the run may remember its start: Ψ6 keeps its orientation, and the pressure and its error bar hold only for "
        "crystals that lie as these do; compare runs from a lattice and from a disordered start"
    )

    def row(self, value: NDArray[Any]) -> Floats:
        psi6 = complex(value.mean())
        return np.array([psi6.real, psi6.imag, abs(psi6), abs(psi6) ** 2])

    def numbers(self, row: Floats) -> dict[str, float]:
        return {"psi6": row[self.MODULUS], "psi6_real": row[self.REAL], "psi6_imaginary": row[self.IMAGINARY]}

    def fields(self, series: Series, disks: int, spacing: float) -> dict[str, Any]:
        modulus = _mean(series, self.MODULUS)
        variance = float(series.means[self.SQUARE]) - modulus.value**2
        linearized = series.bins[:, self.SQUARE] - 2 * modulus.value * series.bins[:, self.MODULUS]
        error = Estimate.of(linearized).error if math.isfinite(modulus.error) else math.inf
        return {
            "psi6": coarsened(self._history(series), HISTORY_POINTS),
            "psi6_modulus": modulus.value,
            "psi6_error": modulus.error,
            "psi6_tau": self._time(series) * spacing,
            "psi6_susceptibility": Estimate(disks * variance, disks * error),
        }

    def examine(self, series: Series, system: Outline) -> Finding:
        if self._is_plain_fluid(series, system):
            return Finding()
        fixed = self._keeps_orientation(series, square_box=system.box[0] == system.box[1])
        doubts = (self.KEEPS_ORIENTATION,) if fixed else ()
        return Finding(not self._spans_enough(series), self._is_locked(series), series.bins[:, self.MODULUS], doubts)

    def _history(self, series: Series) -> NDArray[np.complex128]:
        return series.bins[:, self.REAL] + 1j * series.bins[:, self.IMAGINARY]

    def _time(self, series: Series) -> float:
        """τ in measurements. Bin means have the variance 2τ/width of single values, times their own 2τ."""
        real, imaginary, _, square = series.means
        variance = square - real * real - imaginary * imaginary
        if series.count < FEWEST_FOR_TIME or not variance > 0:
            return math.nan
        bins = self._history(series)
        return float(integrated_times(bins[:, None])[0] * series.width * bins.var() / variance)

    def _is_plain_fluid(self, series: Series, system: Outline) -> bool:
        """Whether the disks have no order to remember. A few measurements show that, though they give no τ.

        A low density is not enough, since a lattice takes time to melt. Nor is a small Ψ6: a mosaic of crystals has it.
        """
        if min(system.box) < NARROW and system.density <= self.NARROW_DENSITY:
            return True
        most = min(self.FLUID_SUSCEPTIBILITY / system.disks, self.FLUID_SQUARE)
        return bool(system.density <= self.FLUID_DENSITY and series.means[self.SQUARE] < most)

    def _spans_enough(self, series: Series) -> bool:
        """Each part is tested by itself too: the quick noise of one can hide the slow changes of another."""
        if not series.count >= LONG_ENOUGH * self._time(series):
            return False
        parts = series.bins[:, [self.REAL, self.IMAGINARY, self.SQUARE]]
        return bool(len(parts) >= LONG_ENOUGH * integrated_times(parts).max())

    def _is_locked(self, series: Series) -> bool:
        real, imaginary, _, square = series.means
        return bool(series.count >= FEWEST_FOR_TIME and real * real + imaginary * imaginary > self.LOCKED * square)

    def _keeps_orientation(self, series: Series, square_box: bool) -> bool:
        """A crystal that never turns has a short τ, about a mean that it took from its start.

        Its mean Ψ6 is then nearly as large as a single one. Even a small mean gives it away if a symmetry forbids it:
        a mirror takes Ψ6 to its conjugate and, in a square box, a quarter turn takes it to −Ψ6.
        """
        if series.count < FEWEST_FOR_TIME:
            return False
        vanishing = series.bins.T[[self.REAL, self.IMAGINARY] if square_box else [self.IMAGINARY]]
        means = map(Estimate.of, vanishing)
        return self._is_locked(series) or any(abs(mean.value) > SIGNIFICANT * mean.error for mean in means)


class Q6:
    """The bond order of spheres: 0.35 to 0.57 in a crystal, and about 1/√(6N) in a fluid."""

    metric: ClassVar[str] = "q6"
    symbol: ClassVar[str] = "Q6"
    observable: ClassVar[str] = "q6"
    at_start: ClassVar[bool] = True  # a lattice may melt before the first measurement

    CRYSTAL = 0.25
    """Above this, one crystal fills most of the box."""

    def row(self, value: NDArray[Any]) -> Floats:
        return np.array([float(value)])

    def numbers(self, row: Floats) -> dict[str, float]:
        return {"q6": row[0]}

    def fields(self, series: Series, disks: int, spacing: float) -> dict[str, Any]:
        return {"q6": _mean(series, 0), "q6_history": coarsened(series.bins[:, 0], HISTORY_POINTS)}

    def examine(self, series: Series, system: Outline) -> Finding:
        history = series.bins[:, 0]
        beyond_a_fluid = 0.05 + 5 / math.sqrt(6 * system.disks)
        if not (history > beyond_a_fluid).any():
            return Finding()
        if history.min() > history.max() / 2:
            return Finding(crystal=bool(history.min() > self.CRYSTAL), history=history)
        low, high = history.min(), history.max()
        change = f"crystallized on the way: Q6 rose from {low:.2f} to {high:.2f}"
        if history.argmax() < history.argmin():
            change = f"melted on the way: Q6 fell from {high:.2f} to {low:.2f}"
        return Finding(history=history, doubts=(f"the spheres {change}, so the means are of neither phase",))


@dataclass(frozen=True)
class Watch:
    order: Order | None
    relaxation: bool
    """Unless it is a crystal, the system must be seen to relax. Otherwise `tracers` must at least have moved."""


WATCHES = {
    "equal disks": Watch(Psi6(), relaxation=False),
    "unequal disks": Watch(None, relaxation=True),
    "equal spheres": Watch(Q6(), relaxation=True),
    "unequal spheres": Watch(Q6(), relaxation=True),
}


def doubts(
    system: Outline, pressure: Pressures, order: Series, scattering: Estimate | None, time: float, remedy: str = REMEDY
) -> list[str]:
    """The reasons not to trust a run. All is without its burn-in.

    Args:
        system: Its system.
        pressure: Its pressure.
        order: Its series of the order parameter.
        scattering: Rows of a lag and F_s.
        time: Its length, in the unit of those lags.
        remedy: What leaves out its beginning.
    """
    watch = WATCHES[system.kind]
    found = Finding()
    if watch.order:
        found = watch.order.examine(order, system) if order.count else Finding(slow=True)
    symbol = watch.order.symbol if watch.order else ""
    reasons = []
    if pressure.length < LONG_ENOUGH:
        reasons.append(f"{TOO_SHORT} of the pressure")
    elif found.slow:
        reasons.append(f"{TOO_SHORT} of {symbol.strip('|')}")
    reasons += found.doubts
    if found.crystal:
        reasons += _strain(pressure.along)
    elif watch.relaxation:
        reasons += _lack_of_relaxation(scattering, time)
    histories = {"the pressure": pressure.history, symbol: found.history}
    if drifting := [name for name, history in histories.items() if history is not None and drifts(history)]:
        reasons.append(
            f"the run is still drifting: its beginning differs from its second half in {' and '.join(drifting)}; "
            f"leave the beginning out with {remedy}"
        )
    return reasons


def tracers(system: System) -> Ints:
    """The positions of a few of its particles."""
    return system.positions[:: max(system.disks // TRACERS, 1)].copy()


def lack_of_motion(start: Ints, now: System) -> list[str]:
    """Whether the `tracers` are still near where they were at the `start`.

    A sluggish sampler leaves a slow drift in the pressure, too weak to be seen under the noise of its legs, but larger
    than the error bar of their mean.
    """
    if min(now.box) < NARROW or len(start) < TRACERS // 16:
        return []
    sides = np.array(now.box) / now.unit
    turns = (tracers(now) - start) / now.box
    coherence = np.abs(np.exp(2j * math.pi * turns).mean(axis=0))  # blind to the box's edges and to a common drift
    square = float(np.sum(-2 * np.log(coherence) * (sides / math.tau) ** 2))  # as for Gaussian displacements
    if square >= min(FREE_PATHS * (now.free_path / now.unit) ** 2, FAR_ENOUGH):
        return []
    return [
        f"the run is too short for a reliable error bar: the disks have moved by only {math.sqrt(abs(square)):.2f} "
        "diameters; raise `sweeps`, or let the sampler make longer moves"
    ]


def _strain(along: Sequence[Estimate]) -> list[str]:
    low, *_, high = sorted(along, key=float)
    if not high.value - low.value > max(SIGNIFICANT * math.hypot(low.error, high.error), STRAIN * high.value):
        return []
    parts = ", ".join(f"{part.value:.4g} along {axis}" for axis, part in zip("xyz", along, strict=False))
    return [
        f"the crystal is strained, since its lattice does not fit the box: the pressure is {parts}, and their mean is "
        'not that of a free crystal; choose the box with `aspect = "commensurate"`'
    ]


def _lack_of_relaxation(scattering: Estimate | None, time: float) -> list[str]:
    if scattering is None:
        return ["nothing shows that the system has relaxed: no displacement could be measured"]
    lowest = scattering.value[:, 1].min()
    tau = relaxation_time(scattering).value
    if lowest > DECAYED:
        cause = f"the self-intermediate scattering function falls only to {lowest:.2f}"
    elif time < RELAXATION_TIMES * tau:
        cause = f"the run spans {time / tau:.1f} relaxation times, and should span {RELAXATION_TIMES}"
    else:
        return []
    return [f"the system has not relaxed, so its pressure may be wrong by more than its error bar: {cause}"]


def relaxation_time(scattering: Estimate) -> Estimate:
    """The lag at which F_s falls to 1/e, from rows of both.

    It is NaN if F_s stays above, or if it is lost in the noise by the first lag, which then only bounds the time.
    """
    lags, values = scattering.value[:, :2].T
    errors = scattering.error[:, 1]
    tau = _crossing(lags, values)
    gone = values[0] < GONE or values[0] < SIGNIFICANT * errors[0] < 1 / math.e
    if math.isnan(tau) or gone:
        return UNKNOWN
    error = (_crossing(lags, values + errors) - _crossing(lags, values - errors)) / 2
    return Estimate(tau, error if error > 0 else math.inf)


def _crossing(lags: Floats, values: Floats) -> float:
    """Between two lags F_s is taken as a stretched exponential, and before the first as a plain one."""
    decay = -np.log(np.clip(values, 1e-3, 1 - 1e-9))
    if not (decay >= 1).any():
        return math.nan
    after = int(np.argmax(decay >= 1))
    if after == 0:
        return float(lags[0] / decay[0])
    around = slice(after - 1, after + 1)
    return math.exp(np.interp(0, np.log(decay[around]), np.log(lags[around])))


def drifts(history: Floats) -> bool:
    """Whether some beginning of a series lies so far from its second half that it shifts the mean by an error bar.

    This is the test of Geweke (1992). The noise is taken about a straight line, or a steady drift would pass as noise.
    """
    if len(history) < FEWEST_FOR_DRIFT or not np.isfinite(history).all():
        return False
    blocks = coarsened(history - history[0], 2 * BLOCKS)  # a constant then leaves no rounding to be judged
    late = blocks[len(blocks) // 2 :]
    times = np.arange(len(late))
    late_error = Estimate.of(late - np.polyval(np.polyfit(times, late, 1), times)).error
    whole_error = late_error / math.sqrt(2)
    for share in BEGINNINGS:
        early = blocks[: int(share * len(blocks))]
        gap = abs(early.mean() - late.mean())
        gap_error = late_error * math.sqrt(1 + len(late) / len(early))
        if gap > SIGNIFICANT * gap_error and share * gap > whole_error:
            return True
    return False
