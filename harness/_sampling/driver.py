"""The keys of a `[[sample]]` table, and the loop that runs a sampler, measures, and saves."""

import math
import time
from pathlib import Path
from typing import Annotated

import numpy as np
from annotated_types import Ge, Gt, Le

from .._case import Case, Outcome
from .._errors import InputError
from .._options import Seconds
from .._plugins import Format, Observable, Outline, Sampler, Tally, Validator
from .._registry import Registry
from .._seeds import fingerprint
from .._system import System
from . import state as checkpoints
from .estimates import Samples, pressures, summarize
from .outcome import outcome
from .state import State
from .trajectory import FILES as TRAJECTORIES
from .trajectory import Trajectory

DEFAULT_SAMPLERS = ("cell", "multithreaded")
PSI6, PAIRS, FRAMES = "local-psi6", "pair-correlation", "gsd"
PAIRS_EVERY = 32
"""g(r) costs more than Ψ6, and is taken at every 32nd measurement."""
EVENTS_PER_CALL = 4_000_000
"""About a fifth of a second, which is how long a request to stop may wait."""
LEAST_LEGS = 4
FINAL = "final.gsd"
WRITTEN = (FINAL, *TRAJECTORIES, checkpoints.FILE)
"""A run's own files. Others in its folder are the user's."""


def fastest(registry: Registry, system: Outline) -> Sampler:
    return max((registry.get(Sampler, name) for name in DEFAULT_SAMPLERS), key=lambda sampler: sampler.speed(system))


class Sampling(Validator):
    name = "sample"
    resumable = True
    sweeps: Annotated[float, Gt(0), Le(1e12)]
    sampler: Sampler | None = None
    threads: Annotated[int, Ge(1), Le(1024)] = 1
    discard: Annotated[float, Ge(0), Le(1e12)] = 0.0
    frames: Annotated[int, Ge(0), Le(10**7)] = 0
    measure: Annotated[int, Ge(1)] | None = None
    checkpoint: Seconds = 600.0
    walltime: Seconds | None = None
    replica: Annotated[int, Ge(1)] = 1

    def check(self, case: Case) -> Outcome:
        samples = self.run(case, case.folder)
        local = case.registry.get(Observable, PSI6).measure(samples.system, self.threads) if self.replica == 1 else None
        return outcome(samples, self.sweeps, local)

    def run(self, case: Case, folder: Path | None) -> Samples:
        samples = _Loop(self, case, folder).run()
        if folder and samples.finished:
            (folder / FINAL).unlink(missing_ok=True)
            case.registry.get(Format, FRAMES).append(folder / FINAL, samples.system, 0)
        return samples


class _Loop:
    def __init__(self, keys: Sampling, case: Case, folder: Path | None) -> None:
        self.keys, self.folder, self.monitor, self.disks = keys, folder, case._monitor, case.system.disks
        outline = Outline(self.disks, case.system.box)
        sampler = keys.sampler or fastest(case.registry, outline)
        sampler.precheck(outline)
        self.threads, self.density = keys.threads if sampler.threaded else 1, case.system.density
        self.target, self.discard = math.ceil(keys.sweeps * self.disks), math.ceil(keys.discard * self.disks)
        # Ψ6 relaxes more slowly in a large system, and costs as much as five events per disk.
        self.measure = keys.measure or (40 if self.disks < 10_000 else 200)
        self.observables = [case.registry.get(Observable, name) for name in (PSI6, PAIRS)]
        identity = fingerprint(case.seed, case.system_seed, sampler.as_table(), self.discard, self.measure)
        self.state, system = self._resume(identity) or (State(identity), case.system)
        self.trajectory = None
        if folder:
            self.trajectory = Trajectory(
                folder, case.registry.get(Format, FRAMES), self.state, keys.frames, self.target
            )
        # The first use compiles. It is made on four disks, outside the timing.
        tiny = System(np.array([[0, 0], [0, 1], [1, 0], [1, 1]]) * 3 * 2**30, (3 * 2**31, 3 * 2**31))
        for observable in self.observables:
            observable.measure(tiny)
        self.walk = sampler.start(system, case.seed, self.threads, self.state.leg)
        self.walk.advance(0, 1)
        self.clock = time.monotonic()

    def _resume(self, identity: str) -> tuple[State, System] | None:
        if self.folder is None:
            return None
        if (self.folder / checkpoints.FILE).exists():
            state, system = checkpoints.load(self.folder / checkpoints.FILE)
            if state.identity == identity:
                return state, system
        if earlier := [path for pattern in WRITTEN for path in self.folder.glob(pattern)]:
            aside = self.folder / f"superseded-{len(list(self.folder.glob('superseded-*'))) + 1}"
            aside.mkdir()
            for path in earlier:
                path.rename(aside / path.name)
        self.folder.mkdir(parents=True, exist_ok=True)
        return None

    def run(self) -> Samples:
        state, keys = self.state, self.keys
        deadline = self.monitor.origin + keys.walltime - min(keys.walltime / 20, 300) if keys.walltime else math.inf
        if keys.frames:
            self._save()  # no frame is ever without a checkpoint that says whose it is
        saved, shown = time.monotonic(), 0.0
        while not self._finished() and not self.monitor.stop and time.monotonic() < deadline:
            if state.discarded < self.discard:
                tally = self.walk.advance(self._legs_per_call(), self.discard - state.discarded)
                state.leg, state.discarded = state.leg + len(tally.events), state.discarded + int(tally.events.sum())
                self.clock = time.monotonic()
            else:
                self._advance()
            if time.monotonic() - saved >= keys.checkpoint:
                self._save()
                saved = time.monotonic()
            if time.monotonic() - shown >= 0.5:
                self._show()
                shown = time.monotonic()
        system = self._save()
        if not state.psi6.count:  # too short for a measurement; this one stays out of the checkpoint
            self._observe(system)
        return summarize(state, system, self._finished(), self.trajectory.warnings() if self.trajectory else ())

    def _finished(self) -> bool:
        return self.state.events >= self.target and self.state.pressure.count >= LEAST_LEGS

    def _legs_per_call(self) -> int:
        return min(10_000, max(1, EVENTS_PER_CALL // self.disks))

    def _advance(self) -> None:
        state, frame = self.state, self.trajectory.due() if self.trajectory else None
        legs = min(self._legs_per_call(), self.measure - state.pressure.count % self.measure)
        self._count(self.walk.advance(legs, min(frame or self.target, self.target) - state.events))
        if state.pressure.count % self.measure == 0:
            self._observe(self.walk.system())
        if self.trajectory and frame and state.events >= frame:
            self.trajectory.add(self.walk.system())
        self._tick()
        if not state.events and state.pressure.count > 100_000:
            raise InputError(f"no disk has met another in {state.pressure.count:,} legs")

    def _count(self, tally: Tally) -> None:
        state, legs = self.state, np.arange(len(tally.events))
        rows = np.zeros((len(legs), 2, 2))
        rows[legs, (state.leg + legs) % 2] = np.column_stack((tally.contacts, tally.flight))
        state.pressure.add(rows.reshape(-1, 4))
        state.leg, state.events = state.leg + len(legs), state.events + int(tally.events.sum())
        state.violations, state.redone = state.violations + tally.violations, state.redone + tally.redone

    def _observe(self, system: System) -> None:
        state = self.state
        if state.psi6.count % PAIRS_EVERY == 0:
            table = self.observables[1].measure(system, self.threads)
            state.pair_correlation = state.pair_correlation + table if state.pair_measurements else table
            state.pair_measurements += 1
        psi6 = complex(self.observables[0].measure(system, self.threads).mean())
        state.psi6.add(np.array([[psi6.real, psi6.imag, abs(psi6), abs(psi6) ** 2]]))

    def _tick(self) -> None:
        before, self.clock = self.clock, time.monotonic()
        self.state.seconds += self.clock - before

    def _save(self) -> System:
        system = self.walk.system()
        if self.folder:
            checkpoints.save(self.folder / checkpoints.FILE, self.state, system)
            self.monitor.saved()
        self._tick()
        return system

    def _show(self) -> None:
        state, text = self.state, "discarding"
        if state.events and state.seconds:
            rate = state.events / state.seconds
            minutes, seconds = divmod(round(max(self.target - state.events, 0) / rate), 60)
            pressure = pressures(state.pressure, self.density)[0][0]
            text = (
                f"{3600 * rate:.2e} events/h, pressure {pressure}, {minutes // 60}:{minutes % 60:02}:{seconds:02} left"
            )
        self.monitor.progress(min(1, (state.events + state.discarded) / (self.target + self.discard)), text)
