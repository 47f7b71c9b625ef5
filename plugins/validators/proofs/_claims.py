"""The exhaustive search on what the threads of the `multithreaded` sampler share."""

import itertools
from typing import Annotated, Any, Literal

from annotated_types import Ge, Le

from harness import Case, Outcome, Sampler, Validator

from ._proof import TRAPPED, Model

MAX_STATES = 2_000_000
ROUTES: dict[int, list[tuple[int, ...]]] = {2: [(0, 1, 0), (1, 0, 1), (0,)], 3: [(0, 1, 0), (1, 0, 1)]}
"""For each number of threads, the orders in which a thread may claim two tiles. More threads get fewer routes."""


class Claims(Validator):
    """In every interleaving a tile has one owner a window, and all that owners wrote is seen after the barrier."""

    name = "claims"
    needs_system = False
    threads: Annotated[int, Ge(2), Le(3)] = 2
    """The threads of the model. The search itself uses one."""
    memory: Model = "sc"
    """The memory model."""
    mutation: Literal["split-cas", "relaxed-barrier"] | None = None
    """A fault to put in, which the search must then find."""

    def cores(self) -> int:
        return 1

    def check(self, case: Case) -> Outcome:
        from ..._checker.machine import set_up
        from ..._checker.search import explore
        from ..._checker.trace import table

        sampler: Any = case.registry.get(Sampler, "multithreaded")
        metrics = {"states": 0, "terminate_states": 0}
        for routes in itertools.combinations_with_replacement(ROUTES[self.threads], self.threads):
            protocol = sampler.claim_protocol(routes, self.mutation)
            machine, initial = set_up(protocol, self.memory)
            space = explore(machine, [initial], MAX_STATES)
            metrics["states"] += space.count
            metrics["terminate_states"] += len(space.terminated)
            faults = {end: protocol.fault(*machine.contents(space.states[end])) for end in space.terminated}
            if (trap := space.trapped()) is not None:
                faults[trap] = TRAPPED
            for index, fault in faults.items():
                if fault:
                    return Outcome("failed", f"{fault}\n{table(machine, initial, space.schedule(index))}", metrics)
            if not space.complete:
                return Outcome("inconclusive", f"the search stopped at {MAX_STATES:,} states", metrics)
        return Outcome("passed", f"no fault in {metrics['states']:,} states", metrics)
