"""From a failing run to the smallest one that can be found, saved with a picture."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from harness import Case, Engine, GraphBuilder, Leg, Run

from .._budget import BUDGETS, Allowance, Exhausted
from .._common import diameters, reference_graph, reference_run, steps_of
from .._compare import Difference, between, compare
from .._replay import save_replay

SECONDS = 5
PRICES = BUDGETS["large"]
"""The budget of the search."""
TRIES = 3
"""Of each smaller run, since a race does not show every time."""
MOST_PARTS = 16
"""The chains are split into ever more parts, up to this many, and each part is left out in turn."""


@dataclass(frozen=True)
class Suspect:
    """The engine that failed, with the builder of its graph."""

    engine: Engine
    builder: GraphBuilder
    tolerance: float


@dataclass(frozen=True)
class _Failure:
    leg: Leg
    expected: Run
    difference: Difference

    def after(self, time: int, duration: int) -> Leg:
        """The leg that starts at this time of the reference's run."""
        so_far = between(self.expected.recorded, self.leg.active, self.leg.system.disks, 0, time)
        return self.leg.after(so_far, duration)


def _earlier_ends(failure: _Failure) -> Iterator[Leg]:
    wrong = failure.difference.moment(failure.leg.duration)
    times = np.unique(failure.expected.recorded.time)
    later = times[times > wrong].tolist()
    ends = [wrong, *(later[n] for n in (0, 3, 15, len(later) // 2) if n < len(later))]
    for end in dict.fromkeys(ends):
        if end + 1 < failure.leg.duration:
            yield replace(failure.leg, duration=end + 1)


def _fewer_chains(failure: _Failure) -> Iterator[Leg]:
    active = failure.leg.active
    size = len(active) // 2
    while size and len(active) // size <= MOST_PARTS:
        for first in range(0, len(active), size):
            yield replace(failure.leg, active=np.delete(active, slice(first, first + size)))
        size //= 2


def _later_starts(failure: _Failure) -> Iterator[Leg]:
    times = np.unique(failure.expected.recorded.time)
    earlier = times[times < failure.difference.moment(failure.leg.duration)].tolist()
    count = len(earlier)
    for n in dict.fromkeys((count - 1, count - 4, count * 3 // 4, count // 2, count // 4)):
        if 0 <= n < count:
            start = earlier[n] + 1
            yield failure.after(start, failure.leg.duration - start)


def _smaller(suspect: Suspect, case: Case, failure: _Failure, allowance: Allowance) -> _Failure | None:
    """The first smaller leg that fails too. The boldest of each kind is tried first."""
    engine = suspect.engine
    tries = TRIES if engine.local_times or engine.threaded else 1
    same_graph = reference_graph(case, failure.leg.system)
    for kind in (_earlier_ends, _fewer_chains, _later_starts):
        for leg in kind(failure):
            graph = same_graph if leg.system is failure.leg.system else reference_graph(case, leg.system)
            expected = reference_run(case, leg, graph)
            for attempt in range(tries):
                allowance.spend(steps_of(leg, expected.events), leg.system.disks)
                again = replace(leg, seed=leg.seed + attempt)
                _, difference = compare(engine, case.run(engine, again), expected, leg.duration, suspect.tolerance)
                if difference:
                    return _Failure(again, expected, difference)
    return None


def _save(suspect: Suspect, case: Case, failure: _Failure) -> str:
    from ._closeup import save_closeup

    leg = failure.leg
    keys = {
        "validator": "liftings",
        "engine": suspect.engine.as_table(),
        "graph": suspect.builder.as_table(),
        "threads": leg.threads,
        "replay": leg.seed,
    }
    command = save_replay(case, leg, failure.expected, keys)
    picture = case.folder / "first-difference.png"
    save_closeup(picture, failure.after(failure.difference.moment(leg.duration), 0), failure.difference)
    return (
        f"smallest failing run: k = {len(leg.active)}, {failure.expected.events} liftings "
        f"in {diameters(leg.duration)} diameters; {failure.difference.text}\npicture: {picture}\n{command}"
    )


def evidence(suspect: Suspect, case: Case, leg: Leg, difference: Difference) -> str:
    """Lines for the failure's message. The verdict stands even if the engine raises on a smaller leg."""
    try:
        failure = _Failure(leg, reference_run(case, leg, reference_graph(case, leg.system)), difference)
        allowance = Allowance(PRICES, SECONDS, binding=True)
        with suppress(Exhausted):
            while smaller := _smaller(suspect, case, failure, allowance):
                failure = smaller
        return _save(suspect, case, failure)
    except Exception as error:
        return f"no smaller run was saved: {type(error).__name__}: {error}"
