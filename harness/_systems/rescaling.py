"""Taking a system to another density."""

from functools import partial

import numpy as np

from .._loading.options import checked
from .._loading.registry import Registry
from .._model.configuration import Configuration
from .._model.outline import Outline
from .._model.system import System
from .._support.errors import InputError, at
from .._support.monitor import Monitor
from .equilibration import kept
from .growth import grow, shrunk
from .recipe import (
    Positive,
    check_possible,
    checked_seed,
    default_equilibrator,
    outline_at,
    progress_bar,
    relabelled,
)


def goal_at(system: System, density: float) -> Outline:
    """The same particles at this density, in a box of the same shape."""
    with at("density"):
        density = checked(Positive, density)
        check_possible(density, system.dimensions, system.equal)
        now = Outline.of(system)
        return now if density == system.density else outline_at(density, system.disks, list(system.box), now.radii)


def compressed(system: System, goal: Outline, seed: int, registry: Registry, monitor: Monitor) -> System:
    """The system in the box of its `goal_at`. Raises `Stopped` if the monitor asks for that."""

    def small() -> System:
        scales = np.array(goal.box) / system.box
        positions = np.rint(system.positions * scales).astype(np.int64)
        return shrunk(positions, system.radii * min(1, scales.min()), goal)

    work = partial(grow, goal=goal, sampler=default_equilibrator(goal, registry, growing=True), seed=seed)
    return relabelled(kept(["compressed", system.digest, goal.box, seed], small, work, monitor), system.radii)


def compress(system: System | Configuration, density: float, *, seed: int = 0) -> System:
    """The same particles at another density, in a box of the same shape. The result is cached.

    To a higher density, the particles grow while they move and swap, as in a disordered start. That is fast, and so
    leaves them out of equilibrium. To a lower density, all distances are scaled up. Each particle ends with the
    diameter that it had, so if there were swaps, their numbering changes.

    ```python
    dense = harness.compress(harness.generate(1024, 0.7, sizes={"spread": 0.2}, start="disordered"), 0.8)
    ```

    Args:
        system: Of any kind, or what `read` returned.
        density: The packing fraction η to reach. If the particles jam first, an `InputError` says where.
        seed: A whole number below 2⁶⁴.
    """
    if isinstance(system, Configuration):
        system = system.system
    if not isinstance(system, System):
        raise InputError(f"should be a harness.System, not {type(system).__name__}", key="system")
    goal = goal_at(system, density)
    seed = checked_seed(seed)
    overlaps = system.overlaps()
    if len(overlaps):
        raise InputError(f"particles {overlaps[0, 0]} and {overlaps[0, 1]} overlap", key="system")
    with progress_bar("compressing") as monitor:
        return compressed(system, goal, seed, Registry(), monitor)
