"""What the engines share: tags and the log of liftings."""

from collections.abc import Sequence

import numpy as np

from harness import Leg, Liftings, PluginError

from .._native.arrays import Array
from .._native.jit import helper

STATIC = -1
"""The tag of a disk at rest."""
STALLED = -2
"""The tag of an active disk that has reached the breakpoint h′."""
ACTIVE = -3
"""The tag of any other active disk."""
ARROWS = 3
"""The most that leave one disk."""
NEVER_ACTIVE = -1
"""The local time of a disk that has not been active. It is before h, so that a lifting at h itself is no tie."""
NO_VIOLATION = 2**62
"""In place of the time t* of the earliest violation. It is later than any leg ends."""
STEPS_PER_CALL = 1 << 20
"""Kernels return to Python this often, since that is where Ctrl-C is seen."""
MAX_RECORDED = 100_000_000
"""Liftings in one run, at 24 bytes each."""
PAGE = 1 << 15
"""The liftings that a kernel records in one call, unless there are very many chains."""
LIFTING_WORDS = 3
"""A lifting in the log: its time, the disk that stops, and the target."""


class Log:
    """Collects the liftings of one thread. A kernel writes up to `capacity` of them into `page`, which is empty
    if they are only counted."""

    def __init__(self, leg: Leg) -> None:
        self.record = leg.record
        self.count = 0
        if leg.record:
            self.capacity = max(PAGE, 2 * len(leg.active))
            self.page = np.empty(LIFTING_WORDS * self.capacity, np.int64)
        else:
            self.capacity = STEPS_PER_CALL + len(leg.active)
            self.page = np.empty(0, np.int64)
        self.pages: list[Array] = []

    def turn(self, count: int) -> None:
        """Keep the page's first `count` liftings."""
        self.count += count
        if self.record and count:
            if self.count > MAX_RECORDED:
                raise PluginError(f"more than {MAX_RECORDED:,} liftings to record; choose a shorter interval")
            self.pages.append(self.page[: LIFTING_WORDS * count].copy())


@helper
def note(page: Array, count: int, time: int, active: int, target: int) -> None:
    """Write the lifting after the first `count`, if liftings are recorded."""
    if len(page):
        page[LIFTING_WORDS * count] = time
        page[LIFTING_WORDS * count + 1] = active
        page[LIFTING_WORDS * count + 2] = target


def liftings(logs: Sequence[Log]) -> Liftings | int:
    """`Run.liftings`, from the logs of all threads."""
    if not logs[0].record:
        return sum(log.count for log in logs)
    return Liftings.of(np.concatenate([np.empty(0, np.int64), *(page for log in logs for page in log.pages)]))


def violation(time: int) -> int | None:
    """`Run.violation`, from a kernel's t*."""
    return None if time == NO_VIOLATION else int(time)
