"""Many chains on many threads. A leg is a series of windows: speculate in parallel, meet, repair, meet."""

import math
from typing import NamedTuple

import numpy as np

from harness import System, Tally

from .._arrays import Array, aligned
from .._barrier import break_barrier, meet, new_barrier
from .._jit import helper, kernel
from .._threads import on_threads
from ._grid import Grid, GridWalk, draw_disk, place, transpose
from ._repair import REDONE, VIOLATIONS, repair
from ._schedule import CONTACTS, DURATION, EVENTS, JAMMED, duration, last_duration, mean_duration, tally
from ._speculate import CHAIN, STEP, speculate
from ._step import reach
from ._tiles import Tiles, make_tiles

MAX_LOG = 2**21


class Shared(NamedTuple):
    chains: Array
    log: Array
    drawn: Array
    gates: Array
    stopped: Array
    """Whether a chain of each thread stopped, for even and odd windows: a thread may be one window ahead."""
    jammed: Array
    totals: Array


@helper
def _draw_chains(grid: Grid, shared: Shared, seed: int, leg: int) -> None:
    """Distinct disks, sorted by row, so that a thread works in the rows that it has just transposed."""
    chains, count, counter = shared.chains, 0, 0
    while count < len(chains):
        row, column, counter = draw_disk(grid, seed, leg, counter)
        disk, fresh = grid.cells[place(grid, row, column) + 2], True
        for c in range(count):
            fresh &= shared.drawn[c] != disk
        if fresh:
            shared.drawn[count], c = disk, count
            while c and chains[c - 1]["row"] > row:
                chains[c]["row"], chains[c]["column"] = chains[c - 1]["row"], chains[c - 1]["column"]
                c -= 1
            chains[c]["row"], chains[c]["column"] = row, column
            chains[count]["t"] = chains[count]["events"] = chains[count]["contacts"] = 0
            count += 1


@kernel
def _run_legs(
    grids: tuple[Grid, Grid], all_tiles: tuple[Tiles, Tiles], shared: Shared, thread: int, base: int,
    disks: int, seed: int, leg: int, mean: int, window: int, wanted: int, rows: Array,
) -> tuple[int, int]:  # fmt: skip
    """Every thread runs this. Returns the legs done, or `JAMMED`, and the last base of the stamps."""
    chains, gates, threads = shared.chains, shared.gates, len(shared.stopped)
    first, last = len(chains) * thread // threads, len(chains) * (thread + 1) // threads
    scratch, parity = np.empty((3, len(chains) + 16), np.int64), 0
    for done in range(len(rows)):
        axis = (leg + done) % 2
        grid, tiles, other = grids[axis], all_tiles[axis], grids[1 - axis]
        length, end = duration(seed, leg + done, mean), 0
        if thread == 0:
            _draw_chains(grid, shared, seed, leg + done)
        if not meet(gates, thread):
            return done, base
        while end < length:
            end, base, parity = min(end + window, length), base + len(chains), 1 - parity
            shared.stopped[thread, parity] = speculate(grid, tiles, chains, shared.log, first, last, scratch[2], base, end)
            if not meet(gates, thread):
                return done, base
            stopped = 0
            for other_thread in range(threads):
                stopped |= shared.stopped[other_thread, parity]
            if stopped:
                if thread == 0 and repair(grid, tiles, chains, shared.log, scratch, shared.totals, base, end, disks):
                    shared.jammed[0] = 1
                if not meet(gates, thread) or shared.jammed[0]:
                    return JAMMED, base
        transpose(grid, other, other.rows * thread // threads, other.rows * (thread + 1) // threads)
        events = contacts = 0
        for c in range(len(chains)):
            events, contacts = events + chains[c]["events"], contacts + chains[c]["contacts"]
        if thread == 0:
            rows[done, EVENTS], rows[done, CONTACTS], rows[done, DURATION] = events, contacts, length
        wanted -= events
        if not meet(gates, thread) or wanted <= 0:
            return done + 1, base
    return len(rows), base


class ParallelWalk(GridWalk):
    def __init__(
        self, system: System, seed: int, leg: int, length: float, active: int, window: float, threads: int
    ) -> None:
        super().__init__(system, seed, leg)
        self.tiles, self.base = (make_tiles(self.grids[0]), make_tiles(self.grids[1])), 0
        self.weight = active * (system.disks - active) / (system.disks - 1)
        self.mean = mean_duration(system, length * system.disks / self.weight)
        self.window = mean_duration(system, window)
        self.threads = max(1, min(threads, active // 2))  # a thread needs two chains to overlap anything
        steps = 2 * window + self.window / reach.py_func(self.grids[0]) + 32  # type: ignore[attr-defined]
        self.shared = Shared(
            chains=aligned(active, CHAIN),
            log=aligned(active * min(math.ceil(steps), MAX_LOG // active), STEP),
            drawn=np.zeros(active, np.int64),
            gates=new_barrier(self.threads),
            stopped=aligned(16 * self.threads, np.int64).reshape(self.threads, -1),
            jammed=aligned(1, np.int64),
            totals=aligned(3, np.int64),
        )

    def advance(self, legs: int, events: int) -> Tally:
        rows, totals = np.zeros((legs, 3), np.int64), self.shared.totals
        totals[:] = 0
        settings = (self.base, self.disks, self.seed, self.leg, self.mean, self.window, events, rows)
        done, self.base = on_threads(
            lambda thread: _run_legs(self.grids, self.tiles, self.shared, thread, *settings),
            self.threads,
            lambda: break_barrier(self.shared.gates),
        )[0]
        self.leg += done
        return tally(rows, done, self.weight, int(totals[VIOLATIONS]), int(totals[REDONE]))

    def last_leg(self) -> list[tuple[Array, int]]:
        return [(self.shared.drawn.copy(), last_duration(self.seed, self.leg, self.mean))]
