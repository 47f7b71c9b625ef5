"""The exact test of a constraint graph.

An arrow i → j with gap g says that i cannot gain more than g on j. A path of arrows from i to j says the same of its
total gap. The three-lane graph keeps all disks from overlapping, so another graph does so if and only if each
three-lane arrow that it omits follows from a path of its own arrows with no larger total gap.
"""

from functools import partial
from typing import Literal

import numpy as np

from harness import DIAMETER, Case, Graph, GraphBuilder, InputError, Outcome, System, Validator, named

from .._budget import Allowance, BudgetedCheck
from .._common import Count, diameters
from .._ladder import FIXED_SEED, Climb, Finding, Ladder, guarded
from .._replay import save_system
from .._systems import ROUND_NUMBERS, fluid
from .._traits import Census, grazes, system_traits
from .._watchdog import SMALL
from . import _inputs
from ._inputs import Titled

Quantity = Literal[
    "lanes", "stacked-lanes", "shields", "detours", "far-targets", "disks", "round-numbers", "long-rows",
    "box", "seams", "thin-boxes", "lattices", "crystals", "uneven", "history",
]  # fmt: skip

LADDERS: dict[Quantity, Ladder[Titled]] = {
    "lanes": Ladder("lanes' edges in a box {:,} diameters high", [2, 3, 5, 40, 600, 2200], _inputs.lanes),
    "stacked-lanes": Ladder("lanes' edges among {:,} disks", [1100, 4400, 17_600, 70_000], _inputs.stacked_lanes),
    "shields": Ladder("{} steps of Δy", [9, 22], _inputs.shields),
    "detours": Ladder("detours {:,} ticks too long", [1, 2, 2**6, 2**12, 2**20], _inputs.detours),
    "far-targets": Ladder("a target beyond {:,} disks", [2, 10, 70, 280, 1100, 4400], _inputs.far_targets),
    "disks": Ladder(
        "N = {:,}", [2, 3, 140, 280, 1100, 4400, 11_500, 33_000, 70_000, 280_000, 1_120_000], _inputs.disks
    ),
    "round-numbers": Ladder("exactly {:,}", ROUND_NUMBERS, _inputs.round_numbers),
    "long-rows": Ladder("a row of {:,} disks", [280, 1100, 4400, 17_600, 70_000, 200_000], _inputs.long_rows),
    "box": Ladder("a side of {:,} diameters", [9, 70, 280, 560, 2200, 9000, 35_000, 70_000, 2**18], _inputs.box),
    "seams": Ladder("N = {:,} on the seams", [2, 3, 5, 9, 40], _inputs.seams),
    "thin-boxes": Ladder("N = {:,} in a thin box", [2, 3, 4, 8, 30], _inputs.thin_boxes),
    "lattices": Ladder("lattices of {} rows", [2, 3, 6, 18], _inputs.lattices),
    "crystals": Ladder("crystals of {} rows", [2, 4, 16], _inputs.crystals),
    "uneven": Ladder("N = {:,} in a mostly empty box", [12, 70, 280, 4400], _inputs.uneven),
    "history": Ladder("{:,} systems in a row", [300], _inputs.history),
}
LISTED = 4
"""A failing system of up to this many disks is printed whole."""
SAVED = 10_000
"""One of up to this many is saved."""


def _judge(system: System, needed: Graph, graph: Graph) -> Finding:
    from ._oracle import first_unimplied, omitted

    arrow = first_unimplied(system, graph, omitted(needed, graph))
    if arrow is None:
        sources, slots = np.nonzero(needed.targets >= 0)
        pairs = np.column_stack((sources, needed.targets[sources, slots]))
        return Finding(needed.arrows, _traits(system, pairs))
    i, j, gap = arrow.tolist()
    pair = np.array([[i, j]])
    dy = int(system.separations(pair)[0, 1])
    own = [target for target in graph.targets[i].tolist() if target >= 0]
    fault = (
        f"the arrow {i} → {j} is missing, and no path implies it, so disk {i} can run into disk {j}\n"
        f"their gap is {diameters(gap)} diameters, and Δy = {diameters(dy)} ({dy:,} ticks); "
        f"the targets of disk {i} are {own}"
    )
    return Finding(needed.arrows, _traits(system, pair), fault)


def _traits(system: System, pairs: np.ndarray) -> list[str]:
    """Those of the system, and those that any of these arrows has."""
    offsets = system.positions[pairs[:, 1]] - system.positions[pairs[:, 0]]
    dx = offsets[:, 0] % system.box[0]
    arrows = {
        "grazes": grazes(system, pairs),
        "arrows across the seam in x": (offsets[:, 0] < 0).any(),
        "arrows across the seam in y": (np.abs(offsets[:, 1]) >= DIAMETER).any(),
        "arrows longer than half the box": (2 * dx >= system.box[0]).any(),
    }
    return [*(trait for trait, holds in arrows.items() if holds), *system_traits(system)]


def _evidence(case: Case, builder: GraphBuilder, system: System) -> str:
    lines = []
    if system.disks <= LISTED:
        lines.append(f"in ticks: System({system.positions.tolist()}, {system.box})")
    if system.disks <= SAVED:
        lines.append(save_system(case, system, {"validator": "implied", "graph": builder.as_table()}))
    return "\n".join(lines)


class Implied(Validator):
    """Each three-lane arrow that the graph omits follows from a path of its own arrows. The test is exact."""

    name = "implied"
    graph: GraphBuilder = named("pruned")
    """The builder to check."""

    def check(self, case: Case) -> Outcome:
        from ._oracle import omitted, three_lanes

        needed = case.once("needed arrows", partial(three_lanes, case.system))
        graph = case.graph(self.graph)
        finding = _judge(case.system, needed, graph)
        metrics = {"arrows": graph.arrows, "arrows_compared": needed.arrows, "implied": len(omitted(needed, graph))}
        if finding.fault:
            census = Census()
            census.add(finding.traits, failed=True)
            return Outcome("failed", finding.fault, metrics, census.data)
        if not needed.arrows:
            return Outcome("inconclusive", "no two disks can meet", metrics)
        message = f"the graph has all {needed.arrows:,} three-lane arrows but {metrics['implied']:,}, which it implies"
        return Outcome("passed", message, metrics)


class _OwnSystems(BudgetedCheck):
    """A check of a graph builder that needs no system."""

    graph: GraphBuilder = named("pruned")
    """The builder to check."""

    def _examine(self, case: Case, allowance: Allowance, given: Titled, compiled: bool = True) -> Finding | None:
        from ._oracle import three_lanes

        system = given.system
        allowance.spend(system.disks, system.disks)
        try:
            needed = three_lanes(system)
        except InputError:  # jammed
            return None
        width, height = (diameters(side) for side in system.box)
        description = f"{given.title}: N = {system.disks:,} in a box of {width} × {height}"
        small = compiled and system.disks <= SMALL
        finding = _judge(system, needed, guarded(partial(case.graph, self.graph, system), description, small))
        if finding.fault is None:
            return finding
        evidence = partial(_evidence, case, self.graph, system)
        return Finding(finding.compared, finding.traits, f"{finding.fault}\ninput: {description}", evidence)

    def _climb(self, case: Case, ladder: Ladder[Titled], seed: int = FIXED_SEED) -> Outcome:
        climb = Climb(self, ladder, seed)
        examine = partial(self._examine, case, climb.allowance)

        def warm_up() -> None:
            first = Titled("a first system", fluid(np.random.default_rng(seed), 20))
            examine(first, compiled=False)
            if ladder is LADDERS["disks"]:
                climb.at_least = self._first_overflow(first.system)

        return climb.outcome(f"graph builder {self.graph.name!r}", "arrows", warm_up, examine)

    def _first_overflow(self, system: System) -> int:
        """If the builder's integers are too short for some rung, that rung: even a slow builder must be given it."""
        largest = np.iinfo(np.asarray(self.graph.build(system)).dtype).max
        return next((size for size in LADDERS["disks"].sizes if size > largest), 0)


class GraphExtremes(_OwnSystems):
    """`implied` on systems in which one quantity goes to its extremes, or disks lie on the very edges of lanes."""

    name = "graph-extremes"
    quantity: Quantity
    """What is varied."""

    def check(self, case: Case) -> Outcome:
        return self._climb(case, LADDERS[self.quantity])


class RandomGraphs(_OwnSystems):
    """`implied` on systems whose size, shape and numbering are all random."""

    name = "random-graphs"
    inputs: Count = 1500
    """The number of systems."""

    def check(self, case: Case) -> Outcome:
        return self._climb(case, Ladder("random system {:,}", range(1, self.inputs + 1), _inputs.any_system), case.seed)
