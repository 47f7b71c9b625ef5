"""The sampler `metropolis` and its options."""

from typing import Annotated

from annotated_types import Gt, Le

from harness import ALL_SYSTEMS, Outline, Sampler, System, Walk

STEP = 2.0
"""The default step, in free paths. Glasses and dense spheres diffuse fastest with about this."""
STEP_OF_EQUAL_DISKS = 1.5
"""A third of the moves are then accepted in a dense fluid."""


class Metropolis(Sampler):
    """Local Metropolis moves and pair swaps, the baseline of the field. An event is one trial move, accepted or not."""

    name = "metropolis"
    takes = ALL_SYSTEMS
    step: Annotated[float, Gt(0), Le(2**18)] | None = None
    """The largest move along each axis, in mean diameters. By default it follows from the density."""
    swaps: bool = True
    """Where sizes differ, try to exchange the diameters of a random pair, once for every four moves."""

    def start(self, system: System, seed: int, threads: int, leg: int) -> Walk:
        from ._walk import MetropolisWalk

        free_paths = STEP_OF_EQUAL_DISKS if system.kind == "equal disks" else STEP
        ticks = self.step * system.unit if self.step else free_paths * system.free_path
        step = max(1, round(min(ticks, max(system.box) / 2)))
        return MetropolisWalk(system, seed, leg, step, swaps=self.swaps and not system.equal)

    def speed(self, system: Outline) -> float:
        return 0.1  # a trial is worth about a tenth of a lifting
