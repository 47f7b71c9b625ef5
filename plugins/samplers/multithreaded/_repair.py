"""The serial part of a window: finish the chains that stopped, in global time.

A chain that ran ahead used only the window's start and its own steps, so it can be undone alone. Its steps are right
until a live chain, one that goes on in global time, sees a cell that it has yet to see. It is then pulled back to that
time and becomes live. No chain is pulled back twice, so a repair always ends.

A live disk flies to the point where it touches the next disk as that is stored, which is never too far, since disks
only advance. It lifts only once its chain is the earliest, by the rule for ties.
"""

from ..._geometry.jams import JAMMED, Account, charge, jam
from ..._native.arrays import Array
from ..._native.intrinsics import item, out_of_line, put
from ..._native.jit import cold, helper
from ..._native.simd import WIDTH, select
from .._grid import Grid, place, share_sight
from .._scan import X
from .._step import LOOK_WORK, disk_in, fly, look, relocate, search
from . import _tables as table
from ._tiles import tiles_in_sight

NO_CHAIN = -1


@helper
def _log_of(logs: Array, chain: int) -> tuple[Array, int]:
    """The log of a chain's vector, and the chain's slot in it."""
    batch, column = divmod(chain, table.BATCH_WORDS)
    vector, slot = divmod(column, WIDTH)
    return logs[batch, vector], slot


@helper
def _will_see(grid: Grid, chains: Array, logs: Array, chain: int, cell: int, now: int) -> bool:
    """Whether a step of the chain that ends at `now` or later sees anything that a disk in `cell` sees."""
    log, slot = _log_of(logs, chain)
    step = item(chains, chain + table.STEPS)
    end = item(chains, chain + table.TIME)
    while step and end >= now:
        step -= 1
        entry = step * table.ENTRY_WORDS + slot
        if share_sight(grid, cell, item(log, entry + table.OLD_CELL)):
            return True
        end = item(log, entry + table.OLD_TIME)
    return False


@helper
def _make_live(grid: Grid, chains: Array, logs: Array, chain: int, now: int) -> int:
    """Pull a chain back: undo its steps that end at `now` or later. Returns the liftings undone."""
    log, slot = _log_of(logs, chain)
    undone = 0
    while chains[chain + table.STEPS] and chains[chain + table.TIME] >= now:
        chains[chain + table.STEPS] -= 1
        entry = log[chains[chain + table.STEPS], slot:]
        relocate(grid, entry[table.MOVED_TO], place(grid, entry[table.OLD_CELL]), entry[table.OLD_X])
        chains[chain + table.TIME] = entry[table.OLD_TIME]
        chains[chain + table.CELL] = entry[table.OLD_CELL]
        if entry[table.LIFTED_B]:
            chains[chain + table.CONTACTS] -= entry[table.LIFTED_B]
            undone += 1
    chains[chain + table.EVENTS] -= undone
    chains[chain + table.LIVE] = 1
    chains[chain + table.BLOCKED] = -1
    chains[chain + table.TARGET_B] = 0
    return undone


@helper
def _in_the_way(grid: Grid, stamps: Array, chains: Array, logs: Array, chain: int, base: int) -> tuple[int, int]:
    """A chain that must become live before this one can step, or `NO_CHAIN`; and the work of finding out."""
    if not item(chains, chain + table.LIVE):
        return chain, 0
    cell = item(chains, chain + table.CELL)
    tiles = tiles_in_sight(grid, cell)
    cleared = chain
    work = len(tiles)
    for corner in range(len(tiles)):
        owner = item(stamps, tiles[corner])["owner"] - base
        owner = select(owner < 0, chain, owner)
        if (owner != cleared) & (item(chains, owner + table.LIVE) == 0):
            work += item(chains, owner + table.STEPS)
            if _will_see(grid, chains, logs, owner, cell, item(chains, chain + table.TIME)):
                return int(owner), work
            cleared = owner
    return NO_CHAIN, work


@helper
def _mark(grid: Grid, cell: int) -> int:
    """A number that changes when the disk in this cell moves: two int32 side by side."""
    return int(disk_in(grid, cell) << 32 | item(grid.cells, place(grid, cell) + X))


@helper
def _lift(chains: Array, chain: int, target: int, b: int) -> None:
    put(chains, chain + table.CELL, target)
    put(chains, chain + table.EVENTS, item(chains, chain + table.EVENTS) + 1)
    put(chains, chain + table.CONTACTS, item(chains, chain + table.CONTACTS) + b)
    put(chains, chain + table.TARGET_B, 0)


@helper
def _lift_if_arrived(grid: Grid, chains: Array, chain: int) -> None:
    """For the one earliest chain. A disk that it flew to and that has not moved is at rest: else it would be a tie."""
    target = item(chains, chain + table.TARGET)
    b = item(chains, chain + table.TARGET_B)
    if item(chains, chain + table.LIVE) and b and _mark(grid, target) == item(chains, chain + table.MARK):
        _lift(chains, chain, target, b)


@helper
def _earliest(chains: Array, listed: Array, end: int) -> tuple[int, int, int]:
    """The least local time, a chain that has it, and how many others do. It has no branch, as none could be learnt."""
    now = end
    earliest = NO_CHAIN
    ties = 0
    for n in range(len(listed)):
        time = item(chains, item(listed, n) + table.TIME)
        earliest = select(time < now, item(listed, n), earliest)
        ties = select(time < now, 0, ties + (time == now))
        now = min(now, time)
    return now, earliest, ties


@helper
def _break_tie(
    grid: Grid, stamps: Array, chains: Array, logs: Array, listed: Array, base: int, now: int, action: int
) -> tuple[int, int, int]:
    """Of the chains at the time `now`, the one with the lowest disk goes first, unless it waits for an active disk.

    Returns that chain, any that must become live first, and the work done.
    """
    first = NO_CHAIN
    lowest = 0
    total = 0
    for chain in listed:
        if chains[chain + table.TIME] == now:
            obstacle, work = _in_the_way(grid, stamps, chains, logs, chain, base)
            total += work
            if obstacle != NO_CHAIN:
                return first, obstacle, total
            disk = disk_in(grid, chains[chain + table.CELL])
            if chains[chain + table.BLOCKED] != action and (first == NO_CHAIN or disk < lowest):
                first = chain
                lowest = disk
    return first, NO_CHAIN, total


@helper
def _step(grid: Grid, chains: Array, chain: int, active_cells: Array, end: int) -> tuple[bool, int]:
    """Let a live chain fly, or lift if it touches a disk at rest. Returns whether it could, and its flight."""
    cell = item(chains, chain + table.CELL)
    gap, b, target = look(grid, cell)
    if gap == 0:
        gap, b, target = search(grid, cell, active_cells)
        if gap == 0:
            _lift(chains, chain, target, b)
        return gap == 0, 0
    now = item(chains, chain + table.TIME)
    flight = min(gap, end - now)
    meets = gap < grid.reach
    put(chains, chain + table.TARGET, target)
    put(chains, chain + table.TARGET_B, select(meets, b, 0))
    put(chains, chain + table.MARK, _mark(grid, select(meets, target, cell)))
    put(chains, chain + table.CELL, fly(grid, cell, flight))
    put(chains, chain + table.TIME, now + flight)
    return True, flight


@cold
def repair(
    grid: Grid, stamps: Array, chains: Array, every: Array, logs: Array, scratch: Array,
    base: int, end: int, disks: int, account: Account,
) -> tuple[int, int, int, Account]:  # fmt: skip
    """Bring `every` chain to the time `end`. `scratch` has two rows as long as `every`.

    Returns 0 or a jam, the chains that had stopped, the liftings undone, and the leg's account.
    """
    out_of_line()
    listed = scratch[0]
    active_cells = scratch[1]
    count = 0
    for chain in every:
        if chains[chain + table.TIME] < end:
            listed[count] = chain
            count += 1
    stopped = count
    undone = 0
    action = 0
    while True:
        now, chain, ties = _earliest(chains, listed[:count], end)
        if now == end:
            return 0, stopped, undone, account
        if ties:
            chain, obstacle, work = _break_tie(grid, stamps, chains, logs, listed[:count], base, now, action)
        else:
            _lift_if_arrived(grid, chains, chain)
            obstacle, work = _in_the_way(grid, stamps, chains, logs, chain, base)
        if obstacle != NO_CHAIN:
            if chains[obstacle + table.TIME] == end:  # those that stopped are listed already
                listed[count] = obstacle
                count += 1
            undone += _make_live(grid, chains, logs, obstacle, now)
            continue
        if chain == NO_CHAIN:  # each waits for the next
            return JAMMED, stopped, undone, account

        rivals = count if ties else 0  # without a tie, a disk that it touches is at rest
        for n in range(rivals):
            active_cells[n] = chains[listed[n] + table.CELL]
        acted, flight = _step(grid, chains, chain, active_cells[:rivals], end)
        if acted:
            action += 1
        else:
            chains[chain + table.BLOCKED] = action
        account = charge(account, flight, 2 * LOOK_WORK + work + count + rivals)
        # Before each lifting around a ring, every chain may have found itself blocked.
        jammed = jam(account, disks * len(every) * len(every))
        if jammed:
            return jammed, stopped, undone, account
