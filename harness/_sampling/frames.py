"""A run's frames. A resumed run loses none, doubles none, and adds none to another run's.

A run is deterministic, so frames that a killed run wrote after its last checkpoint are the ones that the resumed run
is about to write. They stay in the file and are not written again. The files are in the run's folder or, for a run on
a cluster, on the machine that sent it.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, Protocol

from .._interface.format import Format
from .._loading.registry import Registry
from .._model.system import System
from .._support.errors import InputError
from .._support.monitor import Monitor
from .._systems.files import Geometry, load_frames
from .checkpoint import State
from .recorders import Wait

PART = "trajectory-{}.gsd"
TRAJECTORIES = (State.trajectory, PART.format("[0-9]*"))
"""Patterns for the first file, and for those that continue it."""


class Frame(NamedTuple):
    file: str
    """The name of its trajectory."""
    run: str
    """The identity of its run."""
    system: System
    leg: int


class StoredFrames(NamedTuple):
    """What a trajectory holds."""

    frames: int | None
    """`None` if it cannot be read."""
    run: str | None = None
    """The identity that its last frame carries, if that has one."""

    def belongs_to(self, state: State) -> bool:
        return self.run == state.identity or (self.run is None and state.unmarked_frames)


class FrameFiles(Protocol):
    def look(self, name: str) -> StoredFrames | None:
        """At a file as it was before this session's frames. `None` if there is none."""

    def append(self, frame: Frame) -> None: ...

    def read(self, state: State) -> Iterator[tuple[int, System]]:
        """The frames of this run up to now that can be read here, in order, each with the measured legs up to it."""


class InFolder:
    def __init__(self, folder: Path, registry: Registry) -> None:
        self._folder = folder
        self._registry = registry

    def look(self, name: str) -> StoredFrames | None:
        path = self._folder / name
        if not path.exists():
            return None
        try:
            last = self._registry.get(Format, "gsd").read(path, -1)
        except Exception:
            return StoredFrames(None)
        return StoredFrames(last.frames, last.run)

    def append(self, frame: Frame) -> None:
        """A file gets its name only once it has a frame."""
        writer = self._registry.get(Format, "gsd", run=frame.run)
        path = self._folder / frame.file
        if path.exists():
            writer.append(path, frame.system, frame.leg)
            return
        unfinished = path.with_name(f".{path.name}.partial")
        unfinished.unlink(missing_ok=True)
        writer.append(unfinished, frame.system, frame.leg)
        unfinished.replace(path)

    def read(self, state: State) -> Iterator[tuple[int, System]]:
        paths = [path for pattern in TRAJECTORIES for path in self._folder.glob(pattern)]
        discarded_legs = last_leg = state.leg - state.measured_legs
        for path in sorted(paths, key=lambda path: (len(path.name), path.name)):
            stored = self.look(path.name)
            if stored is None or not stored.belongs_to(state):
                continue
            with suppress(InputError):  # the frames before a damaged one are still of use
                for frame in load_frames(path, self._registry, Geometry()):
                    if frame.step is not None and last_leg < frame.step <= state.leg:
                        last_leg = int(frame.step)
                        yield last_leg - discarded_legs, frame.system


class Courier(Monitor):
    """A monitor that can take frames to another machine."""

    def distant_trajectories(self) -> Mapping[str, StoredFrames] | None:
        """By file name; `None` if the present run has its trajectories in its own folder."""
        raise NotImplementedError

    def deliver(self, frame: Frame) -> None:
        """The frame must get there before any checkpoint that is saved after it."""
        raise NotImplementedError


class _Distant(NamedTuple):
    stored: Mapping[str, StoredFrames]
    courier: Courier

    def look(self, name: str) -> StoredFrames | None:
        return self.stored.get(name)

    def append(self, frame: Frame) -> None:
        self.courier.deliver(frame)

    def read(self, state: State) -> Iterator[tuple[int, System]]:
        return iter(())


def frame_files(folder: Path, registry: Registry, monitor: Monitor) -> FrameFiles:
    if isinstance(monitor, Courier) and (stored := monitor.distant_trajectories()) is not None:
        return _Distant(stored, monitor)
    return InFolder(folder, registry)


class Trajectory:
    """Records equally spaced frames: so many `frames` in the `target` number of events."""

    def __init__(
        self, files: FrameFiles, state: State, frames: int, target: int, before_writing: Callable[[], None]
    ) -> None:
        self._files = files
        self._state = state
        self._before_writing = before_writing
        earlier_frames, earlier_span = state.frame_plan
        respaced = earlier_frames != frames and earlier_frames * target != frames * earlier_span
        if earlier_frames != frames:
            state.frame_plan = frames, target
        if respaced and frames and state.frames:
            state.note(f"`frames` was changed after frame {state.frames:,}, so the frames are not evenly spaced")
        self._stored = 0
        """The frames in the file when this was made."""
        if frames and (fault := self._look_at_file(respaced)):
            self._start_new_file(fault)
        self._due = self._next()

    def _look_at_file(self, respaced: bool) -> str | None:
        """Count its frames. Returns why it cannot be continued, if it cannot."""
        state = self._state
        stored = self._files.look(state.trajectory)
        if stored is None:
            return "is missing" if state.frames_in_file else None
        if stored.frames is None:
            return "cannot be read"
        self._stored = stored.frames
        if not stored.belongs_to(state):
            return "belongs to another run"
        if stored.frames < state.frames_in_file:
            return f"has lost frames: it holds {stored.frames:,} of {state.frames_in_file:,}"
        if respaced and stored.frames > state.frames_in_file:
            return "has frames at the earlier spacing"
        return None

    def _start_new_file(self, fault: str) -> None:
        state = self._state
        names = (PART.format(part) for part in itertools.count(2))
        name = next(name for name in names if name != state.trajectory and self._files.look(name) is None)
        state.note(f"{state.trajectory} {fault}; frames from number {state.frames} on are in {name}")
        state.trajectory = name
        state.frames_in_file = 0
        self._stored = 0

    def _next(self) -> float:
        """The number of events at which the next frame is."""
        frames, span = self._state.frame_plan
        if not frames:
            return math.inf
        passed = self._state.events * frames // span
        return ((passed + 1) * span + frames - 1) // frames

    def wait(self, state: State) -> Wait:
        return Wait(events=self._due - state.events)

    def record(self, state: State, now: Callable[[], System]) -> None:
        if state.events < self._due:
            return
        if state.frames_in_file >= self._stored:
            system = now().with_positions(now().positions) if state.wrapped_frames else now()
            self._before_writing()
            self._files.append(Frame(state.trajectory, state.identity, system, state.leg))
        state.frames_in_file += 1
        state.frames += 1
        self._due = self._next()


def remarks_on_frames(files: FrameFiles, state: State, asked: int) -> list[str]:
    """How the frames of a finished run differ from those that were `asked` for."""
    remarks = []
    frames, span = state.frame_plan
    if frames * state.events > span * state.measured_legs and frames == asked:
        remarks.append(f"a leg gives one frame at most, so there are {state.frames:,} and not {asked:,}")
    elif state.frames < asked:
        cause = "none can be added to the sweeps that were already made"
        if state.events < span:
            cause = "they are spaced over all of `sweeps`, and the run reached its `precision` sooner"
        remarks.append(f"there are {state.frames:,} frames and not {asked:,}: {cause}")
    stored = files.look(state.trajectory)
    if stored and stored.frames and stored.belongs_to(state) and stored.frames > state.frames_in_file:
        remarks.append(
            f"{state.trajectory} ends with {stored.frames - state.frames_in_file:,} more frames, which a killed run "
            f"wrote beyond its last checkpoint; only its first {state.frames_in_file:,} are of the run as it now stands"
        )
    return remarks
