"""Whom a particle meets and how large it may grow, exactly, and the plain searches that look at every particle.

The formulas use only +, −, ×, ÷ and √ of float64, unfused, which every processor rounds in the same way. Particles
never overlap for the same reason as equal disks: see the rules of those.
"""

import math
from typing import NamedTuple

from ...._native.jit import helper
from ...._native.lanes import Vector, dot, nearest, root, vector_of, where
from .._rules import MARGIN, NOBODY
from ._plan import Plan
from ._tiles import Tile, position_of, radius_of

TOUCH = 2
"""Particles touch if their gap is less than so many ticks."""


class Flight(NamedTuple):
    """The active particle at the start of a step."""

    active: int
    position: Vector
    velocity: Vector
    square: float
    """Of the speed."""


class Contact(NamedTuple):
    """The first particle in the active one's way, among those looked at so far."""

    time: float
    target: int
    """Its place in the tile, or `NOBODY`."""
    separation: Vector
    """From the active particle to it, before the flight."""
    inverse: float
    """1 over the distance of their centres at the collision."""
    touching: bool
    """Whether the active particle touches any other, in its way or not."""


@helper
def separation_of(plan: Plan, tile: Tile, position: Vector, other: int) -> Vector:
    """From a position to the nearest image of a particle."""
    period = vector_of(plan.period)
    difference = position_of(tile, other) - position
    return difference - nearest(difference * (1.0 / period)) * period


@helper
def entry_time(flight: Flight, separation: Vector, radii: float) -> float:
    """When the line of flight comes within `radii` of a point, which may be in the past. NaN if it never does."""
    contact = radii + MARGIN
    ahead = dot(separation, flight.velocity)
    square = ahead * ahead - flight.square * (dot(separation, separation) - contact * contact)
    return float(ahead - root(square)) * (1 / flight.square)


@helper
def is_longer(flight: Flight, time: float, length: float) -> bool:
    """Whether a flight of this `time` is longer than `length`."""
    return time * time * flight.square > length * length


@helper
def nobody(flight: Flight) -> Contact:
    """Where the search for a contact begins."""
    return Contact(math.inf, NOBODY, flight.position, 0.0, False)


@helper
def within_reach(plan: Plan, flight: Flight, first: Contact) -> Contact:
    """The contact, or the end of the longest step if that comes before."""
    if is_longer(flight, first.time, plan.reach):
        return Contact(plan.reach / root(flight.square), NOBODY, flight.position, 0.0, False)
    return first


@helper
def _sooner_image(tile: Tile, flight: Flight, first: Contact, other: int, separation: Vector) -> Contact:
    radii = radius_of(tile, flight.active) + radius_of(tile, other)
    touching = first.touching or dot(separation, separation) < (radii + TOUCH) * (radii + TOUCH)
    time = entry_time(flight, separation, radii)
    if dot(separation, flight.velocity) <= 0:
        time = math.inf
    elif time < 0:
        time = 0.0
    wins_tie = time == first.time and first.target != NOBODY and tile.labels[other] < tile.labels[first.target]
    if time < first.time or wins_tie:
        return Contact(time, other, separation, 1 / (radii + MARGIN), touching)
    return Contact(first.time, first.target, first.separation, first.inverse, touching)


@helper
def sooner(plan: Plan, tile: Tile, flight: Flight, first: Contact, other: int) -> Contact:
    """`first`, or the contact with the particle `other` if that comes before. The lower label wins a tie."""
    separation = separation_of(plan, tile, flight.position, other)
    if not plan.narrow:
        return _sooner_image(tile, flight, first, other, separation)
    period = vector_of(plan.period)
    lower = where(separation < 0.0, separation, separation - period)
    for corner in range(2**plan.dimensions):  # the images on either side, along each axis
        upper = vector_of((corner & 1, corner & 2, corner & 4, 0)) > 0
        image = where(vector_of((0, 1, 2, 3)) < plan.dimensions, where(upper, lower + period, lower), 0.0)
        first = _sooner_image(tile, flight, first, other, image)
    return first


@helper
def room_beside(plan: Plan, tile: Tile, place: int, other: int) -> float:
    """The largest radius that a particle can have beside another."""
    separation = separation_of(plan, tile, position_of(tile, place), other)
    return float(root(dot(separation, separation)) - radius_of(tile, other) - MARGIN)


@helper
def plain_contact(plan: Plan, tile: Tile, places: tuple[int, int], flight: Flight) -> Contact:
    """The first contact, among all in `range(*places)`."""
    first = nobody(flight)
    for other in range(*places):
        if other != flight.active:
            first = sooner(plan, tile, flight, first, other)
    return within_reach(plan, flight, first)


@helper
def plain_room(plan: Plan, tile: Tile, places: tuple[int, int], place: int) -> float:
    """The largest radius that a particle can have, among all in `range(*places)`."""
    room = math.inf
    for other in range(*places):
        if other != place:
            room = min(room, room_beside(plan, tile, place, other))
    return room
