"""A leg is a number of chains, one after another: on linked cell lists if they are dilute, and else on the grid."""

import math
from abc import ABC, abstractmethod

import numpy as np

from harness import System, Tally

from ..._geometry.cell_lists import Lists, follow_chain, make_lists
from ..._geometry.jams import charge, jam, least_pace, new_account
from ..._native.arrays import Array
from ..._native.jit import kernel
from .._grid import Grid, GridWalk, draw_disk, place, transpose
from .._schedule import CONTACTS, DURATION, EVENTS, advance_in_calls, draw, duration, last_duration, mean_duration
from .._step import LOOK_WORK, disk_in, fetch_ahead, fly, look

CHAIN_EVENTS = 3
"""Times √N: the events of a chain that runs alone. They take it a few times around the box."""


class SerialChains(ABC):
    """A walk from leg number `leg` on, in legs of `sweeps`."""

    def __init__(self, system: System, seed: int, leg: int, sweeps: float) -> None:
        self.seed = seed
        self.leg = leg
        self.leg_work = (1 + sweeps) * system.disks
        events = sweeps * system.disks
        chains = math.ceil(events / (CHAIN_EVENTS * math.sqrt(system.disks)))
        self.mean = mean_duration(system, events / chains)
        """The mean duration of a chain, in ticks."""
        self.drawn = np.zeros(chains, np.int64)
        """The disks at which the last leg's chains started."""

    @abstractmethod
    def call_kernel(self, rows: Array, events: int) -> int:
        """Fill `rows` from `self.leg` on, or stop after that many `events`. Returns the legs done, or a jam."""

    def advance(self, legs: int, events: int) -> Tally:
        return advance_in_calls(self._run_legs, legs, events, self.leg_work, len(self.drawn))

    def _run_legs(self, rows: Array, events: int) -> int:
        done = self.call_kernel(rows, events)
        self.leg += max(done, 0)
        return done

    def last_leg(self) -> list[tuple[Array, int]]:
        ticks = last_duration(self.seed, self.leg, self.mean)
        return [(np.array([disk]), ticks) for disk in self.drawn]


@kernel
def _run_on_lists(lists: Lists, seed: int, first_leg: int, mean: int, drawn: Array, wanted: int, rows: Array) -> int:
    """Fill `rows`, or stop after `wanted` events. Returns the legs done, or a jam."""
    no_log = np.empty((0, 2), np.int64)
    for done in range(len(rows)):
        leg = first_leg + done
        ticks = duration(seed, leg, mean)
        account = new_account(lists.pace)
        for chain in range(len(drawn)):
            drawn[chain] = draw(seed, leg, 1 + chain, len(lists.positions))
            events, contacts, _, account = follow_chain(lists, drawn[chain], leg % 2, ticks, no_log, account)
            if events < 0:
                return events
            rows[done, EVENTS] += events
            rows[done, CONTACTS] += contacts
        rows[done, DURATION] = ticks
        wanted -= rows[done, EVENTS]
        if wanted <= 0:
            return done + 1
    return len(rows)


class ListWalk(SerialChains):
    """The walk of `cell` on a dilute system."""

    def __init__(self, system: System, seed: int, leg: int, sweeps: float) -> None:
        super().__init__(system, seed, leg, sweeps)
        self.lists = make_lists(system)
        self.box = system.box

    def call_kernel(self, rows: Array, events: int) -> int:
        return _run_on_lists(self.lists, self.seed, self.leg, self.mean, self.drawn, events, rows)

    def system(self) -> System:
        return System(self.lists.positions.copy(), self.box, images=self.lists.images.copy())


@kernel
def _run_on_grid(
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
        return _run_on_grid(
            self.grids, self.images, self.pace, self.seed, self.leg, self.mean, self.drawn, events, rows
        )

    def system(self) -> System:
        system = super().system()
        return system.with_positions(system.positions, images=self.images)
