"""Running tasks in worker processes, so that a case that hangs or crashes costs only itself."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from multiprocessing import resource_tracker

from .._model.outcome import Outcome, Result
from .._support.signals import Stop, held_back
from .messages import Done, Entered, Listener, Message, Order, Progressed, Saved, Task
from .worker import result_of, serve

TIME_TO_SAVE = 120.0
"""Seconds after a request to stop at which a case that has not returned is killed."""
LOOK_SECONDS = 0.05
EXIT_SECONDS = 1.0
"""A process whose pipe has closed gets so long to end by itself, which tells why it did."""
_LEAST_WINDOWS_CRASH = 0xC0000000

_starting = threading.Lock()


class Died(Exception):
    """The process has ended or was killed. The argument says why."""


class TimedOut(Died):
    """The process is killed because its case has used up its time."""


@contextmanager
def _main_script_hidden() -> Iterator[None]:
    """Spawning would run the user's script again, which needs a __main__ guard. Workers need nothing from it."""
    main = vars(sys.modules["__main__"])
    hidden: dict[str, object] = {key: main.pop(key) for key in ("__file__", "__spec__") if key in main}
    main["__spec__"] = None
    try:
        yield
    finally:
        main.update(hidden)


class WorkerProcess:
    """Not a pool: that could not say whose crash broke it, nor kill one case that hangs."""

    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        self._process = context.Process(target=serve, args=(theirs,))
        with _starting, _main_script_hidden(), theirs:
            if sys.platform != "win32":
                with held_back():  # in a block of its own, since starting this helper lets signals through again
                    resource_tracker.ensure_running()
            with held_back():
                self._process.start()

    def is_alive(self) -> bool:
        return self._process.is_alive()

    def send(self, order: Task | Order) -> None:
        with suppress(OSError):  # `receive` tells of its death
            self._pipe.send(order)

    def receive(self, seconds: float) -> Message | Done | None:
        """Its next message, if one comes in so many seconds. Raises `Died` after the last."""
        was_alive = self.is_alive()
        try:
            if self._pipe.poll(seconds):
                message: Message | Done = self._pipe.recv()
                return message
            if was_alive:
                return None
        except (EOFError, OSError):
            self._process.join(EXIT_SECONDS)
        self.kill()
        raise Died(_cause_of_death(self._process.exitcode))

    def has_more(self) -> bool:
        """Whether `receive` would answer at once."""
        try:
            return self._pipe.poll()
        except OSError:
            return True

    def kill(self) -> None:
        """Along with all that it has started."""
        if self._pipe.closed:
            return
        pid = self._process.pid
        assert pid is not None
        with suppress(OSError):
            if sys.platform != "win32":
                os.killpg(pid, signal.SIGKILL)
            elif self.is_alive():
                subprocess.run(["taskkill", "/F", "/T", "/PID", str(pid)], capture_output=True)
        self._process.kill()
        self._process.join()
        self._pipe.close()


def _cause_of_death(code: int | None) -> str:
    if code is not None and code >= _LEAST_WINDOWS_CRASH:
        return f"the worker process crashed with the code {code:#X}"
    if code is None or code >= 0:
        return f"the worker process exited with status {code}"
    name = next((one.name for one in signal.Signals if one == -code), f"signal {-code}")
    hint = "; it may have run out of memory" if name == "SIGKILL" else ""
    return f"the worker process crashed: {name} ({signal.strsignal(-code)}){hint}"


class _Watch:
    """Follows one task in one process."""

    def __init__(self, process: WorkerProcess, task: Task, listen: Listener, stop: Stop) -> None:
        self._process = process
        self._task = task
        self._listen = listen
        self._stop = stop
        self._specs = {spec.id: spec for spec in task.specs}
        self.current = task.specs[0]
        """The case that runs now."""
        self.seconds = defaultdict[str, float](float)
        """What counts towards the timeout of each case, by id."""
        self._timed = False
        self._can_save = False
        self._saving_since: float | None = None

    def results(self) -> list[Result]:
        """Raises `Died` if the process dies, or has to."""
        self._process.send(self._task)
        while True:
            before = time.monotonic()
            message = self._process.receive(LOOK_SECONDS)
            if self._timed:
                self.seconds[self.current.id] += time.monotonic() - before
            if isinstance(message, Done):
                return message.results
            if message:
                self._take(message)
            self._enforce_timeout()
            self._enforce_stop()

    def _take(self, message: Message) -> None:
        self.current = self._specs[message.case]
        if isinstance(message, Entered):
            self._timed = message.timed
            self._can_save = False
        elif isinstance(message, Progressed | Saved):
            self._can_save = True
        self._listen(message)
        if isinstance(message, Saved):
            self._process.send(Order.GO_ON)

    def _enforce_timeout(self) -> None:
        timeout = self.current.timeout
        if timeout and self.seconds[self.current.id] > timeout:
            raise TimedOut(f"timed out after {timeout:g} s")

    def _enforce_stop(self) -> None:
        if not self._stop.asked:
            return
        if self._saving_since is None:
            self._saving_since = time.monotonic()
            # Not a signal: Windows has none that a process survives.
            self._process.send(Order.STOP)
        nothing_to_save = not self._can_save and not self._process.has_more()
        if self._stop.urgent or nothing_to_save or time.monotonic() - self._saving_since > TIME_TO_SAVE:
            raise Died("stopped")


class Sandbox:
    """As many worker processes as run at once. The last one used is used first, since it has compiled the most."""

    def __init__(self) -> None:
        self._idle: list[WorkerProcess] = []

    def run(self, task: Task, listen: Listener, stop: Stop) -> list[Result]:
        """The results of the cases that finished or broke. After one breaks, the others of its task start again."""
        broken: list[Result] = []
        while task.specs and not stop.asked:
            process = self._live_process()
            watch = _Watch(process, task, listen, stop)
            try:
                results = watch.results()
            except BaseException as death:
                process.kill()
                if not isinstance(death, Died):
                    raise
                culprit = watch.current
                if not stop.asked:
                    outcome = Outcome("error", str(death), timed_out=isinstance(death, TimedOut))
                    broken.append(result_of(culprit, outcome, watch.seconds[culprit.id]))
                task = replace(task, specs=tuple(spec for spec in task.specs if spec is not culprit))
            else:
                self._idle.append(process)
                return broken + results
        return broken

    def _live_process(self) -> WorkerProcess:
        with suppress(IndexError):  # none is idle
            while not (process := self._idle.pop()).is_alive():
                process.kill()
            return process
        return WorkerProcess()

    def close(self) -> None:
        """End the processes that are idle."""
        with suppress(IndexError):  # another thread may take the last one
            while True:
                self._idle.pop().kill()
