"""The sampler `newtonian` and its options."""

from typing import Annotated

from annotated_types import Ge, Le

from harness import ALL_SYSTEMS, Outline, Sampler, System, Walk

from .._options import check_leg_length
from ._plan import blocks_of_side, make_plan
from .general._plan import make_plan as make_general_plan


class Newtonian(Sampler):
    """Newtonian event chains in blocks with frozen edges. It decorrelates fastest, and scales with the cores."""

    name = "newtonian"
    takes = ALL_SYSTEMS
    threaded = True
    measure_every = 25
    block: Annotated[float, Ge(1.1), Le(1e6)] | None = None
    """The side of a block, in largest diameters. By default a block holds a few thousand particles."""
    leg: Annotated[float, Ge(0.01), Le(100)] | None = None
    """Events of each mobile disk before the blocks are laid anew. By default from 2 to 32."""
    swaps: bool = True
    """Whether particles of unequal size exchange their diameters."""

    def precheck(self, system: Outline) -> None:
        if self.block:
            blocks_of_side(system.disks, system.box, self.block)
        if self.leg:
            check_leg_length(self.leg, system)

    def speed(self, system: Outline) -> float:
        """Among equal disks the default sampler stays what it was in earlier releases, so that their seeds repeat."""
        return 1.0 if system.kind == "equal disks" else 10.0

    def start(self, system: System, seed: int, threads: int, leg: int) -> Walk:
        if system.kind == "equal disks":
            from ._walk import NewtonianWalk

            return NewtonianWalk(system, make_plan(system, self.block, self.leg), seed, threads, leg)
        from .general._walk import GeneralWalk

        return GeneralWalk(system, make_general_plan(system, self.block, self.leg, self.swaps), seed, threads, leg)
