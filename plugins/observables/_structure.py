"""The structure factor at every wave vector of the box, by a non-uniform FFT.

Each particle is spread over a few nodes of a grid as a smooth bump. The grid is transformed, and the bump's own
transform is divided out. The bump is the "exponential of a semicircle" of Barnett, Magland and af Klinteberg, SIAM J.
Sci. Comput. 41, C479 (2019). With the constants below, S(k) is within about 10⁻⁴ of the direct sum.
"""

import math

import numpy as np
from scipy import fft

from harness import System

from .._geometry.neighbours import sort_into_cells, spacing
from .._native.arrays import Array
from .._native.jit import kernel
from ._scales import Scales

RINGS = 300
OVERSAMPLING = 1.5
"""The grid is this much finer than the shortest wave needs."""
BUMP_NODES = 7
SHARPNESS = 0.97 * math.pi * BUMP_NODES * (1 - 1 / (2 * OVERSAMPLING))
QUADRATURE_POINTS = 32
WAVES_AT_ONCE = 2**20
CELL_SIDE = 4
"""In spacings. The particles are sorted only so that they write to the grid in order."""


@kernel
def _spread(places: Array, grid: Array, nodes: Array, weights: Array) -> None:
    """Add a bump to grid[z, y, x] at each place, in nodes. Disks have one layer, whose node and weight are given."""
    dimensions = places.shape[1]
    for i in range(len(places)):
        for axis in range(dimensions):
            size = grid.shape[2 - axis]
            first = math.ceil(places[i, axis] - BUMP_NODES / 2)
            for n in range(BUMP_NODES):
                offset = (first + n - places[i, axis]) / (BUMP_NODES / 2)
                nodes[axis, n] = first + n if 0 <= first + n < size else (first + n) % size
                weights[axis, n] = math.exp(SHARPNESS * (math.sqrt(max(0.0, 1 - offset * offset)) - 1))
        for layer in range(BUMP_NODES if dimensions == 3 else 1):
            for row in range(BUMP_NODES):
                weight = weights[2, layer] * weights[1, row]
                for column in range(BUMP_NODES):
                    grid[nodes[2, layer], nodes[1, row], nodes[0, column]] += weight * weights[0, column]


def _bump_transform(periods: Array, size: int) -> Array:
    """The bump's Fourier transform, for waves with so many periods along an axis of `size` nodes."""
    offsets, weights = np.polynomial.legendre.leggauss(QUADRATURE_POINTS)
    heights = np.exp(SHARPNESS * (np.sqrt(1 - offsets**2) - 1))
    phases = np.outer(math.pi * BUMP_NODES * periods / size, offsets)
    return np.asarray(BUMP_NODES / 2 * (np.cos(phases) * heights * weights).sum(axis=1))


def _on_half_grid(system: System, most_periods: list[int], threads: int) -> tuple[list[Array], Array]:
    """The wave numbers along x, y and z, and S[z, y, x] on their grid. kx < 0 is left out, since S(−k) = S(k)."""
    box = np.array(system.box) / system.unit
    sizes = [
        fft.next_fast_len(max(2 * BUMP_NODES, math.ceil(OVERSAMPLING * (2 * most + 1))), real=True)
        for most in most_periods
    ]
    grid = np.zeros(sizes[::-1], np.float32)
    places = sort_into_cells(system, CELL_SIDE * spacing(system)).points / box * sizes
    scratch = np.zeros((3, BUMP_NODES), np.uint32), np.ones((3, BUMP_NODES), np.float32)
    _spread(places, grid.reshape(-1, sizes[1], sizes[0]), *scratch)
    wave_numbers = []
    for axis, (most, size) in enumerate(zip(most_periods, sizes, strict=True)):
        periods = np.arange(-most if axis else 0, most + 1)
        transform = fft.fft if axis else fft.rfft
        grid = transform(grid, axis=-1 - axis, overwrite_x=True, workers=threads)
        grid = grid.take(periods, axis=-1 - axis)
        grid /= _bump_transform(periods, size).astype(np.float32).reshape(-1, *[1] * axis)
        wave_numbers.append(math.tau * periods / box[axis])
    return wave_numbers, (grid.real**2 + grid.imag**2) / system.disks


def in_rings(system: System, k_max: float | None, threads: int) -> Array:
    """Rows of k and S(k), for the rings that hold a wave vector."""
    k_max, most_periods = Scales.of(system).wave_limits(k_max)
    (kx, *others), factors = _on_half_grid(system, most_periods, threads)
    across = sum(k**2 for k in np.meshgrid(*others[::-1], indexing="ij", sparse=True))
    sums = np.zeros((3, RINGS))
    for columns in np.array_split(np.arange(len(kx)), 1 + factors.size // WAVES_AT_ONCE):
        k = np.sqrt(np.add.outer(across, kx[columns] ** 2))
        inside = (k > 0) & (k < k_max)
        copies = np.broadcast_to(np.where(columns, 2, 1), k.shape)[inside]
        rings = np.minimum((k[inside] / k_max * RINGS).astype(np.int64), RINGS - 1)
        for total, values in zip(sums, (1, k[inside], factors[..., columns][inside]), strict=True):
            total += np.bincount(rings, copies * values, RINGS)
    vectors, lengths, power = sums[:, sums[0] > 0]
    return np.column_stack((lengths / vectors, power / vectors))


def on_grid(system: System, k_max: float | None, threads: int) -> Array:
    """Rows of a wave vector and its S."""
    k_max, most_periods = Scales.of(system).wave_limits(k_max)
    wave_numbers, factors = _on_half_grid(system, most_periods, threads)
    vectors = np.stack(np.meshgrid(*wave_numbers, indexing="ij"), axis=-1).reshape(-1, system.dimensions)
    k = np.linalg.norm(vectors, axis=1)
    half = np.column_stack((vectors, factors.T.ravel()))[(k > 0) & (k < k_max)]
    opposite = half[half[:, 0] > 0][::-1]
    opposite[:, :-1] = 0 - opposite[:, :-1]  # a minus sign alone would give −0
    return np.concatenate((opposite, half))
