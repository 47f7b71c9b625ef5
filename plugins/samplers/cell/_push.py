"""Pushing overlapping disks apart, a pair at a time. Lengths are in diameters.

The arithmetic is +, −, ×, ÷ and the square root in a fixed order, which IEEE 754 rounds alike on every processor.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._geometry.contact import wrap
from ..._native.arrays import Array
from ..._native.jit import helper, kernel

CLEAR = 1.0001
"""The least distance that is left. It absorbs the rounding to ticks, and leaves no ring of touching disks."""
AIM = 1.004
"""The distance that a push aims at. It is beyond `CLEAR`, so that the pushing comes to an end."""
OVERSHOOT = 1.8
"""A pair is pushed this many times what it lacks of `AIM`. Over-relaxation clears a crowd in far fewer rounds."""
MAX_PUSH = 0.3
"""No disk is pushed further at once, or it would land on the next."""
NOBODY = -1


class Crowd(NamedTuple):
    """Disks that may overlap, in linked lists of cells that are at least `CLEAR` wide."""

    points: Array
    """(N, 2) centres."""
    sides: Array
    cells: Array
    """The number of cells along x and y."""
    first: Array
    """The first disk of each cell, row by row."""
    following: Array
    """The next disk in the same cell."""
    home: Array
    """The cell of each disk."""
    unsettled: Array
    """Whether a disk has moved since it was last compared with its neighbours."""


@helper
def _cell(crowd: Crowd, disk: int) -> int:
    column = min(int(crowd.points[disk, 0] / crowd.sides[0] * crowd.cells[0]), crowd.cells[0] - 1)
    row = min(int(crowd.points[disk, 1] / crowd.sides[1] * crowd.cells[1]), crowd.cells[1] - 1)
    return int(row * crowd.cells[0] + column)


@helper
def _link(crowd: Crowd, disk: int, cell: int) -> None:
    crowd.home[disk] = cell
    crowd.following[disk] = crowd.first[cell]
    crowd.first[cell] = disk


@helper
def _rehome(crowd: Crowd, disk: int) -> None:
    old = crowd.home[disk]
    new = _cell(crowd, disk)
    if new == old:
        return
    if crowd.first[old] == disk:
        crowd.first[old] = crowd.following[disk]
    else:
        before = crowd.first[old]
        while crowd.following[before] != disk:
            before = crowd.following[before]
        crowd.following[before] = crowd.following[disk]
    _link(crowd, disk, new)


@helper
def _separation(crowd: Crowd, disk: int, other: int, axis: int) -> float:
    side = crowd.sides[axis]
    return float(wrap(crowd.points[other, axis] - crowd.points[disk, axis] + side / 2, side) - side / 2)


@helper
def _move(crowd: Crowd, disk: int, dx: float, dy: float) -> None:
    crowd.points[disk, 0] = wrap(crowd.points[disk, 0] + dx, crowd.sides[0])
    crowd.points[disk, 1] = wrap(crowd.points[disk, 1] + dy, crowd.sides[1])
    crowd.unsettled[disk] = True


@helper
def _part(crowd: Crowd, disk: int, other: int) -> None:
    """Push two disks apart if they are too close."""
    dx = _separation(crowd, disk, other, 0)
    dy = _separation(crowd, disk, other, 1)
    square = dx * dx + dy * dy
    if square >= CLEAR * CLEAR:
        return
    if square == 0:
        dx = AIM - CLEAR  # any direction will do
        square = dx * dx
    distance = math.sqrt(square)
    scale = min(OVERSHOOT * (AIM - distance) / 2, MAX_PUSH) / distance
    _move(crowd, disk, -scale * dx, -scale * dy)
    _move(crowd, other, scale * dx, scale * dy)
    _rehome(crowd, other)


@kernel
def push(crowd: Crowd, begin: int, end: int) -> int:
    """Part each unsettled disk in range(begin, end) from its neighbours. Returns how many there were."""
    columns, rows = crowd.cells
    visits = 0
    for disk in range(begin, end):
        if not crowd.unsettled[disk]:
            continue
        crowd.unsettled[disk] = False
        visits += 1
        row, column = divmod(crowd.home[disk], columns)
        for near_row in range(row - 1, row + 2):
            for near_column in range(column - 1, column + 2):
                other = crowd.first[int(wrap(near_row, rows) * columns + wrap(near_column, columns))]
                while other != NOBODY:
                    following = crowd.following[other]  # a push may take `other` to another list
                    if other != disk:
                        _part(crowd, disk, other)
                    other = following
        _rehome(crowd, disk)
    return visits


@kernel
def _link_all(crowd: Crowd) -> None:
    for disk in range(len(crowd.points)):
        _link(crowd, disk, _cell(crowd, disk))


def make_crowd(points: Array, sides: Array) -> Crowd:
    """All disks unsettled, in at most twice as many cells."""
    disks = len(points)
    width = max(AIM, math.sqrt(sides[0] * sides[1] / disks / 2))
    cells = np.maximum(sides / width, 1).astype(np.int64)
    crowd = Crowd(
        points,
        sides,
        cells,
        first=np.full(cells.prod(), NOBODY, np.int32),
        following=np.empty(disks, np.int32),
        home=np.empty(disks, np.int32),
        unsettled=np.ones(disks, np.bool_),
    )
    _link_all(crowd)
    return crowd
