"""The loop that advances a walk, measures, writes frames and saves checkpoints.

One session of a run: find it in its folder or begin it, take it as far as there is time for, and sum it up.
"""

import datetime
import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._loading.code import OURS, code_digest
from .._loading.options import configure
from .._loading.registry import Registry, catalogue
from .._loading.walks import EVENTS_PER_CALL, GuardedWalk, WalkState
from .._model.outline import Outline
from .._model.system import System
from .._support.machine import cores, library_versions
from .._support.monitor import Monitor
from . import checkpoint
from .checkpoint import Checkpoint, State
from .frames import Frame, InFolder, Trajectory, frame_files
from .identity import FINAL, Record, as_begun, claim, record_of
from .keys import Sampling
from .recorders import Measurements, pressures
from .samples import Samples, Summary

LEAST_LEGS = 4
"""A run has at least so many, so that it has a pressure along each axis."""
SHOW_SECONDS = 0.5


def finished(state: State, target: int) -> bool:
    return state.events >= target and state.measured_legs >= LEAST_LEGS


@dataclass
class Loop:
    keys: Sampling
    outline: Outline
    state: State
    walk: GuardedWalk
    measurements: Measurements
    trajectory: Trajectory | None
    folder: Path | None
    monitor: Monitor
    _system: System | None = None
    """The configuration after the last leg, once it has been asked for."""

    def __post_init__(self) -> None:
        self._target = math.ceil(self.keys.sweeps * self.outline.disks)
        self._discard = math.ceil(self.keys.discard * self.outline.disks)
        self._clock = time.monotonic()

    def run(self) -> System:
        """Until the run is finished or must stop. Returns the last configuration, which is not yet saved."""
        if self.keys.frames:
            self.save()  # no frame is ever without a checkpoint that says whose it is
        saved = time.monotonic()
        shown = -math.inf
        while not finished(self.state, self._target) and not self._must_stop():
            if time.monotonic() - shown >= SHOW_SECONDS:
                self._show()
                shown = time.monotonic()
            if time.monotonic() - saved >= self.keys.checkpoint:
                self.save()
                saved = time.monotonic()
            self._system = None
            if self.state.discarded < self._discard:
                self._advance_unmeasured()
            else:
                self._advance()
        return self.system()

    def _must_stop(self) -> bool:
        """The first leg is made even if compiling has used up the walltime, since it shows whether disks are jammed."""
        return self.monitor.must_stop() if self.state.leg else self.monitor.stop

    def system(self) -> System:
        if self._system is None:
            self._system = self.walk.system()
        return self._system

    def _advance_unmeasured(self) -> None:
        tally = self.walk.advance_briefly(self._discard - self.state.discarded)
        self.state.leg += len(tally.events)
        self.state.discarded += int(tally.events.sum())
        self._clock = time.monotonic()

    def _advance(self) -> None:
        """To the next measurement, the next frame or the end, whichever is first."""
        frame = self.trajectory.due() if self.trajectory else None
        goal = min(frame or self._target, self._target)
        tally = self.walk.advance_briefly(goal - self.state.events, self.measurements.legs_to_next())
        self.measurements.count(tally)
        self.measurements.take_due(self.system)
        if self.trajectory and frame and self.state.events >= frame:
            self.trajectory.add(self.system())
        self._count_time()

    def _count_time(self) -> None:
        now = time.monotonic()
        self.state.seconds += now - self._clock
        self._clock = now

    def save(self) -> None:
        if self.folder:
            checkpoint.save(self.folder, Checkpoint(self.state, self.system(), self.walk.save_state()))
            self.monitor.saved()
        self._count_time()

    def _show(self) -> None:
        state = self.state
        text = "discarding"
        if state.events and state.seconds:
            rate = state.events / state.seconds
            left = datetime.timedelta(seconds=round(min(max(self._target - state.events, 0) / rate, 1e9)))
            text = f"{3600 * rate:.2e} events/h, pressure {pressures(state, self.outline.density).mean}, {left} left"
        self.monitor.progress(min(1, (state.events + state.discarded) / (self._target + self._discard)), text)


MOST_ENDS = 1000
OVERSHOOT = 10
"""A run that is this many times too long, with legs of this many sweeps, has not gone as planned."""


@dataclass(frozen=True)
class Setting:
    """Where a run takes place."""

    origin: Record
    outline: Outline
    start: Callable[[], System]
    """Makes the starting disks. A run that has a checkpoint never needs them."""
    registry: Registry
    monitor: Monitor
    folder: Path | None


def run_session(setting: Setting, written: Mapping[str, Any]) -> Samples:
    """`written` are the keys of a `[[sample]]` table."""
    keys = configure(Sampling, written, setting.registry).settled(setting.outline, setting.registry)
    record = record_of(setting.origin, keys, written)
    if setting.folder:
        record = claim(setting.folder, record, setting.monitor.say)
        keys = as_begun(keys, record.description, setting.origin.prefix, setting.registry)
    setting.monitor.walltime = keys.walltime
    return _Session(setting, keys, record).run()


class _Session:
    def __init__(self, setting: Setting, keys: Sampling, record: Record) -> None:
        assert keys.sampler is not None
        self.setting = setting
        self.keys = keys
        self.sampler = keys.sampler
        self.seed = record.seed
        self.notes = list(record.notes)
        self.target = math.ceil(keys.sweeps * setting.outline.disks)
        self.threads = self._usable_threads()
        if setting.folder and checkpoint.exists(setting.folder):
            self.state, self.system, self.walk_state = checkpoint.load(setting.folder)
        else:
            self.state = State(record.identity)
            self.system = setting.start()
            self.walk_state = {}
        self.measurements = Measurements(keys, self.state, self.threads, setting.registry)

    def _note(self, text: str) -> None:
        self.setting.monitor.say(text)
        self.notes.append(text)

    def _usable_threads(self) -> int:
        if not self.sampler.threaded:
            return 1
        if self.keys.threads > cores():
            self._note(
                f"using {cores()} of the {self.keys.threads} threads asked for, as there are no more cores; "
                "the result is the same"
            )
        return min(self.keys.threads, cores())

    def run(self) -> Samples:
        folder = self.setting.folder
        if finished(self.state, self.target):
            self._note_if_longer()
        else:
            self._walk_on()
        is_finished = finished(self.state, self.target)
        if folder and is_finished and not (folder / FINAL).exists():
            InFolder(folder, self.setting.registry).append(Frame(FINAL, self.state.identity, self.system, 0))
        remarks = self.measurements.take_missing(self.system)  # after the checkpoint, which these stay out of
        notes = (*self.notes, *self.state.notes, *remarks)
        return Summary(self.state, self.system, is_finished, self.measurements.keys(), notes)(self.keys.burn_in)

    def _note_if_longer(self) -> None:
        made = self.state.events / self.system.disks
        asked_before = self.state.ends.get(self.system.digest)
        one_leg = made / self.state.measured_legs
        if self.keys.sweeps < (made - LEAST_LEGS * one_leg if asked_before is None else asked_before):
            self._note(
                f"the stored run already has {made:,.0f} sweeps, more than the {self.keys.sweeps:,g} asked for; "
                "these are the results of all of them"
            )

    def _walk_on(self) -> None:
        setting = self.setting
        state = self.state
        trajectory = None
        if setting.folder:
            (setting.folder / FINAL).unlink(missing_ok=True)
            files = frame_files(setting.folder, setting.registry, setting.monitor)
            trajectory = Trajectory(files, state, self.keys.frames, self.target)
        if state.leg:
            self._note_if_resume_is_inexact()
        self._record_versions()
        self.measurements.compile()
        walk = self._start(self.system, state.leg, self.walk_state)
        del self.system, self.walk_state  # a large system should not be held twice
        loop = Loop(
            self.keys, setting.outline, state, walk, self.measurements, trajectory, setting.folder, setting.monitor
        )
        self.system = loop.run()
        made = state.events / self.system.disks
        state.ends[self.system.digest] = self.keys.sweeps if finished(state, self.target) else made
        state.ends = dict(list(state.ends.items())[-MOST_ENDS:])
        loop.save()
        self.notes += trajectory.warnings() if trajectory else []
        if made > OVERSHOOT * max(self.keys.sweeps, state.measured_legs):
            self._note(f"the run made {made:,.0f} sweeps: its legs are very long, or the disks are nearly jammed")

    def _start(self, system: System, leg: int, walk_state: WalkState) -> GuardedWalk:
        return GuardedWalk(self.sampler, system, self.seed, self.threads, leg, walk_state)

    def _note_if_resume_is_inexact(self) -> None:
        """Rehearse a resume with a stranger's sampler, which may carry state that it does not save."""
        if type(self.sampler).__module__.partition(".")[0] in OURS:
            return
        unbroken = self._start(self.system, self.state.leg, self.walk_state)
        unbroken.advance(1, EVENTS_PER_CALL)
        halfway = unbroken.system().copy()
        halfway_state = unbroken.save_state()
        unbroken.advance(1, EVENTS_PER_CALL)
        expected = unbroken.system().digest
        resumed = self._start(halfway, self.state.leg + 1, halfway_state)
        resumed.advance(1, EVENTS_PER_CALL)
        note = (
            f"the sampler {self.sampler.name!r} does not resume exactly, so this is not the trajectory of an unbroken "
            "run; its walk needs save_state and load_state for all that it carries from leg to leg"
        )
        if resumed.system().digest != expected and note not in self.state.notes:
            self.setting.monitor.say(note)
            self.state.notes.append(note)

    def _record_versions(self) -> None:
        versions = library_versions() | catalogue(self.setting.registry).versions()
        versions["code"] = code_digest([self.sampler])[:8]
        earlier = self.state.versions
        if not earlier or earlier[-1] != {"from_leg": earlier[-1]["from_leg"], **versions}:
            earlier.append({"from_leg": self.state.leg, **versions})
