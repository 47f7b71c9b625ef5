"""Tables of text, for the terminal and the report."""

import math
from dataclasses import dataclass

from .._model.estimate import Estimate
from .._model.outcome import Result
from .._support.text import number


@dataclass(frozen=True)
class Table:
    titles: list[str]
    rows: list[tuple[Result, list[str]]]
    """Each case, with a cell for each title."""


def with_error(value: float | None, error: float | None) -> str:
    """As results hold them: what could not be had is `None`."""
    if value is None or error is None or not 0 < error < math.inf:
        return number(value)
    return str(Estimate(value, error))
