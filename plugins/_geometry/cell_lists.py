"""One chain on linked cell lists: any density, and no arithmetic but the exact one.

A cell holds about one disk. It is narrow across the motion and long along it, so that a chain finds its next target
within a few cells however dilute the system is. The lists are linked anew when the direction changes.
"""

from typing import NamedTuple

import numpy as np

from harness import DIAMETER, System

from .._native.arrays import Array
from .._native.jit import helper, kernel
from .contact import contact
from .jams import Account, charge, jam, least_pace, new_account

NOBODY = -1
"""The end of a list, or no target."""
STEP_WORK = 24
"""The work of a step apart from the disks that it looks at, in the unit of `jams.PATIENCE`."""


class Lists(NamedTuple):
    """The disks, and the lists for one direction of motion. Columns go along that, and rows across it."""

    positions: Array
    images: Array
    """Like `positions`: how often each disk has crossed the box since the lists were made."""
    box: Array
    shapes: Array
    """The numbers of columns and of rows: `shapes[0]` for motion along x, and `shapes[1]` along y."""
    linked: Array
    """One number: the axis of motion that the lists now serve."""
    first: Array
    """Each cell's first disk."""
    following: Array
    """Each disk's successor in its cell."""
    pace: int
    """Of the `Account` that tells a jam."""


def make_lists(system: System) -> Lists:
    shapes = np.empty((2, 2), np.int64)
    for axis in (0, 1):
        rows = min(system.box[1 - axis] // DIAMETER, system.disks)
        columns = min(system.box[axis] // DIAMETER, system.disks // rows)
        shapes[axis] = columns, rows
    return Lists(
        positions=system.positions.copy(),
        images=np.zeros_like(system.positions),
        box=np.array(system.box),
        shapes=shapes,
        linked=np.array([-1]),
        first=np.empty(shapes.prod(axis=1).max(), np.int32),
        following=np.empty(system.disks, np.int32),
        pace=least_pace(system),
    )


@helper
def _part(coordinate: int, side: int, parts: int) -> int:
    """Which of the equal parts of a side holds a coordinate. The last takes in the odd ticks."""
    return min(coordinate // (side // parts), parts - 1)


@helper
def _column(lists: Lists, i: int, axis: int) -> int:
    return _part(lists.positions[i, axis], lists.box[axis], lists.shapes[axis, 0])


@helper
def _row(lists: Lists, i: int, axis: int) -> int:
    return _part(lists.positions[i, 1 - axis], lists.box[1 - axis], lists.shapes[axis, 1])


@helper
def _cell(lists: Lists, i: int, axis: int) -> int:
    return int(_row(lists, i, axis) * lists.shapes[axis, 0] + _column(lists, i, axis))


@helper
def _insert(lists: Lists, i: int, cell: int) -> None:
    lists.following[i] = lists.first[cell]
    lists.first[cell] = i


@helper
def _remove(lists: Lists, i: int, cell: int) -> None:
    before = lists.first[cell]
    if before == i:
        lists.first[cell] = lists.following[i]
        return
    while lists.following[before] != i:
        before = lists.following[before]
    lists.following[before] = lists.following[i]


@helper
def _link(lists: Lists, axis: int) -> None:
    for cell in range(len(lists.first)):
        lists.first[cell] = NOBODY
    for i in range(len(lists.positions)):
        _insert(lists, i, _cell(lists, i, axis))
    lists.linked[0] = axis


@helper
def _move(lists: Lists, i: int, axis: int, flight: int) -> None:
    old = _cell(lists, i, axis)
    turns, lists.positions[i, axis] = divmod(lists.positions[i, axis] + flight, lists.box[axis])
    lists.images[i, axis] += turns
    new = _cell(lists, i, axis)
    if new != old:
        _remove(lists, i, old)
        _insert(lists, i, new)


@helper
def _look(lists: Lists, i: int, axis: int, distance: int) -> tuple[int, int, int, int]:
    """Look at 2 × 3 cells. The lowest-numbered disk wins a tie.

    Returns how far disk i can fly, at most `distance`; the disk that it then meets, or `NOBODY`; their contact
    distance b; and the work done.
    """
    columns, rows = lists.shapes[axis]
    length = lists.box[axis]
    x = lists.positions[i, axis]
    y = lists.positions[i, 1 - axis]
    own_column = _column(lists, i, axis)
    own_row = _row(lists, i, axis)
    turns, unseen_column = divmod(own_column + 2, columns)
    unseen_x = unseen_column * (length // columns) + turns * length
    flight = min(distance, unseen_x - x - DIAMETER)
    target = NOBODY
    b = 0
    work = STEP_WORK
    for ahead in range(2):
        turns_x, column = divmod(own_column + ahead, columns)
        for beside in range(-1, 2):
            turns_y, row = divmod(own_row + beside, rows)
            j = lists.first[row * columns + column]
            while j != NOBODY:
                dx = lists.positions[j, axis] + turns_x * length - x
                dy = lists.positions[j, 1 - axis] + turns_y * lists.box[1 - axis] - y
                if 0 < dx <= flight + DIAMETER and abs(dy) < DIAMETER and j != i:
                    gap = dx - contact(dy)
                    if gap < flight or (gap == flight and j < target):
                        flight = gap
                        target = j
                        b = dx - gap
                j = lists.following[j]
                work += 1
    return flight, target, b, work


@helper
def follow_chain(
    lists: Lists, i: int, axis: int, distance: int, log: Array, account: Account
) -> tuple[int, int, int, Account]:
    """`run_chain` as a part of a leg, whose account it takes and returns."""
    if lists.linked[0] != axis:
        _link(lists, axis)
    events = 0
    contacts = 0
    last_lifting = distance
    while distance:
        flight, target, b, work = _look(lists, i, axis, distance)
        if target == NOBODY and last_lifting - distance > lists.box[axis]:
            flight = distance  # it has been around the box and met nobody, so it never will
        _move(lists, i, axis, flight)
        distance -= flight
        account = charge(account, flight, work)
        jammed = jam(account, len(lists.positions))
        if jammed:
            return jammed, 0, i, account
        if target != NOBODY:
            if len(log):
                log[events, 0] = i
                log[events, 1] = target
            i = target
            last_lifting = distance
            events += 1
            contacts += b
            if events == len(log):
                break
    return events, contacts, i, account


@kernel
def run_chain(lists: Lists, i: int, axis: int, distance: int, log: Array) -> tuple[int, int, int]:
    """Run a chain from disk i for `distance` ticks, or until its `log` of (active, target) rows, if any, is full.

    Returns the liftings (negative for a jam: see `jams.refuse_jam`), their Σb, and the last active disk.
    """
    return follow_chain(lists, i, axis, distance, log, new_account(lists.pace))[:3]
