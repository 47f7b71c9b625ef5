"""The pressure βPd² of a run: from the sampler's tally or, without one, from the gaps in its configurations.

What is measured during a run, and when. Times are counted in legs, so they survive a resume.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._interface.observable import Observable
from .._interface.sampler import Tally
from .._loading.registry import Registry
from .._model.estimate import Estimate
from .._model.system import Floats, System
from .._support.errors import at
from .checkpoint import PAIRS, State, is_tally
from .keys import Observer, Sampling, observers
from .series import Average, Series, errors_of_means

GAPS = "contact-pressure"
"""The observable that gives the pressure of one configuration."""
GAPS_EVERY = 4
"""Legs between two uses of it."""


class Pressures(NamedTuple):
    mean: Estimate
    along_x: Estimate
    along_y: Estimate
    length: float
    """The run's length in autocorrelation times of the mean."""
    history: Floats
    """The mean in each full bin of the run."""


UNKNOWN = Estimate(math.nan, math.inf)


def tally_rows(tally: Tally, first_leg: int) -> Floats:
    """A row for each leg, as `State.pressure` holds them."""
    legs = np.arange(len(tally.events))
    rows = np.zeros((len(legs), 2, 2))  # leg, axis, contacts or flight
    if tally.contacts is not None:
        sums = np.stack((tally.contacts, tally.flight), axis=-1)
        if tally.contacts.ndim == 1:
            rows[legs, (first_leg + legs) % 2] = sums
        else:
            rows[:] = sums
    return rows.reshape(-1, 4)


def pressures(state: State, density: float) -> Pressures:
    if state.tallied and state.pressure.count >= 2:
        return _from_tally(state.pressure, density)
    if not state.tallied and state.gaps.count:
        return _from_gaps(state.gaps)
    return Pressures(UNKNOWN, UNKNOWN, UNKNOWN, 0.0, np.empty(0))


def _from_tally(series: Series, density: float) -> Pressures:
    ideal = density * 4 / math.pi
    totals = series.used.sum(axis=0)
    contacts = series.full[:, ::2]
    flights = series.full[:, 1::2]
    with np.errstate(divide="ignore", invalid="ignore"):  # a sampler may never have moved along one axis
        ratios = totals[::2] / totals[1::2]
        residuals = (contacts - ratios * flights) / flights.mean(axis=0)  # the ratio, linearized
    deviations = np.column_stack((residuals.mean(axis=1), residuals))
    values = ideal * (1 + np.array([ratios.mean(), *ratios]))
    return _estimates(values, ideal * deviations)


def _from_gaps(series: Series) -> Pressures:
    values = series.used.sum(axis=0) / series.count
    return _estimates(values, series.full / series.width - values)


def _estimates(values: Floats, deviations: Floats) -> Pressures:
    """From the three pressures, and by how much each bin deviates from them."""
    errors, lengths = errors_of_means(deviations)
    errors[~(errors > 0)] = math.inf  # bins that do not scatter have seen nothing
    mean, along_x, along_y = map(Estimate, values.tolist(), errors.tolist())
    length = float(lengths[0]) if math.isfinite(mean.error) else 0.0
    return Pressures(mean, along_x, along_y, length, values[0] + deviations[:, 0])


PSI6 = "local-psi6"
PAIRS_EVERY = 32
"""g(r) costs more than Ψ6, and is taken at every 32nd measurement of that."""


class Measurements:
    def __init__(self, keys: Sampling, state: State, threads: int, registry: Registry) -> None:
        assert keys.measure is not None
        self._state = state
        self._threads = threads
        self._registry = registry
        self._psi6_every = keys.measure
        self._observe_every = keys.observe_every or keys.measure
        self._psi6 = registry.get(Observable, PSI6)
        self._pairs = Observer(PAIRS, registry.get(Observable, "pair-correlation"))
        self._observers = observers(keys.observe, registry)
        self._events_at_start = state.events

    @cached_property
    def _gaps(self) -> Observable:
        return self._registry.get(Observable, GAPS)

    def compile(self) -> None:
        """The first use compiles. It is made on four disks, outside the timing."""
        tiny = System.from_diameters(1.5 * np.array([[0, 0], [0, 1], [1, 0], [1, 1]]), (3, 3))
        self._psi6.measure(tiny)
        self._pairs.measure(tiny, 1)

    def count(self, tally: Tally) -> None:
        """Add the legs that come next."""
        state = self._state
        rows = tally_rows(tally, state.leg)
        state.pressure.add(rows)
        state.tallied = state.tallied or is_tally(rows)
        state.leg += len(rows)
        state.events += int(tally.events.sum())
        state.violations += tally.violations
        state.redone += tally.redone

    def legs_to_next(self) -> int:
        intervals = [self._psi6_every]
        if self._observers:
            intervals.append(self._observe_every)
        if not self._state.tallied:
            intervals.append(GAPS_EVERY)
        return min(interval - self._state.measured_legs % interval for interval in intervals)

    def take_due(self, system: Callable[[], System]) -> None:
        state = self._state
        if state.measured_legs % self._psi6_every == 0:
            self._take_psi6(system())
        if state.events and not state.tallied and state.measured_legs % GAPS_EVERY == 0:
            state.gaps.add(np.reshape(self._gaps.measure(system(), self._threads), (1, -1)))
        if state.measured_legs % self._observe_every == 0:
            for observer in self._observers:
                self._take(observer.key, observer, system())

    def take_missing(self, system: System) -> list[str]:
        """Measure what the run was too short for, or was asked for too late. Returns remarks on what is partial."""
        state = self._state
        if not state.psi6.count:
            self._take_psi6(system)
        remarks = []
        for observer in self._observers:
            if observer.key not in state.averages:
                self._take(observer.key, observer, system)
                remarks.append(
                    f"{observer.name!r} was measured on the last configuration alone; "
                    "raise `sweeps`, or use `harness analyse` on the trajectory"
                )
            elif since := state.averages[observer.key].since:
                remarks.append(f"{observer.name!r} was measured only from sweep {since / system.disks:,.0f} on")
        return remarks

    def keys(self) -> dict[str, str]:
        """The key among the state's averages of each name in `observe`."""
        return {observer.name: observer.key for observer in self._observers}

    def _take_psi6(self, system: System) -> None:
        if self._state.psi6.count % PAIRS_EVERY == 0:
            self._take(PAIRS, self._pairs, system)
        psi6 = complex(self._psi6.measure(system, self._threads).mean())
        self._state.psi6.add(np.array([[psi6.real, psi6.imag, abs(psi6), abs(psi6) ** 2]]))

    def _take(self, key: str, observer: Observer, system: System) -> None:
        value = observer.measure(system, self._threads)
        averages = self._state.averages
        with at(f"observe: {observer.name}"):
            if key not in averages:
                asked_late = self._events_at_start >= system.disks * self._observe_every and key != PAIRS
                averages[key] = Average.like(value, self._events_at_start if asked_late else 0)
            averages[key].add(value)
