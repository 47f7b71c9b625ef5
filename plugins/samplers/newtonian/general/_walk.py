"""A run of Newtonian chains with swaps, as the harness sees it."""

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from harness import InputError, System, Tally

from ...._native.arrays import Array
from ...._native.threads import on_threads
from .._calls import CallingWalk, checked_velocities
from .._plan import CHAIN_EVENTS
from .._random import shuffled
from ._bubbles import Bubbles, make_bubbles, new_bubbles
from ._legs import OUT_OF_ROOM, SUMS, draw_velocities, run_legs
from ._plan import MEAN_COSINE, MEAN_SPEED, Plan
from ._tiles import (
    BLOCK,
    Particles,
    Sorting,
    check_in,
    check_out,
    gather_members,
    new_sorting,
    new_tile,
    sort_into_blocks,
)

STEP_COST = 4
"""A step takes as long as about this many of equal disks in vectors."""
TILE_BLOCKS = 4
"""The most blocks that a thread runs at once."""
HEADROOM = 1.05
"""A tile is made this much larger than its block, since the next one may be."""
SPARE = 64
"""Entries for each particle, at first, that the lists can grow into."""
ORDERLY_EVENTS = 1000
"""Events of each particle after which a tile is laid out anew, since its neighbours have drifted apart in memory."""


class _Workspace:
    """A thread's tile and bubbles. They grow when a block needs it."""

    def __init__(self, plan: Plan, particles: Particles, sorting: Sorting, seed: int, lists: bool) -> None:
        self.plan = plan
        self.particles = particles
        self.sorting = sorting
        self.seed = seed
        self.lists = lists
        self.spare = SPARE
        self.capacity = 0
        self.blocks = np.zeros(0, BLOCK)
        self.tile = new_tile(0)
        self.bubbles: Bubbles | None = None

    def take(self, numbers: Sequence[int]) -> None:
        """Copy the blocks with these numbers in."""
        system = self.plan, self.particles, self.sorting
        members = [gather_members(*system, number) for number in numbers]
        largest = max(1, *map(len, members))
        if largest > self.capacity or len(numbers) * self.capacity > len(self.tile.labels):
            self.capacity = math.ceil(HEADROOM * largest)
            self.tile = new_tile(len(numbers) * self.capacity)
            self.bubbles = None
        self.blocks = np.zeros(len(numbers), BLOCK)
        for index, number in enumerate(numbers):
            block = self.blocks[index]
            base = index * self.capacity
            block["number"] = number
            block["base"] = base
            block["end"] = base + len(members[index])
            block["mobile"] = self.sorting.starts[2 * number + 1] - self.sorting.starts[2 * number]
            check_out(*system, number, members[index], self.tile, base)
        if self.lists:
            room = len(self.tile.labels) // self.capacity
            self.bubbles = self.bubbles or new_bubbles(self.plan, room, self.capacity, self.spare)
            make_bubbles(self.plan, self.tile, self.blocks, self.bubbles)

    def run(self, leg: int, legs: int, events: float) -> Array:
        """Run the blocks that it holds, as `run_legs` does, and copy them back. Returns the sums."""
        while True:
            sums = np.zeros((legs, len(self.blocks)), SUMS)
            done = run_legs(self.plan, self.tile, self.blocks, self.bubbles, self.seed, leg, events, sums)
            if done != OUT_OF_ROOM:
                break
            self.spare *= 2
            self.bubbles = None
            self.take(self.blocks["number"].tolist())
        for number, base in self.blocks[["number", "base"]].tolist():
            check_in(self.plan, self.particles, self.sorting, number, self.tile, base)
        return sums[:done]


class GeneralWalk(CallingWalk):
    """The particles with their velocities and ranks, and the threads that move them."""

    def __init__(self, system: System, plan: Plan, seed: int, threads: int, leg: int, lists: bool = True) -> None:
        """Without `lists`, the reference runs."""
        steps = system.disks * (plan.chains * CHAIN_EVENTS + plan.time * MEAN_SPEED[plan.dimensions] / plan.reach)
        super().__init__(leg, STEP_COST * steps)
        self.plan = plan
        self.seed = seed
        self.box = system.box
        self.blocks = math.prod(plan.blocks)
        holders = np.arange(system.disks, dtype=np.int32)
        if plan.swaps:  # equal sizes must stand in random order, or collective swaps would not keep the equilibrium
            holders = shuffled(system.disks, seed, leg)
            holders = holders[np.argsort(system.radii[holders], kind="stable")]
        shape = system.positions.shape
        radii = system.radii.astype(np.int32)
        self.particles = Particles(system.positions.copy(), np.zeros(shape, np.int32), np.empty(shape), radii, holders)
        draw_velocities(plan, self.particles, seed, leg)
        self.sorting = new_sorting(system.disks, self.blocks)
        threads = min(threads, self.blocks)
        self.spaces = [_Workspace(plan, self.particles, self.sorting, seed, lists) for _ in range(threads)]
        self.pool = ThreadPoolExecutor(threads)
        batches = min(self.blocks, threads * math.ceil(self.blocks / (threads * TILE_BLOCKS)))
        self.batches = [batch.tolist() for batch in np.array_split(np.arange(self.blocks), batches)]
        self.events_in_tile = math.inf
        """A system of one block stays in its tile from call to call."""

    def call(self, legs: int, events: int) -> Array:
        """The sums of each of up to so many legs."""
        if self.blocks > 1:
            return self._leg_in_blocks(min(legs, 1))
        if self.events_in_tile > ORDERLY_EVENTS * len(self.particles.radii):
            sort_into_blocks(self.plan, self.particles, self.sorting, self.seed, self.leg)
            self.spaces[0].take([0])
            self.events_in_tile = 0.0
        sums = self.spaces[0].run(self.leg, legs, float(events))[:, 0]
        self.events_in_tile += sums["events"].sum()
        return sums

    def _leg_in_blocks(self, legs: int) -> Array:
        """One leg or none. A thread takes a batch whenever it is free. The result does not depend on who runs which."""
        sort_into_blocks(self.plan, self.particles, self.sorting, self.seed, self.leg)
        sums = np.zeros((legs, self.blocks), SUMS)
        batches = iter(self.batches if legs else [[0]])

        def work(thread: int) -> None:
            for numbers in batches:
                self.spaces[thread].take(numbers)
                sums[:, numbers] = self.spaces[thread].run(self.leg, legs, math.inf)

        on_threads(work, len(self.spaces), pool=self.pool)
        return np.array([tuple(math.fsum(row[name]) for name in SUMS.names or ()) for row in sums], SUMS)

    def tally(self, sums: Array) -> Tally:
        """A collision's distance along the motion is replaced by its mean for the line of centres, which is exact."""
        dimensions = self.plan.dimensions
        contacts = np.column_stack([sums[f"contacts_{axis}"] for axis in "xyz"[:dimensions]])
        return Tally(
            sums["events"].astype(np.int64),
            contacts * (dimensions * MEAN_COSINE[dimensions]),
            np.column_stack([sums["path"]] * dimensions),
            violations=int(sums["stalled"].sum()),
            swaps_tried=int(sums["tried"].sum()),
            swaps_accepted=int(sums["swapped"].sum()),
        )

    def system(self) -> System:
        """The configuration now."""
        return System(self.particles.positions.copy(), self.box, self.particles.radii, self.particles.images)

    def save_state(self) -> dict[str, Array]:
        """What a resumed run needs beside the system: the velocities, and the particle in each rank."""
        return {"velocities": self.particles.velocities, "holders": self.particles.holders}

    def load_state(self, state: dict[str, Array]) -> None:
        """Take up what `save_state` gave."""
        radii = self.particles.radii
        holders = np.asarray(state.get("holders", ()), np.int32)
        is_permutation = np.array_equal(np.sort(holders), np.arange(len(radii)))
        if not is_permutation or not np.array_equal(radii[holders], radii[self.particles.holders]):
            raise InputError(f"the saved state does not hold the order of these {len(radii):,} sizes")
        self.particles.velocities[:] = checked_velocities(state, self.particles.velocities.shape)
        self.particles.holders[:] = holders
        self.events_in_tile = math.inf
