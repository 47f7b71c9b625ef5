"""A leg depends only on the configuration, the walk's own state, the seed and its number.

So the same legs must end alike in any process, however they are cut into calls, and on any number of threads.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from harness import DIAMETER, Case, Outcome, Skip, System, Tally

from ..._native.arrays import Array
from .._common import Count
from ._base import SEED_LIMIT, UNLIMITED, Fault, SamplerCheck, describe, how_many, new_seed
from ._legal import refuse_illegal

FEWEST_LEGS = 8
SUMMING = 1e-9
"""Tallies in floating point may differ by this share, from the order of their sums."""
DRIFT = 1000
"""In ticks. Runs that are this close differ by rounding alone."""
LATER_LEGS = (2**16, 30_000)
"""Multiples of the periods with which random numbers are likely to repeat."""

IN_A_NEW_PROCESS = """
import pickle, sys
sampler, system, seed, legs, events = pickle.load(sys.stdin.buffer)
walk = sampler.start(system, seed, 1, 0)
walk.advance(legs, events)
print("\\n" + walk.system().digest)
"""


@dataclass(frozen=True, eq=False)
class Stretch:
    """Where some legs ended, and their tally as one row a leg: the events, then any contacts and flights."""

    end: System
    rows: Array

    def then(self, later: "Stretch") -> "Stretch":
        return Stretch(later.end, np.concatenate((self.rows, later.rows)))

    def difference(self, other: "Stretch") -> str | None:
        """How the other differs from this one, in words."""
        box = np.array(self.end.box)
        apart = np.abs((self.end.positions - other.end.positions + box // 2) % box - box // 2).max(axis=1)
        if apart.max() > DRIFT:
            return f"{np.count_nonzero(apart):,} disks end elsewhere, by up to {apart.max() / DIAMETER:.2g} diameters"
        if apart.any():
            return f"{np.count_nonzero(apart):,} disks end up to {apart.max()} ticks away, as if from rounding"
        if swapped := np.count_nonzero(self.end.radii != other.end.radii):
            return f"the disks end in the same places, but {swapped:,} have other sizes"
        if self.rows.shape != other.rows.shape or not np.allclose(self.rows, other.rows, rtol=SUMMING, atol=0):
            return "the disks end in the same places, but the tally differs"
        return None


def advance(walk: Any, legs: int, events: int = UNLIMITED) -> Stretch:
    tally: Tally = walk.advance(legs, events)
    parts = [part for part in (tally.events, tally.contacts, tally.flight) if part is not None]
    now = walk.system()
    return Stretch(now.copy(), np.nan_to_num(np.column_stack(parts).astype(float)))


class RepeatCheck(SamplerCheck):
    """A check that runs the same legs in several ways."""

    legs: Count = 16
    """At most."""

    def prepare(self, case: Case, runs: int) -> tuple[System, int, float]:
        """The system, the legs of each of so many runs, and the price of one."""
        system, pace = self.affordable(case, runs, FEWEST_LEGS)
        legs = max(FEWEST_LEGS, how_many(self.seconds / runs, pace.leg, 1, self.legs))
        return system, legs, pace.walk(legs)

    def verdict(self, system: System, run: Stretch, message: str) -> Outcome:
        refuse_illegal(run.end, system, f"after {len(run.rows):,} legs")
        metrics = {"disks": system.disks, "legs": len(run.rows)}
        if run.end.digest == system.digest:
            return Outcome("inconclusive", f"no disk moved in {len(run.rows):,} legs", metrics)
        return Outcome("passed", f"{len(run.rows):,} legs of {describe(system)}: {message}", metrics)


class Seeds(RepeatCheck):
    """The same seed gives a sampler the same walk, in any process, and different seeds give different walks."""

    name = "seeds"
    seeds: Count = 200
    """At most. That many show a sampler that keeps only a dozen bits of its seed."""
    new_process: bool = True
    """Also compare with a run in a new process, which may have to compile the sampler again."""

    def examine(self, case: Case, random: np.random.Generator) -> Outcome:
        system, legs, price = self.prepare(case, runs=8)
        seed = new_seed(random)
        first = advance(self.start(case, system, seed, threads=1), legs)
        if difference := first.difference(advance(self.start(case, system, seed, threads=1), legs)):
            raise Fault(
                f"two runs with the same seed differ: {difference}\n"
                "random numbers come from elsewhere than the seed, or something is kept from one run to the next"
            )
        if first.end.digest == system.digest:
            return self.verdict(system, first, "")
        count = max(2, how_many(self.seconds / 2, price, 2, self.seeds))
        self._compare_seeds(case, system, legs, [new_seed(random) for _ in range(count)])
        self._compare_beside_another(case, system, seed, first)
        self._compare_later_legs(case, system, seed, first)
        if self.new_process:
            self._compare_in_a_new_process(system, seed, first)
        return self.verdict(system, first, f"one seed gives one walk, and {count} seeds give {count} walks")

    def _compare_seeds(self, case: Case, system: System, legs: int, seeds: list[int]) -> None:
        seen: set[str] = set()
        for seed in seeds:
            digest = advance(self.start(case, system, seed, threads=1), legs).end.digest
            if digest in seen:
                cause = "the seed is ignored" if len(seen) == 1 else "most of the seed is ignored"
                raise Fault(f"{cause}: two different seeds give the same walk, so replicas would be copies")
            seen.add(digest)

    def _compare_beside_another(self, case: Case, system: System, seed: int, alone: Stretch) -> None:
        walk = self.start(case, system, seed, threads=1)
        other = self.start(case, system.mirrored(), seed + 1, threads=1)
        other.advance(1, UNLIMITED)
        if difference := alone.difference(advance(walk, len(alone.rows))):
            raise Fault(
                f"a walk changes if another is started beside it: {difference}\n"
                "walks share something, such as a global random generator or an array of their class"
            )

    def _compare_later_legs(self, case: Case, system: System, seed: int, first: Stretch) -> None:
        """A walk without state has only the seed and the leg's number to make its random numbers from."""
        for leg in LATER_LEGS:
            walk = self.start(case, system, seed, threads=1, leg=leg)
            if walk.save_state():
                return
            later = advance(walk, len(first.rows))
            refuse_illegal(later.end, system, f"in a walk that starts at leg {leg:,}")
            if later.end.digest == first.end.digest:
                raise Fault(
                    f"the random numbers start over: legs from {leg:,} on are the same as those from 0 on\n"
                    "they must depend on the leg's number, or the walk must save its generator as its state"
                )
        other = self.start(case, system, seed ^ (SEED_LIMIT - 1), threads=1, leg=leg)
        if advance(other, len(first.rows)).end.digest == later.end.digest:
            raise Fault(f"the seed is ignored in a walk that starts at leg {leg:,}")

    def _compare_in_a_new_process(self, system: System, seed: int, here: Stretch) -> None:
        """A run resumes in a new process. A sampler that cannot be sent to one is not held to this."""
        try:
            question = pickle.dumps((self.sampler, system, seed, len(here.rows), UNLIMITED))
        except (pickle.PicklingError, AttributeError, TypeError):
            return
        variables = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "PYTHONHASHSEED": "random"}
        command = [sys.executable, "-P", "-c", IN_A_NEW_PROCESS]
        answer = subprocess.run(command, input=question, env=variables, capture_output=True, check=False)
        if answer.returncode == 0 and here.end.digest.encode() not in answer.stdout:
            raise Fault(
                "the same seed gives another walk in another process, so no run would resume exactly\n"
                "random numbers depend on the process, as they do through the hash() of a string"
            )


class Restart(RepeatCheck):
    """A sampler's walk is the same however it is cut into calls, and when it is resumed from a checkpoint."""

    name = "restart"

    def examine(self, case: Case, random: np.random.Generator) -> Outcome:
        system, legs, _ = self.prepare(case, runs=5)
        seed = new_seed(random)
        # Early cuts of both parities, and late ones for what a walk does only now and then.
        cuts = sorted({1, 2, 5, legs, *random.integers(1, legs, 6).tolist()})
        lengths = np.diff([0, *cuts]).tolist()
        whole = advance(self.start(case, system, seed), legs)
        pieces = self._in_calls(case, system, seed, lengths)
        if difference := whole.difference(reduce(Stretch.then, pieces)):
            if whole.difference(advance(self.start(case, system, seed), legs)):
                raise Fault(f"two runs with the same seed differ: {difference}")
            raise Fault(
                f"{legs:,} legs in {len(cuts)} calls differ from the same legs in one: {difference}\n"
                "something is drawn or reset once a call, or `system` or `save_state` changes the walk"
            )
        self._check_stop(case, system, seed, whole)
        self._check_resumes(case, system, seed, pieces)
        return self.verdict(system, whole, f"the same in {len(cuts)} calls, and across {len(cuts) - 1} restarts")

    def _in_calls(self, case: Case, system: System, seed: int, lengths: list[int]) -> list[Stretch]:
        walk = self.start(case, system, seed)
        pieces = []
        for length in lengths:
            pieces.append(advance(walk, length))
            walk.save_state()
        return pieces

    def _check_stop(self, case: Case, system: System, seed: int, whole: Stretch) -> None:
        """Ask for a number of events that is reached inside a leg."""
        events = whole.rows[: FEWEST_LEGS - 1, 0]
        if not (busy := np.flatnonzero(events > 1)).size:
            return
        legs = int(busy[-1]) + 1
        wanted = int(events[:legs].sum()) - 1
        walk = self.start(case, system, seed)
        if walk.inner.advance(0, 1) is None:  # without a tally the harness counts, and cuts the calls itself
            return
        first = advance(walk, len(whole.rows), wanted)
        if len(first.rows) != legs:
            raise Fault(
                f"advance({len(whole.rows)}, {wanted}) ran {len(first.rows)} legs, not {legs}\n"
                "it must stop after the first leg that brings this call's events to the number asked for"
            )
        if difference := whole.difference(first.then(advance(walk, len(whole.rows) - legs))):
            raise Fault(
                f"a call that stops at a number of events changes the walk: {difference}\n"
                "a leg is cut short, or the walk counts legs that it did not run"
            )

    def _check_resumes(self, case: Case, system: System, seed: int, pieces: list[Stretch]) -> None:
        leg = 0
        state = None
        for piece in pieces:
            walk = self.start(case, system, seed, leg=leg, state=state)
            resumed = advance(walk, len(piece.rows))
            if difference := piece.difference(resumed):
                if state:
                    cause = "`save_state` or `load_state` leaves something out"
                elif not resumed.difference(advance(self.start(case, system, seed, leg=leg + 2), len(piece.rows))):
                    cause = "the random numbers start over: make them from the leg's number, or save the generator"
                else:
                    cause = (
                        "the walk keeps more than positions and radii in ticks, and needs `save_state` and `load_state`"
                    )
                raise Fault(f"resumed at leg {leg:,}, the walk takes another course: {difference}\n{cause}")
            state = {name: np.array(values) for name, values in walk.save_state().items()} or None
            system = resumed.end
            leg += len(piece.rows)


class ThreadCount(RepeatCheck):
    """A threaded sampler's walk is the same on one thread as on each number up to `threads`, time after time."""

    name = "thread-count"
    repeats: Count = 10
    """At most, for each number of threads."""

    def examine(self, case: Case, random: np.random.Generator) -> Outcome:
        if not self.sampler.threaded or self.threads == 1:
            raise Skip(f"{self.sampler.name!r} runs on one thread")
        system, legs, price = self.prepare(case, runs=self.threads)
        repeats = how_many(self.seconds, self.threads * price, 1, self.repeats)
        for _ in range(repeats):
            seed = new_seed(random)
            alone = advance(self.start(case, system, seed, threads=1), legs)
            for threads in range(2, self.threads + 1):
                self._compare(case, system, seed, threads, alone)
        return self.verdict(system, alone, f"the same on 1 to {self.threads} threads, for {repeats} seeds")

    def _compare(self, case: Case, system: System, seed: int, threads: int, alone: Stretch) -> None:
        def run() -> Stretch:
            with _frequent_switches():
                return advance(self.start(case, system, seed, threads=threads), len(alone.rows))

        together = run()
        if difference := alone.difference(together):
            cause = "random numbers or blocks depend on the number of threads"
            if together.difference(run()):
                cause = f"two runs on {threads} threads differ as well: there is a race"
            raise Fault(f"on {threads} threads the walk differs from that on one: {difference}\n{cause}")


@contextmanager
def _frequent_switches() -> Iterator[None]:
    """Make Python threads take turns within a leg. By default each runs for 5 ms, which hides their races."""
    usual = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        yield
    finally:
        sys.setswitchinterval(usual)
