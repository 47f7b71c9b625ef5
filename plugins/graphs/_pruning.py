"""Pruning and symmetrization.

The arrow i → j is shielded if a path i → … → p of arrows ends behind j with |Δy(p, j)| < 2σ, and the contact
distances along it, with b(p, j), add up to more than b(i, j). The inequality is strict, so i and j can never touch,
not even in a tie. The order is the most disks on the path after i.
"""

import numpy as np

from harness import DIAMETER

from .._geometry.contact import contact, nearest
from .._native.arrays import Array
from .._native.jit import helper, kernel
from ._lanes import LANES, NO_ARROW

END, ROOM, CONTACTS, LENGTH = range(4)
"""A path on the stack: its last disk, Δx from there to j, the sum of its contact distances, and its disks after i."""


@helper
def _ahead(points: Array, i: int, j: int, width: int) -> int:
    """Δx from i forward to j."""
    dx = points[j, 0] - points[i, 0]
    return int(dx + width if dx < 0 else dx)


@helper
def _beside(points: Array, i: int, j: int, height: int) -> int:
    """Δy from i to the nearest image of j."""
    return nearest(points[j, 1] - points[i, 1], height)


@helper
def _push(stack: Array, size: int, end: int, room: int, contacts: int, length: int) -> int:
    stack[size, END] = end
    stack[size, ROOM] = room
    stack[size, CONTACTS] = contacts
    stack[size, LENGTH] = length
    return size + 1


@helper
def _shielded(points: Array, box: tuple[int, ...], lanes: Array, order: int, stack: Array, i: int, j: int) -> bool:
    """A depth-first search for a path that shields the arrow i → j."""
    width, height = box
    direct = contact(_beside(points, i, j, height))
    size = _push(stack, 0, i, _ahead(points, i, j, width), 0, 0)
    while size:
        size -= 1
        end = stack[size, END]
        room = stack[size, ROOM]
        contacts = stack[size, CONTACTS]
        length = stack[size, LENGTH] + 1
        for lane in range(LANES):
            p = lanes[end, lane]
            if p < 0:
                continue
            room_left = room - _ahead(points, end, p, width)
            if room_left <= 0:
                continue
            to_p = contacts + contact(_beside(points, end, p, height))
            dy = _beside(points, p, j, height)
            if abs(dy) < DIAMETER and to_p + contact(dy) > direct:
                return True
            if length < order:
                size = _push(stack, size, p, room_left, to_p, length)
    return False


@kernel
def prune(
    points: Array, labels: Array, box: tuple[int, ...], lanes: Array, order: int, targets: Array, first: int, last: int
) -> None:
    """Write the unshielded arrows of the places from `first` to `last` into `targets`, by label."""
    deepest = (LANES - 1) * order + LANES  # each disk of a path leaves its other arrows on the stack
    stack = np.empty((deepest, LENGTH + 1), np.int64)
    for i in range(first, last):
        for lane in range(LANES):
            j = np.int64(lanes[i, lane])
            gone = j < 0 or (order > 0 and _shielded(points, box, lanes, order, stack, i, int(j)))
            targets[labels[i], lane] = NO_ARROW if gone else labels[j]


@kernel
def keep_matched(forward: Array, backward: Array, first: int, last: int) -> None:
    """For the disks from `first` to `last`, drop each arrow of `forward` whose reverse is not in `backward`."""
    for i in range(first, last):
        for lane in range(LANES):
            j = forward[i, lane]
            if j >= 0 and not ((backward[j, 0] == i) | (backward[j, 1] == i) | (backward[j, 2] == i)):
                forward[i, lane] = NO_ARROW
