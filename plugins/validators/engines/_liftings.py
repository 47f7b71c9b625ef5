"""The paper's validation: an engine's liftings against those of global time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from harness import MAX_DURATION, Case, InputError, Leg, Liftings, Outcome, Outline, Run

from ..._native.arrays import Array
from .._common import (
    Count,
    EngineCheck,
    crowded_active,
    diameters,
    random_active,
    random_seed,
    recorded_start,
    reference_graph,
    reference_run,
)
from .._compare import Difference, between, compare
from .._traits import Census, leg_traits
from ._shrink import Suspect, evidence

MOST_LIFTINGS = 100_000
"""In one run."""
CROWDED_EVERY = 3
"""In every third reference the chains start close together, which provokes violations."""
ROOM_PER_CHAIN = 8
"""Crowded chains start among this many disks each."""
LARGE_SYSTEM = 2000
"""A system with more disks has 3 references for each k, a smaller one 12."""
LENGTHENINGS = 5
PROVOCATIONS = 6
"""The longest crowded runs that are added in search of a violation."""


@dataclass(frozen=True)
class Reference:
    """A long run of `global-time`, from which many legs are cut."""

    active: Array
    duration: int
    liftings: Liftings
    crowded: bool


class Window(NamedTuple):
    """A stretch of a reference."""

    leg: Leg
    expected: Run
    start: int
    """h, in ticks since the reference began."""


@dataclass
class Score:
    compared: int = 0
    clean: int = 0
    violated: int = 0

    def add(self, run: Run, compared: int) -> None:
        self.compared += compared
        if run.violation is None:
            self.clean += 1
        else:
            self.violated += 1

    @property
    def metrics(self) -> dict[str, int]:
        return {"liftings_compared": self.compared, "clean_runs": self.clean, "violated_runs": self.violated}


def _span(disks: int, active: int) -> tuple[float, float]:
    """The fewest and the most liftings in a run.

    By the birthday argument a run meets its first violation after some √N liftings whatever k is, except that a few
    chains may keep apart for much longer.
    """
    fewest = max(1, math.sqrt(disks) / 16)
    most = min(MOST_LIFTINGS, max(16 * math.sqrt(disks), 2 * disks / active))
    return fewest, most


def _reference(case: Case, active: int, number: int) -> Reference:
    """A run from random active disks, twice as long as the longest leg."""
    system = case.system
    random = np.random.default_rng([case.system_seed, active, number])
    graph = reference_graph(case)
    disks = random_active(system, active, random)
    crowded = number % CROWDED_EVERY == CROWDED_EVERY - 1
    if crowded:
        disks = crowded_active(system, disks[0], active, ROOM_PER_CHAIN * active, random)
    _, most = _span(system.disks, active)
    wanted = 2 * most
    # It begins far too short, since a lattice has a rate of liftings of its own.
    duration = system.duration_for(active, wanted / 64)
    run = reference_run(case, Leg(system, graph, disks, duration), graph)
    for _ in range(LENGTHENINGS):
        if run.events >= wanted * 0.7 or duration == MAX_DURATION:
            break
        duration = int(min(MAX_DURATION, duration * min(8, wanted / max(run.events, 1))))
        run = reference_run(case, Leg(system, graph, disks, duration), graph)
    return Reference(disks, duration, run.recorded, crowded)


class LiftingsCheck(EngineCheck):
    """Between random breakpoints, the liftings before t* and the end of a clean run equal the reference's."""

    name = "liftings"
    runs: Count = 20
    """The least number of legs."""
    min_liftings: Count | None = None
    """With fewer compared the check is inconclusive. By default as many as `runs`."""
    replay: int | None = None
    """A seed for the engine. All the runs then repeat the leg that came with the system's folder."""

    def precheck(self, system: Outline) -> None:
        if self.replay is not None and recorded_start(system.recording, self.active) is None:
            raise InputError(f"the system needs active{self.active}.dat, and ChainLength in info.dat", key="replay")

    @property
    def _needed(self) -> int:
        return self.min_liftings or self.runs

    def _window(self, case: Case, number: int, scale: float, random: np.random.Generator) -> Window:
        """A leg from one of the references. `scale` goes from 0, the shortest, to 1, the longest."""
        disks = case.system.disks
        number %= 3 if disks > LARGE_SYSTEM else 12
        reference = case.once(f"reference {self.active} {number}", lambda: _reference(case, self.active, number))
        fewest, most = _span(disks, self.active)
        length = max(1, int(reference.duration / 2 * (fewest / most) ** (1 - scale)))
        latest = reference.duration - length
        if reference.crowded:
            latest = min(length, reference.duration // 50)  # before the chains have spread out
        start = int(random.integers(latest + 1))
        before = between(reference.liftings, reference.active, disks, 0, start)
        leg = self.leg(case, reference.active, 0, random_seed(random)).after(before, length)
        leg = replace(leg, active=random.permutation(leg.active))
        return Window(leg, between(reference.liftings, before.active, disks, start, start + length), start)

    def _windows(self, case: Case, score: Score) -> Iterator[Window]:
        """The legs to run. Which follow depends on the score so far."""
        random = np.random.default_rng(case.seed)
        planned = self.runs
        if recorded := recorded_start(case.recording, self.active):
            leg = self.leg(case, *recorded, seed=random_seed(random) if self.replay is None else self.replay)
            window = Window(leg, reference_run(case, leg, reference_graph(case)), 0)
            if self.replay is not None:
                yield from (window for _ in range(self.runs))
                return
            yield window
            planned -= 1
        for number in range(planned):
            yield self._window(case, number, (number + random.random()) / planned, random)
        if self.engine.local_times and self.active > 1:
            for number in range(CROWDED_EVERY - 1, CROWDED_EVERY * PROVOCATIONS, CROWDED_EVERY):
                if not score.violated:
                    yield self._window(case, number, 1, random)
        yield from self._until_enough(case, score, random)

    def _until_enough(self, case: Case, score: Score, random: np.random.Generator) -> Iterator[Window]:
        """Legs get shorter after a violation and longer after none, until one is clean and enough is compared."""
        scale = 0.5
        for number in range(min(10 * self.runs, 200) + 20):
            if score.clean and score.compared >= self._needed:
                return
            violated = score.violated
            yield self._window(case, number, scale, random)
            scale = max(scale - 0.15, -0.3) if score.violated > violated else min(scale + 0.1, 1)

    def _failure(self, case: Case, window: Window, run: Run, difference: Difference, number: int) -> str:
        claim = "no violation" if run.violation is None else f"t* = {diameters(run.violation)}"
        where = f"from h = {diameters(window.start)} for {diameters(window.leg.duration)} diameters, with {claim}"
        smallest = evidence(Suspect(self.engine, self.graph, self.tolerance), case, window.leg, difference)
        return f"{difference.text}\nin run {number}, {where}\n{smallest}"

    def check(self, case: Case) -> Outcome:
        score = Score()
        census = Census()
        for number, window in enumerate(self._windows(case, score), 1):
            run = case.run(self.engine, window.leg)
            compared, difference = compare(self.engine, run, window.expected, window.leg.duration, self.tolerance)
            score.add(run, compared)
            if difference:
                census.add(leg_traits(window.leg, window.expected, run, difference), failed=True)
                message = self._failure(case, window, run, difference, number)
                return Outcome("failed", message, score.metrics, census.data)
        summary = f"{score.compared:,} liftings agree in {score.clean} clean and {score.violated} violated runs"
        if self.replay is not None and (score.clean or score.compared):
            return Outcome("passed", summary, score.metrics)
        if score.compared < self._needed:
            message = f"too few liftings were compared, fewer than {self._needed:,}: {summary}"
            return Outcome("inconclusive", message, score.metrics)
        if not score.clean:
            message = f"no run was free of violations, so no final configuration was compared: {summary}"
            return Outcome("inconclusive", message, score.metrics)
        return Outcome("passed", summary, score.metrics)
