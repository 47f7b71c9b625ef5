"""All that is settled before a run: the blocks, the length of a leg and of a step, and the swaps.

It follows from the box, the set of sizes and the options alone, by arithmetic that IEEE 754 defines to the bit. Lengths
are in ticks. Blocks are laid out as for equal disks, with bands as wide as the largest particle.
"""

import math
from typing import NamedTuple

import numpy as np

from harness import DIAMETER, System

from ...._native.arrays import Array
from ..._options import MAX_LEG_EVENTS
from .._plan import CHAIN_EVENTS, DISKS_PER_REDRAW, MOST_STEPS, REDRAW, blocks_of_side, cut_axis

Axes = tuple[float, float, float, float]
"""A number for each of x, y and z, and a fourth that fills the vector. Nothing moves along an axis that is not used."""

ONE_BLOCK = 16_384
"""Up to so many particles are not cut into blocks by default. Frozen bands slow their diffusion by a third."""
BLOCK_PARTICLES = {2: 4096, 3: 16384}
"""The most in a default block, by the number of dimensions. In space, the bands freeze more of a small block."""
NARROWEST = 8 * DIAMETER
"""Of a default block."""
WHOLE_LEG = 2.0
CUT_LEG = {2: 32.0, 3: 16.0}
"""The default events of each particle in a leg: with one block, and with several, whose lists are made for each leg."""

NEIGHBOURS = {2: 13.0, 3: 27.0}
"""The length that lists should have. Shorter ones are renewed too often."""
THINNEST_SKIN = 0.2
THICKEST_SKIN = 256
"""In smallest diameters. Across a longer step, float64 could misplace a contact by a tick."""
REACH = 1.75
"""The longest step, in skins. A new bubble holds a step of two."""

FEW_SIZES = 8
"""Up to so many different sizes are swapped in pairs."""
PAIR_SWAPS = 0.125
COLLECTIVE_SWAPS = 0.25
"""For each event."""
RUNGS = 256
"""Of the ladder of a collective swap, whose cost grows with their number."""

MEAN_SPEED = {2: math.sqrt(math.pi / 2), 3: math.sqrt(8 / math.pi)}
"""Each component of a velocity has variance 1."""
MEAN_COSINE = {2: math.pi / 4, 3: 2 / 3}
"""Of the angle between the motion and the line of centres, over all collisions."""
BALL = {2: math.pi, 3: 4 * math.pi / 3}
"""The area or volume within the distance 1."""


class Plan(NamedTuple):
    """What the kernels need to know. `blocks` to `period` are as in the `Axis` of equal disks."""

    dimensions: int
    blocks: tuple[int, int, int]
    length: Axes
    pitch: Axes
    low: Axes
    high: Axes
    period: Axes
    reach: float
    """The longest step. A longer flight takes several."""
    narrow: bool
    """Whether a step can meet another image of a particle than the nearest."""
    time: float
    chains: float
    swaps: float
    """A block's time, chains and swaps in one leg, for each of its mobile particles."""
    collective: bool
    """Whether the swaps are collective, rather than of pairs."""
    rungs: int
    """A ladder has at least so many if it can, and fewer than twice as many."""
    redraw: int
    """Legs between fresh velocities."""
    smallest: float
    """The least radius."""
    skin: float
    """How far a new bubble reaches beyond its particle."""


def count_blocks(disks: int, box: tuple[int, ...], block: float | None) -> tuple[int, ...]:
    """The blocks along each axis. By default their longest side is halved until they are small enough."""
    if block is not None:
        return blocks_of_side(disks, box, block)
    blocks = [1] * len(box)
    while disks > ONE_BLOCK and disks > BLOCK_PARTICLES[len(box)] * math.prod(blocks):
        axis = max(range(len(box)), key=lambda axis: box[axis] / blocks[axis])
        if box[axis] < 2 * NARROWEST * blocks[axis]:
            break
        blocks[axis] *= 2
    return tuple(blocks)


def _root(value: float, degree: int) -> float:
    """By bisection, since the last bit of a power differs by platform."""
    low = 0.0
    high = max(value, 1.0)
    while low < (middle := (low + high) / 2) < high:
        if math.prod([middle] * degree) < value:
            low = middle
        else:
            high = middle
    return high


def _moments(radii: Array, counts: Array) -> list[float]:
    """The means of r, r² and r³."""
    sizes = radii.astype(np.float64)
    return [math.fsum(counts * powers) / counts.sum() for powers in (sizes, sizes * sizes, sizes * sizes * sizes)]


def _free_path(dimensions: int, density: float, moments: list[float]) -> float:
    """An estimate from βP/ρ = 1 + ⟨b⟩/λ, with the pressure of Henderson, or of Boublík and Mansoori, for mixtures."""
    first, second, third = moments
    crowding = density / (1 - density)
    if dimensions == 2:
        excess = crowding + first * first / second * crowding * (1 + density / 8) / (1 - density)
    else:
        pairs = 3 * first * second / third * crowding / (1 - density)
        triples = second * second * second / (third * third) * crowding * crowding * (3 - density) / (1 - density)
        excess = crowding + pairs + triples
    return MEAN_COSINE[dimensions] * 2 * second / first / excess


def make_plan(system: System, block: float | None, leg: float | None, swaps: bool) -> Plan:
    """The plan for a system, given the sampler's options."""
    dimensions = system.dimensions
    blocks = count_blocks(system.disks, system.box, block)
    axes = [cut_axis(side, count) for side, count in zip(system.box, blocks, strict=True)]
    axes += [cut_axis(2 * DIAMETER, 1)] * (4 - dimensions)
    length, _, pitch, low, high, period, _ = zip(*axes, strict=True)
    shortest = min(period[:dimensions])

    sizes, counts = np.unique(system.radii, return_counts=True)
    moments = _moments(sizes, counts)
    smallest = float(sizes[0])
    volume_each = math.prod(length[:dimensions]) / system.disks
    list_radius = _root(NEIGHBOURS[dimensions] * volume_each / BALL[dimensions], dimensions)
    skin = min(list_radius / 2 - moments[0], THICKEST_SKIN * 2 * smallest, (shortest - 1.1 * DIAMETER) / 2)
    skin = max(skin, THINNEST_SKIN * 2 * smallest)
    reach = REACH * skin

    if leg is None:
        leg = WHOLE_LEG if max(blocks) == 1 else min(CUT_LEG[dimensions], MAX_LEG_EVENTS / system.disks)
    path = min(leg * _free_path(dimensions, system.density, moments), MOST_STEPS * reach)
    collective = len(sizes) > FEW_SIZES
    swap_rate = COLLECTIVE_SWAPS if collective else PAIR_SWAPS
    return Plan(
        dimensions=dimensions,
        blocks=(axes[0].blocks, axes[1].blocks, axes[2].blocks),
        length=length,
        pitch=pitch,
        low=low,
        high=high,
        period=period,
        reach=reach,
        narrow=2 * (1.01 * DIAMETER + reach) > shortest,
        time=path / MEAN_SPEED[dimensions],
        chains=leg / CHAIN_EVENTS,
        swaps=leg * swap_rate if swaps and len(sizes) > 1 else 0.0,
        collective=collective,
        rungs=RUNGS,
        redraw=max(1, min(int(4 * REDRAW / leg), system.disks // DISKS_PER_REDRAW)),
        smallest=smallest,
        skin=skin,
    )
