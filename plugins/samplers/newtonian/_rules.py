"""The rules of a Newtonian chain (Klement and Engel, J. Chem. Phys. 150, 174108, 2019), one step at a time.

Every disk has a velocity, but only the active one moves. It flies until it meets a disk or a wall, or the chain's
time is up. The formulas take one chain's numbers or a vector of several chains', so both kernels round alike. They
use only +, −, ×, ÷ and √ of float64, unfused, which every processor rounds in the same way.

No overlap, exactly. A flight ends `MARGIN` ticks before contact, and rounding its end to whole ticks takes back less
than one. That leaves a disk that the active one touches already and is not approaching. A flight of `SHORT` ticks,
even along the tangent, ends a full tick further from it; a shorter one is not made.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np

from harness import DIAMETER

from ..._native.arrays import Array
from ..._native.jit import helper
from ..._native.lanes import nearest, root, where
from ..._native.reals import Real
from ._blocks import Leg, check_in, count_mobile
from ._plan import Axis, Plan
from ._random import draw_start

MARGIN = 4
CONTACT = float(DIAMETER + MARGIN)
"""The distance of two centres at a collision, in ticks."""
TOUCHING = float(DIAMETER + 2)
SHORT = float(2**16)
"""√(2d), in ticks."""
STALLED = 4096
"""A chain with this many short flights is stuck among touching disks. A chain in a fluid seldom has one."""
NOBODY = -1
wide = cast(Callable[[Any], int], np.int64)
"""An int32 from a table as the int64 that `Contact` and `Progress` hold. In numba, `int` would leave it narrow."""
TINY = 1e-200
"""Added to a squared speed. It changes none but zero, which has no direction."""


class Contact(NamedTuple):
    """The first disk in the active disk's way, among those looked at so far."""

    flight: float
    target: int
    """Its place in the tile, or `NOBODY`."""
    dx: float
    dy: float
    """From the active disk to it, before the flight."""
    touching: bool
    """Whether the active disk touches any disk, in its way or not."""


class Progress(NamedTuple):
    """How far a block has got in its leg."""

    chain: int
    """The chains begun."""
    active: int
    """The active disk's place in the tile, or `NOBODY` once the block is done."""
    time: float
    """What is left of this chain's."""
    short: int
    """This chain's short flights."""
    events: float
    contacts_x: float
    contacts_y: float
    path: float
    """βP/ρ = 1 + contacts / path, along each axis."""


def stuck(sums: Any) -> bool:
    """Whether a leg got no further than the short flights of its stalled chains can go."""
    return bool(sums["path"] < sums["stalled"] * STALLED * SHORT)


is_stuck = helper(stuck)


@helper
def heading(vx: Real, vy: Real) -> tuple[Real, Real, Real]:
    """The unit vector e of a velocity, and the time that a tick of flight takes."""
    slowness = 1.0 / root(vx * vx + vy * vy + TINY)
    return vx * slowness, vy * slowness, slowness


@helper
def flight_to(dx: Real, dy: Real, ex: Real, ey: Real) -> Real:
    """How far the active disk flies along e before it meets the disk at (dx, dy). Infinite if it never does."""
    ahead = dx * ex + dy * ey
    aside = dx * ey - dy * ex
    square = CONTACT * CONTACT - aside * aside
    flight = ahead - root(square)
    return where((ahead > 0.0) & (square > 0.0), where(flight > 0.0, flight, 0.0), math.inf)


@helper
def exchange(rx: Real, ry: Real, vx: Real, vy: Real) -> tuple[Real, Real]:
    """The part of a relative velocity along the line of centres r: what the active disk loses and its target gains."""
    along = (rx * vx + ry * vy) * (1 / (CONTACT * CONTACT))
    return along * rx, along * ry


@helper
def virial(rx: Real, ry: Real, ex: Real, ey: Real) -> tuple[Real, Real]:
    """A collision's share of the pressure along x and y: r · e, weighted by 2 (r_x / d)² and 2 (r_y / d)²."""
    weight = (rx * ex + ry * ey) * (2 / (CONTACT * CONTACT))
    return weight * (rx * rx), weight * (ry * ry)


@helper
def nothing_yet(plan: Plan) -> Contact:
    """Where the search for a contact begins: a step ends at `plan.reach` if it meets nobody."""
    return Contact(plan.reach, NOBODY, 0.0, 0.0, False)


@helper
def sooner(first: Contact, other: int, dx: float, dy: float, ex: float, ey: float) -> Contact:
    """`first`, or the contact with the disk `other` at (dx, dy) if that comes before. The lower place wins a tie."""
    touching = first.touching | (dx * dx + dy * dy < TOUCHING * TOUCHING)
    flight = flight_to(dx, dy, ex, ey)
    if flight < first.flight or (flight == first.flight and other < first.target):
        return Contact(flight, other, dx, dy, touching)
    return Contact(first.flight, first.target, first.dx, first.dy, touching)


@helper
def _flight_to_wall(axis: Axis, coordinate: float, direction: float) -> float:
    if direction == 0:
        return math.inf
    return ((axis.high if direction > 0 else axis.low) - coordinate) / direction


@helper
def _wrapped(axis: Axis, coordinate: float) -> float:
    if coordinate < 0:
        return coordinate + axis.period
    return coordinate - axis.period if coordinate >= axis.period else coordinate


@helper
def step(plan: Plan, tile: Array, mobile: int, now: Progress, first: Contact) -> Progress:
    """Fly the active disk to whatever comes first, and collide it there. The tile's first `mobile` disks can move."""
    chain, active, time, short, events, contacts_x, contacts_y, path = now
    disk = tile[active]
    ex, ey, slowness = heading(disk.vx, disk.vy)
    to_wall_x = _flight_to_wall(plan.x, disk.x, ex)
    to_wall_y = _flight_to_wall(plan.y, disk.y, ey)
    flight = min(first.flight, to_wall_x, to_wall_y)
    time_is_up = flight * slowness >= time
    if time_is_up:
        flight = min(flight, time / slowness)
    time = 0.0 if time_is_up else time - flight * slowness
    path += flight

    move_x = nearest(flight * ex)
    move_y = nearest(flight * ey)
    if flight < SHORT:
        short += 1
        if first.touching:
            move_x = move_y = 0.0
    disk.x = _wrapped(plan.x, disk.x + move_x)
    disk.y = _wrapped(plan.y, disk.y + move_y)

    if time_is_up:
        pass
    elif flight == to_wall_x:
        disk.vx = -disk.vx
    elif flight == to_wall_y:
        disk.vy = -disk.vy
    elif first.target != NOBODY:
        rx = first.dx - move_x
        ry = first.dy - move_y
        if first.target < mobile:
            target = tile[first.target]
            kick_x, kick_y = exchange(rx, ry, disk.vx - target.vx, disk.vy - target.vy)
            target.vx += kick_x
            target.vy += kick_y
            active = first.target
        else:  # a frozen disk reflects it, as its mirror image would
            kick_x, kick_y = exchange(rx, ry, disk.vx + disk.vx, disk.vy + disk.vy)
        disk.vx -= kick_x
        disk.vy -= kick_y
        virial_x, virial_y = virial(rx, ry, ex, ey)
        contacts_x += virial_x
        contacts_y += virial_y
        events += 1
    return Progress(chain, active, time, short, events, contacts_x, contacts_y, path)


@helper
def not_begun() -> Progress:
    """A block's progress before its first chain."""
    return Progress(0, NOBODY, 0.0, 0, 0.0, 0.0, 0.0, 0.0)


@helper
def carry_on(plan: Plan, leg: Leg, block: int, tile: Array, now: Progress) -> Progress:
    """Between two steps: begin a new chain if this one's time is up, and after the last, hand the block back.

    A block's time is proportional to its mobile disks, and each chain starts at one of them drawn uniformly, so that
    every disk is active equally long. A stalled chain ends early, which happens only far from equilibrium.
    """
    stalled = now.short >= STALLED
    if now.time > 0 and not stalled:
        return now
    sums = leg.sums[block]
    sums.stalled = sums.stalled + stalled if now.chain else 0.0
    mobile = count_mobile(leg, block)
    chains = math.ceil(mobile * plan.chains)
    if now.chain < chains:
        active = draw_start(leg.seed, leg.number, block, now.chain, mobile)
        time = mobile * plan.time / chains
        return Progress(now.chain + 1, active, time, 0, now.events, now.contacts_x, now.contacts_y, now.path)
    check_in(plan, leg, block, tile)
    sums.events = now.events
    sums.contacts_x = now.contacts_x
    sums.contacts_y = now.contacts_y
    sums.path = now.path
    return not_begun()
