"""What the plain searches of `_rules.py` find, found sooner: in a particle's list, and eight neighbours at a time.

The vectors are float32, and only nominate. They give each neighbour a bound that is sure to be below the true value, by
taking the particles a little too large. The exact value is then computed for the least bound, and stands if it is below
the second least. In any doubt the whole list is gone through exactly, so float32 rounding decides nothing.

With no `Bubbles`, but `None`, these functions are the plain searches. That is the reference kernel.
"""

import math
from typing import Any

import numpy as np

from harness import DIAMETER

from ...._native.arrays import Array
from ...._native.intrinsics import item, out_of_line, prefetch
from ...._native.jit import cold, helper
from ...._native.lanes import (
    Vector,
    converted,
    gather_differences,
    get_lanes,
    lane,
    least_lane,
    mask_bits,
    root,
    vector_of,
    viewed,
    where,
)
from ...._native.simd import pop_bit
from .._rules import MARGIN, SHORT, wide
from ._bubbles import GROUP, Bubbles, bubble_radius, holds, prefetch_list, renew, scale_of, stretch_of
from ._plan import Plan
from ._rules import (
    Contact,
    Flight,
    entry_time,
    is_longer,
    nobody,
    plain_contact,
    plain_room,
    room_beside,
    separation_of,
    sooner,
    within_reach,
)
from ._tiles import MOTION, Ladder, Tile, position_of, radius_of

RUNGS_AT_ONCE = 32
"""So many sizes of a ladder are read together, and so beyond its last rung."""
_FAR = 0x7F000000
"""The bits of a float32 that is larger than any bound."""


@helper
def _entries(bubbles: Bubbles, index: int) -> Vector:
    return viewed(get_lanes(bubbles.entries, index, 8), np.uint32)


@helper
def _nominate(plan: Plan, tile: Tile, bubbles: Bubbles, flight: Flight) -> tuple[int, float]:
    """The neighbour that is likely to be met first, and a time before which no other is met, times the squared speed.

    A neighbour's key has the upper bits of its bound, and then its place. As unsigned integers, positive floats keep
    their order, and negative ones and NaN come last. So those that are missed or behind lose without a test.
    """
    start, count = stretch_of(bubbles, flight.active)
    scale = scale_of(plan, 1.0)
    velocity = converted(flight.velocity, np.float32)
    own = 2 * radius_of(tile, flight.active) + bubbles.slack
    # One that nearly touches has a negative bound. This lifts it above zero, while those behind stay below.
    lift = (flight.square + 1) * math.sqrt((DIAMETER + bubbles.slack) * bubbles.slack)
    least = second = _entries(bubbles, start) & 0 | _FAR | flight.active
    index = start
    end = start + max(count, bubbles.list_room)  # a processor cannot predict the true length
    while True:
        x, y, z, larger = gather_differences(tile.points, bubbles.entries, index, flight.active, scale)
        radii = larger + own
        ahead = x * lane(velocity, 0) + y * lane(velocity, 1) + z * lane(velocity, 2)
        apart = x * x + y * y + z * z - radii * radii
        bounds = (ahead + lift) - root(ahead * ahead - apart * flight.square)
        keys = viewed(bounds, np.uint32) & ~bubbles.place_bits | _entries(bubbles, index)
        second = min(second, max(least, keys))
        least = min(least, keys)
        index += GROUP
        if index >= end:
            break
    winner = least_lane(least)
    runner_up = least_lane(where(least == winner, second, least))
    bound = viewed(np.uint32(runner_up & ~bubbles.place_bits), np.float32)
    return wide(winner & bubbles.place_bits), bound - lift


@helper
def _contact_with(plan: Plan, tile: Tile, flight: Flight, nominee: int) -> Contact:
    separation = separation_of(plan, tile, flight.position, nominee)
    radii = radius_of(tile, flight.active) + radius_of(tile, nominee)
    return Contact(entry_time(flight, separation, radii), nominee, separation, 1 / (radii + MARGIN), False)


@helper
def _stands(plan: Plan, flight: Flight, time: float, no_other_before: float) -> bool:
    """Whether no other neighbour can be met by this `time`, and it does not matter whether any touches."""
    return (not plan.narrow) & (time > 0) & (time * flight.square < no_other_before) & is_longer(flight, time, SHORT)


@cold
def _careful_contact(plan: Plan, tile: Tile, bubbles: Bubbles, flight: Flight) -> Contact:
    out_of_line()
    radius = radius_of(tile, flight.active)
    while True:
        nominee, no_other_before = _nominate(plan, tile, bubbles, flight)
        first = nobody(flight) if nominee == flight.active else _contact_with(plan, tile, flight, nominee)
        first = within_reach(plan, flight, first)
        if not _stands(plan, flight, first.time, no_other_before):
            first = nobody(flight)
            start, count = stretch_of(bubbles, flight.active)
            for index in range(start, start + count):
                first = sooner(plan, tile, flight, first, wide(bubbles.entries[index]))
            first = within_reach(plan, flight, first)
        move = first.time * flight.velocity
        if holds(plan, tile, bubbles, flight.active, move, radius):
            return first
        renew(plan, bubbles, flight.active, flight.position + 0.5 * move, radius)


@helper
def look_ahead(plan: Plan, tile: Tile, bubbles: Bubbles | None, flight: Flight) -> tuple[int, float]:
    """The first half of `first_contact`. It starts to fetch what the second half and the next step will read."""
    if bubbles is None:
        return flight.active, 0.0
    nominee, no_other_before = _nominate(plan, tile, bubbles, flight)
    prefetch(tile.motions, MOTION * nominee)
    prefetch_list(bubbles, nominee)
    return nominee, no_other_before


@helper
def first_contact(plan: Plan, tile: Tile, block: Any, bubbles: Bubbles | None, flight: Flight) -> Contact:
    """As `plain_contact`, but for a flight that is not short it may leave `touching` false."""
    if bubbles is None:
        return plain_contact(plan, tile, (block.base, block.end), flight)
    first = _contact_with(plan, tile, flight, block.nominee)
    stands = _stands(plan, flight, first.time, block.no_other_before)
    inside = holds(plan, tile, bubbles, flight.active, first.time * flight.velocity, radius_of(tile, flight.active))
    if stands & inside & (not is_longer(flight, first.time, plan.reach)):
        return first
    return _careful_contact(plan, tile, bubbles, flight)


@helper
def _rough_room(plan: Plan, tile: Tile, bubbles: Bubbles, place: int) -> float:
    """The largest radius that a particle's list allows, to within `slack`."""
    start, count = stretch_of(bubbles, place)
    scale = scale_of(plan, 1.0)
    least = _entries(bubbles, start) & 0 | _FAR
    for index in range(start, start + max(count, bubbles.list_room), GROUP):
        x, y, z, larger = gather_differences(tile.points, bubbles.entries, index, place, scale)
        distances = root(x * x + y * y + z * z) - larger
        least = min(least, where(_entries(bubbles, index) == place, _FAR, viewed(distances, np.uint32)))
    return float(viewed(least_lane(least), np.float32) - radius_of(tile, place) - MARGIN)


@cold
def _room_in_list(plan: Plan, tile: Tile, bubbles: Bubbles, place: int) -> float:
    out_of_line()
    room = math.inf
    start, count = stretch_of(bubbles, place)
    for index in range(start, start + count):
        room = min(room, room_beside(plan, tile, place, wide(bubbles.entries[index])))
    return room


@helper
def _last_that_fits(sizes: Array, rung: int, room: float) -> int:
    limit = int(min(room, DIAMETER / 2))
    while True:
        too_large = mask_bits(get_lanes(sizes, rung + 1, RUNGS_AT_ONCE) > limit)
        if too_large:
            return rung + wide(pop_bit(too_large)[0])
        rung += RUNGS_AT_ONCE


@helper
def highest_rung(plan: Plan, tile: Tile, block: Any, bubbles: Bubbles | None, ladder: Ladder, rung: int) -> int:
    """The highest rung whose size fits where the particle on this one is. Its bubble then holds that size."""
    place = wide(item(ladder.holders, rung))
    if bubbles is None:
        return _last_that_fits(ladder.sizes, rung, plain_room(plan, tile, (block.base, block.end), place))
    prefetch_list(bubbles, item(ladder.holders, max(rung - 2, 0)))
    while True:
        room = _rough_room(plan, tile, bubbles, place)
        highest = _last_that_fits(ladder.sizes, rung, room + bubbles.slack)
        if item(ladder.sizes, highest) > room - bubbles.slack:
            highest = _last_that_fits(ladder.sizes, rung, _room_in_list(plan, tile, bubbles, place))
        radius = float(item(ladder.sizes, highest))
        if highest == rung or holds(plan, tile, bubbles, place, vector_of((0.0, 0.0, 0.0, 0.0)), radius):
            return highest
        renew(plan, bubbles, place, position_of(tile, place), min(radius, bubble_radius(bubbles, place)))
