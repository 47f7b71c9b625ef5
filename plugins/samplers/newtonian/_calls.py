"""What the walks of both kernels share: going in calls that are short enough for Ctrl-C, and noticing a jam."""

from typing import Any

import numpy as np

from harness import DIAMETER, InputError, Tally

from ..._native.arrays import Array
from ._rules import SHORT, STALLED, stuck

STEPS_PER_CALL = 4_000_000
"""Of equal disks in vectors: about a fifth of a second, after which Python can see a signal."""
LEGS_PER_CALL = 65_536
JAMMED_LEGS = 32
"""So many stuck legs in a row are a jam. Fewer may have had all their chains inside a cluster of touching disks."""
FASTEST = 1e6
"""No disk is this fast, even with the energy of all the others."""


class CallingWalk:
    """A walk whose kernel gives a record of sums for each leg, and stops after a stuck one."""

    def __init__(self, leg: int, leg_steps: float) -> None:
        """`leg_steps` is the work of a leg for each thread, in the unit of `STEPS_PER_CALL`."""
        self.leg = leg
        self.legs_per_call = max(1, min(LEGS_PER_CALL, int(STEPS_PER_CALL / leg_steps)))
        self.stuck_legs = 0

    def call(self, legs: int, events: int) -> Array:
        """The sums of each of up to so many legs, from `self.leg` on."""
        raise NotImplementedError

    def tally(self, sums: Array) -> Tally:
        """What these sums come to."""
        raise NotImplementedError

    def advance(self, legs: int, events: int) -> Tally:
        """Run `legs` legs, or stop after the first leg that brings this call's events to `events`."""
        parts = []
        while True:
            part = self.call(min(legs, self.legs_per_call), events)
            parts.append(part)
            if not len(part):
                break
            self._watch_for_jam(part)
            self.leg += len(part)
            legs -= len(part)
            events -= int(part["events"].sum())
            if legs <= 0 or events <= 0:
                break
        return self.tally(parts[0] if len(parts) == 1 else np.concatenate(parts))

    def _watch_for_jam(self, sums: Array) -> None:
        """A stuck leg counts for nothing, so a jammed run cannot reach its end."""
        if len(sums) > 1:
            self.stuck_legs = 0
        if not stuck(sums[-1]):
            self.stuck_legs = 0
            return
        self.stuck_legs += 1
        if self.stuck_legs >= JAMMED_LEGS:
            raise InputError(
                f"the disks are nearly jammed: chains made {STALLED:,} flights of less than {SHORT / DIAMETER:.0e} "
                "diameters and did not get free; give them a slightly larger box"
            )
        stalled = sums["stalled"][-1]
        sums[-1] = 0
        sums["stalled"][-1] = stalled


def checked_velocities(state: dict[str, Array], shape: tuple[int, ...]) -> Any:
    """Those of a saved state."""
    velocities = np.asarray(state.get("velocities", ()), float)
    if velocities.shape != shape or not (np.abs(velocities) < FASTEST).all():
        raise InputError(f"the saved state does not hold the velocities of {shape[0]:,} disks")
    return velocities
