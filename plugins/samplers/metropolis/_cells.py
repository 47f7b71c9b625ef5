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
def _apart(cells: Cells, particle: int, points: Array, point: int, axis: int) -> int:
    """To the nearest periodic image. Both branches are rarely taken, and so cheaper than `abs` and `min`."""
    apart = int(cells.positions[np.uint32(particle), axis] - points[np.uint32(point), axis])
    half = cells.box[axis] // 2
    if apart > half:
        apart -= cells.box[axis]
    if apart < -half:
        apart += cells.box[axis]
    return apart


@helper
def nearer(cells: Cells, particle: int, points: Array, point: int, distance: int) -> bool:
    """Whether a particle is nearer than `distance` to one of some `points`, give or take far less than a tick."""
    square = 0.0
    for axis in range(len(cells.box)):
        square += float(_apart(cells, particle, points, point, axis)) ** 2
    return square < float(distance) ** 2


@helper
def overlap(cells: Cells, particle: int, other: int) -> bool:
    """Exactly. The first test keeps the integer squares from overflowing."""
    touching = cells.radii[np.uint32(particle)] + cells.radii[np.uint32(other)]
    if not nearer(cells, particle, cells.positions, other, touching + 1):
        return False
    square = 0
    for axis in range(len(cells.box)):
        square += _apart(cells, particle, cells.positions, other, axis) ** 2
    return bool(square < touching**2)


@helper
def within_reach(cells: Cells, particle: int, axis: int, reach: int) -> range:
    """The cells along an axis, not yet wrapped, that hold all centres nearer than `reach` to that of the particle."""
    if axis == len(cells.box):
        return range(1)
    centre = cells.positions[particle, axis]
    lowest = math.floor((centre - reach) * cells.per_tick[axis])
    highest = math.floor((centre + reach) * cells.per_tick[axis])
    return range(lowest, highest + 1)


@helper
def first_in(cells: Cells, column: int, row: int, layer: int) -> int:
    """The first particle of a cell. Disks are all in layer 0."""
    rows_before = wrapped(layer, cells.counts[-1]) * cells.counts[1] + wrapped(row, cells.counts[1])
    return int(cells.first[rows_before * cells.counts[0] + wrapped(column, cells.counts[0])])


@helper
def fits(cells: Cells, particle: int) -> bool:
    """Whether it overlaps no other. It need not be in the list of the cell where it now is."""
    reach = cells.radii[particle] + LARGEST_RADIUS
    columns = within_reach(cells, particle, 0, reach)
    rows = within_reach(cells, particle, 1, reach)
    for layer in within_reach(cells, particle, 2, reach):
        for row in rows:
            for column in columns:
                other = first_in(cells, column, row, layer)
                while other != NOBODY:
                    if other != particle and overlap(cells, particle, other):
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
