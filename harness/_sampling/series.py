"""Time series in constant memory, and error bars that allow for autocorrelation.

The mean over time of a number or an array, with its error bar, in bounded memory.
"""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._model.estimate import Estimate
from .._model.system import Floats
from .._support.errors import InputError

CAPACITY = 8192
BLOCKS = 128
"""A series is cut into at least this many blocks for an error bar. Single legs are nearly independent, and their noise
would hide the weak, slow correlations that matter."""
LONG_ENOUGH = 50
"""Autocorrelation times. A shorter series cannot show its own."""


@dataclass
class Series:
    """Sums of rows over bins of `width` rows. When the bins run out, neighbours merge.

    Rows are added one by one in order, so the sums do not depend on how a run was cut into calls or resumed.
    """

    columns: int
    width: int = 1
    count: int = 0
    """The rows so far."""
    sums: Floats = field(default_factory=lambda: np.empty(0))
    capacity: int = CAPACITY
    """The number of bins, which is even."""

    def __post_init__(self) -> None:
        stored = self.sums.reshape(-1, self.columns)
        self.sums = np.zeros((self.capacity, self.columns))
        self.sums[: len(stored)] = stored

    def add(self, rows: Floats) -> None:
        while len(rows):
            if self.count == self.capacity * self.width:
                self._merge_neighbours()
            room = self.capacity * self.width - self.count
            fitting = rows[:room]
            if len(fitting) == 1:  # much quicker for a wide row
                self.sums[self.count // self.width] += fitting[0]
            else:
                bins = np.arange(self.count, self.count + len(fitting)) // self.width
                np.add.at(self.sums, bins, fitting)
            self.count += len(fitting)
            rows = rows[room:]

    def _merge_neighbours(self) -> None:
        half = self.capacity // 2
        self.sums[:half] = self.sums[::2] + self.sums[1::2]
        self.sums[half:] = 0
        self.width *= 2

    @property
    def used(self) -> Floats:
        """The bins that hold anything."""
        return self.sums[: math.ceil(self.count / self.width)]

    @property
    def full(self) -> Floats:
        """The bins that hold `width` rows."""
        return self.sums[: self.count // self.width]

    def without_first(self, share: float) -> "Series":
        """The series without the bins that hold this share of its rows. The last bin always stays."""
        dropped = min(math.ceil(share * self.count / self.width), len(self.used) - 1)
        if dropped <= 0:
            return self
        return replace(self, count=self.count - dropped * self.width, sums=self.used[dropped:])


def coarsened(values: NDArray[Any], blocks: int) -> NDArray[Any]:
    """Means over at least `blocks` equal blocks, and fewer than twice as many."""
    size = max(1, len(values) // blocks)
    count = len(values) // size
    return np.asarray(values[: count * size].reshape(count, size, *values.shape[1:]).mean(axis=1))


def integrated_times(columns: NDArray[Any]) -> Floats:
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


def integrated_time(values: NDArray[Any]) -> float:
    """`integrated_times` of one column."""
    return float(integrated_times(values[:, None])[0])


def errors_of_means(columns: Floats) -> tuple[Floats, Floats]:
    """The standard error of the mean of each column, and its length in autocorrelation times."""
    blocks = coarsened(columns, BLOCKS)
    if len(blocks) < 2:
        return np.full(columns.shape[1], np.inf), np.zeros(columns.shape[1])
    tau = integrated_times(blocks)
    return np.sqrt(2 * tau * blocks.var(axis=0) / np.maximum(len(blocks) - 2 * tau, 1)), len(blocks) / tau


def error_of_mean(values: Floats) -> tuple[float, float]:
    """`errors_of_means` of one column."""
    errors, lengths = errors_of_means(values[:, None])
    return float(errors[0]), float(lengths[0])


MOST_NUMBERS = 2**22
"""In one measurement, a complex number counting as two."""
BUDGET = 2**20
"""The numbers that a series should hold. The larger a measurement, the fewer bins it gets."""
FEWEST_BINS = 8
MOST_BINS = 1024
COLUMNS_AT_ONCE = 2**14


@dataclass
class Average:
    """Measurements of one shape, as the rows of a series. A complex number takes two columns."""

    shape: tuple[int, ...]
    is_complex: bool
    series: Series
    since: int = 0
    """The events that the run had made before it was asked for this."""

    @classmethod
    def like(cls, value: NDArray[Any], since: int = 0) -> "Average":
        """An empty one for measurements like this."""
        is_complex = np.iscomplexobj(value)
        columns = 2 * value.size if is_complex else value.size
        if columns > MOST_NUMBERS:
            raise InputError(f"it gives {columns:,} numbers; at most {MOST_NUMBERS:,} can be averaged")
        bins = min(max(BUDGET // columns // 2 * 2, FEWEST_BINS), MOST_BINS)
        return cls(value.shape, is_complex, Series(columns, capacity=bins), since)

    def add(self, value: NDArray[Any]) -> None:
        if value.shape != self.shape:
            raise InputError(f"it gave the shape {value.shape} after {self.shape}, so it cannot be averaged")
        if np.iscomplexobj(value) and not self.is_complex:
            raise InputError("it gave a complex value after real ones, so it cannot be averaged")
        numbers = np.ascontiguousarray(value, np.complex128 if self.is_complex else np.float64)
        self.series.add(numbers.view(np.float64).reshape(1, -1))

    def mean(self) -> Any:
        means = self.series.used.sum(axis=0) / self.series.count
        return self._shaped(means.view(np.complex128) if self.is_complex else means)

    def estimate(self) -> tuple[Estimate, float]:
        """The mean with its error, and the length of a typical column in autocorrelation times.

        The error of a complex number is that of its distance from the true mean.
        """
        bins = self.series.full / self.series.width
        firsts = range(0, self.series.columns, COLUMNS_AT_ONCE)
        parts = [errors_of_means(bins[:, first : first + COLUMNS_AT_ONCE]) for first in firsts]
        errors, lengths = np.concatenate(parts, axis=1)
        varies = (bins != bins[:1]).any(axis=0)
        if len(bins) > 1:
            errors[~varies] = 0  # such as a column of distances, whose scatter would be rounding alone
        if self.is_complex:
            errors = np.hypot(errors[::2], errors[1::2])
        typical = np.median(lengths[varies] if varies.any() else lengths)
        return Estimate(self.mean(), self._shaped(errors)), float(typical)

    def _shaped(self, numbers: NDArray[Any]) -> Any:
        return numbers.reshape(self.shape) if self.shape else numbers.item()
