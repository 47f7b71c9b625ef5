"""Keys and helpers that several checks share."""

from dataclasses import replace
from typing import Annotated

import numpy as np
from annotated_types import Ge, Gt, Le

from harness import (
    DIAMETER,
    MAX_DURATION,
    Case,
    Engine,
    Graph,
    GraphBuilder,
    Leg,
    Recording,
    Run,
    System,
    Validator,
    named,
)

from .._native.arrays import Array

Count = Annotated[int, Ge(1), Le(10**7)]
Threads = Annotated[int, Ge(1), Le(1024)]
Interval = Annotated[float, Gt(0), Le(MAX_DURATION // DIAMETER)]
"""In diameters."""

FLOAT_TOLERANCE = 1e-5 * DIAMETER
"""The ticks by which the times and displacements of an engine that declares `floats` may be off."""
SEEDS = 2**31
"""Engines get seeds below this, which fit any integer type."""
CHAINS_TO_A_STEP = 100
"""A lifting counts as one step of a budget, and one more for every so many chains, all of which may be searched."""


class EngineCheck(Validator):
    """A check of an engine on the case's system."""

    engine: Engine
    """The engine to check."""
    graph: GraphBuilder = named("pruned")
    """The builder of the graph that the engine is given."""
    active: Annotated[int, Ge(1)] = 1
    """The number of chains, k."""
    threads: Threads = 1
    """Serial engines ignore it."""

    def leg(self, case: Case, active: Array, duration: int, seed: int = 0) -> Leg:
        """A leg from the case's system."""
        return Leg(case.system, case.graph(self.graph), active, duration, self.threads, seed)

    @property
    def tolerance(self) -> float:
        return tolerance_of(self.engine)


def tolerance_of(engine: Engine) -> float:
    """In ticks. An exact engine gets the integer 0, since a float would round times past 2⁵³."""
    return FLOAT_TOLERANCE if engine.floats else 0


def steps_of(leg: Leg, liftings: int) -> float:
    """What a leg counts for in a budget."""
    return len(leg.active) + liftings * (1 + len(leg.active) / CHAINS_TO_A_STEP)


def reference_graph(case: Case, system: System | None = None) -> Graph:
    """Unpruned, so that a run on an over-pruned graph differs from the reference."""
    return case.graph(case.registry.get(GraphBuilder, "three-lane"), system)


def reference_run(case: Case, leg: Leg, graph: Graph) -> Run:
    """What `global-time` does with the leg on this graph."""
    return case.run(case.registry.get(Engine, "global-time"), replace(leg, graph=graph, record=True))


def recorded_start(recording: Recording, active: int) -> tuple[Array, int] | None:
    """The active disks and the duration that came with a system's folder, if any did for this many chains."""
    if active not in recording.active or recording.chain_length is None:
        return None
    return recording.active[active], round(recording.chain_length / active)


def random_active(system: System, active: int, random: np.random.Generator) -> Array:
    return random.choice(system.disks, active, replace=False)


def crowded_active(system: System, centre: int, active: int, among: int, random: np.random.Generator) -> Array:
    """Active disks drawn from the `among` disks nearest to the disk `centre`, so that their chains soon meet."""
    nearest = np.argsort(np.hypot(*seen_from(system, centre).T), kind="stable")[:among]
    return random.choice(nearest, active, replace=False)


def seen_from(system: System, disk: int) -> Array:
    """(N, 2) shortest vectors from one disk to each."""
    return system.separations(np.column_stack((np.full(system.disks, disk), np.arange(system.disks))))


def random_seed(random: np.random.Generator) -> int:
    return int(random.integers(SEEDS))


def diameters(ticks: float) -> str:
    return f"{ticks / DIAMETER:.10g}"
