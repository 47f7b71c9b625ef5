"""Building a graph in parallel: sort into rows, search the lanes, prune, symmetrize."""

from functools import partial

import numpy as np

from harness import System, cores

from .._native.arrays import Array
from .._native.threads import in_parts, worth_threads
from ._lanes import LANES, NO_ARROW, search_lanes, sort_into_rows
from ._pruning import keep_matched, prune


def _threads(system: System) -> int:
    return worth_threads(system.disks, cores())


def forward_graph(system: System, order: int, mirrored: bool = False) -> Array:
    """(N, 3) targets for motion along +x, or along −x if `mirrored`, pruned to this `order`."""
    threads = _threads(system)
    labels, points, starts = sort_into_rows(system.positions, system.box, mirrored)
    lanes = np.full((system.disks, LANES), NO_ARROW, np.int32)
    in_parts(partial(search_lanes, points, starts, system.box, lanes), len(starts) - 1, threads)
    targets = np.empty_like(lanes)
    in_parts(partial(prune, points, labels, system.box, lanes, order, targets), system.disks, threads)
    return targets


def symmetric_graph(system: System, order: int) -> Array:
    """The arrows for motion along +x whose reverse is an arrow for motion along −x."""
    forward = forward_graph(system, order)
    backward = forward_graph(system, order, mirrored=True)
    in_parts(partial(keep_matched, forward, backward), system.disks, _threads(system))
    return forward
