"""The serial part of a window: finish the chains that stopped, in global time.

A chain that ran ahead used only the window's start and its own steps, so it can be undone alone. Its steps are right
up to the time at which another chain first needs one of its tiles. It is then pulled back to that time and becomes
live: it goes on in global time. No chain is pulled back twice, so a repair always ends.

A live disk flies to the point where it touches the next disk as that is stored, which is never too far, since disks
only advance. It lifts only once its chain is the earliest, by the rule for ties.
"""

from .._arrays import Array
from .._jit import helper, seldom
from ._grid import Grid, place
from ._schedule import JAMMED
from ._speculate import pull_back
from ._step import fly, look, reach, search
from ._tiles import Tiles, corners

COUNT, VIOLATIONS, REDONE = range(3)


@helper
def _enliven(grid: Grid, chains: Array, log: Array, listed: Array, totals: Array, c: int, now: int, end: int) -> None:
    if chains[c]["t"] == end:  # those that stopped are listed already
        listed[totals[COUNT]] = c
        totals[COUNT] += 1
    chains[c]["live"], chains[c]["blocked"] = 1, -1
    totals[REDONE] += pull_back(grid, chains, log, c, now)


@helper
def _in_the_way(tiles: Tiles, chains: Array, c: int, base: int) -> int:
    """A chain that must become live before chain c can step, or −1."""
    if not chains[c]["live"]:
        return c
    for tile in corners(tiles, chains[c]["row"], chains[c]["column"]):
        owner = tiles.stamps[tile]["owner"] - base
        if owner >= 0 and not chains[owner]["live"]:
            return int(owner)
    return -1


@seldom
def repair(
    grid: Grid, tiles: Tiles, chains: Array, log: Array, scratch: Array, totals: Array, base: int, end: int, disks: int
) -> int:
    """Bring every chain to `end`. Returns 0, or `JAMMED`."""
    listed, places = scratch[0], scratch[1]
    totals[COUNT] = actions = stuck = 0
    for c in range(len(chains)):
        if chains[c]["t"] < end:
            listed[totals[COUNT]] = c
            totals[COUNT] += 1
    totals[VIOLATIONS] += totals[COUNT]
    while True:
        count, now = totals[COUNT], end
        for n in range(count):
            now = min(now, chains[listed[n]]["t"])
        if now == end:
            return 0

        # Of the earliest chains, the one with the lowest disk goes first, unless it waits for an active disk.
        c, lowest, obstacle = -1, disks, -1
        for n in range(count):
            chain = chains[listed[n]]
            places[n] = place(grid, chain["row"], chain["column"])
            if chain["t"] == now and obstacle < 0:
                obstacle = _in_the_way(tiles, chains, listed[n], base)
                if chain["blocked"] != actions and grid.cells[places[n] + 2] < lowest:
                    c, lowest = listed[n], grid.cells[places[n] + 2]
        if obstacle >= 0:
            _enliven(grid, chains, log, listed, totals, obstacle, now, end)
            continue
        if c < 0 or stuck > disks * len(chains):
            return JAMMED

        chain = chains[c]
        gap, b, row, column = look(grid, chain["row"], chain["column"])
        flight, target = min(gap, end - now), place(grid, row, column)
        # Only this chain acts up to the contact if the others are all later, and then its lifting need not wait.
        lifts = gap < min(reach(grid), end - now)
        for n in range(count):
            lifts &= places[n] != target and (gap == 0 or listed[n] == c or chains[listed[n]]["t"] > now + gap)
        if gap == 0 and not lifts:
            static_gap, b, row, column = search(grid, chain["row"], chain["column"], places[:count])
            lifts = static_gap == 0
            if not lifts:
                chain["blocked"] = actions
                continue
        chain["column"] = fly(grid, chain["row"], chain["column"], flight)
        chain["t"] += flight
        if lifts:
            chain["row"], chain["column"] = row, column
            chain["events"] += 1
            chain["contacts"] += b
        actions, stuck = actions + 1, 0 if flight else stuck + 1
