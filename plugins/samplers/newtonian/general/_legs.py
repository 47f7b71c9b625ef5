"""The legs of one block: chains, and swaps after each.

A chain follows the rules of equal disks. All particles have the same mass, whatever their size.

A collective swap (Ghimenti, Berthier and van Wijland, Phys. Rev. Lett. 133, 028202, 2024) works on slots that are
sorted by size. The particle in the active slot takes the largest size that fits among its neighbours as they are, each
particle in between steps down one slot, and the activity moves to the slot below. This map is one-to-one, so it keeps
the equilibrium without ever being rejected.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ...._native.arrays import Array
from ...._native.intrinsics import item, out_of_line, put
from ...._native.jit import cold, helper, kernel
from ...._native.lanes import Vector, dot, lane, nearest, root, vector_of, where
from .._random import draw_start, draw_state, draw_velocity, next_below
from .._rules import MARGIN, NOBODY, SHORT, STALLED, TINY, is_stuck, wide
from ._bubbles import Bubbles, is_full
from ._plan import Plan
from ._rules import Flight
from ._search import first_contact, highest_slot
from ._tiles import (
    Particles,
    Tile,
    outside_walls,
    position_of,
    radius_of,
    set_position,
    set_radius,
    set_velocity,
    velocity_of,
)

_CHAIN_SUMS = ("events", "contacts_x", "contacts_y", "contacts_z", "path", "stalled")
SUMS = np.dtype([(name, "f8") for name in (*_CHAIN_SUMS, "tried", "swapped")])
"""What a block did in a leg. `stalled` counts the chains that were given up as stuck."""
LADDER = 256
"""A collective swap uses evenly spaced slots, about this many, since its cost grows with their number."""
OUT_OF_ROOM = -1


class Block(NamedTuple):
    """Which block a tile holds."""

    seed: int
    number: int
    mobile: int
    members: int
    """Its particles, with the frozen ones."""


@helper
def _maxwell(plan: Plan, seed: int, leg: int, label: int) -> Vector:
    vx, vy = draw_velocity(seed, leg, label, 0)
    vz = draw_velocity(seed, leg, label, 1)[0] if plan.dimensions == 3 else 0.0
    return vector_of((vx, vy, vz, 0.0))


@kernel
def draw_velocities(plan: Plan, particles: Particles, seed: int, leg: int) -> None:
    """The velocities with which a run begins."""
    for label in range(len(particles.velocities)):
        velocity = _maxwell(plan, seed, leg, label)
        for axis in range(plan.dimensions):
            particles.velocities[label, axis] = lane(velocity, axis)


@helper
def _cut_short(plan: Plan, tile: Tile, flight: Flight, time: float) -> tuple[float, Vector]:
    """Fly for this `time`, or to a wall and bounce off it. Returns the time that this took, and the new velocity."""
    velocity = flight.velocity
    walls = where(velocity > 0.0, vector_of(plan.high), vector_of(plan.low))
    to_walls = where(velocity == 0.0, math.inf, (walls - flight.position) / velocity)
    time = min(time, lane(to_walls, 0), lane(to_walls, 1), lane(to_walls, 2))
    if time * flight.speed >= SHORT:
        set_position(plan, tile, flight.active, flight.position + nearest(time * velocity))
    return time, where(to_walls == time, 0.0 - velocity, velocity)


@cold
def _run_chain(
    plan: Plan, tile: Tile, count: int, bubbles: Bubbles | None, active: int, time: float, sums: Any
) -> None:
    """One chain, from the particle `active` and for this `time`. A stalled one ends early."""
    out_of_line()
    velocity = velocity_of(tile, active)
    contacts = 0.0 * velocity
    path = 0.0
    events = 0
    short = 0
    while time > 0 and short < STALLED:
        square = dot(velocity, velocity) + TINY
        flight = Flight(active, position_of(tile, active), velocity, square, root(square))
        first = first_contact(plan, tile, count, bubbles, flight)
        move = nearest(first.time * velocity)
        if first.time >= time or outside_walls(plan, flight.position + move):
            taken, velocity = _cut_short(plan, tile, flight, min(first.time, time))
            short += taken * flight.speed < SHORT
            time -= taken
            path += taken * flight.speed
            continue
        time -= first.time
        path += first.time * flight.speed
        if first.time * flight.speed < SHORT:
            short += 1
            if first.touching:
                move = 0.0 * move
        set_position(plan, tile, active, flight.position + move)
        if first.target == NOBODY:
            continue

        line = first.separation - move
        inverse = 1 / (radius_of(tile, active) + radius_of(tile, first.target) + MARGIN)
        scaled = line * (inverse * inverse)
        contacts += line * line * inverse
        events += 1
        if item(tile.frozen, first.target):  # it reflects the active particle, as its mirror image would
            velocity -= dot(line, velocity + velocity) * scaled
        else:
            target_velocity = velocity_of(tile, first.target)
            kick = dot(line, velocity - target_velocity) * scaled
            set_velocity(tile, active, velocity - kick)
            velocity = target_velocity + kick
            active = first.target
    set_velocity(tile, active, velocity)
    sums.events += events
    sums.contacts_x += lane(contacts, 0)
    sums.contacts_y += lane(contacts, 1)
    sums.contacts_z += lane(contacts, 2)
    sums.path += path
    sums.stalled += short >= STALLED


@helper
def _promote(plan: Plan, tile: Tile, count: int, bubbles: Bubbles | None, slots: tuple[int, int, int]) -> bool:
    """Move the first particle of `range(*slots)` up as far as it fits, and the others down. True if it grew."""
    slot, _, stride = slots
    size = item(tile.sizes, slot)
    place = item(tile.holders, slot)
    highest = highest_slot(plan, tile, count, bubbles, slots)
    while slot < highest:
        other = item(tile.holders, slot + stride)
        put(tile.holders, slot, other)
        set_radius(tile, other, item(tile.sizes, slot))
        slot += stride
    put(tile.holders, slot, place)
    set_radius(tile, place, item(tile.sizes, slot))
    return bool(item(tile.sizes, slot) != size)


@cold
def _swap(plan: Plan, tile: Tile, block: Block, bubbles: Bubbles | None, swaps: int, state: int, sums: Any) -> None:
    """So many swaps. That of a pair is one on a ladder of two slots, whose proposal is symmetric."""
    out_of_line()
    stride = max(1, block.mobile // LADDER)
    slot, state = next_below(state, block.mobile)
    for _ in range(swaps):
        if plan.collective:
            slots = slot, block.mobile, stride
            slot = slot - stride if slot >= stride else slot + (block.mobile - 1 - slot) // stride * stride
        else:
            one, state = next_below(state, block.mobile)
            other, state = next_below(state, block.mobile)
            if item(tile.sizes, one) == item(tile.sizes, other):
                continue
            slots = min(one, other), max(one, other) + 1, abs(one - other)
        sums.tried += 1
        sums.swapped += _promote(plan, tile, block.members, bubbles, slots)


@kernel
def run_legs(
    plan: Plan, tile: Tile, block: Block, bubbles: Bubbles | None, leg: int, events: float, sums: Array
) -> int:
    """Run a leg for each row of `sums`, from `leg` on, or until they have had `events` or one is stuck.

    A block's time is proportional to its mobile particles, and each chain starts at one of them drawn uniformly, so
    that every particle is active equally long. Returns the legs done, or `OUT_OF_ROOM`.
    """
    chains = math.ceil(block.mobile * plan.chains)
    for done in range(len(sums)):
        if leg % plan.redraw == 0:
            for place in tile.holders[: block.mobile]:
                set_velocity(tile, place, _maxwell(plan, block.seed, leg, tile.labels[place]))
        for chain in range(chains):
            active = wide(tile.holders[draw_start(block.seed, leg, block.number, 2 * chain, block.mobile)])
            _run_chain(plan, tile, block.members, bubbles, active, block.mobile * plan.time / chains, sums[done])
            state = draw_state(block.seed, leg, block.number, 2 * chain + 1)
            _swap(plan, tile, block, bubbles, math.ceil(block.mobile * plan.swaps / chains), state, sums[done])
            if bubbles is not None:  # noqa: SIM102 (numba drops this branch only if it stands alone)
                if is_full(bubbles):
                    return OUT_OF_ROOM
        leg += 1
        events -= sums[done].events
        if events <= 0 or is_stuck(sums[done]):
            return done + 1
    return len(sums)
