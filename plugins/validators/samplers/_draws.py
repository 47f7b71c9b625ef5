"""Configurations in equilibrium, to start walks from and to compare them with."""

from collections.abc import Iterator

import numpy as np

from harness import Case, Observable, Sampler, System, Tally

from ..._native.arrays import Array
from ._base import UNLIMITED, new_seed
from ._statistics import Series
from ._tallies import number_density, tally_sums

MOST_OVERLAPS = {2: 3.0, 3: 3.5}
"""Rejection is used while particles placed at random have at most this many overlaps, on average."""
MOST_DISKS = 32
"""For rejection, which compares all pairs."""
TRIALS = 20_000
SETTLING = 4
"""The reference first runs for this many times the sweeps between two batches."""
EVENT_SECONDS = {"cell": 5e-8, "metropolis": 2e-7}
"""The reference samplers, with the price of an event. The first that takes a system serves."""
PRESSURE_FRAMES = 4
"""Of a batch. They stand in for the tally of a reference that has none."""


def exact_draws(system: System, random: np.random.Generator) -> Series:
    """Some independent configurations of the exact distribution: uniform ones, less those with an overlap.

    Particles are added one at a time, so that a trial is dropped at its first overlap. Each draw gets labels of its
    own, so that any particle has any of the sizes.
    """
    box = np.array(system.box, float)[:, None, None]
    radii = np.sort(system.radii)[::-1]
    placed = np.zeros((system.dimensions, 1, TRIALS))
    for disk in range(1, system.disks):
        new = np.floor(box * random.random((system.dimensions, 1, placed.shape[2])))
        apart = np.abs(placed - new)
        squares = np.square(np.minimum(apart, box - apart)).sum(axis=0)
        contacts = radii[:disk, None] + radii[disk] + 1.0  # the tick covers the rounding of floats
        free = np.flatnonzero((squares > np.square(contacts)).all(axis=0))
        placed = np.concatenate((placed[..., free], new[..., free]), axis=1)
    count = placed.shape[2]
    origins = random.integers(0, system.box, (count, 1, system.dimensions))
    labels = random.permuted(np.tile(np.arange(system.disks), (count, 1)), axis=1)
    positions = placed.T.astype(np.int64)[np.arange(count)[:, None], labels]
    return Series((positions + origins) % system.box, radii[labels])


class Equilibrium:
    """A source of configurations like `system`.

    They are exact where rejection is feasible. Elsewhere they come from one long walk of a reference sampler, which
    makes `spacing` sweeps for each batch.
    """

    def __init__(self, case: Case, system: System, spacing: float, random: np.random.Generator) -> None:
        self.case = case
        self.system = system
        self.legs = 2 * max(1, round(spacing / 2))  # a leg of the reference is about a sweep
        self.random = random
        overlaps = 2 ** (system.dimensions - 1) * system.density * (system.disks - 1)
        self.exact = system.disks <= MOST_DISKS and overlaps <= MOST_OVERLAPS[system.dimensions]
        samplers = (case.registry.get(Sampler, name) for name in EVENT_SECONDS)
        self.reference = next(sampler for sampler in samplers if system.kind in sampler.takes)
        self.price = 0.0 if self.exact else EVENT_SECONDS[self.reference.name] * spacing * system.disks
        """Of a start, in nominal seconds."""
        self._moved_on = True
        if self.exact:
            self._stock = exact_draws(system, random)
        else:
            self._walk = case.walk(self.reference, system, new_seed(random))
            self._walk.advance(SETTLING * self.legs, UNLIMITED)

    def start(self) -> System:
        """A configuration to start a walk from. The reference moves on first, unless a batch has made it do so."""
        if self.exact:
            return self._draw(1).frame(0, self.system)
        if not self._moved_on:
            self._walk.advance(self.legs, UNLIMITED)
        self._moved_on = False
        return self._shuffled(Series.of([self._walk.system()])).frame(0, self.system)

    def batch(self, frames: int, with_pressure: bool) -> tuple[Series, Array]:
        """So many frames, and `tally_sums` that give their pressure: zeros if that is not wanted, or not to be had."""
        tallies: list[Tally] = []

        def walk_on() -> Iterator[System]:
            for _ in range(frames):
                tallies.append(self._walk.advance(2 * max(1, self.legs // (2 * frames)), UNLIMITED))
                yield self._walk.system()

        series = self._draw(frames) if self.exact else self._shuffled(Series.of(walk_on()))
        self._moved_on = True
        dimensions = self.system.dimensions
        if with_pressure and self.reference.name == "cell":
            if self.exact:
                walk = self.case.walk(self.reference, series.frame(0, self.system), new_seed(self.random))
                tallies = [walk.advance(self.legs, UNLIMITED)]
            return series, tally_sums(tallies, 0, dimensions)
        if with_pressure and not self.exact:  # the pressure of a few particles has too long a tail for a few frames
            return series, np.array((self._excess_pressure(series), np.ones(dimensions)))
        return series, np.zeros((2, dimensions))

    def _excess_pressure(self, series: Series) -> Array:
        """βP/ρ − 1 along each axis, from the gaps in a few frames."""
        observable = self.case.registry.get(Observable, "contact-pressure")
        numbers = range(0, len(series.radii), max(1, len(series.radii) // PRESSURE_FRAMES))
        pressures = [observable.measure(series.frame(number, self.system))[1:] for number in numbers]
        return np.asarray(np.mean(pressures, axis=0) / number_density(self.system) - 1)

    def _draw(self, count: int) -> Series:
        while len(self._stock.radii) < count:
            more = exact_draws(self.system, self.random)
            self._stock = Series(*map(np.concatenate, zip(self._stock, more, strict=True)))
        positions, radii = self._stock
        self._stock = Series(positions[count:], radii[count:])
        return Series(positions[:count], radii[:count])

    def _shuffled(self, series: Series) -> Series:
        """With new labels and a new origin, which a walk would take very long to forget."""
        labels = self.random.permutation(self.system.disks)
        origin = self.random.integers(self.system.box)
        return Series((series.positions[:, labels] + origin) % self.system.box, series.radii[:, labels])
