"""The reference's trajectory, sixteen blocks at a time, and four or eight to a vector.

A round makes one step in every slot. A step is a long line of dependent operations and cache misses, so a round goes
in stages, each over all slots, and the processor overlaps the slots. The stages have no branches. They make the
usual step only: a flight of ordinary length, to one clear target or to the end of its reach. A slot with any other
step (a wall, the end of a chain, a short flight, two targets at once) stands still, and then makes it in scalar code.

No stage stores `where(mask, new, old)` over `old`. LLVM would make that a masked store, which is slow without AVX-512.
"""

from ..._native.intrinsics import item, out_of_line, prefetch, put
from ..._native.jit import cold, helper
from ..._native.lanes import mask_bits, nearest, where
from ..._native.reals import WIDTH, Real, gather, get_reals, put_points, put_reals, scatter
from ..._native.simd import pop_bit
from . import _slots as at
from ._blocks import DISK_WORDS, Leg
from ._plan import SLOTS, Plan
from ._rules import SHORT, exchange, flight_to, heading, virial
from ._slots import Slots, careful_step, cell_of, take_block
from ._window import CELL, EMPTY, FAR, FORWARD, SIDE, look


@cold
def run_batch(plan: Plan, leg: Leg, slots: Slots, first: int, last: int) -> None:
    """Run the blocks from `first` to `last` for one leg, each in a slot. All take about equally long."""
    busy = 0  # a bit for each slot
    for slot in range(last - first):
        busy |= take_block(plan, leg, slots, slot, first + slot) << slot
    while busy:
        standing = _rounds(plan, slots, last - first, busy)
        while standing:
            slot, standing = pop_bit(standing)
            if not careful_step(plan, leg, slots, slot):
                busy &= ~(1 << slot)


@cold
def _rounds(plan: Plan, slots: Slots, count: int, busy: int) -> int:
    """Make rounds in the first `count` slots until some busy ones stand still. Returns a bit for each of those."""
    out_of_line()
    while True:
        for slot in range(0, count, WIDTH):
            _aim(slots, slot)
        for slot in range(0, count, WIDTH):
            _nominate(slots, slot)
        for slot in range(0, count, WIDTH):
            _fetch_targets(slots, slot)
        for slot in range(0, count, WIDTH):
            _find_flights(plan, slots, slot)
        moving = 0
        for slot in range(0, count, WIDTH):
            moving |= _fly(plan, slots, slot) << slot
        for slot in range(0, count, WIDTH):
            _collide(plan, slots, slot)
        for slot in range(0, count, WIDTH):
            _update_grids(slots, slot)
        if busy & ~moving:
            return busy & ~moving


@helper
def _aim(slots: Slots, slot: int) -> None:
    """Find the headings, and place the windows."""
    reals = slots.reals
    x = get_reals(reals, at.X + slot)
    y = get_reals(reals, at.Y + slot)
    ex, ey, slowness = heading(get_reals(reals, at.VX + slot), get_reals(reals, at.VY + slot))
    put_reals(reals, at.EX + slot, ex)
    put_reals(reals, at.EY + slot, ey)
    put_reals(reals, at.SLOWNESS + slot, slowness)
    put_reals(slots.aims, at.AIM_X + slot, x - slots.behind * ex)
    put_reals(slots.aims, at.AIM_Y + slot, y - slots.behind * ey)
    put_reals(slots.aims, at.AIM_EX + slot, ex)
    put_reals(slots.aims, at.AIM_EY + slot, ey)
    radius = (SIDE - 1) / 2 * CELL
    corner = cell_of(slots, get_reals(reals, at.ORIGIN + slot), x - radius + FORWARD * ex, y - radius + FORWARD * ey)
    put_reals(slots.places, at.CORNER + slot, corner)


@helper
def _nominate(slots: Slots, slot: int) -> None:
    cell, least, second = look(slots.cells, slots.stride, slots.places, slots.aims, SLOTS, slot, slots.contact)
    put_reals(slots.places, at.NOMINATED + slot, cell)
    put_reals(slots.reals, at.LEAST + slot, least)
    put_reals(slots.reals, at.SECOND + slot, second)


@helper
def _fetch_targets(slots: Slots, first: int) -> None:
    for offset in range(WIDTH):
        slot = first + offset
        target = item(slots.owners, item(slots.places, at.NOMINATED + slot))
        put(slots.places, at.TARGET + slot, target)
        prefetch(slots.tiles, DISK_WORDS * target)


@helper
def _find_flights(plan: Plan, slots: Slots, slot: int) -> None:
    """The exact flight to each nominated disk. It is `plan.reach` if the disk is further, or if there is none."""
    reals = slots.reals
    target_x, target_y, target_vx, target_vy = gather(slots.tiles, slots.places, at.TARGET + slot)
    put_reals(reals, at.TARGET_X + slot, target_x)
    put_reals(reals, at.TARGET_Y + slot, target_y)
    put_reals(reals, at.TARGET_VX + slot, target_vx)
    put_reals(reals, at.TARGET_VY + slot, target_vy)
    dx = target_x - get_reals(reals, at.X + slot)
    dy = target_y - get_reals(reals, at.Y + slot)
    flight = flight_to(dx, dy, get_reals(reals, at.EX + slot), get_reals(reals, at.EY + slot))
    nominated = get_reals(reals, at.LEAST + slot) < FAR
    put_reals(reals, at.FREE + slot, where(nominated, min(flight, plan.reach), plan.reach))


@helper
def _fly(plan: Plan, slots: Slots, slot: int) -> int:
    """Move the disks whose step is the usual one, and return a bit for each. The others are to meet nobody."""
    reals = slots.reals
    x = get_reals(reals, at.X + slot)
    y = get_reals(reals, at.Y + slot)
    time = get_reals(reals, at.TIME + slot)
    flight = get_reals(reals, at.FREE + slot)
    spent = flight * get_reals(reals, at.SLOWNESS + slot)
    move_x = nearest(flight * get_reals(reals, at.EX + slot))
    move_y = nearest(flight * get_reals(reals, at.EY + slot))
    end_x = x + move_x
    end_y = y + move_y
    # One comparison of the least margin takes less time than a line of comparisons.
    to_walls = min(min(end_x - plan.x.low, plan.x.high - end_x), min(end_y - plan.y.low, plan.y.high - end_y))
    to_second = get_reals(reals, at.SECOND + slot) - slots.behind - flight
    usual = min(min(min(to_second, flight - SHORT), time - spent), to_walls) > 0.0
    _add(slots, at.X + slot, where(usual, move_x, 0.0))
    _add(slots, at.Y + slot, where(usual, move_y, 0.0))
    put_reals(reals, at.FLIGHT + slot, where(usual, flight, plan.reach))
    put_reals(reals, at.TIME + slot, time - where(usual, spent, 0.0))
    _add(slots, at.PATH + slot, where(usual, flight, 0.0))
    moving: int = mask_bits(usual)
    return moving


@helper
def _collide(plan: Plan, slots: Slots, slot: int) -> None:
    """Exchange the velocities, and pass the activity on."""
    reals = slots.reals
    x = get_reals(reals, at.X + slot)
    y = get_reals(reals, at.Y + slot)
    vx = get_reals(reals, at.VX + slot)
    vy = get_reals(reals, at.VY + slot)
    target_x = get_reals(reals, at.TARGET_X + slot)
    target_y = get_reals(reals, at.TARGET_Y + slot)
    target_vx = get_reals(reals, at.TARGET_VX + slot)
    target_vy = get_reals(reals, at.TARGET_VY + slot)
    target = get_reals(slots.places, at.TARGET + slot)
    meets = get_reals(reals, at.FLIGHT + slot) < plan.reach
    mobile = target < get_reals(slots.places, at.FROZEN + slot)
    lifts = meets & mobile
    rx = where(meets, target_x - x, 0.0)
    ry = where(meets, target_y - y, 0.0)
    kick_x, kick_y = exchange(rx, ry, where(mobile, vx - target_vx, vx + vx), where(mobile, vy - target_vy, vy + vy))
    vx = vx - kick_x
    vy = vy - kick_y
    put_reals(reals, at.X + slot, x + where(mobile, rx, 0.0))
    put_reals(reals, at.Y + slot, y + where(mobile, ry, 0.0))
    put_reals(reals, at.VX + slot, where(lifts, target_vx + kick_x, vx))
    put_reals(reals, at.VY + slot, where(lifts, target_vy + kick_y, vy))

    virial_x, virial_y = virial(rx, ry, get_reals(reals, at.EX + slot), get_reals(reals, at.EY + slot))
    _add(slots, at.CONTACTS_X + slot, virial_x)
    _add(slots, at.CONTACTS_Y + slot, virial_y)
    _add(slots, at.EVENTS + slot, where(meets, 1.0, 0.0))

    places = slots.places
    active = get_reals(places, at.ACTIVE + slot)
    cell = cell_of(slots, get_reals(reals, at.ORIGIN + slot), x, y)
    put_points(slots.points, slot, x, y)
    put_reals(places, at.MOVED + slot, active)
    put_reals(places, at.FILLED + slot, cell)
    put_reals(places, at.VACATED + slot, where(lifts, get_reals(places, at.NOMINATED + slot), cell))
    put_reals(places, at.ACTIVE + slot, where(lifts, target, active))
    scatter(slots.tiles, places, at.MOVED + slot, (x, y, vx, vy))


@helper
def _add(slots: Slots, index: int, values: Real) -> None:
    put_reals(slots.reals, index, get_reals(slots.reals, index) + values)


@helper
def _update_grids(slots: Slots, first: int) -> None:
    """Put the disks that moved on their grids, and take off those that are active next, which may be the same."""
    for offset in range(WIDTH):
        slot = first + offset
        cell = item(slots.places, at.FILLED + slot)
        put(slots.cells, cell, item(slots.points, slot))
        put(slots.owners, cell, item(slots.places, at.MOVED + slot))
        put(slots.cells, item(slots.places, at.VACATED + slot), EMPTY)
