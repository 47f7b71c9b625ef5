"""File formats."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import ClassVar

from .._model.configuration import Configuration, Snapshot
from .._model.system import System
from .._support.errors import InputError
from .plugin import Plugin


class Format(Plugin):
    """Reads or writes a kind of file. Subclass it, and write `read`, `write` or both.

    It is asked to write only the kinds of system that it `takes`. To learn what the user says of a file that is being
    read, declare any of the options `given_box`, `given_diameter` and `given_header`, with the default `None`.
    """

    suffixes: ClassVar[tuple[str, ...]] = ()
    """Lower-case file endings such as `".xyz"`. The empty one stands for folders."""

    def read(self, path: Path, frame: int) -> Snapshot:
        """One `frame` of the file at `path`; negative numbers count from the end.

        Raise `InputError` with the place and the cause if the file is wrong.
        """
        raise InputError(f"{self.name} files cannot be read")

    def read_all(self, path: Path) -> Iterator[Snapshot]:
        """Every frame of the file at `path` in turn.

        This calls `read` once for each frame. Override it where finding a frame means passing over those before it.
        An error gets the number of the frame that was due.
        """
        first = self.read(path, 0)
        frames = first.frames
        yield first
        del first
        for frame in range(1, frames):
            yield self.read(path, frame)

    def write(self, path: Path, configuration: Configuration) -> None:
        """Create `path`, which does not exist, with the disks of the `configuration`."""
        raise InputError(f"{self.name} files cannot be written")

    def write_all(self, path: Path, configurations: Iterable[Configuration]) -> None:
        """Create `path`, which does not exist, with a frame for each of the `configurations`.

        This calls `append` for each, so it writes in units of the diameter.
        """
        for step, configuration in enumerate(configurations):
            self.append(path, configuration.system, step)

    def append(self, path: Path, system: System, step: int) -> None:
        """Add a frame to the trajectory at `path`, or start one. `step` is the number of the leg.

        The frame is on disk when this returns.
        """
        raise InputError(f"{self.name} files hold no trajectories, but one frame each")
