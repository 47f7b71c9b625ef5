"""Algorithm 6, the one source that runs both compiled and under the model checker.

`bind` gives the global names below their meaning: a memory order, and LLVM's atomics or the checker's. Comments give
the statement numbers of Algorithm 5. What differs from it:

- A thread has several chains and gives each one event in turn. While one chain waits for memory, the others work.
- A disk whose target is taken, or has moved, goes up to the old point of contact (the remark on necklaces).
- Reaching a disk exactly at its local time is a tie between chains, and counts as a violation.
- A violation is recorded and the run goes on (the remark on partial validation).

An event is about 90 instructions in a line of dependent loads, and takes about twice as long as its memory accesses
alone (`benchmarks/_bound.py`). These ways to shorten it are slower: the contacts of eight chains in vectors, ahead of
their CASes; a round's CASes in one batch; and only some of a thread's chains in flight, as the others' active disks are
then in the way. Nothing is gained by sorting the disks into strips or blocks, or by keeping the local time and the tag
in one word, as the CAS then has to wait for a load.
"""

from collections.abc import Callable
from typing import Any

from .._native.arrays import Array
from .._native.intrinsics import compare_and_swap, item, load, store
from .._native.jit import rebound
from .._native.simd import select
from ._common import ACTIVE, ARROWS, STALLED, STATIC, note
from ._orders import ORDERED, ORDERS, variant
from ._records import WORDS, fetch_targets, fetch_targets_early

# The order of each access in `ORDERED` has a name of its own, so that each can be relaxed alone.
LOAD_3 = LOAD_5 = LOAD_13X = LOAD_13T = LOAD_TAG = LOAD_X = SWAP_10 = "seq_cst"
STORE_14 = STORE_15 = STORE_16 = STORE_17 = STORE_20 = STORE_24 = "seq_cst"
AHEAD = 4
"""A chain's targets are fetched a round before its turn, and into the first-level cache this many turns before it."""


def move(disks: Array, i: int, t: int, x: int) -> None:
    """The time goes first and is read last, so that nobody sees the new position with the old time."""
    store(disks, i, "t", t, STORE_15)  # 15, 21
    store(disks, i, "x", x, STORE_16)  # 16, 22


def take_turns(
    disks: Array, chains: Array, live: int, end: int, earliest: int, log: Array, count: int
) -> tuple[int, int, int]:
    """One event for each of the active disks `chains[:live]`, in a leg that lasts until `end`.

    Returns the chains still live, the time t* of the `earliest` violation, and the `count` of liftings in the `log`.
    Its choices are `select`s, since no branch predictor can learn which target comes first.
    """
    upcoming = item(chains, live - 1)
    for chain in range(live - 1, -1, -1):
        i = upcoming
        upcoming = item(chains, max(chain - 1, 0))  # read early: later loads wait for the CAS
        fetch_targets(disks, item(chains, max(chain - AHEAD, 0)))
        own = item(disks, i)
        t = load(disks, i, "t", "relaxed")  # nobody else writes these two now
        x = load(disks, i, "x", "relaxed")
        time = end  # 1
        j = i
        x_j = x
        lead = 0
        for arrow in range(ARROWS):  # 2
            m = own["target"][arrow]
            x_m = load(disks, m, "x", LOAD_3)  # 3
            contact = t - x + own["gap"][arrow] + x_m  # 4
            lead |= contact - load(disks, m, "t", LOAD_5) - 1  # 5: negative unless all are above the horizon
            sooner = contact < time  # 6
            j = select(sooner, m, j)  # 7
            x_j = select(sooner, x_m, x_j)  # 8
            time = select(sooner, contact, time)  # 9
        earliest = select(lead < 0, min(earliest, t), earliest)

        if j != i:  # 12
            if compare_and_swap(disks, j, "tag", STATIC, ACTIVE, SWAP_10):  # 10, 11
                if load(disks, j, "x", LOAD_13X) == x_j:  # 13
                    # Another chain may have passed through j without moving it.
                    if load(disks, j, "t", LOAD_13T) >= time:
                        earliest = min(earliest, t)
                    store(disks, j, "t", time, STORE_14)  # 14
                    move(disks, i, time, x + time - t)
                    store(disks, i, "tag", STATIC, STORE_17)  # 17
                    chains[chain] = j  # 19
                    fetch_targets_early(disks, j)
                    note(log, count, time, i // WORDS, j // WORDS)
                    count += 1
                    continue
                store(disks, j, "tag", STATIC, STORE_20)  # 20
            if load(disks, j, "tag", LOAD_TAG) != STALLED or load(disks, j, "x", LOAD_X) != x_j:
                if time > t:
                    approach(disks, i, time, x + time - t)
                continue
            earliest = min(earliest, t)  # j will never make way, which only a violation brings about

        move(disks, i, time, x + time - t)
        store(disks, i, "tag", STALLED, STORE_24)  # 24
        live -= 1
        chains[chain] = chains[live]
        chains[live] = i
    return live, earliest, count


approach = move
"""A move up to a point of contact. It has a name of its own so that a mutation can leave it out."""


def bind(order: str, relax: str, prepare: Callable[[Any], Any], how: Any = move, name: str = "", **names: Any) -> Any:
    """A copy of `take_turns`.

    Args:
        order: Its memory order, a key of `ORDERS`.
        relax: Accesses in `ORDERED` that are relaxed all the same, with spaces between them.
        prepare: Compiles a function, or leaves it be.
        how: What takes the place of `move`.
        name: Tells it from other compiled copies of the same order.
        names: Other global names of this file, with their new meanings.
    """
    for access in ORDERED:
        kind, _ = access.split("-")
        orders = ORDERS["relaxed" if access in relax.split() else order]
        names[access.upper().replace("-", "_")] = getattr(orders, kind)
    name = variant(order, relax) + name
    moving = prepare(rebound(how, name, **names))
    return prepare(rebound(take_turns, name, **({"move": moving, "approach": moving} | names)))
