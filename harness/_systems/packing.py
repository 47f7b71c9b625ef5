"""A dense packing of a few disks, by minimizing their overlap: some small N pack densely only without a lattice."""

import numpy as np

from .._model.system import DIAMETER, Floats, System

SWOLLEN = 1.001
"""The diameter that is packed, in true diameters, which leaves room for what the minimization does not remove."""
PACKED = 1e-7
"""The sum of the squared overlaps of swollen disks below which no true ones overlap."""
GRID = 2**13
"""Steps to the diameter. So coarse a grid hides the last bits of the minimization, which differ between machines."""
MOST_TRIES = 40
MOST_TRIED = 1500
"""Disks in all tries together."""
STOPPING = {"ftol": 1e-12, "gtol": 1e-8, "maxiter": 500}


def _overlap(flat: Floats, sides: Floats) -> tuple[float, Floats]:
    """The sum of the squared overlaps, and its gradient. Lengths are in diameters."""
    points = flat.reshape(-1, 2)
    first, second = np.triu_indices(len(points), 1)
    separation = (points[second] - points[first] + sides / 2) % sides - sides / 2
    distance = np.hypot(*separation.T)
    depth = np.maximum(SWOLLEN - distance, 0)
    force = separation * (2 * depth / distance)[:, None]
    gradient = np.zeros_like(points)
    np.add.at(gradient, first, force)
    np.subtract.at(gradient, second, force)
    return float(depth @ depth), gradient.ravel()


def pack(disks: int, box: tuple[int, ...]) -> System | None:
    """Disks without overlap in a `box` in ticks, or None if no try from random points finds such."""
    from scipy.optimize import minimize

    sides = np.array(box) / DIAMETER
    random = np.random.default_rng(disks)
    for _ in range(min(MOST_TRIES, MOST_TRIED // disks)):
        guess = (random.random((disks, 2)) * sides).ravel()
        best = minimize(_overlap, guess, args=(sides,), jac=True, method="L-BFGS-B", options=STOPPING)
        if best.fun < PACKED:
            return System(np.rint(best.x.reshape(-1, 2) * GRID).astype(np.int64) * (DIAMETER // GRID), box)
    return None
