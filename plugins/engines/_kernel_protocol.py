"""The kernel of Algorithm 6 under the model checker: its own source, with the checker's memory for atomics."""

from collections.abc import Hashable, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from harness import Leg, Liftings, Memory, Protocol, Run

from .._checker.interpreted import INTERPRETED, NOWHERE, Records
from .._native.jit import rebound
from ._common import ARROWS, LIFTING_WORDS, NO_VIOLATION, note
from ._faults import move_swapped
from ._kernel import bind
from ._records import WORDS, fill


class Thread(NamedTuple):
    """The arguments of `take_turns` that last from one round to the next, with disks by their plain numbers."""

    chains: tuple[int, ...]
    live: int
    earliest: int
    log: tuple[int, ...]


def _nothing(*arguments: Any) -> None:
    pass


_MUTATIONS: dict[str | None, dict[str, Any]] = {
    "swap-15-16": {"how": move_swapped, "linger": _nothing},
    "split-cas": {"compare_and_swap": Records.compare_then_swap},
    "no-move-to-contact": {"approach": _nothing},
}


@cache
def _interpreted(order: str, relax: str, mutation: str | None) -> Any:
    """`take_turns` in plain Python. A prefetch changes no value, so it is left out."""
    helpers: dict[str, Any] = {
        "fetch_targets": _nothing,
        "fetch_targets_early": _nothing,
        "note": rebound(note, "checked"),
    }
    return bind(order, relax, lambda function: function, **(INTERPRETED | helpers | _MUTATIONS.get(mutation, {})))


class KernelProtocol(Protocol):
    """A step is one round of a thread over its chains. Other threads may run between any two of its accesses."""

    def __init__(self, leg: Leg, order: str, relax: str, mutation: str | None) -> None:
        super().__init__(leg)
        self.take_turns = _interpreted(order, relax, mutation)
        self.records: Any = [{"x": 0, "gap": [0] * ARROWS, "target": [0] * ARROWS} for _ in leg.graph.targets]
        interpreted_fill: Any = rebound(fill, "checked")
        interpreted_fill(self.records, leg.graph.targets, leg.graph.gaps.astype(object), leg.active)
        for record, targets in zip(self.records, leg.graph.targets, strict=True):
            # What is loaded across an absent arrow cannot matter, so those loads need not be interleaved.
            record["target"] = np.where(targets < 0, NOWHERE, record["target"]).tolist()

    def start(self) -> tuple[dict[Hashable, int], Sequence[Thread]]:
        shares = np.array_split(self.leg.active, min(self.leg.threads, len(self.leg.active)))
        threads = [Thread(tuple(share.tolist()), len(share), NO_VIOLATION, ()) for share in shares]
        memory: dict[Hashable, int] = {
            (name, i): disk[name] for i, disk in enumerate(self.records) for name in ("x", "t", "tag")
        }
        return memory, threads

    def step(self, thread: Thread, memory: Memory) -> Thread:
        chains = [WORDS * i for i in thread.chains]
        log = [0] * (LIFTING_WORDS * thread.live)
        live, earliest, count = self.take_turns(
            Records(memory, WORDS, self.records), chains, thread.live, self.leg.duration, thread.earliest, log, 0
        )
        return Thread(
            tuple(i // WORDS for i in chains), live, earliest, thread.log + tuple(log[: LIFTING_WORDS * count])
        )

    def finished(self, thread: Thread) -> bool:
        return not thread.live

    def result(self, memory: dict[Hashable, int], threads: Sequence[Thread]) -> Run:
        earliest = min(thread.earliest for thread in threads)
        return Run(
            np.array([memory["x", i] for i in range(len(self.records))]),
            np.array([disk for thread in threads for disk in thread.chains]),
            Liftings.of([entry for thread in threads for entry in thread.log]),
            None if earliest == NO_VIOLATION else earliest,
        )
