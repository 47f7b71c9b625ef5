"""One analysis, from its files to its results folder."""

import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import tomli

from .._interface.observable import Observable
from .._loading.registry import Registry, catalogue
from .._model.configuration import Configuration
from .._model.estimate import Estimate
from .._model.outcome import Noise, Result
from .._model.outline import Outline
from .._results.store import Results
from .._sampling.keys import Observer, check_names, observers
from .._sampling.plot_data import history, metrics, plot_data
from .._sampling.samples import Samples
from .._support.display import Display, displayed
from .._support.errors import InputError, at
from .._support.jsonable import jsonable
from .._support.machine import cores, library_versions, this_machine
from .._systems.geometry import Geometry
from . import output, sources
from .averages import Averages
from .selection import SAME_BOX, Selection, select
from .sources import Trajectory

PAIRS = "pair-correlation"
USUAL = {
    2: ("g6", "positional-order", "structure-factor", PAIRS, "defects", "local-density"),
    3: ("structure-factor", PAIRS, "q4", "solid-fraction", "largest-cluster"),
}
"""What is observed if nothing is named, by the number of dimensions."""
BINNED = ("g6", "positional-order", "structure-factor", "local-density", PAIRS)
"""The built-in curves whose bins follow from the box, N or the sizes."""


@dataclass(frozen=True, kw_only=True)
class Request:
    """The options of `harness analyse`."""

    paths: Sequence[Path]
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
    results: list[Result]
    """One for each trajectory. That of a case of a results folder has a `folder`."""
    tables: list[str]
    """The paths of its CSV files within the folder, besides those of the report."""


def _observers(entries: Sequence[str], registry: Registry) -> list[Observer]:
    table: dict[str, Any] = {}
    with at("--observe"):
        for entry in entries:
            try:
                parsed = tomli.loads(entry) if "=" in entry else {entry: True}
            except (tomli.TOMLDecodeError, RecursionError):
                example = "pair-correlation = { range = 50 }"
                raise InputError(f"{entry!r:.80} is neither a name nor of the form {example!r}") from None
            for name, how in parsed.items():
                if table.setdefault(name, how) != how:
                    raise InputError(f"{name!r} is given twice, with different options")
        chosen = observers(table, registry)
        check_names(chosen)
        return chosen


def _for_changing_box(chosen: Sequence[Observer], selection: Selection) -> list[Observer]:
    """Without the curves whose bins would change, which the selection's notes then name.

    g(r) stays, with a range that fits every box, unless the smallest diameter changes: its shells start there.
    """
    entries = selection.entries.values()
    half_box = min(min(entry.box) for entry in entries) / 2
    same_contact = np.ptp([entry.smallest for entry in entries]) <= SAME_BOX
    kept = []
    left_out = []
    for observer in chosen:
        source: Any = observer.source
        if source.name == PAIRS and same_contact and half_box > 1:
            key = "reach" if source.range is None else "range"
            kept.append(Observer(observer.name, replace(source, **{key: min(getattr(source, key), half_box)})))
        elif source.name in BINNED:
            left_out.append(repr(observer.name))
        else:
            kept.append(observer)
    if left_out:
        selection.notes.append(f"left out, since their bins would change: {', '.join(left_out)}; see --frame")
    return kept


class _Job:
    """The analysis of one trajectory. Making it raises what can be known to be wrong before anything is measured."""

    def __init__(self, trajectory: Trajectory, request: Request, registry: Registry) -> None:
        self._trajectory = trajectory
        self._request = request
        self._registry = registry
        with at(trajectory.path):
            self._selection = selection = select(trajectory, request.frame, request.skip)
        chosen = _observers(request.observe or USUAL[len(selection.first.box)], registry)
        self._observers = chosen if selection.same_box else _for_changing_box(chosen, selection)
        if selection.first.kind == "unequal disks":  # their runs do not watch Ψ6, but it tells a crystal at a glance
            local = registry.get(Observable, "local-psi6")
            self._observers.append(Observer("psi6", lambda system: abs(local.measure(system, cores()).mean())))
        _, _, first = next(self._frames())
        with at(trajectory.path):
            for observer in self._observers:
                with at(observer.name):
                    observer.precheck(Outline.of(first.system), registry)
            self._averages = Averages(self._observers, selection, registry, cores())
        self._folder = f"cases/{trajectory.path.name}" if trajectory.case else ""

    def _frames(self) -> Iterator[tuple[int, Path, Configuration]]:
        for number, (path, frame) in enumerate(self._trajectory.frames(), self._trajectory.first_number):
            if number in self._selection.entries:
                yield number, path, frame

    def possible_tables(self) -> list[str]:
        return output.possible_tables(self._folder, self._observers)

    def run(self, display: Display) -> tuple[Result, Mapping[str, str]]:
        """The result, and the text of each table by its path."""
        clock = time.monotonic()
        averages = self._averages
        for number, path, frame in self._frames():
            when = (frame.step or 0) * self._trajectory.time_step if self._selection.timed else number
            with at(path), at(f"frame {number}"):
                averages.add(number, frame, when)
            display.update(path.name, len(averages.rows) / len(self._selection.entries), f"frame {number:,}")
        samples = averages.summary()
        result = self._result(samples, round(time.monotonic() - clock, 3))
        return result, output.tables(self._folder, averages.rows, self._observers, samples.observed)

    def _result(self, samples: Samples, seconds: float) -> Result:
        """In the form of a sampling run's, so that the report draws it in the same way."""
        numbers = list(self._selection.entries)
        found = {"frames": len(numbers), **metrics(samples)}
        data = plot_data(samples, self._registry, cores(), detailed=True)
        data["history"] = history(samples, "frame", (numbers[0] - 0.5, numbers[-1] + 0.5))
        data["lag_unit"] = self._trajectory.unit if self._selection.timed else "frames"
        if not self._selection.same_box:
            for name in ("density", "compressibility_factor"):
                mean = Estimate.of(self._averages.column(name))
                found |= {name: mean.value, f"{name}_error": mean.error}
            data["density"] = found["density"]
        disks = samples.system.disks
        path = self._trajectory.path
        case = self._trajectory.case or Result(f"analyse/{path.name}", "sample", {"file": str(path)}, "passed")
        if "system_seed" in case.data:
            data["system_seed"] = case.data["system_seed"]
        which = f"frame {numbers[0]:,}" if len(numbers) == 1 else f"frames {numbers[0]:,} to {numbers[-1]:,}"
        return Result(
            id=case.id,
            kind="sample",
            params={**case.params, "disks": disks, "first_frame": numbers[0], "last_frame": numbers[-1]},
            status="passed",
            message=f"{which} of {disks:,} {samples.system.kind.removeprefix('equal ')} at η = {data['density']:.6g}",
            seconds=seconds,
            metrics=jsonable(found),
            data=jsonable(data),
            noise=jsonable({"pressure": Noise.around(samples.pressure.value, samples.pressure.error)}),
            options=case.options,
            seed=case.seed,
            machine=this_machine(),
            folder=self._folder,
            rerun=self._request.command,
            warnings=list(samples.warnings),
        )


def _trajectories(request: Request, registry: Registry, display: Display) -> list[Trajectory]:
    folder = next(filter(sources.holds_runs, request.paths), None)
    if folder is None:
        return [sources.of_files(request.paths, request.geometry, request.frame, registry, display)]
    if len(request.paths) > 1:
        raise InputError(f"{folder}: holds runs, and is analysed alone; give one such folder, or files")
    if request.geometry != Geometry():
        raise InputError(f"{folder}: its runs state their own sizes and boxes; give no option for those")
    return sources.of_runs(folder, registry, display)


def analyse(request: Request) -> Analysis:
    """Nothing is written until every frame has been measured."""
    started = datetime.now().astimezone()
    registry = Registry()
    _observers(request.observe, registry)  # a slip here or in --out should not wait for a long file to be read
    if request.out:
        output.check_folder(request.out, (), request.overwrite)
    with displayed() as display:
        jobs = [_Job(trajectory, request, registry) for trajectory in _trajectories(request, registry, display)]
        if request.out:
            output.check_folder(
                request.out, [name for job in jobs for name in job.possible_tables()], request.overwrite
            )
        cases = {}
        texts: dict[str, str] = {}
        while jobs:
            result, tables = jobs.pop(0).run(display)  # a job that is done frees its sums
            cases[result.id] = result
            texts |= tables
        header = {
            "suite": {"name": request.paths[0].absolute().name, "path": " ".join(map(str, request.paths))},
            "analysis": {"tables": list(texts)},
            "versions": library_versions() | catalogue(registry).versions(),
            "machine": this_machine(),
            "started": started.isoformat(timespec="seconds"),
            "planned": len(cases),
        }
        folder = request.out or output.next_folder()
        results = Results(header, cases)
        for warning in output.write_folder(folder, results, texts, registry, request.overwrite):
            display.say(f"warning: {warning}")
    return Analysis(folder, list(results.cases.values()), list(texts))
