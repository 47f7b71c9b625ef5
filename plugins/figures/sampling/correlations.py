"""The figures of what a run has observed: correlation functions, distributions, and other observables."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.ndimage import maximum_filter1d

from harness import Result

from ..._native.arrays import Array
from .._axes import plain_log_ticks
from .runs import Styles, panel_for_each_box

DISTANCE = "distance r / d"
LAG = "lag in {unit}"
SIGNIFICANT = 2
"""Standard errors by which a point on a logarithmic axis must stand above zero."""
SIGNIFICANT_PEAK = 3
"""The same for a peak, which is picked as the highest of several noisy bins."""
BINS_AROUND_PEAK = 11
"""`positional-order` has ten bins from one peak to the next."""
FLOOR = 1e-3
"""Logarithmic axes of correlations end here."""
VISIBLE = 1e-3
"""The share of its height below which a distribution is not shown."""
SHORT_RANGE = 10
"""In diameters. A longer g(r) gets a logarithmic axis of distance."""
GUIDE: dict[str, Any] = {"color": "0.45", "linewidth": 0.8, "dashes": (10, 3)}
MOST_COLUMNS = 7
"""Of an observable that has several beside its first. Each gets a figure."""


@dataclass(frozen=True)
class Curve:
    """An observable's rows of x and y."""

    x: Array
    y: Array
    error: Array
    """Of y; NaN where it is not known."""
    style: dict[str, Any]

    def where(self, kept: Array) -> "Curve":
        """With gaps at the other points."""
        return replace(self, y=np.where(kept, self.y, np.nan))

    def above_noise(self, errors: float) -> Array:
        return np.asarray(self.y > errors * np.nan_to_num(self.error))

    def plot(self, axes: Axes, marker: str = "") -> None:
        """With a band of one standard error."""
        axes.plot(self.x, self.y, marker="." if len(self.x) == 1 else marker, markersize=2.5, **self.style)
        axes.fill_between(self.x, self.y - self.error, self.y + self.error, color=self.style["color"], alpha=0.15, lw=0)


def _curves(run: Result, name: str, styles: Styles) -> list[Curve]:
    """One for each column of a real observable against its first, or for a plain list against its index."""
    stored = run.data.get("observed", {}).get(name)
    if stored is None and name == "pair-correlation" and (rows := run.data.get("pair_correlation")):
        stored = {"value": rows, "error": np.full(np.shape(rows), np.nan)}  # every run measures it at short range
    try:
        value = np.array(stored["value"], float)
        error = np.array(stored["error"], float)
    except (TypeError, ValueError, KeyError):
        return []
    if value.shape != error.shape:  # a complex number is stored as two, with one error
        return []
    if value.ndim == 1 and len(value) > 1 and name not in FIGURES:
        return [Curve(np.arange(len(value)), value, error, styles.of(run))]
    if value.ndim != 2 or not value.size or value.shape[1] > 1 + MOST_COLUMNS:
        return []
    if value.shape[1] > 2 and not (np.diff(value[:, 0]) > 0).all():  # such as a grid of wave vectors
        return []
    return [Curve(value[:, 0], value[:, k], error[:, k], styles.of(run)) for k in range(1, value.shape[1])]


def _logarithmic(axes: Axes, x: bool = True, y: bool = True) -> None:
    if x:
        axes.set_xscale("log")
        plain_log_ticks(axes.xaxis, between_decades=axes.get_xlim()[1] < 300 * axes.get_xlim()[0])
    if y:
        axes.set_yscale("log")
        plain_log_ticks(axes.yaxis, between_decades=axes.get_ylim()[1] < 300 * axes.get_ylim()[0])


def _plain(axes: Axes, curves: Sequence[Curve]) -> None:
    for curve in curves:
        curve.plot(axes)


def _decay(axes: Axes, curves: Sequence[Curve], denominator: int) -> None:
    """Curves on logarithmic axes, below a line of slope −1/denominator."""
    for curve in curves:
        curve.plot(axes, ".")
    values = np.concatenate([curve.y for curve in curves])
    values = values[values > 0]
    top = 1.25 * values.max(initial=FLOOR)
    nearest = min(curve.x.min(initial=np.inf) for curve in curves)
    furthest = max(curve.x.max(initial=0) for curve in curves)
    ends = np.array([nearest, max(furthest, 2 * nearest)]) if furthest else np.array([1.0, 2.0])
    axes.plot(ends, top * (ends / ends[0]) ** (-1 / denominator), label=f"slope −1/{denominator}", **GUIDE)
    bottom = min(max(values.min(initial=top) / 1.5, FLOOR), top / 10)
    axes.set_ylim(bottom, 1.3 * top)
    _logarithmic(axes)


def _g6(axes: Axes, curves: Sequence[Curve]) -> None:
    _decay(axes, [curve.where(curve.above_noise(SIGNIFICANT)) for curve in curves], 4)


def _peaks(curve: Curve) -> Curve:
    """The local maxima, up to the first that is lost in the noise."""
    highest = (curve.y == maximum_filter1d(curve.y, BINS_AROUND_PEAK)) & (curve.y > -1)
    highest[-1] = False  # the flank of a peak that lies out of range
    peaks = Curve(curve.x[highest], curve.y[highest], curve.error[highest], curve.style)
    return peaks.where(np.logical_and.accumulate(peaks.above_noise(SIGNIFICANT_PEAK)))


def _positional_order(axes: Axes, curves: Sequence[Curve]) -> None:
    _decay(axes, [_peaks(curve) for curve in curves], 3)


def _structure_factor(axes: Axes, curves: Sequence[Curve]) -> None:
    _plain(axes, curves)
    values = np.concatenate([curve.y for curve in curves])
    axes.set_ylim(max(values.min() / 1.5, FLOOR), 1.5 * max(values.max(), 1))
    _logarithmic(axes, x=False)


def _pair_correlation(axes: Axes, curves: Sequence[Curve]) -> None:
    _plain(axes, curves)
    _logarithmic(axes, x=max(curve.x[-1] for curve in curves) > SHORT_RANGE, y=False)


def _local_density(axes: Axes, curves: Sequence[Curve]) -> None:
    _plain(axes, curves)
    seen = np.concatenate([curve.x[curve.y >= VISIBLE * curve.y.max()] for curve in curves])
    margin = 0.01 * seen.max() + 0.05 * np.ptp(seen)
    axes.set(xlim=(seen.min() - margin, seen.max() + margin), ylim=(0, None))


def _displacement(axes: Axes, curves: Sequence[Curve]) -> None:
    for curve in curves:
        curve.where(curve.y > 0).plot(axes, ".")
    if any((curve.y > 0).any() for curve in curves):
        _logarithmic(axes)


def _relaxation(axes: Axes, curves: Sequence[Curve]) -> None:
    for curve in curves:
        curve.plot(axes, ".")
    axes.axhline(1 / np.e, label="1/e", **GUIDE)
    axes.set_ylim(-0.05, 1.05)
    _logarithmic(axes, y=False)


class Kind(NamedTuple):
    """How an observable is drawn."""

    x: str
    y: str
    panel: Callable[[Axes, Sequence[Curve]], None]
    caption: str


FIGURES = {
    "g6": Kind(
        DISTANCE,
        "g6(r)",
        _g6,
        "The orientational correlation g6. It falls exponentially in a liquid and no faster than the slope −1/4 in a "
        f"hexatic, and levels off in a solid. Points within {SIGNIFICANT} standard errors of zero are left out.",
    ),
    "positional-order": Kind(
        "distance x / d along the rows of disks",
        "peaks of g(x, 0) − 1",
        _positional_order,
        "Positional order along the sample's own orientation, after Bernard and Krauth, Phys. Rev. Lett. 107, 155704 "
        "(2011). The peaks fall exponentially in a liquid or a hexatic, and no faster than the slope −1/3 in a solid. "
        f"A curve ends at the first peak within {SIGNIFICANT_PEAK} standard errors of zero.",
    ),
    "self-scattering": Kind(
        LAG,
        "Fs(k, t)",
        _relaxation,
        "The self-intermediate scattering function. It crosses 1/e at the relaxation time τα. A run whose curve does "
        "not fall to zero has not forgotten its start.",
    ),
    "mean-square-displacement": Kind(
        LAG,
        "mean square displacement / d²",
        _displacement,
        "The mean square displacement. It has the slope 1 where particles diffuse, and a plateau while they are caged.",
    ),
    "structure-factor": Kind(
        "wave number k d",
        "S(k)",
        _structure_factor,
        "The structure factor, averaged over directions. Its peaks are broad in a liquid and sharp in a solid.",
    ),
    "pair-correlation": Kind(DISTANCE, "g(r)", _pair_correlation, "The pair correlation, averaged over directions."),
    "local-density": Kind(
        "local packing fraction",
        "probability density",
        _local_density,
        "The distribution of the local packing fraction. Two phases in a large enough box give it two peaks.",
    ),
}


def _kind(name: str, column: int, curve: Curve) -> Kind:
    x = "index" if curve.x.dtype.kind == "i" else "first column"
    kind = FIGURES.get(name, Kind(x, name, _plain, f"The mean of {name}, with one standard error."))
    if column == 1:
        return kind
    return kind._replace(y=f"{kind.y}, column {column}", caption=f"Column {column} of {name}, counted from 0.")


def draw(results: Sequence[Result], styles: Styles) -> Iterator[tuple[str, Figure]]:
    observed = [name for run in results for name in run.data.get("observed", {})]
    for name in dict.fromkeys([*FIGURES, *observed]):
        columns = {run.id: _curves(run, name, styles) for run in results}
        for index in range(max(map(len, columns.values()))):
            runs = [run for run in results if index < len(columns[run.id])]
            kind = _kind(name, index + 1, columns[runs[0].id][index])
            x = kind.x.format(unit=runs[0].data.get("lag_unit", "sweeps"))
            figure, panels = panel_for_each_box(runs, x, kind.y)
            figure.set_label(f"{name} column {index + 1}" if index else name)
            for axes, inside in panels:
                kind.panel(axes, [columns[run.id][index] for run in inside])
            guides = figure.axes[0].get_legend_handles_labels()[0]
            yield kind.caption + styles.explain(figure, runs, guides), figure
