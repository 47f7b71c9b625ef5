"""A sampler against the pressures of two and three disks, which are known in closed form."""

import math
from collections.abc import Sequence
from typing import Annotated, NamedTuple

import numpy as np
from annotated_types import Ge, Gt, Le

from harness import DIAMETER, Case, Estimate, InputError, Observable, System

from ..._native.arrays import Array
from ._base import FEWEST_DISKS, GROWTH
from ._draws import Equilibrium
from ._ensemble import Comparison, EnsembleCheck, Experiment, Sample, allow_for_rarity
from ._statistics import BALANCE, Statistic, Statistics
from ._tallies import tally_pressures

THIRD_ORDER = 2 + 3 * math.sqrt(3) / (4 * math.pi)
PARTS = ("the pressure", "pressure_x", "pressure_y")
FROM_FRAMES = [Statistic(f"{part} from configurations", BALANCE) for part in PARTS]
FROM_TALLY = [
    Statistic(f"{part} from the tally", "the tally is wrong, or chains start or end in a way that depends on the state")
    for part in PARTS
]
CALIBRATION = 400
"""Exact draws that show how much the pressure of one configuration varies."""


def exact_pressure(disks: int, box: tuple[int, ...]) -> float:
    """βPd² = ∂ ln Z / ∂V, along either axis.

    With a = πd²/V, Z is V² (1 − a) for two disks, and V³ (1 − 3a + (2 + 3√3/4π) a²) for three. That holds while no
    ring of disks reaches around the box.
    """
    if disks > 3:
        raise InputError("give the pressure, which is known exactly only for two or three disks", key="value")
    if min(box) < disks * DIAMETER:
        raise InputError(
            f"the exact pressure of {disks} disks needs sides of at least {disks} diameters", key="density"
        )
    volume = box[0] * box[1] / DIAMETER**2
    a = math.pi / volume
    if disks == 2:
        return (2 + a / (1 - a)) / volume
    return (3 + (3 * a - 2 * THIRD_ORDER * a * a) / (1 - 3 * a + THIRD_ORDER * a * a)) / volume


class ExactPressure(EnsembleCheck):
    """A sampler's pressure, from its tally and from its configurations, is the exact one of two or three disks."""

    name = "exact-pressure"
    disks: Annotated[int, Ge(2), Le(GROWTH * FEWEST_DISKS - 1)]  # so few are never shrunk
    density: Annotated[float, Gt(0), Le(0.9)] = 0.25
    value: Annotated[float, Gt(0)] | None = None
    """For more disks: a published βPd² in a square box, whose own error is negligible."""

    effort = 3

    def experiment(self, case: Case, system: System, equilibrium: Equilibrium) -> Experiment:
        value = self.value or exact_pressure(system.disks, system.box)
        return _AgainstAValue(system, equilibrium, case.registry.get(Observable, "contact-pressure"), value)


class _Record(NamedTuple):
    """Of one walk."""

    pressures: Array
    """From its configurations."""
    frames: int
    sums: Array


class _AgainstAValue:
    def __init__(self, system: System, equilibrium: Equilibrium, observable: Observable, value: float) -> None:
        self.system = system
        self.statistics = Statistics(system)
        self.observable = observable
        self.value = value
        self.frame_variances: Array = np.zeros(len(PARTS))
        if equilibrium.exact:
            # The pressure of a few disks has a long tail, which a few frames may miss and so seem too precise.
            single = [observable.measure(equilibrium.start()) for _ in range(CALIBRATION)]
            self.frame_variances = np.var(single, axis=0)

    def record(self, sample: Sample) -> _Record:
        self.statistics.sums(sample.frames)  # for overlaps
        pressures = [self.observable.measure(self.system.with_positions(frame)) for frame in sample.frames]
        return _Record(np.mean(pressures, axis=0), len(pressures), sample.sums)

    def compare(self, records: Sequence[_Record]) -> Comparison:
        names = FROM_FRAMES
        found = np.array([record.pressures for record in records])
        variances = np.maximum(found.var(axis=0, ddof=1), self.frame_variances / records[0].frames)
        ideal = 4 / math.pi * self.system.density
        excess = np.full(len(PARTS), self.value - ideal)
        variances = allow_for_rarity(variances, found.mean(axis=0) - ideal, excess, self.frame_variances)
        if (pressures := tally_pressures([record.sums for record in records], self.system.density)) is not None:
            names = FROM_FRAMES + FROM_TALLY
            found = np.hstack((found, pressures))
            variances = np.append(variances, pressures.var(axis=0, ddof=1))
        errors = np.sqrt(variances / len(found))
        return Comparison(names, found.mean(axis=0), np.full(len(names), self.value), errors, len(found))

    def summary(self, comparison: Comparison) -> str:
        found = [Estimate(*pair) for pair in zip(comparison.found[::3], comparison.errors[::3], strict=True)]
        sources = ("from configurations", "from the tally")
        listed = " and ".join(f"{one} {source}" for one, source in zip(found, sources, strict=False))
        return f"pressure {listed}, against {self.value:.7g}"

    def metrics(self, comparison: Comparison) -> dict[str, float]:
        best = len(comparison.found) - len(PARTS)  # the tally's, if there is one
        return {"pressure": comparison.found[best], "pressure_error": comparison.errors[best], "value": self.value}
