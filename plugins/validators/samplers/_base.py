"""What the checks of a sampler share: their keys, their budget of time, and systems that the sampler can afford."""

import math
import os
import time
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from annotated_types import Ge, Gt, Le

from harness import MAX_DISKS, Case, InputError, Outcome, Outline, Sampler, Skip, System, Validator, generate

from .._common import Threads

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
SHORTEST_WALK = 4
"""In legs. A run of an outside program, which cannot be cut short, is priced as such a walk."""
PATIENCE = 4
"""A check may take this many times its budget to clear up a suspicion."""
MELTING_SWEEPS = 30
"""From a lattice to a system without ties."""

Sweeps = Annotated[float, Gt(0), Le(1e12)]


class Fault(Exception):
    """The sampler is wrong. The check fails with this message."""


def cpu_seconds() -> float:
    """The processor time of this process, and of the programs that it has run. Other load hardly changes it."""
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


class Budget:
    """Processor time, counted from now."""

    def __init__(self, seconds: float) -> None:
        self.end = cpu_seconds() + seconds

    @property
    def spent(self) -> bool:
        return cpu_seconds() >= self.end


@dataclass(frozen=True)
class Pace:
    """What a leg of one sampler does and costs on one system."""

    sweeps: float
    seconds: float

    def legs_for(self, sweeps: float, seconds: float) -> int:
        """The legs that make this many sweeps, or fewer if they would take longer than `seconds`. At least one."""
        affordable = 2 ** math.floor(math.log2(max(1, seconds / self.seconds)))  # coarse, so that reruns agree
        wanted = math.ceil(sweeps / self.sweeps) if self.sweeps else affordable
        return max(1, min(wanted, affordable))


def new_seed(random: np.random.Generator) -> int:
    return int(random.integers(SEED_LIMIT))


def frames_per_run(walk: Any) -> int | None:
    """For an outside program, whose legs are its frames, how many of them one run wrote. None for a plugin."""
    return getattr(walk.inner, "frames_per_run", None)


class SamplerCheck(Validator):
    """A check that makes its own systems. Subclasses write `examine`, and raise `Fault` when they find one."""

    needs_system = False
    sampler: Sampler
    threads: Threads = 1
    disks: Annotated[int, Ge(2), Le(MAX_DISKS)]
    """At most. A sampler that is too slow for them gets a quarter as many, and so on."""
    density: Annotated[float, Gt(0), Le(0.9)] = 0.5
    aspect: Annotated[float, Gt(0)] = 1.0
    seconds: Annotated[float, Gt(0)] = 3.0
    """The processor time to aim for, without compiling. A slow sampler is given less to do."""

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

    def make_system(self, disks: int) -> System:
        """The check's system, or a smaller one of the same density and, if it can be, of the same shape."""
        narrowest = min(NARROW, math.sqrt(self._area(self.disks) * min(self.aspect, 1 / self.aspect)))
        longest = max(1, self._area(disks) / narrowest**2)
        aspect = min(max(self.aspect, 1 / longest), longest)
        return generate(disks, self.density, aspect=aspect, equilibrate=MELTING_SWEEPS)

    def affordable(self, case: Case, legs: int) -> tuple[System, Pace]:
        """The largest system on which `legs` legs fit the budget. Skips the check if the sampler refuses it."""
        sizes = [self.disks]
        while sizes[0] // GROWTH >= FEWEST_DISKS:
            sizes.insert(0, sizes[0] // GROWTH)
        chosen: tuple[System, Pace] | None = None
        refusal = ""
        growth: float = GROWTH  # of a leg's cost from one size to the next: 16 if every move looks at every disk
        for disks in sizes:
            if chosen and growth * chosen[1].seconds * legs > self.seconds:
                break
            system = self.make_system(disks)
            try:
                self.sampler.precheck(Outline.of(system))
                pace = self._pace(case, system)
            except (InputError, Skip) as error:
                refusal = str(error)
                continue
            if chosen and pace.seconds * legs > 2 * self.seconds:
                break
            if chosen:
                growth = min(max(GROWTH, pace.seconds / chosen[1].seconds), GROWTH**2)
            chosen = (system, pace)
        if chosen is None:
            raise Skip(f"{self.sampler.name!r} refuses {describe(system)}: {refusal}")
        return chosen

    def _area(self, disks: int) -> float:
        return disks * math.pi / 4 / self.density

    def _pace(self, case: Case, system: System) -> Pace:
        """From calls of 2, 4, 8, … legs, until they have made enough sweeps or taken too long."""
        enough_sweeps = max(2, 2000 / system.disks)
        most_legs = 2**12
        before = cpu_seconds()
        walk = self.start(case, system, case.seed)
        if frames_per_run(walk):
            return Pace(1.0, (cpu_seconds() - before) / SHORTEST_WALK)
        walk.advance(1, UNLIMITED)  # this may compile
        legs = 1
        while True:
            legs *= 2
            before = cpu_seconds()
            sweeps = int(walk.advance(legs, UNLIMITED).events.sum()) / system.disks
            seconds = max(cpu_seconds() - before, 1e-6)
            if sweeps >= enough_sweeps or seconds > self.seconds / 50 or legs >= most_legs:
                return Pace(sweeps / legs, seconds / legs)


def describe(system: System) -> str:
    _, (width, height) = system.in_diameters()
    return f"{system.disks:,} disks at η = {system.density:.3g} in a box of {width:.4g} × {height:.4g}"
