"""The figures of the check `efficiency`."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from harness import Result

WIDTH = 9.0
"""Inches."""
BAR_GROUP = 0.8
"""The share of a sampler's row that its bars fill."""
LONGEST_NAME = 30
THIN = {"linewidth": 0.8}


def _draw_bars(axes: Axes, places: Any, pairs: list[list[float | None]], height: float, **style: Any) -> None:
    """`pairs` are values and errors. A result stores an infinite error as None."""
    values, errors = np.array(pairs, float).T
    axes.barh(places, values, height, xerr=np.nan_to_num(errors, posinf=0), error_kw=THIN, **style)


def bars(ranking: Mapping[str, Any]) -> Figure:
    """A row for each sampler, best first, with a bar for each measure."""
    samplers = ranking["samplers"]
    measures = ranking["measures"]
    figure = Figure(figsize=(WIDTH, 1.4 + 0.7 * len(samplers)), layout="constrained")
    figure.set_label("efficiency")
    total, per_event, speed = figure.subplots(1, 3, sharey=True, width_ratios=(3, 2, 2))
    rows = np.arange(len(samplers))
    height = BAR_GROUP / len(measures)
    for number, (measure, about) in enumerate(measures.items()):
        places = rows + (number + 0.5) * height - BAR_GROUP / 2
        label = f"{about['title']} (ranks)" if measure == ranking["ranked_by"] else about["title"]
        for axes, key in ((total, "over_baseline"), (per_event, "gain")):
            pairs = [sampler["measures"].get(measure, {}).get(key, [None, None]) for sampler in samplers]
            _draw_bars(axes, places, pairs, height, color=f"C{number}", label=label)
    _draw_bars(speed, rows, [sampler["speed"] for sampler in samplers], BAR_GROUP / 2, color="grey")
    labels = ("decorrelation per second", "= gain per event", "× events per second")
    for axes, label in zip((total, per_event, speed), labels, strict=True):
        axes.set(xlabel=label, xlim=(0, None))
        axes.axvline(1, color="black", linestyle=":", linewidth=0.8)
        axes.spines[["top", "right"]].set_visible(False)
    total.set_yticks(rows, [sampler["name"][:LONGEST_NAME] for sampler in samplers])
    total.invert_yaxis()
    figure.legend(*total.get_legend_handles_labels(), loc="outside upper center", ncols=len(measures), frameon=False)
    return figure


def curves(ranking: Mapping[str, Any]) -> Figure:
    """A panel for each measure, with a line for each sampler."""
    measures = ranking["measures"]
    figure = Figure(figsize=(WIDTH, 3.2), layout="constrained")
    figure.set_label("decorrelation against time")
    panels = figure.subplots(1, len(measures), sharey=True, squeeze=False)[0]
    lines = {}
    for axes, (measure, about) in zip(panels, measures.items(), strict=True):
        for number, sampler in enumerate(ranking["samplers"]):
            if curve := sampler["measures"].get(measure):
                (lines[sampler["name"][:LONGEST_NAME]],) = axes.plot(
                    curve["seconds"], curve["change"], ".-", color=f"C{number}"
                )
        axes.axhline(about["level"], color="black", linestyle=":", linewidth=0.8)
        axes.set(title=about["title"], xlabel="seconds", xscale="log", ylim=(0, 2))
        axes.spines[["top", "right"]].set_visible(False)
    panels[0].set_ylabel("change, in decorrelations")
    figure.legend(lines.values(), lines.keys(), loc="outside upper center", ncols=min(len(lines), 5), frameon=False)
    return figure


def draw(result: Result) -> Iterator[tuple[str, Figure]]:
    ranking = result.data["efficiency"]
    where = f"{result.params.get('disks')} disks ({result.id})"
    baseline = ranking["baseline"]
    caption = f"Decorrelation per second over {baseline}, and its two factors, with one standard error: {where}."
    yield caption, bars(ranking)
    caption = f"Change against the seconds of a default run: {where}. Samplers are compared at the dotted line."
    yield caption, curves(ranking)
