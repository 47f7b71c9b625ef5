"""What travels between the client and a worker. Both are ZIP archives, which have a checksum for each entry.

The *payload* goes out: the pickled task, and the files of its cases' folders. A sampling run takes only its record and
its checkpoints. Its trajectories stay with the client, which adds its frames to them, and its other files go as empty
stand-ins, so that it can be seen which ones it deletes.

A *parcel* comes back. Its files are as they were at one checkpoint, and its frames include all that this counts.

    frames/N      a pickled `Frame`, in the order in which they were made
    files/NAME    a new or changed file, named from the results folder
    manifest      a pickled `Manifest`
"""

import pickle
import shutil
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path, PurePath
from typing import IO, Any, NamedTuple
from zipfile import ZipFile

from ..._loading.registry import Registry
from ..._model.outcome import Result
from ..._sampling import checkpoint
from ..._sampling.frames import TRAJECTORIES, Frame, InFolder
from ..._sampling.identity import FINAL, RECORD
from ..._support.storage import atomic
from ..messages import Task

TASK = "task"
READ_BY_A_RUN = (RECORD, checkpoint.FILE, checkpoint.PREVIOUS)
FRAMES = "frames/"
FILES = "files/"
MANIFEST = "manifest"


class Manifest(NamedTuple):
    deleted: list[str]
    """The names of files that the case has removed."""
    results: list[Result] | None
    """In the last parcel of a task."""
    signalled: bool
    """The case was stopped by a signal on the worker's machine."""


class _Pickler(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        """A `WindowsPath` cannot be made on Linux, nor the reverse. `Path` makes the kind that is at home there."""
        if isinstance(value, PurePath):
            return Path, (value.as_posix(),)
        return NotImplemented


def case_files(task: Task) -> Iterator[tuple[str, Path]]:
    """The files of its cases, with their names from the results folder. Half-written ones are left out."""
    for spec in task.specs:
        for path in sorted((task.root / spec.folder).glob("**/*" if task.trajectories is None else "*")):
            if path.is_file() and not path.name.startswith("."):
                yield path.relative_to(task.root).as_posix(), path


def for_a_worker(task: Task, registry: Registry) -> Task:
    """If it is a sampling run, with what its trajectories now hold."""
    task = replace(task, shared=None)
    spec = task.specs[0]
    if spec.kind != "sample":
        return task
    folder = task.root / spec.folder
    names = [path.name for pattern in TRAJECTORIES for path in folder.glob(pattern)]
    files = InFolder(folder, registry)
    return replace(task, trajectories={name: stored for name in names if (stored := files.look(name))})


def pack_payload(task: Task, file: IO[bytes]) -> None:
    with ZipFile(file, "w", strict_timestamps=False) as archive:
        with archive.open(TASK, "w", force_zip64=True) as entry:
            _Pickler(entry).dump(task)
        for name, path in case_files(task):
            if task.trajectories is None or path.name in READ_BY_A_RUN:
                archive.write(path, name)
            else:
                archive.writestr(name, b"")


def unpack_payload(payload: Path, root: Path) -> Task:
    """The task, with its files now under `root`."""
    with ZipFile(payload) as archive:
        archive.extractall(root, set(archive.namelist()) - {TASK})
        task: Task = pickle.loads(archive.read(TASK))
    return replace(task, root=root)


def _inside(folder: Path, name: str) -> Path:
    """Names from another machine must not lead out of the folder."""
    path = folder / name
    if not path.resolve().is_relative_to(folder.resolve()):
        raise ValueError(f"the file name {name!r} leaves the results folder")
    return path


def _entries(archive: ZipFile, prefix: str) -> list[str]:
    return [entry.removeprefix(prefix) for entry in archive.namelist() if entry.startswith(prefix)]


def _write(path: Path, content: IO[bytes]) -> None:
    with content, atomic(path) as file:
        shutil.copyfileobj(content, file)


def _turn(name: str) -> int:
    """A checkpoint comes after what it speaks of, and the final disks after the checkpoint that ends with them."""
    return {checkpoint.FILE: 1, FINAL: 2}.get(PurePath(name).name, 0)


def unpack_parcel(parcel: IO[bytes], task: Task, registry: Registry, between: Callable[[], None]) -> Manifest:
    """Bring the task's folder up to date, in such an order that a kill at any moment leaves one that resumes.

    `between` is called between two steps, and may raise.
    """
    folder = task.root / task.specs[0].folder
    with ZipFile(parcel) as archive:
        manifest: Manifest = pickle.loads(archive.read(MANIFEST))
        deleted = [_inside(task.root, name) for name in manifest.deleted]
        files = {_inside(task.root, name): name for name in sorted(_entries(archive, FILES), key=_turn)}
        for path in (*deleted, *files):
            if path.name == FINAL:  # it must not outlast the checkpoint that it belongs to
                path.unlink(missing_ok=True)
        for name in _entries(archive, FRAMES):
            between()
            frame: Frame = pickle.loads(archive.read(FRAMES + name))
            _inside(folder, frame.file)  # raises if it is not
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
    return manifest
