"""The pair correlation in a narrow strip along the rows of disks. Lengths are in mean diameters; points are x + iy."""

import itertools
import math

import numpy as np

from harness import System

from .._native.arrays import Array
from .._native.jit import kernel
from .._native.threads import in_parts, worth_threads
from ._scales import Scales
from ._voronoi import tessellate

BINS_PER_PEAK = 10
DIRECTIONS = 3
"""A triangular lattice has rows in three directions, 60° apart."""


def row_directions(system: System, threads: int) -> Array:
    """(3,) unit vectors along the rows.

    The phase of Ψ6 gives them if they are 60° apart. A box that strains the lattice by 1% turns the rows enough for a
    strip to leave its row within 50 diameters. So each direction is the mean of the bonds within 30° of Ψ6's.
    """
    cells = tessellate(system, threads)
    orientation = np.angle(cells.sixfold().sum()) / 6
    directions = np.exp(1j * (orientation + math.pi / DIRECTIONS * np.arange(DIRECTIONS)))
    for n, direction in enumerate(directions):
        turned = cells.bonds * direction.conjugate()
        total = cells.bonds.sum(where=np.abs(turned.imag) < math.tan(math.pi / 6) * turned.real)
        if total:
            directions[n] = total / abs(total)
    return np.asarray(directions)


def _with_images(system: System, reach: complex, margin: float) -> Array:
    """The centres, followed by those of their images that lie near the line from a point of the box to it + `reach`."""
    points, sides = system.in_diameters()
    box = np.array(sides)
    low = np.minimum(0, (reach.real, reach.imag)) - margin
    high = np.maximum(0, (reach.real, reach.imag)) + margin + box
    parts = [points]
    for turns in itertools.product((-1, 0, 1), repeat=2):
        if any(turns):
            shift = box * turns
            inside = (points >= low - shift) & (points <= high - shift)
            parts.append(points[inside[:, 0] & inside[:, 1]] + shift)
    return np.concatenate(parts).view(complex).ravel()


@kernel
def _count_ahead(
    keys: Array, across: Array, origins: Array, span: float, start: float, width: float, bins: int
) -> Array:
    """Count the points ahead of each origin in bins of distance, if they are less than width/2 to its side.

    The plane is cut into bands of height width/2, laid end to end: a point's key is its band times `span`, plus its
    place along the band. Keys are sorted, so the partners in each of three bands are one stretch of them.
    """
    counts = np.zeros(bins, np.int64)
    for band in (-1, 0, 1):
        first = 0
        for i in origins:
            contact = keys[i] + band * span + start
            while first < len(keys) and keys[first] < contact:
                first += 1
            for j in range(first, len(keys)):
                place = (keys[j] - contact) / width
                if place >= bins:
                    break
                counts[int(place)] += abs(across[j] - across[i]) < width / 2  # a branch could not be predicted
    return counts


def count_along(system: System, direction: complex, width: float, bins: int, threads: int) -> Array:
    """(bins,) the ordered pairs in square bins that follow `direction` from contact outwards."""
    contact = Scales.of(system).contact
    length = contact + width * bins
    turned = _with_images(system, length * direction, width) * direction.conjugate()
    span = float(np.ptp(turned.real)) + 2 * length
    keys = np.floor(turned.imag / (width / 2)) * span + turned.real
    order = np.argsort(keys)
    keys = keys[order]
    across = turned.imag[order]
    origins = np.flatnonzero(order < system.disks)
    parts = in_parts(
        lambda first, last: _count_ahead(keys, across, origins[first:last], span, contact, width, bins),
        system.disks,
        worth_threads(system.disks, threads),
    )
    return np.asarray(np.sum(parts, axis=0))


def positional_order(system: System, limit: float | None, threads: int) -> Array:
    """Rows of x and g(x, 0) − 1, out to `limit` or half the box."""
    scales = Scales.of(system)
    width = min(scales.lattice_constant, *scales.box) / BINS_PER_PEAK
    edges = scales.shell_edges(limit, width)
    bins = len(edges) - 1
    counts = [count_along(system, direction, width, bins, threads) for direction in row_directions(system, threads)]
    ideal = system.disks * scales.number_density * width**2
    return np.column_stack((edges[:-1] + width / 2, np.mean(counts, axis=0) / ideal - 1))
