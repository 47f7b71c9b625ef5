"""`progress.json`: how far the running cases of a results folder are, for readers that take no lock.

The process that runs the suite rewrites it every few seconds, wherever the cases run, and deletes it when it ends. So
a file that has grown old was left by a kill. It is no part of the results, and a reader does without one that it
cannot read.
"""

import json
import os
import socket
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from .._support.jsonable import jsonable
from .._support.locks import holder_has_died
from .._support.monitor import SoFar
from .._support.storage import write_atomic

FORMAT = 1
FILE = "progress.json"
SAVE_SECONDS = 5.0
SILENT_SECONDS = 120.0
"""A run that has not rewritten the file for so long counts as dead. This allows for clocks that differ a little."""


@dataclass(frozen=True)
class Running:
    """A case that has started and has no result yet. What is not known is `None`."""

    fraction: float | None = None
    """How much of its present work is done, from 0 to 1."""
    text: str = ""
    """What its progress bar says, such as "equilibrating"."""
    pressure: float | None = None
    pressure_error: float | None = None
    seconds_left: float | None = None
    warnings: tuple[str, ...] = ()


class Progress(NamedTuple):
    process: str
    """Such as "process 42 on node7"."""
    age: float
    """Seconds since it was written."""
    cases: dict[str, Running]
    """By id."""
    alive: bool


def save(folder: Path, cases: Mapping[str, Running]) -> None:
    stored = {"format": FORMAT, "process": f"process {os.getpid()} on {socket.gethostname()}", "cases": jsonable(cases)}
    with suppress(OSError):  # a run must not fail for this
        write_atomic(folder / FILE, json.dumps(stored))


class Publisher:
    """Keeps the file of one session. The threads that watch the cases report to it."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._running: dict[str, Running] = {}
        self._said: dict[str, tuple[str, ...]] = {}
        self._due = 0.0

    def start(self, case: str) -> None:
        self._running.setdefault(case, Running())

    def update(self, case: str, fraction: float, text: str, so_far: SoFar | None) -> None:
        self._running[case] = Running(fraction, text, *(so_far or SoFar()))

    def warn(self, case: str, text: str) -> None:
        self._said[case] = (*self._said.get(case, ()), text)

    def finish(self, case: str) -> None:
        self._running.pop(case, None)

    def save_if_due(self) -> None:
        if time.monotonic() < self._due:
            return
        self._due = time.monotonic() + SAVE_SECONDS
        cases = self._running.copy()
        for name, case in cases.items():
            warnings = dict.fromkeys((*self._said.get(name, ()), *case.warnings))
            cases[name] = replace(case, warnings=tuple(warnings))
        save(self._folder, cases)

    def close(self) -> None:
        (self._folder / FILE).unlink(missing_ok=True)


def load(folder: Path) -> Progress | None:
    """`None` if no session has the folder, and none was killed in it."""
    with suppress(OSError, ValueError, KeyError, TypeError, AttributeError), (folder / FILE).open("rb") as file:
        age = time.time() - os.fstat(file.fileno()).st_mtime  # NFS answers a plain `stat` from its cache
        stored = json.load(file)
        if stored["format"] == FORMAT:
            cases = {name: _running(case) for name, case in stored["cases"].items()}
            return Progress(
                str(stored["process"]), max(age, 0), cases, age < SILENT_SECONDS and not holder_has_died(folder)
            )
    return None


def _running(stored: Mapping[str, object]) -> Running:
    return Running(**{**stored, "warnings": tuple(stored["warnings"])})  # type: ignore[arg-type]
