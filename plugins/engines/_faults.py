"""The paper's Ordering.sh: the kernel with a pause between statements 15 and 16, raced many times on real threads.

These are separate compilations of the kernel's source. The engines' own kernels contain none of this.
"""

from functools import cache
from typing import Any

import numpy as np

from harness import Leg, Run

from .._native.arrays import Array, aligned
from .._native.barrier import break_barrier, meet, new_barrier
from .._native.intrinsics import load, store
from .._native.jit import helper, kernel, rebound
from .._native.threads import on_threads
from ._common import NO_VIOLATION, STALLED, STEPS_PER_CALL, violation
from ._kernel import STORE_15, STORE_16, bind
from ._multithreaded import new_stop_flag, rounds
from ._orders import variant
from ._records import RECORD, WORDS, make_records

PAUSE = 4000
"""Loads in a pause: about a microsecond, as in the paper."""
LATEST_START = 4 * PAUSE
"""Loads by which a thread may start a trial late."""


@helper
def linger(disks: Array, i: int, loads: int) -> None:
    """Pause, with loads that the compiler may not remove."""
    for _ in range(loads):
        load(disks, i, "tag", "seq_cst")


def move_paused(disks: Array, i: int, t: int, x: int) -> None:
    """Statements 15 and 16 in their right order."""
    store(disks, i, "t", t, STORE_15)
    linger(disks, i, PAUSE)
    store(disks, i, "x", x, STORE_16)


def move_swapped(disks: Array, i: int, t: int, x: int) -> None:
    """The fault: for a moment, the disk has its new position and its old time."""
    store(disks, i, "x", x, STORE_16)
    linger(disks, i, PAUSE)
    store(disks, i, "t", t, STORE_15)


def _trials(
    copies: Array, chains: Array, end: int, delays: Array, earliest: Array, gates: Array, stop_flag: Array, thread: int
) -> None:
    """Start each trial together with the other threads, and then a little late, to sweep the race."""
    no_log = np.empty(0, np.int64)
    for trial in range(len(copies)):
        if not meet(gates, thread):
            return
        linger(copies[trial], chains[trial, 0], delays[trial])
        live = chains.shape[1]
        while live:
            live, earliest[trial], _ = rounds(
                copies[trial], chains[trial], live, end, earliest[trial], no_log, STEPS_PER_CALL, stop_flag
            )


@cache
def _compiled(order: str, relax: str, swapped: bool) -> Any:
    how = move_swapped if swapped else move_paused
    name = "-swapped" if swapped else "-paused"
    take_turns = bind(order, relax, helper, how, name)
    faulty = helper(rebound(rounds, variant(order, relax) + name, take_turns=take_turns))
    return kernel(rebound(_trials, variant(order, relax) + name, rounds=faulty))


def race(leg: Leg, order: str, relax: str, swapped: bool, trials: int) -> list[Run]:
    """Run the leg many times. The runs hold no liftings."""
    copies = aligned(trials * leg.system.disks, RECORD).reshape(trials, -1)
    copies[:] = make_records(leg)
    shares = np.array_split(WORDS * leg.active, min(leg.threads, len(leg.active)))
    delays = np.random.default_rng(leg.seed).integers(LATEST_START, size=(len(shares), trials))
    earliest = np.full(delays.shape, NO_VIOLATION)
    gates = new_barrier(len(shares))
    run_trials = _compiled(order, relax, swapped)

    def work(thread: int) -> None:
        chains = np.tile(shares[thread], (trials, 1))
        run_trials(copies, chains, leg.duration, delays[thread], earliest[thread], gates, new_stop_flag(), thread)

    on_threads(work, len(shares), lambda: break_barrier(gates))
    return [
        Run(disks["x"], np.flatnonzero(disks["tag"] == STALLED), 0, violation(time))
        for disks, time in zip(copies, earliest.min(axis=0), strict=True)
    ]
