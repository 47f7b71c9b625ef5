"""The pairs of particles that nearly touch, for loading a file.

Disks of like sizes have a search of their own: the k-d tree of `pairs` takes three to six times as long for 10³ to
3 × 10⁵ of them, which would be most of the time to load a file.
"""

import itertools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._model.pairs import close_pairs
from .._model.system import DIAMETER, RADIUS, Ints, System

_SLACK = 1.001
"""Covers the rounding of the sort key, which is at most 2**-16 of the reach."""


def near_pairs(system: System, gap: float) -> Ints:
    """(P, 2) pairs i < j, among which are all whose surfaces are within `gap` ticks. There must be no heaps.

    The box is cut into strips along x, each a diameter and a gap high, and these are laid end to end on one line.
    A disk's neighbours then follow it on that line, or lie around the place that is one strip further on.
    """
    reach = DIAMETER + gap
    if system.dimensions == 3 or 3 * system.radii.min() < RADIUS or min(system.box) < 3 * reach:
        return close_pairs(system.positions, system.box, system.radii, gap)
    disks, x, y = _with_images(system, reach)
    strip_length = system.box[0] / reach + 4
    line = np.floor(y / _SLACK) * strip_length + x
    order = np.argsort(line)
    line = line[order]
    x = x[order]
    y = y[order]

    found = [np.empty((0, 2), np.int64)]
    following = np.arange(1, len(line) + 1)
    above = np.searchsorted(line, line + (strip_length - _SLACK))
    padded = np.append(line, np.inf)
    for start, end in ((following, line + _SLACK), (above, line + (strip_length + _SLACK))):
        first = np.flatnonzero(padded[start] <= end)
        for step in itertools.count():
            if not len(first):
                break
            second = start[first] + step
            near = np.square(x[second] - x[first]) + np.square(y[second] - y[first]) <= 1
            found.append(np.column_stack((first[near], second[near])))
            first = first[padded[second + 1] <= end[first]]

    pairs = np.sort(disks[order[np.concatenate(found)]], axis=1)
    codes = np.sort(pairs[:, 0] * system.disks + pairs[:, 1])
    once = codes[np.diff(codes, prepend=-1) > 0]  # a pair near an edge is also found among the images
    return np.column_stack(np.divmod(once, system.disks))


def _with_images(system: System, reach: float) -> tuple[Ints, NDArray[Any], NDArray[Any]]:
    """The disks and, beyond the upper edges, the images of those at the lower ones: numbers, and x and y in reaches."""
    disks = np.arange(system.disks)
    coordinates = [system.positions[:, axis] / reach for axis in (0, 1)]
    for axis in (0, 1):
        edge = np.flatnonzero(coordinates[axis] <= 1)
        disks = np.append(disks, disks[edge])
        coordinates = [np.append(values, values[edge]) for values in coordinates]
        coordinates[axis][len(disks) - len(edge) :] += system.box[axis] / reach
    return disks, coordinates[0], coordinates[1]
