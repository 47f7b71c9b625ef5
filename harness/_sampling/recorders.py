"""What is measured during a run, and when. Times are counted in legs, so they survive a resume.

One rule keeps a run right through any stop and any change of its keys: each measurement is stored with the leg at
which it was taken, and means, burn-in and warnings go by that.
"""

import itertools
import math
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from .._interface.observable import Observable
from .._interface.sampler import Tally
from .._loading.code import OURS
from .._loading.registry import Registry
from .._model.outline import Outline
from .._model.system import Floats, System
from .._support.errors import InputError, at
from .checkpoint import PAIRS, Moment, State
from .keys import Observer
from .samples import Samples, Summary, ideal_pressure
from .series import Average
from .watch import RELAXATION, WATCHES, tracers

GAPS = "contact-pressure"
"""The observable that gives the pressure of one configuration."""
GAPS_EVERY = 4
"""Legs between two uses of it."""
PAIRS_EVERY = 32
"""g(r) costs more than the order, and is taken at every 32nd measurement of that."""
RELAXATION_EVERY = (2, 32)
"""In the same unit, the period of the lags that a run watches. The shorter would cost a quarter of a long run's time,
and the longer would leave a short run nothing after its burn-in. So it grows from one to the other."""
MANY_DISKS = 100_000
"""From so many on, each lag is four times the one before and not twice, which halves the configurations kept."""


class Wait(NamedTuple):
    """How far a walk may go before a recorder must see it. Whichever comes first counts."""

    legs: float = math.inf
    events: float = math.inf


class Recorder(Protocol):
    """Something that a run does on a schedule."""

    def wait(self, state: State) -> Wait: ...

    def record(self, state: State, now: Callable[[], System]) -> None:
        """Do it, if it is due. This is called before the first measured leg, and after each call of the walk."""


@dataclass
class Every:
    """Takes a measurement after the leg `first`, and then at every so many `legs`."""

    first: int
    legs: int
    take: Callable[[System], object]
    only_without_tally: bool = False

    def wait(self, state: State) -> Wait:
        if self.only_without_tally and state.tallied:
            return Wait()
        return Wait(legs=self.legs - (state.measured_legs - self.first) % self.legs)

    def record(self, state: State, now: Callable[[], System]) -> None:
        if self.only_without_tally and (state.tallied or not state.events):
            return
        if state.measured_legs >= self.first and (state.measured_legs - self.first) % self.legs == 0:
            self.take(now())


class Lags:
    """Compares each configuration with those 1, 2, 4, … legs before it, and keeps only about one for each lag.

    Comparisons begin at the multiples of a period, and for a longer lag at the multiples of that lag. With a period of
    4, the lag 2 has the pairs (0, 2), (4, 6), …, and the lag 8 has (0, 8), (8, 16), … Pairs of one lag never overlap.
    """

    def __init__(
        self, name: str, observers: Mapping[str, Observer], every: Sequence[int], disks: int, threads: int
    ) -> None:
        """`observers` are by their keys. `every` is the period, or the first and the last of a growing one."""
        self._name = name
        self._observers = observers
        self._every = every
        self._threads = threads
        self._ratio = 2 if disks < MANY_DISKS else 4

    def _lag_above(self, number: int) -> int:
        lag = 1
        while lag <= number:
            lag *= self._ratio
        return lag

    def _period(self, number: int) -> int:
        """It is a lag itself. A growing one stays within a quarter of the run so far."""
        shortest = self._lag_above(self._every[0] - 1)
        longest = self._lag_above(self._every[-1] - 1)
        return min(max(self._lag_above(number // 4) // self._ratio, shortest), longest)

    def wait(self, state: State) -> Wait:
        offset = state.measured_legs % self._period(state.measured_legs)
        return Wait(legs=self._lag_above(offset) - offset)

    def record(self, state: State, now: Callable[[], System]) -> None:
        leg = state.measured_legs
        offset = leg % self._period(leg)
        if offset in (0, self._lag_above(offset - 1)):
            system = now()
            self.add(state, system, leg, leg, state.events / system.disks)

    def add(self, state: State, system: System, number: int, leg: int, time: float) -> None:
        """Take the configuration with this `number` in an evenly spaced series, which is at this `leg` and `time`."""
        if system.images is None:
            return
        moments = state.moments.get(self._name, [])
        for moment in moments:
            lag = number - moment.number
            spacing = max(lag, self._period(moment.number))
            if lag == self._lag_above(lag - 1) and moment.number % spacing == 0:
                earlier = moment.system(system.box)
                for key, observer in self._observers.items():
                    with at(f"observe: {observer.name}"):
                        row = np.append(time - moment.time, observer.compare(earlier, system, self._threads))
                        state.averages.setdefault(f"{key}/{lag}", Average()).add(row, moment.leg, spacing)
        if number % self._period(number) == 0:
            needed = [moment for moment in moments if moment.number % self._lag_above(number - moment.number) == 0]
            state.moments[self._name] = [*needed, Moment.of(system, number, leg, time)]


def _is_foreign(observer: Observer) -> bool:
    """Whether it is a user's own, whose code may have changed since the last call."""
    return not observer.lagged and type(observer.source).__module__.partition(".")[0] not in OURS


def _agree(one: NDArray[Any], other: NDArray[Any] | None) -> bool:
    return other is not None and one.shape == other.shape and np.allclose(one, other, 1e-9, 0, equal_nan=True)


class Measurements:
    """All that is measured on a run's configurations: what its kind of system watches, and its `observers`."""

    def __init__(
        self,
        state: State,
        system: Outline,
        observers: Sequence[Observer],
        registry: Registry,
        threads: int,
        say: Callable[[str], None] = print,
    ) -> None:
        self._state = state
        self._system = system
        self._registry = registry
        self._threads = threads
        self._watch = WATCHES[system.kind]
        self._order = registry.get(Observable, self._watch.order.observable) if self._watch.order else None
        self._pairs = Observer(PAIRS, registry.get(Observable, "pair-correlation"))
        self.observers = {self._key(observer, say): observer for observer in observers}
        self._watched = {}
        if self._watch.relaxation:
            scattering = registry.get(Observable, RELAXATION, cage=system.dimensions == 2)
            self._watched[RELAXATION] = Observer(RELAXATION, scattering)
        self._lagged = {key: observer for key, observer in self.observers.items() if observer.lagged}
        self._plain = {key: observer for key, observer in self.observers.items() if not observer.lagged}
        for key, observer in self._plain.items():
            state.averages.setdefault(key, Average(since=state.events, free_energy=observer.free_energy))
        state.asked.observed = {observer.name: key for key, observer in self.observers.items()}
        lagged = self._watched | self._lagged
        scatterings = [key for key, observer in lagged.items() if getattr(observer.source, "name", "") == RELAXATION]
        state.asked.relaxation = scatterings[0] if scatterings else ""

    def _key(self, observer: Observer, say: Callable[[str], None]) -> str:
        """An observable is known by its name and options. A user's own must also give what it gave before."""
        state = self._state
        name = observer.name
        if not _is_foreign(observer):
            return observer.key
        old = [key for key in state.unprobed if key.rpartition(" ")[0] == name and key in state.averages]
        if old and observer.key not in state.averages and not isinstance(observer.source, Observable):
            state.averages[observer.key] = state.averages.pop(old[-1])
            state.note(f"{name!r} is taken to be the function that an earlier release averaged under that name")
        answers = {key: one.answer for key, one in state.averages.items() if key.startswith(observer.key)}
        stored = [key for key, answer in answers.items() if answer is not None]
        if not stored or state.probe is None:
            return observer.key
        answer = observer.measure(state.probe, self._threads)
        for key in stored:
            if _agree(answer, answers[key]):
                say(f"{name!r} goes on with its stored average; if you have changed it, give it another name")
                return key
        if not _agree(answer, observer.measure(state.probe, self._threads)):
            state.note(f"{name!r} never gives the same twice, so only its name says that it is the same as before")
            return stored[-1]
        say(f"{name!r} gives other values than before, so its average starts anew")
        return f"{observer.key} {len(stored) + 1}"

    @property
    def need_images(self) -> bool:
        return bool(self._watched or self._lagged)

    def recorders(self, measure: int, observe_every: int) -> list[Recorder]:
        """`measure` and `observe_every` are the keys."""
        recorders: list[Recorder] = [
            Every(measure, PAIRS_EVERY * measure, self.take_pairs),
            Every(GAPS_EVERY, GAPS_EVERY, self.take_gaps, only_without_tally=True),
            *self.lags([times * measure for times in RELAXATION_EVERY], [observe_every]),
        ]
        if order := self._watch.order:
            recorders.append(Every(0 if order.at_start else measure, measure, self.take_order))
        if not self._watch.relaxation:
            recorders.append(Every(0, sys.maxsize, self.take_tracers))
        if self._plain:
            recorders.append(Every(observe_every, observe_every, partial(self.take_observed, every=observe_every)))
        return recorders

    def lags(self, watch_every: Sequence[int], observe_every: Sequence[int]) -> list[Lags]:
        groups = [("watched", self._watched, watch_every), ("observed", self._lagged, observe_every)]
        return [Lags(name, group, every, self._system.disks, self._threads) for name, group, every in groups if group]

    def compile(self) -> None:
        """The first use compiles. It is made on a few particles, outside the timing."""
        dimensions = self._system.dimensions
        corners = np.array(list(itertools.product((0, 1.5), repeat=dimensions)))
        diameters = np.linspace(1 if self._system.radii is None else 0.9, 1, len(corners))
        tiny = System.from_diameters(corners, (3,) * dimensions, diameters)
        tiny = tiny.with_positions(tiny.positions, images=np.zeros_like(tiny.positions))
        self._pairs.measure(tiny, 1)
        if self._order:
            self._order.measure(tiny)
        for observer in self._watched.values():
            observer.compare(tiny, tiny, 1)

    @cached_property
    def _gaps(self) -> Observable:
        return self._registry.get(Observable, GAPS)

    def take_gaps(self, system: System) -> Floats:
        pressures = np.reshape(self._gaps.measure(system, self._threads), (1, -1))
        self._state.gaps.add(pressures)
        return np.asarray(pressures[0])

    def take_tracers(self, system: System) -> None:
        self._state.tracers = tracers(system)

    def take_pairs(self, system: System) -> None:
        self._state.averages.setdefault(PAIRS, Average()).add(self._pairs.measure(system, self._threads))

    def take_order(self, system: System) -> dict[str, float]:
        order = self._watch.order
        if order is None or self._order is None:
            return {}
        row = order.row(self._order.measure(system, self._threads))
        self._state.order.add(row[None])
        return order.numbers(row)

    def take_observed(self, system: System, every: int) -> dict[str, NDArray[Any]]:
        """Returns the values by name."""
        state = self._state
        values = {}
        first_probed = state.probe is None
        for key, observer in self._plain.items():
            average = state.averages[key]
            value = values[observer.name] = self._add(average, observer, system, state.measured_legs, every)
            if _is_foreign(observer) and average.answer is None:
                state.probe = state.probe or system.copy()
                average.answer = np.array(value if first_probed else observer.measure(state.probe, self._threads))
        return values

    def _add(self, average: Average, observer: Observer, system: System, leg: int, every: int = 1) -> NDArray[Any]:
        value = observer.measure(system, self._threads)
        with at(f"observe: {observer.name}"):
            average.add(value, leg, every)
        return value

    def take_missing(self, last: System, keys: Sequence[str], frames: Iterable[tuple[int, System]]) -> dict[str, str]:
        """Measure what the run was too short for, or was asked for too late. This must stay out of checkpoints.

        Args:
            last: The last configuration.
            keys: Those of the observables that have no measurement to show.
            frames: The stored frames, each with the measured legs up to it.

        Returns:
            What each of these observables was measured on, by name.
        """
        state = self._state
        if not state.order.count:
            self.take_order(last)
        if not state.averages.get(PAIRS, Average()).series.count:
            self.take_pairs(last)
        if not keys:
            return {}
        plain = {key: observer for key, observer in self._plain.items() if key in keys}
        lagged = {key: observer for key, observer in self._lagged.items() if key in keys}
        for key in keys:
            for part in state.parts(key):
                del state.averages[part]
        state.averages |= {key: Average(free_energy=observer.free_energy) for key, observer in plain.items()}
        lags = Lags("frames", lagged, [1], last.disks, self._threads)
        count = 0
        for leg, system in frames:
            for key, observer in plain.items():
                self._add(state.averages[key], observer, system, leg)
            if lagged:
                lags.add(state, system, count, leg, leg / state.measured_legs * state.events / last.disks)
            count += 1
        if count:
            return {self.observers[key].name: f"on the run's stored frames ({count:,})" for key in keys}
        for key, observer in plain.items():
            self._add(state.averages[key], observer, last, state.measured_legs)
        how = "on the last configuration alone; raise `sweeps`, or use `harness analyse` on a trajectory"
        return {observer.name: how for observer in plain.values()}


class FrameSeries:
    """Measures evenly spaced frames as a run measures its configurations, with a frame for a leg and for a sweep."""

    def __init__(self, observers: Sequence[Observer], system: Outline, registry: Registry, threads: int) -> None:
        self._state = State(identity="")
        self._measurements = Measurements(self._state, system, observers, registry, threads)
        self._lags = self._measurements.lags([1], [1])
        self._last: System | None = None
        self._first_time = self._last_time = 0.0

    def add(self, system: System, time: float) -> dict[str, float]:
        """Returns the frame's single numbers, by name. Lags are in the unit of `time`, and need `system.images`."""
        state = self._state
        if self._last is None:
            self._first_time = time
        self._last = system
        self._last_time = time
        for lags in self._lags:
            lags.add(state, system, state.leg, state.leg + 1, time)
        state.count(Tally(np.array([system.disks])), system.dimensions)
        pressures = self._measurements.take_gaps(system).tolist()
        numbers = dict(zip(("pressure", "pressure_x", "pressure_y", "pressure_z"), pressures, strict=False))
        numbers["compressibility_factor"] = numbers["pressure"] / ideal_pressure(system)
        numbers |= self._measurements.take_order(system)
        with suppress(InputError):  # the box of a file may change, and with it the range of g(r)
            self._measurements.take_pairs(system)
        for name, value in self._measurements.take_observed(system, 1).items():
            if value.shape == () and not np.iscomplexobj(value):
                numbers.setdefault(name, value)
        return {name: float(number) for name, number in numbers.items()}

    def summary(self, notes: Sequence[str], remedy: str) -> Samples:
        """There must have been a frame. `remedy` says what leaves out the first frames."""
        assert self._last is not None
        spacing = (self._last_time - self._first_time) / max(self._state.leg - 1, 1)
        return Summary(self._state, self._last, True, notes, remedy=remedy, unit=spacing)(0.0)
