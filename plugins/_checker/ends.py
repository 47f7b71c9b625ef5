"""Finding every way to end where numbers are unknown, in far fewer states than `search` visits, and with no schedules.

Two things are left out.

- A *quiet* move, such as a load, changes nothing that another thread can see. It is put off until just before its
  thread's next write, unless another thread overwrites what it reads. So a state is kept only after a write: one thread
  has gone on to that write, and each other thread has either stayed, or gone just past a look at the address written.
  Under `c11` a late load can still read the old store, so the others always stay.
- States that differ only in their facts are one, which keeps the facts that they have in common. So the ends found
  include all real ones, and may include others: a wrong one is only a reason for a full `search`.

What is left cannot tell whether a state is trapped. But a trap ends in a cycle of writes, or with all threads in cycles
of quiet moves. Those states are the *suspects*, from which a full `search` decides.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from .machine import ABORT, Machine, Shared, State
from .points import ABORTED, Facts, Point, replaced
from .solver import Solver


@dataclass
class Ends:
    """What `find_ends` found."""

    count: int = 0
    """The states visited."""
    complete: bool = True
    terminated: list[State] = field(default_factory=list)
    suspects: list[State] = field(default_factory=list)


class Stretch(NamedTuple):
    """Where one thread can get by itself, with quiet moves and at most one other."""

    writes: list[tuple[Shared, Point, Facts]]
    """After a move that is not quiet, or its last."""
    looks: list[tuple[int, Point, Facts]]
    """After each quiet move, with the addresses that it looked at, as bits."""
    spins: list[Facts]
    """The facts under which it can loop quietly for ever, although it reads the newest stores."""


def _only_reads(point: Point, result: object) -> bool:
    """Whether the access at this point was a load, or a compare-and-swap that failed."""
    return point.access is None or point.access.kind == "load" or result is False


class _Search:
    def __init__(self, machine: Machine, solver: Solver) -> None:
        self.solver = solver
        self.machine = machine
        self.stretches: dict[tuple[Shared, int, Point, Facts], Stretch] = {}
        self.changes: dict[tuple[Shared, Shared], int] = {}
        self.numbers: dict[tuple[Shared, tuple[Point, ...]], int] = {}
        self.states: list[State] = []
        self.queue: dict[int, None] = {}
        """The states to visit, or to visit again with fewer facts. It is a set that keeps its order."""

    def add(self, state: State) -> int:
        """The number of the state that stands for this one, and for all that differ from it only in their facts."""
        shared, points, facts = state
        number = self.numbers.setdefault((shared, points), len(self.states))
        if number == len(self.states):
            self.states.append(state)
            self.queue[number] = None
            return number
        _, _, before = self.states[number]
        if before & facts != before and (common := self.solver.common(before, facts)) != before:
            self.states[number] = (shared, points, common)
            self.queue[number] = None
        return number

    def following(self, state: State) -> list[State]:
        """The states after the next write."""
        shared, points, facts = state
        written: list[tuple[Shared, tuple[Point, ...], Facts, int | None]]
        written = [(landed, points, facts, None) for _, landed in self.machine.landings(shared)]
        for thread, point in enumerate(points):
            if not point.finished:
                writes = self.stretch(shared, thread, point, facts).writes
                written += [(after, replaced(points, thread, at), known, thread) for after, at, known in writes]
        found = []
        for after, moved, known, writer in written:
            states = [(after, moved, known)]
            changed = self._changed(shared, after)
            for thread, point in enumerate(points):
                if changed and thread != writer and not point.finished:
                    states += [
                        (after, replaced(others, thread, at), more)
                        for _, others, assumed in states
                        for cells, at, more in self.stretch(shared, thread, point, assumed).looks
                        if cells & changed
                    ]
            found += states
        return found

    def spinning(self, state: State) -> list[State]:
        """The state, with the facts under which every thread can loop quietly."""
        shared, points, facts = state
        cases = [] if self.machine.landings(shared) else [facts]
        for thread, point in enumerate(points):
            if not point.finished:
                cases = [more for known in cases for more in self.stretch(shared, thread, point, known).spins]
        return [(shared, points, known) for known in cases]

    def stretch(self, shared: Shared, thread: int, point: Point, facts: Facts) -> Stretch:
        stretch = self.stretches.get((shared, thread, point, facts))
        if stretch is None:
            stretch = self.stretches[shared, thread, point, facts] = self._walk(shared, thread, point, facts)
        return stretch

    def _walk(self, shared: Shared, thread: int, point: Point, facts: Facts) -> Stretch:
        machine = self.machine
        stretch = Stretch([], [], [])
        after_stale = set()
        # With each place: the places since the last stale load, and what the move under way has looked at and written.
        pending: list[tuple[Shared, Point, Facts, tuple[object, ...], int, bool]] = [
            (shared, point, facts, (), 0, False)
        ]
        while pending:
            shared, point, facts, path, cells, wrote = pending.pop()
            if point.access:
                cells |= 1 << point.access.cell
            for age, result, after in machine.outcomes(shared, thread, point.access):
                loud = wrote or (after is not shared and not _only_reads(point, result))
                for at, known in machine.automaton.after(point, result, facts):
                    place = (after, at, known)
                    if at is ABORTED:
                        continue
                    if machine.goes_on(at):
                        pending.append((*place, path if age == "0" else (), cells, loud))
                        continue
                    if not loud:
                        stretch.looks.append((cells, at, known))
                    if at.finished:
                        stretch.writes.append((machine.without(after, thread), at, known))
                    elif loud:
                        stretch.writes.append(place)
                    elif age == "0" and place in path:
                        stretch.spins.append(known)
                    elif age == "0" and path:
                        pending.append((*place, (*path, place), 0, False))
                    elif place not in after_stale:
                        after_stale.add(place)
                        pending.append((*place, (place,), 0, False))
        return stretch

    def _changed(self, before: Shared, after: Shared) -> int:
        """The addresses at which a load can no longer see what it could before, as bits."""
        model = self.machine.model
        if model.stores_commute:
            return 0
        if (before, after) not in self.changes:
            values = zip(model.values(before.contents), model.values(after.contents), strict=True)
            self.changes[before, after] = sum(1 << cell for cell, (old, new) in enumerate(values) if old != new)
        return self.changes[before, after]


def _on_cycles(edges: list[tuple[int, int]], count: int) -> list[int]:
    matrix = coo_array((np.ones(len(edges), bool), tuple(np.array(edges).T)), shape=(count, count))
    _, components = connected_components(matrix, connection="strong")
    return list(np.flatnonzero((np.bincount(components)[components] > 1) | matrix.diagonal()))


def find_ends(machine: Machine, solver: Solver, starts: list[State], limit: int) -> Ends:
    """Find what can follow these states, and stop after `limit` visits."""
    search = _Search(machine, solver)
    for state in starts:
        if state is not ABORT:
            search.add(state)
    ends = Ends()
    edges = []
    while search.queue and ends.count < limit:
        for number in list(search.queue):
            del search.queue[number]
            state = search.states[number]
            ends.count += 1
            if not machine.terminated(state):
                ends.suspects += search.spinning(state)
                edges += [(number, search.add(following)) for following in search.following(state)]
    ends.complete = not search.queue
    ends.terminated = [state for state in search.states if machine.terminated(state)]
    if edges:
        ends.suspects += [search.states[number] for number in _on_cycles(edges, len(search.states))]
    return ends
