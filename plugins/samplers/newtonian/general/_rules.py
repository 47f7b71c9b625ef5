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
    speed: float


class Contact(NamedTuple):
    """The first particle in the active one's way, among those looked at so far."""

    time: float
    target: int
    """Its place in the tile, or `NOBODY`."""
    separation: Vector
    """From the active particle to it, before the flight."""
    touching: bool
    """Whether the active particle touches any other, in its way or not."""


@helper
def separation_of(plan: Plan, tile: Tile, position: Vector, other: int) -> Vector:
    """From a position to the nearest image of a particle."""
    period = vector_of(plan.period)
    difference = position_of(tile, other) - position
    return difference - nearest(difference * (1.0 / period)) * period


@helper
def time_to(flight: Flight, separation: Vector, radii: float) -> float:
    """When the active particle meets another, where `radii` is the sum of theirs. Infinite if it never does."""
    contact = radii + MARGIN
    ahead = dot(separation, flight.velocity)
    square = ahead * ahead - flight.square * (dot(separation, separation) - contact * contact)
    if ahead > 0 and square > 0:
        return max(float(ahead - root(square)) * (1 / flight.square), 0.0)
    return math.inf


@helper
def nothing_yet(plan: Plan, flight: Flight) -> Contact:
    """Where the search for a contact begins: a step ends at `plan.reach` if it meets nobody."""
    return Contact(plan.reach / flight.speed, NOBODY, flight.position, False)


@helper
def _sooner_image(tile: Tile, flight: Flight, first: Contact, other: int, separation: Vector) -> Contact:
    radii = radius_of(tile, flight.active) + radius_of(tile, other)
    touching = first.touching or dot(separation, separation) < (radii + TOUCH) * (radii + TOUCH)
    time = time_to(flight, separation, radii)
    wins_tie = time == first.time and first.target != NOBODY and tile.labels[other] < tile.labels[first.target]
    if time < first.time or wins_tie:
        return Contact(time, other, separation, touching)
    return Contact(first.time, first.target, first.separation, touching)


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
def plain_contact(plan: Plan, tile: Tile, count: int, flight: Flight) -> Contact:
    """The first contact, among all `count` particles of the tile."""
    first = nothing_yet(plan, flight)
    for other in range(count):
        if other != flight.active:
            first = sooner(plan, tile, flight, first, other)
    return first


@helper
def plain_room(plan: Plan, tile: Tile, count: int, place: int) -> float:
    """The largest radius that a particle can have, among all `count` particles of the tile."""
    room = math.inf
    for other in range(count):
        if other != place:
            room = min(room, room_beside(plan, tile, place, other))
    return room
