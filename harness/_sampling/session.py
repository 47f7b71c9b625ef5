"""One session of a run: find it in its folder or begin it, take it as far as there is time for, and sum it up."""

import datetime
import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

from .._loading.code import OURS, code_digest
from .._loading.options import configure
from .._loading.registry import Registry, catalogue
from .._loading.walks import MOST_LEGS_PER_CALL, FollowedWalk, resumes_exactly
from .._model.outline import Outline
from .._model.system import System
from .._support.errors import InputError
from .._support.machine import cores, library_versions
from .._support.monitor import Monitor, SoFar
from . import checkpoint
from .checkpoint import Checkpoint, State
from .frames import Frame, InFolder, Trajectory, frame_files, remarks_on_frames
from .identity import FINAL, RECORD, Record, as_begun, claim, record_of
from .keys import Sampling, observers
from .precision import Precision
from .recorders import Measurements, Recorder, Wait
from .samples import Kept, Samples, Summary, ideal_pressure

LEAST_LEGS = 4
"""A run has at least so many, so that it has a pressure along each axis."""
MOST_ENDS = 1000
OVERSHOOT = 10
"""A run that is this many times too long, with legs of this many sweeps, has not gone as planned."""
SHOW_SECONDS = 0.5
JUDGE_SECONDS = 5.0
"""Between two reports of progress, and between two renewals of the warnings in them."""

ASKED_FOR: WeakKeyDictionary[System, float] = WeakKeyDictionary()
"""For each last configuration that was handed back, the sweeps that its call asked for. The run may have had more."""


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
        self.folder = setting.folder
        self.monitor = setting.monitor
        self.keys = keys
        self.sampler = keys.sampler
        self.seed = record.seed
        self.notes = list(record.notes)
        self.disks = setting.outline.disks
        self.target = math.ceil(keys.sweeps * self.disks)
        self.discard = math.ceil(keys.discard * self.disks)
        self.threads = self._usable_threads()
        if self.folder and checkpoint.exists(self.folder):
            self.state, system, self.walk_state = checkpoint.load(self.folder)
        else:
            self.state, system, self.walk_state = State(record.identity), setting.start(), {}
        self.state.asked.sweeps = keys.sweeps
        self.state.asked.burn_in = keys.burn_in
        self.outline = Outline.of(system)
        self.ideal = ideal_pressure(system)
        self._system: System | None = system
        """The configuration after the last leg, once it has been asked for."""
        chosen = observers(keys.observe, setting.registry)
        self.measurements = Measurements(
            self.state, self.outline, chosen, setting.registry, self.threads, self.monitor.say
        )
        self.precision = None if keys.precision is None else Precision(keys.precision, keys.burn_in, self._kept)
        self.files = frame_files(self.folder, setting.registry, self.monitor) if self.folder else None
        self.walk: FollowedWalk
        self._clock = self._judged = time.monotonic()
        self._doubts: Sequence[str] = ()

    def _note(self, text: str) -> None:
        self.monitor.say(text)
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

    def now(self) -> System:
        if self._system is None:
            self._system = self.walk.system()
        return self._system

    def _kept(self) -> Kept | None:
        """`None` while the burn-in lasts."""
        if self.state.events <= self.keys.burn_in * self.disks:
            return None
        return Kept(self.state, self.outline, self.ideal, self.keys.burn_in)

    def _end(self) -> float | None:
        """The sweeps at which the run did what this call asks for; `None` if it has not yet."""
        state = self.state
        if self.precision and self.precision.key in state.precise:
            return state.precise[self.precision.key]
        return self.keys.sweeps if state.events >= self.target and state.measured_legs >= LEAST_LEGS else None

    def run(self) -> Samples:
        state = self.state
        if self.precision:
            self.precision.record(state, self.now)
        if self._end() is None:
            self._walk_on()
        else:
            self._note_if_longer()
        end = self._end()
        if end is not None:
            ASKED_FOR[self.now()] = end
        if self.folder and self.files and end is not None:
            self.notes += remarks_on_frames(self.files, state, self.keys.frames)
            if not (self.folder / FINAL).exists():
                InFolder(self.folder, self.setting.registry).append(Frame(FINAL, state.identity, self.now(), 0))
        return self._sum_up(finished=end is not None)

    def _sum_up(self, finished: bool) -> Samples:
        state = self.state
        kept = Kept(state, self.outline, self.ideal, self.keys.burn_in)
        missing = [key for key in self.measurements.observers if not kept.averages(key)]
        stored = self.files.read(state) if self.files and finished else ()
        frames = ((leg, system) for leg, system in stored if leg >= kept.first_leg)
        stand_ins = self.measurements.take_missing(self.now(), missing, frames)
        samples = Summary(state, self.now(), finished, (*self.notes, *state.notes), stand_ins)(self.keys.burn_in)
        if self.precision and finished and self.precision.key not in state.precise:
            return replace(samples, warnings=(*samples.warnings, *self.precision.shortfall(samples)))
        return samples

    def _note_if_longer(self) -> None:
        made = self.state.events / self.disks
        asked_before = self.state.ends.get(self.now().digest)
        one_leg = made / self.state.measured_legs
        surely_made = made - LEAST_LEGS * one_leg if asked_before is None else min(asked_before, made - one_leg)
        if self.keys.sweeps < surely_made:
            self._note(
                f"the stored run already has {made:,.0f} sweeps, more than the {self.keys.sweeps:,g} asked for; "
                "these are the results of all of them"
            )

    def _walk_on(self) -> None:
        state = self.state
        keys = self.keys
        assert keys.measure is not None
        recorders = self.measurements.recorders(keys.measure, keys.observe_every or keys.measure)
        if self.folder and self.files:
            (self.folder / FINAL).unlink(missing_ok=True)
            recorders.append(Trajectory(self.files, state, keys.frames, self.target, self._check_folder))
        if self.precision:
            recorders.append(self.precision)  # last, since it judges what the others have measured
        if state.leg:
            self._note_if_resume_is_inexact()
        self._record_versions()
        self.measurements.compile()
        self._start_walk()
        self._loop(recorders)
        made = state.events / self.disks
        state.ends[self.now().digest] = self._end() or made
        state.ends = dict(list(state.ends.items())[-MOST_ENDS:])
        self._save()
        del self.walk  # summing up reads frames, which need its memory
        if made > OVERSHOOT * max(keys.sweeps, state.measured_legs):
            self._note(f"the run made {made:,.0f} sweeps: its legs are very long, or the disks are nearly jammed")

    def _start_walk(self) -> None:
        state = self.state
        system = self.now()
        wanted = self.measurements.need_images or (self.keys.frames > 0 and not state.wrapped_frames)
        counted_so_far = state.leg > 0 and system.images is not None
        follow = (wanted or counted_so_far) and not state.lost_track
        self.walk = FollowedWalk(self.sampler, system, self.seed, self.threads, state.leg, self.walk_state, follow)
        self._system = None  # a large system should not be held twice
        self.walk_state = {}

    def _loop(self, recorders: Sequence[Recorder]) -> None:
        """Until the run is finished or must stop."""
        state = self.state
        self._clock = time.monotonic()
        if self.keys.frames:
            self._save()  # no frame is ever without a checkpoint that says whose it is
        saved = time.monotonic()
        shown = -math.inf
        while self._end() is None and not self._must_stop():
            if time.monotonic() - shown >= SHOW_SECONDS:
                self._show()
                shown = time.monotonic()
            if time.monotonic() - saved >= self.keys.checkpoint:
                self._save()
                saved = time.monotonic()
            if state.discarded < self.discard:
                self._advance_unmeasured()
            else:
                self._advance(recorders)

    def _must_stop(self) -> bool:
        """The first leg is made even if compiling has used up the walltime, since it shows whether disks are jammed."""
        return self.monitor.must_stop() if self.state.leg else self.monitor.stop

    def _advance_unmeasured(self) -> None:
        self._system = None
        tally = self.walk.advance_briefly(self.discard - self.state.discarded)
        self.state.leg += len(tally.events)
        self.state.discarded += int(tally.events.sum())
        self._clock = time.monotonic()

    def _advance(self, recorders: Sequence[Recorder]) -> None:
        """To where the next recorder is due, or to the end."""
        state = self.state
        if not state.measured_legs:
            for recorder in recorders:
                recorder.record(state, self.now)
        waits = [Wait(MOST_LEGS_PER_CALL, self.target - state.events), *(one.wait(state) for one in recorders)]
        legs, events = map(min, zip(*waits, strict=True))
        self._system = None
        state.count(self.walk.advance_briefly(events, legs), self.outline.dimensions)
        for recorder in recorders:
            recorder.record(state, self.now)
        self._count_time()

    def _count_time(self) -> None:
        now = time.monotonic()
        self.state.seconds += now - self._clock
        self._clock = now

    def _check_folder(self) -> None:
        """To write on would make the folder anew, and leave the run in two halves."""
        if self.folder and not (self.folder / RECORD).exists():
            raise InputError(
                f"{self.folder}: the run's folder was moved or emptied while it ran; "
                "to go on from its last checkpoint, resume it where it now is"
            )

    def _save(self) -> None:
        system = self.now()
        if self.walk.lost_track:
            self.state.lost_track = True
            self.state.note(
                f"the sampler {self.sampler.name!r} does not count crossings of the box, and one leg moves particles "
                "too far in so small a box to infer them; from then on, positions cannot be unwrapped"
            )
        if self.folder:
            self._check_folder()
            checkpoint.refuse_overlaps(system, self.state.leg)  # before the walk's state takes memory too
            checkpoint.save(self.folder, Checkpoint(self.state, system, self.walk.save_state()))
            self.monitor.saved()
        self._count_time()

    def _show(self) -> None:
        state = self.state
        target = float(self.target)
        text = "discarding"
        so_far = None
        if state.events and state.seconds:
            past_burn_in = self._kept()
            kept = past_burn_in or Kept(state, self.outline, self.ideal, 0.0)
            pressure = kept.pressure.mean
            if time.monotonic() - self._judged >= JUDGE_SECONDS:
                self._doubts = kept.doubts(self.now())
                self._judged = time.monotonic()
            if self.precision and past_burn_in and not self._doubts and math.isfinite(pressure.error):
                needed = self.precision.sweeps_needed(pressure.error / pressure.value, state.events / self.disks)
                target = min(target, max(needed * self.disks, state.events))
            rate = state.events / state.seconds
            left = round(min(max(target - state.events, 0) / rate, 1e9))
            text = f"{3600 * rate:.2e} events/h, pressure {pressure}, {datetime.timedelta(seconds=left)} left"
            so_far = SoFar(pressure.value, pressure.error, left, (*self.notes, *state.notes, *self._doubts))
        self.monitor.progress(min(1, (state.events + state.discarded) / (target + self.discard)), text, so_far)

    def _note_if_resume_is_inexact(self) -> None:
        """Rehearse a resume with a stranger's sampler, which may carry state that it does not save."""
        if type(self.sampler).__module__.partition(".")[0] in OURS:
            return
        note = (
            f"the sampler {self.sampler.name!r} does not resume exactly, so this is not the trajectory of an unbroken "
            "run; its walk needs save_state and load_state for all that it carries from leg to leg"
        )
        exact = resumes_exactly(self.sampler, self.now(), self.seed, self.threads, self.state.leg, self.walk_state)
        if not exact and note not in self.state.notes:
            self.monitor.say(note)
            self.state.note(note)

    def _record_versions(self) -> None:
        versions = library_versions() | catalogue(self.setting.registry).versions()
        versions["code"] = code_digest([self.sampler])[:8]
        earlier = self.state.versions
        if not earlier or earlier[-1] != {"from_leg": earlier[-1]["from_leg"], **versions}:
            earlier.append({"from_leg": self.state.leg, **versions})
