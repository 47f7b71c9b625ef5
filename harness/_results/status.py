"""Where each case of a results folder stands, also while it runs. Nothing here takes a lock or writes."""

import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from .._loading.registry import Registry
from .._model.outcome import Result
from .._sampling import checkpoint
from .._sampling.identity import FINAL, read_record
from .._sampling.plot_data import metrics, plot_data
from .._sampling.samples import progress_of
from .._support.jsonable import jsonable
from . import progress, store
from .replicas import with_disagreements
from .store import Results
from .table import Table, with_error

UNITS = {"d": 86_400, "h": 3600, "min": 60}


def results_in(folder: Path) -> Results:
    """As `store.load`, but it also takes the folder of one run, as `harness.sample` leaves it."""
    if checkpoint.exists(folder):
        return Results({"planned": 1}, plan={folder.resolve().name: store.Planned("sample", "", ".")})
    return store.load(folder)


def state_of(case: Result) -> str:
    """`finished`, `running`, `stopped` or `waiting`; or the status of a case that has ended in another way."""
    if "progress" in case.data:
        return str(case.data["progress"]["state"])
    if case.kind == "sample":
        return {"passed": "finished", "inconclusive": "stopped"}.get(case.status, case.status)
    return case.status


def with_unfinished(folder: Path, results: Results, quick: bool = False) -> list[Result]:
    """Every case of the plan. One that has no result yet gets a stand-in, with `data["progress"]`.

    To be `quick`, the checkpoints of running cases are not read, so these have only their pressure.
    """
    live = progress.load(folder)
    running = live.cases if live and live.alive else {}
    cases = {}
    for name in {**results.plan, **results.cases}:
        if name in results.cases:
            cases[name] = results.cases[name]
            continue
        case = _planned(results, name)
        if case.kind == "sample" and not (quick and name in running):
            case = _as_last_saved(case, folder / case.folder)
        if name in running:
            case = _as_last_heard(case, running[name])
        elif live and live.alive:
            case = _in_state(case, "waiting")
        elif live and name in live.cases:
            case = _in_state(case, "stopped")
        cases[name] = case
    return list(with_disagreements(cases).values())


def _in_state(case: Result, state: str, **more: float | None) -> Result:
    return replace(case, data={**case.data, "progress": {**case.data.get("progress", {}), "state": state, **more}})


def _planned(results: Results, name: str) -> Result:
    planned = results.plan[name]
    kind: Any = planned.kind
    known = results.header.get("pending", {}).get(name, {})
    case = Result(name, kind, known.get("params", {}), "inconclusive", folder=planned.folder)
    return _in_state(replace(case, options=known.get("options", {}), data=known.get("data", {})), "waiting")


def _as_last_saved(case: Result, place: Path) -> Result:
    saved = progress_of(place)
    if saved is None:
        return case
    samples = saved.samples
    record = read_record(place)
    case = replace(
        case,
        params={"disks": samples.system.disks, "sweeps": saved.sweeps_asked, **case.params},
        seconds=samples.seconds,
        metrics=jsonable(metrics(samples) | {"sweeps": samples.sweeps, "events": samples.events}),
        data=jsonable(plot_data(samples, Registry(), 1, detailed=False)),
        seed=record.seed if record else 0,
        warnings=list(samples.warnings),
    )
    extended = case.params["sweeps"] > saved.sweeps_asked
    return _in_state(case, "finished" if (place / FINAL).exists() and not extended else "stopped")


def _as_last_heard(case: Result, running: progress.Running) -> Result:
    """The process that runs a case knows its pressure better than its last checkpoint does."""
    case = _in_state(case, "running", fraction=running.fraction, seconds_left=running.seconds_left)
    if running.pressure is None:
        return replace(case, message=running.text)
    numbers = {**case.metrics, "pressure": running.pressure, "pressure_error": running.pressure_error}
    data = {**case.data, "reliable": running.pressure_error is not None and not running.warnings}
    if running.fraction and "sweeps" in case.params:  # so that it counts by its present length
        numbers["sweeps"] = running.fraction * case.params["sweeps"]
        numbers["events"] = round(numbers["sweeps"] * case.params["disks"])
    return replace(case, metrics=numbers, data=data, warnings=list(running.warnings))


def _duration(seconds: float | None) -> str:
    if seconds is None:
        return "–"
    for unit, length in UNITS.items():
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{max(seconds, 0):.0f} s"


def _checkpoint_age(place: Path) -> float | None:
    with suppress(OSError):
        return time.time() - (place / checkpoint.FILE).stat().st_mtime
    return None


def _fraction_and_seconds_left(case: Result) -> tuple[float | None, float | None]:
    state = state_of(case)
    if state == "running":
        return case.data["progress"]["fraction"], case.data["progress"]["seconds_left"]
    if state not in ("stopped", "waiting"):
        return None if state == "error" else 1, None
    with suppress(KeyError, TypeError, ZeroDivisionError):
        fraction = min(case.metrics["events"] / case.params["disks"] / case.params["sweeps"], 1)
        return fraction, case.seconds * (1 / fraction - 1)
    return None, None


def status_table(folder: Path, cases: Sequence[Result]) -> Table:
    """What `harness status` and the report of an unfinished folder show. `cases` are from `with_unfinished`."""
    rows = []
    for case in cases:
        fraction, seconds_left = _fraction_and_seconds_left(case)
        share = "–" if fraction is None else f"{int(100 * fraction)}%"
        cells = [
            state_of(case),
            f"{share} {case.message}".strip() if state_of(case) == "running" else share,
            with_error(case.metrics.get("pressure"), case.metrics.get("pressure_error")),
            _duration(seconds_left),
            _duration(_checkpoint_age(folder / case.folder)),
        ]
        rows.append((case, cells))
    return Table(["state", "progress", "pressure", "time left", "checkpoint age"], rows)
