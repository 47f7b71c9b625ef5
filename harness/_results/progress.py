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
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from .._support.jsonable import jsonable
from .._support.locks import holder_has_died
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
