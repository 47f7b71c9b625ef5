"""The check `efficiency`: its keys, and the runs that it makes of each sampler."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Annotated, Any

from annotated_types import Ge, Gt, Le

import harness
from harness import (
    ALL_SYSTEMS,
    Case,
    InputError,
    Observable,
    Outcome,
    Outline,
    Registry,
    Sampler,
    Samples,
    Validator,
    named,
)

from ._ranking import Ranking, Record
from ._trace import Trace, advance, follow

MAX_THREADS = 1024
MAX_SWEEPS = 1e9
MAX_LEGS = 2**20
"""For a run whose length follows from the clock. Legs that cost nothing would otherwise have no end."""
TRIAL_LEGS = 4
TRIAL_SECONDS = 0.1
"""A run of this length tells a sampler's speed well enough to plan the others."""
TRIAL_GROWTH = 6
Duration = Annotated[float, Gt(0), Le(86_400)]


@dataclass
class _Entrant:
    """A sampler under the name that it has in the ranking, and what has been measured of it so far."""

    name: str
    sampler: Sampler
    threads: int
    sweeps_per_second: float = 0.0
    trace: Trace | None = None
    rates: list[float] = field(default_factory=list)
    measured_little: bool = False
    """A timed run ended before its second measurement."""

    def default_run(self, case: Case, sweeps: float) -> Samples:
        sweeps = min(sweeps, MAX_SWEEPS)
        return harness.sample(case.system, sweeps, sampler=self.sampler, threads=self.threads, seed=case.seed)


@dataclass
class _Troubles:
    """What kept samplers out of the ranking. One sampler's trouble must not cost the others their runs."""

    refusals: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)

    @contextmanager
    def of(self, name: str) -> Iterator[None]:
        try:
            yield
        except (InputError, harness.Skip) as error:
            self.refusals.append(f"{name} is not ranked: {error}")
        except Exception as error:
            self.faults.append(f"{name} is not ranked: {type(error).__name__}: {error}")


@contextmanager
def _at(key: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(str(error), key=key) from None


def _admit(sampler: Sampler, system: Outline, registry: Registry) -> None:
    if system.kind not in sampler.takes:
        able = []
        for name in registry.names(Sampler):
            with suppress(InputError):  # it needs an option
                if system.kind in registry.get(Sampler, name).takes:
                    able.append(name)
        taken = " and ".join(sampler.takes)
        raise InputError(f"the sampler {sampler.name!r} takes {taken}, not {system.kind}; these do: {', '.join(able)}")
    sampler.precheck(system)


class Efficiency(Validator):
    """Ranks samplers by how fast they decorrelate ψ6 and the positions, per second of a default run."""

    name = "efficiency"
    takes = ALL_SYSTEMS
    samplers: dict[str, bool | dict[str, Any]] | None = None
    """Which to rank: `{ cell = true, short = { name = "cell", leg = 0.5 } }`. By default all that take it.

    A table has the sampler's options, and may have its own `threads`.
    """
    baseline: Any = named("cell")
    """The sampler with which the others are compared. For mixtures and spheres the default is `metropolis`."""
    threads: Annotated[int, Ge(1), Le(MAX_THREADS)] | None = None
    """For the samplers that use threads. By default, and at most, the machine's cores."""
    seconds: Duration = 10.0
    """How long each sampler runs to find its gain per event, not counting the frames."""
    sweeps: Annotated[float, Gt(0), Le(MAX_SWEEPS)] | None = None
    """The same in sweeps, in place of `seconds`. The gains then follow from the seed alone."""
    timed: Duration = 1.5
    """The seconds of each default run that is timed."""
    repeats: Annotated[int, Ge(2), Le(1000)] = 4
    """The rounds of timed runs. In each, the samplers take turns."""

    def __post_init__(self) -> None:
        if self.baseline == named("cell"):  # not given, so it follows from the system
            self.baseline = None

    def cores(self) -> int:
        return MAX_THREADS  # the whole machine, whichever runs it, so that nothing else disturbs the timings

    def precheck(self, system: Outline) -> None:
        registry = Registry()
        with _at("baseline"):
            _admit(self._baseline(system, registry).sampler, system, registry)
        for name, entry in (self.samplers or {}).items():
            if entry is not False:
                with _at("samplers"), _at(name):
                    _admit(self._entrant(name, entry, registry).sampler, system, registry)

    def check(self, case: Case) -> Outcome:
        troubles = _Troubles()
        entrants = self._entrants(case.outline, case.registry, troubles)
        for number, entrant in enumerate(entrants):
            with troubles.of(entrant.name):
                self._follow(case, entrant, seed=case.seed + number)
        for _ in range(self.repeats):
            for entrant in entrants:
                with troubles.of(entrant.name):
                    self._time(case, entrant)

        warnings = troubles.faults + troubles.refusals
        if entrants[0].trace is None:
            return Outcome("failed" if troubles.faults else "inconclusive", "; ".join(warnings))
        warnings += [
            f"{entrant.name}: a timed run is too short to hold its share of measurements; raise `timed`"
            for entrant in entrants
            if entrant.trace and entrant.measured_little
        ]
        records = [Record(one.name, one.threads, one.trace, one.rates) for one in entrants if one.trace]
        outcome = Ranking(records, warnings).outcome()
        if troubles.faults:
            return replace(outcome, status="failed", message="\n".join([*troubles.faults, outcome.message]))
        return outcome

    def _threads(self, sampler: Sampler, wanted: int | None) -> int:
        return min(wanted or MAX_THREADS, harness.cores()) if sampler.threaded else 1

    def _entrant(self, name: str, entry: bool | dict[str, Any], registry: Registry) -> _Entrant:
        options = dict(entry) if isinstance(entry, dict) else {}
        threads = options.pop("threads", self.threads)
        if threads is not None and (type(threads) is not int or threads < 1):
            raise InputError(f"should be a whole number from 1 up, not {threads!r}", key="threads")
        sampler = registry.get(Sampler, str(options.pop("name", name)), **options)
        return _Entrant(name, sampler, self._threads(sampler, threads))

    def _baseline(self, system: Outline, registry: Registry) -> _Entrant:
        given = self.baseline
        if given is None:
            given = "cell" if system.kind == "equal disks" else "metropolis"
        if isinstance(given, Sampler):
            return _Entrant(given.name, given, self._threads(given, self.threads))
        table = given if isinstance(given, dict) else {"name": given}
        return self._entrant(str(table.get("name")), table, registry)

    def _entrants(self, system: Outline, registry: Registry, troubles: _Troubles) -> list[_Entrant]:
        """The baseline, and then the others."""
        baseline = self._baseline(system, registry)
        entrants = [baseline]
        entries = dict.fromkeys(registry.names(Sampler), True) if self.samplers is None else self.samplers
        for name, entry in entries.items():
            if entry is not False:
                with troubles.of(name):
                    entrant = self._entrant(name, entry, registry)
                    if entrant != baseline and system.kind in entrant.sampler.takes:
                        entrants.append(entrant)
        if any(entrant.name == baseline.name for entrant in entrants[1:]):  # the same sampler, with other options
            baseline.name += " (baseline)"
        return entrants

    def _rough_speed(self, case: Case, entrant: _Entrant, sweeps: float) -> float:
        """Sweeps per second, from ever longer runs. Each is made twice, as the first may have to compile something."""
        while True:
            entrant.default_run(case, sweeps)
            trial = entrant.default_run(case, sweeps)
            sweeps = trial.events / case.system.disks
            if trial.seconds >= min(TRIAL_SECONDS, self.timed) or sweeps >= MAX_SWEEPS:
                return sweeps / trial.seconds
            sweeps *= TRIAL_GROWTH

    def _follow(self, case: Case, entrant: _Entrant, seed: int) -> None:
        """Find its speed roughly, and its decorrelation per event."""
        system = case.system
        entrant.sampler.precheck(Outline.of(system))
        events = advance(case.walk(entrant.sampler, system, seed, entrant.threads), TRIAL_LEGS)
        leg_sweeps = events / system.disks / TRIAL_LEGS
        if not leg_sweeps:
            raise InputError(f"it made no event in {TRIAL_LEGS} legs")
        entrant.sweeps_per_second = self._rough_speed(case, entrant, leg_sweeps)

        psi6 = None
        if system.kind == "equal disks":
            psi6 = partial(case.registry.get(Observable, "local-psi6").measure, threads=entrant.threads)
        sweeps = self.sweeps or min(self.seconds * entrant.sweeps_per_second, MAX_LEGS * leg_sweeps)
        walk = case.walk(entrant.sampler, system, seed, entrant.threads)
        trace = follow(walk, psi6, sweeps, leg_sweeps)
        if len(overlaps := trace.last.overlaps()):
            raise harness.PluginError(f"it made disks {overlaps[0, 0]} and {overlaps[0, 1]} overlap")
        entrant.trace = trace

    def _time(self, case: Case, entrant: _Entrant) -> None:
        """One timed run, unless it is out of the ranking. It stays out if the run fails."""
        trace = entrant.trace
        if trace is None:
            return
        entrant.trace = None
        run = entrant.default_run(case, self.timed * entrant.sweeps_per_second)
        entrant.rates.append(run.events / run.seconds)
        entrant.measured_little |= run.system.kind == "equal disks" and len(run.psi6) < 2
        entrant.trace = trace
