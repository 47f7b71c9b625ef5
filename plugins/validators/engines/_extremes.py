"""An engine on inputs that it makes itself: each quantity at its extremes, and all of them at random."""

from typing import Literal

from harness import Case, Engine, Outcome, Skip

from .._budget import BudgetedCheck
from .._common import Count, Threads
from .._ladder import FIXED_SEED, Climb, Ladder
from .._systems import HARD_ROOTS, ROUND_NUMBERS
from . import _meetings, _shapes, _sizes
from ._examiner import Examiner
from ._starts import Start

Quantity = Literal[
    "disks", "chains", "threads", "liftings", "box", "gaps", "duration",
    "round-numbers", "many-chains", "many-disks", "hubs", "uneven", "late-meetings", "violations",
    "meetings", "grazes", "rounding", "contacts", "ties", "crystals", "seams", "thin-boxes", "order", "history",
]  # fmt: skip


def _powers(*exponents: int) -> list[int]:
    return [2**exponent for exponent in exponents]


LADDERS: dict[Quantity, Ladder[Start]] = {
    "disks": Ladder("N = {:,}", [140, 280, 1100, 4400, 17_600, 70_000, 280_000, 1_120_000], _sizes.disks),
    "chains": Ladder("k = {:,}", [*_powers(2, 3, 4, 5, 6, 7, 8), 1100, 4400, 17_600, 70_000], _sizes.chains),
    "threads": Ladder("{} threads", [1, 2, 3, 4, 5, 7, 8, 9, 17, 33, 65], _sizes.threads),
    "liftings": Ladder("{:,} liftings", [256, 4096, 17_600, 70_000, 140_000, 1_120_000], _sizes.liftings),
    "box": Ladder("a side of {:,} diameters", [9, 70, 280, 560, 2200, 9000, 35_000, 70_000, 2**18], _sizes.box),
    "gaps": Ladder("gaps of {:,} ticks", _powers(1, 8, 16, 24, 31, 32, 33, 36, 40, 44, 48), _sizes.gaps),
    "duration": Ladder("{:,} ticks", _powers(1, 16, 24, 31, 32, 36, 40, 44, 48, 53, 56, 60), _sizes.duration),
    "round-numbers": Ladder("exactly {:,}", ROUND_NUMBERS, _sizes.round_numbers),
    "many-chains": Ladder("k = {:,}", [20, 140, 280, 1100, 4400, 17_600, 70_000], _sizes.many_chains),
    "many-disks": Ladder("N = {:,}", [280, 1100, 4400, 17_600, 70_000], _sizes.many_disks),
    "hubs": Ladder("{:,} arrows to one disk", [5, 20, 70, 280, 1100, 4400], _sizes.hubs),
    "meetings": Ladder("a meeting after {:,} liftings", [3, 280, 1100, 4400, 70_000], _meetings.meetings),
    "late-meetings": Ladder("a meeting in rings of {} disks", [72, 136], _meetings.late_meetings),
    "violations": Ladder("crowded leg {:,}", range(1, 1001), _meetings.violations),
    "uneven": Ladder("N = {:,} in a mostly empty box", [12, 70, 280, 4400], _shapes.uneven),
    "grazes": Ladder("grazes {:,} ticks deep", _powers(0, 1, 4, 7, 10, 14, 18, 22, 26), _shapes.grazes),
    "rounding": Ladder("Δy = {:,} ticks", HARD_ROOTS, _shapes.rounding),
    "contacts": Ladder("{:,} touching disks", [2, 3, 5, 20, 70, 280, 1100, 17_600, 70_000], _shapes.contacts),
    "ties": Ladder("ties after {:,} ticks", [1, 2, 2**26 + 1, 2**31 + 1, 2**36 + 1, 2**44 + 1], _shapes.ties),
    "crystals": Ladder("crystals of {} rows", [3, 6, 16], _shapes.crystals),
    "seams": Ladder("N = {:,} on the seams", [2, 3, 9, 40], _shapes.seams),
    "thin-boxes": Ladder("N = {:,} in a thin box", [2, 3, 4, 8, 30], _shapes.thin_boxes),
    "order": Ladder("k = {:,} in every order", [1, 2, 5, 20], _shapes.order),
    "history": Ladder("{:,} legs in a row", [60, 300], _shapes.history),
}


class OwnInputs(BudgetedCheck):
    """A check of an engine that needs no system."""

    engine: Engine
    """The engine to check."""
    threads: Threads = 1
    """Serial engines ignore it."""

    @property
    def who(self) -> str:
        return f"engine {self.engine.name!r}"

    def climb(self, case: Case, ladder: Ladder[Start], seed: int = FIXED_SEED) -> Outcome:
        climb = Climb(self, ladder, seed)
        examiner = Examiner(case, self.engine, self.threads, climb.allowance)
        return climb.outcome(self.who, "liftings", examiner.warm_up, examiner.examine)


class Extremes(OwnInputs):
    """The engine does what the reference does while one quantity goes to its extremes and past its powers of two."""

    name = "extremes"
    quantity: Quantity
    """What is varied."""

    def check(self, case: Case) -> Outcome:
        ladder = LADDERS[self.quantity]
        if self.quantity == "threads" and not self.engine.threaded:
            raise Skip(f"{self.who} is serial, so its threads are not varied")
        if self.quantity == "violations" and not self.engine.local_times:
            raise Skip(f"{self.who} has no local times, and so no violations to count")
        if self.quantity in ("ties", "late-meetings") and self.engine.floats:
            raise Skip(f"{self.who} declares floats, which cannot tell a tie from a miss by one tick")
        if self.quantity == "chains" and self.engine.max_active is not None:
            most = self.engine.max_active
            ladder = Ladder(ladder.rung, [*(k for k in ladder.sizes if k < most), most], ladder.inputs)
        return self.climb(case, ladder)


class RandomLegs(OwnInputs):
    """The engine does what the reference does on legs whose size, shape, numbering, chains and threads are random."""

    name = "random-legs"
    inputs: Count = 500
    """The number of legs. A threaded engine gets from 1 to 8 threads for each."""

    def check(self, case: Case) -> Outcome:
        return self.climb(case, Ladder("random leg {:,}", range(1, self.inputs + 1), _shapes.any_start), case.seed)
