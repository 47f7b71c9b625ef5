"""The kernel behind the statistics of frames: sums over the pairs of disks that are close to contact."""

import math

import numpy as np

from harness import DIAMETER

from ..._geometry.contact import nearest
from ..._native.arrays import Array
from ..._native.jit import helper, kernel


@helper
def _add_pair(dx: float, dy: float, widths: Array, pairs: Array, first: Array, second: Array) -> None:
    """Weigh a pair by 1 − gap/width. Lengths are in diameters."""
    distance = math.sqrt(dx * dx + dy * dy)
    gap = distance - 1
    if gap >= widths[-1]:
        return
    cosine = dx / distance
    sine = dy / distance
    for scale in range(len(widths)):
        weight = max(0.0, 1 - gap / widths[scale])
        pairs[scale, 0] += weight
        pairs[scale, 1] += weight * (cosine * cosine - sine * sine)
        pairs[scale, 2] += weight * 2 * cosine * sine
        pairs[scale, 3] += weight * (1 - 8 * cosine * cosine * sine * sine)
    weight = 1 - gap / widths[-1]
    weight *= weight
    first[0] += weight
    first[1] += weight * cosine
    first[2] += weight * sine
    second[0] += weight
    second[1] -= weight * cosine
    second[2] -= weight * sine


@kernel
def _sweep(frames: Array, orders: Array, box: tuple[int, ...], widths: Array, pairs: Array, disks: Array) -> int:
    reach = int((1 + widths[-1]) * DIAMETER)
    count = frames.shape[1]
    for frame in range(len(frames)):
        order = orders[frame]
        positions = frames[frame]
        for rank in range(count):
            for later in range(rank + 1, rank + count):
                other = later if later < count else later - count
                dx = positions[other, 0] - positions[rank, 0] + (0 if later < count else box[0])
                if dx >= reach:
                    break
                dy = nearest(positions[other, 1] - positions[rank, 1], box[1])
                if abs(dy) >= reach:
                    continue
                if dx < DIAMETER and abs(dy) < DIAMETER and dx * dx < DIAMETER * DIAMETER - dy * dy:
                    return frame
                first = disks[frame, order[rank]]
                second = disks[frame, order[other]]
                _add_pair(dx / DIAMETER, dy / DIAMETER, widths, pairs, first, second)
    return -1


def contact_sums(frames: Array, box: tuple[int, ...], widths: Array) -> tuple[Array, Array, int | None]:
    """Sums over the close pairs of (F, N, 2) frames, for a rising series of widths of the gap.

    Returns:
        (widths, 4) the sum of weights over all frames, and the sums with cos 2θ, sin 2θ and cos 4θ.
        (F, N, 3) each disk's own sum at the largest width, and the sums with cos θ and sin θ.
        The first frame with an overlap, if there is one. The sums are then incomplete.
    """
    orders = np.argsort(frames[..., 0], axis=1)
    by_x = np.take_along_axis(frames, orders[..., None], axis=1)
    pairs = np.zeros((len(widths), 4))
    disks = np.zeros((*frames.shape[:2], 3))
    overlapping = _sweep(by_x, orders, box, widths, pairs, disks)
    return pairs, disks, None if overlapping < 0 else overlapping
