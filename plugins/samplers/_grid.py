"""Cells so small that each holds one disk at most, laid out in rows along the motion.

A cell is three int32: x and y from the cell's corner, and the disk's number. A row ends with copies of its first
`GHOSTS` cells, so that the four cells from any column on are contiguous. There is one grid for motion along x and one
for y; between legs the disks are transposed from one to the other. Nothing else is ever rebuilt.
"""

import math
from typing import NamedTuple

import numpy as np

from harness import DIAMETER, InputError, System

from .._arrays import Array, aligned
from .._intrinsics import item, put
from .._jit import helper, kernel
from ._schedule import draw

EMPTY = -1
"""The x of an empty cell."""
GHOSTS = 3
BESIDE = 2
"""A disk can touch disks this many rows away."""
WIDEST = math.isqrt(DIAMETER**2 // 2)


class Grid(NamedTuple):
    cells: Array
    left: Array
    """The x of each column's edge, going on past the box."""
    bottom: Array
    """The y of each row's edge, at index row + `BESIDE`, going on past the box on both sides."""
    start: Array
    """Where each row is in `cells`, at index row + `BESIDE`, wrapped around the box."""
    columns: int
    rows: int
    width: int
    height: int
    """Cells are this wide and high, or one tick more."""


def _edges(side: int, before: int) -> Array:
    count = -(-side // WIDEST)
    index = np.arange(-before, count + GHOSTS + 2 - before)
    return np.asarray(index * (side // count) + index * (side % count) // count)


def _empty_grid(along: int, across: int) -> Grid:
    columns, rows = -(-along // WIDEST), -(-across // WIDEST)
    stride = 3 * (columns + GHOSTS)
    cells = aligned(rows * stride, np.int32)
    cells[::3] = EMPTY
    start = np.arange(-BESIDE, rows + BESIDE) % rows * stride
    return Grid(cells, _edges(along, 0), _edges(across, BESIDE), start, columns, rows, along // columns, across // rows)


@helper
def place(grid: Grid, row: int, column: int) -> int:
    return int(item(grid.start, row + BESIDE) + 3 * column)


@helper
def copy_ghosts(grid: Grid, row: int, column: int) -> None:
    """Call it after a change to a cell."""
    if column < GHOSTS:
        at = place(grid, row, column)
        for word in range(at, at + 3):
            put(grid.cells, word + 3 * grid.columns, item(grid.cells, word))


@helper
def _index(edges: Array, before: int, size: int, coordinate: int) -> int:
    index = coordinate // (size + 1) + before
    while edges[index + 1] <= coordinate:
        index += 1
    return index - before


@kernel
def _fill(grid: Grid, positions: Array, axis: int) -> int:
    """Returns a disk that shares its cell, which is an overlap, or −1."""
    for i in range(len(positions)):
        x, y = positions[i, axis], positions[i, 1 - axis]
        column, row = _index(grid.left, 0, grid.width, x), _index(grid.bottom, BESIDE, grid.height, y)
        at = place(grid, row, column)
        if grid.cells[at] != EMPTY:
            return i
        grid.cells[at], grid.cells[at + 1], grid.cells[at + 2] = x - grid.left[column], y - grid.bottom[row + BESIDE], i
        copy_ghosts(grid, row, column)
    return -1


@kernel
def _gather(grid: Grid, positions: Array, axis: int) -> None:
    for row in range(grid.rows):
        for column in range(grid.columns):
            at = place(grid, row, column)
            if grid.cells[at] != EMPTY:
                positions[grid.cells[at + 2], axis] = grid.left[column] + grid.cells[at]
                positions[grid.cells[at + 2], 1 - axis] = grid.bottom[row + BESIDE] + grid.cells[at + 1]


@helper
def transpose(old: Grid, new: Grid, first: int, last: int) -> None:
    """Fill the rows of `new` from `first` to `last`, in blocks that stay in cache."""
    stride = 3 * (old.columns + GHOSTS)
    for rows in range(first, last, 64):
        for columns in range(0, new.columns, 32):
            for row in range(rows, min(rows + 64, last)):
                source, goal = place(old, columns, row), place(new, row, columns)
                for _ in range(min(32, new.columns - columns)):
                    x = item(old.cells, source)
                    put(new.cells, goal, item(old.cells, source + 1) | x >> 31)  # EMPTY stays EMPTY
                    put(new.cells, goal + 1, x)
                    put(new.cells, goal + 2, item(old.cells, source + 2))
                    source, goal = source + stride, goal + 3
    for row in range(first, last):
        for column in range(GHOSTS):
            copy_ghosts(new, row, column)


@helper
def draw_disk(grid: Grid, seed: int, leg: int, counter: int) -> tuple[int, int, int]:
    """The row and column of a disk, all disks being equally likely, and the last counter used."""
    while True:
        counter += 1
        row, column = divmod(draw(seed, leg, counter, grid.rows * grid.columns), grid.columns)
        if grid.cells[place(grid, row, column)] != EMPTY:
            return row, column, counter


class GridWalk:
    """The disks are in `grids[leg % 2]`."""

    def __init__(self, system: System, seed: int, leg: int) -> None:
        self.disks, self.box, self.seed, self.leg = system.disks, system.box, seed, leg
        self.grids = _empty_grid(*self.box), _empty_grid(*self.box[::-1])
        if (disk := _fill(self.grids[leg % 2], system.positions, leg % 2)) >= 0:
            raise InputError(f"disk {disk} overlaps another")

    def system(self) -> System:
        positions = np.empty((self.disks, 2), np.int64)
        _gather(self.grids[self.leg % 2], positions, self.leg % 2)
        return System(positions, self.box)
