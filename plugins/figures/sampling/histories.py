"""The pressure and the order against time."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from harness import Result

from ..._native.arrays import Array
from .._axes import grid, grouped
from .runs import Styles, box_name, by_box, density, disks, pressure_symbol

FEW_POINTS = 30
"""A history this short gets a dot for each point."""
MOST_PANELS = 3
"""Up to so many state points get a scale of pressure each, on which a small drift can be seen."""
ORIENTED = 0.1
"""Below this |Ψ6|, its phase is not the orientation of anything."""
HISTORIES = {
    "pressure": ("pressure", "", "The pressure against time, after any burn-in. In equilibrium it has no trend."),
    "modulus": ("psi6", "|Ψ6|", "The modulus of the global orientational order Ψ6 against time."),
    "phase": (
        "orientation",
        "angle of the lattice, in degrees",
        f"The sample's orientation, a sixth of the phase of Ψ6, where |Ψ6| is above {ORIENTED}. "
        "A sample that never turns has not forgotten its start.",
    ),
    "q6": ("q6", "Q6", "The global bond order Q6 against time. It steps up when a fluid crystallizes."),
}
"""For each that a run may keep: the name of its figure, the label of its axis, and its caption."""


def _history(result: Result) -> dict[str, Any]:
    """`unit`, and rows of time and value for each of the `HISTORIES` that is stored."""
    if "history" in result.data or not result.data.get("psi6"):
        return dict(result.data.get("history", {}))
    # Release 0.1.0 stored Ψ6 alone, over equal stretches of the run.
    psi6 = np.array(result.data["psi6"], float) @ (1, 1j)
    sweeps = np.linspace(0, result.metrics["events"] / disks(result), len(psi6) + 1)[1:]
    parts = {"modulus": np.abs(psi6), "phase": np.angle(psi6)}
    return {"unit": "sweeps"} | {name: np.column_stack((sweeps, part)) for name, part in parts.items()}


def _rows(result: Result, name: str) -> Array:
    return np.array(_history(result).get(name, ()), float).reshape(-1, 2)


def _plot(axes: Axes, run: Result, name: str, style: dict[str, Any]) -> None:
    time, values = _rows(run, name).T
    if name == "phase":
        oriented = _rows(run, "modulus")[:, 1] > ORIENTED
        wraps = np.abs(np.diff(values, prepend=values[0])) > np.pi
        values = np.where(oriented & ~wraps, np.degrees(values) / 6, np.nan)
        axes.set_ylim(-31, 31)
    (line,) = axes.plot(time, values, marker="." if len(time) < FEW_POINTS else "", **style)
    line.set(linewidth=0.8, markersize=3)
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.locator_params(axis="x", nbins=5)


def _panels(runs: Sequence[Result], name: str) -> dict[str, list[Result]]:
    boxes = by_box(runs)
    in_order = [run for box in boxes.values() for run in box]
    points = grouped(in_order, lambda run: f"{box_name(run)}, η = {density(run):.5g}")
    return points if name == "pressure" and len(points) <= MOST_PANELS else boxes


def draw(results: Sequence[Result], styles: Styles) -> Iterator[tuple[str, Figure]]:
    for name, (title, symbol, caption) in HISTORIES.items():
        runs = [run for run in results if len(_rows(run, name)) > 1]
        if name == "phase":
            runs = [run for run in runs if _rows(run, "modulus")[:, 1].mean() > ORIENTED]
        if not runs:
            continue
        groups = _panels(runs, name)
        symbol = symbol or "pressure " + " or ".join(sorted(set(map(pressure_symbol, runs))))
        figure, panels = grid(_history(runs[0])["unit"], symbol, list(groups))
        figure.set_label(f"{title} against time")
        for axes, group in zip(panels, groups.values(), strict=True):
            for run in group:
                _plot(axes, run, name, styles.of(run))
        yield caption + styles.explain(figure, runs), figure
