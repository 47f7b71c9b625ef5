"""The correlation of a complex value that the disks carry: pair by pair nearby, and by FFT further out."""

import math

import numpy as np
from scipy import fft

from harness import System

from .._native.arrays import Array
from ._pairs import sum_shells
from ._scales import Scales

EXACT_SHELLS = 6
"""Beyond these g6 changes little from one shell to the next, so it does no harm to round positions to a grid."""
NODES_PER_SHELL = 2


def _autocorrelation(fields: list[Array], threads: int) -> Array:
    """Σ f(r) f(r + Δ) over all nodes r and all real fields f, for each periodic offset Δ."""
    power = sum(np.abs(fft.rfft2(field, workers=threads)) ** 2 for field in fields)
    return np.asarray(fft.irfft2(power, fields[0].shape, workers=threads))


def _sum_on_grid(system: System, values: Array, width: float, shells: int, threads: int) -> tuple[Array, Array]:
    """What `sum_shells` gives, with each disk moved to a node of a grid."""
    scales = Scales.of(system)
    box = scales.box
    shape = [fft.next_fast_len(math.ceil(NODES_PER_SHELL * side / width), real=True) for side in box]
    indices = (system.positions / system.box * shape).astype(np.int64)
    nodes = np.ravel_multi_index((indices[:, 0], indices[:, 1]), shape, mode="wrap")

    def field(weights: Array | None) -> Array:
        return np.bincount(nodes, weights, math.prod(shape)).reshape(shape)

    counts = _autocorrelation([field(None)], threads).round()
    sums = _autocorrelation([field(values.real), field(values.imag)], threads)
    dx, dy = (np.fft.fftfreq(size) * side for size, side in zip(shape, box, strict=True))
    shell = ((np.hypot(dx[:, None], dy) - scales.contact) / width).astype(np.int64).clip(0, shells).ravel()
    return np.bincount(shell, counts.ravel(), shells)[:shells], np.bincount(shell, sums.ravel(), shells)[:shells]


def correlation(system: System, values: Array, limit: float | None, threads: int) -> Array:
    """Rows of r and the mean of Re(values[i] values[j]*) over the pairs at that distance; 0 if there are none."""
    scales = Scales.of(system)
    width = min(scales.lattice_constant, min(scales.box) / 2)
    edges = scales.shell_edges(limit, width)
    shells = len(edges) - 1
    counts, sums = sum_shells(system, width, min(shells, EXACT_SHELLS), threads, values=values)
    counts = counts.ravel()
    if shells > EXACT_SHELLS:
        far_counts, far_sums = _sum_on_grid(system, values, width, shells, threads)
        counts = np.append(counts, far_counts[EXACT_SHELLS:])
        sums = np.append(sums, far_sums[EXACT_SHELLS:])
    means = np.divide(sums, counts, out=np.zeros(shells), where=counts > 0)
    return np.column_stack((edges[:-1] + width / 2, means))
