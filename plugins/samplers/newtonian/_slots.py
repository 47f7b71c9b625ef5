"""A thread's workspace in the vector kernel, and the scalar work on one slot of it.

A slot runs one block. It has a tile for the block's disks, and a grid of cells that hold one disk at most. The
active disks are not on the grids, and their tiles are not kept up to date: they live in the tables below, which have
a row for each quantity and a column for each slot. A row's name is the index of its first column.

    reals:   X Y VX VY | TIME EVENTS CONTACTS_X CONTACTS_Y PATH | ...       float64
    places:  CORNER ACTIVE FROZEN | ...                                     int32: indices of cells and of disks
    aims:    AIM_X AIM_Y AIM_EX AIM_EY                                      float32, for `look`
"""

import math
from typing import NamedTuple

import numpy as np

from harness import DIAMETER

from ..._native.arrays import Array, aligned
from ..._native.intrinsics import item, out_of_line, put
from ..._native.jit import cold, helper
from ..._native.lanes import floor
from ..._native.reals import WIDTH, Real, put_points
from ..._native.simd import pop_bit
from ._blocks import DISK, Leg, check_out, count_mobile, tile_capacity
from ._plan import SLOTS, Plan
from ._rules import NOBODY, Contact, Progress, carry_on, heading, not_begun, nothing_yet, sooner, step, wide
from ._window import CELL, EMPTY, tolerances

_REAL_ROWS = range(0, 21 * SLOTS, SLOTS)
X, Y, VX, VY = _REAL_ROWS[:4]
"""The active disk."""
TIME, EVENTS, CONTACTS_X, CONTACTS_Y, PATH = _REAL_ROWS[4:9]
"""As in `Progress`."""
EX, EY, SLOWNESS = _REAL_ROWS[9:12]
"""The active disk's heading."""
LEAST, SECOND = _REAL_ROWS[12:14]
"""The bounds that `look` found."""
ORIGIN = _REAL_ROWS[14]
"""The cell of the point (0, 0) in the slot's grid."""
TARGET_X, TARGET_Y, TARGET_VX, TARGET_VY, FREE, FLIGHT = _REAL_ROWS[15:]
"""The nominated disk, the flight to it, and the flight of this step."""

_PLACE_ROWS = range(0, 11 * SLOTS, SLOTS)
CORNER, ACTIVE, FROZEN = _PLACE_ROWS[:3]
"""The window's first cell, the active disk, and the tile's first frozen disk."""
NOMINATED, TARGET = _PLACE_ROWS[3:5]
"""The cell that `look` chose, and its disk."""
MOVED, FILLED, VACATED = _PLACE_ROWS[5:8]
"""The disk that has just moved, its cell, and the cell of the disk that is active next."""
BLOCK, CHAIN, SHORTS = _PLACE_ROWS[8:]
"""The slot's block, the chains begun in it, and this chain's short flights."""

AIM_X, AIM_Y, AIM_EX, AIM_EY = range(0, 4 * SLOTS, SLOTS)

_RINGS = 2
"""The rings of cells around a disk's own that hold all that it can meet in a step. A grid has as many to spare."""
_BYTE = 8
WIDEST = 1024 * DIAMETER
"""Across a larger block, float32 nominates too poorly."""


class Slots(NamedTuple):
    """The slots' tiles follow each other in one array, and so do their grids."""

    tiles: Array
    capacity: int
    """Of one tile."""
    cells: Array
    """The centre in each cell, as two float32."""
    owners: Array
    """The disk in each cell that is not empty."""
    stride: int
    """The cells in a row."""
    area: int
    """The cells of one grid."""
    reals: Array
    places: Array
    aims: Array
    points: Array
    """The centre of each disk that has just moved, as it goes into its cell."""
    contact: float
    behind: float
    """The `tolerances` of the look."""


def suits(plan: Plan) -> bool:
    """Whether the vector kernel can run this plan."""
    return plan.dense and max(plan.x.pitch, plan.y.pitch) <= WIDEST


def new_slots(plan: Plan, disks: int, blocks: int) -> Slots:
    """A workspace for batches of up to `blocks` blocks."""
    count = math.ceil(blocks / WIDTH) * WIDTH
    capacity = tile_capacity(plan, disks)
    stride, rows = (int((axis.pitch + DIAMETER) / CELL) + 1 + 2 * _RINGS for axis in (plan.x, plan.y))
    reals = aligned(_REAL_ROWS.stop, np.float64)
    places = aligned(_PLACE_ROWS.stop, np.int32)
    # A slot with no block still takes part in the vectors. It stands still, on its own tile and grid.
    reals[X : X + SLOTS] = plan.x.low
    reals[Y : Y + SLOTS] = plan.y.low
    reals[ORIGIN : ORIGIN + SLOTS] = (np.arange(SLOTS) * rows + _RINGS) * stride + _RINGS
    places[ACTIVE : ACTIVE + SLOTS] = np.arange(SLOTS) * capacity
    return Slots(
        aligned(count * capacity, DISK),
        capacity,
        aligned(count * rows * stride, np.int64),
        aligned(count * rows * stride, np.int32),
        stride,
        rows * stride,
        reals,
        places,
        aligned(AIM_EY + SLOTS, np.float32),
        aligned(SLOTS, np.int64),
        *tolerances(max(plan.x.period, plan.y.period)),
    )


@helper
def cell_of(slots: Slots, origin: Real, x: Real, y: Real) -> Real:
    """The cell of a point, on the grid whose point (0, 0) is in the cell `origin`."""
    return origin + floor(x * (1 / CELL)) + floor(y * (1 / CELL)) * float(slots.stride)


@helper
def _home(slots: Slots, slot: int, disk: int) -> int:
    record = slots.tiles[np.uint64(disk)]
    row = int(record.y * (1 / CELL))
    return int(item(slots.reals, ORIGIN + slot)) + int(record.x * (1 / CELL)) + row * slots.stride


@helper
def _put_on_grid(slots: Slots, slot: int, disk: int) -> None:
    cell = _home(slots, slot, disk)
    put_points(slots.cells, cell, slots.tiles[np.uint64(disk)].x, slots.tiles[np.uint64(disk)].y)
    put(slots.owners, cell, disk)


@cold
def take_block(plan: Plan, leg: Leg, slots: Slots, slot: int, block: int) -> bool:
    """Give a slot a block, and begin its first chain. False if it has nothing to do."""
    out_of_line()
    base = slot * slots.capacity
    disks = check_out(plan, leg, block, slots.tiles[base:])
    for cell in range(slot * slots.area, (slot + 1) * slots.area):
        put(slots.cells, cell, EMPTY)
    for disk in range(base, base + disks):
        _put_on_grid(slots, slot, disk)
    put(slots.places, BLOCK + slot, block)
    put(slots.places, FROZEN + slot, base + count_mobile(leg, block))
    return _resume(plan, leg, slots, slot, not_begun())


@cold
def careful_step(plan: Plan, leg: Leg, slots: Slots, slot: int) -> bool:
    """Make the reference's step in a slot that the vectors left standing. False if that finishes its block."""
    out_of_line()
    reals = slots.reals[slot:]
    places = slots.places[slot:]
    base = slot * slots.capacity
    active = wide(places[ACTIVE])
    now = Progress(
        wide(places[CHAIN]),
        active,
        reals[TIME],
        wide(places[SHORTS]),
        reals[EVENTS],
        reals[CONTACTS_X],
        reals[CONTACTS_Y],
        reals[PATH],
    )
    now = step(plan, slots.tiles, wide(places[FROZEN]), now, _first_contact(plan, slots, slot, active))
    _put_on_grid(slots, slot, active)
    chain, active, time, short, events, contacts_x, contacts_y, path = now
    now = Progress(chain, active - base, time, short, events, contacts_x, contacts_y, path)
    return _resume(plan, leg, slots, slot, now)


@helper
def _first_contact(plan: Plan, slots: Slots, slot: int, active: int) -> Contact:
    disk = slots.tiles[active]
    ex, ey, _ = heading(disk.vx, disk.vy)
    home = _home(slots, slot, active)
    corner = home - _RINGS * (slots.stride + 1)
    occupied = 0  # a byte for each row, since a branch on each cell would often be mispredicted
    for row in range(2 * _RINGS + 1):
        for column in range(2 * _RINGS + 1):
            occupied |= (item(slots.cells, corner + row * slots.stride + column) != EMPTY) << (_BYTE * row + column)
    first = nothing_yet(plan)
    while occupied:
        bit, occupied = pop_bit(occupied)
        other = wide(item(slots.owners, corner + bit // _BYTE * slots.stride + bit % _BYTE))
        record = slots.tiles[np.uint64(other)]
        first = sooner(first, other, record.x - disk.x, record.y - disk.y, ex, ey)
    return first


@cold
def _resume(plan: Plan, leg: Leg, slots: Slots, slot: int, now: Progress) -> bool:
    """Carry on with a slot's block, and move its active disk from the grid to the tables."""
    out_of_line()
    reals = slots.reals[slot:]
    places = slots.places[slot:]
    base = slot * slots.capacity
    now = carry_on(plan, leg, wide(places[BLOCK]), slots.tiles[base:], now)
    reals[TIME] = now.time
    if now.active == NOBODY:
        return False
    active = base + now.active
    put(slots.cells, _home(slots, slot, active), EMPTY)
    reals[X] = slots.tiles[active].x
    reals[Y] = slots.tiles[active].y
    reals[VX] = slots.tiles[active].vx
    reals[VY] = slots.tiles[active].vy
    reals[EVENTS] = now.events
    reals[CONTACTS_X] = now.contacts_x
    reals[CONTACTS_Y] = now.contacts_y
    reals[PATH] = now.path
    places[ACTIVE] = active
    places[CHAIN] = now.chain
    places[SHORTS] = now.short
    return True
