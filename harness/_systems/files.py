"""Reading configurations through the format plugins."""

import itertools
import os
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import cast

from .._interface.format import Format
from .._loading.registry import Registry, catalogue
from .._model.configuration import Configuration
from .._support.errors import InputError, at, describe
from .compression import OPENERS, unpacked
from .geometry import Geometry, configuration_of

__all__ = ["FOLDER", "Geometry", "formats_by_ending", "frames", "load", "load_frames", "read"]

FOLDER = ""
_TEXT = ".txt"
"""Its format also reads any file with an unknown ending."""
_RESERVED = (_TEXT, ".csv", ".tsv", ".dat", ".npy", ".npz", ".gsd", ".h5", ".hdf5", FOLDER)
"""The built-in formats keep these endings. They leave any other, such as `.xyz`, to a plugin that claims it."""


def read(
    path: str | os.PathLike[str],
    *,
    radius: float | None = None,
    diameter: float | None = None,
    box: tuple[float, ...] | None = None,
    frame: int = -1,
    header: bool | None = None,
) -> Configuration:
    """Load one frame of a file or folder.

    Give the `radius` or the `diameter`, and the `box` (Lx, Ly) or (Lx, Ly, Lz), in the file's units, if it does not
    state them. `frame` counts from 0, or back from the end if it is negative. `header` says whether numbers at the top
    of a table that could be a disk are a header. Overlaps within the file's rounding are repaired; that and all else
    that was assumed is in the result's `notes`. Anything that is wrong raises `InputError`.

        disks = harness.read("disks.txt", diameter=1, box=(8, 8)).system
    """
    return load(Path(path), Registry(), Geometry(radius, diameter, box, header), frame)


def frames(
    path: str | os.PathLike[str],
    *,
    radius: float | None = None,
    diameter: float | None = None,
    box: tuple[float, ...] | None = None,
    header: bool | None = None,
) -> Iterator[Configuration]:
    """Every frame of a file in turn, as `read` returns it, with one frame in memory at a time.

    `radius`, `diameter`, `box` and `header` are as for `read`. A wrong frame raises `InputError`, which names it.

        densities = [frame.system.density for frame in harness.frames("run/trajectory.gsd")]
    """
    return load_frames(Path(path), Registry(), Geometry(radius, diameter, box, header))


def load(
    path: Path, registry: Registry, geometry: Geometry, frame: int = -1, overlaps_allowed: bool = False
) -> Configuration:
    """One frame. With `overlaps_allowed`, its disks are neither checked nor repaired."""
    with at(path):
        given = geometry.checked()
        if not hasattr(frame, "__index__"):
            raise InputError(f"the frame must be a whole number, not {frame!r:.60}")
        with _opened(path, registry, given) as (plugin, plain), _reading(plugin):
            snapshot = plugin.read(plain, int(frame))
        if not -snapshot.frames <= frame < snapshot.frames:
            raise InputError(f"no frame {frame}: the file has {snapshot.frames}")
        with at(f"frame {frame % snapshot.frames}") if snapshot.frames > 1 else nullcontext():
            return configuration_of(snapshot, given, overlaps_allowed)


def load_frames(path: Path, registry: Registry, geometry: Geometry) -> Iterator[Configuration]:
    """Every frame in turn. An error names its frame."""
    with at(path):
        given = geometry.checked()
        with _opened(path, registry, given) as (plugin, plain):
            with _reading(plugin):
                snapshots = iter(plugin.read_all(plain))
            for number in itertools.count():
                with at(f"frame {number}"):
                    with _reading(plugin):
                        snapshot = next(snapshots, None)
                    if snapshot is None:
                        return
                    configuration = configuration_of(snapshot, given)
                yield configuration


def formats_by_ending(registry: Registry) -> dict[str, type[Format]]:
    formats: dict[str, type[Format]] = {}
    for name in catalogue(registry).usable(Format):
        plugin = cast(type[Format], catalogue(registry).entry(Format, name).plugin)
        for ending in plugin.suffixes:
            holder = formats.setdefault(ending, plugin)
            if ending not in _RESERVED and holder.__module__.partition(".")[0] == "harness_plugins":
                formats[ending] = plugin
    return formats


@contextmanager
def _opened(path: Path, registry: Registry, given: Geometry) -> Iterator[tuple[Format, Path]]:
    """The format of a path, told what is `given` if it has options for that, and a path for it to read."""
    if not os.path.exists(path):  # noqa: PTH110 (Path.exists raises on an overlong name)
        raise InputError("no such file or folder")
    formats = formats_by_ending(registry)
    # A plugin that claims an ending such as .gz unpacks its files itself.
    claimed = path.suffix.lower() in formats.keys() & OPENERS.keys()
    try:
        with nullcontext(path) if claimed else unpacked(path) as plain:
            plugin = formats[FOLDER] if plain.is_dir() else formats.get(plain.suffix.lower() or _TEXT, formats[_TEXT])
            hints = {"given_box": given.box, "given_diameter": given.diameter, "given_header": given.header}
            options = {name: hint for name, hint in hints.items() if hasattr(plugin, name)}
            yield registry.get(Format, plugin.name, **options), plain
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror or error}") from None


@contextmanager
def _reading(plugin: Format) -> Iterator[None]:
    """A format that trips over a file has met bad input too."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"cannot be read as {plugin.name}: {describe(error)}") from error
