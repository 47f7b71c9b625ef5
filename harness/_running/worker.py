"""What happens in a worker process: cases go in, results come out, and no exception does."""

import os
import signal
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache, partial
from multiprocessing import parent_process
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from .._benchmark import Benchmark, Stopwatch
from .._case import Case, Monitor, Outcome, Result
from .._errors import InputError, PluginError, Skip, describe
from .._guard import InputsChanged
from .._memo import Memo
from .._plugins import Validator
from .._registry import Registry
from .._results import STATUSES, plain, this_machine
from .._snapshots import Configuration
from .._suite.cases import Spec, build

MAX_MESSAGE = 50_000


@dataclass(frozen=True)
class Task:
    """One case, or the benchmarks that take turns on one system."""

    specs: tuple[Spec, ...]
    root: Path
    """The folder that the cases' folders are relative to."""
    shared: Path | None
    """Where the workers of this run keep what they share."""
    elapsed: float
    """Seconds since the run started."""


class _Line(Monitor):
    """Sends ("enter", id) before a case's code runs, ("progress", id, fraction, text) and ("saved", id)."""

    connection: "Connection[Any, Any]"
    current = ""

    def enter(self, spec: Spec) -> None:
        self.current = spec.id
        self.connection.send(("enter", spec.id))

    def progress(self, fraction: float, text: str) -> None:
        self.connection.send(("progress", self.current, fraction, text))

    def saved(self) -> None:
        self.connection.send(("saved", self.current))


_line, _memo = _Line(), Memo()
_registry = cache(Registry)


def start(connection: "Connection[Any, Any]") -> None:
    """Take signals as requests to save, and die with the parent, along with any process that an engine starts."""
    _line.connection = connection
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: setattr(_line, "stop", True))
    parent = parent_process()
    assert parent is not None
    if sys.platform == "win32":
        threading.Thread(target=lambda: (parent.join(), os._exit(1)), daemon=True).start()
    else:
        # A process, not a thread: native code that hangs may hold the GIL. Its input ends when the parent does.
        os.setsid()
        subprocess.Popen(["/bin/sh", "-c", "trap '' INT TERM; read line; kill -9 0"], stdin=parent.sentinel)


def result_of(spec: Spec, outcome: Outcome, seconds: float) -> Result:
    status, message = outcome.status, str(outcome.message)
    if spec.expect == "fail" and status == "failed":
        status, message = "passed", f"failed as expected: {message}"
    elif spec.expect == "fail" and status == "passed":
        status, message = "failed", f"a fault was expected, but none was found: {message}"
    tables = {"params": spec.params, "options": spec.options, "metrics": outcome.metrics, "data": outcome.data}
    return Result(
        id=spec.id,
        kind=spec.kind,
        status=status,
        message=message[:MAX_MESSAGE],
        seconds=round(seconds, 4),
        seed=spec.seed,
        fingerprint=spec.fingerprint,
        machine=this_machine(),
        folder=spec.folder,
        **plain(tables | {"noise": outcome.noise}),
    )


class _Attempt:
    """A case, the time spent on it, and its outcome once it has one."""

    def __init__(self, spec: Spec) -> None:
        self.spec, self.seconds = spec, 0.0
        self.outcome: Outcome | None = None

    @contextmanager
    def guarded(self) -> Iterator[None]:
        start = time.perf_counter()
        try:
            yield
        except Skip as reason:
            self.outcome = Outcome("skipped", str(reason))
        except (InputError, PluginError) as error:
            self.outcome = Outcome("error", str(error))
            if isinstance(error, InputsChanged):
                _memo.forget()
        except BaseException as error:
            quiet = isinstance(error, OSError) and error.filename
            self.outcome = Outcome("error", describe(error) + ("" if quiet else f"\n{traceback.format_exc(-6)}"))
        self.seconds += time.perf_counter() - start

    def prepare(self, task: Task) -> tuple[Validator, Case]:
        spec, registry, system = self.spec, _registry(), self.spec.system
        configuration: Configuration | None = None
        if system and isinstance(system.source, Configuration):
            # A copy: the cases of one task share the original, and an engine may write to what it is given.
            configuration = replace(system.source, system=system.source.system.moved(0))
        elif system:
            configuration = _memo.once(f"system {system.seed}", partial(system.make, registry), share=False)
        _line.enter(spec)
        case = Case(
            configuration,
            seed=spec.seed,
            system_seed=system.seed if system else spec.seed,
            folder=task.root / spec.folder,
            registry=registry,
        )
        case._memo, case._monitor = _memo, _line
        return build(spec.kind, spec.validator, spec.keys, registry), case


def _check(attempt: _Attempt, task: Task) -> None:
    with attempt.guarded():
        validator, case = attempt.prepare(task)
        outcome = validator.check(case)
        if not isinstance(outcome, Outcome) or outcome.status not in STATUSES:
            raise PluginError(
                f"validator {validator.name!r} returned {outcome!r:.200}, not an Outcome with a valid status"
            )
        attempt.outcome = replace(
            outcome, metrics=dict(outcome.metrics), data=dict(outcome.data), noise=dict(outcome.noise)
        )


def _benchmarks(attempts: list[_Attempt], task: Task) -> None:
    """All first repeats, then all second ones, so that a change in the machine's speed hits every engine alike."""
    watches: dict[_Attempt, Stopwatch] = {}
    for attempt in attempts:
        with attempt.guarded():
            keys, case = attempt.prepare(task)
            assert isinstance(keys, Benchmark)
            watches[attempt] = Stopwatch(keys, case)
            watches[attempt].warm_up()
    for turn in range(max((watch.keys.repeats for watch in watches.values()), default=0)):
        for attempt, watch in watches.items():
            if attempt.outcome is None and turn < watch.keys.repeats:
                _line.enter(attempt.spec)
                with attempt.guarded():
                    watch.repeat()
    timed = {attempt: watch for attempt, watch in watches.items() if attempt.outcome is None}
    for attempt, watch in timed.items():
        attempt.outcome = watch.outcome(list(timed.values()))


def run(task: Task) -> list[Result]:
    _memo.folder, _line.stop, _line.origin = task.shared, False, time.monotonic() - task.elapsed
    attempts = [_Attempt(spec) for spec in task.specs]
    if task.specs[0].kind == "benchmark":
        _benchmarks(attempts, task)
    else:
        _check(attempts[0], task)
    return [result_of(attempt.spec, attempt.outcome, attempt.seconds) for attempt in attempts if attempt.outcome]
