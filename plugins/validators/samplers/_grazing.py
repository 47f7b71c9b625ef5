"""Inputs on which disks barely touch as they pass. A walk meets them too seldom to show a fault."""

import math
from typing import Annotated

import numpy as np
from annotated_types import Ge, Le

from harness import DIAMETER, MAX_DISKS, Case, Outcome, System, contact

from ..._native.arrays import Array
from .._common import Count
from ._base import PATIENCE, UNLIMITED, Fault, SamplerCheck, how_many, new_seed
from ._overlap import refuse_overlaps

SLOT = round(1.2 * DIAMETER)
"""The room of one disk along its band. A band is two slots high."""
JITTER = DIAMETER // 25
TOUCHING = 0.15
"""The share of disks in the upper rows that start in contact with the disk behind them."""
FEWEST_ROUNDS = 8
ROUND_SECONDS = 1e-3
"""The price of making an input."""
BARELY = 0.05
"""An obstacle this much shorter than a typical move is barely touched."""
MANY_PASSES = 100
"""About one in six of the passes of a move that jumps is over a longer obstacle. So many cannot all miss by chance."""


class Bands:
    """A square box of bands. Each has two rows of disks, one diameter less a `depth` apart in y.

        upper row       1       3       5
        lower row   0       2       4

    Along x each disk blocks all the others of its band, if only by a tick, so straight chains keep their order.
    """

    def __init__(self, disks: int, random: np.random.Generator) -> None:
        bands = max(2, round(math.sqrt(disks / 2)))
        side = 2 * bands * SLOT
        self.depths = np.exp2(random.uniform(0, math.log2(DIAMETER), bands)).astype(np.int64)
        self.depths[random.integers(bands)] = random.choice([1, DIAMETER - 1])
        rise = (DIAMETER - self.depths)[:, None]
        x = np.arange(2 * bands) * SLOT + random.integers(-JITTER, JITTER, (bands, 2 * bands))
        touching = random.random((bands, bands)) < TOUCHING
        x[:, 1::2] = np.where(touching, x[:, ::2] + contact(rise), x[:, 1::2])
        x += random.integers(side, size=(bands, 1))
        y = np.repeat(np.arange(bands)[:, None] * 2 * SLOT + random.integers(side), 2 * bands, axis=1)
        y[:, 1::2] += rise
        self.labels = random.permutation(x.size).reshape(x.shape)
        """The disks of each band, in their order along x."""
        positions = np.empty((x.size, 2), np.int64)
        positions[self.labels] = np.stack((x, y), axis=-1)
        self.system = System(positions, (side, side))

    def changes(self, later: System) -> tuple[list[int], Array]:
        """Of the disks that moved only along x: the depths of the bands where their order changed, and their moves."""
        level = later.positions[:, 1] == self.system.positions[:, 1]
        depths = []
        for depth, labels in zip(self.depths, self.labels, strict=True):
            x = later.positions[labels[level[labels]], 0]
            if np.count_nonzero(x > np.roll(x, -1)) > 1:  # in order, they step back only at the periodic boundary
                depths.append(int(depth))
        moves = np.abs(later.positions[level, 0] - self.system.positions[level, 0])
        moves = np.minimum(moves, later.box[0] - moves)
        return depths, moves[moves > 0]


class Passes:
    """The times that disks passed each other in a band.

    A move that jumps, as in Metropolis, may rightly do so. But it then also clears disks that are in its way for a
    good part of its length. A chain that overlooks grazes passes only those that it would barely have touched.
    """

    def __init__(self) -> None:
        self.depths: list[int] = []
        self.typical_moves: list[float] = []

    def add(self, depths: list[int], moves: Array) -> None:
        self.depths += depths
        if len(moves):
            self.typical_moves.append(float(np.median(moves)))

    @property
    def only_grazes(self) -> bool:
        if not self.depths:
            return False
        longest_obstacle = 2 * contact(DIAMETER - max(self.depths))
        return bool(longest_obstacle < BARELY * np.median(self.typical_moves))


class Grazing(SamplerCheck):
    """Disks that graze each other by as little as a tick, or start in contact, neither overlap nor pass each other."""

    name = "grazing"
    disks: Annotated[int, Ge(8), Le(MAX_DISKS)] = 128
    rounds: Count = 2000
    """At most. Each is one leg from a new input, along x and y in turn."""

    def make_system(self, disks: int) -> System:
        return Bands(disks, np.random.default_rng(0)).system

    def examine(self, case: Case, random: np.random.Generator) -> Outcome:
        system, pace = self.affordable(case, 2 * FEWEST_ROUNDS, 1)
        disks = system.disks
        planned = how_many(self.seconds, pace.walk(1) + ROUND_SECONDS, FEWEST_ROUNDS, self.rounds)
        passes = Passes()
        moved = False
        rounds = 0
        while rounds < planned or (passes.only_grazes and rounds < min(PATIENCE * planned, self.rounds)):
            bands = Bands(disks, random)
            axis = rounds % 2
            start = bands.system.transposed() if axis else bands.system
            walk = self.start(case, start, new_seed(random), leg=axis)
            walk.advance(1, UNLIMITED)
            end = walk.system()
            refuse_overlaps(end, "after one leg from rows that graze or touch")
            moved |= end.digest != start.digest
            passes.add(*bands.changes(end.transposed() if axis else end))
            if len(passes.depths) >= MANY_PASSES and passes.only_grazes:
                raise Fault(
                    f"a missed graze: {len(passes.depths)} times a disk passed through another that was in its way by "
                    f"up to {max(passes.depths) / DIAMETER:.2g} diameters, though never by more\n"
                    "disks collide whenever they are less than one diameter apart across the motion"
                )
            rounds += 1
        metrics = {"disks": disks, "rounds": rounds}
        if not moved:
            return Outcome("skipped", f"the first leg of {self.sampler.name!r} moves no disk", metrics)
        return Outcome("passed", f"{rounds:,} legs from {disks:,} grazing disks: no overlap or missed graze", metrics)
