"""The line from long work to whoever started it, and the time at which that work must stop."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

MARGIN_SHARE = 1 / 20
LONGEST_MARGIN = 300.0
"""Work stops this share of its walltime early, but at most so many seconds, to leave time for saving."""


def deadline(origin: float, walltime: float | None) -> float:
    """When to stop, on the clock of `time.monotonic`, if `walltime` seconds were granted at `origin`."""
    if walltime is None:
        return math.inf
    return origin + walltime - min(MARGIN_SHARE * walltime, LONGEST_MARGIN)


class Stopped(Exception):
    """Work was told to stop before it had a result. What it had done is saved."""


class SoFar(NamedTuple):
    """What a run has found up to now, for `harness status`. What is not yet known is `None`."""

    pressure: float | None = None
    pressure_error: float | None = None
    seconds_left: float | None = None
    warnings: tuple[str, ...] = ()
    """Those that the run would have if it ended now."""


class Monitor:
    """Long work reports to it, and asks it whether to stop. This one ignores the reports."""

    def __init__(self) -> None:
        self.origin = time.monotonic()
        """When the whole run started."""
        self.stop = False
        """Set from a signal handler: save and return."""
        self.walltime: float | None = None
        """The seconds from `origin` that the present work may take."""

    def must_stop(self) -> bool:
        return self.stop or time.monotonic() >= deadline(self.origin, self.walltime)

    def progress(self, fraction: float, text: str, so_far: SoFar | None = None) -> None:
        """How far the work is. Work that reports this also asks `must_stop`."""

    def saved(self) -> None:
        """A checkpoint is on disk."""

    def say(self, text: str) -> None:
        """Something that the user should know now, and not only at the end."""

    @contextmanager
    def untimed(self) -> Iterator[None]:
        """The block makes a system, which does not count towards a case's timeout."""
        yield
