"""Throwing the disks until one throw can be pushed free of overlap."""

from collections.abc import Callable

import numpy as np

from harness import DIAMETER, InputError, System

from ._push import Crowd, make_crowd, push
from ._throw import throw

DISKS_PER_CALL = 500_000
"""About a tenth of a second, which is how long a request to stop may wait."""
PATIENCE = 100
"""Rounds that a throw may take to halve its unsettled disks. Past that it counts as jammed."""
MAX_THROWS = 300
MAX_THROWN = 100_000
"""Disks in all throws together. A few disks may jam by bad luck; many jam because of their box, and would again."""


def scatter(disks: int, box: tuple[int, ...], seed: int, pause: Callable[[], None] = lambda: None) -> System:
    """`disks` disks without overlap or crystalline order in a `box` in ticks. Only these and the `seed` matter.

    `pause` is called between the calls of the kernel, and may raise to stop the work.
    """
    random = np.random.PCG64(seed)
    sides = np.array(box) / DIAMETER
    for _ in range(min(MAX_THROWS, 1 + MAX_THROWN // disks)):
        crowd = make_crowd(throw(disks, sides, random), sides)
        if _settles(crowd, pause):
            return System(np.rint(crowd.points * DIAMETER).astype(np.int64), box)
    raise InputError(
        f"found no disordered start for {disks:,} disks in a box of {sides[0]:.6g} × {sides[1]:.6g} diameters: "
        'they jam before they are free of overlap; lower the density, or use start = "lattice"'
    )


def _settles(crowd: Crowd, pause: Callable[[], None]) -> bool:
    """Push until no disks overlap, or until they stop getting fewer."""
    disks = len(crowd.points)
    goal = disks
    rounds_left = PATIENCE
    while rounds_left:
        unsettled = 0
        for begin in range(0, disks, DISKS_PER_CALL):
            pause()
            unsettled += push(crowd, begin, min(begin + DISKS_PER_CALL, disks))
        if not unsettled:
            return True
        rounds_left -= 1
        if unsettled <= goal:
            goal = unsettled // 2
            rounds_left = PATIENCE
    return False
