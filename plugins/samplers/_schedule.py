"""What is random in a leg, how long it is, and how many legs go into one call of a kernel.

Every draw is a hash of the seed, the leg's number and a counter. So a walk has no state but its disks and that number.
"""

from collections.abc import Callable

import numpy as np

from harness import System, Tally

from .._geometry.jams import refuse_jam
from .._native.arrays import Array
from .._native.jit import helper, kernel

EVENTS, CONTACTS, DURATION = range(3)
"""The columns of a kernel's tally. It has a row for each leg."""
LONGEST = 2**58
"""The longest mean duration, in ticks. It keeps sums of times within int64."""
JITTER = 5
"""A duration is within one part in this many of the mean. A fixed one could resonate with a lattice."""
WORK_PER_CALL = 3_000_000
"""Events, or steps of like cost: a fifth of a second. Python sees Ctrl-C only between two calls of a kernel."""
GOLDEN = np.uint64(0x9E3779B97F4A7C15)
"""SplitMix64's increment."""


@helper
def mix(z: int) -> np.uint64:
    """SplitMix64's finalizer."""
    mixed = np.uint64(z) + GOLDEN
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return mixed ^ (mixed >> np.uint64(31))


@helper
def draw(seed: int, leg: int, counter: int, below: int) -> int:
    """A random integer from 0 to `below` − 1."""
    key = mix(np.int64(mix(seed)) ^ leg)  # type: ignore[arg-type]
    return int(np.int64(mix(np.int64(key) ^ counter) % np.uint64(below)))  # type: ignore[arg-type]


@helper
def duration(seed: int, leg: int, mean: int) -> int:
    """The ticks that each chain of this leg lasts."""
    spread = mean // JITTER
    return mean - spread + draw(seed, leg, 0, 2 * spread + 1)


@kernel
def last_duration(seed: int, next_leg: int, mean: int) -> int:
    return duration(seed, next_leg - 1, mean)


def mean_duration(system: System, events: float) -> int:
    """The ticks in which one chain makes about this many liftings."""
    return max(1, min(LONGEST, round(events * system.free_path)))


def advance_in_calls(
    run_legs: Callable[[Array, int], int], legs: int, events: int, leg_work: float, weight: float
) -> Tally:
    """`Walk.advance`, by calls of a kernel that each do about `WORK_PER_CALL`, or one leg if that is more.

    Args:
        run_legs: Given rows of a tally and a number of events, it runs a leg for each row, or up to the leg that
            reaches those events. It returns the legs done, or a jam.
        legs: The most legs to run.
        events: Stop after the leg that reaches this many.
        leg_work: The usual work of a leg, in the unit of `WORK_PER_CALL`.
        weight: A leg's flight over its duration.
    """
    rows = np.zeros((legs, 3), np.int64)
    legs_per_call = max(1, int(WORK_PER_CALL / leg_work))
    done = 0
    while True:
        part = rows[done : done + legs_per_call]
        count = run_legs(part, min(events, WORK_PER_CALL))
        refuse_jam(count)
        done += count
        events -= int(part[:count, EVENTS].sum())
        if done == legs or events <= 0:
            return Tally(rows[:done, EVENTS], rows[:done, CONTACTS], rows[:done, DURATION] * weight)
