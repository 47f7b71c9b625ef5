"""Real disks for gaps at which a protocol goes wrong.

The heights of the disks and their order around the box decide the graph and the contact distances. So heights are
drawn at random until they give the graph. Gaps are then linear in the disks' x, for which z3 solves.
"""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np
import z3

from harness import DIAMETER, Leg, System, contact

from ..._checker.points import Facts
from ._regions import Family

DRAWS = 1500
HEIGHTS = 40
"""Of the draws that give the graph, so many are tried."""
WIDEST = 64 * DIAMETER
LONG_ENOUGH = DIAMETER // 8
"""A duration whose trace reads well. Left to itself, z3 chooses a few ticks."""


def _heights(family: Family) -> Iterator[System]:
    """Systems that have the layout's graph, with their disks far apart along x."""
    disks = family.layout.disks
    case = family.case
    random = np.random.default_rng(case.seed)
    for _ in range(DRAWS):
        height = int(random.uniform(2, disks + 1) * DIAMETER)
        y = random.integers(int(random.uniform(0.2, 1) * height), size=disks)
        system = System(np.column_stack([2 * DIAMETER * np.arange(disks), y]), (2 * DIAMETER * disks, height))
        if np.array_equal(case.graph(family.keys.graph, system).targets, family.leg.graph.targets):
            yield system


def arrangements(family: Family, failing: Sequence[Facts]) -> Iterator[Leg]:
    """Legs of real disks, whose gaps and duration obey one of these sets of facts."""
    solver = family.solver
    layout = family.layout
    *gaps, duration = solver.variables
    *x, width = (z3.Int(f"x{number}", solver.context) for number in range(layout.disks + 1))
    in_order = [left <= right for left, right in itertools.pairwise([*x, width])]
    for loose in itertools.islice(_heights(family), HEIGHTS):
        rules = [x[0] == 0, *in_order, width >= 2 * DIAMETER, width <= WIDEST]
        for i, j in itertools.permutations(range(layout.disks), 2):
            if touching := int(contact(loose.separations(np.array([[i, j]]))[0, 1])):
                gap = x[j] - x[i] + (width if j < i else 0) - touching
                rules.append(gap == gaps[layout.arrows.index((i, j))] if (i, j) in layout.arrows else gap >= 0)
        wanted = [*x, width, duration]
        for limits, facts in itertools.product([[duration >= LONG_ENOUGH], []], failing):
            if found := solver.example(facts, rules + limits, wanted):
                *places, side, ticks = found
                system = System(np.column_stack([places, loose.positions[:, 1]]), (side, loose.box[1]))
                graph = family.case.graph(family.keys.graph, system)
                yield Leg(system, graph, family.leg.active, ticks, family.leg.threads)
                break
