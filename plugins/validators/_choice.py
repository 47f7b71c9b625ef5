"""Choosing the budget that suits a plugin. `harness conform` does so once, and names it in the commands it prints."""

from collections.abc import Callable
from functools import partial
from typing import Literal

import numpy as np

from harness import Case, Engine, GraphBuilder, Leg, Outcome, Outline, Sampler, Validator, generate

from ._budget import BUDGETS
from ._common import Count, reference_graph, reference_run, steps_of
from ._systems import bands, fluid
from ._watchdog import Stopwatch
from .samplers._base import STEPS_TO_A_LEG, UNLIMITED

SLACK = 4
"""A budget suits a plugin that takes up to this many times its prices."""
TOO_SHORT = 0.004
"""Seconds that are not held against a plugin, since so short a time is mostly noise."""
TOO_LONG = 1.0
"""Nominal seconds. A trial that costs more under the budget so far is left out, as a check would leave it out."""
SIZES = (256, 4096, 65_536)
SAMPLER_SIZES = (6, 256, 4096)
DENSITY = {2: 0.3, 3: 0.15}
EVENTS = 4000
LONG_ENOUGH = 0.2
"""A sampler's walk is lengthened until it has so many events, or until that has taken so many seconds."""

Trial = tuple[Callable[[], object], float]
"""A call of the plugin, and the steps that it counts for."""


def _timed(call: Callable[[], object]) -> float:
    """The seconds of the quicker of two calls. The first may have to compile."""
    seconds = []
    for _ in range(2):
        watch = Stopwatch()
        call()
        seconds.append(watch.seconds)
    return min(seconds) - TOO_SHORT


class BudgetChoice(Validator):
    """Times an engine, a graph builder or a sampler. The metric `budget` names the largest that suits it."""

    name = "budget"
    needs_system = False
    engine: Engine | None = None
    graph: GraphBuilder | None = None
    sampler: Sampler | None = None
    batch: Count = 1
    dimensions: Literal[2, 3] = 2
    sizes: dict[str, float] | None = None
    """These three are as in the checks of samplers."""

    def check(self, case: Case) -> Outcome:
        suitable = list(BUDGETS)
        for plugin, sizes, prepare in (
            (self.engine, SIZES, self._leg),
            (self.graph, SIZES, self._graph),
            (self.sampler, SAMPLER_SIZES, self._walk),
        ):
            for disks in sizes if plugin else ():
                if disks > sizes[0] and BUDGETS[suitable[0]].steps(disks, disks) > TOO_LONG:
                    break
                try:
                    call, steps = prepare(case, disks)
                    seconds = _timed(call)
                except Exception:  # which the checks will report
                    continue
                while len(suitable) > 1 and seconds > SLACK * BUDGETS[suitable[0]].call(steps, disks):
                    del suitable[0]
        return Outcome("passed", f"the budget {suitable[0]!r} suits it", {"budget": suitable[0]})

    def _leg(self, case: Case, disks: int) -> Trial:
        assert self.engine
        system = bands(np.random.default_rng(0), disks // 64, 64)
        graph = reference_graph(case, system)
        leg = Leg(system, graph, np.array([0]), system.duration_for(1, disks))
        return partial(self.engine.run, leg), steps_of(leg, reference_run(case, leg, graph).events)

    def _graph(self, case: Case, disks: int) -> Trial:
        assert self.graph
        return partial(self.graph.build, fluid(np.random.default_rng(0), disks)), disks

    def _walk(self, case: Case, disks: int) -> Trial:
        sampler = self.sampler
        assert sampler
        system = generate(disks, DENSITY[self.dimensions], equilibrate=0, dimensions=self.dimensions, sizes=self.sizes)
        sampler.precheck(Outline.of(system))

        def walk(legs: int) -> int:
            return int(case.walk(sampler, system, 0).advance(legs, UNLIMITED).events.sum())

        legs = self.batch
        events = walk(legs)  # this may compile
        watch = Stopwatch()
        while max(events, legs) < EVENTS and watch.seconds < LONG_ENOUGH:
            legs *= 2
            events = walk(legs)
        return partial(walk, legs), events + STEPS_TO_A_LEG * legs
