"""One analysis, from its file to its results folder."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import tomli

from .._cases.sample import MOST_STORED
from .._loading.registry import Registry, catalogue
from .._model.configuration import Configuration
from .._model.outcome import Noise, Result
from .._results.store import Results
from .._sampling.keys import Observer, observers
from .._sampling.plot_data import history, plot_data
from .._sampling.samples import Samples
from .._support.display import Display, displayed
from .._support.errors import InputError, at
from .._support.jsonable import jsonable
from .._support.machine import cores, library_versions, this_machine
from .._systems.files import load, load_frames
from .._systems.geometry import Geometry
from .averages import Averages
from .folder import check_folder, next_folder, write_folder
from .tables import FRAMES, file_names, tables

USUAL = ("g6", "positional-order", "structure-factor", "pair-correlation", "defects", "local-density")
"""What is observed if nothing is named."""


@dataclass(frozen=True, kw_only=True)
class Request:
    """The options of `harness analyse`."""

    file: Path
    geometry: Geometry
    observe: Sequence[str] = ()
    """Each is a name, or an entry of a suite's `observe` such as `g6 = { range = 20 }`."""
    frame: int | None = None
    skip: int = 0
    out: Path | None = None
    overwrite: bool = False
    command: str = ""
    """As it was typed."""

    def __post_init__(self) -> None:
        if self.frame is not None and self.skip:
            raise InputError("give --frame or --skip, not both")


@dataclass(frozen=True)
class Analysis:
    folder: Path
    result: Result
    tables: list[str]
    """The names of its CSV files, besides `metrics.csv`."""


def _observers(entries: Sequence[str], registry: Registry) -> list[Observer]:
    table: dict[str, Any] = {}
    with at("--observe"):
        for entry in entries or USUAL:
            try:
                parsed = tomli.loads(entry) if "=" in entry else {entry: True}
            except (tomli.TOMLDecodeError, RecursionError):
                example = "pair-correlation = { range = 50 }"
                raise InputError(f"{entry!r:.80} is neither a name nor of the form {example!r}") from None
            for name, how in parsed.items():
                if table.setdefault(name, how) != how:
                    raise InputError(f"{name!r} is given twice, with different options")
        return observers(table, registry)


def _frames(request: Request, registry: Registry) -> Iterator[tuple[int, Configuration]]:
    """Those that were asked for, with their numbers. There is at least one."""
    if request.frame is not None:
        frame = load(request.file, registry, request.geometry, request.frame)
        yield request.frame % frame.frames, frame
        return
    count = 0
    for frame in load_frames(request.file, registry, request.geometry):
        if count >= request.skip:
            yield count, frame
        count += 1
    if count <= request.skip:
        raise InputError(f"{request.file}: --skip {request.skip} leaves none of its {count:,} frames")


def _measure(request: Request, averages: Averages, registry: Registry, display: Display) -> None:
    for number, frame in _frames(request, registry):
        with at(request.file), at(f"frame {number}"):
            averages.add(number, frame)
        display.update(request.file.name, number / max(frame.frames, number + 1), f"frame {number:,}")


def _metrics(samples: Samples, frames: int) -> dict[str, Any]:
    metrics = {"frames": frames, "psi6": samples.psi6_modulus, "psi6_error": samples.psi6_error}
    estimates = {name: getattr(samples, name) for name in ("pressure", "pressure_x", "pressure_y")}
    for name, estimate in (*estimates.items(), *samples.observed.items()):
        if isinstance(estimate.value, float) and name not in metrics:
            metrics[name] = estimate.value
            metrics[f"{name}_error"] = estimate.error
    return metrics


def _observed(samples: Samples) -> dict[str, Any]:
    """The real ones that are small enough for `results.json`. The CSV files have all."""
    return {
        name: estimate
        for name, estimate in samples.observed.items()
        if np.size(estimate.value) <= MOST_STORED and np.isrealobj(estimate.value)
    }


def _result(request: Request, samples: Samples, numbers: range, registry: Registry, seconds: float) -> Result:
    """In the form of a sampling run's, so that the report draws it in the same way."""
    system = samples.system
    data = plot_data(samples, registry, cores(), detailed=True)
    data["history"] = history(samples, "frame", (numbers.start - 0.5, numbers.stop - 0.5))
    data |= {"observed": _observed(samples), "reliable": samples.reliable}
    which = f"frame {numbers[0]:,}" if len(numbers) == 1 else f"frames {numbers[0]:,} to {numbers[-1]:,}"
    return Result(
        id=f"analyse/{request.file.name}",
        kind="sample",
        params={"file": str(request.file), "disks": system.disks, "first_frame": numbers[0], "last_frame": numbers[-1]},
        status="passed",
        message=f"{which} of {system.disks:,} disks at η = {system.density:.6g}",
        seconds=round(seconds, 3),
        metrics=jsonable(_metrics(samples, len(numbers))),
        data=jsonable(data),
        noise=jsonable({"pressure": Noise.around(samples.pressure.value, samples.pressure.error)}),
        machine=this_machine(),
        rerun=request.command,
        warnings=list(samples.warnings),
    )


def analyse(request: Request) -> Analysis:
    """Nothing is written until every frame has been measured."""
    started = datetime.now().astimezone()
    clock = time.monotonic()
    registry = Registry()
    chosen = _observers(request.observe, registry)
    if request.out:
        possible = file_names(observer.name for observer in chosen)
        check_folder(request.out, [FRAMES, *possible.values()], request.overwrite)
    averages = Averages(chosen, registry, cores())
    with displayed() as display:
        _measure(request, averages, registry, display)
        samples = averages.summary()
        first = int(averages.rows[0]["frame"])
        numbers = range(first, first + len(averages.rows))
        result = _result(request, samples, numbers, registry, time.monotonic() - clock)
        texts = tables(averages.rows, samples.observed)
        header = {
            "suite": {"name": request.file.name, "path": str(request.file)},
            "analysis": {"tables": list(texts)},
            "versions": library_versions() | catalogue(registry).versions(),
            "machine": this_machine(),
            "started": started.isoformat(timespec="seconds"),
            "planned": 1,
        }
        folder = request.out or next_folder()
        for warning in write_folder(folder, Results(header, {result.id: result}), texts, registry, request.overwrite):
            display.say(f"warning: {warning}")
    return Analysis(folder, result, list(texts))
