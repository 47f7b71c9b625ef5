"""A run of Newtonian chains, as the harness sees it."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from harness import System, Tally

from ..._native.arrays import Array, aligned
from ..._native.barrier import break_barrier, new_barrier, new_queue
from ..._native.jit import kernel
from ..._native.reals import WIDTH
from ..._native.threads import in_parts, on_threads, worth_threads
from ._blocks import DISK, SUMS, new_sorting
from ._calls import CallingWalk, checked_velocities
from ._legs import Shared, run_reference, run_vectors
from ._plan import CHAIN_EVENTS, MEAN_SPEED, SLOTS, Plan
from ._random import draw_velocities
from ._reference import Lists, new_lists
from ._slots import Slots, new_slots, suits

REFERENCE_COST = 4
"""A step of the reference takes as long as about this many in vectors."""
REFERENCE_BATCHES = 16
"""For each thread, so that they finish together."""


@kernel
def _copy_positions(disks: Array, positions: Array, first: int, last: int) -> None:
    for disk in range(first, last):
        positions[disk, 0] = disks[disk].x
        positions[disk, 1] = disks[disk].y


class NewtonianWalk(CallingWalk):
    """The disks with their velocities, in the order of the system, and the threads that move them."""

    def __init__(self, system: System, plan: Plan, seed: int, threads: int, leg: int, vectors: bool = True) -> None:
        """Without `vectors`, the reference runs even where the vector kernel could."""
        self.plan = plan
        self.box = system.box
        blocks = plan.x.blocks * plan.y.blocks
        self.spaces: list[Lists | Slots]
        if vectors and suits(plan):
            self.threads = max(1, min(threads, blocks // WIDTH))
            batches = self.threads * math.ceil(blocks / (self.threads * SLOTS))
            self.run = run_vectors
            self.spaces = [new_slots(plan, system.disks, math.ceil(blocks / batches)) for _ in range(self.threads)]
        else:
            self.threads = min(threads, blocks)
            batches = min(blocks, self.threads * REFERENCE_BATCHES)
            self.run = run_reference
            self.spaces = [new_lists(plan, system.disks) for _ in range(self.threads)]
        self.pool = ThreadPoolExecutor(self.threads)
        self.disks = aligned(system.disks, DISK)

        def fill(first: int, last: int) -> None:
            self.disks["x"][first:last] = system.positions[first:last, 0]
            self.disks["y"][first:last] = system.positions[first:last, 1]
            draw_velocities(self.disks, seed, leg, first, last)

        in_parts(fill, system.disks, worth_threads(system.disks, self.threads))
        sorting = new_sorting(system.disks, blocks, self.threads)
        gates = new_barrier(self.threads)
        self.shared = Shared(seed, self.disks, sorting, aligned(blocks, SUMS), gates, batches, new_queue())
        steps = system.disks * (plan.chains * CHAIN_EVENTS + plan.time * MEAN_SPEED / plan.reach)
        if self.run is run_reference:
            steps *= REFERENCE_COST
        super().__init__(leg, steps / self.threads)

    def tally(self, sums: Array) -> Tally:
        """What these sums come to."""
        return Tally(
            sums["events"].astype(np.int64),
            np.column_stack((sums["contacts_x"], sums["contacts_y"])),
            np.column_stack((sums["path"], sums["path"])),
            violations=int(sums["stalled"].sum()),
        )

    def call(self, legs: int, events: int) -> Array:
        """The sums of each leg of one call of the kernel."""
        totals = np.zeros((self.threads, legs), SUMS)

        def work(thread: int) -> int:
            space = self.spaces[thread]
            return self.run(self.plan, self.shared, space, thread, self.leg, float(events), totals[thread])

        done = on_threads(work, self.threads, lambda: break_barrier(self.shared.gates), self.pool)[0]
        return totals[0, :done]

    def system(self) -> System:
        """The configuration now."""
        positions = np.empty((len(self.disks), 2), np.int64)
        threads = worth_threads(len(positions), self.threads)
        in_parts(lambda first, last: _copy_positions(self.disks, positions, first, last), len(positions), threads)
        return System(positions, self.box)

    def save_state(self) -> dict[str, Array]:
        """What a resumed run needs beside the positions: the (N, 2) velocities."""
        return {"velocities": np.column_stack((self.disks["vx"], self.disks["vy"]))}

    def load_state(self, state: dict[str, Array]) -> None:
        """Take up what `save_state` gave."""
        velocities = checked_velocities(state, (len(self.disks), 2))
        self.disks["vx"] = velocities[:, 0]
        self.disks["vy"] = velocities[:, 1]
