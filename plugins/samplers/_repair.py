"""The serial part of a window: finish the chains that stopped, in global time.

A chain that ran ahead used only the window's start and its own steps, so it can be undone alone. Its steps are right
up to the time at which another chain first needs one of its tiles. It is then pulled back to that time and becomes
live: it goes on in global time. No chain is pulled back twice, so a repair always ends.

A live disk flies to the point where it touches the next disk as that is stored, which is never too far, since disks
only advance. It lifts only once its chain is the earliest, by the rule for ties.
"""

from .._arrays import Array
from .._intrinsics import item, out_of_line
from .._jit import helper, seldom
from .._lanes import select
from ._grid import Grid, place
from ._speculate import BLOCKED, CELL, CONTACTS, EVENTS, LIVE, T, pull_back
from ._step import fly, look, search
from ._tiles import tiles_in_sight


@helper
def _in_the_way(grid: Grid, stamps: Array, chains: Array, c: int, base: int) -> int:
    """A chain that must become live before chain c can step, or −1."""
    if not chains[c + LIVE]:
        return c
    tiles = tiles_in_sight(grid, chains[c + CELL])
    for corner in range(4):
        owner = item(stamps, tiles[corner])["owner"] - base
        if not item(chains, select(owner < 0, c, owner) + LIVE):
            return int(owner)
    return -1


@seldom
def repair(
    grid: Grid, stamps: Array, chains: Array, every: Array, logs: Array, scratch: Array, base: int, end: int, disks: int
) -> tuple[int, int, bool]:
    """Bring `every` chain to `end`. Returns the chains that had stopped, the liftings undone, and whether it jammed."""
    out_of_line()
    listed, cells = scratch[0], scratch[1]
    count = redone = actions = stuck = 0
    for c in every:
        if chains[c + T] < end:
            listed[count] = c
            count += 1
    stopped = count
    while True:
        now = end
        for n in range(count):
            cells[n], now = item(chains, listed[n] + CELL), min(now, item(chains, listed[n] + T))
        if now == end:
            return stopped, redone, False

        # Of the earliest chains, the one with the lowest disk goes first, unless it waits for an active disk.
        c, lowest, obstacle = -1, disks, -1
        for n in range(count):
            if item(chains, listed[n] + T) == now and obstacle < 0:
                obstacle = _in_the_way(grid, stamps, chains, listed[n], base)
                disk = item(grid.cells, place(grid, cells[n]) + 2)
                if item(chains, listed[n] + BLOCKED) != actions and disk < lowest:
                    c, lowest = listed[n], disk
        if obstacle >= 0:
            if chains[obstacle + T] == end:  # those that stopped are listed already
                listed[count] = obstacle
                count += 1
            chains[obstacle + LIVE], chains[obstacle + BLOCKED] = 1, -1
            redone += pull_back(grid, chains, logs, obstacle, now)
            continue
        if c < 0 or stuck > disks * len(every):
            return stopped, redone, True

        cell = item(chains, c + CELL)
        gap, b, target = look(grid, cell)
        # If every other chain is later than the contact, the lifting need not wait for another turn.
        flight, lifts = min(gap, end - now), gap < min(grid.reach, end - now)
        for n in range(count):
            lifts &= (cells[n] != target) & ((gap == 0) | (listed[n] == c) | (item(chains, listed[n] + T) > now + gap))
        if gap == 0 and not lifts:
            static_gap, b, target = search(grid, cell, cells[:count])
            lifts = static_gap == 0
            if not lifts:
                chains[c + BLOCKED] = actions
                continue
        cell = fly(grid, cell, flight)
        chains[c + T], chains[c + CELL] = now + flight, target if lifts else cell
        chains[c + EVENTS] += lifts
        chains[c + CONTACTS] += lifts * b
        actions, stuck = actions + 1, 0 if flight else stuck + 1
