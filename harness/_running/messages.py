"""What passes between a worker process and its parent."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from pathlib import Path
from typing import NamedTuple

from .._model.outcome import Result
from .._sampling.frames import Frame, StoredFrames
from .._suite.spec import Spec
from .._support.monitor import SoFar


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
    trajectories: Mapping[str, StoredFrames] | None = None
    """By file name, if the case's trajectories are on another machine. Its frames then leave as `Framed`."""


class Order(Enum):
    """What the parent says while a task runs."""

    STOP = auto()
    """Save and return."""
    GO_ON = auto()
    """The answer to `Saved`."""


class Entered(NamedTuple):
    """This case runs from now on. It is not `timed` while it has its system made."""

    case: str
    timed: bool = True


class Progressed(NamedTuple):
    """Work that reports this saves itself when it is asked to stop."""

    case: str
    fraction: float
    text: str
    so_far: SoFar | None = None


class Saved(NamedTuple):
    """A checkpoint is on disk. The case waits while the listener has this, so its files can be copied."""

    case: str


class Said(NamedTuple):
    """Something that the user should know now."""

    case: str
    text: str


class Framed(NamedTuple):
    """A frame for a trajectory on another machine."""

    case: str
    frame: Frame


class Signalled(NamedTuple):
    """The worker process itself got a signal to stop while it ran this case."""

    case: str


class Done(NamedTuple):
    """The end of a task."""

    results: list[Result]


Message = Entered | Progressed | Saved | Said | Framed | Signalled
"""A worker's reports. Each names its case, by the id."""
Listener = Callable[[Message], None]
