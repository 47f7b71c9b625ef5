"""The sums that a run keeps, in bounded memory, and the means and error bars that follow from them."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._interface.sampler import Tally
from .._model.estimate import Estimate, errors_of_means
from .._model.system import Floats
from .._support.errors import InputError

CAPACITY = 8192
MOST_NUMBERS = 2**22
"""In one measurement, a complex number counting as two."""
BUDGET = 2**20
"""The numbers that an average should hold. The larger a measurement, the fewer bins it gets."""
FEWEST_BINS = 8
MOST_BINS = 1024
COLUMNS_AT_ONCE = 2**14
UNKNOWN = Estimate(math.nan, math.inf)


@dataclass
class Series:
    """Sums of rows over bins of `width` rows. When the bins run out, neighbours merge.

    Rows are added one by one in order, so the sums do not depend on how a run was cut into calls or resumed.
    """

    width: int = 1
    count: int = 0
    """The rows so far."""
    sums: Floats = field(default_factory=lambda: np.empty((0, 0)))
    capacity: int = CAPACITY
    """The number of bins, which is even."""

    def add(self, rows: Floats) -> None:
        if len(self.sums) < self.capacity:
            stored = self.used.reshape(-1, rows.shape[1])
            self.sums = np.zeros((self.capacity, rows.shape[1]))
            self.sums[: len(stored)] = stored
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
        """The sums of the bins that hold anything."""
        return self.sums[: math.ceil(self.count / self.width)]

    @property
    def bins(self) -> Floats:
        """The means of the bins that are full."""
        return self.sums[: self.count // self.width] / self.width

    @property
    def means(self) -> Floats:
        """Of each column."""
        return np.asarray(self.used.sum(axis=0) / self.count)

    def without_first(self, rows: float) -> "Series":
        """The series without the bins that hold its first so many rows. The last bin always stays."""
        dropped = min(math.ceil(rows / self.width), len(self.used) - 1)
        if dropped <= 0:
            return self
        return replace(self, count=self.count - dropped * self.width, sums=self.used[dropped:])


@dataclass
class Span:
    """When some measurements were taken: so many `rows`, after the measured leg `first` and `every` so many more."""

    first: int
    every: int
    rows: int = 1

    @property
    def next(self) -> int:
        return self.first + self.rows * self.every

    def rows_before(self, leg: float) -> int:
        return min(max(math.ceil((leg - self.first) / self.every), 0), self.rows)


@dataclass
class Average:
    """Measurements of one shape, as the rows of a series. A complex number takes two columns."""

    shape: tuple[int, ...] = ()
    is_complex: bool = False
    series: Series = field(default_factory=Series)
    spans: list[Span] = field(default_factory=list)
    """When each row was measured. Without them, the rows are spread evenly over the whole run."""
    since: int = 0
    """The events that the run had made before it was asked for this."""
    free_energy: bool = False
    """The rows hold exp(−value), and the mean is −ln of theirs."""
    answer: NDArray[Any] | None = None
    """If a user's own code measures it: what that gave for `State.probe`."""

    def add(self, value: NDArray[Any], leg: int | None = None, every: int = 1) -> None:
        """`leg` is when it was measured, and `every` the legs from one such measurement to the next."""
        if not self.series.count:
            self._take_shape(value)
        if value.shape != self.shape:
            raise InputError(f"it gave the shape {value.shape} after {self.shape}, so it cannot be averaged")
        if np.iscomplexobj(value) and not self.is_complex:
            raise InputError("it gave a complex value after real ones, so it cannot be averaged")
        numbers = np.ascontiguousarray(value, np.complex128 if self.is_complex else np.float64)
        if self.free_energy:
            numbers = np.exp(-numbers)
        if leg is not None:
            self._note_time(leg, every)
        self.series.add(numbers.view(np.float64).reshape(1, -1))

    def _take_shape(self, value: NDArray[Any]) -> None:
        self.shape = value.shape
        self.is_complex = np.iscomplexobj(value)
        columns = 2 * value.size if self.is_complex else value.size
        if columns > MOST_NUMBERS:
            raise InputError(f"it gives {columns:,} numbers; at most {MOST_NUMBERS:,} can be averaged")
        self.series = Series(capacity=min(max(BUDGET // columns // 2 * 2, FEWEST_BINS), MOST_BINS))

    def _note_time(self, leg: int, every: int) -> None:
        last = self.spans[-1] if self.spans else None
        if last and (last.next, last.every) == (leg, every):
            last.rows += 1
        elif last and self._lasts_until(leg - every) and leg == (last.rows + 1) * every:
            self.spans = [Span(every, every, last.rows + 1)]  # the spacing of format 2 was only estimated
        else:
            self.spans.append(Span(leg, every))

    def _lasts_until(self, leg: int) -> bool:
        """Whether it was measured at one spacing from the start of the run up to this leg."""
        return len(self.spans) == 1 and self.spans[0].first == self.spans[0].every and self.spans[0].next > leg

    def after_burn_in(self, share: float, legs: int) -> "Average | None":
        """Without what was measured in the first `share` of the run's `legs`; `None` if that leaves nothing."""
        series = self.series
        early: float = sum(span.rows_before(share * legs) for span in self.spans)
        if math.ceil(early / series.width) >= len(series.used):
            return None
        if not self.spans or self._lasts_until(legs):
            early = max(early, share * series.count)  # it is cut where the pressure is
        return replace(self, series=series.without_first(early))

    def mean(self) -> Any:
        """Of the rows as they are held."""
        means = self.series.means
        return self._shaped(means.view(np.complex128) if self.is_complex else means)

    def estimate(self) -> tuple[Estimate, float]:
        """The mean with its error, and the length of a typical column in autocorrelation times.

        The error of a complex number is that of its distance from the true mean.
        """
        bins = self.series.bins
        firsts = range(0, bins.shape[1], COLUMNS_AT_ONCE)
        parts = [errors_of_means(bins[:, first : first + COLUMNS_AT_ONCE]) for first in firsts]
        errors, lengths = np.concatenate(parts, axis=1)
        varies = (bins != bins[:1]).any(axis=0)
        if len(bins) > 1:
            errors[~varies] = 0  # such as a column of distances, whose scatter would be rounding alone
        typical = float(np.median(lengths[varies] if varies.any() else lengths))
        if self.free_energy:
            weights = self.series.means
            with np.errstate(divide="ignore", invalid="ignore"):
                errors = np.where(weights > 0, errors / weights, np.inf)
                return Estimate(self._shaped(-np.log(weights)), self._shaped(errors)), typical
        if self.is_complex:
            errors = np.hypot(errors[::2], errors[1::2])
        return Estimate(self.mean(), self._shaped(errors)), typical

    def _shaped(self, numbers: NDArray[Any]) -> Any:
        return numbers.reshape(self.shape) if self.shape else numbers.item()


class Pressures(NamedTuple):
    mean: Estimate
    along: tuple[Estimate, ...]
    """Each axis."""
    length: float = 0.0
    """The run's length in autocorrelation times of the mean."""
    history: Floats = np.empty(0)
    """The mean in each full bin of the run."""


def tally_rows(tally: Tally, first_leg: int, dimensions: int) -> Floats:
    """A row for each leg: the contacts and the flight along x, then along each other axis. All 0 without a tally."""
    legs = np.arange(len(tally.events))
    rows = np.zeros((len(legs), dimensions, 2))
    if tally.contacts is not None:
        sums = np.stack((tally.contacts, tally.flight), axis=-1)
        if tally.contacts.ndim == 1:
            rows[legs, (first_leg + legs) % 2] = sums
        else:
            rows[:] = sums
    return rows.reshape(len(legs), -1)


def is_tally(rows: Floats) -> bool:
    """Whether such rows count anything. A sampler that had to make up its tally gives zeros or NaN."""
    return bool(rows[:, ::2].sum() > 0 and rows[:, 1::2].sum() > 0)


def pressures_from_tally(series: Series, ideal: float) -> Pressures:
    """From a series of `tally_rows`, and the pressure of the ideal gas."""
    totals = series.used.sum(axis=0)
    contacts = series.bins[:, ::2]
    flights = series.bins[:, 1::2]
    with np.errstate(divide="ignore", invalid="ignore"):  # a sampler may never have moved along one axis
        ratios = totals[::2] / totals[1::2]
        residuals = (contacts - ratios * flights) / flights.mean(axis=0)  # the ratio, linearized
    deviations = np.column_stack((residuals.mean(axis=1), residuals))
    values = ideal * (1 + np.array([ratios.mean(), *ratios]))
    return _pressures(values, ideal * deviations)


def pressures_from_gaps(series: Series) -> Pressures:
    """From rows of the pressure of one configuration, and of that along each axis."""
    return _pressures(series.means, series.bins - series.means)


def _pressures(values: Floats, deviations: Floats) -> Pressures:
    """From the mean and its parts, and by how much each bin deviates from them."""
    errors, lengths = errors_of_means(deviations)
    errors[~(errors > 0)] = math.inf  # bins that do not scatter have seen nothing
    mean, *along = map(Estimate, values.tolist(), errors.tolist())
    length = float(lengths[0]) if math.isfinite(mean.error) else 0.0
    return Pressures(mean, tuple(along), length, values[0] + deviations[:, 0])
