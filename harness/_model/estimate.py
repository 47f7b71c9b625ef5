"""Means with error bars."""

import math
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._support.errors import InputError

SCATTER_LEVEL = 0.01
"""Replicas that scatter more than their errors allow at this level get the error of their scatter."""
MOST_DECIMALS = 12
BLOCKS = 128
"""A series is cut into at least this many blocks for an error bar. Single legs are nearly independent, and their noise
would hide the weak, slow correlations that matter."""


@dataclass(frozen=True)
class Estimate:
    """A mean and its standard error: two numbers, or two arrays of one shape.

    `float(estimate)` is the value. `str(estimate)` gives as many digits as the error warrants, and a format such as
    `f"{estimate:.3f}"` applies to both: `9.134 ± 0.002`.
    """

    value: Any
    """The mean."""
    error: Any
    """One standard error. It is infinite if there were too few measurements to tell."""

    @classmethod
    def of(cls, values: ArrayLike) -> "Estimate":
        """The mean of real `values` that are evenly spaced in time. Its error allows for their autocorrelation."""
        series = np.asarray(values, float)
        errors, _ = errors_of_means(series[:, None])
        return cls(float(series.mean()) if len(series) else math.nan, float(errors[0]))

    def __float__(self) -> float:
        return float(self.value)

    def __str__(self) -> str:
        if np.ndim(self.value):
            return f"{self.value} ± {self.error}"
        decimals = 4
        if 0 < self.error < math.inf:
            two_digits = 1 - math.floor(math.log10(self.error))
            decimals = min(max(two_digits, 0), MOST_DECIMALS)
        return format(self, f".{decimals}f")

    def __format__(self, spec: str) -> str:
        for_numbers = "." in spec or spec.endswith(tuple("eEfFgGn%"))
        if not for_numbers:
            return format(str(self), spec)  # a width alone pads the whole
        if np.ndim(self.value):
            formatter: Any = {"all": lambda number: format(number, spec)}
            return " ± ".join(np.array2string(part, formatter=formatter) for part in (self.value, self.error))
        return f"{self.value:{spec}} ± {self.error:{spec}}"


def combine(estimates: Iterable[Estimate]) -> Estimate:
    """The mean of `estimates` of one number from equally long, independent runs.

    Its error comes from theirs, or from their scatter if that is more than their errors allow at the 1% level: slow
    modes that one run cannot see then show between the runs. Estimates that are alike in every digit are of
    one run: they count once, with a warning.
    """
    from scipy.special import chdtri

    try:
        pairs = [(estimate.value, estimate.error) for estimate in estimates]
    except (AttributeError, TypeError):
        raise InputError("combine takes a list of estimates, such as [run.pressure for run in runs]") from None
    if not pairs:
        raise InputError("there are no estimates to combine")
    rows = [tuple(row) for row in np.array(pairs, float).tolist()]
    distinct = [row for place, row in enumerate(rows) if not (0 < row[1] < math.inf and row in rows[:place])]
    if len(distinct) < len(rows):
        repeats = f"{len(rows) - len(distinct)} of the {len(rows)} estimates are identical to others"
        warnings.warn(f"{repeats}, and are left out; give each run a seed or a replica of its own", stacklevel=2)
    values, errors = np.array(distinct).T
    count = len(values)
    variance = float(np.mean(errors**2))
    if count > 1:
        allowed = variance * chdtri(count - 1, SCATTER_LEVEL)
        if math.isinf(variance) or values.var() * count > allowed:
            variance = float(values.var(ddof=1))
    return Estimate(float(values.mean()), math.sqrt(variance / count))


def coarsened(values: NDArray[Any], blocks: int) -> NDArray[Any]:
    """Means over at least `blocks` equal blocks, and fewer than twice as many."""
    size = max(1, len(values) // blocks)
    count = len(values) // size
    return np.asarray(values[: count * size].reshape(count, size, *values.shape[1:]).mean(axis=1))


def integrated_times(columns: NDArray[Any]) -> NDArray[np.float64]:
    """τ = ½ + Σ ρ(t) of each column, summed while pairs of terms are positive (Geyer's initial sequence).

    It is in rows, and at least ½.
    """
    length = len(columns)
    if length < 4:
        return np.full(columns.shape[1], 0.5)
    spectrum = np.abs(np.fft.fft(columns - columns.mean(axis=0), 2 * length, axis=0)) ** 2
    covariance = np.fft.ifft(spectrum, axis=0).real[: length // 2 * 2]
    variance = np.where(covariance[0] > 0, covariance[0], np.inf)
    pairs = (covariance[::2] + covariance[1::2]) / variance
    falling = np.minimum.accumulate(np.maximum(pairs, 0), axis=0)
    return np.asarray(np.maximum(0.5, falling.sum(axis=0) - 0.5))


def errors_of_means(columns: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The standard error of the mean of each column, and its length in autocorrelation times."""
    blocks = coarsened(columns, BLOCKS)
    if len(blocks) < 2:
        return np.full(columns.shape[1], np.inf), np.zeros(columns.shape[1])
    tau = integrated_times(blocks)
    return np.sqrt(2 * tau * blocks.var(axis=0) / np.maximum(len(blocks) - 2 * tau, 1)), len(blocks) / tau
