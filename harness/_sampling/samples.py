"""What a sampling run found, and how that follows from its sums."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._loading.options import checked
from .._model.estimate import Estimate, coarsened
from .._model.outline import Outline
from .._model.system import Floats, System
from .._support.errors import InputError, at
from . import checkpoint
from .checkpoint import PAIRS, State
from .keys import Sweeps
from .series import UNKNOWN, Average, Pressures, Series, pressures_from_gaps, pressures_from_tally
from .watch import HISTORY_POINTS, LONG_ENOUGH, REMEDY, WATCHES, doubts, lack_of_motion, relaxation_time


@dataclass(frozen=True, eq=False)
class Samples:
    """What a sampling run found. Pressures are βPd², or βPd³ for spheres, where d is the mean diameter.

    A sweep is one event per particle. Ψ6 is measured for equal disks alone; for other systems it is empty or NaN.
    """

    system: System
    """The last configuration."""
    finished: bool
    """False if the run was stopped early. It then has a checkpoint."""
    pressure: Estimate
    """The mean over the axes."""
    pressure_x: Estimate
    """The pressure along x."""
    pressure_y: Estimate
    """The pressure along y."""
    psi6: NDArray[np.complex128] = field(repr=False)
    """The global Ψ6 over time, averaged over equal stretches of the run."""
    psi6_modulus: float
    """The mean of |Ψ6|."""
    psi6_tau: float
    """The integrated autocorrelation time of Ψ6 in sweeps, τ = ½ + Σρ; NaN without enough measurements."""
    pair_correlation: Floats = field(repr=False)
    """Rows of r in diameters and g(r)."""
    events: int
    """All since `discard`, those of the burn-in included."""
    seconds: float
    """Wall time of those events, with measurements, frames and checkpoints but not compilation."""
    violations: int
    """How often a chain that ran ahead had to stop for another."""
    redone: float
    """Liftings undone in repairs, as a share of the events."""
    frames: int
    """The number of frames written."""
    warnings: tuple[str, ...]
    """Reasons to doubt the numbers, and anything else that happened to the run that you should know."""
    reliable: bool = True
    """False if one of the warnings is a reason to doubt the pressure or its error bar."""
    observed: Mapping[str, Estimate] = field(default_factory=dict, repr=False)
    """The mean of each thing named in `observe`: numbers or arrays as it gives them, or rows of a lag and a mean."""
    pressure_history: Floats = field(default_factory=lambda: np.empty(0), repr=False)
    """The pressure over time, averaged over equal stretches of the run."""
    burn_in: float = 0.0
    """The sweeps at the start that all means and histories leave out."""
    versions: Sequence[Mapping[str, Any]] = field(default=(), repr=False)
    """Each set of package versions that had a part in the run, with the leg from which it did as `from_leg`."""
    psi6_error: float = math.inf
    """The standard error of `psi6_modulus`."""
    _again: "Summary | None" = field(default=None, repr=False)
    pressure_z: Estimate | None = None
    """The pressure along z, for spheres."""
    psi6_susceptibility: Estimate | None = field(default=None, repr=False)
    """N (⟨|Ψ6|²⟩ − ⟨|Ψ6|⟩²), for equal disks."""
    q6: Estimate | None = None
    """The mean of Steinhardt's global Q6, for spheres."""
    q6_history: Floats = field(default_factory=lambda: np.empty(0), repr=False)
    """Q6 over time, averaged over equal stretches of the run."""
    relaxation: Estimate | None = field(default=None, repr=False)
    """Rows of a lag in sweeps and the self-intermediate scattering function. Equal disks must `observe` it."""
    relaxation_time: Estimate | None = None
    """The lag at which that falls to 1/e; NaN if it does not, or has died out before the first lag."""
    swap_acceptance: float | None = None
    """The share of the attempted swaps that changed a diameter, if the sampler made any."""

    @property
    def compressibility_factor(self) -> Estimate:
        """Z = βP/ρ, where ρ is the number of particles for each unit of area or volume."""
        ideal = ideal_pressure(self.system)
        return Estimate(self.pressure.value / ideal, self.pressure.error / ideal)

    @property
    def sweeps(self) -> float:
        """Those that were made since `discard`."""
        return self.events / self.system.disks

    @property
    def events_per_hour(self) -> float:
        """The speed, over `seconds`."""
        return 3600 * self.events / self.seconds if self.seconds else math.nan

    def with_burn_in(self, sweeps: float) -> "Samples":
        """The same run with its first so many `sweeps` left out of all means. Nothing is run again."""
        with at("burn_in"):
            sweeps = checked(Sweeps, sweeps)
            if self._again is None or sweeps >= self.sweeps:
                raise InputError(f"{sweeps:g} leaves nothing of the run's {self.sweeps:g} sweeps")
        return self._again(sweeps)


def curves_over_time(samples: Samples, name: str) -> Floats:
    """For an observable that gives rows of x and y: its y in each stretch of the run. For any other it is empty."""
    summary = samples._again
    if summary is None or name not in summary.state.asked.observed:
        return np.empty(0)
    averages = summary.kept(samples.burn_in).averages(summary.state.asked.observed[name])
    if not averages or averages[0].shape[1:] != (2,) or averages[0].is_complex:
        return np.empty(0)
    return averages[0].series.bins[:, 1::2]


def ideal_pressure(system: System) -> float:
    """ρd² or ρd³."""
    return system.disks / math.prod(side / system.unit for side in system.box)


class Kept:
    """A run's sums without its first so many sweeps, to the next whole bin, and what follows from them."""

    def __init__(self, state: State, system: Outline, ideal: float, burn_in: float) -> None:
        self._state = state
        self._system = system
        self._ideal = ideal
        self._share = min(burn_in * system.disks / state.events, 1.0) if state.events else 0.0
        self._sweeps = state.events / system.disks
        self.first_leg = self._share * state.measured_legs
        """Where the burn-in ends, among the measured legs."""
        self.order = self._cut(state.order)

    def _cut(self, series: Series) -> Series:
        return series.without_first(self._share * series.count)

    @cached_property
    def pressure(self) -> Pressures:
        state = self._state
        if state.tallied and (tally := self._cut(state.pressure)).count >= 2:
            return pressures_from_tally(tally, self._ideal)
        if not state.tallied and state.gaps.count:
            return pressures_from_gaps(self._cut(state.gaps))
        return Pressures(UNKNOWN, (UNKNOWN,) * self._system.dimensions)

    def averages(self, key: str) -> list[Average]:
        """Those of one observable that hold anything: one, or one for each lag."""
        parts = self._state.parts(key).values()
        return list(filter(None, (part.after_burn_in(self._share, self._state.measured_legs) for part in parts)))

    def estimate(self, key: str) -> tuple[Estimate, float] | None:
        """An observable's mean, and its length in autocorrelation times. `None` if it has no measurement."""
        parts = [average.estimate() for average in self.averages(key)]
        if not parts or key in self._state.parts(key):
            return parts[0] if parts else None
        errors = np.array([estimate.error for estimate, _ in parts])
        errors[:, 0] = 0  # of the lags
        values = np.array([estimate.value for estimate, _ in parts])
        return Estimate(values, errors), math.inf  # every run is too short for its longest lags, so that is not said

    @cached_property
    def scattering(self) -> Estimate | None:
        found = self.estimate(self._state.asked.relaxation)
        return found[0] if found else None

    def doubts(self, now: System, remedy: str = REMEDY, unit: float = 1.0) -> list[str]:
        """`now` is the last configuration, and `unit` a sweep in the unit of the lags."""
        time = unit * self._sweeps * (1 - self._share)
        reasons = doubts(self._system, self.pressure, self.order, self.scattering, time, remedy)
        if reasons or self._state.tracers is None:
            return reasons
        return lack_of_motion(self._state.tracers, now)

    def coverage(self, key: str) -> str:
        """How the measurements of an observable fall short of covering the run evenly, if they do."""
        legs = self._state.measured_legs
        average = next(iter(self._state.parts(key).values()))
        spans = [span for span in average.spans if span.rows_before(self.first_leg) < span.rows]
        stretches: list[list[float]] = []
        for span in spans:
            if not stretches or span.first - span.every > stretches[-1][1]:
                stretches.append([max(span.first - span.every, self.first_leg), 0])
            stretches[-1][1] = min(span.next, legs)
        if stretches in ([], [[self.first_leg, legs]]):
            uneven = len({span.every for span in spans}) > 1
            return "at more than one `observe_every`, so its mean gives some sweeps more weight" if uneven else ""
        sweeps = np.maximum(np.array(stretches) * self._sweeps / legs, average.since / self._system.disks)
        if len(stretches) == 1 and stretches[0][1] == legs:
            return f"only from sweep {sweeps[0, 0]:,.0f} on"
        return "only in sweeps " + " and ".join(f"{begin:,.0f} to {end:,.0f}" for begin, end in sweeps)


@dataclass(frozen=True)
class Summary:
    """Turns a run's sums into its `Samples`, for any burn-in."""

    state: State
    system: System
    finished: bool
    notes: Sequence[str] = ()
    stand_ins: Mapping[str, str] = field(default_factory=dict)
    """What was measured in place of the run, for each name in `observe` that the run itself missed."""
    remedy: str = REMEDY
    unit: float = 1.0
    """A sweep in the unit of the lags."""

    def kept(self, burn_in: float) -> Kept:
        return Kept(self.state, Outline.of(self.system), ideal_pressure(self.system), burn_in)

    def __call__(self, burn_in: float) -> Samples:
        state = self.state
        kept = self.kept(burn_in)
        reasons = kept.doubts(self.system, self.remedy, self.unit)
        observed, remarks = self._observed(kept, run_is_doubted=bool(reasons))
        pressure = kept.pressure
        pairs = kept.averages(PAIRS)
        fields: dict[str, Any] = {"psi6": np.empty(0, complex), "psi6_modulus": math.nan, "psi6_tau": math.nan}
        fields |= zip(("pressure_x", "pressure_y", "pressure_z"), pressure.along, strict=False)
        if (order := WATCHES[self.system.kind].order) and state.order.count:
            fields |= order.fields(kept.order, self.system.disks, state.events / self.system.disks / state.order.count)
        if state.asked.relaxation:
            fields["relaxation_time"] = relaxation_time(kept.scattering) if kept.scattering else UNKNOWN
        return Samples(
            system=self.system,
            finished=self.finished,
            pressure=pressure.mean,
            pair_correlation=pairs[0].mean() if pairs else np.empty((0, 2)),
            events=state.events,
            seconds=state.seconds,
            violations=state.violations,
            redone=state.redone / max(state.events, 1),
            frames=state.frames,
            warnings=(*self.notes, *reasons, *remarks),
            reliable=not reasons,
            observed=observed,
            pressure_history=coarsened(pressure.history, HISTORY_POINTS),
            burn_in=burn_in,
            versions=tuple(state.versions),
            _again=self,
            relaxation=kept.scattering,
            swap_acceptance=state.swaps_accepted / state.swaps_tried if state.swaps_tried else None,
            **fields,
        )

    def _observed(self, kept: Kept, run_is_doubted: bool) -> tuple[dict[str, Estimate], list[str]]:
        """The mean of each name in `observe`, and what there is to say about them."""
        observed = {}
        remarks = []
        once = []
        short = []
        for name, key in self.state.asked.observed.items():
            found = kept.estimate(key)
            if found is None:
                observed[name] = UNKNOWN
                remarks.append(f"{name!r} was never measured{' after the burn-in' if kept.first_leg else ''}")
                continue
            observed[name], length = found
            if how := self.stand_ins.get(name) or kept.coverage(key):
                remarks.append(f"{name!r} was measured {how}")
            if length == 0:
                once.append(repr(name))
            elif length < LONG_ENOUGH and not run_is_doubted:
                short.append(repr(name))
        if once:
            remarks.append(f"one measurement gives no error bar for {', '.join(once)}; lower `observe_every`")
        if short:
            names = ", ".join(short)
            remarks.append(f"the error bar of {names} rests on fewer than {LONG_ENOUGH} autocorrelation times")
        return observed, remarks


class Progress(NamedTuple):
    """A run as its last checkpoint has it."""

    samples: Samples
    sweeps_asked: float
    """0 if a release wrote the checkpoint that did not record it."""
    saved: float
    """When that was written, as `time.time` counts."""

    @property
    def sweeps_made(self) -> float:
        return self.samples.sweeps

    @property
    def share(self) -> float:
        return min(self.sweeps_made / self.sweeps_asked, 1.0) if self.sweeps_asked else 0.0

    @property
    def seconds_left(self) -> float | None:
        return self.samples.seconds * (1 / self.share - 1) if self.share else None


def progress_of(folder: Path) -> Progress | None:
    """Of a live, stopped or killed run; `None` if it has no good checkpoint. It takes no lock and writes nothing."""
    for name in (checkpoint.FILE, checkpoint.PREVIOUS):
        try:
            saved = (folder / name).stat().st_mtime
            state, system, _ = checkpoint.read(folder / name)
        except (OSError, InputError):
            continue
        burn_in = state.asked.burn_in if state.asked.burn_in * system.disks < state.events else 0.0
        return Progress(Summary(state, system, False, state.notes)(burn_in), state.asked.sweeps, saved)
    return None
