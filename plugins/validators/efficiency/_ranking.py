"""From traces and timings to a ranking, and that as text, as metrics and as data for the plot."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from harness import Estimate, Noise, Outcome

from ._gains import NOTHING, curve, gain, inverse, level_reached, product, sweeps_to
from ._measures import FOLLOW_LABELS, GLOBAL, POSITIONS, TITLES, WAVES
from ._trace import Trace

LONG_ENOUGH = 50
"""Decorrelation times of the global Ψ6 that the baseline's run must span, for that to be used."""
RELABELLING = 10
"""A measure that follows labels is not believed if it gains this many times more than the one that ranks."""
CAGED = 0.15
"""A mean square displacement below this share of a squared spacing is little more than that within a cage."""
EXACTLY_ONE = Estimate(1.0, 0.0)


@dataclass(frozen=True)
class Record:
    """What was measured of one sampler."""

    name: str
    threads: int
    trace: Trace
    rates: list[float]
    """Events per second, in each round of default runs."""


@dataclass(frozen=True)
class Standing:
    """A sampler beside the baseline."""

    record: Record
    speed: Estimate
    """Its events per second over the baseline's."""
    gains: dict[str, Estimate]
    """The baseline's events that one of its own is worth, for each measure that is believed."""

    def advantage(self, measure: str) -> Estimate:
        """Its decorrelation per second over the baseline's."""
        return product(self.gains[measure], self.speed)


def _mean(values: Any) -> Estimate:
    return Estimate(float(np.mean(values)), float(np.std(values, ddof=1)) / math.sqrt(len(values)))


def _text(estimate: Estimate) -> str:
    if estimate.error == 0:
        return f"{estimate.value:.3g}"
    return str(estimate)


class Ranking:
    """The `records` by decorrelation per second, best first. The first record is the baseline's."""

    def __init__(self, records: list[Record], warnings: list[str]) -> None:
        self.baseline = records[0]
        self.warnings = list(warnings)
        trace = self.baseline.trace
        levels = {measure: level_reached(trace, measure, goal) for measure, goal in trace.goals.items()}
        self.levels = {measure: level for measure, level in levels.items() if level > NOTHING * trace.goals[measure]}
        """The change at which samplers are compared, for each measure in use."""
        if GLOBAL in self.levels and trace.sweeps < LONG_ENOUGH * curve(trace, GLOBAL).reaches(trace.goals[GLOBAL]):
            del self.levels[GLOBAL]
        usual = WAVES if WAVES in trace.goals else POSITIONS
        if usual not in self.levels:  # the disks stay as they are, and any change of Ψ6 is rounding
            self.levels = {}
        self.by = GLOBAL if GLOBAL in self.levels else usual
        """The measure that ranks."""
        self.what = "the positions" if self.by == POSITIONS else "ψ6"
        if self.by == POSITIONS and self.levels and self._share(POSITIONS) < CAGED:
            self.warnings.append(
                f"with {self.baseline.name} the particles have not left their cages, so these figures compare "
                "rattling and not diffusion; raise `seconds`, or take a faster baseline"
            )
        self.standings = [self._standing(record) for record in records] if self.levels else []
        self.standings.sort(key=lambda standing: -standing.advantage(self.by).value)

    def _standing(self, record: Record) -> Standing:
        if record is self.baseline:
            return Standing(record, EXACTLY_ONE, dict.fromkeys(self.levels, EXACTLY_ONE))
        gains = {
            measure: gain(record.trace, self.baseline.trace, measure, level) for measure, level in self.levels.items()
        }
        for measure in FOLLOW_LABELS:
            if measure in gains and gains[measure].value > RELABELLING * gains[self.by].value:
                del gains[measure]
                self.warnings.append(
                    f"{record.name}: no figure for {TITLES[measure]}, since its disks seem to trade labels: "
                    "they change far more than the configuration does"
                )
        if not gains[self.by].value:
            self.warnings.append(f"{record.name} does not decorrelate {self.what} at all")
        # Round by round, since the machine's speed drifts.
        return Standing(record, _mean(np.divide(record.rates, self.baseline.rates)), gains)

    def _per_second(self, standing: Standing, measure: str) -> Estimate:
        """How often in a second it changes the measure by its level."""
        trace = self.baseline.trace
        per_sweep = inverse(sweeps_to(trace, measure, self.levels[measure]))
        sweeps_per_second = _mean(np.divide(standing.record.rates, trace.last.disks))
        return product(product(per_sweep, standing.gains[measure]), sweeps_per_second)

    def _share(self, measure: str) -> float:
        """The level, as a share of a whole decorrelation."""
        return self.levels[measure] / self.baseline.trace.goals[measure]

    def _table(self, measure: str) -> list[str]:
        sweeps = sweeps_to(self.baseline.trace, measure, self.levels[measure])
        what = "decorrelates" if self._share(measure) == 1 else f"goes {self._share(measure):.0%} of the way"
        rows = [("sampler", "threads", "per second", "over baseline", "= gain per event", "× speed", "ns an event")]
        for standing in self.standings:
            if measure in standing.gains:
                record = standing.record
                figures = (
                    self._per_second(standing, measure),
                    standing.advantage(measure),
                    standing.gains[measure],
                    standing.speed,
                    product(inverse(_mean(record.rates)), Estimate(1e9, 0.0)),
                )
                rows.append((record.name, str(record.threads), *map(_text, figures)))  # type: ignore[arg-type]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)) for row in rows]
        heading = f"{TITLES[measure]}: {self.baseline.name} {what} in {sweeps} sweeps"
        return ["", heading, *(f"  {line.rstrip()}" for line in lines)]

    def message(self) -> str:
        order = ", ".join(f"{one.record.name} {_text(one.advantage(self.by))}" for one in self.standings)
        lines = [f"decorrelation of {TITLES[self.by]} per second, over {self.baseline.name}: {order}"]
        for measure in self.levels:
            lines += self._table(measure)
        return "\n".join(lines)

    def _figures(self, standing: Standing) -> dict[str, Estimate]:
        figures = {"events_per_second": _mean(standing.record.rates), "speed": standing.speed}
        for measure in standing.gains:
            figures[f"{measure}.gain"] = standing.gains[measure]
            figures[f"{measure}.over_baseline"] = standing.advantage(measure)
            figures[f"{measure}.per_second"] = self._per_second(standing, measure)
        return figures

    def _plotted(self, standing: Standing) -> dict[str, Any]:
        record = standing.record
        measures = {}
        for measure, per_event in standing.gains.items():
            line = curve(record.trace, measure)
            measures[measure] = {
                "gain": [per_event.value, per_event.error],
                "over_baseline": [standing.advantage(measure).value, standing.advantage(measure).error],
                "seconds": (line.lags * record.trace.last.disks / np.mean(record.rates)).tolist(),
                "change": (line.changes / self.baseline.trace.goals[measure]).tolist(),
            }
        return {"name": record.name, "speed": [standing.speed.value, standing.speed.error], "measures": measures}

    def outcome(self) -> Outcome:
        if not self.standings:
            name = self.baseline.name
            message = f"the baseline {name!r} does not decorrelate {self.what}, so there is nothing to compare with"
            return Outcome("inconclusive", message, warnings=tuple(self.warnings))
        metrics: dict[str, float | str] = {"best": self.standings[0].record.name, "ranked_by": self.by}
        noise = {}
        for rank, standing in enumerate(self.standings, 1):
            name = standing.record.name
            metrics[f"{name}.rank"] = rank
            for key, estimate in self._figures(standing).items():
                metrics[f"{name}.{key}"] = estimate.value
                metrics[f"{name}.{key}_error"] = estimate.error
            if standing.record is not self.baseline:
                advantage = standing.advantage(self.by)
                noise[f"{name}.{self.by}.over_baseline"] = Noise.around(advantage.value, advantage.error, "higher")
        plotted = {
            "baseline": self.baseline.name,
            "ranked_by": self.by,
            "measures": {measure: {"title": TITLES[measure], "level": self._share(measure)} for measure in self.levels},
            "samplers": [self._plotted(standing) for standing in self.standings],
        }
        data = {"efficiency": plotted}
        return Outcome("passed", self.message(), metrics, data, noise, warnings=tuple(self.warnings))
