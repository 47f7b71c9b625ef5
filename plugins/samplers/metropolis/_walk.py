"""Metropolis on linked cells. A leg is N trials, each of which moves a random disk if that makes no overlap."""

import math
from typing import NamedTuple

import numpy as np

from harness import DIAMETER, System, Tally

from ..._geometry.contact import nearest, wrap
from ..._native.arrays import Array
from ..._native.jit import helper, kernel
from .._schedule import draw

NOBODY = -1


class Cells(NamedTuple):
    """Disks in cells at least one diameter wide, so that a disk can overlap only those of the nine cells around it."""

    positions: Array
    box: tuple[int, ...]
    side: tuple[int, int]
    """A cell's width and height in ticks. The last column and row take in what is left of the box."""
    first: Array
    """(columns, rows): the first disk of each cell."""
    following: Array
    """The next disk of the same cell."""


@helper
def _home(cells: Cells, x: int, y: int) -> tuple[int, int]:
    columns, rows = cells.first.shape
    return min(x // cells.side[0], columns - 1), min(y // cells.side[1], rows - 1)


@helper
def _is_free(cells: Cells, disk: int, x: int, y: int) -> bool:
    """Whether `disk` would overlap no other at (x, y)."""
    columns, rows = cells.first.shape
    column, row = _home(cells, x, y)
    for right in (0, -1, 1):
        for up in (0, -1, 1):
            other = cells.first[wrap(column + right, columns), wrap(row + up, rows)]
            while other != NOBODY:
                # Clipped, so that the squares fit in 64 bits.
                dx = min(abs(nearest(cells.positions[other, 0] - x, cells.box[0])), DIAMETER)
                dy = min(abs(nearest(cells.positions[other, 1] - y, cells.box[1])), DIAMETER)
                if dx * dx < DIAMETER * DIAMETER - dy * dy and other != disk:
                    return False
                other = cells.following[other]
    return True


@helper
def _insert(cells: Cells, disk: int) -> None:
    home = _home(cells, cells.positions[disk, 0], cells.positions[disk, 1])
    cells.following[disk] = cells.first[home]
    cells.first[home] = disk


@helper
def _remove(cells: Cells, disk: int) -> None:
    home = _home(cells, cells.positions[disk, 0], cells.positions[disk, 1])
    before = cells.first[home]
    if before == disk:
        cells.first[home] = cells.following[disk]
        return
    while cells.following[before] != disk:
        before = cells.following[before]
    cells.following[before] = cells.following[disk]


@kernel
def _fill(cells: Cells) -> None:
    for disk in range(len(cells.positions)):
        _insert(cells, disk)


@kernel
def _run_legs(cells: Cells, steps: tuple[int, int], seed: int, first_leg: int, legs: int) -> None:
    """Each random number is a hash of the seed, the leg and a counter, so a run resumes exactly from any leg."""
    disks = len(cells.positions)
    for leg in range(first_leg, first_leg + legs):
        for trial in range(disks):
            disk = draw(seed, leg, 3 * trial, disks)
            dx = draw(seed, leg, 3 * trial + 1, 2 * steps[0] + 1) - steps[0]
            dy = draw(seed, leg, 3 * trial + 2, 2 * steps[1] + 1) - steps[1]
            x = wrap(cells.positions[disk, 0] + dx, cells.box[0])
            y = wrap(cells.positions[disk, 1] + dy, cells.box[1])
            if _is_free(cells, disk, x, y):
                _remove(cells, disk)
                cells.positions[disk, 0] = x
                cells.positions[disk, 1] = y
                _insert(cells, disk)


class MetropolisWalk:
    """A walk with no pressure tally and no state of its own. `step` is the largest move along an axis, in ticks."""

    def __init__(self, system: System, seed: int, leg: int, step: int) -> None:
        self.seed = seed
        self.leg = leg
        width, height = system.box
        self.steps = (min(step, width // 2), min(step, height // 2))
        least_side = max(DIAMETER, math.isqrt(width * height // system.disks))  # about one disk a cell
        columns = max(1, width // least_side)
        rows = max(1, height // least_side)
        self.cells = Cells(
            positions=system.positions.copy(),
            box=system.box,
            side=(width // columns, height // rows),
            first=np.full((columns, rows), NOBODY, np.int32),
            following=np.empty(system.disks, np.int32),
        )
        _fill(self.cells)

    def advance(self, legs: int, events: int) -> Tally:
        disks = len(self.cells.positions)
        legs = min(legs, max(1, math.ceil(events / disks)))
        _run_legs(self.cells, self.steps, self.seed, self.leg, legs)
        self.leg += legs
        return Tally(events=np.full(legs, disks))

    def system(self) -> System:
        return System(self.cells.positions.copy(), self.cells.box)
