"""A dense packing of a few disks, by minimizing their overlap: some small N pack densely only without a lattice."""

from functools import partial

import numpy as np

from .._model.system import DIAMETER, Floats, System
from .minimize import minimize
from .portable import dot, hypot, uniform

SWOLLEN = 1.001
"""The diameter that is packed, in true diameters, which leaves room for what the minimization does not remove."""
PACKED = 1e-7
"""The sum of the squared overlaps of swollen disks below which no true ones overlap."""
GRID = 2**13
"""Steps to the diameter, to which positions are rounded."""
MOST_TRIES = 40
MOST_TRIED = 1500
"""Disks in all tries together."""


def _overlap(flat: Floats, sides: Floats) -> tuple[float, Floats]:
    """The sum of the squared overlaps, and its gradient. Lengths are in diameters."""
    points = flat.reshape(-1, 2)
    first, second = np.triu_indices(len(points), 1)
    separation = (points[second] - points[first] + sides / 2) % sides - sides / 2
    distance = hypot(*separation.T)
    depth = np.maximum(SWOLLEN - distance, 0)
    force = separation * (2 * depth / distance)[:, None]
    gradient = np.zeros_like(points)
    np.add.at(gradient, first, force)
    np.subtract.at(gradient, second, force)
    return dot(depth, depth), gradient.ravel()


def pack(disks: int, box: tuple[int, ...]) -> System | None:
    """Disks without overlap in a `box` in ticks, or None if no try from random points finds such."""
    sides = np.array(box) / DIAMETER
    random = np.random.PCG64(disks)
    for _ in range(min(MOST_TRIES, MOST_TRIED // disks)):
        guess = uniform(random, 2 * disks) * np.tile(sides, disks)
        overlap, points = minimize(partial(_overlap, sides=sides), guess)
        if overlap < PACKED:
            return System(np.rint(points.reshape(-1, 2) * GRID).astype(np.int64) * (DIAMETER // GRID), box)
    return None
