"""The clock. It ends a call that does not return, as an error, and helps to choose a budget. It gives no verdict."""

import os
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

WAITING = 4
"""This many seconds by the clock count as one of processor time, for a plugin that waits for another program."""
PATIENCE = 20.0
"""Seconds of processor time for one small input, which takes plain Python less than one."""
SMALL = 200
"""The most disks, and the most liftings, of a small input."""
LOOK_EVERY = 0.5
"""Seconds."""


class Stopwatch:
    """Processor time, with that of child processes, so that other load on the machine hardly counts."""

    def __init__(self) -> None:
        self._processor = self._used()
        self._clock = time.monotonic()

    @staticmethod
    def _used() -> float:
        times = os.times()
        return time.process_time() + times.children_user + times.children_system

    @property
    def seconds(self) -> float:
        return max(self._used() - self._processor, (time.monotonic() - self._clock) / WAITING)


class Overdue(BaseException):
    """Raised inside the plugin's code. It is no `Exception`, so that the plugin does not catch it."""


@contextmanager
def watchdog() -> Iterator[None]:
    """Raises `Overdue` in the block after `PATIENCE`. Any other alarm is put off until the block has ended.

    A loop in compiled code, or on Windows, is not reached. That is left to the timeout of the case.
    """
    if not hasattr(signal, "setitimer") or threading.current_thread() is not threading.main_thread():
        yield
        return
    watch = Stopwatch()

    def look(number: int, frame: FrameType | None) -> None:
        if watch.seconds > PATIENCE:
            raise Overdue("timed out on a small input: it loops or waits for ever")

    earlier_handler = signal.signal(signal.SIGALRM, look)
    earlier_timer = signal.setitimer(signal.ITIMER_REAL, PATIENCE, LOOK_EVERY)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, earlier_handler)
        signal.setitimer(signal.ITIMER_REAL, *earlier_timer)
