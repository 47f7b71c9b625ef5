"""Starts in which two chains meet only after much else has happened.

In a crowd the first horizon violation comes at once, and nothing after it is compared. Here it comes after many
liftings, at a late time, among disks with high numbers, and beside many other chains.
"""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from harness import DIAMETER, System, contact

from ..._native.arrays import Array
from .._common import random_active
from .._systems import WIDEST, fluid, stacked, ticks
from ._starts import VARIED, Geometry, Start

OFFSET = ticks(0.8)
"""The Δy between the contested disk and each of the two chains."""
BYSTANDERS = 300
LONGEST_WITH_BYSTANDERS = 1100
SOON = 12
"""Liftings before a meeting that a program finds first."""
LATER_MEETINGS = 70
WRAP = 256
"""A count in 8 bits is zero again after so many."""
CROWDED_CHAINS = 14


def meeting(random: Generator, count: int, gap: int, lead: int, bystanders: int) -> Start:
    """Chain A runs through a row of `count` disks, and B flies freely. A reaches the disk c `lead` ticks before B.

    ```text
    A o o o o o
                  c        o
          B
    ```

    The bystanders are chains with nothing in their way. The disks near the meeting have the highest numbers.
    """
    gaps = random.integers(gap // 2, gap, count)
    reach = int(contact(OFFSET))
    row = np.cumsum(gaps + DIAMETER) - gaps[0] - DIAMETER
    arrival = int(gaps[1:].sum()) + gap
    contested = int(row[-1]) + reach + gap
    points = np.vstack(
        (
            np.column_stack((np.zeros(bystanders, np.int64), DIAMETER * (2 + np.arange(bystanders)))),
            np.column_stack((row, np.full(count, OFFSET))),
            [(contested - reach - arrival - lead, -OFFSET), (contested, 0), (contested + 2 * DIAMETER, 0)],
        )
    )
    system = System(points, (contested + 6 * DIAMETER, (bystanders + 4) * DIAMETER))
    active = np.append(np.arange(bystanders + 1), bystanders + count)
    title = f"two chains that meet after {count:,} liftings"
    return Start(title, system, active, duration=arrival + 3 * DIAMETER // 2)


def _early_and_late(random: Generator, early: int, late: int, copies: int) -> Start:
    """A meeting after `early` liftings, and `copies` that come later in time but after `late` liftings each.

    A program finds first the one with fewer liftings, and must report the earliest whichever that is.
    """
    lead = DIAMETER // 8
    first = meeting(random, early, DIAMETER // early, lead, 0)
    second = meeting(random, late, DIAMETER // 2, lead, 0)
    starts = [first, *[second] * copies]
    offsets = np.cumsum([0, *(start.system.disks for start in starts[:-1])])
    active = np.concatenate([start.active + offset for start, offset in zip(starts, offsets, strict=True)])
    title = f"an early meeting after {early:,} liftings, and {copies} later after {late:,}"
    return Start(title, stacked([start.system for start in starts]), active, duration=second.duration)


def meetings(count: int, random: Generator) -> Iterator[Start]:
    """Two chains that meet after this many liftings. The one that a program brings there first may be the later."""
    if SOON < count <= VARIED:
        yield _early_and_late(random, count, SOON, LATER_MEETINGS)
        yield _early_and_late(random, SOON, count, 1)
    widest_gap = (WIDEST - 8 * DIAMETER) // (count + 1) - DIAMETER
    for lead in (DIAMETER // 8, -DIAMETER // 8):
        yield meeting(random, count, widest_gap, lead, 0)
        if count <= VARIED:
            yield meeting(random, count, DIAMETER // 2, lead, 0).shuffled(random)
        if count <= LONGEST_WITH_BYSTANDERS:
            yield meeting(random, count, DIAMETER // 2, lead, BYSTANDERS)


def _ring_to_a_meeting(count: int, arrival: int, gap: int) -> Array:
    """A ring of `count` disks around the widest box, whose disk 0 stands out, and a last disk that only it can hit.

    ```text
      o   o   o   o   o   o   o   o
    0
                          last
                               (contested, at x = 0 and y = 0)
    ```

    Disk 0 moves by one gap in each lap of its chain. So it hits the last disk only after some `count` laps, at the
    time `arrival`. That one then has `gap` ticks to go to the contested disk.
    """
    reach = int(contact(OFFSET))
    spacing = _ring_gap(count)
    laps, rest = divmod(arrival, (count + 1) * spacing)
    x = np.arange(count) * (spacing + DIAMETER) - (DIAMETER - reach) * (np.arange(count) > 0)
    y = np.where(np.arange(count) > 0, 3 * OFFSET, 2 * OFFSET)
    last = laps * spacing + rest + reach
    return np.asarray(np.column_stack((np.append(x, last), np.append(y, OFFSET))) - (last + reach + gap, 0))


def _ring_gap(count: int) -> int:
    return WIDEST // count - DIAMETER


def late_meetings(count: int, random: Generator) -> Iterator[Start]:
    """Two chains that meet after `count` − 2 laps of the widest box, a tick apart and just after two liftings.

    Those liftings set t*. They come three ticks before a round time, to which float64 would move them.
    """
    spacing = _ring_gap(count)
    arrival = ((count - 2) * (count + 1) * spacing + spacing // 2) // 1024 * 1024 - 3
    width = count * (spacing + DIAMETER) - 2 * (DIAMETER - int(contact(OFFSET)))
    for upper, lower in ((1, 2), (2, 1)):
        rings = _ring_to_a_meeting(count, arrival, upper), _ring_to_a_meeting(count, arrival, lower) * (1, -1)
        system = System(np.vstack((*rings, [(0, 0)])), (width, 8 * DIAMETER))
        title = f"two chains that meet after {count - 2} laps"
        yield Start(title, system, np.array([0, count + 1]), geometry=Geometry.TIED, duration=arrival + DIAMETER)


def violations(number: int, random: Generator) -> Iterator[Start]:
    """Legs with hundreds of horizon violations, for an engine that counts them in too few bits.

    An engine that treats like chains alike has a multiple of 256 in the first legs. Any other has by chance, in one
    of 256 crowds.
    """
    if number == 1:
        for lead in (0, DIAMETER // 8, -DIAMETER // 8):
            one = meeting(random, 2, DIAMETER // 2, lead, 0)
            active = np.add.outer(one.system.disks * np.arange(WRAP), one.active).ravel()
            copies = stacked([one.system] * WRAP)
            yield Start(f"{WRAP} like meetings", copies, active, 1, Geometry.TIED, duration=one.duration, threads=1)
    system = fluid(random, 32)
    duration = system.duration_for(CROWDED_CHAINS, random.uniform(300, 900))
    yield Start(
        "a long, crowded leg", system, random_active(system, CROWDED_CHAINS, random), duration=duration, threads=1
    )
