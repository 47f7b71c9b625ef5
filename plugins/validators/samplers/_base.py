"""What the checks of a sampler share: their keys, and the systems and legs that their budget pays for."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

import numpy as np
from annotated_types import Ge, Gt, Le

from harness import (
    ALL_SYSTEMS,
    MAX_DISKS,
    Case,
    InputError,
    Outcome,
    Outline,
    Registry,
    Sampler,
    Skip,
    System,
    generate,
)

from .._budget import BudgetedCheck, Prices
from .._common import Count, Threads

UNLIMITED = 2**62
"""As the `events` of `Walk.advance`: run all the legs."""
SEED_LIMIT = 2**52
"""Runs give their samplers seeds below this."""
FEWEST_DISKS = 48
"""No system is shrunk below this."""
GROWTH = 4
"""The ratio of one size to the next, when a system is shrunk."""
NARROW = 6.0
"""In diameters. Shrinking makes no box narrower than this, unless it is square."""
STEPS_TO_A_LEG = 4
"""A leg counts as so many steps of a budget, besides its events."""
FRAME_SECONDS = 4e-5
DISK_SECONDS = 1e-6
"""The price of looking at a configuration, and at each of its disks."""
PATIENCE = 4
"""A check may take this many times its budget to clear up a suspicion."""
THIN_FLUID = {2: 0.6, 3: 0.4}
"""Up to this density particles soon leave their neighbours. It goes by the number of dimensions."""
MELTING_SWEEPS = 30
"""From a lattice to a system without ties."""
TRIALS_TO_A_LIFTING = 4

Sweeps = Annotated[float, Gt(0), Le(1e12)]


class Fault(Exception):
    """The sampler is wrong. The check fails with this message."""


@dataclass(frozen=True)
class Pace:
    """What a leg of one sampler does on one system, and what the budget charges for it in nominal seconds."""

    sweeps: float
    disks: int
    prices: Prices
    batch: int

    @property
    def leg(self) -> float:
        return self.prices.steps(STEPS_TO_A_LEG + self.sweeps * self.disks, self.disks)

    @property
    def frame(self) -> float:
        return FRAME_SECONDS + DISK_SECONDS * self.disks

    def walk(self, legs: int) -> float:
        """With its start, and a look at its end."""
        return self.prices.call(0, self.disks) + max(legs, self.batch) * self.leg + self.frame

    def legs_for(self, sweeps: float, seconds: float) -> int:
        """The legs that make this many sweeps, or fewer if they would cost more than `seconds`. At least one."""
        affordable = int(seconds / self.leg)
        wanted = math.ceil(sweeps / self.sweeps)
        return max(1, min(wanted, affordable))


def how_many(seconds: float, price: float, fewest: int, most: int) -> int:
    """The number of things at this price that `seconds` pay for, within limits. `most` has the last word."""
    return min(most, max(fewest, int(seconds / price)))


def new_seed(random: np.random.Generator) -> int:
    return int(random.integers(SEED_LIMIT))


class SamplerCheck(BudgetedCheck):
    """A check that makes its own systems. Subclasses write `examine`, and raise `Fault` when they find one."""

    takes = ALL_SYSTEMS
    sampler: Sampler
    threads: Threads = 1
    disks: Annotated[int, Ge(2), Le(MAX_DISKS)]
    """At most. If the budget does not pay for them, the sampler gets a quarter as many, and so on."""
    density: Annotated[float, Gt(0), Le(0.9)] = 0.5
    aspect: Annotated[float, Gt(0)] | dict[str, float] = 1.0
    """Ly / Lx, or a table such as `{ y = 1.5, z = 0.7 }`."""
    dimensions: Literal[2, 3] = 2
    sizes: dict[str, float] | None = None
    """A distribution of diameters, as in a system's table. By default they are equal."""
    seconds: Annotated[float, Gt(0)] = 3.0
    batch: Count = 1
    """The legs that the sampler computes at a time, however few are asked for. Walks are made at least this long."""

    def __post_init__(self) -> None:
        kind = kind_of(self.dimensions, equal=self.sizes is None)
        if kind not in self.sampler.takes:
            raise InputError(
                f"the sampler {self.sampler.name!r} takes {' and '.join(self.sampler.takes)}, not {kind}; "
                f"these do: {', '.join(_samplers_for(kind))}",
                key="sampler",
            )

    def examine(self, case: Case, random: np.random.Generator) -> Outcome:
        raise NotImplementedError

    def check(self, case: Case) -> Outcome:
        try:
            return self.examine(case, np.random.default_rng(case.seed))
        except Fault as fault:
            return Outcome("failed", str(fault))

    def start(self, case: Case, system: System, seed: int, **keys: Any) -> Any:
        """A guarded walk, on the check's threads unless `keys` say otherwise."""
        keys.setdefault("threads", self.threads if self.sampler.threaded else 1)
        return case.walk(self.sampler, system, seed, **keys)

    def make_system(self, disks: int, sweeps: float = MELTING_SWEEPS) -> System:
        """The check's system, or a smaller one of the same density and, if it can be, of the same shape."""
        aspect = self.aspect
        if self.dimensions == 2 and not isinstance(aspect, dict):
            narrowest = min(NARROW, math.sqrt(self._area(self.disks) * min(aspect, 1 / aspect)))
            longest = max(1, self._area(disks) / narrowest**2)
            aspect = min(max(aspect, 1 / longest), longest)
        keys: dict[str, Any] = {"aspect": aspect, "dimensions": self.dimensions, "sizes": self.sizes}
        if self.dimensions == 3 or self.sizes:  # so that no check needs another sampler to be compiled, or to be right
            keys["equilibrator"] = "metropolis"
            sweeps *= TRIALS_TO_A_LIFTING
        return generate(disks, self.density, equilibrate=sweeps, **keys)

    def affordable(self, case: Case, walks: int, legs: int) -> tuple[System, Pace]:
        """The largest system on which the budget pays for so many walks of so many legs.

        Skips the check if the sampler refuses every size.
        """
        sizes = [self.disks]
        while sizes[0] // GROWTH >= FEWEST_DISKS:
            sizes.insert(0, sizes[0] // GROWTH)
        chosen: tuple[System, Pace] | None = None
        refusal = ""
        for disks in sizes:
            if chosen and walks * replace(chosen[1], disks=disks).walk(legs) > self.seconds:
                break
            system = self.make_system(disks)
            try:
                self.sampler.precheck(Outline.of(system))
                chosen = (system, self._pace(case, system))
            except (InputError, Skip) as error:
                refusal = str(error)
        if chosen is None:
            raise Skip(f"{self.sampler.name!r} refuses {describe(system)}: {refusal}")
        return chosen

    def _area(self, disks: int) -> float:
        return disks * math.pi / 4 / self.density

    def _pace(self, case: Case, system: System) -> Pace:
        """From calls of 2, 4, 8, … legs, until one has made enough sweeps or cost too much."""
        enough_sweeps = max(2, 2000 / system.disks)
        most_legs = 2**12
        walk = self.start(case, system, case.seed)
        legs = 2
        while True:
            sweeps = int(walk.advance(legs, UNLIMITED).events.sum()) / system.disks
            pace = Pace(sweeps / legs or 1.0, system.disks, self.prices, self.batch)  # idle legs are not free
            if sweeps >= enough_sweeps or legs * pace.leg > self.seconds / 50 or legs >= most_legs:
                return pace
            legs *= 2


def kind_of(dimensions: int, equal: bool) -> str:
    return f"{'equal' if equal else 'unequal'} {'disks' if dimensions == 2 else 'spheres'}"


def _samplers_for(kind: str) -> list[str]:
    registry = Registry()
    names = []
    for name in registry.names(Sampler):
        with suppress(InputError):
            if kind in registry.get(Sampler, name).takes:
                names.append(name)
    return sorted(names)


def turned(system: System, times: int) -> System:
    """The same system with its axes in rotation: x has become y, so many times over."""
    return System(np.roll(system.positions, times, axis=1), np.roll(system.box, times), system.radii)


def shuffled(system: System, random: np.random.Generator) -> System:
    """The same system with new labels and a new origin, so that a label says nothing of a place or a size."""
    labels = random.permutation(system.disks)
    return system.with_positions(system.positions[labels] + random.integers(system.box), radii=system.radii[labels])


def describe(system: System) -> str:
    sides = " × ".join(f"{side / system.unit:.4g}" for side in system.box)
    return f"{system.disks:,} {system.kind.removeprefix('equal ')} at η = {system.density:.3g} in a box of {sides}"
