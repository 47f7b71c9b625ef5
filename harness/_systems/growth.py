"""Growing particles to their sizes while they move and swap. It makes disordered starts, and compresses.

In a round, each particle grows into the gaps around it, and a short walk then opens new gaps. The walk may exchange
diameters, so the full sizes are dealt anew in each round, by rank.

`System` measures lengths by its largest particle. So between two rounds it is the box that is seen to shrink, and it
reaches its final size when the largest particle does.
"""

from collections.abc import Callable

import numpy as np

from .._interface.sampler import Sampler
from .._loading.walks import GuardedWalk
from .._model.outline import Outline
from .._model.pairs import close_pairs
from .._model.system import MAX_RATIO, RADIUS, Floats, Ints, System
from .._support.errors import InputError
from .._support.hashing import derive_seed
from .equilibration import Progress, Report

SWEEPS = 4
"""Of the walk in a round."""
MELTING_SWEEPS = 30
"""A dilute lattice is forgotten after so many."""
LEAD = 1.02
"""No particle gets further ahead of the mean growth than this, which keeps the distribution of sizes in shape."""
DILUTE = 0.3
LEAD_WHILE_DILUTE = 1.1
FILL = 0.9
"""The share of a gap that is closed at once."""
ROUNDING = 4
"""Ticks: a change of scale brings two particles closer by less than this."""
PATIENCE = 100
STALLED = 0.98
"""The particles have jammed if this share of what they lacked is still lacking after `PATIENCE` rounds."""


def shrunk(positions: Ints, radii: Floats, goal: Outline) -> System:
    """Particles at `positions` in the goal's box, with `radii` in its ticks that are at most their full ones."""
    return _rescaled(positions, goal.box, radii, goal, None)


def _rescaled(positions: Ints, box: tuple[int, ...], radii: Floats, goal: Outline, near: Ints | None) -> System:
    """From positions in any `box` of the goal's shape, and radii in the goal's ticks. Only pairs `near` can touch."""
    zoom = RADIUS / radii.max()
    new_box = np.rint(np.array(goal.box) * zoom)
    new_radii = np.rint(radii * zoom).astype(np.int64)
    system = System(np.rint(positions * (new_box / box)).astype(np.int64), new_box, new_radii.copy())
    first, second = system.overlaps(near).T
    new_radii[np.where(new_radii[first] < new_radii[second], first, second)] -= ROUNDING
    return system.with_positions(system.positions, radii=new_radii)


def _full_radii(system: System, full: Ints) -> Ints:
    """The sorted `full` radii, dealt to the particles by the rank of those that they have."""
    dealt = np.empty_like(full)
    dealt[np.argsort(system.radii, kind="stable")] = full
    return dealt


def _grown_into_gaps(system: System, full: Ints, goal: Outline) -> System:
    zoom = system.box[0] / goal.box[0]
    radii = system.radii / zoom
    dealt = _full_radii(system, full)
    lead = LEAD_WHILE_DILUTE if system.density < DILUTE else LEAD
    wanted = dealt * min(1, lead * _grown_share(system, full, goal))
    wanted = np.minimum(wanted, MAX_RATIO * radii.min())
    wishes = np.maximum(wanted - radii, 0)

    near = close_pairs(system.positions, system.box, system.radii, 2 * wishes.max() * zoom / FILL + 2 * ROUNDING)
    first, second = near.T
    square = sum(np.square(along.astype(np.float64)) for along in system.separations(near).T)
    room = FILL * np.maximum(np.sqrt(square) - system.radii[first] - system.radii[second] - ROUNDING, 0) / zoom
    together = wishes[first] + wishes[second]
    tight = together > room
    granted = np.ones(system.disks)
    for members in (first, second):
        np.minimum.at(granted, members[tight], room[tight] / together[tight])

    grown = np.where(granted == 1, np.maximum(wanted, radii), radii + granted * wishes)
    return _rescaled(system.positions, system.box, np.minimum(grown, dealt), goal, near)


def _grown_share(system: System, full: Ints, goal: Outline) -> float:
    """The mean radius over the full one."""
    return int(system.radii.sum()) / int(full.sum()) * (goal.box[0] / system.box[0])


def _walked(system: System, sampler: Sampler, seed: int, sweeps: int) -> System:
    walk = GuardedWalk(sampler, system, seed, 1, 0)
    events = sweeps * system.disks
    while events > 0:
        events -= int(walk.advance_briefly(events).events.sum())
    moved = walk.system()
    return moved.with_positions(moved.positions)


def melted(system: System, sampler: Sampler, seed: int) -> System:
    """A dilute system, after a walk in which it forgets where it was."""
    return _walked(system, sampler, derive_seed(seed, "melting"), MELTING_SWEEPS)


def _jam(system: System, goal: Outline) -> InputError:
    reached = int(system.density * 1e4) / 1e4
    return InputError(f"the particles jammed at η = {reached}, short of {goal.density:.6g}", key="density")


def grow(begun: Callable[[], Progress], report: Report, goal: Outline, sampler: Sampler, seed: int) -> System:
    """Go on from a `shrunk` system until it has the goal's box and radii. Raises `InputError` if it jams first."""
    full = np.full(goal.disks, RADIUS) if goal.radii is None else np.sort(goal.radii)
    system, rounds, _, state = begun()
    lacked = float(state.get("lacked", 1))

    def progress() -> Progress:
        return Progress(system, rounds, state={"lacked": np.array(lacked)})

    while system.box != goal.box or not np.array_equal(np.sort(system.radii), full):
        if rounds:
            try:
                system = _walked(system, sampler, derive_seed(seed, rounds), SWEEPS)
            except InputError as error:
                if rounds == 1:
                    raise
                raise _jam(system, goal) from error  # a sampler that took these particles now finds them too tight
        system = _grown_into_gaps(system, full, goal)
        rounds += 1
        if rounds % PATIENCE == 0:
            lacking = 1 - _grown_share(system, full, goal)
            if lacking > STALLED * lacked:
                raise _jam(system, goal)
            lacked = lacking
        report(system.density / goal.density, f"growing, η = {system.density:.4f}", progress)
    return system
