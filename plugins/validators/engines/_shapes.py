"""Starts with an awkward geometry or history. Each function gives the starts of one rung of a ladder."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from harness import DIAMETER, System, contact

from .._common import crowded_active, random_active
from .._systems import (
    FITTING_ANGLE,
    NARROWEST,
    RADIUS,
    corners,
    crowds,
    crystal,
    file_of,
    fluid,
    in_box,
    log_uniform,
    on_edges,
    random_system,
    row,
    scatter,
    shifted,
    staggered,
    ticks,
)
from ._starts import FEW, SOME, VARIED, Ending, Geometry, Start

FIRST = np.array([0])


def grazes(depth: int, random: Generator) -> Iterator[Start]:
    """Disks whose |Δy| is `depth` ticks less than a diameter, or as much more, or a diameter exactly."""
    for side, height in itertools.product((1, -1), (3 * DIAMETER, 600 * DIAMETER)):
        for dy in (DIAMETER - depth, DIAMETER + depth - 1):
            gaps = random.integers(RADIUS, DIAMETER, 2)
            system = file_of(np.array([0, side * dy, side * dy // 7]), gaps, (6 * DIAMETER, height))
            geometry = Geometry.TIED if dy == DIAMETER else Geometry.GENERIC
            start = Start(f"Δy = {side * dy:,} ticks, where d = {DIAMETER:,}", system, FIRST, 6, geometry)
            yield start
            yield start.shuffled(random)
    for _ in range(4):
        system = on_edges(random, 8, (ticks(9.3), ticks(4.1)))
        yield Start("disks on the edges of lanes", system, random_active(system, 2, random), FEW, Geometry.TIED)


def rounding(dy: int, random: Generator) -> Iterator[Start]:
    """Collisions at this Δy, for an engine that works out the distance of contact itself."""
    for side in (1, -1):
        gaps = random.integers(RADIUS, DIAMETER, 2)
        system = file_of(np.array([0, side * dy, 2 * side * dy]), gaps, (0, 5 * DIAMETER))
        yield Start(f"Δy = {side * dy:,} ticks", system, FIRST, 2).shuffled(random)


def contacts(count: int, random: Generator) -> Iterator[Start]:
    """A row of this many touching disks, which one instant's liftings run through."""
    touching = row(np.append(np.zeros(count - 1, np.int64), ticks(1.3)))
    start = Start("a row of touching disks", touching, FIRST, count + 1, Geometry.TOUCHING)
    yield start
    if count > VARIED:
        return
    yield start.renumbered(np.arange(count)[::-1])
    yield replace(start, title="a chain that runs into touching disks", active=np.array([count - 1])).shuffled(random)
    if count > 2 * FEW:  # what follows takes count² liftings
        return
    yield replace(start, title="touching chains", active=np.arange(0, count, 2), liftings=FEW).shuffled(random)
    yield replace(start, title="all disks but one are active", active=np.arange(count - 1), liftings=FEW)
    tight = row(np.append(random.integers(3, size=count - 1), 5))
    for ending in Ending:
        yield Start("a ring a few ticks from jamming", tight, FIRST, 4 * count, Geometry.TIED, ending).shuffled(random)


def _fork(gap: int, lead: int) -> System:
    """Disk 0, which would reach disk 1 after `gap` ticks, and disk 2 `lead` ticks later."""
    dy = np.array([-ticks(0.9), ticks(0.9)])
    x = contact(dy) + gap + (0, lead)
    return System(np.vstack(([0, 0], np.column_stack((x, dy)))), (gap + 5 * DIAMETER, 5 * DIAMETER))


def ties(gap: int, random: Generator) -> Iterator[Start]:
    """Events that coincide after this many ticks, or miss each other by one, with the disks in every order."""
    for lead, numbers in itertools.product((0, 1), itertools.permutations(range(3))):
        fork = _fork(gap - 1, lead)
        when = "one tick apart" if lead else "at once"
        yield Start(f"two targets {when}", fork, FIRST, 3, Geometry.TIED).renumbered(np.array(numbers))
        # In the mirror, the two targets are two chains that close in on disk 0.
        for rivals in ([1, 2], [2, 1]):
            start = Start(f"two chains reach a disk {when}", fork.mirrored(), np.array(rivals), 3, Geometry.TIED)
            yield start.renumbered(np.array(numbers))
    for chains, ending in itertools.product((1, 2, 5, 20), Ending):
        lattice = staggered(random, 8, 6, min(gap - 1, 4 * DIAMETER))
        active = random_active(lattice, chains, random)
        yield Start("a lattice", lattice, active, FEW, Geometry.TIED, ending).shuffled(random)


def crystals(rows: int, random: Generator) -> Iterator[Start]:
    """Disks as dense as they can be, at many angles, for an engine with cells or lists of neighbours."""
    for degrees, chains in itertools.product((0, FITTING_ANGLE, 30, 45, 60 * random.random()), (1, 3)):
        system = crystal(random, rows, degrees)
        start = Start(f"a crystal at {degrees:.3g}°", system, np.arange(chains), FEW)
        yield start
        yield start.renumbered(np.arange(system.disks)[::-1])


def uneven(count: int, random: Generator) -> Iterator[Start]:
    """This many disks in a mostly empty box. Chains get much further in a crowd than the mean density suggests."""
    across_a_cluster = 3 * math.isqrt(count) // 2
    along_a_row = count + 1  # the first of two chains has then passed the start of the second
    for shape, system in crowds(random, count).items():
        title = f"{shape} in a mostly empty box"
        for chains, liftings in itertools.product((1, 2, 5), (across_a_cluster, along_a_row, SOME)):
            active = np.linspace(0, system.disks, chains, endpoint=False).astype(np.int64)
            yield Start(title, system, active, liftings, Geometry.TOUCHING).shuffled(random)


def seams(count: int, random: Generator) -> Iterator[Start]:
    """Systems of this many disks, each of the first few of which is put on each corner of the box."""
    system = fluid(random, count)
    for disk, corner in itertools.product(range(min(count, 4)), corners(system)):
        active = random_active(system, min(1 + disk % 2, count - 1), random)
        yield Start("a disk on the seams", shifted(system, disk, corner), active, FEW)
    line = row(np.full(count, RADIUS))
    for laps in (1, 2, 5):
        duration = laps * line.box[0]
        yield Start("whole laps of the box", line, FIRST, geometry=Geometry.TIED, duration=duration)


def thin_boxes(count: int, random: Generator) -> Iterator[Start]:
    """Up to this many disks in a box so thin that they meet on both sides, or have arrows to each other."""
    for side, tall in itertools.product((NARROWEST, NARROWEST + 1, ticks(2.4), ticks(2.99), ticks(3.1)), (False, True)):
        system = scatter(random, count, (max(side, ticks(1.1 * count)), side))
        if tall:
            system = system.transposed()
        for chains in {1, max(1, system.disks // 2), system.disks - 1}:
            active = random_active(system, chains, random)
            yield Start("a thin box", system, active, FEW // 2).shuffled(random)


def order(chains: int, random: Generator) -> Iterator[Start]:
    """The same start, with its disks and its chains numbered in other ways."""
    for system, geometry in ((fluid(random, 48), Geometry.GENERIC), (staggered(random, 8, 6, RADIUS), Geometry.TIED)):
        forward = np.arange(system.disks)
        numberings = {
            "along x": forward,
            "against x": forward[::-1],
            "along y": np.argsort(np.argsort(system.positions[:, 1])),
            "at random": random.permutation(forward),
        }
        for name, numbers in numberings.items():
            start = Start(f"disks numbered {name}", system, FIRST, FEW, geometry).renumbered(numbers)
            ends = np.linspace(0, system.disks - 1, chains).astype(np.int64)
            for active in (ends, ends[::-1], random.permutation(forward[-chains:])):
                yield replace(start, active=active)


def history(legs: int, random: Generator) -> Iterator[Start]:
    """This many legs in a row that are alike in all but one thing, for an engine that keeps something between runs."""
    system = fluid(random, 24)
    active = FIRST
    for number in range(legs):
        change = number % 6 if legs < SOME else 0
        match change:
            case 0:
                active = random_active(system, len(active), random)
            case 1:
                system = in_box(fluid(random, system.disks), *system.box)
            case 2:
                system = in_box(system, system.box[0] + RADIUS, 0)
            case 3:
                active = random_active(system, int(random.integers(1, 5)), random)
            case 4:
                system = fluid(random, int(random.integers(8, 60)))
                active = np.arange(len(active))
        yield Start(f"leg {number + 1} of {legs} in a row", system, active, int(random.integers(1, 12)))


def any_start(_: int, random: Generator) -> Iterator[Start]:
    """One start in which everything is drawn at random."""
    most_disks = 600
    system, tied = random_system(random, most_disks)
    chains = log_uniform(random, 1, system.disks - 1) if random.random() < 3 / 4 else 1
    if random.random() < 1 / 2:
        active = crowded_active(system, int(random.integers(system.disks)), chains, 2 * chains, random)
    else:
        active = random_active(system, chains, random)
    ending = list(Ending)[random.integers(len(Ending))]
    geometry = Geometry.GENERIC if ending is Ending.MIDWAY else Geometry.TOUCHING
    liftings = log_uniform(random, 1, SOME // 2)
    threads = log_uniform(random, 1, 8)
    yield Start("a random leg", system, active, liftings, Geometry.TIED if tied else geometry, ending, threads=threads)
