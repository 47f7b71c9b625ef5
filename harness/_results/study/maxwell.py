"""The Maxwell construction on a measured equation of state.

In a finite box, the free energy of the interfaces gives the pressure a loop where two phases coexist (Mayer and Wood,
1965). With v the volume of a particle's share of the box and f = −∫ P dv, the coexistence pressure P* is that at which
f + P* v has two equally deep minima. They are the two phases, and the barrier between them is the interfaces' share.
"""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._model.estimate import Estimate
from ..._model.system import Floats
from ..._support.errors import InputError
from ..replicas import DECIMALS, weighted_mean

LEVEL = 0.003
"""The chance that noise on a constant pressure is taken for a fall, at most."""
DRAWS = 200
NODES = 2000
"""Of the grid on which the curve is integrated."""
HALVINGS = 30
MOST_POINTS = 2000


@dataclass(frozen=True)
class Coexistence:
    """Two phases at one pressure, as `coexistence` finds them."""

    pressure: Estimate
    """In the unit of the pressures given."""
    low: Estimate
    """The packing fraction of the thinner phase."""
    high: Estimate
    """That of the denser phase."""
    free_energy: Estimate
    """βΔf, the free energy of the interfaces per particle: the area of either half of the loop."""


class NoLoop(NamedTuple):
    reason: str


def coexistence(
    density: ArrayLike, pressure: ArrayLike, error: ArrayLike, *, particle_volume: float = math.pi / 4
) -> Coexistence | None:
    """The Maxwell construction for one number of particles, or `None` if the points show no whole loop.

    A loop needs a pressure that falls by more than its noise, and points beyond both of its ends. A cubic spline joins
    the points. The errors come from drawing them anew within their errors, and from joining them in another way.

    ```python
    loop = harness.coexistence(points.density, points.pressure, points.pressure_error)
    print(loop.pressure, loop.low, loop.high)
    ```

    Args:
        density: Packing fractions, in any order. Points with the same one are averaged.
        pressure: βPd² or βPd³ at each.
        error: The standard error of each pressure, or one for all.
        particle_volume: The mean area or volume of a particle, in d² or d³. Only `free_energy` depends on it.
    """
    density, pressure, error = _checked(density, pressure, error)
    found = construct(density, pressure, error, particle_volume)
    return None if isinstance(found, NoLoop) else found


def _checked(density: ArrayLike, pressure: ArrayLike, error: ArrayLike) -> list[Floats]:
    columns: list[Floats] = []
    for name, given in {"density": density, "pressure": pressure, "error": error}.items():
        try:
            column = np.asarray(given, float)
        except (TypeError, ValueError):
            raise InputError("should be a list of numbers", key=name) from None
        if name == "error" and column.ndim == 0:
            column = np.full_like(columns[0], column)
        if column.ndim != 1 or len(column) > MOST_POINTS:
            raise InputError(f"should be a list of at most {MOST_POINTS:,} numbers", key=name)
        if columns and len(column) != len(columns[0]):
            raise InputError(f"has {len(column)} numbers for {len(columns[0])} densities", key=name)
        possible = {"density": column > 0, "pressure": True, "error": column >= 0}[name] & np.isfinite(column)
        if not possible.all():
            index = int(possible.argmin())
            raise InputError(f"cannot be {column[index]}, as it is at index {index}", key=name)
        columns.append(column)
    return columns


def construct(density: Floats, pressure: Floats, error: Floats, particle_volume: float) -> Coexistence | NoLoop:
    from scipy.interpolate import CubicSpline, PchipInterpolator

    density, pressure, error = _one_for_each_density(density, pressure, error)
    fall = _surest_fall(pressure, error)
    if fall is None:
        return NoLoop("no loop: the pressure never falls by more than its noise as the density rises")

    steps = NODES // len(density) + 1
    nodes = np.interp(np.arange((len(density) - 1) * steps + 1) / steps, np.arange(len(density)), density)
    curve = CubicSpline(density, pressure)(nodes)
    # The two phases lie on either side of where the pressure is halfway down its fall.
    first, last = (steps * index for index in fall)
    excess = np.cumsum((curve - pressure[list(fall)].mean()) * np.gradient(nodes))
    middle = first + max(int(excess[first:last].argmax()), 1)

    def solve(curves: Floats) -> Floats:
        return _equal_areas(nodes, np.atleast_2d(curves), middle, particle_volume)

    (best,) = solve(curve)
    _, low, high, _ = best
    ends = {f"below η = {density[0]:g}": low == nodes[0], f"above η = {density[-1]:g}": high == nodes[-1]}
    if open_ends := [where for where, is_open in ends.items() if is_open]:
        return NoLoop(f"no whole loop: the pressure falls, but it needs points {' and '.join(open_ends)}")

    draws = np.random.default_rng(0).normal(pressure, error, (DRAWS, len(density)))
    noise = solve(CubicSpline(density, draws, axis=1)(nodes)).std(axis=0, ddof=1)
    (joined_otherwise,) = solve(PchipInterpolator(density, pressure)(nodes))
    errors = np.hypot(noise, joined_otherwise - best)
    return Coexistence(*map(Estimate, best.tolist(), errors.tolist()))


def _one_for_each_density(density: Floats, pressure: Floats, error: Floats) -> tuple[Floats, Floats, Floats]:
    """In the order of rising density."""
    densities, places = np.unique(density.round(DECIMALS), return_inverse=True)
    means = []
    for place in range(len(densities)):
        errors = error[places == place]
        shares = (errors.min() / errors) ** 2 if errors.all() else np.ones_like(errors)
        means.append(weighted_mean(pressure[places == place], errors, shares / shares.sum()))
    return densities, np.array([mean.value for mean in means]), np.array([mean.error for mean in means])


def _surest_fall(pressure: Floats, error: Floats) -> tuple[int, int] | None:
    """The indices of the two points between which the pressure falls by the most errors, if that is no noise."""
    before, after = np.triu_indices(len(pressure), 1)
    if not len(before):
        return None
    rounding = 1e-12 * (np.abs(pressure).max() or 1)
    falls = (pressure[before] - pressure[after]) / (np.hypot(error[before], error[after]) + rounding)
    surest = falls.argmax()
    if falls[surest] < -NormalDist().inv_cdf(LEVEL / len(falls)):
        return None
    return int(before[surest]), int(after[surest])


def _equal_areas(density: Floats, curves: Floats, middle: int, particle_volume: float) -> Floats:
    """For each curve of pressures, a row with the fields of `Coexistence`. The node `middle` parts the phases."""
    from scipy.integrate import cumulative_trapezoid

    volume = particle_volume / density
    free_energy = -cumulative_trapezoid(curves, volume, initial=0)
    too_low = curves.min(axis=1)
    too_high = curves.max(axis=1)
    for _ in range(HALVINGS):
        pressure = (too_low + too_high) / 2
        gibbs = free_energy + pressure[:, None] * volume
        thin_is_stable = gibbs[:, :middle].min(axis=1) < gibbs[:, middle:].min(axis=1)
        too_low = np.where(thin_is_stable, pressure, too_low)
        too_high = np.where(thin_is_stable, too_high, pressure)
    thin = gibbs[:, :middle].argmin(axis=1)
    dense = middle + gibbs[:, middle:].argmin(axis=1)
    barrier = [row[first : last + 1].max() - row[first] for row, first, last in zip(gibbs, thin, dense, strict=True)]
    return np.column_stack((pressure, density[thin], density[dense], barrier))


def line_through(x: Floats, estimates: list[Estimate]) -> tuple[Estimate, Estimate]:
    """The slope and the intercept of a fitted line. Their errors grow if the points miss it by more than theirs."""
    values = np.array([estimate.value for estimate in estimates])
    errors = np.array([estimate.error for estimate in estimates]) + 1e-12
    line = np.polyfit(x, values, 1, w=1 / errors)
    misfit = np.sum(((np.polyval(line, x) - values) / errors) ** 2) / max(len(x) - 2, 1)
    draws = np.random.default_rng(0).normal(values, errors * math.sqrt(max(misfit, 1)), (DRAWS, len(x)))
    noise = np.polyfit(x, draws.T, 1, w=1 / errors).std(axis=1, ddof=1)
    slope, intercept = map(Estimate, line.tolist(), noise.tolist())
    return slope, intercept
