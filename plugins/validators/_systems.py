"""Systems made to order, with the shapes that plugins get wrong. All lengths are in ticks.

They come from geometry alone, without a sampler, so a million disks take a fraction of a second. None has an overlap,
but a coarse one may hold a ring of touching disks, which `Graph.of` refuses.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from harness import DIAMETER, System, contact

from .._native.arrays import Array

RADIUS = DIAMETER // 2
NARROWEST = 2 * DIAMETER
WIDEST = 2**18 * DIAMETER
"""The limits of a side of the box."""
LARGEST_SQUARE = 3000
"""Diameters. Cells of a diameter fill such a box with ease. The only larger square is the widest, for which no machine
has the memory, so that a plugin with cells is refused the memory and does not exhaust it."""
ROUND_NUMBERS = (16, 32, 64, 100, 128, 256, 512, 1000, 1024, 2048, 4096, 8192, 10_000, 16_384, 32_768, 65_536)

LANE_EDGES = (-DIAMETER, -RADIUS, 0, RADIUS, DIAMETER)
"""The Δy at which a disk passes from one lane to the next, and head-on, where a sign changes."""
NEAR_EDGES = tuple(edge + ticks for edge in LANE_EDGES for ticks in (-1, 0, 1))
HARD_ROOTS = (
    65_536, 216_510_568, 223_447_411, 644_431_319, 660_116_828, 1_182_101_104, 1_185_619_986,
    1_717_986_919, 1_718_424_686, 2_053_680_406, 2_068_017_887,
)  # fmt: skip
"""Values of Δy for which d² − Δy² is so near a square that float64 takes its root for a whole number."""
FITTING_ANGLE = 15
"""Degrees. At this angle to the x axis, the centres of three touching disks fit into a square of one diameter."""


def ticks(length: float) -> int:
    """A length in diameters, in ticks."""
    return round(length * DIAMETER)


def log_uniform(random: Generator, low: float, high: float) -> int:
    """An integer from `low` to `high`, with every order of magnitude as likely as any other."""
    return min(int(high), int(math.exp(random.uniform(math.log(low), math.log(high + 1)))))


def bands(random: Generator, count: int, length: int, gap: int = RADIUS, thickness: int = RADIUS) -> System:
    """`count` bands along x of `length` disks each. Disks of different bands never meet.

    Band b holds the disks from b · `length` on, in the order of x. Their centres are spread over `thickness` across
    the band, and are `gap` more than a diameter apart along it on average.
    """
    room = max(length * gap, DIAMETER + 1)
    pitch = DIAMETER + thickness + DIAMETER // 16
    x = np.sort(random.integers(room, size=(count, length)), axis=1) + DIAMETER * np.arange(length)
    y = random.integers(thickness + 1, size=(count, length)) + pitch * np.arange(count)[:, None]
    box = (length * DIAMETER + room, max(NARROWEST, count * pitch))
    return System(np.column_stack((x.ravel(), y.ravel())), box)


def fluid(random: Generator, disks: int, aspect: float = 1) -> System:
    """A disordered system at η ≈ 0.5 with Ly/Lx near `aspect`, numbered along x. It is `bands` on their side."""
    columns = max(1, round(math.sqrt(disks / aspect)))
    full = bands(random, columns, max(2, -(-disks // columns)), DIAMETER // 4, DIAMETER // 5).transposed()
    return full.with_positions(full.positions[:disks])


def row(gaps: Array) -> System:
    """Disks on one line, with exactly these gaps from each to the next. The last gap leads around the box."""
    ends = np.cumsum(np.asarray(gaps) + DIAMETER)
    x = np.append(0, ends[:-1])
    return System(np.column_stack((x, np.zeros_like(x))), (int(ends[-1]), 3 * DIAMETER))


def staggered(random: Generator, columns: int, rows: int, gap: int, vacancies: float = 0.1) -> System:
    """A perfect lattice in which every disk has two equally distant targets, `gap` ahead. It is full of ties."""
    rise = int(random.choice([4, 5, 6, 7])) * DIAMETER // 8
    step = max(RADIUS, int(contact(rise)) + gap)
    columns += columns % 2
    column, place = np.divmod(np.arange(columns * rows), rows)
    points = np.column_stack((column * step, (2 * place + column % 2) * rise))
    kept = random.random(len(points)) >= vacancies
    kept[:2] = True
    slack = DIAMETER // 8  # so that a lattice without gaps is not jammed
    return System(points[kept], (max(NARROWEST, columns * step + slack), max(NARROWEST, 2 * rows * rise)))


def crystal(random: Generator, rows: int, degrees: float) -> System:
    """A rhombus of almost close-packed disks at this angle to the x axis, with disk 0 next to the origin."""
    spacing = 1.005
    jitter = DIAMETER // 1000
    angles = np.radians([degrees, degrees + 60])
    basis = spacing * DIAMETER * np.column_stack((np.cos(angles), np.sin(angles)))
    points = (np.indices((rows, rows)).reshape(2, -1).T @ basis).astype(np.int64)
    points += random.integers(jitter, size=points.shape)
    width, height = (np.ptp(points, axis=0) // DIAMETER + 3) * DIAMETER
    return System(points, (int(width), int(height)))


def scatter(random: Generator, disks: int, box: tuple[int, ...], unit: int = 1) -> System:
    """Up to `disks` disks thrown into the box, on a grid of `unit` ticks. A coarse grid gives contacts and ties."""
    throws = 6
    box = (box[0] // unit * unit, box[1] // unit * unit)
    points = np.empty((0, 2), np.int64)
    while len(points) < 2 or (throws > 0 and len(points) < disks):
        points = np.vstack((points, random.integers(np.array(box) // unit, size=(disks, 2)) * unit))
        points = np.delete(points, System(points, box).overlaps().max(axis=1), axis=0)
        throws -= 1
    return System(points[:disks], box)


def file_of(offsets: Array, gaps: Array, box: tuple[int, ...]) -> System:
    """Disks at these y, in order along x. Each is its gap beyond the point where it would touch an earlier one.

    The box is widened if it is too narrow for them.
    """
    y = np.asarray(offsets, np.int64) % box[1]
    x = np.zeros(len(y), np.int64)
    for disk in range(1, len(y)):
        across = np.abs(y[:disk] - y[disk])
        x[disk] = np.max(x[:disk] + contact(np.minimum(across, box[1] - across))) + gaps[disk - 1]
    return System(np.column_stack((x, y)), (max(box[0], int(x[-1]) + DIAMETER + DIAMETER // 7), box[1]))


def triple(random: Generator, first: int, second: int, box: tuple[int, ...]) -> System:
    """A disk, and two ahead of it at these Δy."""
    return file_of(np.array([0, first, second]), random.choice([1, 2**12, RADIUS], 2), box)


def hub(count: int) -> System:
    """A row of `count` disks, all of which have an arrow to one more. Only the last of the row can hit it."""
    offsets = np.append(np.full(count, ticks(0.8)), 0)
    x = np.arange(count + 1) * ticks(1.1)
    return System(np.column_stack((x, offsets)), (int(x[-1]) + 2 * DIAMETER, ticks(4.3)))


def stacked(systems: Sequence[System]) -> System:
    """These systems one above another, so far apart that their disks never meet. Each is cut open opposite y = 0."""
    parts = []
    floor = 0
    for system in systems:
        height = system.box[1]
        x, y = system.positions.T
        y = (y + height // 2) % height
        parts.append(np.column_stack((x, y - y.min() + floor)))
        floor += int(np.ptp(y)) + DIAMETER + DIAMETER // 16
    return System(np.vstack(parts), (max(system.box[0] for system in systems), max(NARROWEST, floor)))


def on_edges(random: Generator, disks: int, box: tuple[int, ...]) -> System:
    """A few disks in file, each on or near the edge of a lane of the one before, and touching it or well ahead."""
    beside = random.choice([-1, 1], disks) * 2 ** random.integers(24, size=disks) * random.integers(2, size=disks)
    steps = random.choice(LANE_EDGES, disks) + beside
    gaps = random.choice([0, 1, 2**16, DIAMETER // 3, DIAMETER], disks)
    return file_of(np.cumsum(steps), gaps, box)


def shifted(system: System, disk: int, place: tuple[int, int]) -> System:
    """The same system, moved as a whole to put one disk at `place`."""
    return system.with_positions(system.positions - system.positions[disk] + place)


def anywhere(random: Generator, system: System) -> System:
    """The same system, moved as a whole at random, so that the periodic seams cut it somewhere else."""
    return system.with_positions(system.positions + random.integers(system.box))


def corners(system: System) -> list[tuple[int, int]]:
    """The four places on the periodic seams."""
    return [(x, y) for x in (0, system.box[0] - 1) for y in (0, system.box[1] - 1)]


def renumbered(system: System, numbers: Array) -> System:
    """The same system, in which disk i has become disk `numbers[i]`."""
    positions = np.empty_like(system.positions)
    positions[numbers] = system.positions
    return system.with_positions(positions)


def shuffled(random: Generator, system: System) -> System:
    """The same system with its disks in random order, and moved at random."""
    return renumbered(anywhere(random, system), random.permutation(system.disks))


def in_box(system: System, width: int, height: int) -> System:
    """The same disks, as a crowd in a box that is at least this large."""
    return System(system.positions, (max(width, system.box[0]), max(height, system.box[1])))


def crowds(random: Generator, disks: int) -> dict[str, System]:
    """About this many disks, close together in a mostly empty box, in each of several shapes."""
    side = max(2, round(math.sqrt(disks)))
    line = row(random.integers(ticks(0.005), ticks(0.015), disks))
    slab = staggered(random, side, side, DIAMETER // 50, vacancies=0)
    slab = slab.with_positions(slab.positions + (1, 0) * random.integers(DIAMETER // 200, size=(slab.disks, 1)))
    cluster = crystal(random, side, 60 * random.random())
    return {
        "a row": in_box(line, 10 * line.box[0] // 3, 10 * DIAMETER),
        "a slab across x": in_box(slab, 25 * slab.box[0], 0),
        "a slab along x": in_box(slab, 0, 25 * slab.box[1]),
        "a cluster": in_box(cluster, 6 * cluster.box[0], 6 * cluster.box[1]),
    }


def random_system(random: Generator, most: int) -> tuple[System, bool]:
    """A system of any shape with up to about `most` disks, and whether it may have exact ties or contacts."""
    disks = log_uniform(random, 2, most)
    across = log_uniform(random, 1, disks)
    along = max(2, disks // across)
    box = (log_uniform(random, NARROWEST, 24 * DIAMETER), log_uniform(random, NARROWEST, 24 * DIAMETER))
    shape = random.choice(["fluid", "bands", "scatter", "grid", "lattice", "edges"])
    match shape:
        case "fluid":
            system = fluid(random, disks, along / across)
        case "bands":
            gap = log_uniform(random, DIAMETER // 100, 100 * DIAMETER)
            system = bands(random, across, along, gap, int(random.integers(2 * DIAMETER)))
        case "scatter":
            system = scatter(random, disks, box)
        case "grid":
            system = scatter(random, disks, box, DIAMETER >> int(random.integers(1, 4)))
        case "lattice":
            system = staggered(random, along, across, int(random.choice([0, DIAMETER // 16, DIAMETER])))
        case _:
            system = on_edges(random, int(random.integers(2, 10)), box)
    if random.random() < 1 / 5:
        sides = [log_uniform(random, NARROWEST, 1000 * DIAMETER) for _ in "xy"]
        system = in_box(system, *sides)
    if random.random() < 1 / 4:
        system = shifted(system, int(random.integers(system.disks)), corners(system)[random.integers(4)])
    elif random.random() < 3 / 4:
        system = anywhere(random, system)
    forward = np.arange(system.disks)
    orders = [forward, forward[::-1], random.permutation(forward), random.permutation(forward)]
    return renumbered(system, orders[random.integers(len(orders))]), shape in ("grid", "lattice", "edges")
