"""A thread as an automaton whose nodes are its memory accesses.

Python cannot copy a function in mid-call. So a point within a step is the state at the step's start and the values
seen since; to find the next access, the step is run again on those values. Each point is worked out once.
"""

from collections.abc import Callable, Hashable
from typing import Any, Literal, NamedTuple, get_args

import numpy as np

from harness import Abort, Memory, Order, PluginError, Protocol

ORDERS = get_args(Order)
MAX_ACCESSES = 1000
"""A step with more is taken to wait in a loop."""

MAX_SKIPPED = 50
"""Steps in a row without an access. A thread with more may never make one."""

Kind = Literal["load", "store", "CAS"]
Facts = int
"""What a search of unknown numbers has assumed of them so far, as `solver.Solver` encodes it. Otherwise 0."""


class Access(NamedTuple):
    """One access to shared memory."""

    kind: Kind
    cell: int
    """The place of its address in the machine's memory."""
    order: Order
    value: int = 0
    """What a store or a compare-and-swap writes."""
    expected: int = 0
    """What a compare-and-swap must find."""


class Point:
    """Where a thread is: its state at the start of the step, the results `seen` since, and its next `access`.

    `following` has the next points for each result of that access, and each set of facts, that have occurred so far.
    """

    __slots__ = ("access", "finished", "following", "seen", "then", "thread")

    def __init__(self, thread: Any, seen: tuple[Any, ...], access: Access | None, finished: bool = False) -> None:
        self.thread = thread
        self.seen = seen
        self.access = access
        self.finished = finished
        self.following: dict[tuple[Any, Facts], list[tuple[Point, Facts]]] = {}
        self.then: Point | None = None
        """The next point, if that is the same for all."""


ABORTED = Point(None, (), None, finished=True)
FINISHED = object()


def replaced(values: tuple[Any, ...], index: int, value: Any) -> tuple[Any, ...]:
    """A copy with one value replaced."""
    return (*values[:index], value, *values[index + 1 :])


class _Reached(BaseException):
    """Carries the first access beyond the values seen."""


class _Replay(Memory):
    """Gives a step the results that it has seen before, and stops it at the next access, or `past_stores`."""

    def __init__(self, cells: dict[Hashable, int], seen: tuple[Any, ...], past_stores: bool) -> None:
        self.cells = cells
        self.past_stores = past_stores
        self.stores: list[Access] = []
        self.unused = list(reversed(seen))

    def _access(self, kind: Kind, address: Hashable, order: Order, value: int = 0, expected: int = 0) -> Any:
        if self.unused:
            return self.unused.pop()
        if address not in self.cells or order not in ORDERS:
            raise PluginError(f"{kind} of {address!r} with order {order!r}: no such address or order")
        access = Access(kind, self.cells[address], order, value, expected)
        if kind == "store" and self.past_stores and len(self.stores) < MAX_ACCESSES:
            return self.stores.append(access)
        raise _Reached(access)

    def load(self, address: Hashable, order: Order = "relaxed") -> Any:
        value = self._access("load", address, order)
        return int(value) if isinstance(value, np.generic) else value

    def store(self, address: Hashable, value: int, order: Order = "relaxed") -> None:
        self._access("store", address, order, value)

    def compare_and_swap(self, address: Hashable, expected: int, value: int, order: Order = "relaxed") -> bool:
        return bool(self._access("CAS", address, order, value, expected))


class Automaton:
    """The points of a protocol's threads, worked out as the search reaches them."""

    shortcuts = False
    """Whether to have fewer points, which then no longer tell a thread's state before it has finished.

    Steps that make no access are passed over, and points from which the same stores lead to the same point are one.
    """

    def __init__(self, protocol: Protocol, addresses: list[Hashable]) -> None:
        self.protocol = protocol
        self.addresses = addresses
        self.points: dict[Hashable, Point] = {}
        self._before: dict[Any, Point] = {}
        """For each state of a thread, a point from which its step has yet to be begun."""
        self._cells = {address: cell for cell, address in enumerate(addresses)}

    def start(self, thread: Any, facts: Facts, skipped: int = 0) -> list[tuple[Point, Facts]]:
        """The points at the start of a step, each with the facts under which the thread is there."""
        if thread not in self._before:
            self._before[thread] = Point(thread, (), None)
        before = self._before[thread]
        if (None, facts) in before.following:
            return before.following[None, facts]
        found = []
        for first, known in self.branches(before, lambda: self._first(thread), facts):
            if first is FINISHED or isinstance(first, Access):
                found.append((self._point((before, first), thread, (), first), known))
            elif not self.shortcuts or skipped > MAX_SKIPPED:
                found.append((self._point((before, None), thread, (), None), known))
            elif first is ABORTED:
                found.append((ABORTED, known))
            else:
                found += self.start(first, known, skipped + 1)
        before.following[None, facts] = found
        return found

    def after(self, point: Point, result: Any, facts: Facts) -> list[tuple[Point, Facts]]:
        """Where the thread may be once the access at `point` has given `result`."""
        if point.then:
            return [(point.then, facts)]
        found = point.following.get((result, facts))
        if found is None:
            found = point.following[result, facts] = self._after(point, result, facts)
        return found

    def branches(self, key: Hashable, function: Callable[[], Any], facts: Facts) -> list[tuple[Any, Facts]]:
        """What the `function`, which `key` names, can return. Where all numbers are known, that is one thing."""
        return [(function(), facts)]

    def _after(self, point: Point, result: Any, facts: Facts) -> list[tuple[Point, Facts]]:
        seen = (*point.seen, result) if point.access else ()
        if len(seen) > MAX_ACCESSES:
            raise PluginError(f"a step made {MAX_ACCESSES} accesses; to wait, return the same state instead")
        found = []
        for (stores, then), known in self.branches((point, result), lambda: self._run(point.thread, seen), facts):
            if isinstance(then, Access):
                key = (point, result, stores, then)
                reached = [(self._point(key, point.thread, seen + (True,) * len(stores), then), known)]
            elif then is ABORTED:
                reached = [(ABORTED, known)]
            else:
                reached = self.start(then, known)
            found += [(self._before_stores(stores, at), assumed) for at, assumed in reached] if stores else reached
        return found

    def _before_stores(self, stores: tuple[Access, ...], point: Point) -> Point:
        """The point from which these stores lead to this one. It is the same whatever the step had seen."""
        for store in reversed(stores):
            then = point
            point = self._point((store, then), None, (True,), store)
            point.then = then
        return point

    def _point(self, key: Hashable, thread: Any, seen: tuple[Any, ...], access: Any) -> Point:
        """The one object for the point that `key` names. Its `access` may be `FINISHED`."""
        point = self.points.get(key)
        if point is None:
            finished = access is FINISHED
            point = self.points[key] = Point(thread, seen, None if finished else access, finished)
        return point

    def _first(self, thread: Any) -> Any:
        return FINISHED if self.protocol.finished(thread) else self._run(thread, ())[1]

    def _run(self, thread: Any, seen: tuple[Any, ...]) -> tuple[tuple[Access, ...], Any]:
        """The stores that it ran past, and then the next access, `ABORTED`, or the thread's next state."""
        memory = _Replay(self._cells, seen, past_stores=self.shortcuts and bool(seen))
        try:
            then = self.protocol.step(thread, memory)
        except _Reached as reached:
            then = reached.args[0]
        except Abort:
            then = ABORTED
        return tuple(memory.stores), then
