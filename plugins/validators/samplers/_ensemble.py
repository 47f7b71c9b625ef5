"""Many short walks from equilibrium, and the test of their averages.

A right sampler stays in equilibrium, however slowly it moves. So the walks need no burn-in, and since they are
independent their scatter gives error bars with no autocorrelation time (after Geweke, J. Am. Stat. Assoc. 99, 799).
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, NamedTuple, Protocol

import numpy as np
from annotated_types import Ge, Le

from harness import Case, Outcome, System, Tally

from ..._native.arrays import Array
from ._base import UNLIMITED, Pace, SamplerCheck, Sweeps, describe, how_many, new_seed
from ._draws import Equilibrium
from ._statistics import Series, Statistic
from ._tallies import tally_sums

FEWEST_WALKS = 16
SUSPICION = 0.3
"""The chance, at most, that a right sampler's first ensemble casts suspicion on any of its statistics."""
CONFIRMATION = 1e-4
"""The chance that a second ensemble then confirms it. False alarms come at the product of the two."""
SECOND_EFFORT = 4
"""The second ensemble may grow to this many times the first. It seldom does."""
CLEARED = 0.2
"""It is given up if it has half the walks of the first, and its deviation has more than this chance."""
BEYOND_DOUBT = 1e-12
"""A first ensemble that is this unlikely needs no second."""
POWER = 0.9
"""A check "would have seen" a bias that it finds with this chance."""
LEAD_IN = 8
"""The first part in so many of a walk is not measured: faults take some legs to show."""
SHORTEST_WALK = 4
"""In legs. A system is shrunk until the budget pays for the fewest walks of this length."""
LONGEST_WALK = 1 / (3 * FEWEST_WALKS)
"""As a share of the budget."""


class Plan(NamedTuple):
    """The counts of an ensemble. They are fixed beforehand: to stop a walk at a number of events would bias it."""

    walks: int
    lead_in: int
    """Legs."""
    frames: int
    stride: int
    """The legs from one frame to the next."""


@dataclass(frozen=True, eq=False)
class Sample:
    """What one walk gave."""

    series: Series
    sums: Array
    """Of its tally, as `tally_sums` gives them."""
    moved: bool


@dataclass(frozen=True, eq=False)
class Comparison:
    """The statistics of an ensemble, beside what they should be."""

    statistics: Sequence[Statistic]
    found: Array
    expected: Array
    errors: Array
    """Of the difference."""
    walks: int
    quoted: int
    """The statistic of which the verdict says how small a bias it could have seen."""

    @property
    def scores(self) -> Array:
        """The differences, in standard errors."""
        return np.asarray((self.found - self.expected) / np.where(self.errors > 0, self.errors, np.inf))

    def chance(self, score: float) -> float:
        """Of a score this high or higher, by Student's t."""
        from scipy.special import stdtr

        return float(stdtr(self.walks - 1, -score))

    @property
    def worst(self) -> int:
        return int(np.abs(self.scores).argmax())

    @property
    def chance_of_worst(self) -> float:
        """That any of the statistics is as far off, to either side. At most, by Bonferroni's inequality."""
        return 2 * len(self.statistics) * self.chance(abs(self.scores[self.worst]))

    @property
    def smallest_bias(self) -> float:
        """The relative bias of the quoted statistic that casts suspicion with the chance `POWER`.

        Its deviation is then twice as large in a second ensemble, which all but surely confirms it.
        """
        from scipy.special import ndtri, stdtrit

        suspicious = -stdtrit(self.walks - 1, SUSPICION / (2 * len(self.statistics)))
        expected = self.expected[self.quoted]
        return float((suspicious + ndtri(POWER)) * self.errors[self.quoted] / expected) if expected else math.inf

    def report(self, index: int) -> str:
        return (
            f"{self.statistics[index].name} is {self.found[index]:.5g}, not {self.expected[index]:.5g}: "
            f"{abs(self.scores[index]):.1f} standard errors over {self.walks:,} walks"
        )


def allow_for_rarity(variances: Array, found: Array, expected: Array, most: Array) -> Array:
    """The variances of sums of rare, positive terms, scaled up by their shortfall but to no more than `most`.

    Walks that hardly move may all miss a rare event. Their mean is then too low, and their scatter seems too small.
    """
    shortfall = expected / np.maximum(found, 1e-9 * expected + 1e-100)
    return np.asarray(np.maximum(variances, np.minimum(variances * shortfall**2, most)))


class Experiment(Protocol):
    """What a check measures on each walk, and what it compares that with."""

    quantity: str
    """The quoted statistic, in words."""

    def record(self, sample: Sample) -> Any:
        """What is kept of one walk."""

    def compare(self, records: Sequence[Any]) -> Comparison: ...

    def summary(self, comparison: Comparison) -> str:
        """What agrees, in words."""

    def metrics(self, comparison: Comparison) -> dict[str, float]: ...


class EnsembleCheck(SamplerCheck):
    """A check on many walks from equilibrium."""

    walks: Annotated[int, Ge(FEWEST_WALKS), Le(10**6)] = 1000
    """At most."""
    sweeps: Sweeps = 20_000.0
    """Of each walk, at most."""
    frames: Annotated[int, Ge(2), Le(10**5)] = 200
    """Of each walk, at most."""
    spacing: Sweeps = 50.0
    """Sweeps of the reference sampler for each walk."""

    effort: ClassVar[float] = 1
    """What measuring a frame costs, in looks at it."""

    def experiment(self, case: Case, system: System, equilibrium: Equilibrium) -> Experiment:
        raise NotImplementedError

    def examine(self, case: Case, random: np.random.Generator) -> Outcome:
        system, pace = self.affordable(case, FEWEST_WALKS, SHORTEST_WALK)
        equilibrium = Equilibrium(case, system, self.spacing, random)
        plan = self._plan(pace, equilibrium.price)

        def draw() -> Sample:
            return self._sample(case, equilibrium.start(), plan, random)

        return self._judge(system, plan.walks, draw, self.experiment(case, system, equilibrium))

    def _plan(self, pace: Pace, price_of_a_start: float) -> Plan:
        """Frames are a leg apart, or as many legs as cost no more than the frame does."""
        frame = self.effort * pace.frame
        wanted = max(self.frames, pace.legs_for(self.sweeps, self.frames * frame))
        legs = max(2, self.batch, min(wanted, pace.legs_for(self.sweeps, LONGEST_WALK * self.seconds)))
        lead_in = legs // LEAD_IN
        frames = min(self.frames, legs - lead_in)
        stride = (legs - lead_in) // frames
        stride -= 1 - stride % 2  # odd, so that frames follow legs along either axis
        price = price_of_a_start + pace.walk(lead_in + frames * stride) + frames * frame
        return Plan(how_many(self.seconds, price, FEWEST_WALKS, self.walks), lead_in, frames, stride)

    def _sample(self, case: Case, start: System, plan: Plan, random: np.random.Generator) -> Sample:
        """Run one walk."""
        walk = self.start(case, start, new_seed(random))
        if plan.lead_in:
            walk.advance(plan.lead_in, UNLIMITED)
        tallies: list[Tally] = []

        def frames() -> Iterator[System]:
            for _ in range(plan.frames):
                tallies.append(walk.advance(plan.stride, UNLIMITED))
                yield walk.system()

        series = Series.of(frames())
        sums = tally_sums(tallies, plan.lead_in, start.dimensions)
        return Sample(series, sums, moved=bool((series.positions != start.positions).any()))

    def _judge(self, system: System, walks: int, draw: Callable[[], Sample], experiment: Experiment) -> Outcome:
        """Fail only if the worst statistic of one ensemble is off again, and to the same side, in a second."""
        moved = False

        def looks(most: int) -> Iterator[Comparison]:
            """At a new ensemble, whenever its walks have doubled, and when it has the `most`."""
            nonlocal moved
            records: list[Any] = []
            for count in _doubling(most):
                while len(records) < count:
                    sample = draw()
                    moved |= sample.moved
                    records.append(experiment.record(sample))
                yield experiment.compare(records)

        for first in looks(walks):
            if first.chance_of_worst < BEYOND_DOUBT:
                break
        score = abs(float(first.scores[first.worst]))
        metrics = {"disks": system.disks, "walks": first.walks, "standard_errors": score, "ensembles": 1}
        metrics |= experiment.metrics(first)
        if not moved:
            return Outcome("inconclusive", f"no disk moved in any of {first.walks:,} walks", metrics)
        evidence = [first.report(first.worst)]
        wrong = first.chance_of_worst < BEYOND_DOUBT
        if not wrong and first.chance_of_worst < SUSPICION:
            metrics["ensembles"] = 2
            if second := _confirmation(first, looks(SECOND_EFFORT * walks)):
                evidence.append(f"and again: {second.report(first.worst)}")
                wrong = True
        if wrong:
            lines = [*evidence, first.statistics[first.worst].cause, f"the system has {describe(system)}"]
            return Outcome("failed", "\n".join(lines), metrics)
        message = f"{first.walks:,} walks of {describe(system)}: {experiment.summary(first)}"
        bias = first.smallest_bias
        if not bias < 1:
            return Outcome("passed", f"{message}, though they say little of {experiment.quantity}", metrics)
        message += f"; a bias of {100 * bias:.2g}% in {experiment.quantity} would have shown"
        data = {"bias": {"kind": system.kind, "quantity": experiment.quantity}}
        return Outcome("passed", message, metrics | {"smallest_bias": bias}, data)


def _doubling(most: int) -> list[int]:
    """The numbers of walks at which an ensemble is looked at."""
    doublings = math.ceil(math.log2(most / FEWEST_WALKS))
    return [FEWEST_WALKS * 2**doubling for doubling in range(doublings)] + [most]


def _confirmation(first: Comparison, looks: Iterator[Comparison]) -> Comparison | None:
    """The look at a second ensemble that confirms the suspicion of the first. The looks share its chance."""
    most_looks = len(_doubling(SECOND_EFFORT * first.walks)) - 1
    side = math.copysign(1, first.scores[first.worst])
    for second in looks:
        if len(second.statistics) != len(first.statistics):
            continue  # a tally that has seen no contact yet
        chance = second.chance(side * second.scores[first.worst])
        if second.walks > FEWEST_WALKS and chance < CONFIRMATION / most_looks:
            return second
        if 2 * second.walks >= first.walks and chance > CLEARED:
            break
    return None
