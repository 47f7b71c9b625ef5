"""A results folder.

Each finished case is at once in `cases/…/result.json`. `results.json` gathers them from time to time and at the end,
so after a kill it may lag behind them.

Format 1 had no `plan`, and kept a sample's warnings only in its message. Format 2 had no `pending` and no `timed_out`,
and did not list a run's `disagreements` apart from its other warnings.
"""

import json
import os
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from .._model.outcome import BAD, STATUSES, Result
from .._support.errors import InputError, describe
from .._support.jsonable import jsonable
from .._support.storage import write_atomic
from . import progress
from .replicas import DISAGREE, combined, with_disagreements

FORMAT = 3
FILE = "results.json"
CASE_FILE = "result.json"
DAMAGE = (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError)
"""What reading a file that is not ours, or not whole, can raise."""


class Planned(NamedTuple):
    """A case that the run is to have."""

    kind: str
    fingerprint: str
    folder: str


@dataclass
class Results:
    header: dict[str, Any]
    """`suite`, `versions`, `machine`, `started`, `planned` and so on."""
    cases: dict[str, Result] = field(default_factory=dict)
    plan: dict[str, Planned] = field(default_factory=dict)
    """By id. Empty in format 1."""
    running: int | None = None
    """The cases that another process is running now; `None` if there is no such process."""

    @property
    def missing(self) -> int:
        return max(0, int(self.header.get("planned", 0)) - len(self.cases))

    @property
    def passed(self) -> bool:
        return not self.missing and not any(case.status in BAD for case in self.cases.values())

    @property
    def all_skipped(self) -> bool:
        return all(case.status == "skipped" for case in self.cases.values())

    @property
    def verdict(self) -> str:
        found = Counter(case.status for case in self.cases.values())
        counts: dict[str, int] = {status: found[status] for status in STATUSES}
        if self.running is None:
            counts["not run"] = self.missing
        else:
            counts |= {"running": self.running, "waiting": self.missing - self.running}
        return ", ".join(f"{count:,} {word}" for word, count in counts.items() if count or word == "passed")


def save_case(folder: Path, result: Result) -> None:
    write_atomic(folder / result.folder / CASE_FILE, json.dumps({"format": FORMAT, **vars(result)}))


def save(folder: Path, results: Results) -> None:
    """With one case a line, so that the file can be searched. The cases are first told whether they disagree."""
    results.cases = with_disagreements(results.cases)
    head = {"format": FORMAT, **results.header, "combined": jsonable(combined(results.cases.values()))}
    opened = json.dumps(head, indent=1).removesuffix("\n}")
    cases = ",\n".join(json.dumps(vars(case)) for case in results.cases.values())
    write_atomic(folder / FILE, f'{opened},\n "plan": {json.dumps(results.plan)},\n "cases": [\n{cases}\n ]\n}}\n')


def _read(path: Path) -> dict[str, Any]:
    stored = json.loads(path.read_bytes())
    if (version := stored["format"]) not in range(1, FORMAT + 1):
        raise InputError(f"{path}: results format {version!r} is not one that this version reads ({FORMAT}); upgrade")
    return dict(stored)


def _case(stored: dict[str, Any], version: int) -> Result:
    result = Result(**{key: value for key, value in stored.items() if key in Result.__dataclass_fields__})
    tables = (result.params, result.metrics, result.data, result.noise, result.options, result.machine)
    texts = (result.id, result.kind, result.message, result.folder, result.rerun, *result.warnings)
    typed = all(isinstance(one, dict) for one in tables) and all(isinstance(one, str) for one in texts)
    if not typed or result.status not in STATUSES or not isinstance(result.seconds, int | float):
        raise ValueError(f"the case {result.id!r} is malformed")
    if "warnings" not in stored:
        result = replace(result, warnings=re.findall(r"(?m)^warning: (.*)", result.message))
    if version < 3 and (disagreements := [text for text in result.warnings if text.startswith(DISAGREE)]):
        result = replace(result, data={**result.data, "disagreements": disagreements})
    return result


def _gathered(folder: Path) -> Results:
    header = _read(folder / FILE)
    header.pop("combined", None)
    version = header.pop("format")
    cases = {stored["id"]: _case(stored, version) for stored in header.pop("cases")}
    plan = {name: Planned(*planned) for name, planned in header.pop("plan", {}).items()}
    return Results(header, cases, plan)


def case_files(folder: Path) -> Iterator[Result]:
    """The results in the cases' own folders, those of cases that the suite no longer has included."""
    for path in sorted(folder.glob(f"cases/*/{CASE_FILE}")):
        with suppress(*DAMAGE):
            stored = _read(path)
            yield replace(_case(stored, stored["format"]), folder=f"cases/{path.parent.name}")


def salvage(folder: Path) -> Results:
    """What `results.json` holds; nothing if it is missing or damaged."""
    try:
        return _gathered(folder)
    except DAMAGE:
        return Results({})


def load(folder: Path) -> Results:
    """With the cases that finished after `results.json` was last written."""
    try:
        results = _gathered(folder)
    except DAMAGE as error:
        cause = error.strerror if isinstance(error, OSError) else f"not a results file ({describe(error)})"
        inside = sorted(folder.glob(f"*/{FILE}"), key=os.path.getmtime)
        hint = f"; the latest run inside it is {inside[-1].parent}" if inside else ""
        raise InputError(f"{folder / FILE}: {cause}{hint}") from None
    if results.missing:
        for case in case_files(folder):
            if not results.plan or results.plan.get(case.id) == Planned(case.kind, case.fingerprint, case.folder):
                results.cases.setdefault(case.id, case)
        if (live := progress.load(folder)) and live.alive:
            results.running = len(live.cases.keys() - results.cases.keys())
    results.cases = with_disagreements(results.cases)
    return results
