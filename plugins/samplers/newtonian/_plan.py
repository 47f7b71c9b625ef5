"""All that is settled before a run: the blocks, the length of a leg and of a step.

It follows from the system and the options alone, never from the machine, and uses only arithmetic that IEEE 754
defines to the bit. Lengths are in ticks.

Along an axis with two blocks or more, a block looks like this in its own coordinates:

    0           low = d                       high = pitch − 1     pitch + d
    |   band    |         mobile disks        |    next block's band    |

An axis with one block has no band and no walls, and stays periodic.
"""

import math
from typing import NamedTuple

from harness import DIAMETER, InputError, System

SLOTS = 16
"""The most blocks that one thread runs at once. With eight, the processor has too little to overlap."""
BLOCK_DISKS = 2048
"""The disks of a default block in a large system: 1024² disks then fill the slots of 32 threads."""
FEW_BLOCKS = ((8192, 16), (2048, 8), (200, 4), (0, 1))
"""The least default blocks from so many disks on. In a small system, filled slots are worth more frozen disks."""
NARROWEST = 5 * DIAMETER
"""A thin box is cut along its length only, unless both halves would be this wide."""
LARGE_BLOCK = 1024
LONG_LEG = 6.0
SHORT_LEG = 4.0
"""The default events of each disk in a leg, from `LARGE_BLOCK` disks a block on and below. Laying the blocks costs
as much as half an event a disk, but disks in a small block soon feel its frozen edge."""
SPARE_BLOCKS = 1024
"""There may be as many blocks as disks, or this many."""

DENSE = 0.1
"""From this packing fraction on, short steps on cells of one disk are quicker than long steps on lists."""
DENSE_REACH = 0.39 * DIAMETER
"""The longest step in a dense system. `_window.py` derives it."""
MOST_STEPS = 256
"""The most steps of each disk in a leg, which cuts legs short in a nearly empty box."""
CHAIN_EVENTS = 1000
"""The events of a chain. Lengths from 30 to 4,000 decorrelate equally well."""
MEAN_SPEED = math.sqrt(math.pi / 2)
"""Each component of a velocity has variance 1."""
REDRAW = 64
"""The most legs between fresh velocities. Keeping them decorrelates 1.5 times as fast as drawing them for each leg.
A few disks need fresh ones more often, since their energy and momentum confine them."""
DISKS_PER_REDRAW = 4


class Axis(NamedTuple):
    """How the box is cut along x or y."""

    length: float
    """The side of the box."""
    blocks: int
    pitch: float
    """From one block to the next. The last block's band takes the few ticks that remain."""
    low: float
    high: float
    """The walls, between which a mobile disk's centre stays. They are infinite on a periodic axis."""
    period: float
    """After this a block's coordinates repeat. Between walls it is so long that no disk meets an image."""
    cells: int
    """Of the reference's cell lists, in a period."""


class Plan(NamedTuple):
    """What the kernels need to know."""

    x: Axis
    y: Axis
    reach: float
    """The longest step. A longer flight takes several."""
    time: float
    """A block's time in one leg, for each of its mobile disks. A disk of speed 1 moves one tick in unit time."""
    chains: float
    """A block's chains in one leg, for each of its mobile disks."""
    redraw: int
    """Legs between fresh velocities."""
    dense: bool
    """Whether the blocks have walls all round and steps are short, as the vector kernel needs."""


def count_blocks(disks: int, box: tuple[int, ...], block: float | None) -> tuple[int, ...]:
    """The blocks along x and y."""
    return _default_blocks(disks, box) if block is None else blocks_of_side(disks, box, block)


def blocks_of_side(disks: int, box: tuple[int, ...], block: float) -> tuple[int, ...]:
    """The blocks along each axis, for the side that the user asks for, in largest diameters."""
    # Rounding up must leave room between the bands.
    blocks = tuple(max(1, min(round(side / DIAMETER / block), side * 10 // (11 * DIAMETER))) for side in box)
    if math.prod(blocks) > max(disks, SPARE_BLOCKS):
        cause = f"a side of {block:g} diameters makes {math.prod(blocks):,} blocks for {disks:,} disks"
        raise InputError(cause, key="block")
    return blocks


def _default_blocks(disks: int, box: tuple[int, ...]) -> tuple[int, int]:
    """Nearly square blocks. Their number is a power of two, which fills vectors and is shared out evenly."""
    wanted = next(blocks for least, blocks in FEW_BLOCKS if disks >= least)
    if wanted == 1:
        return 1, 1
    while disks / wanted > math.sqrt(2) * BLOCK_DISKS:
        wanted *= 2
    short, long = sorted(box)
    across = 1
    while 2 * across * across * long < wanted * short:
        across *= 2
    if across == 1 and short >= 2 * NARROWEST:
        across = 2
    along = max(2, wanted // across)
    return (across, along) if box[0] <= box[1] else (along, across)


def cut_axis(length: int, blocks: int, cell: float = math.inf, most_cells: int = 1) -> Axis:
    """An axis with so many `blocks`, and with cells at least as wide as `cell`."""
    pitch = float(length // blocks)
    if blocks == 1:
        low = -math.inf
        high = math.inf
        period = pitch
    else:
        low = float(DIAMETER)
        high = pitch - 1
        period = pitch + blocks + 2 * DIAMETER
    return Axis(float(length), blocks, pitch, low, high, period, max(1, min(int(period / cell), most_cells)))


def make_plan(system: System, block: float | None, leg: float | None) -> Plan:
    """The plan for a system, given the sampler's options."""
    columns, rows = count_blocks(system.disks, system.box, block)
    block_disks = -(-system.disks // (columns * rows))
    dense = min(columns, rows) > 1 and system.density >= DENSE
    clearance = 1.001 * DIAMETER  # a cell of the lists is this much wider than a step is long
    reach = DENSE_REACH
    if not dense:
        spacing = math.sqrt(system.box[0] * system.box[1] / system.disks)
        reach = max(reach, min(spacing, *system.box) - clearance)
    if leg is None:
        leg = LONG_LEG if block_disks >= LARGE_BLOCK else SHORT_LEG
    path = min(leg * system.free_path, MOST_STEPS * reach)
    return Plan(
        x=cut_axis(system.box[0], columns, reach + clearance, block_disks),
        y=cut_axis(system.box[1], rows, reach + clearance, block_disks),
        reach=reach,
        time=path / MEAN_SPEED,
        chains=leg / CHAIN_EVENTS,
        redraw=max(1, min(REDRAW, system.disks // DISKS_PER_REDRAW)),
        dense=dense,
    )
