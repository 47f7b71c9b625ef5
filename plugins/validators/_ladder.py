"""Giving a plugin ever larger inputs for as long as its budget lasts, and saying which it was not given."""

import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from harness import Outcome, PluginError, Skip

from ._budget import Allowance, BudgetedCheck, Exhausted
from ._traits import Census
from ._watchdog import Overdue, watchdog

T = TypeVar("T")

FIXED_SEED = 0
"""For the inputs that are the same for every plugin, whatever the case's seed."""
ENOUGH_FAULTS = 12
"""A case goes on after a fault, to learn what the faults share, until it has this many."""


@dataclass(frozen=True)
class Ladder(Generic[T]):
    """The inputs for one quantity, in rungs of growing size."""

    rung: str
    """The name of a rung, with a place for its size: "N = {:,}"."""
    sizes: Sequence[int]
    inputs: Callable[[int, np.random.Generator], Iterator[T]]
    """The inputs of the rung of one size."""


@dataclass(frozen=True)
class Finding:
    """What came of one input."""

    compared: int
    traits: list[str]
    fault: str | None = None
    evidence: Callable[[], str] | None = None
    """Makes more lines for the message. It is slow, so it is called for the first fault alone."""


class Crash(Exception):
    """The plugin raised an exception or was ended by one, which is this one's cause. The text describes the input."""

    def outcome(self, data: dict[str, Any]) -> Outcome:
        """The plugin's own words come first, since they are the same whatever the input."""
        error = self.__cause__
        assert error is not None
        cause = str(error) if isinstance(error, PluginError | Overdue) else f"{type(error).__name__}: {error}"
        lines = [cause, f"input: {self}"]
        if not isinstance(error, PluginError):
            lines += ["Traceback (most recent call last):", "".join(traceback.format_tb(error.__traceback__, -6))]
        message = "\n".join(lines).rstrip()
        return Outcome("error", message, data=data | {"cause": cause}, timed_out=isinstance(error, Overdue))


def guarded(call: Callable[[], T], description: str, small: bool = False) -> T:
    """Call the plugin on the input with this description. On a `small` one, it is ended if it does not return."""
    try:
        with watchdog() if small else nullcontext():
            return call()
    except (Skip, MemoryError):
        raise
    except (Exception, Overdue) as error:
        raise Crash(description) from error


class Climb(Generic[T]):
    """One plugin on one ladder. An input that its budget cannot pay for is left out, with all that follow."""

    def __init__(self, check: BudgetedCheck, ladder: Ladder[T], seed: int = FIXED_SEED) -> None:
        self.budget = check.budget
        self.allowance = Allowance(check.prices, check.seconds)
        self.ladder = ladder
        self.seed = seed
        self.at_least = 0
        """Rungs up to this size are climbed whatever they cost. So are all until something has been compared."""
        self.inputs = 0
        self.compared = 0
        self.faults: list[Finding] = []
        self.census = Census()

    def _rung(self, size: int, judge: Callable[[T], Finding | None]) -> None:
        self.allowance.binding = self.compared > 0 and size > self.at_least
        for given in self.ladder.inputs(size, np.random.default_rng([self.seed, size])):
            if len(self.faults) == ENOUGH_FAULTS:
                return
            if finding := judge(given):
                self.inputs += 1
                self.compared += finding.compared
                self.census.add(finding.traits, failed=finding.fault is not None)
                if finding.fault:
                    self.faults.append(finding)

    def _rungs(self, judge: Callable[[T], Finding | None]) -> str | None:
        """Returns what was left out, and why."""
        for size in self.ladder.sizes:
            try:
                self._rung(size, judge)
            except Exhausted:
                return f"{self._from(size)}, which the budget {self.budget!r} does not reach"
            except MemoryError:
                return f"{self._from(size)}, for lack of memory"
            except Skip as skip:
                if not self.inputs:
                    raise
                return f"{self._from(size)}, which it skipped: {skip}"
            if len(self.faults) == ENOUGH_FAULTS:
                break
        return None

    def _from(self, size: int) -> str:
        top = self.ladder.sizes[-1]
        if size == top:
            return self.ladder.rung.format(size)
        return f"{self.ladder.rung.format(size)} up to {self.ladder.rung.format(top)}"

    def outcome(
        self, who: str, things: str, warm_up: Callable[[], object], judge: Callable[[T], Finding | None]
    ) -> Outcome:
        """Climb, and give the verdict on the plugin `who`, of which `things` were compared.

        `warm_up` has the plugin compile. `judge` gives it an input, or returns None if that is not for this plugin.
        """
        try:
            warm_up()
            left_out = self._rungs(judge)
        except Crash as crash:
            if not self.faults:
                return crash.outcome(self.census.data)
            left_out = None
        metrics = {"inputs": self.inputs, f"{things}_compared": self.compared}
        if self.faults:
            first = self.faults[0]
            lines = [str(first.fault), f"{len(self.faults)} of the {self.inputs:,} inputs that were tried fail"]
            if first.evidence:
                lines.append(first.evidence())
            return Outcome("failed", "\n".join(lines), metrics, self.census.data)
        message = f"{self.compared:,} {things} of {self.inputs:,} inputs are right"
        warnings: tuple[str, ...] = ()
        if left_out:
            warnings = (f"{who} was not checked on {left_out}",)
            message += f"; not checked on {left_out}"
        if not self.compared:
            return Outcome("inconclusive", f"nothing was compared: {message}", metrics)
        return Outcome("passed", message, metrics, self.census.data, warnings=warnings)
