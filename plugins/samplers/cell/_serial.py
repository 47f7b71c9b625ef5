"""One chain at a time on the grid."""

import numpy as np

from harness import System

from ..._geometry.jams import charge, jam, least_pace, new_account
from ..._native.arrays import Array
from ..._native.jit import kernel
from .._grid import Grid, GridWalk, draw_disk, place, transpose
from .._schedule import CONTACTS, DURATION, EVENTS, duration
from .._step import LOOK_WORK, disk_in, fetch_ahead, fly, look
from ._chains import SerialChains


@kernel
def _run_legs(
    grids: tuple[Grid, Grid], images: Array, pace: int,
    seed: int, first_leg: int, mean: int, drawn: Array, wanted: int, rows: Array,
) -> int:  # fmt: skip
    """Fill `rows`, or stop after `wanted` events. Returns the legs done, or a jam."""
    for done in range(len(rows)):
        leg = first_leg + done
        grid = grids[leg % 2]
        ticks = duration(seed, leg, mean)
        account = new_account(pace)
        counter = events = contacts = 0
        for chain in range(len(drawn)):
            cell, counter = draw_disk(grid, seed, leg, counter)
            drawn[chain] = disk_in(grid, cell)
            distance = ticks
            while distance:
                gap, b, target = look(grid, cell)
                fetch_ahead(grid, place(grid, target))
                flight = min(gap, distance)
                landed = fly(grid, cell, flight)
                if landed < cell:
                    images[disk_in(grid, landed), leg % 2] += 1
                cell = landed
                if gap < min(grid.reach, distance):
                    cell = target
                    events += 1
                    contacts += b
                distance -= flight
                account = charge(account, flight, LOOK_WORK)
                jammed = jam(account, len(images))
                if jammed:
                    return jammed
        turned = grids[1 - leg % 2]
        transpose(grid, turned, 0, turned.rows)
        rows[done, EVENTS] = events
        rows[done, CONTACTS] = contacts
        rows[done, DURATION] = ticks
        wanted -= events
        if wanted <= 0:
            return done + 1
    return len(rows)


class SerialWalk(SerialChains, GridWalk):
    """The walk of `cell` on a dense system."""

    def __init__(self, system: System, seed: int, leg: int, sweeps: float) -> None:
        SerialChains.__init__(self, system, seed, leg, sweeps)
        GridWalk.__init__(self, system, seed, leg)
        self.pace = least_pace(system)
        self.images = np.zeros((system.disks, 2), np.int32)

    def call_kernel(self, rows: Array, events: int) -> int:
        return _run_legs(self.grids, self.images, self.pace, self.seed, self.leg, self.mean, self.drawn, events, rows)

    def system(self) -> System:
        system = super().system()
        return system.with_positions(system.positions, images=self.images)
