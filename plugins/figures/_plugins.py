"""The plots. Each picks the results that concern it, and loads matplotlib only if there are any."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from harness import Plot, Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Figures = Iterator[tuple[str, "Figure"]]
MOST_RANKINGS = 6


class Speed(Plot):
    """Speed against threads, and the engines side by side."""

    name = "speed"

    def draw(self, results: Sequence[Result]) -> Figures:
        timed = [result for result in results if result.kind == "benchmark" and result.status == "passed"]
        if timed:
            from ._speed import draw

            yield from draw(timed)


class States(Plot):
    """The paper's table of states by buffer."""

    name = "states"

    def draw(self, results: Sequence[Result]) -> Figures:
        searched = [result for result in results if "buffers" in result.data]
        if searched:
            from ._checks import states

            yield from states(searched)


class Solicited(Plot):
    """The share of a graph's arrows that liftings have solicited."""

    name = "solicited"

    def draw(self, results: Sequence[Result]) -> Figures:
        checked = [result for result in results if "solicited" in result.data]
        if checked:
            from ._checks import solicited

            yield solicited(checked)


class Collapse(Plot):
    """The probability of a violation against k²/N."""

    name = "birthday"

    def draw(self, results: Sequence[Result]) -> Figures:
        measured = [result for result in results if "violation_probability" in result.metrics]
        if measured:
            from ._checks import collapse

            yield collapse(measured)


class Physics(Plot):
    """The equation of state, the phases, pressure and order against time, the observables, and maps."""

    name = "physics"

    def draw(self, results: Sequence[Result]) -> Figures:
        sampled = [result for result in results if result.metrics.get("pressure") is not None or "maps" in result.data]
        if sampled:
            from .sampling import correlations, equation_of_state, histories, maps, transition
            from .sampling.runs import Styles

            styles = Styles(sampled)
            yield from equation_of_state.draw(sampled)
            yield from transition.draw(sampled)
            yield from correlations.draw(sampled, styles)
            yield from histories.draw(sampled, styles)
            yield from maps.draw(sampled)


class Efficiency(Plot):
    """Samplers by decorrelation per second, split into gain per event and speed."""

    name = "efficiency"

    def draw(self, results: Sequence[Result]) -> Figures:
        ranked = [result for result in results if "efficiency" in result.data]
        for result in ranked[:MOST_RANKINGS]:
            from ._efficiency import draw

            yield from draw(result)
