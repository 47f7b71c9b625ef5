"""A results folder.

Each finished case is at once in `cases/…/result.json`. `results.json` gathers them from time to time and at the end,
so after a kill it may lag behind them.
"""

import dataclasses
import json
import math
import os
import platform
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, get_args

import numpy as np

from ._case import Result, Status
from ._disk import write_atomic
from ._errors import InputError, describe
from ._sampling.estimates import Estimate, combine

FORMAT = 1
FILE, CASE_FILE = "results.json", "result.json"
BAD: tuple[Status, ...] = ("failed", "error", "inconclusive")
STATUSES: tuple[Status, ...] = get_args(Status)


def plain(value: Any) -> Any:
    """As strict JSON holds it: arrays as lists, NaN and infinity as null, and anything strange as text."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        value = vars(value)
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or type(value) in (bool, int, str) else str(value)


def cores() -> int:
    """Those that this process may use, within a container's quota."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with suppress(OSError, ValueError):
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        count = min(count, math.ceil(int(quota) / int(period)))
    return count


@cache
def this_machine() -> dict[str, Any]:
    processor = platform.machine()
    with suppress(OSError, StopIteration), Path("/proc/cpuinfo").open() as lines:
        processor = next(line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return {"host": platform.node(), "system": platform.platform(), "processor": processor, "cores": cores()}


@dataclass
class Results:
    header: dict[str, Any]
    """`suite`, `versions`, `machine`, `started`, `planned` and so on."""
    cases: dict[str, Result] = field(default_factory=dict)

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
        counts = [(status, sum(case.status == status for case in self.cases.values())) for status in STATUSES]
        return ", ".join(f"{n:,} {word}" for word, n in (*counts, ("not run", self.missing)) if n or word == "passed")


def combined(cases: Iterable[Result]) -> list[dict[str, Any]]:
    """One pressure for each set of replicas."""
    groups: dict[str, list[Result]] = {}
    for case in cases:
        if case.kind == "sample" and case.status == "passed" and case.metrics.get("pressure") is not None:
            params = {key: value for key, value in case.params.items() if key != "replica"}
            groups.setdefault(json.dumps([params, case.options], sort_keys=True), []).append(case)
    rows = []
    for first, *others in filter(lambda group: len(group) > 1, groups.values()):
        metrics = [case.metrics for case in (first, *others)]
        estimate = combine(Estimate(one["pressure"], one["pressure_error"] or math.inf) for one in metrics)
        row = {"id": first.id, "params": first.params, "replicas": len(metrics)}
        rows.append(row | {"pressure": estimate.value, "pressure_error": estimate.error})
    return rows


def save_case(folder: Path, result: Result) -> None:
    write_atomic(folder / result.folder / CASE_FILE, json.dumps({"format": FORMAT, **vars(result)}))


def save(folder: Path, results: Results) -> None:
    """One case a line."""
    head = json.dumps(
        {"format": FORMAT, **results.header, "combined": plain(combined(results.cases.values()))}, indent=1
    )
    cases = ",\n".join(json.dumps(vars(case)) for case in results.cases.values())
    write_atomic(folder / FILE, f'{head[:-2]},\n "cases": [\n{cases}\n ]\n}}\n')


def _read(path: Path) -> dict[str, Any]:
    stored = json.loads(path.read_bytes())
    if (version := stored.pop("format")) != FORMAT:
        raise InputError(f"{path}: results format {version!r} is not one that this version reads ({FORMAT}); upgrade")
    return dict(stored)


def _case(stored: dict[str, Any]) -> Result:
    result = Result(**{key: value for key, value in stored.items() if key in Result.__dataclass_fields__})
    tables = (result.params, result.metrics, result.data, result.noise, result.options, result.machine)
    texts = (result.id, result.kind, result.message, result.folder, result.rerun)
    typed = all(isinstance(one, dict) for one in tables) and all(isinstance(one, str) for one in texts)
    if not typed or result.status not in STATUSES or not isinstance(result.seconds, int | float):
        raise ValueError(f"the case {result.id!r} is malformed")
    return result


def load(folder: Path, salvage: bool = False) -> Results:
    """With `salvage`, a missing or damaged `results.json` is no error: the cases' own files stand in."""
    damage = (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError)
    try:
        header = _read(folder / FILE)
        header.pop("combined", None)
        results = Results(header, {case.id: case for case in map(_case, header.pop("cases"))})
    except damage as error:
        if not salvage:
            cause = error.strerror if isinstance(error, OSError) else f"not a results file ({describe(error)})"
            inside = sorted(folder.glob(f"*/{FILE}"), key=os.path.getmtime)
            hint = f"; the latest run inside it is {inside[-1].parent}" if inside else ""
            raise InputError(f"{folder / FILE}: {cause}{hint}") from None
        results = Results({})
    if salvage or results.missing:
        for path in sorted(folder.glob(f"cases/*/{CASE_FILE}")):
            with suppress(*damage):
                case = _case(_read(path))
                results.cases[case.id] = case
    return results
