"""Running tasks in worker processes, so that a case that hangs or crashes costs only itself."""

import time
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace

from .._model.outcome import Outcome, Result
from .._support.stop import Stop
from .messages import Done, Entered, Listener, Message, Order, Progressed, Saved, Task, Untimed
from .process import Died, WorkerProcess
from .worker import result_of

TIME_TO_SAVE = 120.0
"""Seconds after a request to stop at which a case that has not returned is killed."""
LOOK_SECONDS = 0.05


class TimedOut(Died):
    """The process is killed because its case has used up its time."""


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
        if isinstance(message, Entered | Untimed):
            self._timed = isinstance(message, Entered)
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
    """One worker process at a time, which is used again until it dies."""

    def __init__(self) -> None:
        self._process: WorkerProcess | None = None

    def run(self, task: Task, listen: Listener, stop: Stop) -> list[Result]:
        """The results of the cases that finished or broke. After one breaks, the others of its task start again."""
        broken: list[Result] = []
        while task.specs and not stop.asked:
            watch = _Watch(self._live_process(), task, listen, stop)
            try:
                return broken + watch.results()
            except Died as death:
                self.close()
                culprit = watch.current
                if not stop.asked:
                    result = result_of(culprit, Outcome("error", str(death)), watch.seconds[culprit.id])
                    broken.append(replace(result, timed_out=isinstance(death, TimedOut)))
                task = replace(task, specs=tuple(spec for spec in task.specs if spec is not culprit))
            except BaseException:
                self.close()
                raise
        return broken

    def _live_process(self) -> WorkerProcess:
        if self._process is None or not self._process.is_alive():
            self.close()
            self._process = WorkerProcess()
        return self._process

    def close(self) -> None:
        if self._process:
            self._process.kill()
            self._process = None


class Sandboxes:
    """As many workers as run at once. The last one used is used first, since it has the most compiled and cached."""

    def __init__(self) -> None:
        self._idle: list[Sandbox] = []

    def run(self, task: Task, listen: Listener, stop: Stop) -> list[Result]:
        try:
            sandbox = self._idle.pop()
        except IndexError:
            sandbox = Sandbox()
        try:
            return sandbox.run(task, listen, stop)
        finally:
            self._idle.append(sandbox)

    def close(self) -> None:
        """End those that are idle."""
        with suppress(IndexError):  # another thread may take the last one
            while self._idle:
                self._idle.pop().close()
