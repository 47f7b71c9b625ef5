"""Time series in constant memory, and error bars that allow for autocorrelation."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

CAPACITY = 8192
BLOCKS = 128
"""A series is cut into at least this many blocks for an error bar. Single legs are nearly independent, and their noise
would hide the weak, slow correlations that matter."""


@dataclass
class Series:
    """Sums of rows over bins of `width` rows. When the bins run out, neighbours merge.

    Rows are added one by one in order, so the sums do not depend on how a run was cut into calls or resumed.
    """

    columns: int
    width: int = 1
    count: int = 0
    sums: Floats = field(default_factory=lambda: np.empty(0))

    def __post_init__(self) -> None:
        stored, self.sums = self.sums.reshape(-1, self.columns), np.zeros((CAPACITY, self.columns))
        self.sums[: len(stored)] = stored

    def add(self, rows: Floats) -> None:
        while len(rows):
            if self.count == CAPACITY * self.width:
                self.sums[: CAPACITY // 2] = self.sums[::2] + self.sums[1::2]
                self.sums[CAPACITY // 2 :], self.width = 0, 2 * self.width
            now, rows = np.split(rows, [CAPACITY * self.width - self.count])
            np.add.at(self.sums, np.arange(self.count, self.count + len(now)) // self.width, now)
            self.count += len(now)

    @property
    def used(self) -> Floats:
        return self.sums[: -(-self.count // self.width)]

    @property
    def full(self) -> Floats:
        return self.sums[: self.count // self.width]


def coarsened(values: NDArray[Any], blocks: int) -> NDArray[Any]:
    """Means over at least `blocks` equal blocks, and fewer than twice as many."""
    size = max(1, len(values) // blocks)
    return np.asarray(values[: len(values) // size * size].reshape(-1, size, *values.shape[1:]).mean(axis=1))


def integrated_time(values: NDArray[Any]) -> float:
    """τ = ½ + Σ ρ(t), summed while pairs of terms are positive (Geyer's initial sequence). It is at least ½."""
    centred = values - values.mean()
    covariance = np.fft.ifft(np.abs(np.fft.fft(centred, 2 * len(values))) ** 2).real[: len(values) // 2 * 2]
    if len(values) < 4 or not covariance[0]:
        return 0.5
    pairs = (covariance[::2] + covariance[1::2]) / covariance[0]
    positive = np.minimum.accumulate(pairs[: np.argmax(np.append(pairs, 0) <= 0)])
    return max(0.5, float(positive.sum()) - 0.5)


def error_of_mean(values: Floats) -> tuple[float, float]:
    """The standard error, and the length of the series in autocorrelation times."""
    blocks = coarsened(values, BLOCKS)
    if len(blocks) < 2:
        return np.inf, 0.0
    tau = integrated_time(blocks)
    return float(np.sqrt(2 * tau * blocks.var() / max(len(blocks) - 2 * tau, 1))), len(blocks) / tau
