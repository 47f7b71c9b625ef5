"""One step of a chain on the grid: look ahead, and move.

A disk sees the five rows around it and the four columns from its own on, so it can safely fly `reach`.
"""

from harness import DIAMETER

from .._arrays import Array
from .._geometry import contact
from .._intrinsics import item, prefetch, put, select
from .._jit import helper, seldom
from ._grid import BESIDE, EMPTY, GHOSTS, Grid, copy_ghosts, place
from ._scan import DOUBT, SLACK, scan

Sight = tuple[int, int, int, int]
"""The flight to the first disk in the way, at most `reach`; and if less, b and that disk's row and column."""


@helper
def reach(grid: Grid) -> int:
    return 3 * grid.width - DIAMETER


@helper
def _wrapped(grid: Grid, row: int, column: int) -> tuple[int, int]:
    row = select(row < 0, row + grid.rows, select(row >= grid.rows, row - grid.rows, row))
    return row, select(column >= grid.columns, column - grid.columns, column)


@seldom
def search(grid: Grid, row: int, column: int, ignored: Array) -> Sight:
    """The exact look: the lowest-numbered disk wins a tie. Disks at the places `ignored` do not count."""
    own = place(grid, row, column)
    x, y = grid.left[column] + grid.cells[own], grid.bottom[row + BESIDE] + grid.cells[own + 1]
    sight, lowest = (reach(grid), 0, row, column), -1
    for r in range(row - BESIDE, row + BESIDE + 1):
        for c in range(column, column + GHOSTS + 1):
            its_row, its_column = _wrapped(grid, r, c)
            at = place(grid, its_row, its_column)
            dx, dy = grid.left[c] + grid.cells[at] - x, grid.bottom[r + BESIDE] + grid.cells[at + 1] - y
            counts = grid.cells[at] != EMPTY and at != own and dx > 0 and abs(dy) < DIAMETER
            for other in range(len(ignored)):
                counts &= at != ignored[other]
            if counts:
                b = contact(dy)
                if dx - b < sight[0] or (dx - b == sight[0] and grid.cells[at + 2] < lowest):
                    sight, lowest = (dx - b, b, its_row, its_column), grid.cells[at + 2]
    return sight


@helper
def look(grid: Grid, row: int, column: int) -> Sight:
    """The same as `search`, faster."""
    own = place(grid, row, column)
    x, y = item(grid.cells, own), item(grid.cells, own + 1)
    low = row - 1 - (2 * y < grid.height)  # the four nearest rows
    starts = place(grid, low, column), place(grid, low + 1, column), place(grid, low + 2, column), place(grid, low + 3, column)
    bound, lane, alone = scan(grid.cells, starts, x, y + (row - low) * grid.height, grid.width, grid.height)
    # In a small box the rows are low, and the fifth may matter.
    if min(y, grid.height - y) < 2 * grid.height - DIAMETER - 8:
        if bound - SLACK >= reach(grid):
            return reach(grid), 0, row, column
        r, c = low + (lane >> 2), column + (lane & 3)
        at = place(grid, r, c)
        dx = item(grid.left, c) - item(grid.left, column) + item(grid.cells, at) - x
        dy = item(grid.bottom, r + BESIDE) - item(grid.bottom, row + BESIDE) + item(grid.cells, at + 1) - y
        if alone and abs(dy) < DIAMETER and c != column + grid.columns:
            b = contact(dy)
            if dx - b < bound + DOUBT - SLACK:
                r, c = _wrapped(grid, r, c)
                return min(dx - b, reach(grid)), b, r, c
    return search(grid, row, column, grid.start[:0])


@helper
def relocate(grid: Grid, row: int, column: int, goal: int, x: int) -> None:
    """Put a disk at x in the column `goal` of its row."""
    old, new = place(grid, row, column), place(grid, row, goal)
    y, disk = item(grid.cells, old + 1), item(grid.cells, old + 2)
    put(grid.cells, old, EMPTY)
    put(grid.cells, new, x)
    put(grid.cells, new + 1, y)
    put(grid.cells, new + 2, disk)
    if min(column, goal) < GHOSTS:
        copy_ghosts(grid, row, column)
        copy_ghosts(grid, row, goal)


@helper
def fly(grid: Grid, row: int, column: int, flight: int) -> int:
    """Move a disk by at most `reach`, and return its new column."""
    x = item(grid.left, column) + item(grid.cells, place(grid, row, column)) + flight
    goal = column + (x >= item(grid.left, column + 1)) + (x >= item(grid.left, column + 2))
    x -= item(grid.left, goal)
    goal = select(goal >= grid.columns, goal - grid.columns, goal)
    relocate(grid, row, column, goal, x)
    return int(goal)


@helper
def fetch_ahead(grid: Grid, row: int, column: int) -> None:
    at, stride = place(grid, row, column) + 16, 3 * (grid.columns + GHOSTS)
    for beside in range(-BESIDE, BESIDE + 1):
        prefetch(grid.cells, at + beside * stride)
