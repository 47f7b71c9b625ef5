"""The report's table of what each sampling run measured."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ..._model.estimate import Estimate
from ..._model.outcome import Result
from ..._support.text import number
from ..replicas import DECIMALS


@dataclass(frozen=True)
class Table:
    titles: list[str]
    rows: list[tuple[Result, list[str]]]


def with_error(value: float | None, error: float | None) -> str:
    """As results hold them: what could not be had is `None`."""
    if value is None or error is None or not 0 < error < math.inf:
        return number(value)
    return str(Estimate(value, error))


def _density(run: Result) -> float | None:
    density: float | None = run.data.get("density", run.params.get("density"))
    return density


def _place(run: Result) -> tuple[int, float]:
    """Rows go by size, and then from the liquid to the solid."""
    return run.params.get("disks") or 0, round(_density(run) or 0, DECIMALS)


def measurements(cases: Sequence[Result]) -> Table:
    """A row for each run: its state point, its pressure, Ψ6, and each observable that is a single number."""
    runs = [case for case in cases if case.kind == "sample" and "pressure" in case.metrics]
    observed = [name for run in runs for name in run.data.get("observed", {}) if f"{name}_error" in run.metrics]
    names = list(dict.fromkeys(observed))
    rows = []
    for run in sorted(runs, key=_place):
        metrics = run.metrics
        cells = [
            number(run.params.get("disks")),
            number(_density(run)),
            with_error(metrics["pressure"], metrics.get("pressure_error")),
            with_error(metrics.get("psi6"), metrics.get("psi6_error")),
        ]
        cells += [with_error(metrics.get(name), metrics.get(f"{name}_error")) for name in names]
        rows.append((run, cells))
    return Table(["N", "η", "Pressure βPd²", "|Ψ6|", *names], rows)
