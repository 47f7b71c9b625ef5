"""Dealing the disks out to the blocks of a leg, and taking them back.

The threads sort the disks' numbers by block, together. Whoever runs a block then copies its disks into a tile of its
own, in the block's coordinates. Only mobile disks are copied back, and each belongs to one block, so threads share
nothing that is written.

Block b has two buckets in the sort: 2b for its mobile disks, and 2b + 1 for the frozen ones in its bands, which run
along its left and lower edges.

    order:  | mobile of 0 | frozen of 0 | mobile of 1 | frozen of 1 | ...       each by rising number
    tile:   | mobile | frozen: its own, and those of the blocks to the right and above that it can touch |
"""

from typing import NamedTuple

import numpy as np

from harness import DIAMETER

from ..._native.arrays import Array, aligned
from ..._native.barrier import meet
from ..._native.intrinsics import item, out_of_line, prefetch, put
from ..._native.jit import cold, helper
from ..._native.lanes import floor
from ._plan import Axis, Plan

DISK = np.dtype([("x", "f8"), ("y", "f8"), ("vx", "f8"), ("vy", "f8")], align=True)
"""A disk. Its coordinates are whole ticks, which float64 holds exactly."""
DISK_WORDS = DISK.itemsize // 8
SUMS = np.dtype([(name, "f8") for name in ("events", "contacts_x", "contacts_y", "path", "stalled")], align=True)
"""What a block did in a leg, or all blocks together. `stalled` counts the chains that were given up as stuck."""
_AHEAD = 24
"""A disk is prefetched this many turns early, since neighbours in space may be far apart in memory."""
_LINE = 16
"""The int32 in a cache line."""


class Sorting(NamedTuple):
    """The arrays of a counting sort on threads."""

    buckets: Array
    """Each disk's bucket."""
    order: Array
    """The disks' numbers, by bucket."""
    places: Array
    """For each thread and bucket, first a count and then the next place in `order`."""
    sizes: Array
    """Of each bucket."""
    starts: Array
    """Of each bucket in `order`. Each thread works out a row for itself, which saves a barrier."""


class Leg(NamedTuple):
    """One thread's view of a leg."""

    seed: int
    number: int
    offset_x: float
    offset_y: float
    """Where block 0 begins."""
    disks: Array
    order: Array
    starts: Array
    sums: Array
    """Of each block."""


def new_sorting(disks: int, blocks: int, threads: int) -> Sorting:
    """Each thread's rows are on cache lines of their own."""
    row = (2 * blocks // _LINE + 1) * _LINE
    return Sorting(
        buckets=aligned(disks, np.int32),
        order=aligned(disks + _AHEAD, np.int32),
        places=aligned(threads * row, np.int32).reshape(threads, row),
        sizes=aligned(2 * blocks, np.int32),
        starts=aligned(threads * row, np.int32).reshape(threads, row),
    )


@helper
def share(count: int, thread: int, threads: int) -> tuple[int, int]:
    """The first of a thread's equal part of range(count), and the one after its last."""
    return count * thread // threads, count * (thread + 1) // threads


@helper
def _from_origin(axis: Axis, coordinate: float, origin: float) -> float:
    distance = coordinate - origin
    return distance + (axis.length if distance < 0 else 0.0)


@helper
def _locate(axis: Axis, coordinate: float, offset: float) -> tuple[float, bool]:
    """The column or row of blocks that a coordinate is in, and whether it is in a band."""
    distance = _from_origin(axis, coordinate, offset)
    index = floor((distance + 0.5) * (1 / axis.pitch))  # the half tick outweighs the rounding
    index = index if index < axis.blocks else axis.blocks - 1.0
    within = distance - index * axis.pitch
    return index, (within < axis.low) | (within > axis.high)


@cold
def sort_into_blocks(plan: Plan, leg: Leg, sorting: Sorting, gates: Array, thread: int) -> bool:
    """One thread's part in filling `leg.order` and `leg.starts`. False if the run was cancelled."""
    out_of_line()
    threads = len(sorting.places)
    places = sorting.places[thread]
    first, last = share(len(leg.disks), thread, threads)
    for bucket in range(len(sorting.sizes)):
        places[bucket] = 0
    for disk in range(first, last):  # apart from the counting, so that the compiler can use vectors
        column, in_band_x = _locate(plan.x, leg.disks[np.uint64(disk)].x, leg.offset_x)
        row, in_band_y = _locate(plan.y, leg.disks[np.uint64(disk)].y, leg.offset_y)
        block = row * plan.x.blocks + column
        put(sorting.buckets, disk, np.int32(2 * block + (1.0 if in_band_x | in_band_y else 0.0)))
    for disk in range(first, last):
        bucket = item(sorting.buckets, disk)
        put(places, bucket, item(places, bucket) + 1)
    if not meet(gates, thread):
        return False

    for bucket in range(*share(len(sorting.sizes), thread, threads)):
        size = 0
        for other in range(threads):
            count = sorting.places[other, bucket]
            sorting.places[other, bucket] = size
            size += count
        sorting.sizes[bucket] = size
    if not meet(gates, thread):
        return False

    for bucket in range(len(sorting.sizes)):
        places[bucket] += leg.starts[bucket]
        leg.starts[bucket + 1] = leg.starts[bucket] + sorting.sizes[bucket]
    for disk in range(first, last):
        bucket = item(sorting.buckets, disk)
        put(leg.order, item(places, bucket), disk)
        put(places, bucket, item(places, bucket) + 1)
    return meet(gates, thread)


@helper
def _origin(plan: Plan, leg: Leg, block: int) -> tuple[float, float]:
    row, column = divmod(block, plan.x.blocks)
    x = _from_origin(plan.x, leg.offset_x + column * plan.x.pitch, plan.x.length)
    y = _from_origin(plan.y, leg.offset_y + row * plan.y.pitch, plan.y.length)
    return x, y


@helper
def count_mobile(leg: Leg, block: int) -> int:
    """A leg cannot change it."""
    return int(leg.starts[2 * block + 1] - leg.starts[2 * block])


@cold
def check_out(plan: Plan, leg: Leg, block: int, tile: Array) -> int:
    """Copy a block's mobile disks into `tile`, then the frozen ones that they can touch. Returns how many in all."""
    out_of_line()
    origin_x, origin_y = _origin(plan, leg, block)
    row, column = divmod(block, plan.x.blocks)
    count = 0
    for up in range(min(2, plan.y.blocks)):
        for right in range(min(2, plan.x.blocks)):
            other = (row + up) % plan.y.blocks * plan.x.blocks + (column + right) % plan.x.blocks
            first_bucket = 2 * other if other == block else 2 * other + 1
            for place in range(leg.starts[first_bucket], leg.starts[2 * other + 2]):
                prefetch(leg.disks, DISK_WORDS * item(leg.order, place + _AHEAD))
                disk = leg.disks[np.uint64(item(leg.order, place))]
                copy = tile[np.uint64(count)]
                copy.x = _from_origin(plan.x, disk.x, origin_x)
                copy.y = _from_origin(plan.y, disk.y, origin_y)
                copy.vx = disk.vx
                copy.vy = disk.vy
                # No branch: half of the neighbours' frozen disks are out of reach, in no order.
                count += (copy.x <= plan.x.high + DIAMETER) & (copy.y <= plan.y.high + DIAMETER)
    return count


@cold
def check_in(plan: Plan, leg: Leg, block: int, tile: Array) -> None:
    """Copy a block's mobile disks back from `tile`."""
    out_of_line()
    origin_x, origin_y = _origin(plan, leg, block)
    first = leg.starts[2 * block]
    for index in range(count_mobile(leg, block)):
        prefetch(leg.disks, DISK_WORDS * item(leg.order, first + index + _AHEAD))
        disk = leg.disks[np.uint64(item(leg.order, first + index))]
        copy = tile[np.uint64(index)]
        disk.x = _from_origin(plan.x, copy.x + origin_x, plan.x.length)
        disk.y = _from_origin(plan.y, copy.y + origin_y, plan.y.length)
        disk.vx = copy.vx
        disk.vy = copy.vy


def tile_capacity(plan: Plan, disks: int) -> int:
    """The most disks that `check_out` can write. Each covers more than three quarters of a square diameter."""
    area = (plan.x.period / DIAMETER) * (plan.y.period / DIAMETER)
    return min(disks, int(area * 4 / 3)) + 1
