"""Benchmarks."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.figure import Figure

from harness import Result

from ._axes import grouped, labeller, legend, new

CAVEAT = "Steady state: the engines go on past horizon violations and record no liftings."
UNIT = 1e9
MOST_SYSTEMS = 6


def _summary(results: Sequence[Result], *names: str) -> list[np.ndarray]:
    return [np.array([result.metrics[name] for result in results]) / UNIT for name in names]


def _against_threads(results: Sequence[Result]) -> Figure:
    figure, axes = new("threads", "10⁹ events per hour")
    for name, line in grouped(results, labeller(results, ("engine", "active", "graph"))).items():
        line.sort(key=lambda result: result.params["threads"])
        threads = [result.params["threads"] for result in line]
        low, lower, median, upper, high = _summary(
            line, "minimum", "lower_quartile", "events_per_hour", "upper_quartile", "maximum"
        )
        colour = axes.plot(threads, median, "o-", label=name, markersize=4)[0].get_color()
        axes.vlines(threads, low, high, colour, linewidth=0.8)
        axes.vlines(threads, lower, upper, colour, linewidth=5, alpha=0.4)
    axes.set(ylim=(0, None), xticks=sorted({result.params["threads"] for result in results}))
    legend(axes)
    return figure


def _side_by_side(results: Sequence[Result]) -> Figure:
    results = sorted(results, key=lambda result: result.params["threads"])[:40]
    figure, axes = new("10⁹ events per hour", "", (6.2, 1.2 + 0.3 * len(results)))
    low, median, high = _summary(results, "minimum", "events_per_hour", "maximum")
    engines, label = (
        list(grouped(results, lambda result: result.params["engine"])),
        labeller(results, ("engine", "threads", "active", "graph")),
    )
    colours = [f"C{engines.index(result.params['engine'])}" for result in results]
    axes.barh(
        range(len(results)), median, xerr=(median - low, high - median), color=colours, error_kw={"linewidth": 0.8}
    )
    axes.set_yticks(range(len(results)), [label(result)[:60] for result in results], fontsize=8)
    axes.invert_yaxis()
    return figure


def draw(results: Sequence[Result]) -> Iterator[tuple[str, Figure]]:
    systems = grouped(results, labeller(results, ("system", "disks", "density")))
    for name, timed in list(systems.items())[:MOST_SYSTEMS]:
        if len({result.params["threads"] for result in timed}) > 1:
            yield f"Speed against threads on {name}: median, quartiles and range. {CAVEAT}", _against_threads(timed)
        yield f"The engines side by side on {name}: median and range. {CAVEAT}", _side_by_side(timed)
