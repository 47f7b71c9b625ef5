"""One long walk, looked at frame by frame."""

import numpy as np

from harness import DIAMETER, Case, Outcome, Skip, System

from .._common import Count
from ._base import (
    FEWEST_DISKS,
    MELTING_SWEEPS,
    NARROW,
    PATIENCE,
    THIN_FLUID,
    UNLIMITED,
    Fault,
    SamplerCheck,
    describe,
    how_many,
    new_seed,
)
from ._legal import refuse_illegal
from ._mobility import Mobility

FEWEST_FRAMES = 12
MORE_FRAMES = 400
"""While some disk has yet to move, the walk may go on for at least so many frames."""
FLUID = {2: 0.7, 3: 0.49}
"""Above this density a right sampler may leave a caged particle at rest for long."""
CROWDED = {2: 0.25, 3: 0.15}
"""From this density on, every sampler has events."""


class Moves(SamplerCheck):
    """A sampler's walk makes no overlap, and lets every disk go along every axis, far, and across every line."""

    name = "moves"
    frames: Count = 400
    """At most. They are about a sweep apart."""
    lattice: bool = False
    """Start from a perfect lattice, whose disks are level with each other and tie."""

    def make_system(self, disks: int, sweeps: float = MELTING_SWEEPS) -> System:
        return super().make_system(disks, 0 if self.lattice else sweeps)

    @property
    def _is_fluid(self) -> bool:
        return self.density <= FLUID[self.dimensions]

    def examine(self, case: Case, random: np.random.Generator) -> Outcome:
        system, pace = self.affordable(case, 1, min(self.frames, FEWEST_FRAMES))
        labels = random.permutation(system.disks)  # so that a label says nothing of a place
        system = system.with_positions(system.positions[labels], radii=system.radii[labels])
        stride = pace.legs_for(1, self.seconds / self.frames)
        walk = self.start(case, system, new_seed(random))
        mobility = Mobility(system)
        events = 0
        price = stride * pace.leg + pace.frame
        planned = how_many(self.seconds, price, FEWEST_FRAMES, self.frames)
        most = how_many(PATIENCE * self.seconds, price, planned, max(PATIENCE * self.frames, MORE_FRAMES))
        while mobility.steps < planned or (mobility.steps < most and self._suspects(mobility)):
            events += int(walk.advance(stride, UNLIMITED).events.sum())
            now = walk.system().copy()
            refuse_illegal(now, system, f"after {(mobility.steps + 1) * stride:,} legs")
            mobility.add(now)

        moved = system.disks - len(mobility.resting)
        if not self._is_fluid and not moved:
            raise Skip(f"{self.sampler.name!r} moves none of {describe(system)}")
        if fault := self._immobile(system, mobility):
            raise Fault(f"{fault}\nthe system has {describe(system)}")
        crowded = self.density >= CROWDED[self.dimensions]
        if crowded and (fault := mobility.on_a_grid()):
            raise Fault(fault)
        if crowded and not events:
            raise Fault(
                f"disks move, but the tally has no events in {mobility.steps * stride:,} legs: no run would end"
            )
        message = f"{mobility.steps:,} frames of {describe(system)}: no overlap, and {moved:,} disks moved"
        return Outcome("passed", message, {"disks": system.disks, "frames": mobility.steps, "events": events})

    def _immobile(self, system: System, mobility: Mobility) -> str | None:
        if not self._is_fluid:
            return None
        if fault := mobility.stuck() or mobility.last_labels() or mobility.walled():
            return fault
        roomy = system.disks >= FEWEST_DISKS and min(system.box) >= NARROW * DIAMETER
        return mobility.tethered() if roomy and self.density <= THIN_FLUID[self.dimensions] else None

    def _suspects(self, mobility: Mobility) -> bool:
        """Whether some disk has yet to move, or some line to be crossed."""
        return self._is_fluid and (not mobility.moves.all() or mobility.walled() is not None)
