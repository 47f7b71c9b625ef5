"""The memory models of processors that may delay a store, but never a load.

`sc`: every store is seen at once. `tso`: a thread's stores wait in a queue, where only it sees them, and reach memory
in order. `pso`: stores to different addresses may pass each other, but a release store passes none. A `seq_cst` store
or a compare-and-swap acts on memory itself, once the stores that it may not pass are there.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

from .points import Access, replaced

Buffer = tuple[Access, ...]


class Contents(NamedTuple):
    """The values in memory, and each thread's waiting stores."""

    cells: tuple[Any, ...]
    buffers: tuple[Buffer, ...]


class StoreBuffers:
    """A `machine.MemoryModel`. A thread whose buffer holds `capacity` stores waits until one has landed."""

    stores_commute = False
    forgot = False

    def __init__(self, name: str, capacity: int) -> None:
        self.name = name
        self.capacity = capacity

    def start(self, values: tuple[Any, ...], threads: int) -> Contents:
        return Contents(values, ((),) * threads)

    def values(self, contents: Contents) -> tuple[Any, ...]:
        return contents.cells

    def outcomes(self, contents: Contents, thread: int, access: Access) -> Iterator[tuple[int, Any, Contents]]:
        cells, buffers = contents
        buffer = buffers[thread]
        if access.kind == "load":
            waiting = [store.value for store in buffer if store.cell == access.cell]
            yield 0, waiting[-1] if waiting else cells[access.cell], contents
        elif access.kind == "store" and self.name != "sc" and access.order != "seq_cst":
            if len(buffer) < self.capacity:
                yield 0, None, Contents(cells, replaced(buffers, thread, (*buffer, access)))
        elif self._may_pass(access, buffer):
            if access.kind == "store" or cells[access.cell] == access.expected:
                yield 0, True, Contents(replaced(cells, access.cell, access.value), buffers)
            else:
                yield 0, False, contents

    def landings(self, contents: Contents) -> Iterator[tuple[int, int, Contents]]:
        for thread, buffer in enumerate(contents.buffers):
            for place, store in enumerate(buffer):
                if self._may_pass(store, buffer[:place]):
                    rest = replaced(contents.buffers, thread, buffer[:place] + buffer[place + 1 :])
                    yield thread, place, Contents(replaced(contents.cells, store.cell, store.value), rest)

    def without(self, contents: Contents, thread: int) -> Contents:
        return contents

    def _may_pass(self, access: Access, earlier: Buffer) -> bool:
        """Whether an access may reach memory before these earlier stores of its thread."""
        free = self.name == "pso" and access.order in ("relaxed", "acquire")
        return not earlier or (free and all(store.cell != access.cell for store in earlier))
