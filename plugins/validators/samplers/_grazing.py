"""Inputs on which disks barely touch as they pass. A walk meets them too seldom to show a fault."""

import math
from typing import Annotated, Any

import numpy as np
from annotated_types import Ge, Le

from harness import DIAMETER, MAX_DISKS, Case, Outcome, System, contact, generate

from ..._native.arrays import Array
from .._common import Count
from ._base import FEWEST_DISKS, PATIENCE, UNLIMITED, Fault, SamplerCheck, how_many, new_seed, turned
from ._legal import refuse_illegal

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
    """A square box or a cube of bands. Each has two rows of particles, which are in each other's way by a `depth`.

        upper row       1       3       5
        lower row   0       2       4

    Along x each particle blocks all the others of its band, if only by a tick, so straight chains keep their order.
    In three dimensions the upper row lies in any direction from the lower one. Each row has one of the `radii`.
    """

    def __init__(self, disks: int, dimensions: int, radii: Array, random: np.random.Generator) -> None:
        across = max(2, round((disks / 2) ** (1 / dimensions)))
        side = 2 * across * SLOT
        corners = 2 * SLOT * np.indices((across,) * (dimensions - 1)).reshape(dimensions - 1, -1).T
        count = len(corners)
        row_radii = random.choice(radii, (count, 2))
        row_radii[0] = radii.max(), radii.min()
        contacts = row_radii.sum(axis=1)
        self.depths = np.exp2(random.uniform(0, np.log2(contacts))).astype(np.int64)
        extreme = random.integers(count)
        self.depths[extreme] = random.choice([1, contacts[extreme] - 1])

        points = np.zeros((count, 2 * across, dimensions), np.int64)
        points[..., 0] = np.arange(2 * across) * SLOT + random.integers(-JITTER, JITTER, (count, 2 * across))
        for band, distance, depth in zip(points, contacts.tolist(), self.depths.tolist(), strict=True):
            offset = _of_length(distance - depth, dimensions - 1, random)
            along = math.isqrt(distance**2 - sum(part**2 for part in offset) - 1) + 1
            band[1::2, 0] = np.where(random.random(across) < TOUCHING, band[::2, 0] + along, band[1::2, 0])
            band[1::2, 1:] = offset
        points[..., 0] += random.integers(side, size=(count, 1))
        points[..., 1:] += corners[:, None] + random.integers(side, size=dimensions - 1)
        self.labels = random.permutation(count * 2 * across).reshape(count, -1)
        """The particles of each band, in their order along x."""
        places = np.argsort(self.labels.ravel())
        all_radii = np.tile(row_radii, across).ravel()
        self.system = System(points.reshape(-1, dimensions)[places], (side,) * dimensions, all_radii[places])

    def changes(self, later: System) -> tuple[list[int], Array]:
        """Of those that only moved along x: the depths of the bands where their order changed, and their moves."""
        level = (later.positions[:, 1:] == self.system.positions[:, 1:]).all(axis=1)
        level &= later.radii == self.system.radii
        x = later.positions[:, 0]
        depths = []
        for depth, labels in zip(self.depths, self.labels, strict=True):
            places = x[labels[level[labels]]]
            if np.count_nonzero(np.diff(places, append=places[:1]) < 0) > 1:  # in order, only the boundary steps back
                depths.append(int(depth))
        moves = np.abs(x - self.system.positions[:, 0])[level]
        moves = np.minimum(moves, later.box[0] - moves)
        return depths, moves[moves > 0]


def _of_length(length: int, dimensions: int, random: np.random.Generator) -> list[int]:
    """A vector in one or two dimensions that is this long, or less than a tick shorter."""
    if dimensions == 1:
        return [length]
    first = int(length * math.cos(random.uniform(0, math.pi / 2)))
    return [first, math.isqrt(length**2 - first**2)]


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
    """At most. Each is one leg from a new input, along each axis in turn."""

    def make_system(self, disks: int, sweeps: float = 0) -> System:
        keys: dict[str, Any] = {"dimensions": self.dimensions, "sizes": self.sizes}
        radii = generate(FEWEST_DISKS, 0.01, equilibrate=0, **keys).radii
        return Bands(disks, self.dimensions, radii, np.random.default_rng(0)).system

    def examine(self, case: Case, random: np.random.Generator) -> Outcome:
        system, pace = self.affordable(case, 2 * FEWEST_ROUNDS, 1)
        disks = system.disks
        planned = how_many(self.seconds, pace.walk(1) + ROUND_SECONDS, FEWEST_ROUNDS, self.rounds)
        passes = Passes()
        moved = False
        rounds = 0
        while rounds < planned or (passes.only_grazes and rounds < min(PATIENCE * planned, self.rounds)):
            bands = Bands(disks, self.dimensions, system.radii, random)
            axis = rounds % self.dimensions
            start = turned(bands.system, axis)
            walk = self.start(case, start, new_seed(random), leg=axis)
            walk.advance(1, UNLIMITED)
            end = walk.system()
            refuse_illegal(end, start, "after one leg from rows that graze or touch")
            moved |= end.digest != start.digest
            passes.add(*bands.changes(turned(end, -axis)))
            if len(passes.depths) >= MANY_PASSES and passes.only_grazes:
                raise Fault(
                    f"a missed graze: {len(passes.depths)} times a disk passed through another that was in its way by "
                    f"up to {max(passes.depths) / DIAMETER:.2g} diameters, though never by more\n"
                    "disks collide whenever their distance across the motion is below the sum of their radii"
                )
            rounds += 1
        metrics = {"disks": disks, "rounds": rounds}
        if not moved:
            return Outcome("skipped", f"the first leg of {self.sampler.name!r} moves no disk", metrics)
        return Outcome("passed", f"{rounds:,} legs from {disks:,} grazing disks: no overlap or missed graze", metrics)
