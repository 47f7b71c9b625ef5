"""A stress test for races between chains: crowded starts, many seeds, and forced switches between threads."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from harness import DIAMETER, Case, Outcome, Skip, System, contact

from .._common import Count, crowded_active, random_seed
from .._ladder import Climb, Crash, Finding, Ladder
from .._systems import NARROWEST, WIDEST, bands, fluid, log_uniform, stacked, ticks
from .._watchdog import Overdue
from ._examiner import Examiner, Trial
from ._extremes import OwnInputs
from ._starts import Start
from ._switching import forced_switches

REPEATS = 8
"""Runs of each start, with other seeds and other switches."""
RECORDED = (True, True, False)
"""Runs take these in turn, since an engine may have other code for benchmarks."""
CHANCES = (0.02, 0.1, 0.3, 0.6)
"""Of a pause before a line. Runs take them in turn."""
PAUSES = 60
"""The most in a run, which keeps a run of an engine with many lines short."""
LONG_EVERY = 25
LONG_RUN = 3000
"""Liftings in every `LONG_EVERY`th start, so that compiled threads, which cannot be paused, run side by side."""
LONG_CROWDED_RUN = 750
LARGE_EVERY = 7
LARGE_SHARES = (4, 40)
LARGE_DISKS = (300, 10_000)
"""The ranges of a thread's chains, and of the idle disks, in every `LARGE_EVERY`th start."""
MOST_THREADS = 9


def _contest(random: Generator) -> Start:
    """Two chains that close in on one disk, or one that follows the other through it."""
    dy = random.integers(ticks(0.55), ticks(0.95), 2) * (1, -1)
    behind = -contact(dy) - random.integers(DIAMETER // 4, size=2)
    ahead = np.cumsum(DIAMETER + random.integers(DIAMETER // 4, size=random.integers(3)))
    points = [*zip(behind, dy, strict=True), (0, 0), *((x, 0) for x in ahead)]
    system = System(np.array(points), (12 * DIAMETER, 6 * DIAMETER))
    return Start("two chains that contest a disk", system, np.arange(2), int(random.integers(1, 4)))


def _crowd(random: Generator, liftings: int) -> Start:
    system = fluid(random, log_uniform(random, 5, 40))
    chains = log_uniform(random, 2, system.disks // 2)
    active = crowded_active(system, int(random.integers(system.disks)), chains, 2 * chains, random)
    return Start("crowded chains", system, active, liftings)


def _large(random: Generator) -> Start:
    """One contest among many free chains and idle disks, for an engine that leaves small legs to one thread.

    The two rivals are the first chains of two threads, if chains are dealt out in turn or else if in blocks.
    """
    contest = _contest(random)
    threads = int(random.integers(2, MOST_THREADS + 1))
    share = log_uniform(random, *LARGE_SHARES)
    free = threads * share - 2
    column = System(np.column_stack((np.zeros(free, np.int64), DIAMETER * np.arange(free))), (NARROWEST, WIDEST))
    idle = bands(random, log_uniform(random, *LARGE_DISKS) // 4, 4)
    system = stacked([contest.system, column, idle])
    rival = random.choice([1, share])
    active = np.insert(contest.system.disks + np.arange(free), [0, rival - 1], contest.active)
    title = "two chains that contest a disk, among many"
    return Start(title, system, active, contest.liftings, threads=threads)


def _starts(number: int, random: Generator) -> Iterator[Start]:
    if number % LARGE_EVERY == 1:
        yield _large(random)
        return
    if number % (2 * LONG_EVERY) == LONG_EVERY:
        start = Start("long chains that never meet", bands(random, 4, 5), 5 * np.arange(4), LONG_RUN)
    elif number % LONG_EVERY == 0:
        start = _crowd(random, LONG_CROWDED_RUN)
    elif number % 3 == 0:
        start = _contest(random)
    else:
        start = _crowd(random, log_uniform(random, 1, 30))
    yield start.shuffled(random)


class Races(OwnInputs):
    """Crowded chains give the reference's result with many seeds, while Python threads are forced to switch."""

    name = "races"
    inputs: Count = 250
    """The number of starts. A short one is run eight times, or twice by a serial engine with global time."""

    def _repeats(self, start: Start) -> int:
        if start.liftings >= LONG_CROWDED_RUN:
            return 1
        return REPEATS if self.engine.threaded or self.engine.local_times else 2

    def _race(self, examiner: Examiner, trial: Trial) -> Finding:
        compared = 0
        for repeat in range(self._repeats(trial.start)):
            seed = random_seed(examiner.random)
            again = replace(trial, leg=replace(trial.leg, seed=seed, record=RECORDED[repeat % len(RECORDED)]))
            try:
                with forced_switches(seed, CHANCES[repeat % len(CHANCES)], PAUSES if self.engine.threaded else 0):
                    run = examiner.run(again)
            except Overdue as error:
                raise Crash(str(trial)) from error
            finding = examiner.judge(again, run)
            compared += finding.compared
            if finding.fault:
                if repeat:
                    hint = f"the same leg was right in {repeat} earlier runs, so this depends on timing or on the seed"
                    finding = replace(finding, fault=f"{finding.fault}\n{hint}")
                break
        return replace(finding, compared=compared)

    def check(self, case: Case) -> Outcome:
        if self.engine.max_active == 1:
            raise Skip(f"{self.who} takes one chain, which has none to race")
        climb = Climb(self, Ladder("crowded start {:,}", range(1, self.inputs + 1), _starts), case.seed)
        examiner = Examiner(case, self.engine, self.threads, climb.allowance)

        def race(start: Start) -> Finding | None:
            trial = examiner.trial(start)
            return self._race(examiner, trial) if trial else None

        def warm_up() -> None:
            with forced_switches(case.seed, chance=0, pauses=0):  # so that a pool of threads starts with the tracer
                examiner.warm_up()

        return climb.outcome(self.who, "liftings", warm_up, race)
