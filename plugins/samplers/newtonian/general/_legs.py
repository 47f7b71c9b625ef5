"""The legs of the blocks in a tile: chains, and swaps after each.

A chain follows the rules of equal disks. All particles have the same mass, whatever their size. A step is a long line
of dependent operations, so the blocks take turns at each half of it, and the processor overlaps them.

A collective swap (Ghimenti, Berthier and van Wijland, Phys. Rev. Lett. 133, 028202, 2024) works on a ladder of
rising sizes. The particle on the active rung takes the largest size that fits among its neighbours as they are, each
particle in between steps down one rung, and the activity moves to the rung below. This map is one-to-one, so it keeps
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
from .._rules import NOBODY, SHORT, STALLED, TINY, is_stuck
from ._bubbles import Bubbles, is_full
from ._plan import Plan
from ._rules import Contact, Flight, is_longer
from ._search import RUNGS_AT_ONCE, first_contact, highest_rung, look_ahead
from ._tiles import (
    Ladder,
    Particles,
    Tile,
    outside_walls,
    position_of,
    set_position,
    set_radius,
    set_velocity,
    velocity_of,
)

_CHAIN_SUMS = ("events", "contacts_x", "contacts_y", "contacts_z", "path", "stalled")
SUMS = np.dtype([(name, "f8") for name in (*_CHAIN_SUMS, "tried", "swapped")])
"""What a block did in a leg. `stalled` counts the chains that were given up as stuck."""
_TOO_LARGE = 2**31 - 1
OUT_OF_ROOM = -1


class Burst(NamedTuple):
    """So many `moves` on the ladder of a block's ranks `range(lowest, end, stride)`, beginning on this `rung`."""

    lowest: int
    end: int
    stride: int
    rung: int
    moves: int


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
def _cut_short(plan: Plan, tile: Tile, flight: Flight, time: float) -> float:
    """Fly for this `time`, or to a wall and bounce off it. Returns the time that this took."""
    velocity = flight.velocity
    walls = where(velocity > 0.0, vector_of(plan.high), vector_of(plan.low))
    to_walls = where(velocity == 0.0, math.inf, (walls - flight.position) / velocity)
    time = min(time, lane(to_walls, 0), lane(to_walls, 1), lane(to_walls, 2))
    if is_longer(flight, time, SHORT):
        set_position(plan, tile, flight.active, flight.position + nearest(time * velocity))
    set_velocity(tile, flight.active, where(to_walls == time, 0.0 - velocity, velocity))
    return time


@helper
def _flight_of(tile: Tile, active: int) -> Flight:
    velocity = velocity_of(tile, active)
    return Flight(active, position_of(tile, active), velocity, dot(velocity, velocity) + TINY)


@helper
def _collide(tile: Tile, block: Any, flight: Flight, first: Contact, sums: Any) -> None:
    """Exchange the velocities along the line of centres. A frozen particle reflects, as a mirror image would."""
    velocity = flight.velocity
    line = first.separation - first.time * velocity
    scaled = line * (first.inverse * first.inverse)
    if item(tile.frozen, first.target):
        kick = dot(line, velocity + velocity) * scaled
    else:
        kick = dot(line, velocity - velocity_of(tile, first.target)) * scaled
        set_velocity(tile, first.target, velocity_of(tile, first.target) + kick)
        block.active = first.target
    set_velocity(tile, flight.active, velocity - kick)
    shares = line * line * first.inverse
    sums.contacts_x += lane(shares, 0)
    sums.contacts_y += lane(shares, 1)
    sums.contacts_z += lane(shares, 2)
    sums.events += 1


@helper
def _step(plan: Plan, tile: Tile, block: Any, bubbles: Bubbles | None, sums: Any) -> None:
    """Fly a block's active particle to whatever comes first, and collide it there."""
    flight = _flight_of(tile, block.active)
    first = first_contact(plan, tile, block, bubbles, flight)
    time = first.time
    end = flight.position + nearest(time * flight.velocity)
    if time >= block.time or outside_walls(plan, end):
        time = _cut_short(plan, tile, flight, min(time, block.time))
    else:
        if not first.touching or is_longer(flight, time, SHORT):
            set_position(plan, tile, flight.active, end)
        if first.target != NOBODY:
            _collide(tile, block, flight, first, sums)
    block.time -= time
    sums.path += time * root(flight.square)
    if not is_longer(flight, time, SHORT):
        block.short += 1
        if block.short == STALLED:
            block.time = 0.0
            sums.stalled += 1


@cold
def _run_chains(plan: Plan, tile: Tile, blocks: Array, bubbles: Bubbles | None, sums: Array) -> None:
    """Run the chain of each block until its time is up, or it has stalled."""
    out_of_line()
    running = True
    while running:
        for block in blocks:
            if block.time > 0:
                block.nominee, block.no_other_before = look_ahead(plan, tile, bubbles, _flight_of(tile, block.active))
        running = False
        for index in range(len(blocks)):
            if blocks[index].time > 0:
                _step(plan, tile, blocks[index], bubbles, sums[index])
                running = True


@helper
def _climb(plan: Plan, tile: Tile, block: Any, bubbles: Bubbles | None, ladder: Ladder, rung: int) -> bool:
    """Move the particle on a rung up as far as it fits, and those that it passes down. True if it grew."""
    holders, sizes = ladder
    place = item(holders, rung)
    highest = highest_rung(plan, tile, block, bubbles, ladder, rung)
    for lower in range(rung, highest):
        other = item(holders, lower + 1)
        put(holders, lower, other)
        set_radius(tile, other, item(sizes, lower))
    put(holders, highest, place)
    set_radius(tile, place, item(sizes, highest))
    return bool(item(sizes, highest) != item(sizes, rung))


@cold
def _swap_on_ladder(
    plan: Plan, tile: Tile, block: Any, bubbles: Bubbles | None, ladder: Ladder, burst: Burst, sums: Any
) -> None:
    out_of_line()
    ranks = range(block.base + burst.lowest, block.base + burst.end, burst.stride)
    for index, rank in enumerate(ranks):
        put(ladder.holders, index, item(tile.holders, rank))
        put(ladder.sizes, index, item(tile.sizes, rank))
    ladder.sizes[len(ranks)] = _TOO_LARGE
    rung = burst.rung
    for _ in range(burst.moves):
        sums.tried += 1
        sums.swapped += _climb(plan, tile, block, bubbles, ladder, rung)
        rung = rung - 1 if rung else len(ranks) - 1
    for index, rank in enumerate(ranks):
        put(tile.holders, rank, item(ladder.holders, index))


@helper
def _swap(plan: Plan, tile: Tile, block: Any, bubbles: Bubbles | None, ladder: Ladder, state: int, sums: Any) -> None:
    """The swaps that follow a chain. That of a pair is one move on a ladder of two, whose proposal is symmetric."""
    swaps = math.ceil(block.mobile * plan.swaps / _count_chains(plan, block))
    if plan.collective and swaps:
        rank, _ = next_below(state, block.mobile)
        stride = max(1, block.mobile // plan.rungs)
        burst = Burst(rank % stride, block.mobile, stride, rank // stride, swaps)
        _swap_on_ladder(plan, tile, block, bubbles, ladder, burst, sums)
        return
    for _ in range(swaps):
        one, state = next_below(state, block.mobile)
        other, state = next_below(state, block.mobile)
        if tile.sizes[block.base + one] != tile.sizes[block.base + other]:
            burst = Burst(min(one, other), max(one, other) + 1, abs(one - other), 0, 1)
            _swap_on_ladder(plan, tile, block, bubbles, ladder, burst, sums)


@helper
def _count_chains(plan: Plan, block: Any) -> int:
    return int(math.ceil(block.mobile * plan.chains))  # noqa: RUF046 (numba needs the type)


@helper
def _run_leg(
    plan: Plan, tile: Tile, blocks: Array, bubbles: Bubbles | None, ladder: Ladder, seed: int, leg: int, sums: Array
) -> None:
    """Every particle is active equally long: a block's time goes with its mobile ones, and chains start at any."""
    most_chains = 0
    for block in blocks:
        most_chains = max(most_chains, _count_chains(plan, block))
        if leg % plan.redraw == 0:
            for place in tile.holders[block.base : block.base + block.mobile]:
                set_velocity(tile, place, _maxwell(plan, seed, leg, tile.labels[place]))
    for chain in range(most_chains):
        for block in blocks:
            if chain < _count_chains(plan, block):
                block.active = tile.holders[block.base + draw_start(seed, leg, block.number, 2 * chain, block.mobile)]
                block.time = block.mobile * plan.time / _count_chains(plan, block)
                block.short = 0
        _run_chains(plan, tile, blocks, bubbles, sums)
        for index, block in enumerate(blocks):
            if chain < _count_chains(plan, block):
                state = draw_state(seed, leg, block.number, 2 * chain + 1)
                _swap(plan, tile, block, bubbles, ladder, state, sums[index])


@kernel
def run_legs(
    plan: Plan, tile: Tile, blocks: Array, bubbles: Bubbles | None, seed: int, leg: int, events: float, sums: Array
) -> int:
    """Run a leg for each row of `sums`, from `leg` on, or until the first block has had `events` or is stuck.

    `sums` has a column for each of the `blocks`. Returns the legs done, or `OUT_OF_ROOM`.
    """
    ladder = Ladder(np.zeros(2 * plan.rungs, np.int32), np.zeros(2 * plan.rungs + RUNGS_AT_ONCE, np.int32))
    for done in range(len(sums)):
        _run_leg(plan, tile, blocks, bubbles, ladder, seed, leg + done, sums[done])
        if bubbles is not None:  # noqa: SIM102 (numba drops this branch only if it stands alone)
            if is_full(bubbles):
                return OUT_OF_ROOM
        events -= sums[done, 0].events
        if events <= 0 or is_stuck(sums[done, 0]):
            return done + 1
    return len(sums)
