"""Tiles of cells, each of which belongs to at most one chain in a window.

A chain reads and writes only cells in tiles that it owns, and owns them until the window ends. So threads share
nothing within a window but the stamps, and claims need no ordering. A stamp is the window's base plus the chain's
number; bases grow, so stamps from earlier windows mean free and are never cleared.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Array, aligned
from .._intrinsics import compare_and_swap, item, load
from .._jit import helper
from ._grid import BESIDE, GHOSTS, Grid

HEIGHT, LENGTH = 4, 16
"""In cells, at least. What a disk sees then lies within the tiles of its four corners."""


class Tiles(NamedTuple):
    stamps: Array
    of_row: Array
    """At index row + `BESIDE`. A cell's tile is that of its row plus that of its column."""
    of_column: Array


def make_tiles(grid: Grid) -> Tiles:
    high, long = max(1, grid.rows // HEIGHT), max(1, grid.columns // LENGTH)
    of_row = np.arange(-BESIDE, grid.rows + BESIDE) % grid.rows * high // grid.rows * long
    of_column = np.arange(grid.columns + GHOSTS) % grid.columns * long // grid.columns
    return Tiles(aligned(high * long, [("owner", "i8")]), of_row, of_column)


@helper
def corners(tiles: Tiles, row: int, column: int) -> tuple[int, int, int, int]:
    low, high = item(tiles.of_row, row), item(tiles.of_row, row + 2 * BESIDE)
    near, far = item(tiles.of_column, column), item(tiles.of_column, column + GHOSTS)
    return low + near, low + far, high + near, high + far


@helper
def claim(stamps: Array, tile: int, base: int, stamp: int) -> bool:
    """Whether the chain with this stamp owns the tile now."""
    owner = load(stamps, tile, "owner", "relaxed")
    return bool(owner == stamp or (owner < base and compare_and_swap(stamps, tile, "owner", owner, stamp, "relaxed")))


@helper
def claim_sight(tiles: Tiles, row: int, column: int, base: int, stamp: int) -> bool:
    """Whether the chain now owns all that a disk in this cell sees."""
    a, b, c, d = corners(tiles, row, column)
    stamps, foreign = tiles.stamps, 0
    for tile in (a, b, c, d):
        foreign |= load(stamps, tile, "owner", "relaxed") ^ stamp
    if not foreign:
        return True
    return claim(stamps, a, base, stamp) and claim(stamps, b, base, stamp) and claim(stamps, c, base, stamp) and claim(stamps, d, base, stamp)
