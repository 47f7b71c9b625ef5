"""What a range of densities shows: the phases, the loops of the pressure, and how they change with N."""

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy.interpolate import CubicSpline

from harness import Estimate, Result, Study

from .._axes import grid, grouped, legend_below, plain_log_ticks, stacked
from .equation_of_state import draw_points
from .runs import COLOURS, by_box, pressure_symbol

PHASES = {
    "liquid": "#56b4e9",
    "coexistence": "#009e73",
    "hexatic": "#e69f00",
    "solid": "#6a3d9a",
    "undecided": "#cccccc",
}
ORDER = {
    "psi6": ("|Ψ6|", "linear"),
    "psi6_susceptibility": ("χ6", "log"),
    "q6": ("Q6", "linear"),
    "relaxation_time": ("relaxation time τα", "log"),
}
"""The metrics that are drawn against the density, each with its label and its scale."""
BEYOND = 0.4
"""A loop is shown with this share of its width on each side."""
NAME_WIDTH = 20


def _values(points: Sequence[Mapping[str, Any]], metric: str) -> list[Mapping[str, Any]]:
    return [point for point in points if point.get(metric)]


def _phases(studies: Mapping[str, Study]) -> tuple[str, Figure]:
    everything = [point for study in studies.values() for point in study.points]
    metrics = [metric for metric in ORDER if _values(everything, metric)]
    heights = [0.2 + 0.25 * len(studies), *[1.3] * len(metrics)]
    labels = ["", *(ORDER[metric][0] for metric in metrics)]
    figure, (strips, *panels) = stacked("packing fraction η", labels, (6.2, 1 + 1.05 * sum(heights)), heights)
    for number, (name, study) in enumerate(studies.items()):
        densities = [point["density"] for point in study.points]
        colours = [PHASES[point["phase"]] for point in study.points]
        strips.scatter(densities, [number] * len(densities), 60, colours, marker="s", edgecolors="white")
        for axes, metric in zip(panels, metrics, strict=True):
            draw_points(axes, _values(study.points, metric), number, name, metric)
    strips.set_yticks(range(len(studies)), [textwrap.fill(name, NAME_WIDTH) for name in studies], fontsize=7)
    strips.set_ylim(len(studies) - 0.4, -0.6)
    for axes, metric in zip(panels, metrics, strict=True):
        if ORDER[metric][1] == "log":
            axes.set_yscale("log")
            plain_log_ticks(axes.yaxis)
    found = [phase for phase in PHASES if any(point["phase"] == phase for point in everything)]
    handles = [Line2D([], [], marker="s", linestyle="", color=PHASES[phase], label=phase) for phase in found]
    legend_below(figure, [*handles, *(panels[0].get_legend_handles_labels()[0] if panels else ())])
    figure.set_label("phases")
    caption = "The phase of each state point, over its order. Hollow points are not reliable."
    if "psi6_susceptibility" in metrics:
        caption += " The susceptibility χ6 is N times the variance of |Ψ6|."
    return caption, figure


def _draw_loop(axes: Axes, study: Study, number: int) -> None:
    (loop,) = study.coexistence
    low, high, level = loop["low"], loop["high"], loop["pressure"]
    points = grouped(_values(study.points, "pressure_error"), lambda point: point["density"])
    means = [
        np.average([one["pressure"] for one in alike], weights=[one["pressure_error"] ** -2 for one in alike])
        for alike in points.values()
    ]
    spline = CubicSpline(list(points), means)
    margin = BEYOND * (high - low)
    shown = np.linspace(max(low - margin, min(points)), min(high + margin, max(points)), 200)
    colour = COLOURS[number % len(COLOURS)]
    axes.plot(shown, spline(shown), color=colour, linewidth=0.9)
    axes.fill_between(shown, level, spline(shown), (shown >= low) & (shown <= high), color=colour, alpha=0.2, lw=0)
    axes.errorbar([low, high], [level] * 2, loop["pressure_error"], [loop["low_error"], loop["high_error"]], "k-", lw=1)
    draw_points(axes, [point for point in study.points if shown[0] <= point["density"] <= shown[-1]], number)
    axes.set_title(f"{axes.get_title()}\ncoexistence at {Estimate(level, loop['pressure_error'])}", fontsize=10)
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.locator_params(axis="x", nbins=6)


def _trend(loops: Sequence[Mapping[str, Any]], trend: Mapping[str, Any]) -> tuple[str, Figure]:
    root = "√N" if trend["dimensions"] == 2 else "∛N"
    figure, (pressure, ends, barrier) = stacked(f"1 / {root}", ["pressure", "η of both phases", "βΔf"], (6.2, 5))
    x = [loop["disks"] ** (-1 / trend["dimensions"]) for loop in loops]
    for axes, name in ((pressure, "pressure"), (ends, "low"), (ends, "high"), (barrier, "free_energy")):
        axes.errorbar(x, [loop[name] for loop in loops], [loop[f"{name}_error"] for loop in loops], fmt="o", color="C0")
        axes.errorbar(0, trend.get(name, 0), trend.get(f"{name}_error"), fmt="s", color="black")
        axes.ticklabel_format(axis="y", useOffset=False)
    figure.set_label("coexistence against size")
    caption = (
        "Coexistence against the size of the box, and in black the limit. The interfaces' βΔf should vanish there."
    )
    return caption, figure


def draw(results: Sequence[Result]) -> Iterator[tuple[str, Figure]]:
    boxes = by_box(results)
    studies = {name: Study(runs) for name, runs in boxes.items()}
    if not any(study.coexistence for study in studies.values()):
        return
    figures = [_phases(studies)]
    loops = [name for name, study in studies.items() if len(study.coexistence) == 1]
    loops = [name for name in loops if studies[name].coexistence[0]["pressure"]]
    if loops:
        figure, panels = grid("packing fraction η", f"pressure {pressure_symbol(boxes[loops[0]][0])}", loops)
        for axes, name in zip(panels, loops, strict=True):
            _draw_loop(axes, studies[name], list(studies).index(name))
        figure.set_label("maxwell construction")
        caption = "The Maxwell construction. Against the volume 1/η the two shaded areas are equal, and each is βΔf."
        figures.append((caption, figure))
    rows = [studies[name].coexistence[0] for name in loops]
    for trend in Study(results).trends if len(loops) > 1 else ():
        alike = [row for row in rows if (row["dimensions"], row["sizes"]) == (trend["dimensions"], trend["sizes"])]
        figures.append(_trend(alike, trend))
    for caption, figure in figures:
        figure.set_gid("lead")
        yield caption, figure
