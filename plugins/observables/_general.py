"""The observables for every system: pair structure, pressure and chemical potential."""

from typing import Annotated

import numpy as np
from annotated_types import Ge, Gt, Le

from harness import ALL_SYSTEMS, InputError, Observable, Outline, System

from .._native.arrays import Array
from ._scales import MOST_WAVES, Scales

DEFAULT_REACH = 5.0
MOST_GRID_WAVES = 10**6
"""A run can average this many rows."""


class PairCorrelation(Observable):
    """Rows of r, in diameters, and g(r), from contact to `range` or half the box.

        g(r) = (particles in a shell of radius r around a particle) / (ρ × the shell's area or volume)

    The shape is (shells, 2), and r is the middle of a shell. The first starts at the smallest diameter.
    """

    name = "pair-correlation"
    takes = ALL_SYSTEMS
    reach: Annotated[float, Gt(1), Le(1000)] = DEFAULT_REACH
    """The largest r if `range` is not given. Every pair is counted, however long that takes."""
    width: Annotated[float, Gt(1e-4)] = 0.02
    """Of a shell."""
    range: Annotated[float, Gt(1)] | None = None
    """The largest r. Past 5 × 10⁸ pairs the far shells are counted around a sample of the particles, which adds
    noise of about 1% but no bias."""
    by_size: bool = False
    """Add a column for each pair of sizes, from the smallest: g11, g12, g22 for two. More than four sizes are gathered
    in three classes of equal number."""

    def __post_init__(self) -> None:
        if self.range is not None and self.reach != DEFAULT_REACH:
            raise InputError("`range` and `reach` both set the largest distance; give only `range`")

    def precheck(self, system: Outline) -> None:
        scales = Scales.of(system)
        limit = self.range or self.reach
        widest = min(limit, *scales.box)
        if self.width > widest:
            raise InputError(
                f"`width` is {self.width:g}; a shell cannot be wider than the range or the box, {widest:g}"
            )
        scales.shell_edges(limit, self.width)

    def measure(self, system: System, threads: int = 1) -> Array:
        from ._pairs import pair_correlation

        self.precheck(Outline.of(system))
        limit = self.range or self.reach
        return pair_correlation(system, limit, self.width, threads, every_pair=self.range is None, by_size=self.by_size)


class StructureFactor(Observable):
    """Rows of k, in 1/d, and the structure factor S(k), averaged over directions.

        S(k) = |Σ exp(i k·r)|² / N, summed over the centres r of the particles

    It is taken at every wave vector k ≠ 0 that fits the box, and these are gathered in 300 rings of equal width. The
    shape is (rings, 2), without the rings that hold no wave vector; k is the mean length of those in a ring.
    """

    name = "structure-factor"
    takes = ALL_SYSTEMS
    k_max: Annotated[float, Gt(0)] | None = None
    """The largest k. By default it takes in the first three Bragg peaks of a triangular lattice, or five of fcc."""
    grid: bool = False
    """Give instead a row for each wave vector: kx, ky, for spheres kz, and S."""

    def precheck(self, system: Outline) -> None:
        Scales.of(system).wave_limits(self.k_max, MOST_GRID_WAVES if self.grid else MOST_WAVES)

    def measure(self, system: System, threads: int = 1) -> Array:
        from ._structure import in_rings, on_grid

        if self.grid:
            return on_grid(system, self.k_max, threads)
        return in_rings(system, self.k_max, threads)


class ContactPressure(Observable):
    """The pressure βPd² or βPd³, and then its part along each axis, from the gaps between particles near contact.

    One configuration gives a noisy value, good to about 1/√N. The mean over a run in equilibrium is the pressure.
    """

    name = "contact-pressure"
    takes = ALL_SYSTEMS

    def measure(self, system: System, threads: int = 1) -> Array:
        from ._contact_gaps import contact_pressure

        return contact_pressure(system, threads)


class ChemicalPotential(Observable):
    """The excess chemical potential βμ_ex, by Widom's test insertions.

        βμ_ex = −ln ⟨the share of the box in which one more particle would fit⟩

    One configuration gives −ln of its own share, which is infinite if no test particle fitted. A run takes the
    logarithm of the mean share. Past η = 0.6 for disks and 0.45 for spheres, too few fit.
    """

    name = "chemical-potential"
    takes = ALL_SYSTEMS
    free_energy = True
    diameter: Annotated[float, Ge(0), Le(20)] = 1.0
    """Of the test particle, in mean diameters. Each size in a mixture has its own μ."""
    insertions: Annotated[int, Ge(1), Le(10_000)] = 20
    """For each particle of the system."""

    def measure(self, system: System, threads: int = 1) -> Array:
        from ._insertion import chemical_potential

        return np.asarray(chemical_potential(system, self.diameter, self.insertions, threads))
