"""The sampler `newtonian` and its options."""

from typing import Annotated

from annotated_types import Ge, Le

from harness import Outline, Sampler, System, Walk

from .._options import check_leg_length
from ._plan import count_blocks, make_plan


class Newtonian(Sampler):
    """Newtonian event chains in blocks with frozen edges. It decorrelates fastest, and scales with the cores."""

    name = "newtonian"
    threaded = True
    measure_every = 25
    block: Annotated[float, Ge(1.1), Le(1e6)] | None = None
    """The side of a block, in diameters. By default a block holds about 2,000 disks, and fewer in a small system."""
    leg: Annotated[float, Ge(0.01), Le(100)] | None = None
    """Events of each mobile disk before the blocks are laid anew. By default 6, and 4 in small blocks."""

    def precheck(self, system: Outline) -> None:
        count_blocks(system.disks, system.box, self.block)
        if self.leg:
            check_leg_length(self.leg, system)

    def start(self, system: System, seed: int, threads: int, leg: int) -> Walk:
        from ._walk import NewtonianWalk

        return NewtonianWalk(system, make_plan(system, self.block, self.leg), seed, threads, leg)
