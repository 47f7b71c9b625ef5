"""A measured pressure against a known one, when the error bar may not deserve trust."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated

from annotated_types import Ge, Gt, Le

from harness import ALL_SYSTEMS, Case, Estimate, Noise, Outcome, Sampler, System, Validator

from .._common import Threads
from ._base import THIN_FLUID

Sweeps = Annotated[float, Ge(0), Le(1e12)]
MEASURE = 400
"""Legs between two measurements of what the run watches, which serves here only to judge the error bar."""
FLUID = {2: 0.675, 3: 0.48}
SMALL = 100
"""Disks. So few soon forget their start at any density."""


def slack(system: System) -> float:
    """By what share a right run may be off beyond its error bar, if it is too short to have forgotten its start."""
    if system.density <= THIN_FLUID[system.dimensions]:
        return 0.02
    if system.density <= FLUID[system.dimensions] or system.disks <= SMALL:
        return 0.05
    return 0.13  # a crystal that has yet to melt is 11% below the pressure of the transition


class PressureCheck(Validator):
    """The keys of a comparison with a known pressure, and its verdict."""

    takes = ALL_SYSTEMS
    value_error: Annotated[float, Ge(0)] = 0.0
    tolerance: Annotated[float, Gt(0)] = 1e-3
    errors: Annotated[float, Gt(0)] = 4.0

    def compare(self, found: Estimate, value: float, system: System, doubts: Sequence[str]) -> Outcome:
        """`doubts` are the reasons not to trust the error bar. With any, only a gross deviation fails."""
        error = math.hypot(found.error, self.value_error)
        difference = abs(found.value - value)
        deviation = found.value / value - 1
        standard_errors = difference / (error or math.nan)
        metrics = {
            "pressure": found.value,
            "pressure_error": found.error,
            "deviation": deviation,
            "standard_errors": standard_errors,
        }
        noise = {"pressure": Noise.around(found.value, found.error)}
        message = f"pressure {found} against {value}: {deviation:+.3%}, {standard_errors:.1f} standard errors"
        if doubts and difference > self.errors * error + slack(system) * value:
            return Outcome("failed", f"{message}, which is more than a short run explains", metrics, noise=noise)
        if doubts:
            return Outcome("inconclusive", f"the error bar cannot be trusted: {message}", metrics, noise=noise)
        if standard_errors > self.errors:
            return Outcome("failed", message, metrics, noise=noise)
        if not (abs(deviation) <= self.tolerance and found.error <= self.tolerance * value):
            too_few = "sweeps" if self.resumable else "frames"
            message = f"too few {too_few} to tell at {self.tolerance:.2%}: {message}"
            return Outcome("inconclusive", message, metrics, noise=noise)
        return Outcome("passed", message, metrics, noise=noise)


class Pressure(PressureCheck):
    """A sampler, run from the system, meets the pressure `value` within `tolerance` and `errors` standard errors."""

    name = "pressure"
    resumable = True
    value: Annotated[float, Gt(0)]
    sweeps: Annotated[Sweeps, Gt(0)]
    discard: Sweeps = 0.0
    sampler: Sampler | None = None
    threads: Threads = 1

    def check(self, case: Case) -> Outcome:
        samples = case.sample(
            self.sweeps, sampler=self.sampler, threads=self.threads, discard=self.discard, measure=MEASURE
        )
        doubts = () if samples.reliable else samples.warnings
        outcome = self.compare(samples.pressure, self.value, samples.system, doubts)
        if not samples.finished:
            outcome = Outcome("inconclusive", f"stopped early, with pressure {samples.pressure}", outcome.metrics)
        return replace(
            outcome,
            message=self._with_source(outcome.message, case),
            metrics={**outcome.metrics, "events_per_hour": samples.events_per_hour, "digest": samples.system.digest},
            warnings=samples.warnings,
        )

    def _with_source(self, message: str, case: Case) -> str:
        """Whoever checks a file may think that the pressure is that of its frames."""
        outline = case.outline
        if outline.frames is None:
            return message
        sampler = f"the sampler {self.sampler.name!r}" if self.sampler else "the harness's own sampler"
        return (
            f"{message}, from {sampler}, started at frame {outline.frame} of {outline.frames:,}\n"
            "this says nothing of the program that wrote the file; the check `frames` looks at all of its frames"
        )
