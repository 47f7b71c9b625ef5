"""The parallel part of a window: each chain runs ahead as if it were alone, and logs how to undo each step."""

import numpy as np

from .._arrays import Array
from .._intrinsics import item, put
from .._jit import helper
from ._grid import Grid, place
from ._step import fetch_ahead, fly, look, reach, relocate
from ._tiles import Tiles, claim_sight

CHAIN = np.dtype([(name, "i8") for name in ("t", "row", "column", "events", "contacts", "steps", "live", "blocked")])
"""Its local time and its active disk's cell, its sums over the leg, its logged steps, and two marks for repairs."""
STEP = np.dtype([("t", "i8"), ("contacts", "i8"), ("row", "i4"), ("column", "i4"), ("x", "i4"), ("goal", "i4")])
"""The chain and its disk before a step, and the column that the disk went to."""
CHAIN_WORDS, STEP_WORDS = CHAIN.itemsize // 8, STEP.itemsize // 8


@helper
def speculate(
    grid: Grid, tiles: Tiles, chains: Array, log: Array, first: int, last: int, running: Array, base: int, end: int
) -> bool:
    """Give the chains from `first` to `last` one step each in turn, so that their latencies overlap.

    A chain stops short of `end` when it needs another's tile or its log is full. Returns whether one did.
    """
    capacity, count, stopped = len(log) // len(chains), last - first, False
    for c in range(first, last):
        running[c - first], chains[c]["steps"], chains[c]["live"] = c, 0, 0
    while count:
        for turn in range(count - 1, -1, -1):
            c = item(running, turn)
            chain = item(chains, CHAIN_WORDS * c)
            t, row, column = chain["t"], chain["row"], chain["column"]
            if chain["steps"] < capacity and claim_sight(tiles, row, column, base, base + c):
                step = item(log, STEP_WORDS * (c * capacity + chain["steps"]))
                step["t"], step["contacts"], step["row"], step["column"] = t, chain["contacts"], row, column
                step["x"] = item(grid.cells, place(grid, row, column))
                chain["steps"] += 1
                gap, b, next_row, next_column = look(grid, row, column)
                step["goal"] = column = fly(grid, row, column, min(gap, end - t))
                if gap < min(reach(grid), end - t):
                    row, column = next_row, next_column
                    chain["events"] += 1
                    chain["contacts"] += b
                chain["t"], chain["row"], chain["column"] = min(t + gap, end), row, column
                fetch_ahead(grid, row, column)
                if t + gap < end:
                    continue
            else:
                stopped = True
            count -= 1
            put(running, turn, item(running, count))
    return stopped


@helper
def pull_back(grid: Grid, chains: Array, log: Array, c: int, now: int) -> int:
    """Undo the steps of chain c that end at `now` or later. Returns the liftings undone."""
    chain, undone = chains[c], 0
    while chain["steps"] and chain["t"] >= now:
        chain["steps"] -= 1
        step = log[c * (len(log) // len(chains)) + chain["steps"]]
        relocate(grid, step["row"], step["goal"], step["column"], step["x"])
        undone += chain["contacts"] != step["contacts"]
        chain["t"], chain["contacts"], chain["row"], chain["column"] = step["t"], step["contacts"], step["row"], step["column"]
    chain["events"] -= undone
    return undone
