"""Lists of neighbours that are mended one at a time, and never rebuilt as a whole.

Each particle lies inside its *bubble*, a slightly larger sphere that stays where it was made. Its list holds the
particles whose bubbles meet its own, so while it stays inside, it can touch nobody else. A particle that would leave
its bubble gets a new one. The trajectory does not depend on where the bubbles are, so no checkpoint holds them.

To find the bubbles that a new one meets, their centres are kept in the cells of a grid. There is a grid for each factor
of two in their radii, so that a few large particles do not make the cells of the small ones large.

Lists and cells are both *bags*: stretches of `entries`, which move to its end when they need more room.

    bags:     | START COUNT ROOM HOME | ...    one for each place, then for each cell; HOME is the particle's cell
    spheres:  | x y z radius | ...             as a tile's `points`, with the radius in `COARSE` ticks
"""

import math
from typing import NamedTuple

import numpy as np

from harness import DIAMETER, InputError

from ...._native.arrays import Array, aligned
from ...._native.intrinsics import item, out_of_line, prefetch, put
from ...._native.jit import cold, helper, kernel
from ...._native.lanes import (
    Vector,
    converted,
    dot,
    gather_differences,
    get_lanes,
    lane,
    mask_bits,
    put_lanes,
    vector_of,
    viewed,
)
from ...._native.simd import pop_bit
from .._rules import wide
from ._plan import Plan
from ._tiles import POINT, RADIUS, TURN, Tile, as_point, position_of, radius_of

GROUP = 8
"""Entries that are looked at together. The rest of a bag's room is read too: a list has its own particle there."""
BAG = 4
START, COUNT, ROOM, HOME = range(BAG)
COARSE = 1024
LIST_ROOM = {2: 16, 3: 32}
CELL_ROOM = 16
MOST_SPARE = 2**29
"""In all. It keeps indices within int32, and places within the mantissa of a float32."""
_WORD = 64


class Bubbles(NamedTuple):
    """The bubbles of a tile."""

    spheres: Array
    bags: Array
    entries: Array
    used: Array
    """One number: the entries that bags have taken. It is more than there are if a bag found no room."""
    list_room: int
    """What each list begins with."""
    grids: Array
    """For each, from the coarsest: the bag of its first cell in the first block, and its cells along x, y and z."""
    capacity: int
    cells: int
    """The places and the cells of each block."""
    widest: float
    """The largest radius of a bubble."""
    place_bits: int
    """A mask that holds any place."""
    slack: float
    """Covers the rounding of a distance to `points` and to float32."""
    nearby: Array
    found: Array
    marks: Array
    """Scratch space for a renewal."""


def new_bubbles(plan: Plan, blocks: int, capacity: int, spare: int) -> Bubbles:
    """For so many `blocks` of this `capacity`, with `spare` entries for each particle that bags can grow into."""
    places = blocks * capacity
    if spare * places >= MOST_SPARE:
        raise InputError(
            "the lists of neighbours need too much memory: the blocks are very large, or the particles crowd in a "
            "small part of the box; use a smaller `block`, or the sampler `metropolis`"
        )
    widest = DIAMETER / 2 + plan.skin
    grids = []
    cells = 0
    side = 2 * widest
    while side >= 2 * (plan.smallest + plan.skin):
        shape = [max(1, int(period / side)) for period in plan.period[: plan.dimensions]] + [1]
        while math.prod(shape) > capacity:
            shape[shape.index(max(shape))] = max(shape) * 3 // 4
        grids.append([places + cells, *shape[:3]])
        cells += math.prod(shape)
        side /= 2
    list_room = LIST_ROOM[plan.dimensions]
    step = 2 * plan.smallest + plan.reach
    return Bubbles(
        spheres=aligned(POINT * places, np.int32),
        bags=aligned(BAG * (places + blocks * cells), np.int32),
        entries=aligned((list_room + spare) * places + CELL_ROOM * (blocks * cells + 1), np.int32),
        used=np.zeros(1, np.int64),
        list_room=list_room,
        grids=np.array(grids),
        capacity=capacity,
        cells=cells,
        widest=widest,
        place_bits=2 ** places.bit_length() - 1,
        slack=max(plan.period) * 2**-30 + (widest + step * step / plan.smallest) * 2**-19,
        nearby=np.zeros(capacity + _WORD, np.int32),
        found=np.zeros(capacity + _WORD, np.int32),
        marks=np.zeros(places, np.int8),
    )


@helper
def is_full(bubbles: Bubbles) -> bool:
    """If so, some list is wrong, and all that was done with these bubbles must be done again with more room."""
    return bool(bubbles.used[0] + CELL_ROOM > len(bubbles.entries))


@helper
def prefetch_list(bubbles: Bubbles, place: int) -> None:
    """Start to fetch what a step or a swap of this particle reads first. Most lists are still where they began."""
    prefetch(bubbles.bags, BAG * place)
    prefetch(bubbles.spheres, POINT * place)
    prefetch(bubbles.entries, place * bubbles.list_room)
    prefetch(bubbles.entries, (place + 1) * bubbles.list_room - 1)


@helper
def stretch_of(bubbles: Bubbles, bag: int) -> tuple[int, int]:
    """Where a bag starts in `entries`, and how many it holds."""
    return wide(item(bubbles.bags, BAG * bag + START)), wide(item(bubbles.bags, BAG * bag + COUNT))


@cold
def _enlarge(bags: Array, entries: Array, used: Array, bag: int) -> None:
    out_of_line()
    start = used[0]
    room = 2 * bags[BAG * bag + ROOM]
    used[0] += room
    if used[0] + CELL_ROOM > len(entries):
        bags[BAG * bag + COUNT] -= 1
        return
    for index in range(room):
        entries[start + index] = entries[bags[BAG * bag + START] + index] if 2 * index < room else bag
    bags[BAG * bag + START] = start
    bags[BAG * bag + ROOM] = room


@helper
def _add(bubbles: Bubbles, bag: int, place: int) -> None:
    if item(bubbles.bags, BAG * bag + COUNT) == item(bubbles.bags, BAG * bag + ROOM):
        _enlarge(bubbles.bags, bubbles.entries, bubbles.used, bag)
    start, count = stretch_of(bubbles, bag)
    put(bubbles.entries, start + count, place)
    put(bubbles.bags, BAG * bag + COUNT, count + 1)


@helper
def _remove(bubbles: Bubbles, bag: int, place: int) -> None:
    start, count = stretch_of(bubbles, bag)
    for first in range(start, start + count, 16):
        hits = mask_bits(get_lanes(bubbles.entries, first, 16) == place)
        if hits:
            put(bubbles.entries, first + pop_bit(hits)[0], item(bubbles.entries, start + count - 1))
            put(bubbles.entries, start + count - 1, bag)
            put(bubbles.bags, BAG * bag + COUNT, count - 1)
            return


@helper
def scale_of(plan: Plan, radius_unit: float) -> Vector:
    """What turns a difference of two rows of `points` or `spheres` into ticks."""
    x, y, z, _ = plan.period
    return converted(vector_of((x / TURN, y / TURN, z / TURN, radius_unit)), np.float32)


@helper
def holds(plan: Plan, tile: Tile, bubbles: Bubbles, place: int, move: Vector, radius: float) -> bool:
    """Whether a particle would still be inside its bubble after a `move`, and with this `radius`."""
    difference = get_lanes(tile.points, POINT * place, 4) - get_lanes(bubbles.spheres, POINT * place, 4)
    x, y, z, _ = plan.period
    offset = converted(difference, np.float64) * vector_of((x / TURN, y / TURN, z / TURN, 0.0)) + move
    room = bubble_radius(bubbles, place) - radius - bubbles.slack
    return bool(dot(offset, offset) < room * abs(room))


@helper
def bubble_radius(bubbles: Bubbles, place: int) -> float:
    """In ticks."""
    return float(item(bubbles.spheres, POINT * place + RADIUS)) * COARSE


@helper
def _cells_between(centre: int, reach: float, period: float, cells: int) -> tuple[int, int]:
    """Along one axis: the first cell within `reach` of a coordinate of `spheres`, and how many follow."""
    turns = int(min(reach * (TURN / period), TURN / 2))
    lowest = wide(np.uint32(centre - turns))
    first = lowest * cells >> 32
    return first, min(((lowest + 2 * turns) * cells >> 32) - first + 1, cells)


@helper
def _wrapped(index: int, cells: int) -> int:
    return index - cells if index >= cells else index


@helper
def _list_nearby(plan: Plan, bubbles: Bubbles, place: int) -> int:
    """Copy all cells whose bubbles may meet this one's into `nearby`. Returns the number of their entries."""
    sphere = get_lanes(bubbles.spheres, POINT * place, 4)
    total = 0
    widest = bubbles.widest
    for grid in range(len(bubbles.grids)):
        base, columns, rows, layers = _grid(bubbles, grid, place)
        reach = bubble_radius(bubbles, place) + widest + bubbles.slack
        left, width = _cells_between(lane(sphere, 0), reach, plan.period[0], columns)
        bottom, height = _cells_between(lane(sphere, 1), reach, plan.period[1], rows)
        front, depth = _cells_between(lane(sphere, 2), reach, plan.period[2], layers)
        for layer in range(front, front + depth):
            for row in range(bottom, bottom + height):
                row_start = base + (_wrapped(layer, layers) * rows + _wrapped(row, rows)) * columns
                for column in range(left, left + width):
                    start, count = stretch_of(bubbles, row_start + _wrapped(column, columns))
                    done = 0
                    while True:  # no test for an empty cell, which no processor could predict
                        put_lanes(bubbles.nearby, total + done, get_lanes(bubbles.entries, start + done, 16))
                        done += 16
                        if done >= count:
                            break
                    total += count
        widest /= 2
    for index in range(total, total + GROUP):
        put(bubbles.nearby, index, place)
    return total


@helper
def _grid(bubbles: Bubbles, grid: int, place: int) -> tuple[int, int, int, int]:
    row = get_lanes(bubbles.grids, 4 * grid, 4)
    return lane(row, 0) + place // bubbles.capacity * bubbles.cells, lane(row, 1), lane(row, 2), lane(row, 3)


@helper
def _find_neighbours(plan: Plan, bubbles: Bubbles, place: int) -> int:
    """Write the bubbles that meet this one to `found`, and return their number."""
    total = _list_nearby(plan, bubbles, place)
    scale = scale_of(plan, float(COARSE))
    own = 2 * bubble_radius(bubbles, place) + bubbles.slack
    count = 0
    for first in range(0, total, _WORD):
        meeting = 0  # a bit for each entry
        for shift in range(0, min(_WORD, total - first), GROUP):
            x, y, z, larger = gather_differences(bubbles.spheres, bubbles.nearby, first + shift, place, scale)
            radii = larger + own
            meeting |= mask_bits(x * x + y * y + z * z < radii * radii) << shift
        if total - first < _WORD:
            meeting &= ~(-1 << (total - first))
        while meeting:
            bit, meeting = pop_bit(meeting)
            put(bubbles.found, count, item(bubbles.nearby, first + bit))
            count += 1
    return count


@helper
def _home_of(bubbles: Bubbles, place: int) -> int:
    grid = 0
    radius = 2 * bubble_radius(bubbles, place)
    while radius <= bubbles.widest and grid + 1 < len(bubbles.grids):
        radius *= 2
        grid += 1
    base, columns, rows, layers = _grid(bubbles, grid, place)
    turns = converted(viewed(get_lanes(bubbles.spheres, POINT * place, 4), np.uint32), np.int64)
    column = lane(turns, 0) * columns >> 32
    row = lane(turns, 1) * rows >> 32
    layer = lane(turns, 2) * layers >> 32
    return int(base + (layer * rows + row) * columns + column)


@cold
def renew(plan: Plan, bubbles: Bubbles, place: int, centre: Vector, radius: float) -> None:
    """Give a particle of this `radius` a bubble about `centre`, and mend the lists of its old and new neighbours."""
    out_of_line()
    old_home = item(bubbles.bags, BAG * place + HOME)
    if old_home != 0:
        _remove(bubbles, old_home, place)
    put_lanes(bubbles.spheres, POINT * place, as_point(plan, centre, np.int32((radius + plan.skin) / COARSE)))
    found = _find_neighbours(plan, bubbles, place)
    home = _home_of(bubbles, place)
    put(bubbles.bags, BAG * place + HOME, home)
    _add(bubbles, home, place)

    # Those who came and those who went are collected without branches, which no processor could predict.
    marks = bubbles.marks
    changes = bubbles.nearby
    start, count = stretch_of(bubbles, place)
    for index in range(start, start + count):
        put(marks, item(bubbles.entries, index), 1)
    came = 0
    for index in range(found):
        other = item(bubbles.found, index)
        put(changes, came, other)
        came += 1 - item(marks, other)
        put(marks, other, 0)
    changed = came
    for index in range(start, start + count):
        other = item(bubbles.entries, index)
        put(bubbles.entries, index, place)
        put(changes, changed, other)
        changed += item(marks, other)
        put(marks, other, 0)
    for index in range(came, changed):
        _remove(bubbles, item(changes, index), place)
    for index in range(came):
        _add(bubbles, item(changes, index), place)
    put(bubbles.bags, BAG * place + COUNT, 0)
    for index in range(found):
        _add(bubbles, place, item(bubbles.found, index))


@kernel
def make_bubbles(plan: Plan, tile: Tile, blocks: Array, bubbles: Bubbles) -> None:
    """Begin anew, with a bubble about each particle of the `blocks`."""
    used = 0
    for bag in range(len(bubbles.bags) // BAG):
        room = bubbles.list_room if bag < len(bubbles.marks) else CELL_ROOM
        put_lanes(bubbles.bags, BAG * bag, converted(vector_of((used, 0, room, 0)), np.int32))
        for index in range(used, used + room):
            put(bubbles.entries, index, bag)
        used += room
    bubbles.used[0] = used
    for block in blocks:
        for place in range(block.base, block.end):
            renew(plan, bubbles, place, position_of(tile, place), radius_of(tile, place))
