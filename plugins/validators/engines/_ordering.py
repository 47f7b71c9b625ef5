"""The paper's Ordering.sh: the race between statements 15 and 16 of Algorithm 5, on real threads."""

from dataclasses import dataclass

from harness import Case, Engine, GraphBuilder, InputError, Leg, Outcome, Outline, Run, Skip, Validator, named

from .._common import Count, Threads, recorded_start, reference_graph, reference_run
from .._compare import final_difference

BATCH = 2000
"""Runs in one call of the engine, which holds a copy of the disks for each."""
MOST_DISKS = 64


@dataclass
class _Score:
    """Of the runs without a horizon violation."""

    clean: int = 0
    wrong: int = 0

    def add(self, runs: list[Run], expected: Run, duration: int) -> None:
        clean = [run for run in runs if run.violation is None]
        self.clean += len(clean)
        self.wrong += len([run for run in clean if final_difference(run, expected, duration, 0)])


class Ordering(Validator):
    """On real threads, a pause between statements 15 and 16 gives wrong results only if they are swapped."""

    name = "ordering"
    engine: Engine = named("numba-acq-rel")
    """One of the numba engines."""
    graph: GraphBuilder = named("pruned")
    """The builder of the graph that the engine is given."""
    active: Count = 2
    """The number of chains, whose disks the system's folder names."""
    threads: Threads = 2
    """With one there is no race."""
    runs: Count = 20_000
    """Of each order of the two statements."""

    def precheck(self, system: Outline) -> None:
        if recorded_start(system.recording, self.active) is None or system.disks > MOST_DISKS:
            raise InputError(
                f"it needs at most {MOST_DISKS} disks, active{self.active}.dat and a ChainLength", key="system"
            )

    def check(self, case: Case) -> Outcome:
        if not hasattr(self.engine, "race"):
            raise Skip(f"the pause can be put only into the numba engines, not into {self.engine.name!r}")
        start = recorded_start(case.recording, self.active)
        assert start is not None
        graph = case.graph(self.graph)
        expected = reference_run(case, Leg(case.system, graph, *start), reference_graph(case))
        shipped = _Score()
        swapped = _Score()
        for done in range(0, self.runs, BATCH):
            leg = Leg(case.system, graph, *start, self.threads, case.seed + done)
            trials = min(BATCH, self.runs - done)
            shipped.add(self.engine.race(leg, swapped=False, trials=trials), expected, leg.duration)
            swapped.add(self.engine.race(leg, swapped=True, trials=trials), expected, leg.duration)
        metrics = {
            "error_rate": shipped.wrong / self.runs,
            "swapped_error_rate": swapped.wrong / self.runs,
            "clean_runs": shipped.clean,
        }
        message = (
            f"wrong in {shipped.wrong:,} of {self.runs:,} runs as shipped, "
            f"and in {swapped.wrong:,} with 15 and 16 swapped"
        )
        if shipped.wrong:
            return Outcome("failed", message, metrics)
        if not swapped.wrong or not shipped.clean:
            return Outcome("inconclusive", f"the race was not provoked, which needs two idle cores: {message}", metrics)
        return Outcome("passed", message, metrics)
