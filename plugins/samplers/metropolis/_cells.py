"""Particles in linked lists of cells, and the exact test for overlap. Lengths are in ticks.

numba compiles this once for disks and once for spheres, as the length of the tuple `box` is part of its type.
"""

import math
from typing import NamedTuple

import numpy as np

from harness import DIAMETER, System

from ..._native.arrays import Array
from ..._native.jit import helper, kernel

NOBODY = -1
LARGEST_RADIUS = DIAMETER // 2
OCCUPANCY = 1.0
"""Particles to a cell, on average."""


class Cells(NamedTuple):
    """A configuration, and who is in which cell."""

    positions: Array
    radii: Array
    box: tuple[int, ...]
    counts: tuple[int, ...]
    """Cells along each axis."""
    per_tick: tuple[float, ...]
    """`counts` over `box`."""
    first: Array
    """The first particle of each cell. Cells are numbered with x running fastest."""
    following: Array
    """The next particle of the same cell."""
    home: Array
    """The cell in whose list each particle is."""


@helper
def wrapped(value: int, period: int) -> int:
    """`value % period`, for a value less than one period outside."""
    if value < 0:
        return value + period
    return value - period if value >= period else value


@helper
def _overlap(cells: Cells, particle: int, other: int) -> bool:
    square = np.uint64(0)
    for axis in range(len(cells.box)):
        apart = abs(cells.positions[particle, axis] - cells.positions[other, axis])
        apart = np.uint64(min(apart, cells.box[axis] - apart, DIAMETER))  # clipped, so that three squares fit
        square += apart * apart
    touching = np.uint64(cells.radii[particle] + cells.radii[other])
    return bool(square < touching * touching)


@helper
def _within_reach(cells: Cells, particle: int, axis: int) -> range:
    """The cells along an axis, not yet wrapped, that can hold the centre of a particle that overlaps this one."""
    if axis == len(cells.box):
        return range(1)
    centre = cells.positions[particle, axis]
    reach = cells.radii[particle] + LARGEST_RADIUS
    lowest = math.floor((centre - reach) * cells.per_tick[axis])
    highest = math.floor((centre + reach) * cells.per_tick[axis])
    return range(lowest, highest + 1)


@helper
def fits(cells: Cells, particle: int) -> bool:
    """Whether it overlaps no other. It need not be in the list of the cell where it now is."""
    columns = _within_reach(cells, particle, 0)
    rows = _within_reach(cells, particle, 1)
    for layer in _within_reach(cells, particle, 2):
        rows_before = wrapped(layer, cells.counts[-1]) * cells.counts[1]
        for row in rows:
            cells_before = (rows_before + wrapped(row, cells.counts[1])) * cells.counts[0]
            for column in columns:
                other = cells.first[cells_before + wrapped(column, cells.counts[0])]
                while other != NOBODY:
                    if other != particle and _overlap(cells, particle, other):
                        return False
                    other = cells.following[other]
    return True


@helper
def _cell_of(cells: Cells, particle: int) -> int:
    cell = 0
    for axis in range(len(cells.box) - 1, -1, -1):
        cell = cell * cells.counts[axis] + int(cells.positions[particle, axis] * cells.per_tick[axis])
    return cell


@helper
def _link(cells: Cells, particle: int, cell: int) -> None:
    cells.home[particle] = cell
    cells.following[particle] = cells.first[cell]
    cells.first[cell] = particle


@helper
def relink(cells: Cells, particle: int) -> None:
    """Put a particle that has moved into the list of its cell."""
    cell = _cell_of(cells, particle)
    home = cells.home[particle]
    if cell == home:
        return
    before = cells.first[home]
    if before == particle:
        cells.first[home] = cells.following[particle]
    else:
        while cells.following[before] != particle:
            before = cells.following[before]
        cells.following[before] = cells.following[particle]
    _link(cells, particle, cell)


@kernel
def _link_all(cells: Cells) -> None:
    for particle in range(len(cells.positions)):
        _link(cells, particle, _cell_of(cells, particle))


def make_cells(system: System) -> Cells:
    """With copies of its positions and radii. The size of the cells changes only the speed."""
    counts = [1] * system.dimensions
    wanted = system.disks / OCCUPANCY
    axes = sorted(range(system.dimensions), key=lambda axis: system.box[axis])
    while axes:  # the shortest side first, since it gets a cell however short it is
        per_tick = (wanted / math.prod(system.box[axis] for axis in axes)) ** (1 / len(axes))
        axis = axes.pop(0)
        counts[axis] = max(1, int(system.box[axis] * per_tick))
        wanted /= counts[axis]
    cells = Cells(
        positions=system.positions.copy(),
        radii=system.radii.astype(np.int32),
        box=system.box,
        counts=tuple(counts),
        per_tick=tuple(count / side for count, side in zip(counts, system.box, strict=True)),
        first=np.full(math.prod(counts), NOBODY, np.int32),
        following=np.empty(system.disks, np.int32),
        home=np.empty(system.disks, np.int32),
    )
    _link_all(cells)
    return cells
