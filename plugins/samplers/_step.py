"""One step of a chain on the grid: look ahead, and fly."""

from harness import DIAMETER

from .._geometry.contact import contact
from .._native.arrays import Array
from .._native.intrinsics import item, out_of_line, prefetch, put
from .._native.jit import cold, helper
from .._native.simd import Vector, pair_at, select
from ._grid import AHEAD, BESIDE, EMPTY, ROW, Grid, around, inside, place, split
from ._scan import CELL_WORDS, COLUMNS_SEEN, DISK, DOUBT, DOUBTFUL, SLACK, SLOT_BITS, X, Y, scan

Sight = tuple[int, int, int]
"""The flight to the first disk in the way, at most `reach`; and if it is less, b and that disk's cell."""
LOOK_WORK = 15
"""The cells that a look takes in, which is its work in the unit of `jams.PATIENCE`."""
NEXT_SIGHT = CELL_WORDS * COLUMNS_SEEN + 1
"""Words from a disk's cell to just past what it sees in its row."""


@helper
def disk_in(grid: Grid, cell: int) -> int:
    return int(item(grid.cells, place(grid, cell) + DISK))


@cold
def search(grid: Grid, cell: int, ignored: Array) -> Sight:
    """The exact look, in which the lowest-numbered disk wins a tie. Disks in the cells `ignored` do not count."""
    out_of_line()
    own_row, own_column = split(cell)
    x = own_column * grid.width + item(grid.cells, place(grid, cell) + X)
    y = own_row * grid.height + item(grid.cells, place(grid, cell) + Y)
    sight = (grid.reach, 0, cell)
    nearest_disk = -1
    for ahead in range(AHEAD + 1):
        column, turns = around(own_column + ahead, grid.columns)
        to_column = column * grid.width + turns * grid.box_width - x
        if to_column - DIAMETER > sight[0]:
            break
        for beside in range(-BESIDE, BESIDE + 1):
            row, turns = around(own_row + beside, grid.rows)
            seen = ROW * row + column
            at = place(grid, seen)
            dx = to_column + item(grid.cells, at + X)
            dy = row * grid.height + turns * grid.box_height + item(grid.cells, at + Y) - y
            # One branch for all the conditions, since none of them can be predicted.
            counts = (item(grid.cells, at + X) != EMPTY) & (dx > 0) & (abs(dy) < DIAMETER)
            for other in range(len(ignored)):
                counts &= seen != ignored[other]
            if counts:
                b = contact(dy)
                disk = item(grid.cells, at + DISK)
                if dx - b < sight[0] or (dx - b == sight[0] and disk < nearest_disk):
                    sight = (dx - b, b, seen)
                    nearest_disk = disk
    return sight


@helper
def _row_of_slot(slot: Vector) -> Vector:
    """`slot // COLUMNS_SEEN` for the slots of a scan. Vectors cannot divide, and 11/32 is near enough to a third."""
    return slot * 11 >> 5


@helper
def confirm(
    grid: Grid, cell: Vector, nominee: Vector, x: Vector, y: Vector, mask: int
) -> tuple[Vector, Vector, Vector, Vector]:
    """For a disk at (x, y) in a cell that is `inside`: whether its scan is sure, and if so the result of `search`.

    It takes one disk, or a vector of them with a `mask` of the slots in use.
    """
    slot = min(nominee & SLOT_BITS, DOUBTFUL - 1)
    row = _row_of_slot(slot)
    beside = row - BESIDE
    ahead = slot - COLUMNS_SEEN * row
    target = cell + ROW * beside + ahead
    its_x, its_y = pair_at(grid.cells, place(grid, target), mask)
    dy = its_y + beside * grid.height - y
    in_way = (dy < DIAMETER) & (dy >= 1 - DIAMETER)
    b = contact(select(in_way, dy, 0))
    gap = its_x + ahead * grid.width - x - b
    clear = nominee >= grid.reach + SLACK
    sure = clear | ((nominee & SLOT_BITS < DOUBTFUL) & in_way & (gap < nominee + (DOUBT - SLACK)))
    return sure, select(clear, grid.reach, min(gap, grid.reach)), b, target


@helper
def look(grid: Grid, cell: int) -> Sight:
    """What the disk in this cell sees: by the scan where that is sure, and by the search otherwise."""
    if inside(grid, cell):
        at = place(grid, cell)
        nominee = scan(grid.cells, at, CELL_WORDS * grid.columns, grid.width, grid.height)
        sure, gap, b, target = confirm(grid, cell, nominee, item(grid.cells, at + X), item(grid.cells, at + Y), 1)
        if sure:
            return gap, b, target
    return search(grid, cell, grid.cells[:0])


@helper
def relocate(grid: Grid, old: int, new: int, x: int) -> None:
    """Take a disk from one place to another in its row, or to the same."""
    y = item(grid.cells, old + Y)
    disk = item(grid.cells, old + DISK)
    put(grid.cells, old + X, EMPTY)
    put(grid.cells, old + Y, EMPTY)
    put(grid.cells, new + X, x)
    put(grid.cells, new + Y, y)
    put(grid.cells, new + DISK, disk)


@helper
def landing(grid: Grid, cell: Vector, x: Vector) -> tuple[Vector, Vector]:
    """For a disk that has flown at most `reach`, to x from its cell's edge: the columns that it advanced, and its x."""
    last = split(cell)[1] == grid.columns - 1
    width = select(last, grid.box_width - (grid.columns - 1) * grid.width, grid.width)
    stays = x < width
    advance = select(stays, 0, select(last, 1 - grid.columns, 1))
    return advance, select(stays, x, x - width)


@helper
def fly(grid: Grid, cell: int, flight: int) -> int:
    """Move a disk by at most `reach`, and return its new cell."""
    at = place(grid, cell)
    advance, x = landing(grid, cell, item(grid.cells, at + X) + flight)
    relocate(grid, at, at + CELL_WORDS * advance, x)
    return int(cell + advance)


@helper
def fetch_ahead(grid: Grid, at: int) -> None:
    """Ask for what a chain at this place will see next."""
    for beside in range(-BESIDE - 1, BESIDE + 2):
        prefetch(grid.cells, at + NEXT_SIGHT + CELL_WORDS * beside * grid.columns)
