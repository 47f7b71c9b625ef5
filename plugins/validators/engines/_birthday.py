"""The birthday problem of the paper's section 3.4, measured."""

import math
from typing import Annotated

import numpy as np
from annotated_types import Gt

from harness import DIAMETER, Case, Engine, GraphBuilder, InputError, Leg, Noise, Outcome, Outline, Validator, named

from .._common import Count, Interval, Threads, random_active, reference_graph, reference_run, tolerance_of
from .._compare import compare

CHECKED_EVERY = 20


class Birthday(Validator):
    """The probability of a horizon violation in a fixed interval, at k²/N = `crowding`. Some runs are also checked."""

    name = "birthday"
    engine: Engine = named("local-time")
    """An engine with local times."""
    graph: GraphBuilder = named("pruned")
    """The builder of the graph that the engine is given."""
    crowding: Annotated[float, Gt(0)]
    """k²/N, which sets the number of chains k."""
    interval: Interval = 0.25
    """The duration of each run, in diameters."""
    runs: Count = 400
    """Each starts from other active disks."""
    threads: Threads = 1
    """Serial engines ignore it."""

    def _active(self, disks: int) -> int:
        return max(1, round(math.sqrt(self.crowding * disks)))

    def precheck(self, system: Outline) -> None:
        if self._active(system.disks) >= system.disks:
            raise InputError(f"{self.crowding} needs as many active disks as there are disks", key="crowding")

    def check(self, case: Case) -> Outcome:
        system = case.system
        graph = case.graph(self.graph)
        random = np.random.default_rng(case.seed)
        active = self._active(system.disks)
        duration = round(self.interval * DIAMETER)
        violated = compared = 0
        for number in range(self.runs):
            leg = Leg(system, graph, random_active(system, active, random), duration, self.threads, seed=number)
            run = case.run(self.engine, leg)
            if run.violation is not None:
                violated += 1
            if number % CHECKED_EVERY == 0 or not compared:
                expected = reference_run(case, leg, reference_graph(case))
                count, difference = compare(self.engine, run, expected, duration, tolerance_of(self.engine))
                compared += count
                if difference:
                    return Outcome("failed", difference.text)
        return self._verdict(active, violated, compared)

    def _verdict(self, active: int, violated: int, compared: int) -> Outcome:
        share = violated / self.runs
        smoothed = (violated + 1) / (self.runs + 2)  # Laplace's rule, so that a share of 0 or 1 has an error too
        error = math.sqrt(smoothed * (1 - smoothed) / self.runs)
        metrics = {
            "active": active,
            "violation_probability": share,
            "violation_probability_error": error,
            "liftings_compared": compared,
        }
        noise = {"violation_probability": Noise.around(share, error, "lower")}
        message = f"{violated} of {self.runs} runs with k = {active} had a violation"
        if not compared:
            return Outcome("inconclusive", f"{message}; no lifting was compared", metrics, noise=noise)
        return Outcome("passed", message, metrics, noise=noise)
