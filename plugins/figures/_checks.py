"""The figures of the proof, of the graph check and of the birthday problem."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.figure import Figure

from harness import Result

from ._axes import grouped, labeller, legend, new

MOST_TABLES = 2


def states(results: Sequence[Result]) -> Iterator[tuple[str, Figure]]:
    plainest = sorted(
        results, key=lambda result: (result.params.get("mutation") is not None, result.params.get("memory") != "sc")
    )
    for result in plainest[:MOST_TABLES]:
        first, second, counts = np.array(result.data["buffers"]).T
        size = max(26, first.max(), second.max())
        table = np.full((size, size), np.nan)
        table[second - 1, first - 1] = counts
        figure, axes = new("next statement of thread a", "next statement of thread b", (6.2, 6))
        axes.imshow(
            np.log(table),
            cmap="YlGnBu",
            origin="lower",
            extent=(0.5, size + 0.5) * 2,
            vmax=1.5 * np.log(counts.max() + 1),
        )
        for a, b, count in zip(first, second, counts, strict=True):
            axes.text(a, b, str(count), ha="center", va="center", fontsize=5.5).set_in_layout(False)
        axes.set(xticks=range(1, size + 1), yticks=range(1, size + 1))
        axes.tick_params(labelsize=6.5)
        yield f"The {counts.sum():,} states of {result.id}, by their {len(counts)} buffers.", figure


def solicited(results: Sequence[Result]) -> tuple[str, Figure]:
    figure, axes = new("sweeps", "share of the arrows solicited", log_x=True)
    label = labeller(results, ("graph", "system", "disks", "density"))
    for result in results:
        axes.plot(
            *np.array(result.data["solicited"]).T, label=f"{label(result)}: outdegree {result.metrics['outdegree']:.3f}"
        )
    axes.set_ylim(0, 1)
    legend(axes)
    return "Arrows that cell-based ECMC has solicited, against the events per disk.", figure


def collapse(results: Sequence[Result]) -> tuple[str, Figure]:
    figure, axes = new("k² / N", "probability of a horizon violation", log_x=True)
    for name, line in grouped(
        results, labeller(results, ("disks", "density", "interval", "engine", "threads"))
    ).items():
        rows = [
            (
                one.metrics["active"] ** 2 / one.params["disks"],
                one.metrics["violation_probability"],
                one.metrics["violation_probability_error"],
            )
            for one in line
        ]
        crowding, probability, error = np.array(sorted(rows)).T
        axes.errorbar(crowding, probability, error, fmt="o-", markersize=3, linewidth=1, label=name)
    legend(axes)
    return "The birthday problem: if violations at fixed h′ − h depend on k²/N alone, the curves collapse.", figure
