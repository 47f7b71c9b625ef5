"""Threads on shared memory: the states of a protocol, and the moves between them."""

import typing
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

from harness import Protocol

from .buffers import StoreBuffers
from .points import ABORTED, Access, Automaton, Facts, Point
from .views import Views

THREADS = "abcdefghijklmnopqrstuvwxyz"


class MemoryModel(typing.Protocol):
    """What accesses can do to the *contents* of memory, which are any hashable that the model chooses."""

    stores_commute: bool
    """Making a store early takes no choice from another thread."""
    forgot: bool
    """It has dropped a store that a load could still have read."""

    def start(self, values: tuple[Any, ...], threads: int) -> Any:
        """The contents with these initial values."""

    def values(self, contents: Any) -> tuple[Any, ...]:
        """The newest value of each address."""

    def outcomes(self, contents: Any, thread: int, access: Access) -> Iterator[tuple[int, Any, Any]]:
        """Each way to make the access: its age, its result and the new contents. There is none if it must wait.

        The age is the number of stores to its address that are made already, yet come after it.
        """

    def landings(self, contents: Any) -> Iterator[tuple[int, int, Any]]:
        """Each buffered store that may reach memory: its thread, its place in the buffer, and the new contents."""

    def without(self, contents: Any, thread: int) -> Any:
        """The contents once the thread has finished."""


def memory_model(name: str, capacity: int = 4) -> MemoryModel:
    """`"c11"`, or `"sc"`, `"tso"` or `"pso"` with store buffers of this `capacity`."""
    return Views() if name == "c11" else StoreBuffers(name, capacity)


class Shared:
    """The one object for some contents of memory. Many states have it, so it keeps what has been worked out for it."""

    __slots__ = ("contents", "following", "landings", "left")

    def __init__(self, contents: Any) -> None:
        self.contents = contents
        self.following: dict[tuple[int, Access | None], list[tuple[str, Any, Shared]]] = {}
        self.landings: list[tuple[str, Shared]] | None = None
        self.left: dict[int, Shared] = {}


State = tuple[Shared, tuple[Point, ...], Facts]
"""Memory, where each thread is, and the facts. A named tuple would take several times as long to make."""
ABORT: State = (Shared(None), (), 0)


class Machine:
    """Threads that follow an automaton, on memory that follows a model."""

    def __init__(self, automaton: Automaton, model: MemoryModel) -> None:
        self.automaton = automaton
        self.protocol = automaton.protocol
        self.model = model
        self._shared: dict[Any, Shared] = {}

    def starts(self, values: Sequence[Any], threads: Sequence[Any], facts: Facts = 0) -> list[State]:
        """The initial states. There is one, unless the threads begin by comparing unknown numbers."""
        shared = self._share(self.model.start(tuple(values), len(threads)))
        states: list[State] = [(shared, (), facts)]
        for thread in threads:
            states = [
                (shared, (*points, point), known)
                for _, points, assumed in states
                for point, known in self.automaton.start(thread, assumed)
            ]
        return [state for state in states if ABORTED not in state[1]] or [ABORT]

    def terminated(self, state: State) -> bool:
        """Whether every thread has finished, and all its stores have landed."""
        shared, points, _ = state
        for point in points:
            if not point.finished:
                return False
        return state is not ABORT and not self.landings(shared)

    def contents(self, state: State) -> tuple[dict[Hashable, int], list[Any]]:
        """The memory and the threads' own states, as `Protocol.result` takes them."""
        shared, points, _ = state
        memory = dict(zip(self.automaton.addresses, self.model.values(shared.contents), strict=True))
        return memory, [point.thread for point in points]

    def moves(self, state: State) -> list[tuple[str, State]]:
        """Each choice of the switch, and the state that follows.

        `a` runs the first thread, and changes nothing if it waits. Digits after it are the ages of its accesses, less
        the zeros at the end. `A2` takes its second buffered store to memory.
        """
        if state is ABORT:
            return []
        shared, points, facts = state
        moves = []
        for thread, point in enumerate(points):
            runs = [] if point.finished else self._run(state, thread, THREADS[thread])
            moves += runs or [(THREADS[thread], state)]
        for choice, landed in self.landings(shared):
            moves.append((choice, (landed, points, facts)))
        return moves

    def goes_on(self, point: Point) -> bool:
        """Whether a thread that has come to this point makes its next access in the same move."""
        if not point.seen or not point.access:
            return False
        return self.protocol.indivisible or (self.model.stores_commute and point.access.kind == "store")

    def _run(self, state: State, thread: int, choice: str) -> list[tuple[str, State]]:
        shared, points, facts = state
        point = points[thread]
        places = list(points)
        moves = []
        # Nearly all is known from earlier states, and looking it up here spares two calls for each move.
        outcomes = shared.following.get((thread, point.access)) or self.outcomes(shared, thread, point.access)
        for age, result, after in outcomes:
            nexts = point.following.get((result, facts)) or self.automaton.after(point, result, facts)
            for following, known in nexts:
                places[thread] = following
                moved = tuple(places)
                if following.seen and self.goes_on(following):
                    moves += self._run((after, moved, known), thread, choice + age)
                    continue
                if following is ABORTED:
                    reached = ABORT
                elif following.finished:
                    reached = (self.without(after, thread), moved, known)
                else:
                    reached = (after, moved, known)
                moves.append(((choice + age).rstrip("0"), reached))
        return moves

    def outcomes(self, shared: Shared, thread: int, access: Access | None) -> list[tuple[str, Any, Shared]]:
        """The model's `outcomes`, with each age as a digit."""
        outcomes = shared.following.get((thread, access))
        if outcomes is None:
            found = self.model.outcomes(shared.contents, thread, access) if access else [(0, None, shared.contents)]
            outcomes = [(str(age), result, self._share(contents)) for age, result, contents in found]
            shared.following[thread, access] = outcomes
        return outcomes

    def without(self, shared: Shared, thread: int) -> Shared:
        """Memory once the thread has finished."""
        if thread not in shared.left:
            shared.left[thread] = self._share(self.model.without(shared.contents, thread))
        return shared.left[thread]

    def landings(self, shared: Shared) -> list[tuple[str, Shared]]:
        """Each choice that takes a buffered store to memory, and memory after it."""
        if shared.landings is None:
            shared.landings = [
                (f"{THREADS[thread].upper()}{place + 1}", self._share(contents))
                for thread, place, contents in self.model.landings(shared.contents)
            ]
        return shared.landings

    def _share(self, contents: Any) -> Shared:
        shared = self._shared.get(contents)
        if shared is None:
            shared = self._shared[contents] = Shared(contents)
        return shared


def set_up(protocol: Protocol, memory: str, capacity: int = 4) -> tuple[Machine, State]:
    """The machine of a protocol whose numbers are known, under the model named `memory`, and its initial state."""
    values, threads = protocol.start()
    machine = Machine(Automaton(protocol, list(values)), memory_model(memory, capacity))
    (initial,) = machine.starts(list(values.values()), threads)
    return machine, initial
