"""Local packing fractions, from the areas of Voronoi cells. Counting centres in a square would be far noisier."""

import math

import numpy as np

from harness import System

from .._native.arrays import Array
from ._scales import Scales
from ._voronoi import tessellate

CLOSE_PACKING = math.pi / math.sqrt(12)
DEFAULT_WINDOW = 10
"""In lattice constants."""
BINS_TO_MEAN = 250
"""Bins between 0 and the packing fraction of the whole box, which is the middle of a bin."""
MOST_BINS = 4 * BINS_TO_MEAN
NARROWEST_WINDOW = 0.25
"""A square below twice this side, in smallest diameters, cannot hold two centres."""


def _disk_areas(system: System) -> Array:
    return math.pi / 4 * system.diameters**2


def local_density(system: System, window: float | None, threads: int) -> Array:
    """(N,) the packing fraction of the square, of side `window` or a little more, in which each disk lies."""
    scales = Scales.of(system)
    areas = tessellate(system, threads).areas
    covered = _disk_areas(system)
    if window is None:
        window = DEFAULT_WINDOW * scales.lattice_constant
    if window < NARROWEST_WINDOW * scales.contact:
        return np.asarray(covered / areas)
    shape = [max(1, int(side / window)) for side in scales.box]
    indices = (system.positions / system.box * shape).astype(np.int64)
    numbers = np.ravel_multi_index((indices[:, 0], indices[:, 1]), shape, mode="wrap")
    _, squares = np.unique(numbers, return_inverse=True)
    return np.asarray(np.bincount(squares, covered) / np.bincount(squares, areas))[squares]


def distribution(local: Array, system: System) -> Array:
    """Rows of a packing fraction and its probability density. A disk weighs as much as the area that it stands for."""
    width = system.density / BINS_TO_MEAN
    densest = CLOSE_PACKING if system.equal else 1
    last = min(round(densest / width), MOST_BINS)
    bins = np.rint(local / width).astype(np.int64).clip(0, last)
    areas = np.bincount(bins, _disk_areas(system) / local, last + 1)
    return np.column_stack((width * np.arange(last + 1), areas / areas.sum() / width))
