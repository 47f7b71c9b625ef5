"""The local ψ6 over six nearest neighbours. Every run of disks measures it, so all of it is threaded, the sort too."""

import numpy as np

from harness import System

from .._geometry.neighbours import Cells, cells_for_nearest, centre, collect_nearest, room_for_nearest
from .._native.arrays import Array
from .._native.jit import kernel
from .._native.threads import in_parts, worth_threads

NEIGHBOURS = 6


def local_psi6(system: System, threads: int) -> Array:
    """(N,) complex ψ6. It is the same to the bit on any number of threads."""
    threads = worth_threads(system.disks, threads)
    cells = cells_for_nearest(system, NEIGHBOURS, threads)
    psi6 = np.empty(system.disks, complex)
    in_parts(lambda first, last: _measure(cells, room_for_nearest(NEIGHBOURS), psi6, first, last), len(psi6), threads)
    return psi6


@kernel
def _measure(cells: Cells, found: Array, psi6: Array, first: int, last: int) -> None:
    """ψ6 of the sorted disks from `first` to `last`."""
    if cells.dimensions != 2:  # this lets the compiler drop the third axis from the search
        return
    for i in range(first, last):
        collect_nearest(cells, centre(cells, i), NEIGHBOURS, found)
        total = 0j
        for n in range(NEIGHBOURS):
            bond = complex(found[n].dx, found[n].dy)
            double_turn = bond * bond * (1 / found[n].square)
            total += double_turn * double_turn * double_turn
        psi6[cells.labels[i]] = total * (1 / NEIGHBOURS)
