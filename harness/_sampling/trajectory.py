"""Writing frames so that a resumed run loses none and doubles none.

A run is deterministic, so frames that a killed run wrote after its last checkpoint are the ones that the resumed run
is about to write. They stay in the file and are not written again.
"""

from contextlib import suppress
from pathlib import Path

from .._plugins import Format
from .._system import System
from .state import State

_PART = "trajectory-{}.gsd"
FILES = (State.trajectory, _PART.format("[0-9]*"))
"""Patterns for the first file, and for those that continue it."""


class Trajectory:
    def __init__(self, folder: Path, plugin: Format, state: State, frames: int, target: int) -> None:
        self.folder, self.plugin, self.state = folder, plugin, state
        self.notes: list[str] = []
        self.stored = 0
        with suppress(Exception):
            self.stored = plugin.read(folder / state.trajectory, -1).frames
        replanned = state.frame_plan[0] != frames
        if replanned:
            state.frame_plan = frames, target
        unreadable = not self.stored and (folder / state.trajectory).exists()
        if unreadable or self.stored < state.frames_in_file or (replanned and self.stored > state.frames_in_file):
            earlier, part = state.trajectory, 2
            while (name := _PART.format(part)) == earlier or (folder / name).exists():
                part += 1
            state.trajectory, state.frames_in_file, self.stored = name, 0, 0
            self.notes.append(f"{earlier} cannot be continued here; frames from number {state.frames} on are in {name}")

    def due(self) -> int | None:
        """The number of events at which the next frame is."""
        frames, span = self.state.frame_plan
        return -(-(self.state.events * frames // span + 1) * span // frames) if frames else None

    def add(self, system: System) -> None:
        if self.state.frames_in_file >= self.stored:
            self.plugin.append(self.folder / self.state.trajectory, system, self.state.leg)
        self.state.frames_in_file += 1
        self.state.frames += 1

    def warnings(self) -> list[str]:
        (frames, span), state = self.state.frame_plan, self.state
        if frames * state.events > span * state.pressure.count:
            return [*self.notes, f"a leg gives one frame at most, so there are {state.frames:,} and not {frames:,}"]
        return self.notes
