"""Threads on shared memory, under one of three models.

`sc`: every store is seen at once. `tso`: a thread's stores wait in a queue, where only it sees them, and reach memory
in order. `pso`: stores to different addresses may pass each other, but a release store passes none. A `seq_cst` store
or a compare-and-swap acts on memory itself, once the stores that it may not pass are there. Loads are never reordered.
"""

from collections.abc import Hashable, Iterator
from typing import Any, Literal

from harness import Protocol

from .points import ABORTED, Access, Automaton, Point

Model = Literal["sc", "tso", "pso"]
Cells = tuple[int, ...]
Buffer = tuple[Access, ...]
State = tuple[Cells, tuple[Point, ...], tuple[Buffer, ...]]

ABORT: State = ((), (), ())
THREADS = "abcdefghijklmnopqrstuvwxyz"


class Machine:
    def __init__(self, protocol: Protocol, model: Model, capacity: int = 4) -> None:
        """A thread whose buffer holds `capacity` stores waits until one has landed."""
        self.capacity = capacity
        memory, threads = protocol.start()
        self.protocol, self.model, self.addresses = protocol, model, list(memory)
        self.automaton = Automaton(protocol, self.addresses)
        self.initial: State = (tuple(memory.values()), tuple(map(self.automaton.start, threads)), ((),) * len(threads))

    def terminated(self, state: State) -> bool:
        return state is not ABORT and all(point.finished for point in state[1]) and not any(state[2])

    def contents(self, state: State) -> tuple[dict[Hashable, int], list[Any]]:
        return dict(zip(self.addresses, state[0], strict=True)), [point.thread for point in state[1]]

    def moves(self, state: State) -> Iterator[tuple[str, State]]:
        """Each choice of the switch, and the state that follows.

        `a` runs the first thread, and changes nothing if it waits. `A2` takes its second buffered store to memory.
        """
        cells, points, buffers = state
        for thread, buffer in enumerate(buffers):
            yield THREADS[thread], state if points[thread].finished else self._run(state, thread)
            for place, store in enumerate(buffer):
                if self._may_pass(store, buffer[:place]):
                    rest = _with(buffers, thread, buffer[:place] + buffer[place + 1 :])
                    yield f"{THREADS[thread].upper()}{place + 1}", (_with(cells, store.cell, store.value), points, rest)

    def _may_pass(self, access: Access, earlier: Buffer) -> bool:
        free = self.model == "pso" and access.order in ("relaxed", "acquire")
        return not earlier or (free and all(store.cell != access.cell for store in earlier))

    def _run(self, state: State, thread: int) -> State:
        cells, points, buffers = state
        point, buffer = points[thread], buffers[thread]
        while True:
            access = point.access
            result: int | None = None
            if access is None:
                pass
            elif access.kind == "load":
                result = cells[access.cell]
                for store in buffer:
                    if store.cell == access.cell:
                        result = store.value
            elif access.kind == "store" and self.model != "sc" and access.order != "seq_cst":
                if len(buffer) == self.capacity:
                    return state
                buffer = (*buffer, access)
            elif not self._may_pass(access, buffer):
                return state
            else:
                result = access.kind == "store" or cells[access.cell] == access.expected
                if result:
                    cells = _with(cells, access.cell, access.value)
            point = point.following.get(result) or self.automaton.after(point, result)
            if point is ABORTED:
                return ABORT
            if not (point.seen and self.protocol.indivisible):
                break
        return (
            cells,
            _with(points, thread, point),
            buffers if buffer is buffers[thread] else _with(buffers, thread, buffer),
        )


def _with(values: tuple[Any, ...], index: int, value: Any) -> tuple[Any, ...]:
    changed = list(values)
    changed[index] = value
    return tuple(changed)
