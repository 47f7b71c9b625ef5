"""How much a check asks of a plugin. It follows from counts alone, so a seed fixes the verdict on any machine.

Work is counted in steps: a lifting, a trial move, or the arrows of one disk. A budget has a fixed price for a step, and
a check buys as many as its `seconds` pay for. These seconds are nominal. No clock is read.
"""

import math
from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple

from annotated_types import Gt

from harness import Validator

BudgetName = Literal["full", "large", "medium", "small", "tiny", "least"]

STEPS_TO_START = 100
DISKS_TO_A_STEP = 10
"""A call of a plugin counts as so many steps, and one more for every so many disks that it is handed."""


class Prices(NamedTuple):
    """In nominal seconds."""

    step: float
    doubled_at: float
    """Among this many disks a step costs twice as much, as it does in a plugin that looks at all of them."""

    def steps(self, count: float, disks: int) -> float:
        return count * self.step * (1 + disks / self.doubled_at)

    def call(self, steps: float, disks: int) -> float:
        """Of a call that makes so many steps."""
        return (STEPS_TO_START + disks / DISKS_TO_A_STEP) * self.step + self.steps(steps, disks)


BUDGETS: dict[BudgetName, Prices] = {
    "full": Prices(2.5e-7, math.inf),
    "large": Prices(1e-5, 1_000_000),
    "medium": Prices(2e-5, 4000),
    "small": Prices(4e-5, 160),
    "tiny": Prices(2e-4, 160),
    "least": Prices(1.0, 160),
}
"""From the largest to the smallest. Each suits a kind of plugin: see the table in docs/checks.md."""


class BudgetedCheck(Validator):
    """A check that makes its own inputs, as many and as large as its budget allows."""

    needs_system = False
    budget: BudgetName = "large"
    """A smaller one for a slower plugin."""
    seconds: Annotated[float, Gt(0)] = 10.0
    """The size of the check: about how long it takes with a plugin that its `budget` suits."""

    @property
    def prices(self) -> Prices:
        return BUDGETS[self.budget]


class Exhausted(Exception):
    """The next input costs more than is left."""


@dataclass
class Allowance:
    """What is left of a check's `seconds`."""

    prices: Prices
    left: float
    binding: bool = False
    """Until it is, it may be overdrawn."""

    def spend(self, steps: float, disks: int) -> None:
        """Pay for one call of a plugin, before it is made."""
        self.left -= self.prices.call(steps, disks)
        if self.left < 0 and self.binding:
            raise Exhausted
