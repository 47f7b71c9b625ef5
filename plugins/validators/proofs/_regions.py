"""Searching one layout for all of its gaps and durations.

The inputs are first cut into convex *regions*, in each of which the reference makes the same liftings, at times that
are the same sums of gaps. Each region is then searched once. A state holds the facts that its threads' comparisons have
added, and a comparison that they leave open leads to two states.

Facts only grow. So an input from which some state cannot end leads to a state whose facts decide every later
comparison, and that state cannot end for any input: deadlocks are found as they are with known numbers.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from harness import MAX_DURATION, Case, Engine, Leg, Liftings, Run

from ..._checker.ends import find_ends
from ..._checker.machine import Machine, State, memory_model
from ..._checker.points import Automaton, Facts
from ..._checker.search import explore, no_collection
from ..._checker.solver import Solver, SymbolicAutomaton
from ..._checker.unknowns import Linear, Unfollowable, unknowns
from ._bare import bare_leg
from ._graphs import Layout

LONGEST_GAP = 2**49
"""The side of the largest box."""
Lifting = tuple[int, int, Any]
"""The active disk, the target and the time."""


@dataclass(frozen=True)
class Region:
    """The inputs for which the facts hold, and what the reference does with each."""

    facts: Facts
    liftings: tuple[Lifting, ...]
    displacements: tuple[Any, ...]
    active: frozenset[int]


@dataclass(frozen=True)
class Finding:
    """What the search of a region found."""

    states: int
    complete: bool
    clean: bool
    """Some run ends without a violation, and so was compared to its end."""
    forgot: bool
    wrong: Sequence[Facts] = ()
    """Sets of inputs with wrong runs. The `example` of the first is sure to have one."""
    trapped: Sequence[Facts] = ()
    """The same for runs that cannot end."""


def is_right(engine: Engine, run: Run, region: Region, duration: Any) -> bool:
    """What `compare` asks of a run, in operations that unknown numbers allow."""
    if run.violation is not None and not (engine.local_times and 0 <= run.violation <= duration):
        return False
    if isinstance(run.liftings, Liftings):
        unmatched = list(region.liftings)
        extra = []
        for lifting in zip(run.liftings.active, run.liftings.target, run.liftings.time, strict=True):
            if lifting in unmatched:
                unmatched.remove(lifting)
            else:
                extra.append(lifting)
        if any(run.violation is None or time < run.violation for *_, time in unmatched + extra):
            return False
    if run.violation is not None:
        return True
    return tuple(run.displacements) == region.displacements and set(run.active) == region.active


class Family:
    """An engine's protocol on one layout, with an unknown for each gap, and a last one for the duration."""

    def __init__(self, keys: Any, layout: Layout, case: Case) -> None:
        """`keys` is the validator, `all-configurations`."""
        self.case = case
        self.keys = keys
        self.layout = layout
        *gaps, self.duration = unknowns(len(layout.arrows) + 1)
        self.gaps = dict(zip(layout.arrows, gaps, strict=True))
        self.leg = bare_leg(layout.disks, self.gaps, layout.active, self.duration, keys.threads or keys.active)
        self.solver = Solver(len(gaps) + 1)
        self._machines: dict[Automaton, Machine] = {}

    def regions(self) -> Iterator[Region]:
        """They cover the legs with up to `liftings` liftings and `laps` laps, and do not overlap."""
        limits = [self.duration - 1, MAX_DURATION - self.duration]
        for gap in self.gaps.values():
            limits += [gap, LONGEST_GAP - gap]
        for ring in self.layout.rings():
            lap = sum(self.gaps[arrow] for arrow in ring)  # the time that a chain takes to go around it
            limits.append(self.keys.laps * lap - self.duration)
        facts = self.solver.assume(0, limits)
        assert facts is not None
        return self._continued(facts, (), [0] * self.layout.disks, frozenset(self.layout.active))

    def _continued(
        self, facts: Facts, liftings: tuple[Lifting, ...], offsets: list[Any], active: frozenset[int]
    ) -> Iterator[Region]:
        """Algorithm 2 from here on, for each lifting that may come next. `offsets` are as in `global-time`."""
        arrows = [(i, j) for i, j in self.layout.arrows if i in active and j not in active]
        times = [offsets[i] + self.gaps[i, j] + offsets[j] for i, j in arrows]
        if (ends := self.solver.assume(facts, [time - self.duration for time in times])) is not None:
            moved = [self.duration - offset if disk in active else offset for disk, offset in enumerate(offsets)]
            yield Region(ends, liftings, tuple(moved), active)
        if len(liftings) == self.keys.liftings:
            return
        for place, ((i, j), time) in enumerate(zip(arrows, times, strict=True)):
            # The lowest-numbered pair wins a tie.
            margins = [rival - time - 1 for rival in [self.duration, *times[:place]]]
            margins += [rival - time for rival in times[place + 1 :]]
            if (first := self.solver.assume(facts, margins)) is not None:
                after = [time - offset if disk in (i, j) else offset for disk, offset in enumerate(offsets)]
                yield from self._continued(first, (*liftings, (i, j, time)), after, active ^ {i, j})

    def search(self, region: Region, traps: bool) -> Iterator[Finding]:
        """What can happen in the region. It has several findings only if the protocol compares numbers as it starts.

        Without `traps`, deadlocks are not looked for.
        """
        for (automaton, values, threads), facts in self.solver.branches("start", self._start, region.facts):
            if automaton not in self._machines:
                self._machines[automaton] = Machine(automaton, memory_model(self.keys.memory, self.keys.buffer))
            machine = self._machines[automaton]
            starts = machine.starts(values, threads, facts)
            finding = self._quickly(region, machine, starts, traps) or self._explored(region, machine, starts, traps)
            _refuse_unknown_swaps(machine, values)
            yield finding

    def example(self, facts: Facts) -> Leg:
        """A leg of known numbers, for which the facts hold."""
        point = self.solver.example(facts)
        assert point is not None
        *gaps, duration = point
        given = dict(zip(self.layout.arrows, gaps, strict=True))
        return bare_leg(self.layout.disks, given, self.layout.active, duration, self.leg.threads)

    def _start(self) -> tuple[Automaton, list[Any], Any]:
        protocol = self.keys.engine.protocol(self.leg, self.keys.mutation)
        memory, threads = protocol.start()
        return SymbolicAutomaton(protocol, list(memory), self.solver), list(memory.values()), threads

    @no_collection()
    def _quickly(self, region: Region, machine: Machine, starts: list[State], traps: bool) -> Finding | None:
        """The quick search, which also follows runs that no input has. `None` if it leaves a doubt."""
        try:
            ends = find_ends(machine, self.solver, starts, self.keys.max_states)
            wrong, clean = self._judge(region, machine, ends.terminated)
            if wrong and self.keys.prove(self.case, self.example(wrong[0]), []).fault:
                return Finding(ends.count, ends.complete, clean, machine.model.forgot, wrong)
            if wrong or not ends.complete:
                return None
            count = ends.count
            if traps and ends.suspects:
                space = explore(machine, ends.suspects, self.keys.max_states)
                if not space.complete or space.trapped() is not None:
                    return None
                count += space.count
        except Exception:  # if a real run raises it, the full search will too
            return None
        return Finding(count, True, clean, machine.model.forgot)

    def _explored(self, region: Region, machine: Machine, starts: list[State], traps: bool) -> Finding:
        """The full search."""
        space = explore(machine, starts, self.keys.max_states)
        wrong, clean = self._judge(region, machine, [space.states[end] for end in space.terminated])
        trap = space.trapped() if traps else None
        trapped = [] if trap is None else [space.states[trap][2]]
        return Finding(space.count, space.complete, clean, machine.model.forgot, wrong, trapped)

    def _judge(self, region: Region, machine: Machine, ends: list[State]) -> tuple[list[Facts], bool]:
        """The facts under which these states have wrong runs, and whether any run is free of violations."""

        def verdict(end: State) -> tuple[bool, bool]:
            run = machine.protocol.result(*machine.contents(end))
            return is_right(self.keys.engine, run, region, self.duration), run.violation is None

        verdicts = []
        for end in ends:
            shared, points, facts = end
            verdicts += self.solver.branches((region.facts, shared, points), partial(verdict, end), facts)
        return [facts for (right, _), facts in verdicts if not right], any(clean for (_, clean), _ in verdicts)


def _refuse_unknown_swaps(machine: Machine, initial: list[Any]) -> None:
    """The memory models compare values as they are written, which is right only for known ones."""
    accesses = {point.access for point in machine.automaton.points.values() if point.access}
    unknown = {cell for cell, value in enumerate(initial) if isinstance(value, Linear)}
    unknown |= {one.cell for one in accesses if isinstance(one.value, Linear) or isinstance(one.expected, Linear)}
    if any(one.kind == "CAS" and one.cell in unknown for one in accesses):
        raise Unfollowable("a compare-and-swap of a gap or time")
