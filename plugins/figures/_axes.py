"""What the figures share."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, TypeVar

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from harness import Result

K = TypeVar("K", bound=Hashable)
MOST_IN_LEGEND = 12


def new(x: str, y: str, size: tuple[float, float] = (6.2, 4.2), log_x: bool = False) -> tuple[Figure, Axes]:
    figure = Figure(figsize=size, layout="constrained")
    axes = figure.subplots()
    axes.set(xlabel=x, ylabel=y)
    axes.spines[["top", "right"]].set_visible(False)
    if log_x:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())
    return figure, axes


def legend(axes: Axes) -> None:
    handles, names = axes.get_legend_handles_labels()
    axes.legend(handles[:MOST_IN_LEGEND], [name[:70] for name in names[:MOST_IN_LEGEND]], frameon=False, fontsize=8)


def grouped(results: Iterable[Result], key: Callable[[Result], K]) -> dict[K, list[Result]]:
    groups: dict[K, list[Result]] = {}
    for result in results:
        groups.setdefault(key(result), []).append(result)
    return groups


def labeller(results: Sequence[Result], keys: Sequence[str]) -> Callable[[Result], str]:
    """Names results by the first key, and by those of the others in which they differ."""

    def value(result: Result, key: str) -> str:
        options: dict[str, Any] = dict(result.options.get(key, {}))
        alike = [other.options.get(key, {}) for other in results if other.params.get(key) == result.params.get(key)]
        varying = [
            f"{name} {item}" for name, item in options.items() if any(other.get(name) != item for other in alike)
        ]
        text = str(result.params.get(key))
        return " ".join([text if isinstance(result.params.get(key), str) else f"{key} {text}", *varying])

    shown = [key for key in keys if key == keys[0] or len({value(result, key) for result in results}) > 1]
    return lambda result: ", ".join(value(result, key) for key in shown if result.params.get(key) is not None)
