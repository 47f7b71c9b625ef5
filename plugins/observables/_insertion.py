"""Widom's test insertions. Lengths are in mean diameters.

The places are not random, so that a configuration always gives the same result. Each cell of a grid gets as many, from
a Kronecker sequence: the fractional parts of the multiples of an irrational number along each axis. They spread more
evenly than random ones, and fall in step with no crystal.
"""

import math

from harness import System

from .._geometry.neighbours import Cells, collect, room_within, sort_into_cells, sorted_radii, spacing
from .._native.arrays import Array
from .._native.jit import kernel
from .._native.threads import in_parts, worth_threads

STRIDES = (math.sqrt(2) - 1, math.sqrt(3) - 1, math.sqrt(7) - 2)


@kernel
def _count_free(
    cells: Cells, contacts: Array, farthest: float, per_cell: int, found: Array, first: int, last: int
) -> int:
    """The places in the cells from `first` to `last` that are further from each sorted particle than its `contacts`."""
    columns, rows, layers = cells.shape
    width, height, depth = cells.box
    free = 0
    for cell in range(first, last):
        layer, in_layer = divmod(cell, columns * rows)
        row, column = divmod(in_layer, columns)
        for n in range(cell * per_cell + 1, (cell + 1) * per_cell + 1):
            x = (column + n * STRIDES[0] % 1) * width / columns
            y = (row + n * STRIDES[1] % 1) * height / rows
            z = (layer + n * STRIDES[2] % 1) * depth / layers
            for m in range(collect(cells, (x, y, z), farthest, found)):
                if found[m].square < contacts[found[m].other] ** 2:
                    break
            else:
                free += 1
    return free


def chemical_potential(system: System, diameter: float, insertions: int, threads: int) -> float:
    """−ln of the share of the places at which a particle of this diameter fits."""
    threads = worth_threads(system.disks, threads)
    cells = sort_into_cells(system, spacing(system), threads)
    contacts = sorted_radii(system, cells) + diameter / 2
    farthest = float(contacts.max())
    cell_count = math.prod(cells.shape)
    per_cell = math.ceil(insertions * system.disks / cell_count)

    def part(first: int, last: int) -> int:
        return _count_free(cells, contacts, farthest, per_cell, room_within(cells, farthest), first, last)

    free = sum(in_parts(part, cell_count, threads))
    return math.log(per_cell * cell_count / free) if free else math.inf
