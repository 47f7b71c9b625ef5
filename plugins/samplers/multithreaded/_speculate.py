"""The parallel part of a window: each chain runs ahead as if it were alone, and logs how to undo each step.

A step is a long line of dependent instructions. So the chains of a batch take each stage of it in turn, which lets the
processor overlap them, and do its arithmetic a vector at a time. The stages are: claim, scan, confirm, search, fly and
write. A set of chains is a bit mask, with bit n for column n of the batch that starts at `first`.
"""

from ..._native.arrays import Array
from ..._native.intrinsics import item, out_of_line, put
from ..._native.jit import cold, helper
from ..._native.simd import WIDTH, bits, get_vector, pop_bit, put_vector, select
from .._grid import Grid, inside, place
from .._scan import CELL_WORDS, KEY_WORDS, X, Y, nominees, scan_into
from .._step import confirm, fetch_ahead, landing, relocate, search
from . import _tables as table
from ._tiles import NO_RANGE, beyond, claim_sight, free_range

ALL_SLOTS = (1 << WIDTH) - 1


@helper
def _set_range(chains: Array, chain: int, corners: tuple[int, int]) -> None:
    put(chains, chain + table.LOW, corners[0])
    put(chains, chain + table.HIGH, corners[1])


@helper
def _claim(grid: Grid, stamps: Array, chains: Array, first: int, strayed: int, base: int) -> tuple[int, int]:
    """Claim tiles for the chains that have left their range. Returns those refused, and those that see a boundary."""
    refused = 0
    at_boundary = 0
    while strayed:
        n, strayed = pop_bit(strayed)
        chain = first + n
        cell = item(chains, chain + table.CELL)
        if not claim_sight(grid, stamps, cell, base, base + chain):
            put(chains, chain + table.STOP, 0)
            refused |= 1 << n
        elif inside(grid, cell):
            low = item(chains, chain + table.LOW)
            high = item(chains, chain + table.HIGH)
            _set_range(chains, chain, free_range(grid, cell, low, high))
        else:
            _set_range(chains, chain, NO_RANGE)
            put(chains, chain + table.OWN_X, item(grid.cells, item(chains, chain + table.PLACE) + X))
            at_boundary |= 1 << n
    return refused, at_boundary


@helper
def _scan(grid: Grid, chains: Array, first: int, waiting: int) -> None:
    while waiting:
        n, waiting = pop_bit(waiting)
        at = item(chains, first + n + table.PLACE)
        keys = first + table.KEYS + KEY_WORDS * n
        scan_into(grid.cells, at, CELL_WORDS * grid.columns, grid.width, grid.height, chains, keys)
        put(chains, first + n + table.OWN_Y, item(grid.cells, at + Y))
        put(chains, first + n + table.OWN_X, item(grid.cells, at + X))


@helper
def _confirm(grid: Grid, chains: Array, first: int, count: int, scanned: int) -> int:
    """Turn scans into exact flights. Returns the chains whose scan left a doubt."""
    doubtful = 0
    for n in range(0, count, WIDTH):
        vector = first + n
        nominee = nominees(chains, first + table.KEYS + KEY_WORDS * n)
        cell = get_vector(chains, vector + table.CELL)
        x = get_vector(chains, vector + table.OWN_X)
        y = get_vector(chains, vector + table.OWN_Y)
        sure, gap, b, target = confirm(grid, cell, nominee, x, y, scanned >> n)
        put_vector(chains, vector + table.GAP, gap)
        put_vector(chains, vector + table.TARGET_B, b)
        put_vector(chains, vector + table.TARGET, target)
        doubtful |= (bits(sure) ^ ALL_SLOTS) << n
    return doubtful & scanned


@helper
def _search(grid: Grid, chains: Array, first: int, waiting: int) -> None:
    while waiting:
        n, waiting = pop_bit(waiting)
        chain = first + n
        gap, b, target = search(grid, item(chains, chain + table.CELL), chains[:0])
        put(chains, chain + table.GAP, gap)
        put(chains, chain + table.TARGET_B, b)
        put(chains, chain + table.TARGET, target)


@helper
def _fly(grid: Grid, chains: Array, vector: int, log: Array, entry: int) -> tuple[int, int]:
    """A step of a vector of chains, but for the writes to the grid. Returns those that go on, and those out of range.

    Vectors have no branches. A condition is −1 or 0 in each slot, so `condition & value` is the value or 0, and to
    subtract a condition is to count it.
    """
    time = get_vector(chains, vector + table.TIME)
    cell = get_vector(chains, vector + table.CELL)
    x = get_vector(chains, vector + table.OWN_X)
    gap = get_vector(chains, vector + table.GAP)
    old_place = get_vector(chains, vector + table.PLACE)
    time_left = get_vector(chains, vector + table.STOP) - time

    moves = time_left >= 1
    lifts = moves & (gap < min(time_left, grid.reach))
    flight = moves & min(gap, time_left)
    b = lifts & get_vector(chains, vector + table.TARGET_B)
    advance, new_x = landing(grid, cell, x + flight)
    new_place = old_place + CELL_WORDS * advance
    next_cell = select(lifts, get_vector(chains, vector + table.TARGET), cell + (moves & advance))

    put_vector(log, entry + table.OLD_TIME, time)
    put_vector(log, entry + table.OLD_CELL, cell)
    put_vector(log, entry + table.OLD_X, x)
    put_vector(log, entry + table.MOVED_TO, new_place)
    put_vector(log, entry + table.LIFTED_B, b)

    put_vector(chains, vector + table.OLD_PLACE, old_place)
    put_vector(chains, vector + table.NEW_PLACE, new_place)
    put_vector(chains, vector + table.NEW_X, new_x)
    put_vector(chains, vector + table.TIME, time + flight)
    put_vector(chains, vector + table.CELL, next_cell)
    put_vector(chains, vector + table.PLACE, place(grid, next_cell))
    put_vector(chains, vector + table.STEPS, get_vector(chains, vector + table.STEPS) - moves)
    put_vector(chains, vector + table.EVENTS, get_vector(chains, vector + table.EVENTS) - lifts)
    put_vector(chains, vector + table.CONTACTS, get_vector(chains, vector + table.CONTACTS) + b)

    low = get_vector(chains, vector + table.LOW)
    high = get_vector(chains, vector + table.HIGH)
    return bits(flight < time_left), bits(beyond(next_cell, low, high))


@helper
def _write(grid: Grid, chains: Array, first: int, moved: int) -> None:
    while moved:
        n, moved = pop_bit(moved)
        chain = first + n
        fetch_ahead(grid, item(chains, chain + table.PLACE))
        old_place = item(chains, chain + table.OLD_PLACE)
        new_place = item(chains, chain + table.NEW_PLACE)
        relocate(grid, old_place, new_place, item(chains, chain + table.NEW_X))


@cold
def speculate(
    grid: Grid, stamps: Array, chains: Array, first: int, count: int, log: Array, base: int, end: int
) -> bool:
    """Run the `count` chains of the batch at `first` towards the time `end`, with that batch's `log`.

    A chain stops short when it needs another's tile or the log is full. Returns whether any did.
    """
    out_of_line()
    for chain in range(first, first + count):
        put(chains, chain + table.PLACE, place(grid, item(chains, chain + table.CELL)))
        put(chains, chain + table.STOP, end)
        put(chains, chain + table.STEPS, 0)
        put(chains, chain + table.LIVE, 0)
        _set_range(chains, chain, NO_RANGE)
    running = strayed = (1 << count) - 1
    stopped = 0
    steps = log.shape[1]
    for step in range(steps):
        refused, at_boundary = _claim(grid, stamps, chains, first, strayed & running, base)
        stopped |= refused
        moving = running ^ refused
        scanned = moving ^ at_boundary
        _scan(grid, chains, first, scanned)
        doubtful = _confirm(grid, chains, first, count, scanned)
        _search(grid, chains, first, at_boundary | doubtful)
        running = strayed = 0
        for n in range(0, count, WIDTH):
            entry = (n // WIDTH * steps + step) * table.ENTRY_WORDS
            going_on, out_of_range = _fly(grid, chains, first + n, log, entry)
            running |= going_on << n
            strayed |= out_of_range << n
        _write(grid, chains, first, moving)
        if not running:
            return stopped != 0
    return True
