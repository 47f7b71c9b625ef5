"""The disordered start of equal disks: they are thrown into the box at random, and pushed apart until none overlap.

Independent points would crowd some regions past jamming, and emptying a wide region takes long enough for crystals to
grow in it. So the box is cut at random into patches, and each gets a few points, in proportion to its area.
"""

import numpy as np

from harness import DIAMETER, InputError, System

from ..._native.arrays import Array
from ._push import Crowd, make_crowd, push

PATCH = 8
"""The most points in a patch. With fewer, the straight cuts would show in the directions between neighbours."""
MANTISSA = 53
DISKS_PER_CALL = 500_000
"""About a tenth of a second, which is how long Ctrl-C may wait."""
PATIENCE = 100
"""Rounds that a throw may take to halve its unsettled disks. Past that it counts as jammed."""
MAX_THROWS = 300
MAX_THROWN = 100_000
"""Disks in all throws together. A few disks may jam by bad luck; many jam because of their box, and would again."""


def scatter(disks: int, box: tuple[int, ...], seed: int) -> System:
    """`disks` disks without overlap or crystalline order in a `box` in ticks. Only these and the `seed` matter."""
    random = np.random.PCG64(seed)
    sides = np.array(box) / DIAMETER
    for _ in range(min(MAX_THROWS, 1 + MAX_THROWN // disks)):
        crowd = make_crowd(throw(disks, sides, random), sides)
        if _settles(crowd):
            return System(np.rint(crowd.points * DIAMETER).astype(np.int64), box)
    raise InputError(
        f"found no disordered start for {disks:,} disks in a box of {sides[0]:.6g} × {sides[1]:.6g} diameters: "
        'they jam before they are free of overlap; lower the density, or use start = "lattice"'
    )


def _settles(crowd: Crowd) -> bool:
    """Push until no disks overlap, or until they stop getting fewer."""
    disks = len(crowd.points)
    goal = disks
    rounds_left = PATIENCE
    while rounds_left:
        unsettled = 0
        for begin in range(0, disks, DISKS_PER_CALL):
            unsettled += push(crowd, begin, min(begin + DISKS_PER_CALL, disks))
        if not unsettled:
            return True
        rounds_left -= 1
        if unsettled <= goal:
            goal = unsettled // 2
            rounds_left = PATIENCE
    return False


def _uniform(random: np.random.PCG64, count: int) -> Array:
    """Numbers in [0, 1), from the raw stream, which NumPy promises never to change."""
    return (random.random_raw(count) >> np.uint64(64 - MANTISSA)) / 2.0**MANTISSA


def throw(count: int, sides: Array, random: np.random.PCG64) -> Array:
    """(count, 2) points in a box with these `sides`. Points that are near in the array are near in the box."""
    counts = np.array([count])
    corners = np.zeros((1, 2))
    sizes = sides[None, :].copy()
    while counts.max() > PATCH:
        counts, corners, sizes = _cut(counts, corners, sizes, random)
    within = _uniform(random, 2 * count).reshape(count, 2)
    return np.asarray(np.repeat(corners, counts, axis=0) + within * np.repeat(sizes, counts, axis=0))


def _cut(counts: Array, corners: Array, sizes: Array, random: np.random.PCG64) -> tuple[Array, Array, Array]:
    """Cut each patch that has too many points in the middle third of its longer side."""
    parts = np.where(counts > PATCH, 2, 1)
    cut = np.flatnonzero(counts > PATCH)
    first = (np.cumsum(parts) - parts)[cut]
    second = first + 1
    axis = sizes[cut].argmax(axis=1)
    share = np.rint(counts[cut] * (1 + _uniform(random, len(cut))) / 3).astype(np.int64)
    length = sizes[cut, axis] * share / counts[cut]

    counts, corners, sizes = (np.repeat(array, parts, axis=0) for array in (counts, corners, sizes))
    counts[first] = share
    sizes[first, axis] = length
    counts[second] -= share
    sizes[second, axis] -= length
    corners[second, axis] += length
    return counts, corners, sizes
