"""The sampler `multithreaded` and its options."""

import math
from collections.abc import Sequence
from typing import Annotated

from annotated_types import Ge, Gt, Le

from harness import DIAMETER, InputError, Outline, Protocol, Sampler, System, Walk

from .._options import DILUTE, LEG, MAX_AREA, LegLength, check_leg_length

BYTES_PER_AREA = 48
"""The memory of the two grids, for each square diameter of the box."""
SPARSE = 0.01
MAX_SPARSE_AREA = 2**24
"""The largest box below the density `SPARSE`, in square diameters. Time and memory go with the area, not the disks:
this much takes 0.8 GB, and a second or two for each leg."""
SHORTEST_WINDOW = 0.25
"""Events of each chain. A shorter window gives the same trajectory, with nothing but meetings in it."""
MANY_DISKS = 10_000
"""From here on there are enough chains to outrun `cell`."""


class Multithreaded(Sampler):
    """Many chains at once, interleaved and on threads, exactly as with global time. The same on any thread count."""

    name = "multithreaded"
    threaded = True
    speed_options = ("window",)
    active: Annotated[int, Ge(1), Le(4096)] | None = None
    """Chains. By default about √N / 16, in keeping with the birthday problem, and at most N^¼, to stay in cache."""
    window: Annotated[float, Gt(0), Le(10_000)] | None = None
    """Events of each chain between two meetings of the threads, by default 5 N^⅛. It changes only the speed."""
    leg: LegLength = LEG
    """The sweeps between two changes of direction."""

    def precheck(self, system: Outline) -> None:
        largest = MAX_SPARSE_AREA if system.density < SPARSE else MAX_AREA
        if _area(system) > largest:
            raise InputError(
                f"the box is larger than {largest:,} square diameters, which at η = {system.density:.3g} is too much "
                f"for the cells of {self.name!r}; use the sampler 'cell'"
            )
        if self.active and self.active >= system.disks:
            raise InputError(f"{self.active} must be less than the number of disks, {system.disks}", key="active")
        check_leg_length(self.leg, system)

    def start(self, system: System, seed: int, threads: int, leg: int) -> Walk:
        from ._parallel import ParallelWalk

        outline = Outline.of(system)
        self.precheck(outline)
        active = self.active or _default_active(system.disks)
        window = max(self.window or 5 * system.disks ** (1 / 8), SHORTEST_WINDOW)
        try:
            return ParallelWalk(system, seed, leg, sweeps=self.leg, active=active, window=window, threads=threads)
        except MemoryError:
            gigabytes = BYTES_PER_AREA * _area(outline) / 1e9
            advice = "; the sampler 'cell' needs less" if system.density < DILUTE else ""
            raise InputError(f"no memory for the {gigabytes:.2g} GB of cells of {self.name!r}{advice}") from None

    def speed(self, system: Outline) -> float:
        return 1.5 if system.disks >= MANY_DISKS and system.density >= DILUTE else 0.5

    def claim_protocol(self, routes: Sequence[Sequence[int]], mutation: str | None) -> Protocol:
        """What its threads share, for the check `claims`. Each thread tries to claim the tiles of one route."""
        from ._protocol import ClaimProtocol

        return ClaimProtocol(routes, mutation)


def _area(system: Outline) -> float:
    """In square diameters."""
    return system.box[0] * system.box[1] / DIAMETER**2


def _default_active(disks: int) -> int:
    """An even number where there are enough disks, so that two threads get as many each."""
    wanted = min(math.sqrt(disks) / 16, disks**0.25)
    return min(disks - 1, 2 * max(1, round(wanted / 2)))
