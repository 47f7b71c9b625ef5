"""Dealing the particles out to the blocks of a leg, and taking them back.

Whoever runs a block copies its particles into a tile, in the block's coordinates and with neighbours close together in
memory. Only mobile particles are copied back, and each belongs to one block, so threads share nothing that is written.
A tile holds a few blocks, each in a stretch of its own.

The particles are *ranked*, by rising size if they swap, and a swap moves them from rank to rank. Block b has two
buckets of ranks: 2b for its mobile particles, and 2b + 1 for the frozen ones in the bands along its lower faces.

    motions:  | x y z · vx vy vz · | ...    float64, a cache line for each particle; coordinates are whole ticks
    points:   | x y z radius | ...          int32; coordinates in 2⁻³² of the period, so that differences wrap
"""

from typing import NamedTuple

import numpy as np

from harness import DIAMETER

from ...._native.arrays import Array, aligned
from ...._native.intrinsics import put
from ...._native.jit import helper, kernel
from ...._native.lanes import Vector, converted, floor, get_lanes, lane, mask_bits, put_lanes, vector_of, viewed, where
from .._random import draw_offset
from ._plan import Plan

MOTION = 8
VELOCITY = 4
POINT = 4
RADIUS = 3
TURN = 2.0**32
"""A period, in the unit of `points`."""
_SHIFT = 1.5 * 2.0**52
"""Adding this to a float64 leaves the nearest integer in its lowest bits."""
BLOCK = np.dtype(
    [(name, "i8") for name in ("number", "base", "mobile", "end", "active", "short", "nominee")]
    + [(name, "f8") for name in ("time", "no_other_before")]
)
"""A block in a tile: its places from `base` to `end`, how many are mobile, and its chain. That has an `active`
particle, the `time` that is left, a count of `short` flights, and what `look_ahead` has found."""
_RUN = 8
"""Particles in a cell of the grid by which a tile is ordered."""


class Particles(NamedTuple):
    """The whole system, by label."""

    positions: Array
    images: Array
    velocities: Array
    radii: Array
    holders: Array
    """The label in each rank."""


class Sorting(NamedTuple):
    """The ranks by bucket, and within one in their own order."""

    offset: Array
    """Where block 0 begins."""
    ranks: Array
    starts: Array
    """Of each bucket."""


class Tile(NamedTuple):
    """The particles of a few blocks. Their index here is their *place*."""

    motions: Array
    points: Array
    labels: Array
    frozen: Array
    holders: Array
    """The places of each block's mobile particles, in the order of their ranks."""
    sizes: Array
    """The radius in each of those ranks."""


class Ladder(NamedTuple):
    """A copy of evenly spaced ranks of one block, the *rungs*, among which particles swap."""

    holders: Array
    sizes: Array
    """Rising. After the last rung comes a size that fits nowhere."""


def new_sorting(disks: int, blocks: int) -> Sorting:
    """To be filled by `sort_into_blocks`."""
    return Sorting(np.zeros(4), np.empty(disks, np.int32), np.zeros(2 * blocks + 1, np.int64))


def new_tile(capacity: int) -> Tile:
    """For so many particles."""
    return Tile(
        motions=aligned(MOTION * capacity, np.float64),
        points=aligned(POINT * capacity + 1, np.int32),
        labels=np.empty(capacity, np.int32),
        frozen=np.empty(capacity, np.bool_),
        holders=np.empty(capacity, np.int32),
        sizes=np.empty(capacity, np.int32),
    )


@helper
def position_of(tile: Tile, place: int) -> Vector:
    """Along an axis with one block it may lie outside the period."""
    return get_lanes(tile.motions, MOTION * place, 4)


@helper
def velocity_of(tile: Tile, place: int) -> Vector:
    """Only the active particle moves, but all have one."""
    return get_lanes(tile.motions, MOTION * place + VELOCITY, 4)


@helper
def radius_of(tile: Tile, place: int) -> float:
    """In ticks. Converting a vector does not wait for the last use of a register, as converting one number does."""
    return float(lane(converted(get_lanes(tile.points, POINT * place + RADIUS, 2), np.float64), 0))


@helper
def set_velocity(tile: Tile, place: int, velocity: Vector) -> None:
    """See `velocity_of`."""
    put_lanes(tile.motions, MOTION * place + VELOCITY, velocity)


@helper
def set_radius(tile: Tile, place: int, radius: int) -> None:
    """In ticks."""
    put(tile.points, POINT * place + RADIUS, radius)


@helper
def as_point(plan: Plan, position: Vector, radius: Vector) -> Vector:
    """A row of `points`. `radius` is an int32, or a row that has it."""
    turns = converted(viewed(position * (TURN / vector_of(plan.period)) + _SHIFT, np.int64), np.int32)
    return where(vector_of((0, 1, 2, 3)) < RADIUS, turns, radius)


@helper
def set_position(plan: Plan, tile: Tile, place: int, position: Vector) -> None:
    """In whole ticks."""
    put_lanes(tile.motions, MOTION * place, position)
    put_lanes(tile.points, POINT * place, as_point(plan, position, get_lanes(tile.points, POINT * place, 4)))


@helper
def _row(plan: Plan, table: Array, label: int) -> Vector:
    depth = float(table[label, 2]) if plan.dimensions == 3 else 0.0
    return vector_of((float(table[label, 0]), float(table[label, 1]), depth, 0.0))


@helper
def _from_origin(plan: Plan, position: Vector, origin: Vector) -> Vector:
    distance = position - origin
    return distance + where(distance < 0.0, vector_of(plan.length), 0.0)


@kernel
def sort_into_blocks(plan: Plan, particles: Particles, sorting: Sorting, seed: int, leg: int) -> None:
    """Lay the blocks of a leg at a random offset."""
    for axis in range(plan.dimensions):
        if plan.blocks[axis] > 1:
            sorting.offset[axis] = draw_offset(seed, leg, axis, plan.length[axis])
    columns, rows, layers = plan.blocks
    last = vector_of((columns - 1.0, rows - 1.0, layers - 1.0, 0.0))
    pitch = vector_of(plan.pitch)
    starts = sorting.starts
    buckets = np.empty(len(particles.holders), np.int32)
    for bucket in range(len(starts)):
        starts[bucket] = 0
    for label in range(len(buckets)):
        distance = _from_origin(plan, _row(plan, particles.positions, label), get_lanes(sorting.offset, 0, 4))
        index = min(floor((distance + 0.5) * (1.0 / pitch)), last)  # the half tick outweighs the rounding
        block = int((lane(index, 2) * rows + lane(index, 1)) * columns + lane(index, 0))
        buckets[label] = 2 * block + outside_walls(plan, distance - index * pitch)
        starts[buckets[label]] += 1
    for bucket in range(1, len(starts)):
        starts[bucket] += starts[bucket - 1]
    for rank in range(len(buckets) - 1, -1, -1):
        label = particles.holders[rank]
        starts[buckets[label]] -= 1
        sorting.ranks[starts[buckets[label]]] = rank


@helper
def outside_walls(plan: Plan, position: Vector) -> bool:
    """Whether a centre, in the coordinates of its block, is where no mobile one can be."""
    return bool(mask_bits((position < vector_of(plan.low)) | (position > vector_of(plan.high))) != 0)


@helper
def _indices(plan: Plan, block: int) -> tuple[int, int, int]:
    columns, rows, _ = plan.blocks
    return block % columns, block // columns % rows, block // (columns * rows)


@helper
def _origin(plan: Plan, sorting: Sorting, block: int) -> Vector:
    column, row, layer = _indices(plan, block)
    steps = vector_of((float(column), float(row), float(layer), 0.0)) * vector_of(plan.pitch)
    return _from_origin(plan, get_lanes(sorting.offset, 0, 4) + steps, vector_of(plan.length))


@kernel
def gather_members(plan: Plan, particles: Particles, sorting: Sorting, block: int) -> Array:
    """The labels of a block's mobile particles, followed by those of the frozen ones that they can touch."""
    origin = _origin(plan, sorting, block)
    column, row, layer = _indices(plan, block)
    columns, rows, layers = plan.blocks
    members = np.empty(len(sorting.ranks), np.int32)
    count = 0
    for back in range(min(2, layers)):
        for up in range(min(2, rows)):
            for right in range(min(2, columns)):
                other = ((layer + back) % layers * rows + (row + up) % rows) * columns + (column + right) % columns
                first_bucket = 2 * other if other == block else 2 * other + 1
                for index in range(sorting.starts[first_bucket], sorting.starts[2 * other + 2]):
                    label = particles.holders[sorting.ranks[index]]
                    position = _from_origin(plan, _row(plan, particles.positions, label), origin)
                    if not mask_bits(position > vector_of(plan.high) + DIAMETER):
                        members[count] = label
                        count += 1
    return members[:count]


@kernel
def check_out(
    plan: Plan, particles: Particles, sorting: Sorting, block: int, members: Array, tile: Tile, base: int
) -> None:
    """Copy the `members` into the tile from the place `base` on, cell by cell of a coarse grid."""
    origin = _origin(plan, sorting, block)
    mobile = sorting.starts[2 * block + 1] - sorting.starts[2 * block]
    side = int((len(members) / _RUN) ** (1 / plan.dimensions)) + 1
    cells = np.empty(len(members), np.int32)
    starts = np.zeros(side**plan.dimensions + 1, np.int32)
    scale = (side - 0.001) / vector_of(plan.period)
    for index in range(len(members)):
        cell = floor(_from_origin(plan, _row(plan, particles.positions, members[index]), origin) * scale)
        cells[index] = int((lane(cell, 2) * side + lane(cell, 1)) * side + lane(cell, 0))
        starts[cells[index] + 1] += 1
    for index in range(1, len(starts)):
        starts[index] += starts[index - 1]
    for index in range(len(members)):
        label = members[index]
        place = base + starts[cells[index]]
        starts[cells[index]] += 1
        set_radius(tile, place, particles.radii[label])
        set_position(plan, tile, place, _from_origin(plan, _row(plan, particles.positions, label), origin))
        set_velocity(tile, place, _row(plan, particles.velocities, label))
        tile.labels[place] = label
        tile.frozen[place] = index >= mobile
        tile.holders[base + index] = place
        tile.sizes[base + index] = particles.radii[label]


@kernel
def check_in(plan: Plan, particles: Particles, sorting: Sorting, block: int, tile: Tile, base: int) -> None:
    """Copy a block's mobile particles back. The tile is left as a new one would be, so that it can be used on."""
    origin = _origin(plan, sorting, block)
    length = vector_of(plan.length)
    first = sorting.starts[2 * block]
    for index in range(sorting.starts[2 * block + 1] - first):
        place = tile.holders[base + index]
        label = tile.labels[place]
        before = _row(plan, particles.positions, label)
        after = before + (position_of(tile, place) - _from_origin(plan, before, origin))
        crossings = floor(after / length)
        wrapped = after - crossings * length
        put_lanes(tile.motions, MOTION * place, _from_origin(plan, wrapped, origin))
        for axis in range(plan.dimensions):
            particles.positions[label, axis] = lane(wrapped, axis)
            particles.images[label, axis] += int(lane(crossings, axis))
            particles.velocities[label, axis] = lane(velocity_of(tile, place), axis)
        particles.radii[label] = tile.sizes[base + index]
        particles.holders[sorting.ranks[first + index]] = label
