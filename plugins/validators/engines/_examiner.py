"""Holding an engine to its whole contract on one start."""

import math
from dataclasses import dataclass, replace
from functools import partial
from numbers import Integral, Real
from typing import Any

import numpy as np

from harness import DIAMETER, Case, Engine, Graph, GraphBuilder, InputError, Leg, Liftings, Run

from .._budget import Allowance
from .._common import diameters, random_seed, reference_graph, reference_run, steps_of, tolerance_of
from .._compare import Difference, broken_claim, compare, inactive_disk, misplaced_disk
from .._ladder import Finding, guarded
from .._systems import bands
from .._traits import leg_traits
from .._watchdog import SMALL
from ._shrink import Suspect, evidence
from ._starts import Geometry, Start, duration_of

BUILDERS = ("pruned", "three-lane")
"""Starts get these graphs in turn."""
SMALL_ENOUGH = 10_000
"""A failing leg with more disks or liftings than this is not shrunk and saved."""
EPSILON = 2.0**-52


@dataclass(frozen=True)
class Trial:
    """A leg with its right result."""

    start: Start
    builder: GraphBuilder
    leg: Leg
    reference: Graph
    expected: Run
    tolerance: float
    fewest: int
    most: int
    """The range of the right number of liftings. Rounding may put one on either side of h′."""

    def __str__(self) -> str:
        leg = self.leg
        width, height = (f"{side / DIAMETER:.6g}" for side in leg.system.box)
        return (
            f"{self.start.title}: N = {leg.system.disks:,}, k = {len(leg.active):,}, a box of {width} × {height}, "
            f"{self.expected.events:,} liftings in {diameters(leg.duration)} diameters, threads = {leg.threads}, "
            f"the {self.builder.name} graph"
        )

    def chains_are_apart(self) -> bool:
        """Whether no horizon violation is possible: there is no tie, and no path of arrows joins two chains."""
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        if self.start.geometry is not Geometry.GENERIC:
            return False
        targets = self.reference.targets
        sources, slots = np.nonzero(targets >= 0)
        arrows = coo_array((np.ones(len(sources), bool), (sources, targets[sources, slots])), (len(targets),) * 2)
        parts = connected_components(arrows, directed=False)[1][self.leg.active]
        return len(np.unique(parts)) == len(parts)


def _fault(difference: Difference | None, trial: Trial) -> str | None:
    return f"{difference.text}\ninput: {trial}" if difference else None


def _arrays(run: Run) -> list[np.ndarray]:
    arrays = [run.displacements, run.active]
    if isinstance(run.liftings, Liftings):
        arrays += [run.liftings.time, run.liftings.active, run.liftings.target]
    return arrays


class Examiner:
    """Gives starts to one engine, one after another, so that what it keeps between runs shows too."""

    def __init__(self, case: Case, engine: Engine, threads: int, allowance: Allowance) -> None:
        self.case = case
        self.allowance = allowance
        self.engine = engine
        self.threads = threads
        self.random = np.random.default_rng(case.seed)
        self._builders = [case.registry.get(GraphBuilder, name) for name in BUILDERS]
        self._trials = 0
        self._compiled = False
        self._returned: list[tuple[np.ndarray, np.ndarray]] = []
        """The arrays of the last run, each with a copy."""

    def warm_up(self) -> None:
        """Have the engine and the reference compile all that they need."""
        for chains in (1, 3):
            self.examine(Start("a first leg", bands(self.random, 3, 4), 4 * np.arange(chains), 8))
        self._compiled = True

    def trial(self, start: Start) -> Trial | None:
        """The start as a leg for this engine; None if it is jammed, or no fair test of this engine."""
        engine = self.engine
        if engine.floats and start.geometry is Geometry.TIED:
            return None
        try:
            reference = reference_graph(self.case, start.system)
        except InputError:
            return None
        threads = (start.threads or self.threads) if engine.threaded else 1
        leg = Leg(start.system, reference, start.active[: engine.max_active], 0, threads, random_seed(self.random))
        leg = replace(leg, duration=duration_of(self.case, start, leg))
        expected = reference_run(self.case, leg, reference)
        tolerance = tolerance_of(engine)
        fewest = most = expected.events
        if engine.floats:
            # Each lifting may add the rounding of a contact distance, and that of a float64 time.
            tolerance += expected.events * (1 + leg.duration * EPSILON)
            fewest = int(np.count_nonzero(expected.recorded.time < leg.duration - tolerance))
            end = leg.after(expected, math.ceil(tolerance))
            most += reference_run(self.case, end, end.graph).events
        builder = self._builders[self._trials % len(BUILDERS)]
        self._trials += 1
        if builder.name != "three-lane":
            leg = replace(leg, graph=self.case.graph(builder, start.system))
        return Trial(start, builder, leg, reference, expected, tolerance, fewest, most)

    def examine(self, start: Start) -> Finding | None:
        """Run the start with recording, without, and as a benchmark does."""
        trial = self.trial(start)
        if trial is None:
            return None
        finding = self.judge(trial, self.run(trial))
        if finding.fault:
            return finding
        quiet = replace(trial, leg=replace(trial.leg, record=False))
        unrecorded = self.judge(quiet, self.run(quiet))
        if unrecorded.fault:
            return replace(unrecorded, compared=finding.compared)
        if difference := self._measured(quiet):
            return Finding(finding.compared, unrecorded.traits, _fault(difference, trial))
        return finding

    def run(self, trial: Trial) -> Run:
        self.allowance.spend(steps_of(trial.leg, trial.expected.events), trial.leg.system.disks)
        small = self._compiled and max(trial.leg.system.disks, trial.expected.events) <= SMALL
        return guarded(partial(self.case.run, self.engine, trial.leg), str(trial), small)

    def judge(self, trial: Trial, run: Run) -> Finding:
        """The verdict on a run."""
        leg = trial.leg
        if not leg.record:
            difference = self._unrecorded(trial, run)
            traits = leg_traits(leg, trial.expected, run, None)
            return Finding(0, traits, _fault(difference, trial))
        compared, difference = compare(self.engine, run, trial.expected, leg.duration, trial.tolerance)
        shrink = None
        if difference and max(leg.system.disks, trial.expected.events) <= SMALL_ENOUGH:
            shrink = partial(evidence, Suspect(self.engine, trial.builder, trial.tolerance), self.case, leg, difference)
        difference = difference or self._false_alarm(trial, run) or self._overwritten(run)
        traits = leg_traits(leg, trial.expected, run, difference)
        return Finding(compared, traits, _fault(difference, trial), shrink)

    def _false_alarm(self, trial: Trial, run: Run) -> Difference | None:
        """Or else an engine could pass any input by giving up on it."""
        if run.violation is None or not trial.chains_are_apart():
            return None
        return Difference(0, f"false horizon violation at t* = {diameters(run.violation)}: no two chains can meet")

    def _overwritten(self, run: Run) -> Difference | None:
        earlier = self._returned
        self._returned = [(array, array.copy()) for array in _arrays(run)]
        if all(np.array_equal(array, copy) for array, copy in earlier):
            return None
        return Difference(0, "it overwrote the arrays that it had returned from the leg before")

    def _unrecorded(self, trial: Trial, run: Run) -> Difference | None:
        duration = trial.leg.duration
        difference = broken_claim(self.engine, run, duration) or self._false_alarm(trial, run)
        if difference is None and run.violation is None:
            difference = misplaced_disk(run, trial.expected, duration, trial.tolerance)
            if difference is None and not trial.fewest <= run.events <= trial.most:
                difference = Difference(duration, f"it counts {run.events:,} liftings, not {trial.expected.events:,}")
            if difference is None and trial.fewest == trial.most:
                difference = inactive_disk(run, trial.expected, duration)
        if difference is None:
            return None
        return replace(difference, text=f"without recording, as in a benchmark: {difference.text}")

    def _measured(self, trial: Trial) -> Difference | None:
        """`measure` reports no violation, so its count is known only where there can be none."""
        if type(self.engine).measure is Engine.measure or (self.engine.local_times and not trial.chains_are_apart()):
            return None
        result: Any = guarded(partial(self.engine.measure, trial.leg), str(trial))
        match result:
            case (Integral() | Real() as events, Real() as seconds) if 0 <= float(seconds) < math.inf:
                if trial.fewest <= float(events) <= trial.most:
                    return None
                return Difference(0, f"`measure` counts {events:,} liftings, not {trial.expected.events:,}")
        return Difference(0, f"`measure` returned {result!r:.80}, not the liftings and the seconds")
