"""The three-lane graph.

The lanes of a disk are −2σ < Δy < −σ, −σ ≤ Δy < σ and σ ≤ Δy < 2σ, where σ is the radius. The first disk ahead in a
lane shields the rest. Disks are sorted by x within rows no higher than σ. Seen from any disk, a row then lies in at
most two lanes, and its lowest and highest disks tell which: an empty lane costs nothing.
"""

import numpy as np

from harness import DIAMETER

from .._native.arrays import Array
from .._native.jit import helper, kernel

RADIUS = DIAMETER // 2
LANES = 3
NO_ARROW = -1
BELOW = 0
ABOVE = LANES + 1
"""A zone is one of these two, outside the lanes, or 1 + a lane."""
ROWS_IN_REACH = (0, -1, 1, -2, 2, -3, 3)
"""Nearest first, since what is found there cuts the search of the others short."""


@helper
def _x(positions: Array, i: int, width: int, mirrored: bool) -> int:
    return int(width - 1 - positions[i, 0] if mirrored else positions[i, 0])


@helper
def _add_up(counts: Array) -> None:
    for n in range(1, len(counts)):
        counts[n] += counts[n - 1]


@kernel
def sort_into_rows(positions: Array, box: tuple[int, ...], mirrored: bool) -> tuple[Array, Array, Array]:
    """The disks' labels and points, row by row, and where each row starts. The points may be `mirrored` in x.

    Two counting sorts, by column and then by row, make a full sort: a square of side σ holds one disk at most.
    """
    disks = len(positions)
    columns = box[0] // RADIUS + 1
    rows = (box[1] - 1) // RADIUS + 1
    height = (box[1] - 1) // rows + 1
    column_starts = np.zeros(columns + 1, np.int64)
    row_starts = np.zeros(rows + 1, np.int64)
    for i in range(disks):
        column_starts[_x(positions, i, box[0], mirrored) // RADIUS + 1] += 1
        row_starts[positions[i, 1] // height + 1] += 1
    _add_up(column_starts)
    _add_up(row_starts)

    by_column = np.empty(disks, np.int32)
    for i in range(disks):
        column = _x(positions, i, box[0], mirrored) // RADIUS
        by_column[column_starts[column]] = i
        column_starts[column] += 1

    labels = np.empty(disks, np.int32)
    points = np.empty((disks, 2), np.int64)
    next_place = row_starts.copy()
    for n in range(disks):
        i = by_column[n]
        row = positions[i, 1] // height
        place = next_place[row]
        next_place[row] += 1
        labels[place] = i
        points[place, 0] = _x(positions, i, box[0], mirrored)
        points[place, 1] = positions[i, 1]
    return labels, points, row_starts


@helper
def _zone(dy: int) -> int:
    """It counts the edges of lanes below `dy`, since a branch on them could not be predicted."""
    return int(dy > -DIAMETER) + int(dy >= -RADIUS) + int(dy >= RADIUS) + int(dy >= DIAMETER)


@helper
def _search_row(
    points: Array, own: tuple[int, int], other: tuple[int, int], shift: int, width: int, nearest: Array, lanes: Array
) -> None:
    """Let the disks of one row look for nearer targets in another, whose image `shift` higher is the one beside it.

    A row is given by its first place and the place after its last.
    """
    begin, end = own
    low, high = other
    bottom = top = points[low, 1]
    for j in range(low, high):
        bottom = min(bottom, points[j, 1])
        top = max(top, points[j, 1])
    ahead = low
    for i in range(begin, end):
        x = points[i, 0]
        y = points[i, 1] - shift
        lower = _zone(bottom - y)
        upper = _zone(top - y)
        if lower == ABOVE or upper == BELOW:
            continue
        while ahead < high and points[ahead, 0] <= x:
            ahead += 1
        for step in range(ahead, ahead + high - low):
            j = step
            dx = -x
            if step >= high:  # around the box
                j -= high - low
                dx += width
            dx += points[j, 0]
            if dx >= max(nearest[i - begin, lower], nearest[i - begin, upper]):
                break
            zone = _zone(points[j, 1] - y)
            if dx < nearest[i - begin, zone]:
                nearest[i - begin, zone] = dx
                lanes[i, zone - 1] = j


@kernel
def search_lanes(points: Array, starts: Array, box: tuple[int, ...], lanes: Array, first: int, last: int) -> None:
    """Fill `lanes` for the rows from `first` to `last`. All indices are places in `points`."""
    rows = len(starts) - 1
    for row in range(first, last):
        own = (starts[row], starts[row + 1])
        # For each disk and zone, Δx to the nearest disk so far. Outside the lanes it is 0, which nothing beats.
        nearest = np.zeros((own[1] - own[0], ABOVE + 1), np.int64)
        for n in range(len(nearest)):
            for zone in range(BELOW + 1, ABOVE):
                nearest[n, zone] = box[0]
        for offset in ROWS_IN_REACH:
            turns, other = divmod(row + offset, rows)
            if starts[other] < starts[other + 1]:
                _search_row(points, own, (starts[other], starts[other + 1]), turns * box[1], box[0], nearest, lanes)
