"""The paper's proof (its lemma 3), for any engine that describes its protocol."""

import re
import time
from collections import Counter
from typing import TYPE_CHECKING, Any

import numpy as np

from harness import DIAMETER, Case, InputError, Leg, Outcome, Outline, Skip

from .._common import Interval, recorded_start
from ._bare import bare_leg, read_gaps
from ._proof import ModelCheck, caveats

if TYPE_CHECKING:
    from ..._checker.search import Space

MOST_DISKS = 64
CHOICE = r"[a-z]\d*|[A-Z]\d"
"""One choice of a schedule: a thread runs, perhaps with stale accesses, or one of its buffered stores lands."""


def _statement_pairs(space: "Space") -> list[tuple[Any, ...]]:
    """The paper's table: how many states have each pair of next statements. Only for two threads that number theirs."""
    statement = space.machine.protocol.statement
    _, initial, _ = space.states[0]
    first = [statement(point.thread) for point in initial]
    if len(first) != 2 or None in first:
        return []
    pairs = [points for _, points, _ in space.states if points]
    counts = Counter((statement(one.thread), statement(other.thread)) for one, other in pairs)
    return [(*pair, count) for pair, count in counts.items()]


def _probabilities(space: "Space") -> dict[str, float]:
    """How the runs end if the switch chooses at random."""
    mean = space.visits()
    terminate = float(mean[space.terminated].sum())
    abort = float(mean[space.aborted].sum())
    return {
        "terminate_probability": terminate,
        "abort_probability": abort,
        "mean_steps": mean.sum() - terminate - abort,
    }


class Interleavings(ModelCheck):
    """Every interleaving of the engine's threads can end, and each that terminates gives the global-time result."""

    name = "interleavings"
    interval: Interval | None = None
    """The duration of the leg, in diameters. By default that of the system's folder."""
    schedule: str = ""
    """Choices to make before the search, as a failure prints them: `a` runs the first thread, and so on."""
    gaps: str = ""
    """A graph in place of the disks' own, such as `"0>1:500 1>2:0"`: each arrow with its gap in ticks."""
    skip_models: bool = False
    """Skip an engine that only models threads: it is not `threaded`, and its steps are indivisible."""

    def precheck(self, system: Outline) -> None:
        if system.disks > MOST_DISKS:
            raise InputError(
                f"{system.disks:,} disks are too many for an exhaustive search; the limit is {MOST_DISKS}", key="system"
            )
        if self.interval is None and recorded_start(system.recording, self.active) is None:
            raise InputError(
                f"the system has no active{self.active}.dat and ChainLength, so give an interval", key="active"
            )
        read_gaps(self.gaps, system.disks)
        if not re.fullmatch(rf"({CHOICE}|\s)*", self.schedule):
            raise InputError(
                "should be thread letters such as 'aabba', with 'A1' or 'a1' for weak memory", key="schedule"
            )

    def _leg(self, case: Case) -> Leg:
        active, duration = recorded_start(case.recording, self.active) or (np.arange(self.active), 0)
        if self.interval:
            duration = round(self.interval * DIAMETER)
        if self.gaps:
            gaps = read_gaps(self.gaps, case.system.disks)
            return bare_leg(case.system.disks, gaps, active, duration, self.threads or self.active)
        return Leg(case.system, case.graph(self.graph), active, duration, self.threads or self.active)

    def check(self, case: Case) -> Outcome:
        from ..._checker.trace import table

        leg = self._leg(case)
        if self.skip_models and not self.engine.threaded and self.engine.protocol(leg, self.mutation).indivisible:
            raise Skip(f"engine {self.engine.name!r} only models threads, so no processor reorders their accesses")
        prefix = re.findall(CHOICE, self.schedule)
        start = time.perf_counter()
        proof = self.prove(case, leg, prefix)
        space = proof.space
        metrics: dict[str, float] = {
            "states": space.count,
            "outcomes": proof.outcomes,
            "liftings_compared": proof.compared,
        }
        data = {}
        if buffers := _statement_pairs(space):
            data["buffers"] = buffers
            metrics["buffers"] = len(buffers)
        if space.complete and space.trapped() is None:
            metrics |= _probabilities(space)
        metrics["search_seconds"] = time.perf_counter() - start
        if proof.fault:
            return Outcome("failed", self.evidence(case, leg, proof), metrics, data)
        steps = f"\n{table(space.machine, proof.initial, prefix)}" if prefix else ""
        if not space.complete:
            return Outcome("inconclusive", f"the search stopped at max_states = {self.max_states:,}{steps}", metrics)
        if not proof.outcomes and not proof.compared:
            message = f"all {space.count:,} states lead to a violation or abort, so nothing was compared{steps}"
            return Outcome("inconclusive", message, metrics, data)
        message = (
            f"{space.count:,} states, all absorbed; "
            f"terminates with probability {metrics['terminate_probability']:.4f}, always rightly; "
            f"{metrics['mean_steps']:.1f} steps on average{steps}"
        )
        return Outcome("passed", message, metrics, data, warnings=caveats(space.machine.model.forgot))
