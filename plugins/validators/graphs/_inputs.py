"""Systems that are hard on a graph builder. Each function gives those of one rung of a ladder.

In a crowd, other paths often imply an arrow that a builder has missed. So the systems that probe an edge are small.
"""

import itertools
from bisect import bisect_left
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from harness import DIAMETER, System, contact

from ..._native.arrays import Array
from .._systems import (
    FITTING_ANGLE,
    LARGEST_SQUARE,
    NARROWEST,
    NEAR_EDGES,
    RADIUS,
    WIDEST,
    anywhere,
    bands,
    corners,
    crowds,
    crystal,
    file_of,
    fluid,
    in_box,
    on_edges,
    random_system,
    renumbered,
    scatter,
    shifted,
    shuffled,
    stacked,
    staggered,
    ticks,
    triple,
)


class Titled(NamedTuple):
    title: str
    system: System


def lanes(height: int, random: Generator) -> Iterator[Titled]:
    """A disk with two ahead of it, each on or beside an edge of its lanes, in a box this many diameters high."""
    box = (ticks(7.3), min(WIDEST, ticks(height + random.random())))
    for first, second in itertools.product(NEAR_EDGES, repeat=2):
        system = triple(random, first, second, box)
        yield Titled("disks on the edges of lanes", shuffled(random, system))
    # Here the edges of lanes are also those of cells, and of the box.
    edges = (1 - DIAMETER, -RADIUS, 0, RADIUS, DIAMETER - 1)
    for first, second, y in itertools.product(edges, edges, (0, RADIUS, DIAMETER - 1, -1)):
        system = triple(random, first, second, (8 * DIAMETER, height * DIAMETER))
        yield Titled("disks on the edges of lanes and cells", shifted(system, 0, (0, y)))


def stacked_lanes(count: int, random: Generator) -> Iterator[Titled]:
    """The same in one system of this many disks, for a builder with other code for large ones."""
    box = (ticks(7.3), 6 * DIAMETER)
    triples = [triple(random, first, second, box) for first, second in itertools.product(NEAR_EDGES, repeat=2)]
    system = stacked([triples[place % len(triples)] for place in range(count // 3)])
    yield Titled("disks on the edges of lanes", shuffled(random, system))


def shields(steps: int, random: Generator) -> Iterator[Titled]:
    """The same with Δy in this many even steps, for lanes of the wrong width and for arrows that are wrongly pruned."""
    offsets = np.linspace(1 - DIAMETER, DIAMETER - 1, steps).astype(np.int64)
    for first, second in itertools.product(offsets, repeat=2):
        yield Titled("a disk behind another", shuffled(random, triple(random, first, second, (ticks(6.6), ticks(5.2)))))
    for disks in range(4, 4 + 4 * steps):
        yield Titled("a file of disks", shuffled(random, on_edges(random, 4 + disks % 6, (ticks(9.3), ticks(4.1)))))


def _barely_longer(dy: int, excess: int) -> Array:
    """The y of a disk, of a stop beside it, and of its target at this Δy.

    The gap of an arrow is its Δx less the distance of contact. The stop is put where the two distances of contact of
    the detour first add up to `excess` ticks less than the direct one.
    """

    def is_longer(stop: int) -> bool:
        return bool(contact(stop) + contact(stop - dy) <= contact(dy) - excess)

    return np.array([0, bisect_left(range(DIAMETER), True, lo=dy, key=is_longer), dy])


def detours(excess: int, random: Generator) -> Iterator[Titled]:
    """An arrow beside a path whose total gap is larger by about this many ticks, for pruning that rounds."""
    for side, dy, gap in itertools.product((1, -1), (0, DIAMETER // 20, DIAMETER // 4), (2**12, RADIUS, 99 * DIAMETER)):
        heights = side * _barely_longer(dy + int(random.integers(2**20)), excess)
        system = file_of(heights, np.full(len(heights), gap), (0, ticks(4.7)))
        system = in_box(system, system.box[0] + DIAMETER, 0)
        yield Titled(f"a detour that is {excess:,} ticks too long", shuffled(random, system))


def far_targets(count: int, random: Generator) -> Iterator[Titled]:
    """A disk whose target lies beyond this many disks that shield nothing, for a search that gives up early."""
    for side, (crowd, target) in itertools.product((1, -1), ((0.8, -0.8), (0.1, -0.95), (1.02, 0.95))):
        offsets = side * np.array([0, *np.full(count, ticks(crowd)), ticks(target)])
        x = np.arange(count + 2) * ticks(1.1)
        system = System(np.column_stack((x, offsets)), (int(x[-1]) + 2 * DIAMETER, ticks(4.3)))
        yield Titled(f"a target beyond {count} other disks", shuffled(random, system))


def disks(count: int, random: Generator) -> Iterator[Titled]:
    """A large rung has a single system, so that a builder that takes N² steps gets as far as it can."""
    largest_varied = 2000
    yield Titled("a fluid", shuffled(random, fluid(random, count)))
    if count <= largest_varied:
        for aspect in (1 / 30, 1, 30):
            yield Titled("a fluid numbered along x", fluid(random, count, aspect))
        yield Titled("one band of disks", shuffled(random, bands(random, 1, count, thickness=ticks(1.9))))
        yield Titled("one column of disks", shuffled(random, fluid(random, count, count)))


def round_numbers(count: int, random: Generator) -> Iterator[Titled]:
    """Exactly this many disks, or one more; and a square box whose side is as round a number of diameters."""
    largest_varied = 4096
    for disks in (count, count + 1) if count <= largest_varied else (count,):
        yield Titled("a fluid", shuffled(random, fluid(random, disks)))
    if count <= LARGEST_SQUARE:
        crowd = in_box(fluid(random, 8), count * DIAMETER, count * DIAMETER)
        yield Titled("a crowd on the seams of a square box", crowd.with_positions(crowd.positions - DIAMETER))


def long_rows(count: int, random: Generator) -> Iterator[Titled]:
    """This many disks in a box that is very long and very low, or the reverse."""
    height = ticks(2.7)
    pitch = min(WIDEST // count, 4 * DIAMETER)
    x = pitch * np.arange(count) + random.integers(pitch - DIAMETER, size=count)
    system = System(np.column_stack((x, random.integers(height, size=count))), (pitch * count, height))
    yield Titled("one long row", shuffled(random, system))
    yield Titled("one tall column", shuffled(random, system.transposed()))


def box(side: int, random: Generator) -> Iterator[Titled]:
    """A side of this many diameters."""
    length = min(WIDEST, ticks(side + random.random()))
    yield Titled("a wide, sparse box", shuffled(random, scatter(random, 12, (length, ticks(3.7)))))
    shapes = {"wide": (length, 0), "tall": (0, length)}
    if side <= LARGEST_SQUARE or length == WIDEST:
        shapes["square"] = (length, length)
    for shape, sides in shapes.items():
        crowd = in_box(fluid(random, 30), *sides)
        yield Titled(f"a crowd in a {shape} box", shuffled(random, crowd))
        yield Titled(f"a crowd on the seams of a {shape} box", crowd.with_positions(crowd.positions - 3 * DIAMETER))
        # Two disks that graze are in the same lane of a third with almost the same x.
        for numbers in ([0, 1, 2], [0, 2, 1]):
            close = file_of(np.array([0, -RADIUS, RADIUS - 1]), np.array([RADIUS, 1]), (0, 4 * DIAMETER))
            close = renumbered(anywhere(random, in_box(close, *sides)), np.array(numbers))
            yield Titled(f"disks side by side in a {shape} box", close)


def seams(count: int, random: Generator) -> Iterator[Titled]:
    """Systems of this many disks, each of the first few of which is put on each corner of the box."""
    for system in (fluid(random, count), on_edges(random, count, (ticks(5.5), ticks(4.5)))):
        for disk, corner in itertools.product(range(min(count, 4)), corners(system)):
            yield Titled("a disk on the seams", shifted(system, disk, corner))


def thin_boxes(count: int, random: Generator) -> Iterator[Titled]:
    """Up to this many disks in a box so thin that a search meets the same disk twice, or the disk that it began at."""
    sides = (NARROWEST, NARROWEST + 1, ticks(2.4), ticks(2.99), 3 * DIAMETER, ticks(3.1), ticks(4.2))
    for side, length, unit in itertools.product(sides, (0, ticks(1.3 * count)), (1, 1, RADIUS // 2)):
        system = scatter(random, count, (max(side, length), side), unit)
        yield Titled("a thin box", system)
        yield Titled("a thin box", system.transposed())


def lattices(count: int, random: Generator) -> Iterator[Titled]:
    """Lattices with this many rows, in which many disks have the same x or y, touch, or have empty lanes."""
    for gap, vacancies in itertools.product((0, 1, DIAMETER // 16, DIAMETER), (0, 0.3)):
        system = staggered(random, count, count, gap, vacancies)
        yield Titled("a staggered lattice", system)
        yield Titled("a staggered lattice", shuffled(random, system.transposed()))
    for pitch in (DIAMETER, DIAMETER + 1, DIAMETER + RADIUS):
        points = np.indices((count, count)).reshape(2, -1).T * pitch
        yield Titled("a square lattice", System(points, (count * pitch + RADIUS, count * pitch)))


def crystals(rows: int, random: Generator) -> Iterator[Titled]:
    """Disks as dense as they can be, at many angles, for a builder whose cells have a limited size."""
    for degrees in (0, FITTING_ANGLE, 30, 45, *60 * random.random(4)):
        system = crystal(random, rows, degrees)
        yield Titled(f"a crystal at {degrees:.3g}°", system)
        yield Titled(f"a crystal at {degrees:.3g}°", shuffled(random, system))


def uneven(count: int, random: Generator) -> Iterator[Titled]:
    """This many disks in a mostly empty box, for cells or lists that are sized by the mean density."""
    for shape, system in crowds(random, count).items():
        for turned in (system, system.transposed()):
            yield Titled(f"{shape} in a mostly empty box", shuffled(random, turned))


def history(systems: int, random: Generator) -> Iterator[Titled]:
    """This many systems in a row that are alike, for a builder that keeps something between calls."""
    system = fluid(random, 24)
    for number in range(systems):
        changes = (System.mirrored, System.transposed, lambda same: shuffled(random, same))
        system = changes[number % len(changes)](system)
        if number % 10 == 0:
            system = fluid(random, int(random.integers(8, 40)))
        yield Titled(f"system {number + 1} of {systems} in a row", system)


def any_system(_: int, random: Generator) -> Iterator[Titled]:
    most_disks = 300
    system, _tied = random_system(random, most_disks)
    yield Titled("a random system", system)
