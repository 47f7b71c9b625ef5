"""Newtonian chains in blocks, in plain scalar code: one block, one chain and one step at a time.

This defines the trajectory, and the vector kernel must equal it to the bit. It also runs what that kernel cannot:
periodic blocks and dilute systems. It finds neighbours in linked cell lists, whose memory follows the disks.
"""

from typing import NamedTuple

import numpy as np

from ..._native.arrays import Array, aligned
from ..._native.jit import cold, helper
from ._blocks import DISK, Leg, check_out, count_mobile, tile_capacity
from ._plan import Axis, Plan
from ._rules import NOBODY, Contact, carry_on, heading, not_begun, nothing_yet, sooner, step, wide


class Lists(NamedTuple):
    """A thread's workspace: a tile, and its disks by cell."""

    tile: Array
    heads: Array
    """Each cell's first disk."""
    links: Array
    """Each disk's successor in its cell."""


def new_lists(plan: Plan, disks: int) -> Lists:
    """A workspace for any block of a system of so many disks."""
    capacity = tile_capacity(plan, disks)
    return Lists(aligned(capacity, DISK), aligned(plan.x.cells * plan.y.cells, np.int32), aligned(capacity, np.int32))


@cold
def run_batch(plan: Plan, leg: Leg, lists: Lists, first: int, last: int) -> None:
    """Run the blocks from `first` to `last` for one leg, one after another."""
    tile = lists.tile
    for block in range(first, last):
        mobile = count_mobile(leg, block)
        _fill(plan, lists, check_out(plan, leg, block, tile))
        now = not_begun()
        while True:
            now = carry_on(plan, leg, block, tile, now)
            active = now.active
            if active == NOBODY:
                break
            cell = _cell(plan, tile, active)
            now = step(plan, tile, mobile, now, _first_contact(plan, lists, active))
            _relink(lists, active, cell, _cell(plan, tile, active))


@helper
def _first_contact(plan: Plan, lists: Lists, active: int) -> Contact:
    """Look at every disk in the 3 × 3 cells around the active one. In a narrow box some are images of each other."""
    disk = lists.tile[active]
    ex, ey, _ = heading(disk.vx, disk.vy)
    own_column = _index(plan.x, disk.x)
    own_row = _index(plan.y, disk.y)
    first = nothing_yet(plan)
    for near_row in range(own_row - 1, own_row + 2):
        row, shift_y = _image(plan.y, near_row)
        for near_column in range(own_column - 1, own_column + 2):
            column, shift_x = _image(plan.x, near_column)
            other = lists.heads[row * plan.x.cells + column]
            while other != NOBODY:
                if other != active:
                    dx = lists.tile[other].x + shift_x - disk.x
                    dy = lists.tile[other].y + shift_y - disk.y
                    first = sooner(first, wide(other), dx, dy, ex, ey)
                other = lists.links[other]
    return first


@helper
def _index(axis: Axis, coordinate: float) -> int:
    return min(int(coordinate * (axis.cells / axis.period)), axis.cells - 1)


@helper
def _image(axis: Axis, index: int) -> tuple[int, float]:
    """A row or column that may be just outside the period as the one inside, and how far its disks are shifted."""
    if index < 0:
        return axis.cells - 1, -axis.period
    if index == axis.cells:
        return 0, axis.period
    return index, 0.0


@helper
def _cell(plan: Plan, tile: Array, disk: int) -> int:
    return _index(plan.y, tile[disk].y) * plan.x.cells + _index(plan.x, tile[disk].x)


@helper
def _fill(plan: Plan, lists: Lists, disks: int) -> None:
    for cell in range(len(lists.heads)):
        lists.heads[cell] = NOBODY
    for disk in range(disks):
        cell = _cell(plan, lists.tile, disk)
        lists.links[disk] = lists.heads[cell]
        lists.heads[cell] = disk


@helper
def _relink(lists: Lists, disk: int, old: int, new: int) -> None:
    if new == old:
        return
    before = lists.heads[old]
    if before == disk:
        lists.heads[old] = lists.links[disk]
    else:
        while lists.links[before] != disk:
            before = lists.links[before]
        lists.links[before] = lists.links[disk]
    lists.links[disk] = lists.heads[new]
    lists.heads[new] = disk
