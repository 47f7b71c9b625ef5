"""One thread's part in a run of legs: lay the blocks, sort the disks, run blocks, add up."""

from typing import Any, NamedTuple

from ..._native.arrays import Array
from ..._native.barrier import meet, reset_queue, take_ticket
from ..._native.jit import helper, kernel, rebound
from . import _reference, _vector
from ._blocks import Leg, Sorting, share, sort_into_blocks
from ._plan import Plan
from ._random import draw_offset, draw_velocities
from ._rules import is_stuck

run_batch = _reference.run_batch
"""The kernels at the end of this file each have their own."""


class Shared(NamedTuple):
    """What the threads have in common."""

    seed: int
    disks: Array
    sorting: Sorting
    sums: Array
    """Of each block, in the current leg."""
    gates: Array
    """The barrier."""
    batches: int
    """A thread takes a batch of blocks whenever it is free. The result does not depend on who runs which."""
    queue: Array
    """The batches taken in this leg."""


@helper
def _add_up(sums: Array, total: Any) -> None:
    """In the order of the blocks, so that the rounding does not depend on who ran them."""
    for block in range(len(sums)):
        total.events += sums[block].events
        total.contacts_x += sums[block].contacts_x
        total.contacts_y += sums[block].contacts_y
        total.path += sums[block].path
        total.stalled += sums[block].stalled


def _run_legs(plan: Plan, shared: Shared, space: Any, thread: int, number: int, events: float, totals: Array) -> int:
    """Run a leg for each row of `totals`, from leg `number` on, or until they have had `events` or are stuck.

    Every thread adds up the blocks for itself, so all stop after the same leg. Returns the legs done.
    """
    seed, disks, sorting, sums, gates, batches, queue = shared
    threads = len(sorting.places)
    for done in range(len(totals)):
        if number % plan.redraw == 0:
            draw_velocities(disks, seed, number, *share(len(disks), thread, threads))
        offset_x = draw_offset(seed, number, 0, plan.x.length)
        offset_y = draw_offset(seed, number, 1, plan.y.length)
        leg = Leg(seed, number, offset_x, offset_y, disks, sorting.order, sorting.starts[thread], sums)
        if thread == 0:
            reset_queue(queue)
        if not sort_into_blocks(plan, leg, sorting, gates, thread):
            return done
        batch = take_ticket(queue)
        while batch < batches:
            first, last = share(len(sums), batch, batches)
            run_batch(plan, leg, space, first, last)
            batch = take_ticket(queue)
        if not meet(gates, thread):
            return done
        _add_up(sums, totals[done])
        number += 1
        events -= totals[done].events
        if events <= 0 or is_stuck(totals[done]):
            return done + 1
    return len(totals)


run_reference = kernel(rebound(_run_legs, "reference", run_batch=_reference.run_batch))
run_vectors = kernel(rebound(_run_legs, "vectors", run_batch=_vector.run_batch))
