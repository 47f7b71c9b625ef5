"""Writing configurations through the format plugins."""

import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from .._interface.format import Format
from .._loading.registry import Registry, check_takes
from .._model.configuration import Configuration
from .._model.system import System
from .._support.errors import InputError, at, unknown
from .compression import pack, plain_name
from .files import FOLDER, formats_by_ending


def write(path: str | os.PathLike[str], configuration: Configuration | System) -> None:
    """Save a `configuration` at `path`, in the format of its ending; no ending means a ParaSpheres folder.

    A `System` is saved with mean diameter 1. A further ending `.gz` compresses the file. Nothing is overwritten.

        harness.write("disks.xyz", harness.generate(256, 0.7))
    """
    if isinstance(configuration, System):
        configuration = Configuration(configuration)
    if not isinstance(configuration, Configuration):
        raise InputError(f"{path}: only a System or a Configuration can be written, not {type(configuration).__name__}")
    with at(path), _creating(Path(path)) as (plugin, scratch):
        check_takes(plugin, configuration.system.kind, Registry())
        plugin.write(scratch, configuration)


class _SourceError(Exception):
    """Carries an error of the frames' source past the code that puts the target's name on errors."""


def _carrying_errors(configurations: Iterable[Configuration]) -> Iterator[Configuration]:
    try:
        yield from configurations
    except InputError as error:
        raise _SourceError(error) from None


def write_frames(path: Path, configurations: Iterable[Configuration]) -> None:
    """Save a trajectory, a frame at a time. If any frame fails, nothing is left."""

    def taken(plugin: Format) -> Iterator[Configuration]:
        registry = Registry()
        for configuration in _carrying_errors(configurations):
            check_takes(plugin, configuration.system.kind, registry)
            yield configuration

    try:
        with at(path), _creating(path) as (plugin, scratch):
            plugin.write_all(scratch, taken(plugin))
    except _SourceError as error:
        raise InputError(str(error)) from None


def _ending(path: Path) -> str:
    """ParaSpheres calls its folders Data.32 or Data.run."""
    return path.suffix.lower() if path.suffix[1:2].isalpha() and path.suffix != ".run" else FOLDER


@contextmanager
def _creating(path: Path) -> Iterator[tuple[Format, Path]]:
    """The format of a path, and where it is to write. What it wrote is then moved to the path in one step."""
    registry = Registry()
    formats = formats_by_ending(registry)
    plain = path if _ending(path) in formats else plain_name(path)
    ending = _ending(plain)
    if ending == FOLDER and plain != path:
        raise InputError(f"name the format before {path.suffix}, as in {plain.name}.txt{path.suffix}")
    if ending not in formats:
        writable = [ending for ending, plugin in formats.items() if ending and plugin.write is not Format.write]
        raise unknown("ending", ending, writable)
    try:
        empty_folder = ending == FOLDER and path.is_dir() and not any(path.iterdir())
        if path.exists() and not empty_folder:
            raise InputError("already exists; remove it or choose another name")
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".partial-", dir=path.parent) as scratch:
            yield registry.get(Format, formats[ending].name), Path(scratch, plain.name)
            if plain != path:
                pack(Path(scratch, plain.name), Path(scratch, path.name))
            Path(scratch, path.name).replace(path)
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror or error}") from None
