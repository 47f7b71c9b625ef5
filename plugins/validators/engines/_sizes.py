"""Starts that take one number, or two, to their extremes. Each function gives the starts of one rung of a ladder.

A rung lies some 7% past a power of two or of ten, so that a few hundred liftings surely reach an index beyond it.
"""

import itertools
from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from harness import DIAMETER, MAX_DURATION

from .._common import random_active
from .._systems import (
    LARGEST_SQUARE,
    NEAR_EDGES,
    RADIUS,
    WIDEST,
    bands,
    file_of,
    fluid,
    hub,
    in_box,
    row,
    stacked,
    staggered,
    ticks,
    triple,
)
from ._meetings import meeting
from ._starts import FEW, SOME, VARIED, Geometry, Start

LIFTINGS_PER_CHAIN = 64
LONG = 9000
"""Liftings. With more than `MOST_FOR_LONG` chains they would take too long for an engine that searches them all."""
MOST_FOR_LONG = 280


def _round_numbers(limit: int) -> np.ndarray:
    """The numbers below `limit` that may serve as a mark, or be the first to overflow."""
    powers = 2 ** np.arange(7, 31)
    numbers = np.unique([0, limit - 1, *powers, *(powers - 1)])
    return numbers[numbers < limit][::-1]


def disks(count: int, random: Generator) -> Iterator[Start]:
    largest_lattice = 100_000
    length = max(20, int(np.sqrt(count)))
    system = bands(random, -(-count // length), length, thickness=DIAMETER - 1)
    # The first band gets the round numbers. It is less than a diameter thick, so its chain visits each disk in turn.
    special = _round_numbers(system.disks)[:length]
    numbers = np.append(special, random.permutation(np.delete(np.arange(system.disks), special)))
    yield Start("disks with round numbers", system, length * np.arange(4), SOME).renumbered(numbers)
    if count > largest_lattice:
        return
    lattice = staggered(random, length, -(-count // length), DIAMETER // 16, vacancies=0)
    for k in (1, 24) if count <= VARIED else (3,):
        yield Start("a lattice", lattice, random_active(lattice, k, random), SOME, Geometry.TIED).shuffled(random)
    if count <= VARIED:
        yield Start("the last disk of a fluid", fluid(random, count), np.array([count - 1]), SOME)
        yield Start("a fluid", fluid(random, count), random.choice(count, 3, replace=False), SOME).shuffled(random)


def chains(count: int, random: Generator) -> Iterator[Start]:
    crowd_limit = 1100
    exact_limit = 256
    around = {count - 1, count, count + 1} if count <= exact_limit else {count}
    for k in sorted(around - {0}):
        liftings = min(2 * k, SOME)
        yield Start("chains that never meet", bands(random, k, 3), 3 * np.arange(k), liftings).shuffled(random)
    if count <= crowd_limit:
        for total in (count + 1, 2 * count, 8 * count):
            system = fluid(random, total)
            yield Start("chains in a fluid", system, random_active(system, count, random), SOME // 3).shuffled(random)
        lattice = staggered(random, 8, count // 2 + 2, DIAMETER // 16)
        active = random_active(lattice, count, random)
        yield Start("chains in a lattice", lattice, active, FEW, Geometry.TIED).shuffled(random)


def threads(count: int, random: Generator) -> Iterator[Start]:
    for k in sorted({1, 2, 3, count - 1, count, count + 1, 2 * count - 1, 2 * count, 3 * count + 2} - {0}):
        apart = bands(random, k, 3)
        yield Start("chains that never meet", apart, 3 * np.arange(k), 2 * k + 4, threads=count).shuffled(random)
    system = fluid(random, 4 * count + 8)
    yield Start("chains in a fluid", system, random_active(system, count + 1, random), FEW, threads=count)


def liftings(count: int, random: Generator) -> Iterator[Start]:
    """Disks in single file, so that the rounding which a float engine gathers cannot change whom they meet."""
    for length in (count - 1, count, count + 1) if count <= VARIED else (count,):
        yield Start("one long chain", bands(random, 1, 2), np.array([0]), length)
    if count <= VARIED:
        yield Start("long chains that never meet", bands(random, 2, 5), np.array([5, 0]), 2 * count + FEW)
        lattice = staggered(random, 6, 6, DIAMETER // 16)
        yield Start("long chains in a lattice", lattice, random_active(lattice, 5, random), count + FEW, Geometry.TIED)


def round_numbers(count: int, random: Generator) -> Iterator[Start]:
    """Exactly this many disks, chains, liftings, and diameters in a square box, where an array may be just full."""
    for total in (count, count + 1):
        yield Start("the last disks of a fluid", fluid(random, total), total - np.array([1, 2]), FEW)
    yield Start("chains that never meet", bands(random, count, 2), 2 * np.arange(count), FEW // 4).shuffled(random)
    yield Start("one long chain", bands(random, 1, 2), np.array([0]), count)
    if count <= LARGEST_SQUARE:
        crowd = in_box(fluid(random, 8), count * DIAMETER, count * DIAMETER)
        across = crowd.with_positions(crowd.positions - DIAMETER)
        yield Start("a crowd on the seams of a square box", across, np.array([2]), FEW // 4)


def many_chains(count: int, random: Generator) -> Iterator[Start]:
    """This many chains, with a horizon violation, with many disks, with many liftings and with ties."""
    for lead in (DIAMETER // 8, -DIAMETER // 8):
        yield meeting(random, 3, RADIUS, lead, bystanders=count - 2)
    if count > VARIED:
        return
    liftings = min(LIFTINGS_PER_CHAIN * count, LONG) if count <= MOST_FOR_LONG else SOME
    apart = bands(random, count, 16)
    yield Start("chains that never meet", apart, 16 * np.arange(count), liftings).shuffled(random)
    lattice = staggered(random, 8, count // 2 + 2, DIAMETER // 16)
    active = random_active(lattice, count, random)
    yield Start("chains in a lattice", lattice, active, FEW, Geometry.TIED).shuffled(random)


def many_disks(count: int, random: Generator) -> Iterator[Start]:
    """This many disks, with all three arrows in use, and with grazes and contacts."""
    system = fluid(random, count)
    for _graph in range(2):
        yield Start("a fluid", system, random_active(system, 1, random), SOME)
    files = [triple(random, dy, dy // 7, (6 * DIAMETER, 6 * DIAMETER)) for dy in NEAR_EDGES]
    edges = stacked([stacked(files), bands(random, count // 4, 4)])
    active = 3 * np.arange(len(files))
    yield Start("disks on the edges of lanes", edges, active, 2 * FEW, Geometry.TIED).shuffled(random)


def hubs(count: int, random: Generator) -> Iterator[Start]:
    """This many arrows to one disk, for an engine that keeps the arrows into a disk, or the chains that aim at it."""
    system = hub(count)
    forward = np.arange(system.disks)
    for chains, numbers in itertools.product((1, count), (forward, forward[::-1])):
        start = Start(f"{count:,} arrows to one disk", system, forward[count - chains : count], 2, Geometry.TOUCHING)
        for _graph in range(2):
            yield start.renumbered(numbers)


def box(side: int, random: Generator) -> Iterator[Start]:
    """A side of this many diameters."""
    length = min(WIDEST, ticks(side) + int(random.integers(DIAMETER)))
    sparse = bands(random, 2, 6, (length - 6 * DIAMETER) // 6, ticks(1.5))
    yield Start("a wide, sparse box", sparse, np.array([0, 6]), FEW // 4).shuffled(random)
    shapes = {"wide": (length, 0), "tall": (0, length)}
    if side <= LARGEST_SQUARE or length == WIDEST:
        shapes["square"] = (length, length)
    for shape, (width, height) in shapes.items():
        for k in (1, 3):
            crowd = in_box(fluid(random, 30), width, height)
            yield Start(f"a crowd in a {shape} box", crowd, np.arange(k), FEW // 4).shuffled(random)
        # These disks lie across both seams, where coordinates are the largest and the smallest.
        crowd = in_box(fluid(random, 30), width, height)
        across = crowd.with_positions(crowd.positions - 3 * DIAMETER)
        yield Start(f"a crowd on the seams of a {shape} box", across, np.array([2]), FEW // 4)


def gaps(size: int, random: Generator) -> Iterator[Start]:
    geometry = Geometry.GENERIC if size > RADIUS else Geometry.TOUCHING
    for gap in (size - 1, size, size + 1, size + size // 3):
        line = row(np.array([gap, DIAMETER // 3, gap // 4 + 1, DIAMETER // 5]))
        yield Start(f"a gap of {gap:,} ticks", line, np.array([0]), 6, geometry).shuffled(random)
        yield Start(f"two chains and a gap of {gap:,} ticks", line, np.array([0, 2]), 6, Geometry.TOUCHING)
    # A long arrow beside a short one: cut to fewer bits, it would come first.
    fork = file_of(np.array([0, ticks(0.7), -ticks(0.7)]), np.array([RADIUS, size - RADIUS // 2]), (0, 4 * DIAMETER))
    if size > RADIUS:
        yield Start("a long arrow beside a short one", fork, np.array([0]), 3).shuffled(random)


def duration(size: int, random: Generator) -> Iterator[Start]:
    """The gaps grow with the duration until the box is as wide as it can be. From there on the liftings do."""
    gap = min(max(size // 16, DIAMETER // 64), WIDEST // 2 - DIAMETER)
    odd = int(random.integers(size // 4 + 1)) | 1
    for length in (size - 1, size, size + 1, size + odd):
        if length <= MAX_DURATION:
            system = bands(random, 2, 2, gap)
            for active in ([0], [2, 0]):
                yield Start("a long leg", system, np.array(active), duration=length).shuffled(random)
    alone = file_of(np.array([0, 2 * DIAMETER, 2 * DIAMETER]), np.array([1, gap]), (2 * gap, 4 * DIAMETER + 1))
    for active in ([0], [0, 1], [1, 2]):
        yield Start("a chain with nothing in its way", alone, np.array(active), duration=size - 1).shuffled(random)
