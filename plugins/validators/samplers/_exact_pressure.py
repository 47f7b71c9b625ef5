"""A sampler against the pressures of two and three particles, which are known in closed form."""

import math
from collections.abc import Sequence
from typing import Annotated, NamedTuple

import numpy as np
from annotated_types import Ge, Gt, Le

from harness import Case, Estimate, InputError, Observable, System

from ..._native.arrays import Array
from ._base import FEWEST_DISKS, GROWTH
from ._draws import Equilibrium
from ._ensemble import Comparison, EnsembleCheck, Experiment, Sample, allow_for_rarity
from ._statistics import BALANCE, Statistic, Statistics
from ._tallies import number_density, tally_pressures

BALL = {2: math.pi, 3: 4 * math.pi / 3}
"""The area or the volume within a distance of 1."""
TRIANGLE = {2: 1 - 3 * math.sqrt(3) / (4 * math.pi), 3: 15 / 32}
"""The chance that two equal particles overlap each other, if both overlap a third."""
TALLY = "the tally is wrong, or chains start or end in a way that depends on the state"
CALIBRATION = 400
"""Exact draws that show how much the pressure of one configuration varies."""


def exact_pressure(system: System) -> float:
    """βP = ∂ ln Q / ∂V, in mean diameters. It is the same along each axis.

    Let a be the share of the box within one mean diameter of a point. The partition function Q is V² (1 − a) for two
    particles, and V³ (1 − 3a + (3 − `TRIANGLE`) a²) for three equal ones, while no ring reaches around the box.
    """
    disks = system.disks
    if disks > (3 if system.equal else 2):
        raise InputError(
            "give the pressure, which is known exactly for two particles, or three equal ones", key="value"
        )
    if min(system.box) < disks * system.unit:
        raise InputError(f"the exact pressure of {disks} needs sides of at least {disks} diameters", key="density")
    volume = disks / number_density(system)
    a = BALL[system.dimensions] / volume
    if disks == 2:
        return (2 + a / (1 - a)) / volume
    second_order = (3 - TRIANGLE[system.dimensions]) * a * a
    return (3 + (3 * a - 2 * second_order) / (1 - 3 * a + second_order)) / volume


class ExactPressure(EnsembleCheck):
    """A sampler's pressure, from its tally and from its configurations, is the exact one of two or three particles."""

    name = "exact-pressure"
    disks: Annotated[int, Ge(2), Le(GROWTH * FEWEST_DISKS - 1)]  # so few are never shrunk
    density: Annotated[float, Gt(0), Le(0.9)] = 0.25
    value: Annotated[float, Gt(0)] | None = None
    """For more particles: a published pressure in a square box or a cube, whose own error is negligible."""

    effort = 3

    def experiment(self, case: Case, system: System, equilibrium: Equilibrium) -> Experiment:
        value = self.value or exact_pressure(system)
        return _AgainstAValue(system, equilibrium, case.registry.get(Observable, "contact-pressure"), value)


class _Record(NamedTuple):
    """Of one walk."""

    pressures: Array
    """From its configurations."""
    frames: int
    sums: Array


class _AgainstAValue:
    quantity = "the pressure"

    def __init__(self, system: System, equilibrium: Equilibrium, observable: Observable, value: float) -> None:
        self.system = system
        self.statistics = Statistics(system)
        self.observable = observable
        self.value = value
        self.parts = ["the pressure", *(f"pressure_{axis}" for axis in self.statistics.axes)]
        self.frame_variances: Array = np.zeros(len(self.parts))
        if equilibrium.exact:
            # The pressure of a few disks has a long tail, which a few frames may miss and so seem too precise.
            single = [observable.measure(equilibrium.start()) for _ in range(CALIBRATION)]
            self.frame_variances = np.var(single, axis=0)

    def record(self, sample: Sample) -> _Record:
        series = sample.series
        self.statistics.close_pairs(series)  # which refuses illegal frames
        pressures = [self.observable.measure(series.frame(number, self.system)) for number in range(len(series.radii))]
        return _Record(np.mean(pressures, axis=0), len(pressures), sample.sums)

    def compare(self, records: Sequence[_Record]) -> Comparison:
        names = [Statistic(f"{part} from configurations", BALANCE) for part in self.parts]
        found = np.array([record.pressures for record in records])
        variances = np.maximum(found.var(axis=0, ddof=1), self.frame_variances / records[0].frames)
        ideal = number_density(self.system)
        excess = np.full(len(self.parts), self.value - ideal)
        variances = allow_for_rarity(variances, found.mean(axis=0) - ideal, excess, self.frame_variances)
        if (pressures := tally_pressures([record.sums for record in records], self.system)) is not None:
            names += [Statistic(f"{part} from the tally", TALLY) for part in self.parts]
            found = np.hstack((found, pressures))
            variances = np.append(variances, pressures.var(axis=0, ddof=1))
        errors = np.sqrt(variances / len(found))
        best = len(names) - len(self.parts)  # the tally's, if there is one
        return Comparison(names, found.mean(axis=0), np.full(len(names), self.value), errors, len(found), best)

    def summary(self, comparison: Comparison) -> str:
        sources = {0: "from configurations", len(self.parts): "from the tally"}
        listed = [
            f"{Estimate(comparison.found[place], comparison.errors[place])} {source}"
            for place, source in sources.items()
            if place <= comparison.quoted
        ]
        return f"pressure {' and '.join(listed)}, against {self.value:.7g}"

    def metrics(self, comparison: Comparison) -> dict[str, float]:
        best = comparison.quoted
        return {"pressure": comparison.found[best], "pressure_error": comparison.errors[best], "value": self.value}
