"""Giving tasks to machines without oversubscribing them, the same way for this one and for a cluster."""

import time
from collections import Counter, deque
from collections.abc import Generator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from pathlib import Path
from typing import NamedTuple

from .._cases.kinds import CASE_KINDS
from .._model.outcome import Result
from .._suite.spec import Spec
from .._support.machine import cores
from .._support.signals import Stop
from .messages import Listener, Task
from .sandbox import Sandbox

MAX_LOSSES = 3
MAX_JOBS = 4096
LOOK_SECONDS = 0.1
HERE = ""
"""The name of this machine among hosts."""

Group = tuple[Spec, ...]


class HostLost(Exception):
    """The machine went away while it ran a task."""

    def __init__(self, advanced: bool, results: Sequence[Result]) -> None:
        self.advanced = advanced
        """The task had saved progress there."""
        self.results = results
        """Errors for its cases, should they not be tried again."""


class Hosts:
    """The machines that run tasks: here this one alone. A `Cluster` adds others."""

    def __init__(self) -> None:
        self._sandbox = Sandbox()

    def available(self, group: Group) -> Mapping[str, int]:
        """The machines that there are now for these cases, and their cores."""
        return {HERE: cores()}

    def run(self, host: str, task: Task, listen: Listener, stop: Stop) -> list[Result]:
        """Run a task to its end, and leave its files under `task.root`."""
        return self._sandbox.run(task, listen, stop)

    def adopt(self, run_id: str) -> None:
        """Take over a run, and end whatever its last session left going. Workers here die with their session."""

    def close(self) -> None:
        self._sandbox.close()


def _groups(specs: Sequence[Spec]) -> deque[Group]:
    """Benchmarks on one system take turns, so they are one task."""
    groups: dict[object, list[Spec]] = {}
    for spec in specs:
        key = (spec.kind, spec.system) if CASE_KINDS[spec.kind].takes_turns else spec
        groups.setdefault(key, []).append(spec)
    return deque(map(tuple, groups.values()))


class _Booking(NamedTuple):
    group: Group
    host: str
    cores: int


class _Bookings:
    """Which groups wait, and which cores the others have."""

    def __init__(self, specs: Sequence[Spec], hosts: Hosts) -> None:
        self.waiting = _groups(specs)
        self._hosts = hosts
        self._busy = Counter[str]()
        self._losses = Counter[Group]()
        """Of hosts in a row, with no progress saved in between."""

    def book_next(self) -> _Booking | None:
        """The first group that waits, on the host with the most free cores, if they are enough."""
        if not self.waiting:
            return None
        group = self.waiting[0]
        wants_all = CASE_KINDS[group[0].kind].takes_turns
        available = self._hosts.available(group)
        free = {host: count - self._busy[host] for host, count in available.items()}
        for host in sorted(free, key=free.__getitem__, reverse=True):
            needed = available[host] if wants_all else min(group[0].cores, available[host])
            if needed <= free[host]:
                self._busy[host] += needed
                return _Booking(self.waiting.popleft(), host, needed)
        return None

    def settle(self, booking: _Booking, ended: Future[list[Result]]) -> Sequence[Result]:
        """The task's results. There are none yet if its host was lost, and it waits for another."""
        self._busy[booking.host] -= booking.cores
        try:
            return ended.result()
        except HostLost as loss:
            if loss.advanced:
                self._losses[booking.group] = 0
            self._losses[booking.group] += 1
            if self._losses[booking.group] >= MAX_LOSSES:
                return loss.results
            self.waiting.appendleft(booking.group)
            return []


def execute(
    specs: Sequence[Spec], hosts: Hosts, jobs: int | None, root: Path, shared: Path | None, listen: Listener, stop: Stop
) -> Generator[Result | None, None, None]:
    """Yields each result as it comes, and `None` several times a second in between."""
    start = time.monotonic()
    bookings = _Bookings(specs, hosts)
    running: dict[Future[list[Result]], _Booking] = {}
    with ThreadPoolExecutor(MAX_JOBS) as threads:
        try:
            while running or (bookings.waiting and not stop.asked):
                while not stop.asked and len(running) < (jobs or MAX_JOBS) and (booking := bookings.book_next()):
                    task = Task(booking.group, root, shared, time.monotonic() - start)
                    running[threads.submit(hosts.run, booking.host, task, listen, stop)] = booking
                if not running:
                    time.sleep(LOOK_SECONDS)
                for ended in wait(running, LOOK_SECONDS, FIRST_COMPLETED).done:
                    yield from bookings.settle(running.pop(ended), ended)
                yield None
        finally:
            if running:
                stop.insist()
