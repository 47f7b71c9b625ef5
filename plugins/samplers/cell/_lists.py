"""One chain at a time on linked cell lists, for dilute systems."""

import numpy as np

from harness import System

from ..._geometry.cell_lists import Lists, follow_chain, make_lists
from ..._geometry.jams import new_account
from ..._native.arrays import Array
from ..._native.jit import kernel
from .._schedule import CONTACTS, DURATION, EVENTS, draw, duration
from ._chains import SerialChains


@kernel
def _run_legs(lists: Lists, seed: int, first_leg: int, mean: int, drawn: Array, wanted: int, rows: Array) -> int:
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
        return _run_legs(self.lists, self.seed, self.leg, self.mean, self.drawn, events, rows)

    def system(self) -> System:
        return System(self.lists.positions.copy(), self.box, images=self.lists.images.copy())
