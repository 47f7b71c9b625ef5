"""A leg is N trial moves of random particles, with trial swaps between them. A trial that overlaps is taken back.

Each random number is a hash of the seed, the leg and a counter, so a run resumes exactly from any leg.
"""

import math

import numpy as np

from harness import System, Tally

from ..._native.arrays import Array
from ..._native.jit import helper, kernel
from ._cells import Cells, make_cells, relink, wrapped
from ._lists import Lists, admits, make_lists, renew

MOVES_PER_SWAP = 4
"""A fifth of all trials are then swaps, as is usual for glasses."""


@helper
def _hash(number: int) -> int:
    """SplitMix64."""
    bits = np.uint64(number) + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, np.uint64(0xBF58476D1CE4E5B9)), (27, np.uint64(0x94D049BB133111EB))):
        bits = (bits ^ (bits >> np.uint64(shift))) * factor
    return int(np.int64(bits ^ (bits >> np.uint64(31))))


@helper
def _draw(key: int, counter: int, below: int) -> int:
    return int(np.int64(np.uint64(_hash(key ^ counter)) % np.uint64(below)))


@helper
def _shift(key: int, counter: int, steps: tuple[int, ...], axis: int) -> int:
    return _draw(key, counter + 1 + axis, 2 * steps[axis] + 1) - steps[axis]


@helper
def _try_move(cells: Cells, lists: Lists, images: Array, steps: tuple[int, ...], key: int, trial: int) -> None:
    counter = trial * (1 + len(steps))
    particle = _draw(key, counter, len(cells.positions))
    position = cells.positions[particle]
    before = position[0], position[1], position[-1]
    for axis in range(len(steps)):
        position[axis] = wrapped(before[axis] + _shift(key, counter, steps, axis), cells.box[axis])
    if not admits(cells, lists, particle):
        for axis in range(len(steps)):
            position[axis] = before[axis]
        return
    relink(cells, particle)
    for axis in range(len(steps)):
        images[particle, axis] += np.sign(before[axis] + _shift(key, counter, steps, axis) - position[axis])


@helper
def _try_swap(cells: Cells, lists: Lists, key: int, trial: int) -> bool:
    """Whether two particles have exchanged different diameters. Its counters are negative, unlike those of moves."""
    radii = cells.radii
    one = _draw(key, -2 * trial - 1, len(radii))
    other = _draw(key, -2 * trial - 2, len(radii))
    if radii[one] == radii[other]:
        return False
    growing = one if radii[one] < radii[other] else other  # the one that shrinks can overlap nothing new
    radii[one], radii[other] = radii[other], radii[one]
    if admits(cells, lists, growing):
        return True
    radii[one], radii[other] = radii[other], radii[one]
    return False


@kernel
def _run_legs(
    cells: Cells, lists: Lists, images: Array, steps: tuple[int, ...], swaps: bool, seed: int, first_leg: int, legs: int
) -> tuple[int, int]:
    """Returns the swaps that were tried, and those that were accepted."""
    tried = accepted = 0
    for leg in range(first_leg, first_leg + legs):
        renew(cells, lists, leg)
        key = _hash(_hash(seed) ^ leg)
        for trial in range(len(cells.positions)):
            _try_move(cells, lists, images, steps, key, trial)
            if swaps and trial % MOVES_PER_SWAP == 0:
                tried += 1
                accepted += _try_swap(cells, lists, key, trial)
    return tried, accepted


class MetropolisWalk:
    """A walk with no pressure tally and no state of its own. `step` is the largest move along an axis, in ticks."""

    def __init__(self, system: System, seed: int, leg: int, step: int, swaps: bool) -> None:
        self.seed = seed
        self.leg = leg
        self.swaps = swaps
        self.steps = tuple(min(step, side // 2) for side in system.box)
        self.cells = make_cells(system)
        self.lists = make_lists(system, step, swaps, leg)
        self.images = np.zeros(system.positions.shape, np.int64)

    def advance(self, legs: int, events: int) -> Tally:
        disks = len(self.images)
        legs = min(legs, max(1, math.ceil(events / disks)))
        tried, accepted = _run_legs(
            self.cells, self.lists, self.images, self.steps, self.swaps, self.seed, self.leg, legs
        )
        self.leg += legs
        return Tally(events=np.full(legs, disks), swaps_tried=tried, swaps_accepted=accepted)

    def system(self) -> System:
        return System(self.cells.positions.copy(), self.cells.box, self.cells.radii, self.images.copy())
