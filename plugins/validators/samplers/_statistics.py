"""Averages over frames that the faults of samplers shift, each with the words to report it.

Lengths are in largest diameters. A size is a number from 0, for the smallest particle, to 1.
"""

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from harness import DIAMETER, System

from ..._native.arrays import Array
from ._legal import refuse_other_sizes, refuse_overlaps

WIDTHS = np.array([0.01, 0.08, 0.4, 1.6])
"""Gaps that count as close, in free paths or, if that is less, in diameters."""
NEAR_CONTACT = 1
"""Which of them a verdict quotes. The weight of such pairs goes with the excess pressure."""
TOUCHING = 1e-10
"""A smaller gap may be an overlap that floats have rounded away."""
ALL_PAIRS = 32
"""Up to this many particles, it is quicker to look at all pairs of all frames at once than to search each frame."""
ALL_LABELS = 6
"""Up to this many particles are each looked at. Of more, only the first and the last are."""
MOST_WAVES = 64
BINS = 512

BALANCE = "moves are not balanced: rejections are retried, or steps or chains have a length that depends on the state"
CONTACT = "look for chains that end at a collision, moves that stop at contact, or a wrong contact distance"
AXES = "the directions are not treated alike, or moves have a drift"
CHOICE = "the disk to move or to start a chain from is not drawn uniformly"
PLACE = "the periodic boundary, or the edges of cells or blocks, are not treated like other places"
SIZES = "a swap is not as likely to be proposed as its reverse, or contact is not at the sum of the two radii"


@dataclass(frozen=True)
class Statistic:
    """What is averaged, and what usually makes it wrong."""

    name: str
    cause: str
    counts_pairs: bool = False
    """It is a sum of positive terms, which may be rare."""
    frozen: bool = False
    """It may never change along a right walk, as the size of one particle does not without swaps."""


class Series(NamedTuple):
    """Frames of one system."""

    positions: Array
    """(F, N, dimensions)"""
    radii: Array
    """(F, N)"""

    @classmethod
    def of(cls, systems: Iterable[System]) -> "Series":
        """Each is copied as it comes, since a walk may go on writing to its arrays."""
        copies = [(one.positions.copy(), one.radii.copy()) for one in systems]
        return cls(*map(np.array, zip(*copies, strict=True)))

    def frame(self, number: int, like: System) -> System:
        return like.with_positions(self.positions[number], radii=None if like.equal else self.radii[number])


class _Pairs(NamedTuple):
    """The close pairs of a series. Particle i of frame f has the number f·N + i."""

    first: Array
    second: Array
    gaps: Array
    directions: Array
    """(dimensions, P) unit vectors from the first to the second."""


class Statistics:
    """The statistics of frames like `system`."""

    def __init__(self, system: System) -> None:
        self.system = system
        self.axes = "xyz"[: system.dimensions]
        self.widths = WIDTHS * min(1, system.free_path / DIAMETER)
        self.labels = list(range(system.disks)) if system.disks <= ALL_LABELS else [0, system.disks - 1]
        self.slope = np.linspace(-1, 1, system.disks)
        self.waves = [min(MOST_WAVES, math.ceil(side / DIAMETER)) for side in system.box]
        self.all = self._of_pairs() + self._of_particles() + self._of_places()
        """In the order of `measure`."""
        self.quoted = NEAR_CONTACT * len(self._of_pairs()) // len(WIDTHS)
        """The place of the weight of pairs near contact."""

    def measure(self, series: Series) -> Array:
        """The means over its frames. Raises `Fault` at an illegal one."""
        pairs = self.close_pairs(series)
        smallest = self.system.radii.min()
        sizes = (series.radii - smallest) / max(1, DIAMETER // 2 - smallest)
        weights = np.maximum(0, 1 - pairs.gaps / self.widths[:, None])
        parts = [
            (weights @ self._pair_terms(pairs, sizes.ravel()).T).ravel() / sizes.size,
            *self._particle_means(pairs, weights[-1] ** 2, sizes - sizes.mean()),
            *self._place_means(series.positions, sizes - sizes.mean()),
        ]
        return np.concatenate(parts)

    def close_pairs(self, series: Series) -> _Pairs:
        """Raises `Fault` at an illegal frame."""
        refuse_other_sizes(series.radii, self.system, "in a walk")
        first, second, vectors = self._candidates(series)
        radii = series.radii.ravel() / DIAMETER
        distances = np.sqrt(np.square(vectors).sum(axis=0))
        gaps = distances - radii[first] - radii[second]
        for number in np.unique(first[gaps < TOUCHING] // self.system.disks):
            refuse_overlaps(series.frame(number, self.system), f"in frame {number} of a walk")
        close = np.flatnonzero(gaps < self.widths[-1])
        return _Pairs(first[close], second[close], gaps[close], vectors[:, close] / distances[close])

    def _candidates(self, series: Series) -> tuple[Array, Array, Array]:
        """The two particles of each pair that may be close, and the (dimensions, P) vectors between them."""
        frames, disks, dimensions = series.positions.shape
        if disks <= ALL_PAIRS:
            first, second = (np.add.outer(disks * np.arange(frames), one).ravel() for one in np.triu_indices(disks, 1))
            box = np.array(self.system.box)[:, None] / DIAMETER
            points = series.positions.reshape(-1, dimensions).T / DIAMETER
            vectors = points.take(second, axis=1) - points.take(first, axis=1)
            return first, second, vectors - box * np.rint(vectors / box)

        from ..._geometry.neighbours import find_bonds

        mean_diameter = self.system.unit / DIAMETER
        found = []
        for number in range(frames):
            bonds = find_bonds(series.frame(number, self.system), within=(1 + self.widths[-1]) / mean_diameter)
            owners = bonds.owners
            once = np.flatnonzero(owners < bonds.others)
            found.append((owners[once] + disks * number, bonds.others[once] + disks * number, bonds.vectors[once]))
        first, second, vectors = map(np.concatenate, zip(*found, strict=True))
        return first, second, vectors.T * mean_diameter

    def _of_pairs(self) -> list[Statistic]:
        """In the order of `_pair_terms`, for each width."""
        angular = [f"{a}² − {b}²" for a, b in itertools.pairwise(self.axes)]
        angular += [a + b for a, b in itertools.combinations(self.axes, 2)]
        angular.append(" + ".join(f"{axis}⁴" for axis in self.axes))
        found = []
        for scale, width in enumerate(self.widths):
            pairs = f"pairs with a gap below {width * DIAMETER / self.system.unit:.2g} diameters"
            found.append(Statistic(f"the weight of {pairs}", BALANCE if scale else CONTACT, counts_pairs=True))
            found += [Statistic(f"the excess of {term} in the directions of {pairs}", AXES) for term in angular]
            for size in () if self.system.equal else ("large", "small"):
                found.append(Statistic(f"the weight of {size} {pairs}", SIZES, counts_pairs=True))
        return found

    def _pair_terms(self, pairs: _Pairs, sizes: Array) -> Array:
        squares = np.square(pairs.directions)
        terms = [np.ones(len(pairs.gaps)), *(a - b for a, b in itertools.pairwise(squares))]
        terms += [a * b for a, b in itertools.combinations(pairs.directions, 2)]
        terms.append(np.square(squares).sum(axis=0) - 3 / (len(squares) + 2))  # less its mean over all directions
        if not self.system.equal:
            terms.append(sizes[pairs.first] * sizes[pairs.second])
            terms.append((1 - sizes[pairs.first]) * (1 - sizes[pairs.second]))
        return np.array(terms)

    def _of_particles(self) -> list[Statistic]:
        """In the order of `_particle_means`."""
        traits = ["the crowding", *(f"the excess of neighbours towards +{axis}" for axis in self.axes)]
        groups = [(f"disk {label}", CHOICE) for label in self.labels]
        groups += [("high labels against low ones", CHOICE), ("crowded disks", BALANCE)]
        found = []
        for group, cause in groups:
            causes = cause if self.system.equal else f"{cause}; or {SIZES}"
            found += [Statistic(f"{trait} of {group}", causes) for trait in traits]
            if not self.system.equal:
                found.append(Statistic(f"the size of {group}", SIZES, frozen=True))
        return [*found, Statistic("the lopsidedness of a disk's neighbours", BALANCE)]

    def _particle_means(self, pairs: _Pairs, weights: Array, sizes: Array) -> list[Array]:
        def total(values: Array, sign: int) -> Array:
            """Of each particle's pairs. The second of a pair gets the value with this sign."""
            sums = np.bincount(pairs.first, values, sizes.size) + sign * np.bincount(pairs.second, values, sizes.size)
            return sums.reshape(sizes.shape)

        crowding = total(weights, 1)
        excesses = [total(weights * direction, -1) for direction in pairs.directions]
        traits = np.array([crowding, *excesses, *([] if self.system.equal else [sizes])])
        by_label = traits.mean(axis=1)
        return [
            by_label[:, self.labels].T.ravel(),
            by_label @ self.slope / len(self.slope),
            (crowding * traits).mean(axis=(1, 2)),
            np.square(excesses).mean().reshape(1),
        ]

    def _of_places(self) -> list[Statistic]:
        """In the order of `_place_means`."""
        found = []
        for axis, waves in zip(self.axes, self.waves, strict=True):
            for factor in ("",) if self.system.equal else ("", "size × "):
                for term, n in itertools.product(("cos", "sin"), range(1, waves + 1)):
                    found.append(Statistic(f"the mean of {factor}{term}(2π·{n}{axis}/L)", PLACE))
        return found

    def _place_means(self, positions: Array, sizes: Array) -> list[Array]:
        means = []
        for axis, waves in enumerate(self.waves):
            bins = positions[..., axis].ravel() * BINS // self.system.box[axis]
            for factor in (None,) if self.system.equal else (None, sizes.ravel()):
                modes = np.fft.rfft(np.bincount(bins, factor, BINS))[1 : waves + 1] / sizes.size
                means += [modes.real, -modes.imag]
        return means
