"""The proof for every gap and every duration, on every graph of a few disks."""

import importlib.util
import itertools
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Annotated, NamedTuple

from annotated_types import Ge, Le

from harness import Case, InputError, Outcome, Skip

from ..._checker.unknowns import Unfollowable
from .._common import Count
from ._graphs import Layout, layouts
from ._proof import ModelCheck, caveats

if TYPE_CHECKING:
    from ._regions import Family

MOST_DISKS = 5
TRIES = 8
"""So many regions with a fault, and sets of inputs and arrangements in each, are tried in search of real disks."""
NO_DISKS = (
    "No arrangement of disks was found with these gaps, so real disks may never meet the fault. "
    "The folder's suite gives the gaps themselves."
)


class Fault(NamedTuple):
    """A counterexample."""

    message: str
    real: bool
    """Whether it is one of real disks."""


class AllConfigurations(ModelCheck):
    """`interleavings` for every gap and every duration at once, on every constraint graph of a few disks."""

    name = "all-configurations"
    needs_system = False
    disks: Annotated[int, Ge(2), Le(MOST_DISKS)] = 3
    """The most disks."""
    liftings: Annotated[int, Ge(1), Le(20)] = 3
    """The most in a leg. The states grow steeply with it."""
    laps: Annotated[int, Ge(1), Le(20)] = 1
    """How often a chain has time to go around the box. Without a bound, a tight ring takes any number of moves."""
    inputs: Count | None = None
    """The most layouts, which are graphs with their active disks. If there are more, the case is inconclusive."""
    parts: Annotated[int, Ge(1), Le(1000)] = 1
    """Deal the layouts to this many cases, which can run at once."""
    part: Annotated[int, Ge(1)] = 1
    """Which of them this case is."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.active >= self.disks:
            raise InputError(f"{self.active} must be less than the number of disks, {self.disks}", key="active")
        if self.part > self.parts:
            raise InputError(f"{self.part} is more than parts = {self.parts}", key="part")

    def layouts(self) -> list[Layout]:
        """This part's, with the fewest disks and arrows first."""
        fully_pruned = self.graph.name == "pruned" and getattr(self.graph, "order", 0) >= self.disks - 2
        ordered = (self.threads or self.active) < self.active
        every = [layouts(disks, self.active, fully_pruned, ordered) for disks in range(self.active + 1, self.disks + 1)]
        return list(itertools.chain(*every))[self.part - 1 :: self.parts]

    def check(self, case: Case) -> Outcome:
        if importlib.util.find_spec("z3") is None:
            raise Skip("it needs z3; install that with: pip install z3-solver")
        metrics = Counter[str](graphs=0, layouts=0, regions=0, states=0, liftings_compared=0, unfinished=0)
        faults: list[Fault] = []
        try:
            for fault in itertools.islice(self._faults(case, metrics), TRIES):
                faults.append(fault)
                if fault.real:
                    return Outcome("failed", fault.message, metrics)
        except Unfollowable as operation:
            if not faults:
                return Outcome("inconclusive", f"the proof cannot follow {operation}", metrics)
        if faults:
            return Outcome("failed", faults[-1].message, metrics)
        return self._verdict(metrics)

    def _faults(self, case: Case, metrics: Counter[str]) -> Iterator[Fault]:
        """Wrong runs come first, and then a deadlock, so that one does not hide them. Each is saved as it is given."""
        from ._regions import Family

        trap = None
        chosen = self.layouts()[: self.inputs]
        metrics["graphs"] = len({(layout.disks, layout.arrows) for layout in chosen})
        for layout in chosen:
            family = Family(self, layout, case)
            metrics["layouts"] += 1
            for region in family.regions():
                metrics["regions"] += 1
                for found in family.search(region, traps=trap is None):
                    metrics["states"] += found.states
                    metrics["liftings_compared"] += len(region.liftings) if found.clean else 0
                    metrics["unfinished"] += not found.complete
                    metrics["regions_with_dropped_stores"] += found.forgot
                    if found.wrong:
                        yield self._counterexample(case, family, found.wrong)
                    if found.trapped:
                        trap = (family, found.trapped)
        if trap:
            yield self._counterexample(case, *trap)

    def _counterexample(self, case: Case, family: "Family", failing: Sequence[int]) -> Fault:
        """One of the `failing` inputs, searched again with known numbers."""
        from ._arrangements import arrangements

        layout = family.layout
        for leg in itertools.islice(arrangements(family, failing[:TRIES]), TRIES):
            if (proof := self.prove(case, leg, [])).fault:
                return Fault(f"{layout}: {self.evidence(case, leg, proof)}", real=True)
        leg = family.example(failing[0])
        proof = self.prove(case, leg, [])
        if not proof.fault:
            raise Unfollowable(f"a fault on {layout}, which a search with known gaps and this max_states does not show")
        return Fault(f"{layout}: {self.evidence(case, leg, proof)}\n{NO_DISKS}", real=False)

    def _verdict(self, metrics: Counter[str]) -> Outcome:
        """For a search that found no fault."""
        if metrics["unfinished"]:
            message = f"{metrics['unfinished']} searches stopped at max_states = {self.max_states:,}"
            return Outcome("inconclusive", message, metrics)
        if not metrics["liftings_compared"]:
            return Outcome("inconclusive", "no run with a lifting ended cleanly, so nothing was compared", metrics)
        if metrics["layouts"] < len(self.layouts()):
            message = f"no fault in the first {metrics['layouts']} layouts of {len(self.layouts())}"
            return Outcome("inconclusive", message, metrics)
        part = f"part {self.part} of {self.parts} of " if self.parts > 1 else ""
        message = (
            f"right for every gap and duration on {part}all graphs of up to {self.disks} disks, with "
            f"active = {self.active}, liftings ≤ {self.liftings} and laps ≤ {self.laps}: "
            f"{metrics['layouts']:,} layouts, {metrics['regions']:,} regions, {metrics['states']:,} states"
        )
        return Outcome("passed", message, metrics, warnings=caveats(metrics["regions_with_dropped_stores"] > 0))
