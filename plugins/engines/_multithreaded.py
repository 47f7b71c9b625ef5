"""Running the kernel of Algorithm 6 on real threads.

Chains are first dealt to the threads in the order given. After each call of the kernel they are dealt again by y, so
that each core works in a strip of the box and keeps the cache lines of its records. A call is short enough for most
chains to stay in their strip, and a leg that takes only one is dealt as the model checker deals it.
"""

import threading
from functools import cache
from typing import Any

import numpy as np

from harness import Leg, Run

from .._native.arrays import Array, aligned
from .._native.intrinsics import load, yield_core
from .._native.jit import helper, kernel, rebound
from .._native.threads import on_threads
from ._common import NO_VIOLATION, Log, liftings, violation
from ._kernel import bind, take_turns
from ._orders import variant
from ._records import WORDS, make_records

STEPS_PER_DEAL = 1 << 20
"""The most steps of a thread in one call, which take some 10 ms."""
PATIENCE = 64
"""Rounds without a lifting before a thread gives its core to the one that it may be waiting for."""
YIELD_STEPS = STEPS_PER_DEAL // 16
"""What giving the core away counts for, so that a thread that only waits returns to Python too."""
_STOP_FLAG = np.dtype({"names": ["raised"], "formats": ["i8"], "itemsize": 128})


def new_stop_flag() -> Array:
    """A flag that calls all threads back from the kernel, on cache lines of its own."""
    return aligned(1, _STOP_FLAG)


def rounds(
    disks: Array, chains: Array, live: int, end: int, earliest: int, log: Array, capacity: int, stop_flag: Array
) -> tuple[int, int, int]:
    """Take turns until the chains have stalled, the log is full, or it is time to deal. Returns as `take_turns`."""
    count = steps = idle = 0
    while live and count + live <= capacity and steps < STEPS_PER_DEAL:
        before = count
        steps += live
        live, earliest, count = take_turns(disks, chains, live, end, earliest, log, count)
        if load(stop_flag, 0, "raised", "relaxed"):  # only after a round, so that even the slowest thread advances
            break
        idle = idle + 1 if count == before else 0
        if idle > PATIENCE:
            yield_core()
            steps += YIELD_STEPS
    return live, earliest, count


@cache
def compiled(order: str, relax: str) -> Any:
    return kernel(rebound(rounds, variant(order, relax), take_turns=bind(order, relax, helper)))


class _Dealer:
    """Holds each thread's live chains, as the places of their disks' records, while the threads are in Python."""

    def __init__(self, leg: Leg) -> None:
        self.y = leg.system.positions[:, 1]
        self.shares = np.array_split(WORDS * leg.active, min(leg.threads, len(leg.active)))
        self.finished = False
        self.stop_flag = new_stop_flag()
        self.start = threading.Barrier(len(self.shares))
        self._meeting = threading.Barrier(len(self.shares), action=self._deal)

    def hand_back(self, thread: int, live: Array) -> None:
        """Give up a thread's live chains, and wait until all have been dealt again."""
        self.shares[thread] = live
        if len(live):  # the others should not keep it waiting
            self.stop_flag["raised"] = 1
        self._meeting.wait()

    def _deal(self) -> None:
        live = np.concatenate(self.shares)
        if len(self.shares) > 1:
            self.shares = np.array_split(live[np.argsort(self.y[live // WORDS])], len(self.shares))
        self.finished = not len(live)
        self.stop_flag["raised"] = 0

    def cancel(self) -> None:
        """Make every thread raise at its next wait."""
        self.start.abort()
        self._meeting.abort()


def run(leg: Leg, order: str, relax: str) -> Run:
    disks = make_records(leg)
    advance = compiled(order, relax)
    dealer = _Dealer(leg)

    def work(thread: int) -> tuple[list[int], int, Log]:
        """Returns the chains that stalled on this thread, its t*, and its liftings."""
        chains = aligned(len(dealer.shares[thread]), np.int64)  # no later share is larger
        stalled: list[int] = []
        earliest = NO_VIOLATION
        log = Log(leg)
        dealer.start.wait()
        while not dealer.finished:
            dealt = len(dealer.shares[thread])
            chains[:dealt] = dealer.shares[thread]
            live, earliest, count = advance(
                disks, chains, dealt, leg.duration, earliest, log.page, log.capacity, dealer.stop_flag
            )
            log.turn(count)
            stalled = chains[live:dealt].tolist() + stalled
            dealer.hand_back(thread, chains[:live])
        return stalled, earliest, log

    stalled, times, logs = zip(*on_threads(work, len(dealer.shares), dealer.cancel), strict=True)
    active = np.array([place // WORDS for places in stalled for place in places])
    return Run(disks["x"].copy(), active, liftings(logs), violation(min(times)))
