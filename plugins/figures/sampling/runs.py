"""How runs are named and drawn, so that they look the same in every figure.

A colour stands for a density, a dash for a start, and a panel for a box with its particles.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from harness import Result

from .._axes import grid, grouped, labeller, legend_below

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6a3d9a", "#555555", "#8c564b", "#999933")
"""The first six are those of Okabe and Ito, which the colour-blind can tell apart."""
DASHES = ("-", (0, (4, 2)), ":", "-.", (0, (8, 2)), (0, (4, 1, 1, 1, 1, 1)))
MOST_NAMED = 14
"""More densities get a colour bar in place of a legend."""
DOUBT = "⚠"
DOUBT_NOTE = f" {DOUBT} marks where a run has a warning, or is not finished."
DENSITY_DECIMALS = 6


def density(result: Result) -> float:
    return round(float(result.data.get("density") or result.params.get("density") or math.nan), DENSITY_DECIMALS)


def dimensions(result: Result) -> int:
    return int(result.data.get("dimensions", 2))


def disks(result: Result) -> int:
    return int(result.params["disks"])


def aspect(result: Result) -> float:
    """Ly / Lx."""
    return round(float(result.data.get("aspect") or 1), 4)


def start(result: Result) -> str:
    return "from a file" if "file" in result.params else f"{result.params.get('start', 'lattice')} start"


def doubtful(result: Result) -> bool:
    return bool(result.warnings) or result.status != "passed"


def pressure_symbol(result: Result) -> str:
    return "βPd³" if dimensions(result) == 3 else "βPd²"


def box_name(result: Result) -> str:
    """Its particles and the shape of its box: all of its state point but the density."""
    words = [f"N = {disks(result):,}" + (" spheres" if dimensions(result) == 3 else "")]
    sizes = result.params.get("sizes") or result.data.get("sizes")
    if isinstance(sizes, dict):
        words += [f"{key} {value}" for key, value in sizes.items()]
    elif sizes:
        words.append(f"sizes {str(sizes)[-20:]}")
    first, *others = result.data["box"] if dimensions(result) == 3 else (1, aspect(result))
    if not np.allclose(others, first):
        words.append("aspect " + " × ".join(f"{side / first:.4g}" for side in others))
    return ", ".join(words)


def by_box(results: Sequence[Result]) -> dict[str, list[Result]]:
    """By `box_name`, from small to large. The runs of each go from the lowest density up."""
    return grouped(sorted(results, key=lambda run: (dimensions(run), disks(run), density(run))), box_name)


def sampler_namer(results: Sequence[Result]) -> Callable[[Result], str]:
    """Names the sampler of a run, with the options that set it apart; or nothing, if all `results` have the same."""
    name = labeller(results, ["sampler"])
    return name if len(set(map(name, results))) > 1 else lambda result: ""


def joined(*words: str) -> str:
    return ", ".join(filter(None, words))


class Styles:
    """The look of each of a report's runs."""

    def __init__(self, results: Sequence[Result]) -> None:
        sampler = sampler_namer(results)
        self._variants = {run.id: joined(start(run), sampler(run)) for run in results}
        names = sorted(set(self._variants.values()), key=lambda name: (not name.startswith("lattice"), name))
        self._numbers = {name: number for number, name in enumerate(names)}
        # By rank, since the densities that matter most lie closest together.
        densities = sorted(set(map(density, results)))
        colours = colormaps["turbo"](np.linspace(0.06, 0.94, len(densities)))[:, :3] * 0.88
        self._colours = dict(zip(densities, map(tuple, colours), strict=True))

    def of(self, run: Result) -> dict[str, Any]:
        """Keywords for `Axes.plot`. Where there is one density, the colour goes with the dash."""
        number = self._numbers[self._variants[run.id]]
        colour = self._colours[density(run)] if len(self._colours) > 1 else COLOURS[number % len(COLOURS)]
        return {"color": colour, "linestyle": DASHES[number % len(DASHES)], "linewidth": 1.1, "gid": run.id}

    def explain(self, figure: Figure, runs: Sequence[Result], guides: Sequence[Artist] = ()) -> str:
        """Give the figure of these `runs` its legend. Returns what the caption must add."""
        points = sorted(grouped(runs, density).items())
        handles = []
        if len(points) > MOST_NAMED:
            self._colour_bar(figure)
            points = []
        several = len(self._colours) > 1
        for value, alike in points:
            label = f"{DOUBT} η = {value:.5g}" if any(map(doubtful, alike)) else f"η = {value:.5g}"
            colour = self._colours[value] if several else "none"
            handles.append(Line2D([], [], color=colour, linewidth=3, label=label))
        for name, alike in grouped(runs, lambda run: self._variants[run.id]).items():
            style = self.of(alike[0])
            if several:
                style["color"] = "black"
            handles.append(Line2D([], [], label=name, **style))
        legend_below(figure, [*handles, *guides])
        return DOUBT_NOTE if points and any(map(doubtful, runs)) else ""

    def _colour_bar(self, figure: Figure) -> None:
        densities = list(self._colours)
        scale = ScalarMappable(Normalize(-0.5, len(densities) - 0.5), ListedColormap(list(self._colours.values())))
        bar = figure.colorbar(scale, ax=figure.axes, label="packing fraction η", aspect=30)
        ticks = range(0, len(densities), math.ceil(len(densities) / MOST_NAMED))
        bar.set_ticks(ticks, labels=[f"{densities[tick]:.5g}" for tick in ticks], fontsize=8)


def panel_for_each_box(runs: Sequence[Result], x: str, y: str) -> tuple[Figure, list[tuple[Axes, list[Result]]]]:
    boxes = by_box(runs)
    figure, panels = grid(x, y, list(boxes))
    return figure, list(zip(panels, boxes.values(), strict=True))
