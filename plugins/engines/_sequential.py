"""Algorithm 5: multithreaded event-chain Monte Carlo in the sequential-consistency model.

`Algorithm5.step` runs one numbered statement. The engine calls it under a random switch, and the model checker under
every switch. Two changes make ties safe, and alter no state of a run without ties: statement 5 aborts on equality,
and statement 13 also notices a chain that has passed through j without moving it. `ignore-ties` undoes both.
"""

import random
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from harness import Abort, Leg, Liftings, Memory, Order, Protocol, Run, contact

from ._common import NEVER_ACTIVE, STALLED, STATIC
from ._orders import ORDERS

Candidates = Sequence[Sequence[tuple[int, int | None]]]
"""For each disk, what statement 2 loops over: disks with their initial gaps, or `None` for one that it passes over."""

LIFTED = 18
"""The first statement after a lifting is complete."""
WAIT = 26
"""The last statement, in which a thread waits for the next breakpoint."""
SPLIT_CAS = 27
"""No statement of the paper: the store of a CAS that the mutation `split-cas` has cut in two."""
TO_CONTACT = 28
"""Nor are 28 to 30: with `move-to-contact`, a disk whose target is taken goes up to the point of contact."""


class Thread(NamedTuple):
    """A thread's buffer, in the paper's symbols. Locals keep their last values, as in the paper's count of states."""

    iota: int
    """The thread's number ι, which is also the tag of the disks that it holds."""
    i: int
    """The active disk."""
    j: int
    """The nearest target so far."""
    distance: int
    """What is left of the leg."""
    next: int = 1
    """The statement that it runs next."""
    x: int | None = None
    """Where it saw j."""
    tau: int | None = None
    """The flight to j."""
    loop: int = 0
    """Which candidate statement 2 is at."""
    x_tilde: int | None = None
    """Where it saw that candidate."""
    tau_tilde: int | None = None
    """The flight to that candidate."""


class Algorithm5(Protocol):
    """One thread for each active disk, with accesses in the memory `order`, and perhaps a `mutation`."""

    indivisible = True

    def __init__(self, leg: Leg, candidates: Candidates, order: str = "relaxed", mutation: str | None = None) -> None:
        super().__init__(leg)
        self.candidates = candidates
        self.mutation = mutation
        # ParaSpheres' default orders the tag alone.
        self.data = ORDERS["relaxed" if order == "tag-only" else order]
        self.tag = ORDERS["acq-rel"]._replace(swap="seq_cst") if order == "tag-only" else self.data

    def start(self) -> tuple[dict[Hashable, int], Sequence[Thread]]:
        fields = {"x": 0, "t": NEVER_ACTIVE, "tag": STATIC}
        memory: dict[Hashable, int] = {(name, i): fields[name] for i in range(len(self.candidates)) for name in fields}
        threads = [Thread(iota, i, i, self.leg.duration) for iota, i in enumerate(self.leg.active.tolist())]
        for thread in threads:
            memory["t", thread.i] = 0
            memory["tag", thread.i] = thread.iota
        return memory, threads

    def step(self, thread: Thread, memory: Memory) -> Thread:
        iota, i, j, distance, statement, x, _, loop, _, _ = thread
        tau, x_tilde, tau_tilde = (0 if own is None else own for own in (thread.tau, thread.x_tilde, thread.tau_tilde))
        neighbour, gap = self.candidates[i][loop] if loop < len(self.candidates[i]) else (None, None)
        goto = thread._replace
        mutation = self.mutation

        def get(field: str, disk: int | None) -> int:
            return memory.load((field, disk), (self.tag if field == "tag" else self.data).load)

        def put(field: str, disk: int, value: int, then: int) -> Thread:
            memory.store((field, disk), value, (self.tag if field == "tag" else self.data).store)
            return goto(next=then)

        first, second = ("x", "t") if mutation == "swap-15-16" else ("t", "x")
        match statement:
            case 1:
                return goto(next=2, tau=distance, j=i, x=None)
            case 2:
                if neighbour is None:
                    return goto(next=10, loop=0)
                return goto(loop=loop + 1) if gap is None else goto(next=3)
            case 3:
                return goto(next=4, x_tilde=get("x", neighbour))
            case 4:
                assert gap is not None
                return goto(next=5, tau_tilde=gap + x_tilde - get("x", i))
            case 5:
                lead = get("t", i) + tau_tilde - get("t", neighbour)
                if lead < 0 or (lead == 0 and mutation != "ignore-ties"):
                    raise Abort
                return goto(next=6)
            case 6:
                return goto(next=7) if tau_tilde < tau else goto(next=2, loop=loop + 1)
            case 7:
                return goto(next=8, j=self.candidates[i][loop][0])
            case 8:
                return goto(next=9, x=x_tilde)
            case 9:
                return goto(next=2, tau=tau_tilde, loop=loop + 1)
            case 10:
                if mutation == "split-cas":
                    return goto(next=SPLIT_CAS if get("tag", j) == STATIC else 11)
                memory.compare_and_swap(("tag", j), STATIC, iota, self.tag.swap)
                return goto(next=11)
            case 11:
                if get("tag", j) == iota:
                    return goto(next=12)
                return goto(next=TO_CONTACT if mutation == "move-to-contact" and tau else 1)
            case 12:
                return goto(next=13 if tau < distance else 21)
            case 13:
                untouched = x == get("x", j) and (mutation == "ignore-ties" or get("t", j) < get("t", i) + tau)
                return goto(next=14 if untouched or mutation == "skip-13" else 20)
            case 14:
                return put("t", j, get("t", i) + tau, 15)
            case 15:
                return put(first, i, get(first, i) + tau, 16)
            case 16:
                return put(second, i, get(second, i) + tau, 17)
            case 17:
                return put("tag", i, STATIC, 18)
            case 18:
                return goto(next=19, distance=distance - tau)
            case 19:
                return goto(next=25, i=j)
            case 20:
                return put("tag", j, STATIC, 1)
            case 21 | 28:
                return put("t", i, get("t", i) + tau, statement + 1)
            case 22 | 29:
                return put("x", i, get("x", i) + tau, statement + 1)
            case 23:
                return goto(next=24, distance=0)
            case 24:
                return put("tag", i, STALLED, 25)
            case 25:
                return goto(next=1 if distance > 0 else WAIT)
            case 27:
                return put("tag", j, iota, 11)
            case 30:
                return goto(next=1, distance=distance - tau)
        return thread

    def finished(self, thread: Thread) -> bool:
        return thread.next == WAIT

    def statement(self, thread: Thread) -> int:
        return thread.next

    def result(self, memory: dict[Hashable, int], threads: Sequence[Thread]) -> Run:
        displacements = np.array([memory["x", i] for i in range(len(self.candidates))])
        return Run(displacements, np.array([thread.i for thread in threads]), 0)


def arrows(leg: Leg) -> Candidates:
    """Statement 2 over the arrows of the graph."""
    rows = zip(leg.graph.targets.tolist(), leg.graph.gaps.tolist(), strict=True)
    return [[(j, gap) for j, gap in zip(*row, strict=True) if j >= 0] for row in rows]


def all_pairs(leg: Leg) -> Candidates:
    """Statement 2 as printed, over every index. An arrow around the box counts only if it can close in the leg."""
    disks = leg.system.disks
    pairs = np.indices((disks, disks)).reshape(2, -1).T
    dx, dy = leg.system.separations(pairs).T.reshape(2, disks, disks)
    gaps = dx % leg.system.box[0] - contact(dy)
    possible = (contact(dy) > 0) & (dx != 0) & ((dx > 0) | (gaps <= leg.duration))
    return [[(j, int(gaps[i, j]) if possible[i, j] else None) for j in range(disks)] for i in range(disks)]


class _PlainMemory(Memory):
    """Memory in which every store is seen at once."""

    def __init__(self, cells: dict[Hashable, int]) -> None:
        self.cells = cells

    def load(self, address: Hashable, order: Order = "relaxed") -> int:
        return self.cells[address]

    def store(self, address: Hashable, value: int, order: Order = "relaxed") -> None:
        self.cells[address] = value

    def compare_and_swap(self, address: Hashable, expected: int, value: int, order: Order = "relaxed") -> bool:
        found = self.cells[address] == expected
        if found:
            self.cells[address] = value
        return found


def run(leg: Leg) -> Run:
    """Statement 2 loops over the graph's arrows here, and disks move up to contact, so that necklaces cannot jam."""
    protocol = Algorithm5(leg, arrows(leg), mutation="move-to-contact")
    cells, initial = protocol.start()
    memory = _PlainMemory(cells)
    threads = list(initial)
    switch = random.Random(leg.seed)
    running = list(range(len(threads)))
    liftings = []
    earliest = None
    try:
        while running:
            iota = switch.choice(running)
            thread = threads[iota]
            if thread.next == LIFTED:
                liftings.append((leg.duration - thread.distance + (thread.tau or 0), thread.i, thread.j))
            threads[iota] = protocol.step(thread, memory)
            if protocol.finished(threads[iota]):
                running.remove(iota)
    except Abort:
        # All chains stop, so only the time that the slowest had reached is vouched for.
        earliest = leg.duration - max(thread.distance for thread in threads)
    final = protocol.result(cells, threads)
    return Run(final.displacements, final.active, Liftings.of(liftings), earliest)
