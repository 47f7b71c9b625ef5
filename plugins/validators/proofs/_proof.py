"""Judging the state space of an engine's protocol on one leg."""

import dataclasses
import difflib
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Literal

from annotated_types import Ge, Le

from harness import Case, Engine, GraphBuilder, InputError, Leg, Run, System, Validator, named

from .._common import reference_graph, reference_run
from .._compare import compare
from .._replay import save_replay
from ._bare import with_idle_disks, written_gaps

if TYPE_CHECKING:
    from ..._checker.machine import State
    from ..._checker.search import Space

Model = Literal["sc", "tso", "pso", "c11"]

MAX_CHAINS = 8
SMALL_SPACE = 100_000
"""A space of up to this many states is searched at once with buffers of full length."""
SHORT_BUFFER = 2
TRAPPED = "deadlock or livelock: after this schedule no choice of the switch terminates or aborts"


@dataclass(frozen=True)
class Proof:
    """What a search of one leg found."""

    space: "Space"
    initial: "State"
    expected: Run
    outcomes: int
    """Distinct final configurations, among the runs that claim to be right."""
    compared: int
    """The most liftings that any terminate state vouches for."""
    fault: str | None
    schedule: list[str]
    """A shortest way to the fault."""


def caveats(forgot: bool) -> list[str]:
    """The warning for a search under `c11` that had to drop old stores."""
    from ..._checker.views import KEPT

    return [f"loads were tried only on the newest {KEPT} stores to an address, and it had more"] if forgot else []


class ModelCheck(Validator):
    """A check that visits every state of an engine's protocol."""

    engine: Engine = named("sequential-consistency")
    """An engine that describes its protocol."""
    graph: GraphBuilder = named("pruned")
    """The builder of the graph that the engine is given."""
    active: Annotated[int, Ge(1), Le(MAX_CHAINS)] = 2
    """The number of chains, k."""
    threads: Annotated[int, Ge(1), Le(MAX_CHAINS)] | None = None
    """The threads of the model, by default one for each chain. The search itself uses one."""
    memory: Model = "sc"
    """The memory model."""
    buffer: Annotated[int, Ge(1), Le(9)] = 4
    """The most stores of a thread that wait to reach memory. A schedule names them with one digit."""
    mutation: str | None = None
    """One of the engine's `mutations`."""
    max_states: Annotated[int, Ge(1), Le(10**8)] = 1_000_000
    """A search that reaches this many is inconclusive."""

    def __post_init__(self) -> None:
        valid = self.engine.mutations
        if self.mutation is None or self.mutation in valid:
            return
        hint = "it has none"
        if valid:
            (nearest,) = difflib.get_close_matches(self.mutation, valid, n=1, cutoff=0)
            hint = f"did you mean {nearest!r}? Valid: {', '.join(valid)}"
        raise InputError(f"{self.engine.name!r} has no mutation {self.mutation!r}; {hint}", key="mutation")

    def cores(self) -> int:
        return 1

    def prove(self, case: Case, leg: Leg, prefix: list[str]) -> Proof:
        """Search all that can follow the choices in `prefix`.

        Stores that pass each other can make a faulty protocol's space too large to reach its end. Shorter buffers
        allow only some of the same schedules, so a large space is first searched for a fault with those.
        """
        if self.memory == "pso" and self.buffer > SHORT_BUFFER and self.max_states > SMALL_SPACE and not prefix:
            if (proof := self._search(case, leg, [], self.buffer, SMALL_SPACE)).space.complete:
                return proof
            if (proof := self._search(case, leg, [], SHORT_BUFFER, self.max_states)).fault:
                return proof
        return self._search(case, leg, prefix, self.buffer, self.max_states)

    def _search(self, case: Case, leg: Leg, prefix: list[str], buffer: int, limit: int) -> Proof:
        from ..._checker.machine import set_up
        from ..._checker.search import explore
        from ..._checker.trace import follow

        if isinstance(leg.system, System):
            expected = reference_run(case, leg, reference_graph(case, leg.system))
        else:
            expected = case.registry.get(Engine, "global-time").run(leg)
        machine, initial = set_up(self.engine.protocol(leg, self.mutation), self.memory, buffer)
        space = explore(machine, follow(machine, initial, prefix)[-1:], limit)
        finals = set()
        compared = 0
        faults = {}
        for index in space.terminated:
            run = machine.protocol.result(*machine.contents(space.states[index]))
            count, difference = compare(self.engine, run, expected, leg.duration)
            if run.violation is None:
                finals.add((tuple(run.displacements), tuple(sorted(run.active))))
                count = expected.events
            compared = max(compared, count)
            if difference:
                faults[index] = difference.text
        if not faults and (trap := space.trapped()) is not None:
            faults[trap] = TRAPPED
        if not faults:
            return Proof(space, initial, expected, len(finals), compared, None, [])
        nearest = min(faults)
        return Proof(space, initial, expected, len(finals), compared, faults[nearest], prefix + space.schedule(nearest))

    def evidence(self, case: Case, leg: Leg, proof: Proof) -> str:
        """The message for a fault: its schedule, how to replay it, and the table of its steps."""
        from ..._checker.trace import table

        schedule = "".join(proof.schedule)
        shared = {field.name for field in dataclasses.fields(ModelCheck)}
        keys = {key: value for key, value in self.as_table().items() if key in shared}
        keys |= {"validator": "interleavings", "schedule": schedule}
        if not isinstance(leg.system, System):
            keys["gaps"] = written_gaps(leg.graph)
            leg = with_idle_disks(leg)
        replay = save_replay(case, leg, proof.expected, keys)
        steps = table(proof.space.machine, proof.initial, proof.schedule)
        return f'{proof.fault}\nshortest schedule = "{schedule}"\n{replay}\n{steps}'
