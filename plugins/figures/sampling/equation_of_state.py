"""Pressure against packing fraction, over what is published."""

import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from harness import Result, Study

from ..._native.arrays import Array
from .._axes import grouped, legend, stacked
from .runs import COLOURS, aspect, by_box, density, dimensions, disks, joined, pressure_symbol, sampler_namer

PUBLISHED = Path(__file__).parents[1] / "published.csv"
LI = "Li, Nishikawa, Höllmer, Carillo, Maggs and Krauth, J. Chem. Phys. 157, 234111 (2022)"
ENGEL = "Engel, Anderson, Glotzer, Isobe, Bernard and Krauth, Phys. Rev. E 87, 042134 (2013)"
ENGEL_DISKS = 65_536
SAME_ASPECT = 1e-3
SAME_DENSITY = 1e-5
MARGIN = 0.015
"""What is published is shown this far beyond the packing fractions that were run."""
KOLAFA = {0: 1, 1: 4, 2: 6, 3: 2.3647684, 4: -0.8698551, 5: 1.1062803, 6: -1.1014221, 7: 0.66605866, 8: -0.03633431}
KOLAFA |= {10: -0.20965164, 14: 0.10555569, 22: -0.00872380}
"""The coefficients of Z by the power of η/(1 − η)."""
SPHERES_COEXIST = 11.57
"""βPd³ at which the fluid and the crystal of equal spheres coexist."""
MARKERS = "osD^v<>ph"
PUBLISHED_MARKERS = ".x+1234"
DOUBT_RING: dict[str, Any] = {"marker": "o", "markersize": 9, "fillstyle": "none", "color": "#c1121f", "linestyle": ""}
DOUBT_RING["markeredgewidth"] = 0.6

Point = Mapping[str, Any]
"""A row of `Study.points`."""


def sphere_fluid(packing_fraction: Any) -> Any:
    """βPd³ after Kolafa, Labík and Malijevský (2004)."""
    x = packing_fraction / (1 - packing_fraction)
    return 6 / math.pi * packing_fraction * sum(coefficient * x**power for power, coefficient in KOLAFA.items())


def sphere_crystal(packing_fraction: Any) -> Any:
    """βPd³ of fcc, after Speedy (1998)."""
    number_density = 6 / math.pi * packing_fraction
    z = number_density / math.sqrt(2)
    return number_density * (3 / (1 - z) - 0.5921 * (z - 0.7072) / (z - 0.601))


BRANCHES = {"Kolafa's fluid": (sphere_fluid, 0, 0.535, "-"), "Speedy's crystal": (sphere_crystal, 0.5, 0.73, "--")}
"""Each with the packing fractions between which it is drawn, and its dash."""


class Curve(NamedTuple):
    """The published pressures of disks in one box."""

    disks: int
    aspect: float
    rows: Array
    """Packing fraction, pressure and error."""

    def fits(self, result: Result) -> bool:
        """Whether it is for the result's box, turned or not."""
        ratio = abs(math.log(self.aspect)) - abs(math.log(aspect(result)))
        return self.disks == disks(result) and abs(ratio) < SAME_ASPECT


def published_curves(low: float = 0, high: float = 1) -> list[Curve]:
    """What is published for packing fractions from `low` to `high`."""
    table = np.loadtxt(PUBLISHED, delimiter=",", encoding="utf-8")
    table = table[(table[:, 1] >= low) & (table[:, 1] <= high)]
    table = table[np.argsort(table[:, 1])]
    curves = []
    for size, shape in np.unique(table[:, (0, 4)], axis=0):
        rows = table[(table[:, 0] == size) & (table[:, 4] == shape)]
        curves.append(Curve(int(size), float(shape), rows[:, 1:4]))
    return curves


def _closest(curves: Sequence[Curve], result: Result) -> list[Curve]:
    """The curve for the result's box, or else those for the nearest sizes below and above, in the nearest shape."""

    def distance(curve: Curve) -> tuple[int, float]:
        return abs(curve.disks - disks(result)), abs(curve.aspect - aspect(result))

    fitting = [curve for curve in curves if curve.fits(result)]
    smaller = [curve for curve in curves if curve.disks <= disks(result)]
    larger = [curve for curve in curves if curve.disks > disks(result)]
    return fitting or [min(side, key=distance) for side in (smaller, larger) if side]


def _draw_published_disks(axes: Axes, runs: Sequence[Result], low: float, high: float) -> str:
    """Returns what the caption says of them."""
    curves = published_curves(low, high)
    shown = {(curve.disks, curve.aspect): curve for run in runs for curve in _closest(curves, run)}.values()
    for n, curve in enumerate(shown):
        name = f"published, N = {curve.disks:,}"
        if curve.aspect != 1:
            name += f", aspect {curve.aspect:.4g}"
        if not any(map(curve.fits, runs)):
            name += " (another box)"
        marker = PUBLISHED_MARKERS[n % len(PUBLISHED_MARKERS)]
        axes.errorbar(*curve.rows.T, marker=marker, markersize=4, color="0.5", linewidth=0.7, label=name, zorder=1)
    sources = dict.fromkeys(ENGEL if curve.disks == ENGEL_DISKS else LI for curve in shown)
    return f" Published points: {'; '.join(sources)}." if sources else ""


def _draw_published_spheres(axes: Axes, low: float, high: float) -> str:
    for name, (pressure, first, last, dash) in BRANCHES.items():
        if max(low, first) < min(high, last):
            densities = np.linspace(max(low, first), min(high, last), 100)
            axes.plot(densities, pressure(densities), dash, color="0.4", linewidth=0.9, label=name, zorder=1)
    bottom, top = axes.get_ylim()
    if bottom < SPHERES_COEXIST < top:
        axes.axhline(SPHERES_COEXIST, color="0.4", linestyle=":", linewidth=0.8, label="coexistence")
    return (
        " The curves are for N → ∞: the fluid of Kolafa, Labík and Malijevský (2004), and the fcc crystal of Speedy "
        f"(1998). They coexist at βPd³ = {SPHERES_COEXIST}."
    )


def _differences(points: Sequence[Point], run: Result) -> list[Point]:
    """Each point less the published pressure, where the box of this `run` has one. The error is that of both."""
    if run.data.get("sizes"):
        return []
    rows = [row for curve in published_curves() if curve.fits(run) for row in curve.rows]
    differences: list[Point] = []
    for point in points:
        value = point["density"]
        if dimensions(run) == 3:
            found = [(pressure(value), 0) for pressure, first, last, _ in BRANCHES.values() if first < value < last]
        else:
            found = [(pressure, error) for at, pressure, error in rows if abs(at - value) < SAME_DENSITY]
        if gaps := [(point["pressure"] - pressure, error) for pressure, error in found]:
            gap, error = min(gaps, key=lambda pair: abs(pair[0]))
            ours = point["pressure_error"]
            differences.append({**point, "pressure": gap, "pressure_error": ours and math.hypot(ours, error)})
    return differences


def draw_points(axes: Axes, points: Sequence[Point], number: int, name: str = "", metric: str = "pressure") -> None:
    """Reliable points are filled. The others are hollow and, if they are pressures, ringed in red."""
    style: dict[str, Any] = {"marker": MARKERS[number % len(MARKERS)], "color": COLOURS[number % len(COLOURS)]}
    style |= {"markersize": 4.5, "linestyle": "", "elinewidth": 1}
    axes.plot([], [], style["marker"], color=style["color"], markersize=4.5, label=name)
    for reliable, alike in grouped(points, lambda point: point["reliable"]).items():
        x, y, error = np.array([(one["density"], one[metric], one[f"{metric}_error"]) for one in alike], float).T
        axes.errorbar(x, y, np.nan_to_num(error), fillstyle="full" if reliable else "none", **style)
        if metric == "pressure" and not reliable:
            axes.plot(x, y, gid="doubtful", **DOUBT_RING)


def _figure(runs: Sequence[Result]) -> tuple[str, Figure]:
    """For runs in one number of dimensions. Each box and sampler is a series."""
    sampler = sampler_namer(runs)
    series = {
        joined(box, name): alike
        for box, inside in by_box(runs).items()
        for name, alike in grouped(inside, sampler).items()
    }
    points = {name: Study(alike).points for name, alike in series.items()}
    differences = {name: _differences(points[name], alike[0]) for name, alike in series.items()}
    caption = "The equation of state, with replicas and agreeing starts merged, and one standard error."
    label = f"pressure {pressure_symbol(runs[0])}"
    if any(differences.values()):
        figure, panels = stacked("packing fraction η", [label, "difference"], heights=(3, 1.2))
        panels[1].axhline(0, color="0.5", linewidth=0.7)
        for number, name in enumerate(series):
            draw_points(panels[1], differences[name], number)
        panels[1].margins(y=0.25)
        caption += " Below, the difference from the published pressure."
    else:
        figure, panels = stacked("packing fraction η", [label])
    axes = panels[0]
    for number, name in enumerate(series):
        draw_points(axes, points[name], number, name)
    if not all(point["reliable"] for alike in points.values() for point in alike):
        axes.plot([], [], label="not reliable", **DOUBT_RING)
        caption += " The runs of ringed points have warnings, and their error bars may be too small."
    if equal := [run for run in runs if not run.data.get("sizes")]:
        low = min(map(density, equal)) - MARGIN
        high = max(map(density, equal)) + MARGIN
        if dimensions(runs[0]) == 3:
            caption += _draw_published_spheres(axes, low, high)
        else:
            caption += _draw_published_disks(axes, equal, low, high)
    legend(axes)
    return caption, figure


def draw(results: Sequence[Result]) -> Iterator[tuple[str, Figure]]:
    measured = [run for run in results if run.metrics.get("pressure") is not None and "density" in run.data]
    kinds = grouped(sorted(measured, key=dimensions), dimensions)
    for number, runs in enumerate(kinds.values()):
        caption, figure = _figure(runs)
        figure.set_label("equation of state of spheres" if number else "equation of state")
        if len(set(map(density, runs))) > 1:
            figure.set_gid("lead")
        yield caption, figure
