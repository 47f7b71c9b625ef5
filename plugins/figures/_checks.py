"""The figures of the proof, of the graph check and of the birthday problem."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.figure import Figure

from harness import Result

from ._axes import grouped, labeller, legend, new

MOST_TABLES = 2
STATEMENTS = 26
"""Of the paper's multithreaded algorithm. A table of states shows at least these."""
PALE = 1.5
"""The colour scale runs this much further than the counts, so that the numbers stay readable on it."""


def _departures(result: Result) -> tuple[bool, bool]:
    """Sorts the paper's own case first: no mutation, and sequentially consistent memory."""
    return result.params.get("mutation") is not None, result.params.get("memory") != "sc"


def states(results: Sequence[Result]) -> Iterator[tuple[str, Figure]]:
    """For the plainest searches, the number of states at each pair of next statements."""
    for result in sorted(results, key=_departures)[:MOST_TABLES]:
        first, second, counts = np.array(result.data["buffers"]).T
        size = max(STATEMENTS, first.max(), second.max())
        table = np.full((size, size), np.nan)
        table[second - 1, first - 1] = counts
        figure, axes = new("next statement of thread a", "next statement of thread b", (6.2, 6))
        figure.set_label(f"states of {result.id}")
        extent = (0.5, size + 0.5, 0.5, size + 0.5)
        axes.imshow(np.log(table), cmap="YlGnBu", origin="lower", extent=extent, vmax=PALE * np.log(counts.max() + 1))
        for a, b, count in zip(first, second, counts, strict=True):
            axes.text(a, b, str(count), ha="center", va="center", fontsize=5.5).set_in_layout(False)
        axes.set(xticks=range(1, size + 1), yticks=range(1, size + 1))
        axes.tick_params(labelsize=6.5)
        yield f"The {counts.sum():,} states of {result.id}, by their {len(counts)} buffers.", figure


def solicited(results: Sequence[Result]) -> tuple[str, Figure]:
    figure, axes = new("sweeps", "share of the arrows solicited", log_x=True)
    figure.set_label("solicited arrows")
    label = labeller(results, ("graph", "system", "disks", "density"))
    for result in results:
        sweeps, share = np.array(result.data["solicited"]).T
        axes.plot(sweeps, share, label=f"{label(result)}: outdegree {result.metrics['outdegree']:.3f}")
    axes.set_ylim(0, 1)
    legend(axes)
    return "Arrows that cell-based ECMC has solicited, against the events per disk.", figure


def collapse(results: Sequence[Result]) -> tuple[str, Figure]:
    figure, axes = new("k² / N", "probability of a horizon violation", log_x=True)
    figure.set_label("birthday problem")
    label = labeller(results, ("disks", "density", "interval", "engine", "threads"))
    for name, line in grouped(results, label).items():
        crowding = [result.metrics["active"] ** 2 / result.params["disks"] for result in line]
        probability = [result.metrics["violation_probability"] for result in line]
        error = [result.metrics["violation_probability_error"] for result in line]
        rows = np.array(sorted(zip(crowding, probability, error, strict=True)))
        axes.errorbar(rows[:, 0], rows[:, 1], rows[:, 2], fmt="o-", markersize=3, linewidth=1, label=name)
    legend(axes)
    return "The birthday problem: if violations at fixed h′ − h depend on k²/N alone, the curves collapse.", figure
