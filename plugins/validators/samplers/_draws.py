"""Configurations in equilibrium, to start walks from and to compare them with."""

import numpy as np

from harness import DIAMETER, Case, Sampler, System

from ..._native.arrays import Array
from ._base import UNLIMITED, new_seed
from ._tallies import tally_sums

REFERENCE = "cell"
MOST_OVERLAPS = 3.0
"""Rejection is used while disks placed at random have at most this many overlaps, on average."""
MOST_DISKS = 32
"""For rejection, which compares all pairs."""
TRIALS = 20_000
REFERENCE_EVENT = 5e-8
"""Its price, in nominal seconds."""
SETTLING = 4
"""The reference first runs for this many times the sweeps between two batches."""


def exact_draws(disks: int, box: tuple[int, ...], random: np.random.Generator) -> Array:
    """(some, N, 2) independent configurations of the exact distribution: uniform ones, less those with an overlap.

    Disks are added one at a time, so that a trial is dropped at its first overlap.
    """
    x = np.zeros((1, TRIALS))
    y = np.zeros((1, TRIALS))
    for _ in range(disks - 1):
        new_x, new_y = (random.integers(side, size=x.shape[1]).astype(float) for side in box)
        dx = np.abs(x - new_x)
        dy = np.abs(y - new_y)
        squares = np.minimum(dx, box[0] - dx) ** 2 + np.minimum(dy, box[1] - dy) ** 2
        free = np.flatnonzero((squares > (DIAMETER + 1.0) ** 2).all(axis=0))  # the tick covers the rounding of floats
        x = np.vstack((x[:, free], new_x[free]))
        y = np.vstack((y[:, free], new_y[free]))
    origins = random.integers(0, box, (x.shape[1], 1, 2))
    return np.asarray((np.stack((x.T, y.T), axis=-1).astype(np.int64) + origins) % box)


class Equilibrium:
    """A source of configurations like `system`.

    They are exact where rejection is feasible. Elsewhere they come from one long walk of the reference sampler, which
    makes `spacing` sweeps for each batch.
    """

    def __init__(self, case: Case, system: System, spacing: float, random: np.random.Generator) -> None:
        self.case = case
        self.box = system.box
        self.disks = system.disks
        self.legs = max(2, round(spacing))  # a leg of the reference is a little more than a sweep
        self.random = random
        self.exact = self.disks <= MOST_DISKS and 2 * system.density * (self.disks - 1) <= MOST_OVERLAPS
        self.price = 0.0 if self.exact else REFERENCE_EVENT * spacing * self.disks
        """Of a start, in nominal seconds."""
        self.moved_on = True
        self.stock = np.empty((0, self.disks, 2), np.int64)
        self.reference = case.registry.get(Sampler, REFERENCE)
        if not self.exact:
            self.walk = case.walk(self.reference, system, new_seed(random))
            self.walk.advance(2 * SETTLING * (self.legs // 2), UNLIMITED)

    def batch(self, frames: int) -> tuple[Array, Array]:
        """(frames, N, 2) positions, and the `tally_sums` of some legs of the reference."""
        if self.exact:
            positions = self._draw(frames)
            walk = self.case.walk(self.reference, System(positions[0], self.box), new_seed(self.random))
            return positions, tally_sums(walk.advance(self.legs, UNLIMITED), 0)
        stride = 2 * max(1, self.legs // (2 * frames))
        sums = np.zeros((2, 2))
        positions = np.empty((frames, self.disks, 2), np.int64)
        for frame in positions:
            sums += tally_sums(self.walk.advance(stride, UNLIMITED), 0)  # strides are even
            frame[:] = self.walk.system().positions
        self.moved_on = True
        return self._shuffled(positions), sums

    def start(self) -> System:
        """A configuration to start a walk from. The reference moves on first, unless a batch has made it do so."""
        if self.exact:
            return System(self._draw(1)[0], self.box)
        if not self.moved_on:
            self.walk.advance(2 * (self.legs // 2), UNLIMITED)
        self.moved_on = False
        return System(self._shuffled(self.walk.system().positions), self.box)

    def _draw(self, count: int) -> Array:
        while len(self.stock) < count:
            self.stock = np.concatenate((self.stock, exact_draws(self.disks, self.box, self.random)))
        drawn, self.stock = np.split(self.stock, [count])
        return drawn

    def _shuffled(self, positions: Array) -> Array:
        """With new labels and a new origin, which a walk would take very long to forget."""
        relabelled = positions[..., self.random.permutation(self.disks), :]
        return np.asarray((relabelled + self.random.integers(0, self.box)) % self.box)
