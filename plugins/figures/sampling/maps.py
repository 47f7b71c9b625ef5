"""The last configuration of each state point, as maps of its order and, for disks, its density and its defects."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import EllipseCollection
from matplotlib.colors import BoundaryNorm, Colormap, ListedColormap, Normalize
from matplotlib.figure import Figure

from harness import Result

from ..._native.arrays import Array
from .._axes import grouped
from .runs import DOUBT, DOUBT_NOTE, box_name, by_box, density, disks, doubtful, joined, start

PANEL = 3.7
"""The width of a map in inches."""
TRIMMINGS = 1.4
"""The height of the titles, ticks and colour bars in inches."""
MOST_STRETCH = 4
"""A box that is longer than this many times its width is not drawn to scale."""
SMALLEST_DISK = 1 / 150
"""Of the box. Disks in a dilute system are drawn this large, so that they can be seen."""
LEAST_CONTRAST = 0.05
"""The scale of a density map spans at least this share of the mean on each side, so that even systems look even."""
HUES = colormaps["hsv"]
DISORDER = np.array([0.92, 0.92, 0.92])
"""The colour of |ψ6| = 0."""
NEIGHBOURS = ListedColormap(["#08306b", "#2b83d6", "#dddddd", "#e03127", "#67000d"])
"""For four neighbours or fewer, five, six, seven, and eight or more."""
SPHERE_ORDER = Normalize(0, 0.55)
"""The averaged q6 is about 0.15 in a fluid, and 0.4 to 0.57 in a crystal."""
MOST_IN_FULL = 6
"""Configurations with all their maps. Those of the other boxes get one small map each, on a sheet."""
SHEET_WIDTH = 12
"""In inches."""
SHEET_COLUMNS = (6, 13)
"""The fewest and the most."""


def orientation_colours(phase: Array, strength: Array) -> Array:
    """Red, green and blue. The hue gives the phase of ψ6, and fades to grey as its modulus falls."""
    hue = HUES((phase + math.pi) / math.tau % 1)[..., :3]
    weight = np.clip(strength, 0, 1)[..., None]
    return np.asarray(weight * 0.9 * hue + (1 - weight) * DISORDER)


def _panels(box: Sequence[float], titles: Sequence[str]) -> tuple[Figure, list[Axes]]:
    shape = float(np.clip(box[1] / box[0], 1 / MOST_STRETCH, MOST_STRETCH))
    size = (PANEL * len(titles), min(0.9 * PANEL * shape, 1.5 * PANEL) + TRIMMINGS)
    figure = Figure(figsize=size, layout="constrained")
    panels = list(figure.subplots(1, len(titles), squeeze=False)[0])
    for axes, title in zip(panels, titles, strict=True):
        axes.set_title(title, fontsize=10)
        axes.set(xlim=(0, box[0]), ylim=(0, box[1]))
        axes.set_box_aspect(shape)
        axes.tick_params(labelsize=7, length=2)
    return figure, panels


def _scale(
    panels: Sequence[Axes], colours: Colormap | str, norm: Normalize, label: str, ticks: Mapping[float, str] = {}
) -> None:
    """A colour bar below some maps."""
    shrink = 0.8 if len(panels) == 1 else 0.3
    scale = ScalarMappable(norm, colours)
    bar = panels[0].figure.colorbar(scale, ax=panels, location="bottom", shrink=shrink, pad=0.02)
    bar.set_label(label, fontsize=8)
    bar.ax.tick_params(labelsize=7)
    if ticks:
        bar.set_ticks(list(ticks), labels=list(ticks.values()))
        bar.minorticks_off()


def _draw_disks(axes: Axes, maps: Mapping[str, Any], colours: Array) -> None:
    diameters = np.array(maps.get("diameters", 1.0), float)
    lowest_first = np.argsort(maps.get("z", np.zeros(len(maps["x"]))), kind="stable")
    diameters = np.broadcast_to(diameters, len(lowest_first))[lowest_first]
    width, height = (diameters * max(1, SMALLEST_DISK * side) for side in maps["box"])
    centres = np.column_stack((maps["x"], maps["y"]))[lowest_first]
    circles = EllipseCollection(width, height, 0, units="xy", offsets=centres, offset_transform=axes.transData)
    circles.set(facecolor=colours[lowest_first], edgecolor="black", linewidth=0.2 if "z" in maps else 0)
    axes.add_collection(circles, autolim=False)


def _draw_image(axes: Axes, image: Array, box: Sequence[float], **style: Any) -> None:
    axes.imshow(image, origin="lower", extent=(0, box[0], 0, box[1]), aspect="auto", **style)


def _order(axes: Axes, maps: Mapping[str, Any]) -> None:
    if "order" in maps:
        colours = colormaps["viridis"](SPHERE_ORDER(np.array(maps["order"], float)))
    else:
        colours = orientation_colours(np.array(maps["phase"], float), np.array(maps["strength"], float))
    if "x" in maps:
        _draw_disks(axes, maps, colours)
    else:
        _draw_image(axes, colours, maps["box"], interpolation="nearest")


def _order_scale(panels: Sequence[Axes], maps: Mapping[str, Any]) -> None:
    if "order" in maps:
        _scale(panels, "viridis", SPHERE_ORDER, "q6, averaged over neighbours")
        return
    hues = ListedColormap(orientation_colours(np.linspace(-math.pi, math.pi, 256), np.ones(256)))
    ticks: dict[float, str] = {-30: "−30°", -15: "−15°", 0: "0°", 15: "15°", 30: "30°"}
    _scale(panels, hues, Normalize(-30, 30), "hue: angle of the lattice; strength: |ψ6|", ticks)


def _density(axes: Axes, maps: Mapping[str, Any], mean: float) -> None:
    field = np.array(maps["density"], float)
    contrast = max(LEAST_CONTRAST * mean, float(np.nanmax(np.abs(field - mean))))
    norm = Normalize(mean - contrast, mean + contrast)
    _draw_image(axes, field, maps["box"], cmap="RdBu_r", norm=norm, interpolation="bilinear")
    _scale([axes], "RdBu_r", norm, f"packing fraction, smoothed over {maps['smoothing']:.3g} d")


def _defects(axes: Axes, maps: Mapping[str, Any]) -> None:
    if "neighbours" in maps:
        norm = BoundaryNorm(np.arange(3.5, 9), NEIGHBOURS.N, clip=True)
        _draw_disks(axes, maps, NEIGHBOURS(norm(maps["neighbours"])))
        _scale([axes], NEIGHBOURS, norm, "Voronoi neighbours", {4: "≤ 4", 5: "5", 6: "6", 7: "7", 8: "≥ 8"})
    else:
        shares = np.array(maps["defects"], float)
        scale = Normalize(0, max(float(np.nanmax(shares)), 0.1))
        _draw_image(axes, shares, maps["box"], cmap="Purples", norm=scale, interpolation="nearest")
        _scale([axes], "Purples", scale, "share of disks without six neighbours")


def _maps_of(run: Result) -> Mapping[str, Any]:
    if "maps" in run.data:
        return dict(run.data["maps"])
    # Release 0.1.0 stored the phase of ψ6 alone: for the disks of a small system, and for the cells of a large one.
    picture = run.data["picture"]
    if "map" in picture:
        return {"box": picture["box"], "phase": picture["map"], "strength": np.ones_like(picture["map"])}
    x, y, phase = np.array(picture["disks"], float).reshape(-1, 3).T
    return {"box": picture["corner"], "x": x, "y": y, "phase": phase, "strength": np.ones_like(phase)}


def _what_is_shown(run: Result) -> str:
    maps = _maps_of(run)
    if "order" in maps:
        shown = f"A slice through the box, {maps['slab']:.2g} d thick"
    elif "x" in maps:
        shown = f"The whole box, with all its {disks(run):,} disks"
    else:
        shown = f"The whole box, in cells of about {disks(run) / np.size(maps['phase']):,.0f} disks"
    if "x" in maps and max(maps["box"]) * SMALLEST_DISK > 1:
        shown += "; the particles are drawn larger than they are"
    if not 1 / MOST_STRETCH <= maps["box"][1] / maps["box"][0] <= MOST_STRETCH:
        shown += "; its sides are not to scale"
    return shown


def _in_full(run: Result, name: str) -> tuple[str, Figure]:
    maps = _maps_of(run)
    titles = ["Order" if "order" in maps else "Orientation"]
    if "density" in maps:
        titles += ["Density", f"Defects: {100 * maps['share_of_defects']:.3g}% of the disks"]
    figure, panels = _panels(maps["box"], titles)
    _order(panels[0], maps)
    _order_scale(panels[:1], maps)
    if "density" in maps:
        _density(panels[1], maps, density(run))
        _defects(panels[2], maps)
    figure.set_label(f"configuration {name.replace('η', 'density')}")
    figure.suptitle(f"{DOUBT} {name}" if doubtful(run) else name, x=0.01, ha="left", fontweight="bold", wrap=True)
    caption = f"The last configuration of {run.id}. {_what_is_shown(run)}. Lengths are in diameters."
    return caption + (DOUBT_NOTE if doubtful(run) else ""), figure


def _sheet(runs: Sequence[Result]) -> tuple[str, Figure]:
    """For the runs of one box: their order alone. Each start begins a row."""
    starts = grouped(runs, start).values()
    columns = int(np.clip(max(map(len, starts)), *SHEET_COLUMNS))
    rows = [alike[first : first + columns] for alike in starts for first in range(0, len(alike), columns)]
    width, height = _maps_of(runs[0])["box"]
    shape = float(np.clip(height / width, 1 / MOST_STRETCH, MOST_STRETCH / 2))
    size = (SHEET_WIDTH, len(rows) * (shape * SHEET_WIDTH / columns + 0.25) + 1)
    figure = Figure(figsize=size, layout="constrained")
    places = figure.add_gridspec(len(rows), columns)
    for row, alike in enumerate(rows):
        for column, run in enumerate(alike):
            maps = _maps_of(run)
            axes = figure.add_subplot(places[row, column])
            _order(axes, maps)
            axes.set(xlim=(0, maps["box"][0]), ylim=(0, maps["box"][1]), xticks=[], yticks=[], box_aspect=shape)
            axes.set_title(f"{DOUBT if doubtful(run) else ''} η = {density(run):.5g}", fontsize=8, pad=3)
            axes.set_ylabel("" if column else start(run), fontsize=8)
    _order_scale(figure.axes[:], _maps_of(runs[0]))
    figure.set_label(f"configurations {box_name(runs[0])}")
    figure.suptitle(box_name(runs[0]), x=0.01, ha="left", fontweight="bold")
    caption = f"The last configuration of each state point and start. {_what_is_shown(runs[0])}."
    return caption + (DOUBT_NOTE if any(map(doubtful, runs)) else ""), figure


def draw(results: Sequence[Result]) -> Iterator[tuple[str, Figure]]:
    """Runs of one state point get a picture each if they began differently."""

    def origin(run: Result) -> tuple[Any, ...]:
        return box_name(run), density(run), start(run), *(run.params.get(key) for key in ("system", "file", "frame"))

    pictured = [run for run in results if run.data.get("maps") or "picture" in run.data]
    firsts = [alike[0] for alike in grouped(pictured, origin).values()]
    boxes = by_box(firsts)
    in_full = MOST_IN_FULL
    for box, runs in boxes.items():
        if len(runs) > in_full:
            yield _sheet(runs)
            continue
        in_full -= len(runs)
        for run in runs:
            parts = (box if len(boxes) > 1 else "", start(run) if len(set(map(start, firsts))) > 1 else "")
            yield _in_full(run, joined(f"η = {density(run):.5g}", *parts))
