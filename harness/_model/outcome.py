"""What a validator returns, and what is kept of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, get_args

Status = Literal["passed", "failed", "inconclusive", "error", "skipped"]
STATUSES: tuple[Status, ...] = get_args(Status)
BAD: tuple[Status, ...] = ("failed", "error", "inconclusive")
"""The statuses with which a run does not pass."""
KindName = Literal["check", "benchmark", "sample"]
Better = Literal["higher", "lower", "neither"]

NOISE_ERRORS = 2.5
"""Standard errors on each side of a mean within which another run is no surprise."""


@dataclass(frozen=True)
class Noise:
    """The range within which a metric of this run could have come out, for comparing two runs."""

    low: float
    """Its lower end, in the metric's unit."""
    high: float
    """Its upper end."""
    better: Better = "neither"
    """Which way is an improvement."""

    @classmethod
    def around(cls, value: float, error: float, better: Better = "neither") -> "Noise":
        """The range of ±2.5 times the standard `error` about a mean `value`."""
        return cls(value - NOISE_ERRORS * error, value + NOISE_ERRORS * error, better)


@dataclass(frozen=True)
class Outcome:
    """A validator's verdict, such as `Outcome("failed", "disks 3 and 7 overlap")`."""

    status: Status
    """`"passed"`, `"failed"`, `"inconclusive"`, `"error"` or `"skipped"`."""
    message: str = ""
    """One line, followed by any evidence."""
    metrics: Mapping[str, float | str | None] = field(default_factory=dict)
    """Numbers for the report and for `metrics.csv`, by name."""
    data: Mapping[str, Any] = field(default_factory=dict)
    """Small arrays and other JSON values for plots."""
    noise: Mapping[str, Noise] = field(default_factory=dict)
    """The metrics that `harness report --against` compares."""
    warnings: Sequence[str] = ()
    """Reasons to doubt the numbers, or things that the user should know, whatever the status."""
    timed_out: bool = False
    """It is an `error` because a time limit was reached."""


@dataclass(frozen=True)
class Result:
    """A finished case, as `results.json` holds it."""

    id: str
    """Its name within the suite, which `--only` takes."""
    kind: KindName
    """`"check"`, `"benchmark"` or `"sample"`."""
    params: Mapping[str, Any]
    """Its point of the matrix, with plugins by name, and `disks`."""
    status: Status
    """As in `Outcome`, and turned round by `expect = "fail"`."""
    message: str = ""
    """One line, followed by any evidence."""
    seconds: float = 0.0
    """Its wall time."""
    metrics: Mapping[str, Any] = field(default_factory=dict)
    """As in `Outcome`. A number that could not be had is `None`."""
    data: Mapping[str, Any] = field(default_factory=dict)
    """As in `Outcome`, with arrays as lists."""
    noise: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """As in `Outcome`, with each `Noise` as a table."""
    options: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """The options of the plugins in `params`."""
    seed: int = 0
    """The seed that it ran with."""
    fingerprint: str = ""
    """Changes with anything that could change the result: keys, input files and, unless it is a sample, code."""
    machine: Mapping[str, Any] = field(default_factory=dict)
    """Where it ran, with the `versions` of the libraries there."""
    folder: str = ""
    """Where its files are, relative to `results.json`."""
    rerun: str = ""
    """The command that runs this case alone."""
    warnings: list[str] = field(default_factory=list)
    """As in `Outcome`."""
    timed_out: bool = False
    """As in `Outcome`; also if the case's `timeout` was up."""
