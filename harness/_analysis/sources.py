"""What is analysed: the files of one trajectory, or the runs in a folder."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import NamedTuple

from .._loading.registry import Registry
from .._model.configuration import Configuration
from .._model.outcome import Result
from .._results import store
from .._results.status import with_unfinished
from .._sampling import checkpoint
from .._sampling.frames import InFolder
from .._support.display import Display
from .._support.errors import InputError
from .._systems.files import load, load_frames
from .._systems.geometry import Geometry


class Entry(NamedTuple):
    """What is kept of a frame between the two readings."""

    step: float | None
    digest: str
    kind: str
    disks: int
    box: tuple[float, ...]
    """In mean diameters."""
    smallest: float
    """The smallest diameter."""
    has_images: bool

    @classmethod
    def of(cls, frame: Configuration) -> "Entry":
        system = frame.system
        box = tuple(side / system.unit for side in system.box)
        smallest = 2 * int(system.radii.min()) / system.unit
        return cls(frame.step, system.digest, system.kind, system.disks, box, smallest, system.images is not None)


class Part(NamedTuple):
    """One file of a trajectory, or all the frames of a run."""

    path: Path
    read: Callable[[], Iterator[Configuration]]
    entries: list[Entry]


@dataclass
class Trajectory:
    parts: list[Part]
    first_number: int = 0
    """That of its first frame, which is not 0 if it is one frame out of a file."""
    burn_in: float | None = None
    """The last step that its run leaves out."""
    unit: str = "steps"
    """Of lags."""
    time_step: float = 1.0
    """A step in that unit."""
    case: Result | None = None
    """The run's own result, in a results folder."""
    notes: list[str] = field(default_factory=list)

    @property
    def path(self) -> Path:
        return self.parts[0].path

    @property
    def entries(self) -> list[Entry]:
        return [entry for part in self.parts for entry in part.entries]

    def frames(self) -> Iterator[tuple[Path, Configuration]]:
        """Those that were listed, though a running program may have added more."""
        for part in self.parts:
            for _, frame in zip(part.entries, part.read(), strict=False):
                yield part.path, frame


def _listed(path: Path, read: Callable[[], Iterator[Configuration]], display: Display) -> Part:
    entries: list[Entry] = []
    for frame in read():
        entries.append(Entry.of(frame))
        display.update(path.name, len(entries) / max(frame.frames, len(entries)), f"reading frame {len(entries):,}")
    return Part(path, read, entries)


def _by_numbers_in_name(path: Path) -> list[tuple[str, int]]:
    """So that dump.500 comes before dump.1000."""
    return [(text, int(digits or -1)) for text, digits in re.findall(r"(\D*)(\d*)", str(path))]


def of_files(
    paths: Sequence[Path], geometry: Geometry, frame: int | None, registry: Registry, display: Display
) -> Trajectory:
    """If only one `frame` of one file is wanted, the others are not read."""
    if frame is not None and len(paths) == 1:
        only = load(paths[0], registry, geometry, frame)
        return Trajectory([_listed(paths[0], lambda: iter([only]), display)], first_number=frame % only.frames)
    parts = []
    for path in sorted(paths, key=_by_numbers_in_name):
        parts.append(_listed(path, partial(load_frames, path, registry, geometry), display))
        if not parts[-1].entries:
            raise InputError(f"{path}: holds no frame")
    parts.sort(key=lambda part: part.entries[0].step or 0)  # files without steps keep the order of their names
    return Trajectory(parts)


def holds_runs(path: Path) -> bool:
    return path.is_dir() and ((path / store.FILE).exists() or checkpoint.exists(path))


def _of_run(folder: Path, case: Result | None, registry: Registry, display: Display) -> Trajectory:
    """A run may be under way. Nothing here takes its lock."""
    name = checkpoint.FILE if (folder / checkpoint.FILE).exists() else checkpoint.PREVIOUS
    state, last, _ = checkpoint.read(folder / name)
    legs = state.measured_legs
    leg = state.events / last.disks / legs if state.events else 1.0
    burn_in = case.params.get("burn_in", state.asked.burn_in) if case else state.asked.burn_in

    def read() -> Iterator[Configuration]:
        for step, system in InFolder(folder, registry).read(state):
            yield Configuration(system, frames=state.frames, step=step)

    part = _listed(folder, read, display)
    if not any((entry.step or 0) * leg > burn_in for entry in part.entries):
        part = _listed(folder, lambda: iter([Configuration(last, step=legs)]), display)
        note = "the run has stored no frames after its burn-in, so this is its last configuration; set `frames`"
        return Trajectory([part], case=case, notes=[note])
    notes = []
    if case is None and not state.asked.sweeps:
        notes.append("the release that made this run did not record its burn-in; leave that out with --skip")
    return Trajectory([part], burn_in=burn_in / leg, unit="sweeps", time_step=leg, case=case, notes=notes)


def of_runs(folder: Path, registry: Registry, display: Display) -> list[Trajectory]:
    """Of a results folder, or of the folder of one run."""
    if checkpoint.exists(folder):
        return [_of_run(folder, None, registry, display)]
    trajectories = []
    for case in with_unfinished(folder, store.load(folder)):
        if case.kind != "sample" or not case.folder:
            continue
        if not checkpoint.exists(folder / case.folder):
            display.say(f"warning: {case.id} is left out: it has stored nothing")
            continue
        try:
            trajectories.append(_of_run(folder / case.folder, case, registry, display))
        except checkpoint.Damaged as error:
            display.say(f"warning: {case.id} is left out: {error}")
    if not trajectories:
        raise InputError(f"{folder}: holds no sampling run that has stored a configuration")
    return trajectories
