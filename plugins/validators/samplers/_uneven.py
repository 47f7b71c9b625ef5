"""Crowds in a mostly empty box, on which anything that is sized by the mean density falls short."""

import math
from functools import reduce
from typing import Annotated

import numpy as np
from annotated_types import Gt, Le

from harness import DIAMETER, Case, InputError, Outcome, Outline, Skip, System

from .._common import Count
from ._base import Fault, SamplerCheck, describe, how_many, new_seed, shuffled, turned
from ._legal import refuse_illegal
from ._repeats import Stretch, advance

ROOM = 25
"""The box of a slab or a cluster is this many times as large as the crowd in it."""
ROW = 12
ROW_GAP = DIAMETER // 100
ROW_SPACING = 5 * DIAMETER
LEGS = 6
"""From one start. A crowd soon spreads out."""


def _in_a_larger_box(crowd: System, axes: int) -> System:
    """Longer along so many axes: a slab for one, and a cluster for all."""
    box = [side * ROOM ** (1 / axes) if axis < axes else side for axis, side in enumerate(crowd.box)]
    return System(crowd.positions, box, crowd.radii)


def _rows(crowd: System, random: np.random.Generator) -> System:
    """The same particles in rows along x that almost touch end to end, and are far from each other."""
    row = np.arange(crowd.disks) // ROW
    across = math.ceil((row[-1] + 1) ** (1 / (crowd.dimensions - 1)))
    grid = (across,) * (crowd.dimensions - 1)
    ends = np.cumsum(2 * crowd.radii + ROW_GAP)
    x = ends - crowd.radii - np.append(0, ends)[ROW * row] + random.integers(ROW_GAP // 2, size=crowd.disks)
    others = ROW_SPACING * np.column_stack(np.unravel_index(row, grid))
    box = (40 * DIAMETER, *(ROW_SPACING * count for count in grid))
    return System(np.column_stack((x, others)), box, crowd.radii)


class Uneven(SamplerCheck):
    """From rows, slabs and clusters in a mostly empty box, a sampler makes no overlap, on any number of threads."""

    name = "uneven"
    density: Annotated[float, Gt(0), Le(0.9)] = 0.7
    """Within a slab or a cluster."""
    rounds: Count = 60
    """At most. Each is a few legs from a new start."""

    def examine(self, case: Case, random: np.random.Generator) -> Outcome:
        crowd, pace = self.affordable(case, 3 * self.dimensions, LEGS)
        shapes = {
            "rows": _rows(crowd, random),
            "a slab": _in_a_larger_box(crowd, 1),
            "a cluster": _in_a_larger_box(crowd, self.dimensions),
        }
        starts = {(name, axis): turned(one, axis) for axis in range(self.dimensions) for name, one in shapes.items()}
        price = pace.walk(LEGS) + LEGS * pace.frame
        moved = 0
        refusal = None
        for number in range(how_many(self.seconds, price, len(starts), self.rounds)):
            name, axis = list(starts)[number % len(starts)]
            start = shuffled(starts[name, axis], random)
            try:
                self.sampler.precheck(Outline.of(start))
                moved += self._walk(case, start, new_seed(random), f"from {name} in a mostly empty box")
            except (InputError, Skip) as error:
                refusal = error
        if not moved:
            raise Skip(f"{self.sampler.name!r} moves no crowd in an empty box: {refusal or 'its legs are too short'}")
        message = f"{moved:,} walks from rows, slabs and clusters of {describe(crowd)}: no overlap"
        warnings = [f"{self.sampler.name!r} refused some of them: {refusal}"] if refusal else []
        return Outcome("passed", message, {"disks": crowd.disks, "walks": moved}, warnings=warnings)

    def _walk(self, case: Case, start: System, seed: int, origin: str) -> bool:
        """Returns whether anything moved."""
        walk = self.start(case, start, seed)
        legs = [advance(walk, 1) for _ in range(LEGS)]
        for number, leg in enumerate(legs, 1):
            refuse_illegal(leg.end, start, f"after {number} legs {origin}")
        if self.sampler.threaded and self.threads > 1:
            alone = advance(self.start(case, start, seed, threads=1), LEGS)
            if difference := alone.difference(reduce(Stretch.then, legs)):
                raise Fault(f"{origin}, the walk on {self.threads} threads differs from that on one: {difference}")
        return legs[-1].end.digest != start.digest
