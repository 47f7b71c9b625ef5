"""Where a run's frames go: into files in its folder, or to the machine that has those files.

Writing frames so that a resumed run loses none, doubles none, and adds none to another run's.

A run is deterministic, so frames that a killed run wrote after its last checkpoint are the ones that the resumed run
is about to write. They stay in the file and are not written again.
"""

import itertools
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple, Protocol

from .._interface.format import Format
from .._loading.registry import Registry
from .._model.system import System
from .._support.monitor import Monitor
from .checkpoint import State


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


class FrameFiles(Protocol):
    def look(self, name: str) -> StoredFrames | None:
        """At a file as it was before this session's frames. `None` if there is none."""

    def append(self, frame: Frame) -> None: ...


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


def frame_files(folder: Path, registry: Registry, monitor: Monitor) -> FrameFiles:
    if isinstance(monitor, Courier) and (stored := monitor.distant_trajectories()) is not None:
        return _Distant(stored, monitor)
    return InFolder(folder, registry)


PART = "trajectory-{}.gsd"
TRAJECTORIES = (State.trajectory, PART.format("[0-9]*"))
"""Patterns for the first file, and for those that continue it."""


class Trajectory:
    """Equally spaced frames: so many `frames` in the `target` number of events."""

    def __init__(self, files: FrameFiles, state: State, frames: int, target: int) -> None:
        self._files = files
        self._state = state
        replanned = state.frame_plan[0] != frames
        if replanned:
            state.frame_plan = frames, target
        self._stored = 0
        """The frames in the file when this was made."""
        if frames and (fault := self._look_at_file(replanned)):
            self._start_new_file(fault)

    def _look_at_file(self, replanned: bool) -> str | None:
        """Count its frames. Returns why it cannot be continued, if it cannot."""
        state = self._state
        stored = self._files.look(state.trajectory)
        if stored is None:
            return "is missing" if state.frames_in_file else None
        if stored.frames is None:
            return "cannot be read"
        self._stored = stored.frames
        from_before_identities = stored.run is None and state.unmarked_frames
        if stored.run != state.identity and not from_before_identities:
            return "belongs to another run"
        if stored.frames < state.frames_in_file:
            return f"has lost frames: it holds {stored.frames:,} of {state.frames_in_file:,}"
        if replanned and stored.frames > state.frames_in_file:
            return "has frames at the earlier spacing"
        return None

    def _start_new_file(self, fault: str) -> None:
        state = self._state
        names = (PART.format(part) for part in itertools.count(2))
        name = next(name for name in names if name != state.trajectory and self._files.look(name) is None)
        state.notes.append(f"{state.trajectory} {fault}; frames from number {state.frames} on are in {name}")
        state.trajectory = name
        state.frames_in_file = 0
        self._stored = 0

    def due(self) -> int | None:
        """The number of events at which the next frame is."""
        frames, span = self._state.frame_plan
        if not frames:
            return None
        passed = self._state.events * frames // span
        return ((passed + 1) * span + frames - 1) // frames

    def add(self, system: System) -> None:
        state = self._state
        if state.frames_in_file >= self._stored:
            self._files.append(Frame(state.trajectory, state.identity, system, state.leg))
        state.frames_in_file += 1
        state.frames += 1

    def warnings(self) -> list[str]:
        state = self._state
        frames, span = state.frame_plan
        if frames * state.events > span * state.measured_legs:
            return [f"a leg gives one frame at most, so there are {state.frames:,} and not {frames:,}"]
        return []
