"""`[[benchmark]]`: timing several engines in turn."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated

import numpy as np
from annotated_types import Ge, Gt, Le

from .._interface.engine import Engine
from .._interface.graph_builder import GraphBuilder
from .._interface.plugin import named
from .._interface.validator import Procedure
from .._loading.guard import given_leg
from .._loading.options import Seconds, Threads
from .._loading.registry import Registry, catalogue
from .._model.leg import Leg
from .._model.outcome import Noise, Outcome
from .._model.outline import Outline
from .._model.system import ALL_SYSTEMS, MAX_DURATION
from .._support.errors import PluginError, at
from .case import Case
from .kind import Attempt, Kind

LEAST_NOISE = 0.05
"""Two runs of one program differ by this much, however well the repeats within each agree."""
NOISE_OF_FEW = 0.3
"""The same for fewer than three repeats."""
FIRST_EVENTS = 100
"""The liftings of the first leg that is tried."""
OWN_LENGTH = 10**6
"""A program that makes so many liftings in one tick has a run length of its own."""
SET_UP_SHARE = 1 / 20
LONGEST_REPEAT = 30.0
"""A repeat is lengthened until set-up is that share of it, but not beyond so many seconds."""
NEAR_ENOUGH = 0.7
MOST_GROWTH = 50
"""A leg grows by at most this factor at a time, until it takes that share of the time wanted."""
NANOSECONDS_PER_HOUR = 3.6e12


class Benchmark(Procedure):
    name = "benchmark"
    takes = ALL_SYSTEMS  # its engine and its graph builder decide
    engine: Engine
    graph: GraphBuilder = named("pruned")
    active: Annotated[int, Ge(1)] = 1
    threads: Threads = 1
    repeats: Annotated[int, Ge(1), Le(1000)] = 5
    seconds: Seconds = 0.5
    events: Annotated[float, Gt(0)] | None = None
    baseline: str | None = None

    def leg(self, case: Case, events: float) -> Leg:
        """About this many liftings, from evenly numbered disks as in the paper's benchmark."""
        system = case.system
        active = np.arange(self.active) * (system.disks // self.active)
        duration = system.duration_for(self.active, events)
        threads = self.threads if self.engine.threaded else 1
        return Leg(system, case.graph(self.graph), active, duration, threads, case.seed, record=False)


class Stopwatch:
    """The repeats of one benchmark case. Making it compiles the engine, and finds the length of a repeat."""

    def __init__(self, keys: Benchmark, case: Case) -> None:
        self.keys = keys
        self.rates: list[float] = []
        """Events an hour in each repeat."""
        self.events = 0
        self.leg = keys.leg(case, keys.events or FIRST_EVENTS)
        instant = replace(self.leg, duration=1)
        events_in_no_time, _ = self._measure(instant)
        if events_in_no_time < OWN_LENGTH and keys.events is None:
            _, set_up = self._measure(instant)
            self._lengthen(max(keys.seconds, min(set_up / SET_UP_SHARE, LONGEST_REPEAT)))

    def _measure(self, leg: Leg) -> tuple[int, float]:
        with given_leg(self.keys.engine, leg):
            events, seconds = self.keys.engine.measure(leg)
        if not (events >= 0 and 0 < seconds < np.inf):
            raise PluginError(f"engine {self.keys.engine.name!r} reported {events} liftings in {seconds} s")
        return int(events), float(seconds)

    def _lengthen(self, wanted: float) -> None:
        while self.leg.duration < MAX_DURATION:
            _, seconds = self._measure(self.leg)
            if seconds >= NEAR_ENOUGH * wanted:
                return
            longer = int(self.leg.duration * min(wanted / seconds, MOST_GROWTH)) + 1
            self.leg = replace(self.leg, duration=min(longer, MAX_DURATION))

    def repeat(self) -> None:
        self.events, seconds = self._measure(self.leg)
        self.rates.append(3600 * self.events / seconds)

    def _ratio_to(self, group: Sequence["Stopwatch"], engine: Engine | str, threads: int) -> float | None:
        """The median ratio to the repeats, taken in the same turns, of the case with that engine and those threads."""
        for other in group:
            keys = other.keys
            same_work = keys.graph == self.keys.graph and keys.active == self.keys.active
            wanted = keys.threads == threads and engine in (keys.engine, keys.engine.name)
            if same_work and wanted and other.rates and all(other.rates):
                return float(np.median([ours / theirs for ours, theirs in zip(self.rates, other.rates, strict=False)]))
        return None

    def outcome(self, group: Sequence["Stopwatch"]) -> Outcome:
        if not all(self.rates):
            return Outcome("inconclusive", "no lifting happened, so there was nothing to time")
        keys = self.keys
        low, lower, median, upper, high = np.percentile(self.rates, [0, 25, 50, 75, 100]).tolist()
        speedup = self._ratio_to(group, keys.engine, 1)
        metrics = {
            "events_per_hour": median,
            "ns_per_event": NANOSECONDS_PER_HOUR / median,
            "minimum": low,
            "lower_quartile": lower,
            "upper_quartile": upper,
            "maximum": high,
            "events": self.events,
            "speedup": speedup,
        }
        message = f"{median:.2e} events/h, {NANOSECONDS_PER_HOUR / median:.1f} ns an event"
        if speedup and keys.threads > 1:
            message += f", {speedup:.3g}× one thread"
        if keys.baseline and keys.baseline != keys.engine.name:
            ratio = self._ratio_to(group, keys.baseline, keys.threads)
            metrics["ratio"] = ratio
            message += f", {ratio:.3g}× {keys.baseline}" if ratio else f"; no run of {keys.baseline} to compare with"
        margin = LEAST_NOISE if len(self.rates) >= 3 else NOISE_OF_FEW
        noise = Noise(min(low, median * (1 - margin)), max(high, median * (1 + margin)), "higher")
        message += "\nsteady state: it goes on past horizon violations and records no liftings"
        return Outcome("passed", message, metrics, {"rates": self.rates}, {"events_per_hour": noise})


def _settle(keys: Benchmark, system: Outline, registry: Registry) -> Benchmark:
    if keys.baseline:
        with at("baseline"):
            catalogue(registry).entry(Engine, keys.baseline)
    return keys


def _run(attempts: Sequence[Attempt]) -> None:
    """All first repeats, then all second ones, so that a change in the machine's speed hits every engine alike."""
    watches: dict[Attempt, Stopwatch] = {}
    for attempt in attempts:
        with attempt.guarded():
            watches[attempt] = Stopwatch(*attempt.prepare())
    for turn in range(max((watch.keys.repeats for watch in watches.values()), default=0)):
        for attempt, watch in watches.items():
            if attempt.outcome is None and turn < watch.keys.repeats:
                attempt.enter()
                with attempt.guarded():
                    watch.repeat()
    timed = {attempt: watch for attempt, watch in watches.items() if attempt.outcome is None}
    for attempt, watch in timed.items():
        attempt.outcome = watch.outcome(list(timed.values()))


BENCHMARK = Kind(
    name="benchmark",
    table_keys=("system", "timeout"),
    select=lambda point, registry: Benchmark,
    settle=_settle,
    run=_run,
    takes_turns=True,
)
