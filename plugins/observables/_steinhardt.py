"""Bond order of spheres: Steinhardt's q_l, and the solid-like particles that follow from q_6.

A particle's q_lm is the mean of the spherical harmonic Y_lm over its bonds. Only m ≥ 0 is kept, since the rest are
conjugates, and each is scaled so that q_l is the plain length of the particle's row of l + 1 numbers.
"""

import math
from functools import cache

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from harness import System

from .._geometry.neighbours import Bonds, map_bonds
from .._native.arrays import Array
from .._native.jit import kernel


@cache
def _polynomials(degree: int) -> Array:
    """On the unit sphere, the scaled Y_lm is (x + iy)^m times a polynomial in z. Row m has its coefficients."""
    table = np.zeros((degree + 1, degree + 1))
    legendre = np.polynomial.legendre.leg2poly([0] * degree + [1])
    for m in range(degree + 1):
        scale = math.sqrt((2 if m else 1) * math.factorial(degree - m) / math.factorial(degree + m))
        table[m, : degree + 1 - m] = scale * np.polynomial.polynomial.polyder(legendre, m)
    return table


@kernel
def _add_harmonics(counts: Array, vectors: Array, polynomials: Array, rows: Array) -> None:
    degree = len(polynomials) - 1
    first = 0
    for particle in range(len(counts)):
        for bond in range(first, first + counts[particle]):
            inverse = 1 / math.sqrt(vectors[bond, 0] ** 2 + vectors[bond, 1] ** 2 + vectors[bond, 2] ** 2)
            turn = complex(vectors[bond, 0] * inverse, vectors[bond, 1] * inverse)
            z = vectors[bond, 2] * inverse
            factor = complex(1 / counts[particle])
            for m in range(degree + 1):
                value = 0.0
                for power in range(degree - m, -1, -1):
                    value = value * z + polynomials[m, power]
                rows[particle, m] += complex(value * factor.real, value * factor.imag)
                factor *= turn
        first += counts[particle]


def _harmonics(bonds: Bonds, degree: int) -> Array:
    """(particles, l + 1) their q_lm; 0 for one without a neighbour."""
    rows = np.zeros((len(bonds.particles), degree + 1), complex)
    _add_harmonics(bonds.counts, bonds.vectors, _polynomials(degree), rows)
    return rows


def global_order(system: System, degree: int, nearest: int, within: float | None, threads: int) -> Array:
    """Q_l, from the mean of q_lm over all particles."""
    sums = map_bonds(
        lambda bonds: _harmonics(bonds, degree).sum(axis=0), system, nearest=nearest, within=within, threads=threads
    )
    return np.asarray(np.linalg.norm(np.sum(sums, axis=0), axis=0) / system.disks)


class LocalOrder:
    """The q_lm of every particle, and its bonds."""

    def __init__(self, system: System, degree: int, nearest: int, within: float | None, threads: int) -> None:
        self._harmonics = np.empty((system.disks, degree + 1), complex)

        def take(bonds: Bonds) -> tuple[Array, Array]:
            self._harmonics[bonds.particles] = _harmonics(bonds, degree)
            return bonds.owners, bonds.others

        batches = map_bonds(take, system, nearest=nearest, within=within, threads=threads)
        self._owners, self._others = map(np.concatenate, zip(*batches, strict=True))

    def _links(self, chosen: Array | slice) -> csr_array:
        """(N, N) how many of the chosen bonds go from one particle to another."""
        ends = self._owners[chosen], self._others[chosen]
        return csr_array((np.ones(len(ends[0])), ends), shape=(len(self._harmonics),) * 2)

    def plain(self) -> Array:
        """(N,) q_l."""
        return np.asarray(np.linalg.norm(self._harmonics, axis=1))

    def averaged(self) -> Array:
        """(N,) q_l, from the mean of q_lm over a particle and its neighbours."""
        links = self._links(slice(None))
        sums = self._harmonics + links @ self._harmonics
        return np.asarray(np.linalg.norm(sums, axis=1) / (1 + links.sum(axis=1)))

    def _solid_bonds(self, threshold: float) -> Array:
        """(bonds,) whether the q_lm at its two ends are aligned."""
        products = np.zeros(len(self._owners))
        for column in self._harmonics.T:
            products += (column[self._owners] * column[self._others].conj()).real
        lengths = self.plain()
        return np.asarray(products > threshold * lengths[self._owners] * lengths[self._others])

    def cluster_sizes(self, threshold: float, least_bonds: int) -> Array:
        """(N,) the number of particles in each one's crystalline cluster; 0 if it is not solid-like."""
        aligned = self._solid_bonds(threshold)
        solid = np.bincount(self._owners[aligned], minlength=len(self._harmonics)) >= least_bonds
        links = self._links(aligned & solid[self._owners] & solid[self._others])
        _, clusters = connected_components(links, directed=False)
        return np.where(solid, np.bincount(clusters)[clusters], 0)
