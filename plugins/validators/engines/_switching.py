"""Forcing Python threads to switch in the middle of their work.

Left alone, Python switches every 5 ms, by which time a thread has finished a small leg, and a race never shows. Here
a trace function, of the kind that debuggers use, puts threads to sleep before random lines of the engine's code.
"""

import math
import random
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

from .._watchdog import PATIENCE, Overdue

LIBRARIES = sys.stdlib_module_names | {"harness", "llvmlite", "numba", "numpy", "scipy"}
"""Packages whose lines are not the engine's."""
SHORTEST = 1e-6
"""Seconds. The system makes some 50 µs of it, in which another thread runs a few dozen lines."""
LONG_PAUSE = 5e-4
"""Seconds, in which another thread can finish a small leg."""
LONG_SHARE = 0.1
LIVELOCK = 0.75 * PATIENCE
"""Threads are ended after so many seconds: before the watchdog strikes, which reaches only the main one."""
LINES_PER_LOOK = 1000
"""The clock is read once in this many lines."""


class _Switcher:
    """There is only one, since the threads of an engine's pool keep the trace function that they began with."""

    def __init__(self) -> None:
        self.random = random.Random()
        self.chance = 0.0
        """Of a pause before a line."""
        self.pauses_left = 0
        self.caller = 0
        """The thread that calls the engine."""
        self.threads_before = 0
        self.lines = 0
        self.deadline = math.inf
        self.overdue = False

    def _alone(self) -> bool:
        """Whether this is the calling thread, before it has started any other."""
        return threading.get_ident() == self.caller and threading.active_count() <= self.threads_before

    def on_call(self, frame: FrameType, event: str, argument: Any) -> Any:
        package = str(frame.f_globals.get("__name__")).partition(".")[0]
        return self.on_line if self.pauses_left > 0 and package not in LIBRARIES else None

    def on_line(self, frame: FrameType, event: str, argument: Any) -> Any:
        self.lines += 1
        if self.lines % LINES_PER_LOOK == 0 and time.process_time() > self.deadline:
            self.overdue = True
        if self.overdue:
            raise SystemExit  # the one exception that ends a thread without a traceback
        if self.pauses_left > 0 and self.random.random() < self.chance and not self._alone():
            self.pauses_left -= 1
            time.sleep(LONG_PAUSE if self.random.random() < LONG_SHARE else SHORTEST)
        return self.on_line


_switcher = _Switcher()


@contextmanager
def forced_switches(seed: int, chance: float, pauses: int) -> Iterator[None]:
    """This thread and those that it starts pause before a line with this chance, until they have made so many pauses.

    Other threads switch as often as Python can make them. Raises `Overdue` if the threads had to be ended, as
    when a race has left them waiting for each other.
    """
    _switcher.random.seed(seed)
    _switcher.chance = chance
    _switcher.pauses_left = pauses
    _switcher.caller = threading.get_ident()
    _switcher.threads_before = threading.active_count()
    _switcher.deadline = time.process_time() + LIVELOCK
    interval = sys.getswitchinterval()
    own_tracer = sys.gettrace()
    others_tracer = threading.gettrace()
    sys.setswitchinterval(SHORTEST)
    threading.settrace(_switcher.on_call)
    sys.settrace(_switcher.on_call)
    try:
        yield
    except (Exception, SystemExit):
        if not _switcher.overdue:
            raise
    finally:
        overdue = _switcher.overdue
        _switcher.overdue = False
        _switcher.deadline = math.inf
        _switcher.pauses_left = 0
        sys.settrace(own_tracer)
        threading.settrace(others_tracer)
        sys.setswitchinterval(interval)
    if overdue:
        raise Overdue("timed out: its threads never finished, as in a livelock")
