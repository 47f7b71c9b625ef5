"""The lengths and bins of the observables, which follow from the particles' number and sizes and from the box alone."""

import math
from dataclasses import dataclass

import numpy as np

from harness import DIAMETER, InputError, Outline, System

from .._native.arrays import Array

MOST_SHELLS = 10**7
MOST_WAVES = 2 * 10**8
"""Wave vectors of a structure factor. Each takes about 25 bytes."""
BRAGG_PEAKS = 2.2
"""The default largest k, in units of the lattice's first peak. A triangular lattice has the next two at √3 and 2."""
ROUNDING = 1e-9
"""Keeps the last shell where the width divides the range, but for rounding."""


@dataclass(frozen=True)
class Scales:
    """Lengths are in mean diameters."""

    disks: int
    box: tuple[float, ...]
    contact: float
    """The smallest diameter. No two centres are closer, so shells start there."""

    @classmethod
    def of(cls, system: System | Outline) -> "Scales":
        radii = (Outline.of(system) if isinstance(system, System) else system).radii
        if radii is None:
            return cls(system.disks, tuple(side / DIAMETER for side in system.box), 1.0)
        unit = 2 * int(radii.sum()) / system.disks
        return cls(system.disks, tuple(side / unit for side in system.box), 2 * int(radii.min()) / unit)

    @property
    def number_density(self) -> float:
        return self.disks / math.prod(self.box)

    @property
    def lattice_constant(self) -> float:
        """The distance a between neighbours in a triangular or fcc lattice of this density."""
        if len(self.box) == 2:
            return math.sqrt(2 / math.sqrt(3) / self.number_density)
        return math.cbrt(math.sqrt(2) / self.number_density)

    def shell_edges(self, limit: float | None, width: float) -> Array:
        """The radii between the shells from contact to `limit` or half the box; at least one. Refuses too many."""
        outer = min(limit or math.inf, min(self.box) / 2)
        shells = max(1, int((outer - self.contact) / width + ROUNDING))
        if shells > MOST_SHELLS:
            raise InputError(
                f"a range of {outer:g} diameters in shells of {width:g} makes {shells:,} rows, and the most is "
                f"{MOST_SHELLS:,}; raise `width` or lower `range`"
            )
        return self.contact + width * np.arange(shells + 1)

    def wave_limits(self, k_max: float | None, most: int = MOST_WAVES) -> tuple[float, list[int]]:
        """The largest k, and how many periods of such a wave fit along each axis. Refuses too few and too many."""
        if k_max is None:
            planes = math.sqrt(3 / 4 if len(self.box) == 2 else 2 / 3) * self.lattice_constant
            k_max = BRAGG_PEAKS * math.tau / planes
        periods = [k_max * side / math.tau for side in self.box]
        if max(periods) <= 1:
            longest_wave = math.tau / max(self.box)
            raise InputError(f"k_max is {k_max:g}, but the longest wave that fits the box has k = {longest_wave:.4g}")
        waves = math.prod(2 * along + 1 for along in periods)
        if waves > most:
            raise InputError(
                f"k up to {k_max:g} takes {waves:.2g} wave vectors in this box, and the most is {most:.0e}; "
                "lower `k_max`"
            )
        return k_max, [int(along) for along in periods]
