"""Starting configurations without overlap, for any N."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import InputError
from .._system import DIAMETER, System, packing_fraction

FEW = 300
"""Up to this many disks, the fit of the lattice to the box matters enough to search harder."""
ROOM = 1 + 1e-5
"""The least distance in a start, in diameters. It absorbs rounding, and keeps rows from jamming."""


@dataclass(frozen=True)
class Lattice:
    """`rows` × `columns` sites; each row is shifted from the last by `shift` / `rows` of the spacing."""

    disks: int
    box: tuple[int, int]
    rows: int
    columns: int
    shift: int
    upright: bool
    """Its rows run along y."""

    @property
    def sides(self) -> tuple[int, int]:
        return (self.box[1], self.box[0]) if self.upright else self.box

    @property
    def distance(self) -> float:
        """Between nearest sites, in diameters, by Lagrange's reduction of the basis."""
        spacing = self.sides[0] / self.columns
        a, b = complex(spacing), complex(spacing * self.shift / self.rows, self.sides[1] / self.rows)
        while True:
            b -= round((b / a).real) * a
            if abs(b) >= abs(a) * (1 - 1e-12):
                return round(abs(a) / DIAMETER, 9)
            a, b = b, a

    def system(self, seed: int) -> System:
        sites = np.arange(self.rows * self.columns)
        vacancies = np.random.default_rng(seed).choice(len(sites), len(sites) - self.disks, replace=False)
        row, column = np.divmod(np.delete(sites, vacancies), self.columns)
        # Whole steps make the gaps equal to the tick, with the ties that a lattice should have.
        along, across = self.sides[0] // self.columns, self.sides[1] // self.rows
        x = column * along + (row * self.shift % self.rows) * along // self.rows
        return System(np.column_stack((row * across, x) if self.upright else (x, row * across)), self.box)


@dataclass(frozen=True)
class Packing:
    found: System

    def system(self, seed: int) -> System:
        return self.found


def _lattices(disks: int, box: tuple[int, int]) -> Iterator[Lattice]:
    for upright in (False, True):
        if disks <= FEW:  # every lattice that fits the box, with a few vacancies
            sizes = range(disks, disks + disks // 6 + 2)
            shapes = [(r, n // r, s) for n in sizes for r in range(1, n + 1) if n % r == 0 for s in range(r // 2 + 1)]
        else:
            ideal = round(math.sqrt(disks * box[not upright] / box[upright] / math.sqrt(0.75)))
            counts = range(max(1, ideal - 12), ideal + 13)
            shapes = [(rows, -(-disks // rows), rows // 2) for rows in counts]
        yield from (Lattice(disks, box, *shape, upright) for shape in shapes)


def _pack(disks: int, box: tuple[int, int]) -> System | None:
    """Minimize the overlap from random starts: some small N pack densely only without a lattice."""
    from scipy.optimize import minimize

    sides, (first, second) = np.array(box) / DIAMETER, np.triu_indices(disks, 1)

    def energy(flat: NDArray[Any]) -> tuple[float, NDArray[Any]]:
        points = flat.reshape(-1, 2)
        delta = (points[second] - points[first] + sides / 2) % sides - sides / 2
        distance = np.hypot(*delta.T)
        depth = np.maximum(1.001 - distance, 0)
        force, gradient = delta * (2 * depth / distance)[:, None], np.zeros_like(points)
        np.add.at(gradient, first, force)
        np.subtract.at(gradient, second, force)
        return float(depth @ depth), gradient.ravel()

    random = np.random.default_rng(disks)
    for _ in range(max(2, min(40, 1500 // disks))):
        guess = (random.random((disks, 2)) * sides).ravel()
        best = minimize(
            energy, guess, jac=True, method="L-BFGS-B", options={"ftol": 1e-12, "gtol": 1e-8, "maxiter": 500}
        )
        if best.fun < 1e-7:
            # A coarse grid hides the last bits of the minimization, which differ between machines.
            return System(np.rint(best.x.reshape(-1, 2) * 2**13).astype(np.int64) * (DIAMETER >> 13), box)
    return None


@lru_cache(maxsize=1024)
def find_start(disks: int, box: tuple[int, int]) -> Lattice | Packing:
    """The roomiest lattice that holds the disks, or failing that some other packing."""
    lattice = max(_lattices(disks, box), key=lambda lattice: lattice.distance)
    if lattice.distance >= ROOM:
        return lattice
    density = packing_fraction(disks, box)
    if disks <= FEW // 3 and density < 0.84 and (packed := _pack(disks, box)):
        return Packing(packed)
    raise InputError(
        f"found no way to put {disks:,} disks in this box at {density:.4f} without overlap; "
        f"their best lattice reaches {math.floor(density * (lattice.distance / ROOM) ** 2 * 1e4) / 1e4}"
    )
