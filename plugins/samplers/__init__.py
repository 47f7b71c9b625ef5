"""Full event-chain Monte Carlo: legs along x and y in turn, each with new active disks."""

import math
from typing import Annotated

from annotated_types import Ge, Gt, Le

from harness import DIAMETER, InputError, Outline, Sampler, System, Walk, hookimpl

DILUTE = 0.2
"""Below this density, cells that hold one disk are mostly empty and cost too much memory."""
MAX_AREA = 2**27
"""The largest box for such cells, in square diameters."""

LegLength = Annotated[float, Gt(0), Le(1000)]
LEG = 1.2
"""Events per disk between changes of direction. Beyond 1.5, Ψ6 decorrelates more slowly for each event."""


class Cell(Sampler):
    """One chain at a time, with neighbours from cells. It knows no graph."""

    name = "cell"
    leg: LegLength = LEG

    def start(self, system: System, seed: int, threads: int, leg: int) -> Walk:
        if system.density < DILUTE:
            from ._lists import ListWalk

            return ListWalk(system, seed, leg, self.leg)
        from ._serial import SerialWalk

        return SerialWalk(system, seed, leg, self.leg)


class Multithreaded(Sampler):
    """Many chains at once, interleaved and on threads, exactly as with global time. The same on any thread count."""

    name = "multithreaded"
    threaded = True
    active: Annotated[int, Ge(1), Le(4096)] | None = None
    """Chains. By default about √N / 16, in keeping with the birthday problem, and at most N^¼, to stay in cache."""
    window: Annotated[float, Gt(0), Le(10_000)] | None = None
    """Events of each chain between two meetings of the threads. It changes the speed, not the trajectory."""
    leg: LegLength = LEG

    def precheck(self, system: Outline) -> None:
        if system.box[0] * system.box[1] > MAX_AREA * DIAMETER**2:
            raise InputError(f"the box is larger than {MAX_AREA:,} square diameters; use the sampler 'cell'")
        if self.active and self.active >= system.disks:
            raise InputError(f"active: {self.active} must be less than the number of disks, {system.disks}")

    def start(self, system: System, seed: int, threads: int, leg: int) -> Walk:
        from ._parallel import ParallelWalk

        pairs = max(1, round(min(math.sqrt(system.disks) / 16, system.disks**0.25) / 2))
        active = self.active or min(system.disks - 1, 2 * pairs)
        window = self.window or 5 * system.disks ** (1 / 8)
        return ParallelWalk(system, seed, leg, self.leg, active, window, threads)

    def speed(self, system: Outline) -> float:
        return 1.5 if system.disks >= 10_000 and system.density >= DILUTE else 0.5


@hookimpl
def harness_samplers() -> list[type[Sampler]]:
    return [Cell, Multithreaded]
