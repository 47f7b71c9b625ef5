"""The observables that compare two configurations of a run: how far the particles have moved between them."""

import math
from typing import Annotated

import numpy as np
from annotated_types import Gt, Le

from harness import ALL_SYSTEMS, Observable, System

from .._native.arrays import Array


class _Motion(Observable):
    takes = ALL_SYSTEMS
    lagged = True
    cage: bool = False
    """Take each displacement relative to the mean of those of the particle's nearest neighbours at the start: 6 for
    disks and 12 for spheres. In two dimensions, long waves carry whole regions along without relaxing them."""

    def _displacements(self, earlier: System, later: System, threads: int) -> Array:
        """(N, dimensions) in mean diameters, without that of the centre of mass, for equal masses."""
        moves = later.unwrapped() - earlier.unwrapped()
        if not self.cage:
            return np.asarray(moves - [column.mean() for column in moves.T])
        from .._geometry.neighbours import Bonds, map_bonds

        relative = np.empty_like(moves)

        def take(bonds: Bonds) -> None:
            cages = bonds.others.reshape(len(bonds.particles), -1).T
            relative[bonds.particles] = moves[bonds.particles] - moves.take(cages, axis=0).mean(axis=0)

        map_bonds(take, earlier, threads=threads)
        return relative


class MeanSquareDisplacement(_Motion):
    """Rows of a lag and the mean square displacement ⟨|Δr|²⟩ over that lag, in d².

    The motion of the centre of mass is taken out.
    """

    name = "mean-square-displacement"

    def compare(self, earlier: System, later: System, threads: int = 1) -> Array:
        return np.asarray(np.square(self._displacements(earlier, later, threads)).sum() / later.disks)


class SelfScattering(_Motion):
    """Rows of a lag and the self-intermediate scattering function, which falls from 1 to 0 as the system relaxes.

        F_s(k) = ⟨cos(k Δx)⟩ over the particles and the axes

    The motion of the centre of mass is taken out. The relaxation time is the lag at which it reaches 1/e.
    """

    name = "self-scattering"
    k: Annotated[float, Gt(0), Le(10**6)] = math.tau
    """In 1/d. The default, 2π, is near the first peak of S(k) in a dense fluid."""

    def compare(self, earlier: System, later: System, threads: int = 1) -> Array:
        return np.asarray(np.cos(self.k * self._displacements(earlier, later, threads)).mean())
