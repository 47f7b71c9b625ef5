"""On a worker: what a case has made and the client does not yet have, gathered into parcels.

One parcel is open. It is sealed when the client is ready for it, so on a slow network several checkpoints fall into one
parcel, and only the last of them travels. Every frame travels once.
"""

import pickle
import shutil
import threading
from collections.abc import Sequence
from pathlib import Path
from zipfile import ZipFile

from ..._model.outcome import Result
from ..._sampling import checkpoint
from ..._sampling.frames import Frame
from ..._support.storage import slug
from ..messages import Task
from .archives import FILES, FRAMES, MANIFEST, Manifest, case_files

FULL = 32 * 2**20
"""Bytes of frames in the open parcel at which the case waits for the network."""

_Signature = tuple[int, int, int]


def _signature(path: Path) -> _Signature:
    """Changes whenever the file does."""
    status = path.stat()
    return status.st_ino, status.st_mtime_ns, status.st_size


class Outbox:
    """The task's files must be as the client has them when this is made. Parcels are numbered from 0."""

    def __init__(self, task: Task, folder: Path) -> None:
        self._task = task
        self._folder = folder
        self._lock = threading.Lock()
        self._seen = {name: _signature(path) for name, path in self._travelling().items()}
        self._sealed = 0
        self._archive: ZipFile | None = None
        """The open parcel, unless there is nothing to send."""
        self._frame_bytes = 0
        self._copies: dict[str, Path] = {}
        """The files that go into the open parcel, by name."""
        self._deleted: set[str] = set()
        folder.mkdir(parents=True)

    def _travelling(self) -> dict[str, Path]:
        """The client keeps a run's previous checkpoint by itself."""
        is_run = self._task.trajectories is not None
        files = case_files(self._task)
        return {name: path for name, path in files if not (is_run and path.name == checkpoint.PREVIOUS)}

    def _path(self, number: int) -> Path:
        return self._folder / f"{number}.zip"

    def _opened(self) -> ZipFile:
        if self._archive is None:
            self._archive = ZipFile(self._path(self._sealed), "w", strict_timestamps=False)
        return self._archive

    @property
    def is_full(self) -> bool:
        return self._frame_bytes >= FULL

    def add_frame(self, frame: Frame) -> None:
        content = pickle.dumps(frame)
        with self._lock:
            archive = self._opened()
            archive.writestr(f"{FRAMES}{len(archive.filelist)}", content)
            self._frame_bytes += len(content)

    def add_checkpoint(self) -> None:
        """The case must stand still meanwhile."""
        with self._lock:
            self._copy_changes()
            # A session's first checkpoint says whose the frames after it are, so it must be home before them.
            if not self._sealed:
                self._seal()

    def finish(self, results: Sequence[Result], signalled: bool) -> None:
        """Seal the last parcel."""
        # A run that was killed may have left a checkpoint that counts frames which never got here.
        is_broken_run = self._task.trajectories is not None and any(one.status == "error" for one in results)
        with self._lock:
            if not is_broken_run:
                self._copy_changes()
            self._seal(list(results), signalled)

    def _copy_changes(self) -> None:
        self._opened()
        files = self._travelling()
        for name in self._seen.keys() - files.keys():
            del self._seen[name]
            self._copies.pop(name, None)
            self._deleted.add(name)
        for name, path in files.items():
            signature = _signature(path)
            if self._seen.get(name) != signature:
                self._seen[name] = signature
                self._copies[name] = shutil.copyfile(path, self._folder / slug(name))
                self._deleted.discard(name)

    def _seal(self, results: list[Result] | None = None, signalled: bool = False) -> None:
        with self._opened() as archive:
            for name, copy in self._copies.items():
                archive.write(copy, FILES + name)
                copy.unlink()
            archive.writestr(MANIFEST, pickle.dumps(Manifest(sorted(self._deleted), results, signalled)))
        self._archive = None
        self._frame_bytes = 0
        self._copies = {}
        self._deleted = set()
        self._sealed += 1

    def has(self, number: int) -> bool:
        """Whether there is anything for this parcel. Never waits."""
        return number < self._sealed or self._archive is not None

    def read(self, number: int, offset: int, size: int) -> tuple[bytes, int]:
        """A piece of a parcel, and the size of the whole. To ask for a parcel is to confirm the one before."""
        if number == self._sealed:
            with self._lock:
                if number == self._sealed:
                    self._seal()
        self._path(number - 1).unlink(missing_ok=True)
        with self._path(number).open("rb") as file:
            file.seek(offset)
            return file.read(size), self._path(number).stat().st_size
