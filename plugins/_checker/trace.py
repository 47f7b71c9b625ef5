"""Schedules: as text that replays them, and as a table to read."""

import itertools
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

from harness import DIAMETER, NO_GAP, InputError

from .machine import THREADS, Machine, State
from .points import ABORTED, Access

LARGEST_COUNT = 1000
"""Smaller integers are shown as they are, being disks, tags and counts. Larger ones are ticks."""


def follow(machine: Machine, initial: State, choices: Sequence[str]) -> list[State]:
    """The initial state, and the state after each choice."""
    states = [initial]
    for step, choice in enumerate(choices, 1):
        moves = dict(machine.moves(states[-1]))
        if choice not in moves:
            raise InputError(f"{choice!r} is not possible at step {step}", key="schedule")
        states.append(moves[choice])
    return states


def _value(value: Any) -> str:
    if isinstance(value, tuple):
        return f"({', '.join(map(_value, value))})"
    if isinstance(value, int) and abs(value) > LARGEST_COUNT:
        return "∞" if value >= NO_GAP else f"{value / DIAMETER:.6g}d"
    return str(value)


def _address(address: Hashable) -> str:
    match address:
        case (field, disk):
            return f"{disk}.{field}"
    return str(address)


class _Narrator:
    """Says what each move of a schedule does. It remembers who made each store, to name those read stale."""

    def __init__(self, machine: Machine) -> None:
        self.machine = machine
        self.names = [_address(address) for address in machine.automaton.addresses]
        self.stores: dict[int, list[str]] = defaultdict(lambda: ["the initial value"])

    def landing(self, state: State, thread: int, place: int) -> str:
        store = state[0].contents.buffers[thread][place]
        return f"{self.names[store.cell]} = {_value(store.value)}"

    def run(self, state: State, thread: int, digits: str, step: int) -> Iterator[str]:
        """What a thread does in one move, whose accesses have these `digits` as their ages."""
        shared, points, facts = state
        contents = shared.contents
        first = point = points[thread]
        for age in itertools.chain(map(int, digits), itertools.repeat(0)):
            result = None
            if point.access:
                outcomes = {one[0]: one[1:] for one in self.machine.model.outcomes(contents, thread, point.access)}
                result, contents = outcomes[age]
                yield from self._access(point.access, result, age, f"{THREADS[thread]}'s store of step {step}")
            ((point, _),) = self.machine.automaton.after(point, result, facts)
            if not self.machine.goes_on(point):
                break
        if point is ABORTED:
            yield "abort"
            return
        for name in getattr(first.thread, "_fields", ()):
            if name != "next" and getattr(first.thread, name) != getattr(point.thread, name):
                yield f"{name} ← {_value(getattr(point.thread, name))}"

    def _access(self, access: Access, result: Any, age: int, author: str) -> Iterator[str]:
        name = self.names[access.cell]
        stores = self.stores[access.cell]
        stale = f" (stale: it read {stores[-1 - age]}, not {stores[-1]})" if age else ""
        if access.kind == "load":
            if age or not self.machine.protocol.indivisible:
                yield f"sees {name} = {_value(result)}{stale}"
        elif result is None:
            yield f"buffers {name} = {_value(access.value)}"
        elif not result:
            yield f"the CAS of {name} fails{stale}"
        else:
            yield f"{name} = {_value(access.value)}" + (f" (overwritten by {stores[-age]})" if age else "")
            stores.insert(len(stores) - age, author)


def table(machine: Machine, initial: State, choices: Sequence[str]) -> str:
    """One line for each choice: the thread, its statement, and what it saw and changed."""
    states = follow(machine, initial, choices)
    narrator = _Narrator(machine)
    lines = [f"{'step':>4}  thread  {'statement':<14}  what happened (d: diameters)"]
    for step, (choice, before, after) in enumerate(zip(choices, states, states[1:], strict=False), 1):
        thread = THREADS.index(choice[0].lower())
        point = before[1][thread]
        number = machine.protocol.statement(point.thread)
        statement = str(number or "")
        if number is None and point.access:
            statement = f"{point.access.kind} {narrator.names[point.access.cell]}"
        if choice[0].isupper():
            statement = "store lands"
            events = narrator.landing(before, thread, int(choice[1]) - 1)
        elif after is before:
            events = "waits"
        else:
            events = ", ".join(narrator.run(before, thread, choice[1:], step))
        lines.append(f"{step:>4}  {THREADS[thread]:<6}  {statement:<14}  {events}".rstrip())
    return "\n".join(lines)
