"""From a run's sums to its pressure and autocorrelation time."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from .._system import System
from .series import Floats, Series, coarsened, error_of_mean, integrated_time
from .state import State

LONG_ENOUGH = 50
"""Autocorrelation times. A shorter run cannot show its own."""
ASYMMETRY = 5
"""Standard errors by which a mean that must vanish may miss zero."""


@dataclass(frozen=True)
class Estimate:
    """A mean and its standard error."""

    value: float
    error: float

    def __str__(self) -> str:
        decimals = min(max(1 - math.floor(math.log10(self.error)), 0), 12) if 0 < self.error < math.inf else 4
        return f"{self.value:.{decimals}f} ± {self.error:.{decimals}f}"


def combine(estimates: Iterable[Estimate]) -> Estimate:
    """The mean of equally long replicas.

    Its error comes from theirs, or from their scatter if that is more than their errors allow at the 1% level: slow
    modes that one run cannot see then show between the runs.
    """
    from scipy.special import chdtri

    values, errors = np.array([(estimate.value, estimate.error) for estimate in estimates], float).T
    variance, count = float(np.mean(errors**2)), len(values)
    if count > 1 and (math.isinf(variance) or values.var() * count > variance * chdtri(count - 1, 0.01)):
        variance = float(values.var(ddof=1))
    return Estimate(float(values.mean()), math.sqrt(variance / count))


@dataclass(frozen=True, eq=False)
class Samples:
    """What a sampling run found. Pressures are βP(2σ)²; a sweep is one event per disk."""

    system: System
    """The last configuration."""
    finished: bool
    """False if the run was stopped early. It then has a checkpoint."""
    pressure: Estimate
    pressure_x: Estimate
    pressure_y: Estimate
    psi6: NDArray[np.complex128] = field(repr=False)
    """The global Ψ6 over time, averaged over equal stretches of the run."""
    psi6_modulus: float
    """The mean of |Ψ6|."""
    psi6_tau: float
    """The integrated autocorrelation time of Ψ6 in sweeps, τ = ½ + Σρ; NaN without enough measurements."""
    pair_correlation: Floats = field(repr=False)
    """Rows of r in diameters and g(r)."""
    events: int
    seconds: float
    """Wall time of the counted events, with measurements, frames and checkpoints but not compilation."""
    violations: int
    """How often a chain that ran ahead had to stop for another."""
    redone: float
    """Liftings undone in repairs, as a share of the events."""
    frames: int
    warnings: tuple[str, ...]

    @property
    def events_per_hour(self) -> float:
        return 3600 * self.events / self.seconds if self.seconds else math.nan


def pressures(series: Series, density: float) -> tuple[list[Estimate], float]:
    """The average, x and y pressures, and the run's length in their autocorrelation times."""
    if series.count < 2:
        return [Estimate(math.nan, math.inf)] * 3, 0.0
    totals, bins, rho = series.used.sum(axis=0), series.full, density * 4 / math.pi
    ratios = totals[::2] / totals[1::2]
    residuals = (bins[:, ::2] - ratios * bins[:, 1::2]) / bins[:, 1::2].mean(axis=0)  # the ratio, linearized
    errors = [error_of_mean(values) for values in (residuals.mean(axis=1), *residuals.T)]
    values = (ratios.mean(), *ratios)
    return [Estimate(rho * (1 + float(v)), rho * e) for v, (e, _) in zip(values, errors, strict=True)], errors[0][1]


def psi6_time(series: Series) -> float:
    """τ in measurements. Bin means have the variance 2τ/width of single values, times their own 2τ."""
    if series.count < 8:
        return math.nan
    real, imaginary, _, square = series.used.sum(axis=0) / series.count
    means = (series.full[:, 0] + 1j * series.full[:, 1]) / series.width
    variance = square - real * real - imaginary * imaginary
    return float(integrated_time(means) * series.width * means.var() / variance) if variance > 0 else math.nan


def frozen(series: Series, square: bool) -> bool:
    """Whether the mean of Ψ6 breaks a symmetry of the box. A solid that never turns has a short τ about that mean.

    A mirror takes Ψ6 to its conjugate and, in a square box, a quarter turn takes it to −Ψ6.
    """
    parts = series.full.T[:2] if square else series.full.T[1:2]
    return any(abs(part.mean()) > ASYMMETRY * error_of_mean(part)[0] for part in parts)


def summarize(state: State, system: System, finished: bool, notes: Iterable[str]) -> Samples:
    (pressure, along_x, along_y), length = pressures(state.pressure, system.density)
    psi6, sweeps = state.psi6, state.events / system.disks
    measurements = psi6_time(psi6)
    warnings = list(notes)
    if length < LONG_ENOUGH or not psi6.count >= LONG_ENOUGH * measurements:
        warnings.append(
            f"the run is too short for a reliable error bar: it spans fewer than {LONG_ENOUGH} autocorrelation times "
            f"of {'the pressure' if length < LONG_ENOUGH else 'Ψ6'}"
        )
    elif frozen(psi6, system.box[0] == system.box[1]):
        warnings.append(
            "Ψ6 has not averaged to zero as the box's symmetry demands: the lattice keeps its orientation, "
            "and the pressure and its error bar hold for that one only"
        )
    means = coarsened(psi6.full, 1024) / psi6.width
    return Samples(
        system=system,
        finished=finished,
        pressure=pressure,
        pressure_x=along_x,
        pressure_y=along_y,
        psi6=means[:, 0] + 1j * means[:, 1],
        psi6_modulus=float(psi6.used[:, 2].sum() / psi6.count) if psi6.count else math.nan,
        psi6_tau=measurements * sweeps / max(psi6.count, 1),
        pair_correlation=state.pair_correlation / max(state.pair_measurements, 1),
        events=state.events,
        seconds=state.seconds,
        violations=state.violations,
        redone=state.redone / max(state.events, 1),
        frames=state.frames,
        warnings=tuple(warnings),
    )
