"""Where each case of a results folder stands, also while it runs. Nothing here takes a lock or writes."""

import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from .._model.outcome import Result
from .._sampling import checkpoint
from . import progress
from .replicas import with_disagreements
from .store import Results
from .table import Table, with_error

UNITS = {"d": 86_400, "h": 3600, "min": 60}


def state_of(case: Result) -> str:
    """`finished`, `running`, `stopped` or `waiting`; or the status of a case that has ended in another way."""
    if "progress" in case.data:
        return str(case.data["progress"]["state"])
    if case.kind == "sample":
        return {"passed": "finished", "inconclusive": "stopped"}.get(case.status, case.status)
    return case.status


def with_unfinished(folder: Path, results: Results) -> list[Result]:
    """Every case of the plan. One that has no result yet gets a stand-in, with `data["progress"]`."""
    live = progress.load(folder)
    cases = {}
    for name in {**results.plan, **results.cases}:
        if name in results.cases:
            cases[name] = results.cases[name]
        elif live and name in live.cases:
            cases[name] = _as_last_heard(_stand_in(folder, results, name), live.cases[name], live.alive)
        else:
            cases[name] = _stand_in(folder, results, name)
    return list(with_disagreements(cases).values())


def _stand_in(folder: Path, results: Results, name: str) -> Result:
    """What the plan and the last checkpoint say of a case."""
    planned = results.plan[name]
    kind: Any = planned.kind
    known = results.header.get("pending", {}).get(name, {})
    case = Result(name, kind, known.get("params", {}), "inconclusive", options=known.get("options", {}))
    state = "stopped" if checkpoint.exists(folder / planned.folder) else "waiting"
    return replace(case, folder=planned.folder, data={**known.get("data", {}), "progress": {"state": state}})


def _as_last_heard(case: Result, running: progress.Running, alive: bool) -> Result:
    """The process that runs a case knows more than its checkpoint, unless it was killed and that is all there is."""
    if not alive:
        return replace(case, data={**case.data, "progress": case.data["progress"] | {"state": "stopped"}})
    now = {"state": "running", "fraction": running.fraction, "seconds_left": running.seconds_left}
    if running.pressure is None:
        return replace(case, data={**case.data, "progress": now}, message=running.text)
    metrics = {**case.metrics, "pressure": running.pressure, "pressure_error": running.pressure_error}
    data = {**case.data, "progress": now, "reliable": running.pressure_error is not None and not running.warnings}
    return replace(case, metrics=metrics, data=data, warnings=list(running.warnings))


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


def _fraction(case: Result) -> float | None:
    if "progress" in case.data:
        fraction: float | None = case.data["progress"].get("fraction")
        return fraction
    if state_of(case) != "stopped":
        return None if case.status == "error" else 1
    with suppress(KeyError, TypeError, ZeroDivisionError):
        return float(case.metrics["events"] / case.params["disks"] / case.params["sweeps"])
    return None


def status_table(folder: Path, cases: Sequence[Result]) -> Table:
    """What `harness status` and the report of an unfinished folder show. `cases` are from `with_unfinished`."""
    rows = []
    for case in cases:
        fraction = _fraction(case)
        share = "–" if fraction is None else f"{int(100 * fraction)}%"
        unfinished = case.data.get("progress", {})
        cells = [
            state_of(case),
            f"{share} {case.message}".strip() if unfinished else share,
            with_error(case.metrics.get("pressure"), case.metrics.get("pressure_error")),
            _duration(unfinished.get("seconds_left")),
            _duration(_checkpoint_age(folder / case.folder)),
        ]
        rows.append((case, cells))
    return Table(["state", "progress", "pressure", "time left", "checkpoint age"], rows)
