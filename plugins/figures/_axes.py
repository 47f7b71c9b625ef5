"""What the figures share: empty axes, legends, and names for results.

A figure's label, as in `figure.set_label("equation of state")`, becomes the name of its file.
"""

import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import TypeVar

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from harness import Result

K = TypeVar("K", bound=Hashable)
T = TypeVar("T")

SIZE = (6.2, 4.2)
"""In inches."""
PANEL = (4.7, 3.5)
"""Of one among several."""
MOST_COLUMNS = 3
MOST_IN_LEGEND = 24
LONGEST_NAME = 70
LEGEND_LETTERS = 100
"""As many fit across a figure of the usual width, if each entry's mark counts for `MARK_LETTERS`."""
MARK_LETTERS = 9
LEGEND_ROW = 0.17
"""In inches."""


def new(x: str, y: str, size: tuple[float, float] = SIZE, log_x: bool = False) -> tuple[Figure, Axes]:
    """A figure with one pair of axes, labelled `x` and `y`."""
    figure, (axes,) = stacked(x, [y], size)
    if log_x:
        axes.set_xscale("log")
        plain_log_ticks(axes.xaxis)
    return figure, axes


def stacked(
    x: str, ys: Sequence[str], size: tuple[float, float] = SIZE, heights: Sequence[float] | None = None
) -> tuple[Figure, list[Axes]]:
    """A figure with a panel for each label in `ys`, one above the other, that share their x axis."""
    figure = Figure(figsize=size, layout="constrained")
    panels = list(figure.subplots(len(ys), sharex=True, squeeze=False, height_ratios=heights)[:, 0])
    for axes, y in zip(panels, ys, strict=True):
        axes.set_ylabel(y)
        axes.spines[["top", "right"]].set_visible(False)
    panels[-1].set_xlabel(x)
    return figure, panels


def grid(x: str, y: str, titles: Sequence[str]) -> tuple[Figure, list[Axes]]:
    """A figure with a panel for each of the `titles`, in rows."""
    rows = math.ceil(len(titles) / MOST_COLUMNS)
    columns = math.ceil(len(titles) / rows)
    size = SIZE if len(titles) == 1 else (PANEL[0] * columns, PANEL[1] * rows)
    figure = Figure(figsize=size, layout="constrained")
    panels = [figure.add_subplot(rows, columns, number + 1) for number in range(len(titles))]
    for axes, title in zip(panels, titles, strict=True):
        axes.set(xlabel=x, ylabel=y)
        axes.set_title(title[:LONGEST_NAME], fontsize=10)
        axes.spines[["top", "right"]].set_visible(False)
    return figure, panels


def plain_log_ticks(axis: Axis, between_decades: bool = False) -> None:
    """Label a logarithmic axis without mathematical text, which the report turns off. 2 and 5 can be labelled too."""
    if between_decades:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


def legend(axes: Axes) -> None:
    """Name the lines of these axes."""
    assert isinstance(axes.figure, Figure)
    legend_below(axes.figure, axes.get_legend_handles_labels()[0])


def legend_below(figure: Figure, handles: Sequence[Artist]) -> None:
    """Below the figure no data can be hidden. It grows to make room."""
    if not handles:
        return
    left_out = len(handles) - MOST_IN_LEGEND
    names = [str(handle.get_label())[:LONGEST_NAME] for handle in handles[:MOST_IN_LEGEND]]
    letters = LEGEND_LETTERS * figure.get_figwidth() / SIZE[0]
    columns = max(1, letters // (max(map(len, names)) + MARK_LETTERS))
    rows = math.ceil(len(names) / columns)
    figure.set_figheight(figure.get_figheight() + rows * LEGEND_ROW)
    figure.legend(
        handles[:MOST_IN_LEGEND],
        names,
        loc="outside lower center",
        ncols=math.ceil(len(names) / rows),
        title=f"{left_out} more are not named" if left_out > 0 else None,
        frameon=False,
        fontsize=8,
        title_fontsize=8,
    )


def grouped(items: Iterable[T], key: Callable[[T], K]) -> dict[K, list[T]]:
    groups: dict[K, list[T]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


def labeller(results: Sequence[Result], keys: Sequence[str]) -> Callable[[Result], str]:
    """Names results by the first key, and by those of the others in which they differ."""

    def describe(result: Result, key: str) -> str:
        """The key's value and, for a plugin, the options in which it differs from its other uses."""
        value = result.params.get(key)
        words = [value if isinstance(value, str) else f"{key} {value}"]
        other_uses = [other.options.get(key, {}) for other in results if other.params.get(key) == value]
        for name, option in result.options.get(key, {}).items():
            if any(other.get(name) != option for other in other_uses):
                words.append(f"{name} {option}")
        return " ".join(words)

    shown = [key for key in keys if key == keys[0] or len({describe(result, key) for result in results}) > 1]
    return lambda result: ", ".join(describe(result, key) for key in shown if result.params.get(key) is not None)
