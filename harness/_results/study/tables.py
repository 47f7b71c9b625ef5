"""`Study` and `load`: the results of sampling runs as tables."""

import json
import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ..._model.estimate import Estimate
from ..._model.outcome import Result
from ..replicas import (
    DECIMALS,
    by_state_point,
    distinct,
    grouped,
    is_reliable,
    merged,
    replica_sets,
    state_point,
    warnings_of,
    with_disagreements,
    with_shared_warnings,
)
from ..status import results_in, state_of, with_unfinished
from .maxwell import Coexistence, NoLoop, construct, line_through
from .phases import Decay, Order, Phase, order_of

Row = dict[str, Any]

OWN_COLUMNS = ("id", "state", "disks", "density", "start", "seconds", "warnings", "reliable", "phase")
"""A user's observable with one of these names gets `metrics.` before it."""
MOST_COLUMNS = 16
"""A wider array is a field, and no curve."""
NEAR = 0.0101
"""In η. The loop of disks is 0.016 wide, so a pressure that rises over steps of this size is outside it."""


def load(folder: str | os.PathLike[str]) -> "Study":
    """The study in a results `folder`, whether it is finished, stopped or still running. Nothing is locked or written.

    ```python
    study = harness.load("results/melting-1")
    points = pandas.DataFrame(study.points)
    ```
    """
    return Study(with_unfinished(Path(folder), results_in(Path(folder))))


@dataclass(frozen=True)
class _Point:
    """The runs of a state point or, if they disagree, one set of replicas among them."""

    runs: list[Result]
    pressure: Estimate
    order: Order

    @property
    def density(self) -> float:
        return state_point(self.runs[0]).density

    @property
    def reliable(self) -> bool:
        return all(map(is_reliable, self.runs))


@dataclass(frozen=True)
class _Isotherm:
    """The state points that differ in their density alone, from the lowest up."""

    points: list[_Point]
    loop: Coexistence | NoLoop

    @property
    def run(self) -> Result:
        """One that stands for all."""
        return self.points[0].runs[0]

    @property
    def reliable(self) -> bool:
        return all(point.reliable for point in _bearing_on(self.loop, self.points))


class Study:
    """The sampling runs among some `cases`, as tables. Each is a list of dicts, ready for `pandas.DataFrame`.

    `load` makes one from a folder. A number `x` has its standard error in `x_error`, and one that could not be had is
    `None`. `reliable` is false where a warning casts doubt on a pressure that the row rests on.
    """

    def __init__(self, cases: Iterable[Result]) -> None:
        samples = with_disagreements({case.id: case for case in cases if case.kind == "sample"})
        self._runs = with_shared_warnings(list(samples.values()))

    def __repr__(self) -> str:
        return f"<Study of {len(self._runs):,} runs>"

    @cached_property
    def runs(self) -> list[Row]:
        """A row for each run: its `id`, `state`, keys, `disks`, `density`, metrics, `warnings` and `reliable`."""
        return _with_all_columns([_run_row(run) for run in self._runs])

    @cached_property
    def points(self) -> list[Row]:
        """A row for each state point, with the merged metrics of its runs, the fits of its order and its `phase`.

        Where runs disagree, each set of replicas has a row of its own, which is not `reliable`.
        """
        return _with_all_columns([_point_row(point, one) for one in self._isotherms for point in one.points])

    @cached_property
    def curves(self) -> list[Row]:
        """A row for each point of each curve of each run: `id`, `observable`, `x`, `value`, `error` and so on."""
        return [row for run in self._runs for row in _curve_rows(run)]

    @cached_property
    def coexistence(self) -> list[Row]:
        """A row for each box with several densities: its Maxwell construction, or a `note` why it has none."""
        several = [one for one in self._isotherms if one.points[0].density < one.points[-1].density]
        return [_coexistence_row(one) for one in several]

    @cached_property
    def trends(self) -> list[Row]:
        """A row for each kind of system with loops at several N: their limit for N → ∞, and how they shrink."""
        loops = [one for one in self._isotherms if isinstance(one.loop, Coexistence)]
        kinds = grouped(loops, lambda one: tuple(_particles(one.run).values())).values()
        return [_trend_row(kind) for kind in kinds if len({one.run.params["disks"] for one in kind}) > 1]

    @cached_property
    def _isotherms(self) -> list[_Isotherm]:
        boxes = grouped(by_state_point(self._runs), lambda runs: state_point(runs[0])._replace(density=0))
        return [_isotherm(box) for box in boxes.values()]


def _isotherm(state_points: Sequence[list[Result]]) -> _Isotherm:
    points = []
    for runs in state_points:
        parts = replica_sets(runs) if any(run.data.get("disagreements") for run in runs) else [runs]
        points += [_Point(part, merged(part, "pressure"), order_of(part)) for part in parts]
    first = points[0].runs[0]
    state = state_point(first)
    volume = state.density * math.prod(first.data["box"]) / state.disks if "box" in first.data else math.pi / 4
    rows = np.array([(point.density, point.pressure.value, point.pressure.error) for point in points])
    density, pressure, error = rows[np.isfinite(rows[:, 2])].T
    loop = construct(density, pressure, error, volume)
    # Only equal disks pass freely through their transition. Elsewhere a fall is most likely from one branch to another.
    if isinstance(loop, Coexistence) and (state.sizes or state.dimensions == 3):
        inside = [point for point in points if loop.low.value < point.density < loop.high.value]
        if not all(point.reliable and len(_starts(point.runs)) > 1 for point in inside):
            loop = NoLoop("no loop in equilibrium: the pressure falls, but not where runs from two starts agree")
    return _Isotherm(points, loop)


def _bearing_on(loop: Coexistence | NoLoop, points: Sequence[_Point]) -> Sequence[_Point]:
    """Those inside the loop, and the next on each side; all if there is none."""
    if isinstance(loop, NoLoop):
        return points
    first = max(point.density for point in points if point.density <= loop.low.value)
    last = min(point.density for point in points if point.density >= loop.high.value)
    return [point for point in points if first <= point.density <= last]


def _phase(point: _Point, isotherm: _Isotherm) -> Phase:
    """That of its order, unless the other points speak against it."""
    loop = isotherm.loop
    if isinstance(loop, Coexistence):
        margins = [(point.density - loop.low.value, loop.low.error), (loop.high.value - point.density, loop.high.error)]
        if all(margin > error for margin, error in margins):
            return Phase("coexistence", "it lies within the loop of the pressure")
        if all(margin > -error for margin, error in margins):
            return Phase("undecided", "it lies at an end of the loop of the pressure")
    phase = point.order.phase
    if any(other.order.phase.name != phase.name for other in isotherm.points if other.density == point.density):
        return Phase("undecided", "the runs of this state point differ in their order")
    below_the_loop = isinstance(loop, Coexistence) and point.density < loop.low.value
    if phase.name == "undecided" and below_the_loop and point.reliable:
        return Phase("liquid", "it lies below the loop of the pressure")
    if phase.name == "hexatic" and not _pressure_rises_through(point, isotherm.points):
        return Phase("undecided", "hexatic, alone or beside a liquid: the pressure is not seen to rise here")
    return phase


def _pressure_rises_through(point: _Point, points: Sequence[_Point]) -> bool:
    def rises(thin: _Point, dense: _Point) -> bool:
        noise = math.hypot(thin.pressure.error, dense.pressure.error)
        return bool(0 < dense.density - thin.density < NEAR and dense.pressure.value - thin.pressure.value > 2 * noise)

    return any(rises(other, point) for other in points) and any(rises(point, other) for other in points)


# Rows


def _flat(value: object) -> object:
    """Tables and lists become text, so that pandas can group by them."""
    return json.dumps(value, ensure_ascii=False) if isinstance(value, Mapping | list) else value


def _with_error(name: str, estimate: Estimate | None) -> Row:
    numbers = (math.nan, math.nan) if estimate is None else (estimate.value, estimate.error)
    value, error = (number if math.isfinite(number) else None for number in numbers)
    return {name: value, f"{name}_error": error}


def _with_all_columns(rows: Sequence[Row]) -> list[Row]:
    """Each row gets the columns of all, and ends in its verdict."""
    names = dict.fromkeys(name for row in rows for name in row)
    columns = sorted(names, key=lambda name: name in ("warnings", "reliable"))
    return [{name: row.get(name) for name in columns} for row in rows]


def _density(run: Result) -> float | None:
    """As the suite gives it, and not as whole ticks have rounded it."""
    given: float | None = run.params.get("density")
    return state_point(run).density if given is None and "density" in run.data else given


def _particles(run: Result) -> Row:
    state = state_point(run)
    return {"dimensions": state.dimensions, "sizes": _flat(run.params.get("sizes") or state.sizes or "equal")}


def _box(run: Result) -> Row:
    """Its `aspect` is Ly/Lx or, if Lz is not Ly, both over Lx."""
    first, *others = run.data["box"] if state_point(run).dimensions == 3 else (1, run.data.get("aspect", 1))
    ratios = [round(side / first, DECIMALS) for side in others]
    aspect = ratios[0] if ratios[0] == ratios[-1] else _flat(ratios)
    return _particles(run) | {"disks": run.params["disks"], "aspect": aspect}


def _start(run: Result) -> str:
    """Empty for a run from Python, which was handed its system."""
    default = "lattice" if "density" in run.params else ""
    return str(run.params.get("file") or run.params.get("start", default))


def _starts(runs: Iterable[Result]) -> list[str]:
    return list(dict.fromkeys(map(_start, runs)))


def _run_row(run: Result) -> Row:
    row = {"id": run.id, "state": state_of(run), "disks": run.params.get("disks"), "density": _density(run)}
    row["start"] = _start(run)
    if "density" in run.data:
        row |= _particles(run)
    keys = {key: value for key, value in run.params.items() if key not in row}
    keys |= {f"{key}.{name}": value for key, options in run.options.items() for name, value in options.items()}
    row |= {f"params.{key}" if key in run.metrics else key: _flat(value) for key, value in keys.items()}
    row |= {"pressure": None, "pressure_error": None}
    row |= {f"metrics.{name}" if name in OWN_COLUMNS else name: value for name, value in run.metrics.items()}
    return row | {"seconds": run.seconds, "warnings": " | ".join(run.warnings), "reliable": is_reliable(run)}


def _decay_columns(name: str, decay: Decay | None) -> Row:
    if decay is None:
        return {}
    law = {f"{name}_decay": decay.law}
    return law | _with_error(f"{name}_length", decay.length) | _with_error(f"{name}_exponent", decay.exponent)


def _point_row(point: _Point, isotherm: _Isotherm) -> Row:
    runs = point.runs
    row = _box(runs[0]) | {"density": _density(runs[0]), "runs": len(distinct(runs)), "start": ", ".join(_starts(runs))}
    row["sampler"] = ", ".join(dict.fromkeys(run.params.get("sampler", "") for run in runs))
    for name in dict.fromkeys(name for run in runs for name in run.metrics if f"{name}_error" in run.metrics):
        row |= _with_error(f"metrics.{name}" if name in row or name in OWN_COLUMNS else name, merged(runs, name))
    row |= _decay_columns("g6", point.order.g6) | _decay_columns("positional", point.order.positional)
    phase = _phase(point, isotherm)
    row |= {"phase": phase.name, "phase_reason": phase.reason}
    return row | {"warnings": " | ".join(warnings_of(runs)), "reliable": point.reliable}


def _curve_rows(run: Result) -> Iterator[Row]:
    """An observable's first column is its `x`; a plain list has its index there. Other arrays are not curves."""
    about = {"id": run.id, "disks": run.params.get("disks"), "density": _density(run)}
    reliable = is_reliable(run)
    for name, stored in run.data.get("observed", {}).items():
        shape = np.shape(stored["value"])
        if shape != np.shape(stored["error"]):  # a complex number is stored as two, with one error
            continue
        values = stored["value"]
        errors = stored["error"]
        if len(shape) == 1:
            values = list(enumerate(values))
            errors = list(enumerate(errors))
        elif len(shape) != 2 or shape[1] > MOST_COLUMNS:
            continue
        for column in range(1, len(values[0]) if values else 0):
            for row, error in zip(values, errors, strict=True):
                point = {
                    "observable": name,
                    "column": column,
                    "x": row[0],
                    "value": row[column],
                    "error": error[column],
                }
                yield about | point | {"reliable": reliable}


def _coexistence_row(isotherm: _Isotherm) -> Row:
    row = _box(isotherm.run)
    for field in fields(Coexistence):
        row |= _with_error(field.name, getattr(isotherm.loop, field.name, None))
    return row | {"note": getattr(isotherm.loop, "reason", ""), "reliable": isotherm.reliable}


def _trend_row(isotherms: Sequence[_Isotherm]) -> Row:
    """Interfaces hold a share of the particles that goes as 1/L, so each number is taken to 1/L = 0 along a line."""
    row = _particles(isotherms[0].run)
    disks = np.array([one.run.params["disks"] for one in isotherms], float)
    loops = [one.loop for one in isotherms if isinstance(one.loop, Coexistence)]
    row["boxes"] = len(loops)
    for name in ("pressure", "low", "high"):
        _, limit = line_through(disks ** (-1 / row["dimensions"]), [getattr(loop, name) for loop in loops])
        row |= _with_error(name, limit)
    barriers = [loop.free_energy for loop in loops]
    logarithms = [Estimate(math.log(barrier.value), barrier.error / barrier.value) for barrier in barriers]
    exponent, _ = line_through(np.log(disks), logarithms)
    return row | _with_error("free_energy_exponent", exponent) | {"reliable": all(one.reliable for one in isotherms)}
