"""What goes to a worker: a ZIP archive of the pickled task and the files of its cases' folders.

A sampling run takes only its record and its checkpoints. Its trajectories stay at home, where its frames are added to
them, and its other files go as empty stand-ins, so that it can be seen which ones it deletes. Any other case takes its
whole folder. Large systems from files are *inputs*, which travel apart, and to each worker once.
"""

import pickle
import shutil
import threading
import uuid
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path, PurePath
from typing import IO, Any
from zipfile import ZipFile

from ..._cases.kinds import CASE_KINDS
from ..._loading.registry import Registry
from ..._sampling import checkpoint
from ..._sampling.frames import TRAJECTORIES, InFolder
from ..._sampling.identity import RECORD
from ..._suite.system_tables import Loaded
from ..messages import Task
from .parcels import FILES, file_entries, inside

TASK = "task"
READ_BY_A_RUN = (RECORD, checkpoint.FILE, checkpoint.PREVIOUS)
LEAST_INPUT_DISKS = 4096
"""A smaller system is not worth a call of its own."""


class _Pickler(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        """A `WindowsPath` cannot be made on Linux, nor the reverse. `Path` makes the kind that is at home there."""
        if isinstance(value, PurePath):
            return Path, (value.as_posix(),)
        return NotImplemented


class Inputs:
    """The names under which workers keep the large systems of one session."""

    def __init__(self) -> None:
        self._names: dict[int, str] = {}
        self._kept: dict[str, Loaded] = {}
        self._lock = threading.Lock()

    def name(self, loaded: Loaded) -> str:
        with self._lock:
            name = self._names.setdefault(id(loaded), uuid.uuid4().hex)
            self._kept[name] = loaded
            return name

    def write(self, name: str, file: IO[bytes]) -> None:
        _Pickler(file).dump(self._kept[name])


class _TaskPickler(_Pickler):
    def __init__(self, file: IO[bytes], inputs: Inputs) -> None:
        super().__init__(file)
        self._inputs = inputs
        self.needed: set[str] = set()

    def persistent_id(self, value: Any) -> str | None:
        if not isinstance(value, Loaded) or value.configuration.system.disks < LEAST_INPUT_DISKS:
            return None
        name = self._inputs.name(value)
        self.needed.add(name)
        return name


class _TaskUnpickler(pickle.Unpickler):
    def __init__(self, file: IO[bytes], inputs: Path) -> None:
        super().__init__(file)
        self._inputs = inputs

    def persistent_load(self, name: str) -> Any:
        with (self._inputs / name).open("rb") as file:
            return pickle.load(file)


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
    if CASE_KINDS[spec.kind].record is None:
        return task
    folder = task.root / spec.folder
    names = [path.name for pattern in TRAJECTORIES for path in folder.glob(pattern)]
    files = InFolder(folder, registry)
    return replace(task, trajectories={name: stored for name in names if (stored := files.look(name))})


def pack_luggage(task: Task, file: IO[bytes], inputs: Inputs) -> set[str]:
    """Returns the names of the inputs that the task needs."""
    with ZipFile(file, "w", strict_timestamps=False) as archive:
        with archive.open(TASK, "w", force_zip64=True) as entry:
            pickler = _TaskPickler(entry, inputs)
            pickler.dump(task)
        for name, path in case_files(task):
            if task.trajectories is None or path.name in READ_BY_A_RUN:
                archive.write(path, FILES + name)
            else:
                archive.writestr(FILES + name, b"")
    return pickler.needed


def unpack_luggage(luggage: Path, root: Path, inputs: Path) -> Task:
    """The task, with its files now under `root`."""
    with ZipFile(luggage) as archive:
        for name in file_entries(archive):
            path = inside(root, name)
            path.parent.mkdir(parents=True, exist_ok=True)
            with archive.open(FILES + name) as content, path.open("wb") as file:
                shutil.copyfileobj(content, file)
        with archive.open(TASK) as entry:
            task: Task = _TaskUnpickler(entry, inputs).load()
    return replace(task, root=root)
