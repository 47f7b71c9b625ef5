"""Walks from equilibrium against equilibrium itself."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from harness import Case, System

from ..._native.arrays import Array
from ._draws import Equilibrium
from ._ensemble import Comparison, EnsembleCheck, Experiment, Sample, allow_for_rarity
from ._statistics import Statistic, Statistics
from ._tallies import tally_pressures

EXACT_EXCESS = 3
"""Exact draws for each frame of a walk. They are cheap, and so need add little to the error."""
AXIS = "the tally is wrong, or its legs are not along x when even and along y when odd, or directions are not uniform"


class Stationarity(EnsembleCheck):
    """Short walks of a sampler that start in equilibrium stay there: in contacts, sizes, axes and pressure."""

    name = "stationarity"

    def experiment(self, case: Case, system: System, equilibrium: Equilibrium) -> Experiment:
        return _AgainstEquilibrium(system, equilibrium)


class _Record(NamedTuple):
    """The statistics and the tally of one walk, and those of a batch from equilibrium."""

    found: Array
    found_sums: Array
    expected: Array
    expected_sums: Array
    expected_frames: int


class _AgainstEquilibrium:
    quantity = "the number of close pairs"

    def __init__(self, system: System, equilibrium: Equilibrium) -> None:
        self.system = system
        self.statistics = Statistics(system)
        self.equilibrium = equilibrium
        self.excess = EXACT_EXCESS if equilibrium.exact else 1

    def record(self, sample: Sample) -> _Record:
        found = self.statistics.measure(sample.series)
        frames = self.excess * len(sample.series.radii)
        series, sums = self.equilibrium.batch(frames, with_pressure=bool(sample.sums.any()))
        return _Record(found, sample.sums, self.statistics.measure(series), sums, frames)

    def compare(self, records: Sequence[_Record]) -> Comparison:
        names = list(self.statistics.all)
        found = np.array([record.found for record in records])
        expected = np.array([record.expected for record in records])
        variances = found.var(axis=0, ddof=1)
        # By chance all walks may give a frozen statistic the same value. So its scatter is taken about the true mean.
        frozen = np.array([name.frozen for name in names])
        variances[frozen] += np.square(found.mean(axis=0) - expected.mean(axis=0))[frozen]
        # A rare statistic may hardly vary in a few walks by chance. It cannot truly vary less than in equilibrium.
        variances = np.maximum(variances, self.excess * expected.var(axis=0, ddof=1))
        counts = np.array([name.counts_pairs for name in names])
        of_one_frame = records[0].expected_frames * expected.var(axis=0, ddof=1)
        variances[counts] = allow_for_rarity(
            variances[counts], found.mean(axis=0)[counts], expected.mean(axis=0)[counts], of_one_frame[counts]
        )
        pressures = tally_pressures([record.found_sums for record in records], self.system)
        reference_pressures = tally_pressures([record.expected_sums for record in records], self.system)
        if pressures is not None and reference_pressures is not None:
            names.append(Statistic("the pressure from the tally", "the tally is wrong, or moves are not balanced"))
            names += [Statistic(f"pressure_{axis} from the tally", AXIS) for axis in self.statistics.axes]
            found = np.hstack((found, pressures))
            expected = np.hstack((expected, reference_pressures))
            variances = np.append(variances, pressures.var(axis=0, ddof=1))
        errors = np.sqrt((variances + expected.var(axis=0, ddof=1)) / len(found))
        return Comparison(names, found.mean(axis=0), expected.mean(axis=0), errors, len(found), self.statistics.quoted)

    def summary(self, comparison: Comparison) -> str:
        source = "exact draws" if self.equilibrium.exact else "the reference sampler"
        return f"{len(comparison.statistics)} statistics agree with {source}"

    def metrics(self, comparison: Comparison) -> dict[str, float]:
        return {}
