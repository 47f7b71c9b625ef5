"""What comes home from a worker. A parcel is a ZIP archive, which has a checksum for each entry:

    frames/N      a pickled `Frame`, in the order in which they were made
    files/NAME    a new or changed file, named from the results folder
    label         a pickled `Label`

Its files are as they were at one checkpoint, and its frames include all that the checkpoint counts.
"""

import pickle
import shutil
from collections.abc import Callable, Iterator
from pathlib import Path, PurePosixPath
from typing import IO, NamedTuple
from zipfile import ZipFile

from ..._loading.registry import Registry
from ..._model.outcome import Result
from ..._sampling import checkpoint
from ..._sampling.frames import Frame, InFolder
from ..._sampling.identity import FINAL
from ..._support.storage import atomic
from ..messages import Task

FRAMES = "frames/"
FILES = "files/"
LABEL = "label"


class Label(NamedTuple):
    deleted: list[str]
    """The names of files that the case has removed."""
    results: list[Result] | None
    """In the last parcel of a task."""
    signalled: bool
    """The case was stopped by a signal on the worker's machine."""


def inside(folder: Path, name: str) -> Path:
    """Names from another machine must not lead out of the folder."""
    path = folder / name
    if not path.resolve().is_relative_to(folder.resolve()):
        raise ValueError(f"the file name {name!r} leaves the results folder")
    return path


def file_entries(archive: ZipFile) -> list[str]:
    return [entry.removeprefix(FILES) for entry in archive.namelist() if entry.startswith(FILES)]


def _frames(archive: ZipFile) -> Iterator[Frame]:
    for entry in archive.namelist():
        if entry.startswith(FRAMES):
            yield pickle.loads(archive.read(entry))


def _write(path: Path, content: IO[bytes]) -> None:
    with content, atomic(path) as file:
        shutil.copyfileobj(content, file)


def _turn(name: str) -> int:
    """A checkpoint comes after what it speaks of, and the final disks after the checkpoint that ends with them."""
    return {checkpoint.FILE: 1, FINAL: 2}.get(PurePosixPath(name).name, 0)


def unpack_parcel(parcel: IO[bytes], task: Task, registry: Registry, between: Callable[[], None]) -> Label:
    """Bring the task's folder up to date, in such an order that a kill at any moment leaves one that resumes.

    `between` is called between two steps, and may raise.
    """
    folder = task.root / task.specs[0].folder
    with ZipFile(parcel) as archive:
        label: Label = pickle.loads(archive.read(LABEL))
        deleted = [inside(task.root, name) for name in label.deleted]
        files = {inside(task.root, name): name for name in sorted(file_entries(archive), key=_turn)}
        for path in (*deleted, *files):
            if path.name == FINAL:  # it must not outlast the checkpoint that it belongs to
                path.unlink(missing_ok=True)
        for frame in _frames(archive):
            between()
            inside(folder, frame.file)  # raises if it is not
            InFolder(folder, registry).append(frame)
        last = folder / checkpoint.FILE
        replaces_a_good_one = last in files and last.exists() and folder / checkpoint.DAMAGED not in files
        if task.trajectories is not None and replaces_a_good_one:
            _write(folder / checkpoint.PREVIOUS, last.open("rb"))
        for path, name in files.items():
            between()
            _write(path, archive.open(FILES + name))
        for path in deleted:
            path.unlink(missing_ok=True)
    return label
