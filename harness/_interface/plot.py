"""Plots."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from .._model.outcome import Result
from .plugin import Plugin

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Plot(Plugin):
    """Draws figures for the report. Subclass it, and write `draw`."""

    def draw(self, results: Sequence[Result]) -> Iterable[tuple[str, "Figure"]]:
        """(caption, matplotlib figure) pairs for those of a run's `results` that concern it; none if none does.

        `figure.set_label("name")` names its file, and `figure.set_gid("lead")` puts it at the top of the report.
        `Study(results)` has the state points of the sampling runs among them.
        """
        raise NotImplementedError(f"plot {self.name!r} has no draw method")
