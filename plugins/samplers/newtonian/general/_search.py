"""What the plain searches of `_rules.py` find, found sooner: in a particle's list, and eight neighbours at a time.

The vectors are float32, and only nominate. They give each neighbour a bound that is sure to be below the true value, by
taking the particles a little too large. The exact value is then computed for the least bound, and stands if it is below
the second least. In any doubt the whole list is gone through exactly, so float32 rounding decides nothing.

With no `Bubbles`, but `None`, these functions are the plain searches. That is the reference kernel.
"""

import math

import numpy as np

from harness import DIAMETER

from ...._native.intrinsics import item, out_of_line, prefetch
from ...._native.jit import cold, helper
from ...._native.lanes import (
    Vector,
    converted,
    gather_differences,
    lane,
    least_lane,
    root,
    vector_of,
    viewed,
    where,
)
from .._rules import MARGIN, SHORT, wide
from ._bubbles import GROUP, Bubbles, bubble_radius, holds, renew, scale_of, stretch_of
from ._plan import Plan
from ._rules import Contact, Flight, nothing_yet, plain_contact, plain_room, room_beside, separation_of, sooner, time_to
from ._tiles import Tile, position_of, radius_of

_NUMBER = 2**10 - 1
"""The lowest bits of a key, which hold the neighbour's number in its list."""
_FAR = 0x7F000000
"""The bits of a float32 that is larger than any bound."""


@helper
def _numbers(first: int) -> Vector:
    return converted(vector_of((0, 1, 2, 3, 4, 5, 6, 7)), np.uint32) + first


@helper
def _nominate(plan: Plan, tile: Tile, bubbles: Bubbles, flight: Flight) -> tuple[int, float]:
    """The neighbour that is likely to be met first, and a time before which no other is met.

    A neighbour's key has the bits of its bound. As unsigned integers, positive floats keep their order, and negative
    ones and NaN come last. So those that are missed and those that are behind lose without a test.
    """
    start, count = stretch_of(bubbles, flight.active)
    scale = scale_of(plan, 1.0)
    velocity = converted(flight.velocity, np.float32)
    own = 2 * radius_of(tile, flight.active) + bubbles.slack
    # One that nearly touches has a negative bound. This lifts it above zero, while those behind stay below.
    lift = flight.speed * math.sqrt(4 * (DIAMETER + bubbles.slack) * bubbles.slack)
    least = second = _numbers(0) & 0 | _FAR
    first = 0
    while True:
        x, y, z, larger = gather_differences(tile.points, bubbles.entries, start + first, flight.active, scale)
        radii = larger + own
        ahead = x * lane(velocity, 0) + y * lane(velocity, 1) + z * lane(velocity, 2)
        apart = x * x + y * y + z * z - radii * radii
        bounds = (ahead + lift) - root(ahead * ahead - apart * flight.square)
        numbers = _numbers(first)
        keys = viewed(bounds, np.uint32) & ~_NUMBER | where(numbers < count, numbers, ~0)
        second = min(second, max(least, keys))
        least = min(least, keys)
        first += GROUP
        if first >= count:
            break
    winner = least_lane(least)
    runner_up = least_lane(where(least == winner, second, least))
    nominee = wide(item(bubbles.entries, start + (winner & _NUMBER)))
    if winner >= _FAR:
        return flight.active, math.inf
    return nominee, (viewed(np.uint32(runner_up & ~_NUMBER), np.float32) - lift) * (1 / flight.square)


@cold
def _contact_in_list(plan: Plan, tile: Tile, bubbles: Bubbles, flight: Flight) -> Contact:
    out_of_line()
    while True:
        first = nothing_yet(plan, flight)
        start, count = stretch_of(bubbles, flight.active)
        for index in range(start, start + count):
            first = sooner(plan, tile, flight, first, wide(bubbles.entries[index]))
        if _stays_inside(plan, tile, bubbles, flight, first.time):
            return first


@helper
def _stays_inside(plan: Plan, tile: Tile, bubbles: Bubbles, flight: Flight, time: float) -> bool:
    """Whether the bubble holds a flight of this `time`. If not, it is renewed so that it does."""
    move = time * flight.velocity
    radius = radius_of(tile, flight.active)
    if holds(plan, tile, bubbles, flight.active, move, radius):
        return True
    renew(plan, bubbles, flight.active, flight.position + 0.5 * move, radius)
    return False


@helper
def first_contact(plan: Plan, tile: Tile, count: int, bubbles: Bubbles | None, flight: Flight) -> Contact:
    """As `plain_contact`, but for a flight that is not short it may leave `touching` false."""
    if bubbles is None:
        return plain_contact(plan, tile, count, flight)
    while not plan.narrow and stretch_of(bubbles, flight.active)[1] <= _NUMBER:
        nominee, no_other_before = _nominate(plan, tile, bubbles, flight)
        prefetch(bubbles.entries, nominee * bubbles.list_room)
        prefetch(bubbles.entries, nominee * bubbles.list_room + bubbles.list_room - 1)
        separation = separation_of(plan, tile, flight.position, nominee)
        time = time_to(flight, separation, radius_of(tile, flight.active) + radius_of(tile, nominee))
        free = nothing_yet(plan, flight)
        if not _stays_inside(plan, tile, bubbles, flight, min(time, free.time)):
            continue
        if time < min(free.time, no_other_before) and time * flight.speed >= SHORT:
            return Contact(time, nominee, separation, False)
        if free.time < min(time, no_other_before):
            return free
        break
    return _contact_in_list(plan, tile, bubbles, flight)


@helper
def _rough_room(plan: Plan, tile: Tile, bubbles: Bubbles, place: int) -> float:
    """The largest radius that a particle's list allows, to within `slack`."""
    start, count = stretch_of(bubbles, place)
    scale = scale_of(plan, 1.0)
    least = _numbers(0) & 0 | _FAR
    for first in range(0, count, GROUP):
        x, y, z, larger = gather_differences(tile.points, bubbles.entries, start + first, place, scale)
        distances = root(x * x + y * y + z * z) - larger
        least = min(least, where(_numbers(first) < count, viewed(distances, np.uint32), _FAR))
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
def _last_that_fits(tile: Tile, slots: tuple[int, int, int], room: float) -> int:
    slot, end, stride = slots
    while slot + stride < end and item(tile.sizes, slot + stride) <= room:
        slot += stride
    return slot


@helper
def highest_slot(plan: Plan, tile: Tile, count: int, bubbles: Bubbles | None, slots: tuple[int, int, int]) -> int:
    """Of `range(*slots)`, the last whose size fits where the particle in the first one is. Its bubble then holds it."""
    place = wide(item(tile.holders, slots[0]))
    if bubbles is None:
        return _last_that_fits(tile, slots, plain_room(plan, tile, count, place))
    position = position_of(tile, place)
    while True:
        room = _rough_room(plan, tile, bubbles, place)
        slot = _last_that_fits(tile, slots, room + bubbles.slack)
        if item(tile.sizes, slot) > room - bubbles.slack:
            slot = _last_that_fits(tile, slots, _room_in_list(plan, tile, bubbles, place))
        radius = float(item(tile.sizes, slot))
        if slot == slots[0] or holds(plan, tile, bubbles, place, 0.0 * position, radius):
            return slot
        renew(plan, bubbles, place, position, min(radius, bubble_radius(bubbles, place)))
