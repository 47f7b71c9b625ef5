"""The report's tables of what each run measured, and of what the runs show together."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from ..._model.outcome import Result
from ..._support.text import number
from ..replicas import DECIMALS, watched
from ..study.tables import Row
from ..table import Table, with_error

OF_A_RUN = {"compressibility_factor": "Z", "swap_acceptance": "Swaps accepted"}
"""Metrics that get a column if a run has them."""
BOX = {"dimensions": "Dimensions", "sizes": "Sizes", "disks": "N", "aspect": "Aspect"}
USUAL = {"dimensions": 2, "sizes": "equal", "aspect": 1}
"""A column that holds nothing else is left out."""
LOOP = {"pressure": "Pressure", "low": "From η", "high": "To η"}
COEXISTENCE = BOX | LOOP | {"free_energy": "Interface free energy βΔf"}
TRENDS = BOX | {"boxes": "Boxes"} | LOOP | {"free_energy_exponent": "Exponent of βΔf in N"}
POINTS = BOX | {
    "density": "η",
    "start": "Start",
    "runs": "Runs",
    "pressure": "Pressure",
    "phase": "Phase",
    "psi6_susceptibility": "χ6",
    "q6": "Q6",
    "relaxation_time": "τα",
    "g6_decay": "g6",
    "positional_decay": "Positional order",
}


def _density(run: Result) -> float | None:
    density: float | None = run.data.get("density", run.params.get("density"))
    return density


def measurements(cases: Sequence[Result]) -> Table:
    """A row for each run: its state point, its pressure and order, and each observable that is a single number."""
    runs = [case for case in cases if case.kind == "sample" and "pressure" in case.metrics]
    runs.sort(key=lambda run: (run.params.get("disks") or 0, round(_density(run) or 0, DECIMALS)))
    powers = sorted({"βPd³" if run.data.get("dimensions") == 3 else "βPd²" for run in runs})
    titles = {"pressure": f"Pressure {' or '.join(powers)}"}
    for run in runs:
        observed = {name: name for name in run.data.get("observed", {}) if f"{name}_error" in run.metrics}
        relaxation = {"relaxation_time": f"τα in {run.data.get('lag_unit', 'sweeps')}"}
        for name, title in {**watched(run), **OF_A_RUN, **relaxation, **observed}.items():
            if run.metrics.get(name) is not None:
                titles.setdefault(name, title)
    rows = []
    for run in runs:
        cells = [with_error(run.metrics.get(name), run.metrics.get(f"{name}_error")) for name in titles]
        rows.append((run, [number(run.params.get("disks")), number(_density(run)), *cells]))
    return Table(["N", "η", *titles.values()], rows)


def cell(row: Row, column: str) -> str:
    """Of a table of a `Study`. A decay shows the law that fits it, or a power with a question mark."""
    if column.endswith("_decay") and row[column]:
        curve = column.removesuffix("_decay")
        if row[column] == "exponential":
            return f"exponential, ξ = {cell(row, f'{curve}_length')}"
        return f"power {cell(row, f'{curve}_exponent')}" + ("" if row[column] == "power law" else " ?")
    if column == "sizes":
        return re.sub(r'[{}":]', "", row[column])
    return with_error(row[column], row.get(f"{column}_error"))


def shown(rows: Sequence[Row], titles: Mapping[str, str]) -> dict[str, Any]:
    """The rows of a table of a `Study`, with the titles of those columns that say something."""

    def says_something(column: str) -> bool:
        return any(row.get(column) not in (None, USUAL.get(column)) for row in rows)

    return {"rows": rows, "titles": {column: title for column, title in titles.items() if says_something(column)}}
