"""Verlet lists: the same test for overlap as on the cells, but quicker where particles move slowly.

The lists hold for as long as every particle is within half the skin of its anchor, where it was when they were made.
Once one has left, the cells answer until the lists are made again. So nothing here changes a trajectory.
"""

from typing import NamedTuple

import numpy as np

from harness import DIAMETER, System

from ..._native.arrays import Array
from ..._native.jit import cold, helper
from ._cells import LARGEST_RADIUS, NOBODY, Cells, first_in, fits, nearer, overlap, within_reach

SKIN = 0.7
"""In mean diameters."""
LONGEST_STEP = 0.15
MOST_NEIGHBOURS = 120
MOST_PARTICLES = 2**17
"""With a longer step in mean diameters, longer lists or more particles, lists do not pay."""
SHORT_LIFE = 6
REST = 200
"""Lists that held for fewer legs than `SHORT_LIFE` are not made again for so many."""
HOLDING, MADE_IN, DUE_IN = range(3)
"""The entries of `Lists.status`: whether they hold, and the legs of their last and their earliest next making."""


class Lists(NamedTuple):
    anchors: Array
    neighbours: Array
    """(N, capacity); it has no rows where lists are not used."""
    counts: Array
    status: Array
    skin: int
    least_contact: int
    """Each pair is listed as if it touched at this distance at least, since swaps may enlarge both."""


def make_lists(system: System, step: int, swaps: bool, leg: int) -> Lists:
    """Empty ones, which `renew` fills from this `leg` on."""
    skin = round(SKIN * system.unit)
    reach = DIAMETER + skin
    capacity = 8 + int(1.3 * system.density * (2 * reach / system.unit) ** system.dimensions)
    pay = step <= LONGEST_STEP * system.unit and capacity <= MOST_NEIGHBOURS and system.disks <= MOST_PARTICLES
    rows = system.disks if pay and min(system.box) > 3 * reach else 0
    anchors = np.empty((rows, system.dimensions), np.int64)
    status = np.array([False, leg - SHORT_LIFE, leg])
    return Lists(
        anchors, np.empty((rows, capacity), np.int32), np.empty(rows, np.int32), status, skin, swaps * DIAMETER
    )


@helper
def _list(cells: Cells, lists: Lists, particle: int) -> bool:
    """Whether its neighbours had room in its list."""
    radius = cells.radii[particle]
    reach = max(radius + LARGEST_RADIUS, lists.least_contact) + lists.skin
    count = 0
    for layer in within_reach(cells, particle, 2, reach):
        for row in within_reach(cells, particle, 1, reach):
            for column in within_reach(cells, particle, 0, reach):
                other = first_in(cells, column, row, layer)
                while other != NOBODY:
                    limit = max(radius + cells.radii[other], lists.least_contact) + lists.skin
                    lists.neighbours[particle, count] = other  # it stays only if counted, which saves a branch
                    count += nearer(cells, particle, cells.positions, other, limit) & (other != particle)
                    if count == lists.neighbours.shape[1]:
                        return False
                    other = cells.following[other]
    lists.counts[particle] = count
    return True


@cold
def renew(cells: Cells, lists: Lists, leg: int) -> None:
    """Make the lists again if they no longer hold, and if that is likely to pay."""
    status = lists.status
    if status[HOLDING] or leg < status[DUE_IN] or not len(lists.counts):
        return
    if leg - status[MADE_IN] < SHORT_LIFE:
        status[DUE_IN] = leg + REST
        return
    status[MADE_IN] = leg
    for particle in range(len(lists.counts)):
        if not _list(cells, lists, particle):
            return
        for axis in range(len(cells.box)):
            lists.anchors[particle, axis] = cells.positions[particle, axis]
    status[HOLDING] = True


@helper
def admits(cells: Cells, lists: Lists, particle: int) -> bool:
    """Whether the particle overlaps no other. If so, it must be left as it is."""
    leeway = lists.skin // 2 - 1  # a tick less, for rounding
    if lists.status[HOLDING] and nearer(cells, particle, lists.anchors, particle, leeway):
        for place in range(lists.counts[particle]):
            if overlap(cells, particle, lists.neighbours[particle, place]):
                return False
        return True
    if not fits(cells, particle):
        return False
    lists.status[HOLDING] = False
    return True
