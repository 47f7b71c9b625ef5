"""Whether disks get everywhere. A sampler can keep the right distribution and still leave part of it unexplored."""

import numpy as np

from harness import DIAMETER, System

from ..._native.arrays import Array

BY_CHANCE = 1e-4
"""A disk is stuck if it has stood still for so long that this is the chance of it."""
FEWEST_STEPS = 8
"""Before it counts that all moves are along one line, and twice as many for a plane. Chains take one axis at a time."""
COLLINEAR = 1e-6
"""The variance of moves across their main direction, as a share of that along it."""
COARSE = DIAMETER // 100
MANY_MOVES = 2000
WELL_COVERED = 20
"""If disks' paths cover each place this often on average, a place that none has crossed is a wall."""
LONG_WALK = 200
"""In steps. Disks of a fluid have then gone several times as far as in one."""
TETHER = 8
"""Disks are held in place if their mean square displacement is below this many times that of one step. After a long
walk it is about 3 for disks on a leash, and 28 for Metropolis at η = 0.6."""
OFTEN_AT_REST = 0.9
"""If disks rest in a larger share of the steps, a sampler that takes them in order may not have come round yet."""


class Mobility:
    """The moves of each disk over a series of frames. Moves of up to `still` ticks count as none."""

    def __init__(self, first: System, still: int = 0) -> None:
        self.last = first
        self.still = still
        self.steps = 0
        self.axes = "xyz"[: first.dimensions]
        self.moves = np.zeros((first.disks, 1 + first.dimensions), np.int64)
        """How often each disk has moved: at all, and along each axis."""
        self.scatter = np.zeros((first.dimensions,) * 2)
        self.unit = 0
        """The greatest common divisor of all moves, in ticks."""
        self.spread = 0.0
        """The variance among the disks of a step's moves, summed over the steps. In square ticks."""
        self.origins = first.positions.copy()
        self.unwrapped = first.positions.copy()
        self.lowest = first.positions.copy()
        self.highest = first.positions.copy()

    def add(self, system: System) -> None:
        box = np.array(system.box)
        shift = (system.positions - self.last.positions + box // 2) % box - box // 2
        moved = np.abs(shift) > self.still
        self.moves[:, 0] += moved.any(axis=1)
        self.moves[:, 1:] += moved
        self.scatter += (shift / DIAMETER).T @ (shift / DIAMETER)
        self.spread += _variance(shift)
        if self.unit != 1:
            self.unit = int(np.gcd.reduce(shift.ravel(), initial=self.unit))
        self.unwrapped += shift
        np.minimum(self.lowest, self.unwrapped, out=self.lowest)
        np.maximum(self.highest, self.unwrapped, out=self.highest)
        self.last = system
        self.steps += 1

    @property
    def resting(self) -> Array:
        """The disks that have not moved yet."""
        return np.flatnonzero(self.moves[:, 0] == 0)

    @property
    def coverage(self) -> Array:
        """For each axis, how many disks have crossed a line at right angles to it, on average."""
        return np.asarray((self.highest - self.lowest).sum(axis=0, dtype=float) / self.last.box)

    def stuck(self) -> str | None:
        """What has never moved though it should have, in words."""
        frames = f"in {self.steps + 1:,} frames"
        if not self.moves.any():
            return f"no disk moved {frames}" if self.steps else None
        if self.steps >= FEWEST_STEPS * (len(self.axes) - 1) and (line := self._only_line()):
            return f"disks moved only {line} {frames}"
        for moves, along in zip(self.moves.T, ["", *(f" along {axis}" for axis in self.axes)], strict=True):
            resting = np.flatnonzero(moves == 0)
            if 0 < len(resting) < len(moves) and self._chance_of_rest(moves) / len(resting) < BY_CHANCE:
                listed = ", ".join(map(str, resting[1:6])) + (", …" if len(resting) > 6 else "")
                others = f"\nnor did {len(resting) - 1:,} more: {listed}" if listed else ""
                return f"disk {resting[0]} never moved{along} {frames}{others}"
        return None

    def last_labels(self) -> str | None:
        """Whether the disks from some number on are left out, in words. A few frames show it, if labels are random."""
        mobile = np.flatnonzero(self.moves[:, 0])
        if not len(mobile):
            return None
        first = int(mobile[-1]) + 1
        left_out = len(self.moves) - first
        rest = self._share_of_rest(self.moves[:, 0])
        if rest > OFTEN_AT_REST or rest**left_out > BY_CHANCE**2:
            return None
        return (
            f"disk {first} never moved in {self.steps + 1:,} frames, nor did any of the {left_out - 1:,} after it\n"
            "a disk's number does not fit its type, or a loop leaves out the remainder"
        )

    def tethered(self) -> str | None:
        """Whether the disks of a fluid fail to diffuse, in words."""
        if self.steps < LONG_WALK:
            return None
        if not self.spread:
            return "the disks only ever move all together, so their arrangement never changes"
        if _variance(self.unwrapped - self.origins) >= TETHER * self.spread / self.steps:
            return None
        return (
            f"the disks do not diffuse: after {self.steps:,} frames they are hardly further away than after one\n"
            "moves start from an old copy of the positions, or are undone"
        )

    def walled(self) -> str | None:
        """Which lines no disk has crossed though many should have, in words."""
        for axis, name in enumerate(self.axes):
            if self.coverage[axis] < WELL_COVERED:
                continue
            walls = self._uncrossed(axis)
            if len(walls) > 1:  # one wall cuts a periodic box into no parts
                places = ", ".join(f"{wall / DIAMETER:.3f}" for wall in walls[:4]) + (", …" if len(walls) > 4 else "")
                return (
                    f"no disk ever crossed the {len(walls)} lines {name} = {places} in {self.steps + 1:,} frames\n"
                    "cells or blocks that disks cannot leave must be shifted at random"
                )
        return None

    def on_a_grid(self) -> str | None:
        """Whether all moves were whole numbers of one step, in words. A collision would have ended that."""
        if self.unit < COARSE or self.moves[:, 0].sum() < MANY_MOVES:
            return None
        return f"every move is a multiple of {self.unit / DIAMETER:.3g} diameters, so disks never leave a grid"

    def _only_line(self) -> str | None:
        used = [axis for axis, moves in zip(self.axes, self.moves.T[1:], strict=True) if moves.any()]
        if len(used) < len(self.axes):
            return f"along {' and '.join(used)}"
        across, *_, along = np.linalg.eigvalsh(self.scatter)
        if across < COLLINEAR * along and self.moves[:, 0].sum() >= FEWEST_STEPS:
            return "along one oblique line or plane, as if one random number served two axes,"
        return None

    def _chance_of_rest(self, moves: Array) -> float:
        """Of some disk never moving, if it is as mobile as those that do. One step for each axis counts as news.

        By Markov's inequality, that of n disks never moving is at most an nth of this.
        """
        radii = self.last.radii
        peers = radii >= radii[moves == 0].min()  # smaller particles move more often
        return float(len(moves) * self._share_of_rest(moves[peers]) ** (self.steps / len(self.axes)))

    def _share_of_rest(self, moves: Array) -> float:
        """In what share of the steps a disk that can move does not."""
        mobile = moves[moves > 0]
        later_moves = int(mobile.sum()) - len(mobile)  # the first move of each is what made it one of them
        later_steps = len(mobile) * (self.steps - 1)
        return (later_steps - later_moves + 1) / (later_steps + 2)

    def _uncrossed(self, axis: int) -> Array:
        """The middles of the stretches of one axis that no disk's path has covered."""
        side = self.last.box[axis]
        starts = self.lowest[:, axis] % side
        ends = starts + self.highest[:, axis] - self.lowest[:, axis]
        order = np.argsort(starts)
        reached = np.maximum.accumulate(np.append(ends.max() - side, ends[order][:-1]))
        gaps = starts[order] > reached
        return np.asarray((starts[order] + reached)[gaps] // 2 % side)


def _variance(moves: Array) -> float:
    """The mean square of (N, dimensions) moves, less that of the move which all disks share."""
    return float((moves - moves[0]).var(axis=0).sum())
