"""A run of Newtonian chains with swaps, as the harness sees it."""

import itertools
import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from harness import InputError, System, Tally

from ...._native.arrays import Array
from ...._native.threads import on_threads
from .._calls import CallingWalk, checked_velocities
from .._plan import CHAIN_EVENTS
from .._random import shuffled
from ._bubbles import Bubbles, make_bubbles, new_bubbles
from ._legs import OUT_OF_ROOM, SUMS, Block, draw_velocities, run_legs
from ._plan import MEAN_COSINE, MEAN_SPEED, Plan
from ._tiles import Particles, Sorting, check_in, check_out, gather_members, new_sorting, new_tile, sort_into_blocks

STEP_COST = 4
"""A step takes as long as about this many of equal disks in vectors."""
HEADROOM = 1.05
"""A tile is made this much larger than its block, since the next one may be."""
SPARE = 64
"""Entries for each particle, at first, that the lists can grow into."""
ORDERLY_EVENTS = 1000
"""Events of each particle after which a tile is laid out anew, since its neighbours have drifted apart in memory."""


class _Workspace:
    """A thread's tile and bubbles. They grow when a block needs it."""

    def __init__(self, plan: Plan, particles: Particles, sorting: Sorting, lists: bool) -> None:
        self.plan = plan
        self.particles = particles
        self.sorting = sorting
        self.lists = lists
        self.spare = SPARE
        self.tile = new_tile(0)
        self.bubbles: Bubbles | None = None

    def take(self, seed: int, number: int) -> Block:
        """Copy a block in."""
        members = gather_members(self.plan, self.particles, self.sorting, number)
        if len(members) > len(self.tile.labels):
            self.tile = new_tile(math.ceil(HEADROOM * len(members)))
            self.bubbles = None
        check_out(self.plan, self.particles, self.sorting, number, members, self.tile)
        if self.lists and len(members):
            self.bubbles = self.bubbles or new_bubbles(self.plan, len(self.tile.labels), self.spare)
            make_bubbles(self.plan, self.tile, len(members), self.bubbles)
        first, last = self.sorting.starts[2 * number : 2 * number + 2].tolist()
        return Block(seed, number, last - first, len(members))

    def run(self, block: Block, leg: int, events: float, sums: Array) -> int:
        """Run the block that it holds, as `run_legs` does, and copy it back."""
        if not block.mobile:
            return len(sums)
        while (done := run_legs(self.plan, self.tile, block, self.bubbles, leg, events, sums)) == OUT_OF_ROOM:
            self.spare *= 2
            self.bubbles = None
            sums[:] = 0
            self.take(block.seed, block.number)
        check_in(self.plan, self.particles, self.sorting, block.number, self.tile)
        return done


class GeneralWalk(CallingWalk):
    """The particles with their velocities and slots, and the threads that move them."""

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
        self.spaces = [_Workspace(plan, self.particles, self.sorting, lists) for _ in range(min(threads, self.blocks))]
        self.pool = ThreadPoolExecutor(len(self.spaces))
        self.kept: Block | None = None
        """A system of one block stays in its tile from call to call."""
        self.events_in_tile = 0.0

    def call(self, legs: int, events: int) -> Array:
        """The sums of each of up to so many legs."""
        if self.blocks > 1 and legs:
            return self._leg_in_blocks()
        if self.kept is None or self.events_in_tile > ORDERLY_EVENTS * self.kept.members:
            sort_into_blocks(self.plan, self.particles, self.sorting, self.seed, self.leg)
            self.kept = self.spaces[0].take(self.seed, 0)
            self.events_in_tile = 0.0
        sums = np.zeros(legs, SUMS)
        sums = sums[: self.spaces[0].run(self.kept, self.leg, float(events), sums)]
        self.events_in_tile += sums["events"].sum()
        if self.blocks > 1:
            self.kept = None
        return sums

    def _leg_in_blocks(self) -> Array:
        """A thread takes a block whenever it is free. The result does not depend on who runs which."""
        sort_into_blocks(self.plan, self.particles, self.sorting, self.seed, self.leg)
        sums = np.zeros((self.blocks, 1), SUMS)
        tickets = itertools.count()

        def work(thread: int) -> None:
            space = self.spaces[thread]
            while (number := next(tickets)) < self.blocks:
                space.run(space.take(self.seed, number), self.leg, math.inf, sums[number])

        on_threads(work, len(self.spaces), pool=self.pool)
        return np.array([tuple(math.fsum(sums[name][:, 0]) for name in SUMS.names or ())], SUMS)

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
        """What a resumed run needs beside the system: the velocities, and the particle in each slot."""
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
        self.kept = None
