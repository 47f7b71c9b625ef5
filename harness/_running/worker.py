"""What happens in a worker process: cases go in, results come out, and no exception does."""

import os
import queue
import signal
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache, partial
from multiprocessing import parent_process
from multiprocessing.connection import Connection
from typing import Any

from .._cases.case import Case, case_in_suite
from .._cases.kind import Attempt
from .._cases.kinds import CASE_KINDS
from .._interface.validator import Procedure
from .._loading.registry import Registry, catalogue
from .._model.outcome import Outcome, Result
from .._sampling.frames import Courier, Frame, StoredFrames
from .._suite.spec import Spec
from .._support import signals
from .._support.jsonable import jsonable
from .._support.machine import library_versions, this_machine
from .._support.memo import Memo
from .._support.monitor import SoFar
from .messages import Done, Entered, Framed, Message, Order, Progressed, Said, Saved, Signalled, Task

MAX_MESSAGE = 50_000

_memo = Memo()
_registry = cache(Registry)


class _Parent(Courier):
    """The pipe to the parent process: tasks and orders come in, and a case's reports go out."""

    def __init__(self, connection: "Connection[Any, Any]") -> None:
        super().__init__()
        self._connection = connection
        self._sending = threading.Lock()
        self._tasks = queue.SimpleQueue[Task]()
        self._may_go_on = threading.Semaphore(0)
        self._case = ""
        self._signalled = False
        self._trajectories: Mapping[str, StoredFrames] | None = None
        threading.Thread(target=self._receive, daemon=True).start()

    def _receive(self) -> None:
        """Until the parent is gone, and this process with it."""
        try:
            while True:
                order = self._connection.recv()
                if order is Order.STOP:
                    self.stop = True
                elif order is Order.GO_ON:
                    self._may_go_on.release()
                else:
                    self.stop = False  # here, since the very next order may be to stop this task
                    self._tasks.put(order)
        except (EOFError, OSError):
            pass
        except Exception:
            traceback.print_exc()
        finally:
            os._exit(1)

    def _send(self, message: Message | Done) -> None:
        try:
            with self._sending:
                self._connection.send(message)
        except ConnectionError:
            os._exit(1)

    def next_task(self) -> Task:
        task = self._tasks.get()
        self._signalled = False
        self.walltime = None
        self.origin = time.monotonic() - task.elapsed
        self._trajectories = task.trajectories
        return task

    def take_signal(self, *_: object) -> None:
        self.stop = True
        self._signalled = True

    def finish(self, results: list[Result]) -> None:
        if self._signalled:
            self._send(Signalled(self._case))
        self._send(Done(results))

    def enter(self, spec: Spec) -> None:
        self._case = spec.id
        self._send(Entered(self._case))

    def progress(self, fraction: float, text: str, so_far: SoFar | None = None) -> None:
        self._send(Progressed(self._case, fraction, text, so_far))

    def saved(self) -> None:
        self._send(Saved(self._case))
        self._may_go_on.acquire()

    def say(self, text: str) -> None:
        self._send(Said(self._case, text))

    @contextmanager
    def untimed(self) -> Iterator[None]:
        self._send(Entered(self._case, timed=False))
        yield
        self._send(Entered(self._case))

    def distant_trajectories(self) -> Mapping[str, StoredFrames] | None:
        return self._trajectories

    def deliver(self, frame: Frame) -> None:
        self._send(Framed(self._case, frame))


def serve(connection: "Connection[Any, Any]") -> None:
    """The life of a worker process. It ends when the parent kills it, or dies."""
    _die_with_parent()
    parent = _Parent(connection)
    # Batch systems signal every process of a job, and not only the parent.
    for number in signals.heeded():
        signal.signal(number, parent.take_signal)
    signals.let_through()
    while True:
        parent.finish(_run(parent.next_task(), parent))


def _die_with_parent() -> None:
    """Along with any process that an engine starts. On Windows, only the thread that reads the pipe sees to this."""
    if sys.platform == "win32":
        return
    parent = parent_process()
    assert parent is not None
    os.setsid()
    # A process, not a thread: native code that hangs may hold the GIL. Its input ends when the parent does.
    ignored = " ".join(number.name.removeprefix("SIG") for number in signals.STOP_SIGNALS)
    subprocess.Popen(["/bin/sh", "-c", f"trap '' {ignored}; read line; kill -9 0"], stdin=parent.sentinel)


def machine_and_versions() -> dict[str, Any]:
    """The `machine` of a result that is computed here."""
    return this_machine() | {"versions": library_versions() | catalogue(_registry()).versions()}


def result_of(spec: Spec, outcome: Outcome, seconds: float) -> Result:
    status = outcome.status
    message = str(outcome.message)
    if spec.expect == "fail" and status == "failed":
        status = "passed"
        message = f"failed as expected: {message}"
    elif spec.expect == "fail" and status == "passed":
        status = "failed"
        message = f"a fault was expected, but none was found: {message}"
    return Result(
        id=spec.id,
        kind=spec.kind,
        params=jsonable(spec.params),
        status=status,
        message=message[:MAX_MESSAGE],
        seconds=round(seconds, 4),
        metrics=jsonable(outcome.metrics),
        data=jsonable(outcome.data),
        noise=jsonable(outcome.noise),
        options=jsonable(spec.options),
        seed=spec.seed,
        fingerprint=spec.fingerprint,
        machine=machine_and_versions(),
        folder=spec.folder,
        warnings=list(dict.fromkeys(outcome.warnings)),
        timed_out=bool(outcome.timed_out),
    )


def _prepare(spec: Spec, task: Task, parent: _Parent) -> tuple[Procedure, Case]:
    registry = _registry()
    parent.enter(spec)
    disks = spec.system.disks(registry, _memo, parent) if spec.system else None
    case = case_in_suite(disks, spec.origin, task.root / spec.folder, registry, _memo, parent)
    return spec.procedure(registry), case


def _run(task: Task, parent: _Parent) -> list[Result]:
    _memo.folder = task.shared
    attempts = {
        spec: Attempt(spec.keys, partial(_prepare, spec, task, parent), partial(parent.enter, spec), _memo.forget)
        for spec in task.specs
    }
    CASE_KINDS[task.specs[0].kind].run(list(attempts.values()))
    return [result_of(spec, attempt.outcome, attempt.seconds) for spec, attempt in attempts.items() if attempt.outcome]
