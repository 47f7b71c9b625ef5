"""One cache line for each disk: all that an event needs to know of it.

    byte  0     8     16    24                  48                60   64
          ┌─────┬─────┬─────┬─────┬─────┬───────┬─────┬─────┬─────┬────┐
          │  x  │  t  │ tag │ gap of each arrow │ target of each  │    │
          └─────┴─────┴─────┴─────┴─────┴───────┴─────┴─────┴─────┴────┘
           shared, atomic    constant during a leg

Memory costs little, because each thread takes its chains in turn and prefetches their targets, from huge pages.
"""

import numpy as np

from harness import Leg

from .._native.arrays import Array, aligned
from .._native.intrinsics import item, prefetch, prefetch_early
from .._native.jit import helper, kernel
from ._common import ACTIVE, ARROWS, NEVER_ACTIVE, STATIC

RECORD = np.dtype(
    [("x", "i8"), ("t", "i8"), ("tag", "i8"), ("gap", "i8", ARROWS), ("target", "u4", ARROWS)], align=True
)
"""x is the displacement since the breakpoint, so the loop knows no periodic boundary."""
WORDS = RECORD.itemsize // 8
"""Kernels know disk i as WORDS · i, the place of its record."""
CACHED = 2**19
"""The records that a last-level cache of 32 MB holds."""


@helper
def fetch_targets(disks: Array, i: int) -> None:
    """Ask to own the lines of disk i's targets."""
    for arrow in range(ARROWS):
        prefetch(disks, item(disks, i)["target"][arrow])


@helper
def fetch_targets_early(disks: Array, i: int) -> None:
    """The same a round ahead.

    Records of a small system may be in another core's cache, and if they were only read, they would cross twice.
    Those of a large one come from memory into the second-level cache, which makes 1024² disks 1.8 times as fast.
    """
    if len(disks) <= CACHED:
        fetch_targets(disks, i)
    else:
        for arrow in range(ARROWS):
            prefetch_early(disks, item(disks, i)["target"][arrow])


@kernel
def fill(disks: Array, targets: Array, gaps: Array, active: Array) -> None:
    """Write the records, whose displacements are 0, for the start of a leg."""
    for i in range(len(disks)):
        disk = disks[i]
        disk["t"] = NEVER_ACTIVE
        disk["tag"] = STATIC
        for arrow in range(ARROWS):
            # An absent arrow points at the disk itself, whose line is in cache, across a gap that never closes.
            disk["target"][arrow] = WORDS * (targets[i, arrow] if targets[i, arrow] >= 0 else i)
            disk["gap"][arrow] = gaps[i, arrow]
    for i in active:
        disks[i]["t"] = 0
        disks[i]["tag"] = ACTIVE


def make_records(leg: Leg) -> Array:
    """The records at the start of a leg."""
    disks = aligned(leg.system.disks, RECORD)
    fill(disks, leg.graph.targets, leg.graph.gaps, leg.active)
    return disks
