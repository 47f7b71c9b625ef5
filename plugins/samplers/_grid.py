"""Cells so small that each holds one disk at most, laid out in rows along the motion.

A cell is three int32: x and y from its corner, and the disk's number. There is one grid for motion along x and one
for y; between legs the disks are transposed from one to the other. Nothing else is ever rebuilt.

A cell is named by one integer, `ROW` · row + column, so that a step to another cell is one addition.
"""

import math
from typing import NamedTuple

import numpy as np

from harness import DIAMETER, InputError, System

from .._native.arrays import Array, aligned
from .._native.intrinsics import out_of_line, prefetch_early
from .._native.jit import cold, helper, kernel
from .._native.simd import Vector
from ._scan import copy_transposed
from ._schedule import draw

EMPTY = -1
"""The x and the y of an empty cell."""
ROW = 2**32
BESIDE = 2
"""A disk sees this many rows on each side."""
AHEAD = 2
"""It sees its own column and this many more."""
WIDEST = math.isqrt(DIAMETER**2 // 2)
"""The side of a cell whose diagonal is one diameter."""
BLOCK_ROWS = 256
BLOCK_COLUMNS = 16
"""Of the cells that are transposed together."""
LINE = 16
"""The int32 in a cache line."""


class Grid(NamedTuple):
    cells: Array
    columns: int
    rows: int
    width: int
    height: int
    """Of a cell, in ticks. The box cuts the last column and the last row a few ticks short."""
    box_width: int
    box_height: int
    reach: int
    """How far a disk can fly before it could meet a disk that it does not see."""


def _divide_up(length: int, divisor: int) -> int:
    return (length + divisor - 1) // divisor


def _empty_grid(along: int, across: int) -> Grid:
    columns = _divide_up(along, WIDEST)
    rows = _divide_up(across, WIDEST)
    width = _divide_up(along, columns)
    height = _divide_up(across, rows)
    cells = aligned(3 * rows * columns, np.int32)
    cells[:] = EMPTY
    return Grid(cells, columns, rows, width, height, along, across, AHEAD * width - DIAMETER - columns)


@helper
def split(cell: Vector) -> tuple[Vector, Vector]:
    return cell >> 32, cell & (ROW - 1)


@helper
def place(grid: Grid, cell: Vector) -> Vector:
    """Where the cell is in `grid.cells`."""
    row, column = split(cell)
    return 3 * (row * grid.columns + column)


@helper
def around(index: int, count: int) -> tuple[int, int]:
    """A row or column just outside the box as the one inside, and the times around: −1, 0 or 1."""
    turns = int(index >= count) - int(index < 0)
    return index - turns * count, turns


@helper
def inside(grid: Grid, cell: int) -> bool:
    """Whether all that a disk in this cell sees is on this side of the periodic boundaries."""
    row, column = split(cell)
    return bool(BESIDE <= row < grid.rows - BESIDE and column < grid.columns - AHEAD)


@helper
def share_sight(grid: Grid, cell: int, other: int) -> bool:
    """Whether disks in these two cells see a cell in common."""
    row, column = split(cell)
    its_row, its_column = split(other)
    rows = abs(row - its_row)
    columns = abs(column - its_column)
    return bool((min(rows, grid.rows - rows) <= 2 * BESIDE) & (min(columns, grid.columns - columns) <= AHEAD))


@kernel
def _fill(grid: Grid, positions: Array, axis: int) -> int:
    """Returns a disk that shares its cell, which is an overlap, or −1."""
    for i in range(len(positions)):
        column, x = divmod(positions[i, axis], grid.width)
        row, y = divmod(positions[i, 1 - axis], grid.height)
        at = place(grid, ROW * row + column)
        if grid.cells[at] != EMPTY:
            return i
        grid.cells[at] = x
        grid.cells[at + 1] = y
        grid.cells[at + 2] = i
    return -1


@kernel
def _gather(grid: Grid, positions: Array, axis: int) -> None:
    for row in range(grid.rows):
        for column in range(grid.columns):
            at = place(grid, ROW * row + column)
            if grid.cells[at] != EMPTY:
                positions[grid.cells[at + 2], axis] = column * grid.width + grid.cells[at]
                positions[grid.cells[at + 2], 1 - axis] = row * grid.height + grid.cells[at + 1]


@cold
def transpose(old: Grid, new: Grid, first: int, last: int) -> None:
    """Fill the rows of `new` from `first` to `last`, in blocks that stay in cache."""
    out_of_line()
    for first_row in range(first, last, BLOCK_ROWS):
        for first_column in range(0, new.columns, BLOCK_COLUMNS):
            for row in range(first_row, min(first_row + BLOCK_ROWS, last)):
                source = place(old, ROW * first_column + row)
                goal = place(new, ROW * row + first_column)
                for line in range(3):  # this row's cells in the next block
                    prefetch_early(new.cells, goal + 3 * BLOCK_COLUMNS + LINE * line)
                for _ in range(min(BLOCK_COLUMNS, new.columns - first_column)):
                    copy_transposed(old.cells, source, new.cells, goal)
                    source += 3 * old.columns
                    goal += 3


@helper
def draw_disk(grid: Grid, seed: int, leg: int, counter: int) -> tuple[int, int]:
    """The cell of a disk, all disks being equally likely, and the last counter used."""
    while True:
        counter += 1
        row, column = divmod(draw(seed, leg, counter, grid.rows * grid.columns), grid.columns)
        if grid.cells[place(grid, ROW * row + column)] != EMPTY:
            return ROW * row + column, counter


class GridWalk:
    """The disks are in `grids[leg % 2]`."""

    def __init__(self, system: System, seed: int, leg: int) -> None:
        self.disks = system.disks
        self.box = system.box
        self.seed = seed
        self.leg = leg
        self.grids = _empty_grid(*self.box), _empty_grid(*self.box[::-1])
        disk = _fill(self.grids[leg % 2], system.positions, leg % 2)
        if disk >= 0:
            raise InputError(f"disk {disk} overlaps another")

    def system(self) -> System:
        positions = np.empty((self.disks, 2), np.int64)
        _gather(self.grids[self.leg % 2], positions, self.leg % 2)
        return System(positions, self.box)
