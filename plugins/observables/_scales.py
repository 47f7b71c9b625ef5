"""The lengths and bins of the observables, which follow from the number of disks and the box alone.

Boxes are given in ticks, and everything else is in diameters.
"""

import math

import numpy as np

from harness import DIAMETER, InputError

from .._native.arrays import Array

Box = tuple[int, ...]

MOST_SHELLS = 10**7
MOST_WAVES = 2 * 10**8
"""Wave vectors of a structure factor. Each takes about 25 bytes."""
BRAGG_PEAKS = 2.2
"""The default largest k, in units of a triangular lattice's first peak. The next two lie at √3 and 2."""
ROUNDING = 1e-9
"""Keeps the last shell where the width divides the range, but for rounding."""


def lattice_constant(disks: int, box: Box) -> float:
    """The distance a between neighbours in a triangular lattice of this density."""
    area_per_disk = (box[0] / DIAMETER) * (box[1] / DIAMETER) / disks
    return math.sqrt(2 / math.sqrt(3) * area_per_disk)


def shorter_side(box: Box) -> float:
    return min(box) / DIAMETER


def check_shells(box: Box, limit: float | None, width: float) -> int:
    """How many shells fit between contact and `limit` or half the box; at least one. Refuses too many."""
    outer = min(limit or math.inf, shorter_side(box) / 2)
    shells = max(1, int((outer - 1) / width + ROUNDING))
    if shells > MOST_SHELLS:
        raise InputError(
            f"a range of {outer:g} diameters in shells of {width:g} makes {shells:,} rows, and the most is "
            f"{MOST_SHELLS:,}; raise `width` or lower `range`"
        )
    return shells


def shell_edges(box: Box, limit: float | None, width: float) -> Array:
    """The radii between those shells, from contact outwards."""
    return 1 + width * np.arange(check_shells(box, limit, width) + 1)


def wave_limits(disks: int, box: Box, k_max: float | None) -> tuple[float, tuple[int, int]]:
    """The largest k, and how many periods of such a wave fit along x and along y. Refuses too few and too many."""
    if k_max is None:
        first_peak = 4 * math.pi / math.sqrt(3) / lattice_constant(disks, box)
        k_max = BRAGG_PEAKS * first_peak
    along_x, along_y = (k_max * side / DIAMETER / math.tau for side in box)
    if max(along_x, along_y) <= 1:
        longest_wave = math.tau * DIAMETER / max(box)
        raise InputError(f"k_max is {k_max:g}, but the longest wave that fits the box has k = {longest_wave:.4g}")
    waves = (2 * along_x + 1) * (2 * along_y + 1)
    if waves > MOST_WAVES:
        raise InputError(
            f"k up to {k_max:g} takes {waves:.2g} wave vectors in this box, and the most is {MOST_WAVES:.0e}; "
            "lower `k_max`"
        )
    return k_max, (int(along_x), int(along_y))
