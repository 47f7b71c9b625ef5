"""Turning Ctrl-C, a hang-up and the signals of batch systems into a request to stop."""

import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from .monitor import Monitor

ALWAYS = (signal.SIGINT, signal.SIGTERM)
"""Taken even where they were ignored: a script's background jobs all start with SIGINT ignored."""
_OTHER_NAMES = ("SIGHUP", "SIGUSR1", "SIGUSR2", "SIGXCPU", "SIGBREAK")
STOP_SIGNALS = (*ALWAYS, *(signal.Signals[name] for name in _OTHER_NAMES if hasattr(signal, name)))
"""Those that this system has."""
ECHO_SECONDS = 0.2
"""A SIGTERM so soon after another is the same one, passed on by `timeout`, `srun` or a script."""


def heeded() -> list[signal.Signals]:
    """The stop signals, without those that are ignored, as under `nohup`, or are handled outside Python."""
    found = []
    for number in STOP_SIGNALS:
        present = signal.getsignal(number)
        if present is not None and (present != signal.SIG_IGN or number in ALWAYS):
            found.append(number)
    return found


@contextmanager
def on_stop(handler: Callable[[int], None]) -> Iterator[None]:
    """Call `handler` with the signal's number in place of the usual reaction. Only the main thread can ask for it."""
    numbers = heeded() if threading.current_thread() is threading.main_thread() else []
    before = {number: signal.signal(number, lambda received, _: handler(received)) for number in numbers}
    try:
        yield
    finally:
        for number, previous in before.items():
            signal.signal(number, previous)


@contextmanager
def held_back() -> Iterator[None]:
    """A process that is started in this block gets no stop signal until it calls `let_through`."""
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def let_through() -> None:
    if sys.platform != "win32":
        signal.pthread_sigmask(signal.SIG_UNBLOCK, STOP_SIGNALS)


@dataclass
class Stop:
    """How far a run has been told to stop. Neither flag is ever cleared, so threads need no lock for them."""

    asked: bool = False
    """No case starts. Those that can save do so, and the others are killed."""
    urgent: bool = False
    """All are killed, and nothing is waited for."""

    def ask(self) -> None:
        self.asked = True

    def insist(self) -> None:
        self.asked = True
        self.urgent = True

    def follow(self, other: "Stop") -> None:
        if other.urgent:
            self.insist()
        elif other.asked:
            self.ask()


@dataclass
class Signals:
    """Turns the signals that a run gets into requests to `stop`.

    A further Ctrl-C or a repeated SIGTERM is a user who insists. Other signals repeat by themselves: a hang-up comes
    from the terminal and from the shell, SIGXCPU comes every second, and a batch system's warning precedes its SIGTERM.
    """

    stop: Stop
    first_seen: dict[int, float] = field(default_factory=dict)
    """By the signal's number, in the order of arrival."""

    def receive(self, number: int) -> None:
        is_further = bool(self.first_seen)
        since_first = time.monotonic() - self.first_seen.setdefault(number, time.monotonic())
        if (number == signal.SIGINT and is_further) or (number == signal.SIGTERM and since_first > ECHO_SECONDS):
            self.stop.insist()
        else:
            self.stop.ask()

    @property
    def first(self) -> int | None:
        return next(iter(self.first_seen), None)


class _Insisted(BaseException):
    """Leaves work that is not to be waited for. A plugin's `except Exception` does not catch it."""


@contextmanager
def saving_first(monitor: Monitor) -> Iterator[None]:
    """For work in this process. A signal asks it to stop through its `monitor`, and takes its usual effect afterwards.

    A user who insists does not have to wait for that.
    """
    signals = Signals(Stop())

    def receive(number: int) -> None:
        monitor.stop = True
        signals.receive(number)
        if signals.stop.urgent:
            raise _Insisted

    abandoned = False
    try:
        with on_stop(receive):
            yield
    except _Insisted:
        abandoned = True
    if signals.first:
        signal.raise_signal(signals.first)
    if abandoned:  # the program outlives that signal, but there is no result to go on with
        raise KeyboardInterrupt
