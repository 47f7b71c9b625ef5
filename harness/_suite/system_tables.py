"""The `[systems.NAME]` tables."""

import os
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
from xxhash import xxh3_64

from .._cases.case import Disks
from .._loading.options import annotations, checked, configure
from .._loading.registry import Registry
from .._model.configuration import Configuration, Recording
from .._model.outline import Outline
from .._model.system import System
from .._sampling.identity import Description
from .._support.errors import InputError, at, unknown
from .._support.hashing import derive_seed
from .._support.memo import Memo
from .._support.monitor import Monitor
from .._systems.files import Geometry, load, load_frames
from .._systems.recipe import Positive, Recipe
from .._systems.rescaling import compressed, goal_at
from .matrix import count, expand, label

PIECE = 2**20
"""Bytes of a file that are hashed at once."""


@dataclass(frozen=True, kw_only=True)
class _File:
    """The keys of a table with a file."""

    file: str
    radius: Positive | None = None
    diameter: Positive | None = None
    box: Any = None
    frame: int = -1
    header: bool | None = None
    density: Positive | None = None
    """To which its system is compressed."""


def _recording_digest(recording: Recording) -> str:
    digest = xxh3_64(str(recording.chain_length).encode())
    lists = [array for one in recording.liftings.values() for array in (one.time, one.active, one.target)]
    for array in (*recording.active.values(), *lists):
        digest.update(np.ascontiguousarray(array).data)
    return digest.hexdigest()


def _file_digest(path: Path) -> str:
    digest = xxh3_64()
    for file in sorted(path.iterdir()) if path.is_dir() else [path]:
        with suppress(OSError), file.open("rb") as stream:
            while piece := stream.read(PIECE):
                digest.update(piece)
    return digest.hexdigest()


@dataclass(frozen=True)
class Loaded:
    """A system from a file."""

    path: Path
    geometry: Geometry
    configuration: Configuration
    frame: int
    """From 0."""

    @property
    def outline(self) -> Outline:
        read = self.configuration
        return replace(Outline.of(read.system), recording=read.recording, frames=read.frames, frame=self.frame)

    @property
    def values(self) -> dict[str, Any]:
        """What tells it from other systems."""
        system = self.configuration.system
        return {"disks": system.disks, "configuration": system.digest}

    @cached_property
    def recording_digest(self) -> str:
        return _recording_digest(self.configuration.recording)

    @cached_property
    def file_digest(self) -> str:
        """Of all its frames, and so slow for a long trajectory."""
        with at(self.path):
            return _file_digest(self.path)


@dataclass(frozen=True)
class Compressed:
    """A system from a file, at another density."""

    loaded: Loaded
    density: float
    outline: Outline

    @property
    def values(self) -> dict[str, Any]:
        return self.loaded.values | {"density": self.density}

    def make(self, seed: int, registry: Registry, monitor: Monitor) -> System:
        return compressed(self.loaded.configuration.system, self.outline, seed, registry, monitor)


Source = Recipe | Loaded | Compressed


@dataclass(frozen=True, eq=False)
class SystemSpec:
    """One point of a system's table. A file is loaded when the suite is checked; a recipe is made by a worker."""

    name: str
    keys: dict[str, Any]
    """As the suite spells them."""
    axes: tuple[str, ...]
    """Its points on the table's axes, for case ids."""
    source: Source
    seed: int
    """Two systems with one seed have the same disks."""
    own_start: bool = False
    """It was made for one replica, other than the first."""

    def for_replica(self, replica: Any) -> "SystemSpec":
        """The system that this replica starts from. The first has the one that it would have alone."""
        recipe = self.source
        with at("replica"):
            replica = checked(int, replica)
        if not isinstance(recipe, Recipe) or replica == 1:
            return self
        own = recipe.start == "disordered" if recipe.own_starts is None else recipe.own_starts
        return replace(self, seed=derive_seed(self.seed, replica), own_start=True) if own else self

    @property
    def outline(self) -> Outline:
        return self.source.outline

    @property
    def description(self) -> Description:
        """What it is, whatever it is called."""
        if not isinstance(self.source, Recipe):
            return Description.of(self.source.values)
        # What counts is the start that this replica has, and that must be so even if it is the default.
        values = self.source.values | {"own_starts": self.own_start}
        return Description.of(values, self.keys | {"own_starts": self.own_start or None})

    @property
    def notes(self) -> list[str]:
        if isinstance(self.source, Recipe):
            return []
        loaded = self.source if isinstance(self.source, Loaded) else self.source.loaded
        return [f"{self.keys['file']}: {note}" for note in loaded.configuration.notes]

    def inputs(self, all_frames: bool) -> list[str]:
        """Digests of what its file holds besides the disks: the recorded runs and, if wanted, all frames."""
        if not isinstance(self.source, Loaded):
            return []
        return [self.source.recording_digest, self.source.file_digest if all_frames else ""]

    def disks(self, registry: Registry, memo: Memo, monitor: Monitor) -> Disks:
        """For a case in a worker."""
        source = self.source
        if isinstance(source, Loaded):
            # A copy: the cases of one task share the original, and an engine may write to what it is given.
            copy = replace(source.configuration, system=source.configuration.system.copy())
            return Disks(self.outline, lambda: copy, partial(load_frames, source.path, registry, source.geometry))

        def make() -> Configuration:
            with monitor.untimed():
                return Configuration(source.make(self.seed, registry, monitor))

        return Disks(self.outline, lambda: memo.once(f"system {self.seed}", make, share=False))


def _load(keys: _File, folder: Path, registry: Registry, overlaps_allowed: bool) -> Loaded:
    box = None
    if keys.box is not None:
        with at("box"):
            if not isinstance(keys.box, dict) or sorted(keys.box) not in (["x", "y"], ["x", "y", "z"]):
                raise InputError("should be a table such as {x = 10.0, y = 12.0}, with z for spheres")
            box = tuple(checked(Positive, keys.box[axis]) for axis in sorted(keys.box))
    path = folder / os.path.expanduser(keys.file)  # noqa: PTH111 (Path.expanduser raises on an unknown user)
    if not os.path.exists(path):  # noqa: PTH110 (Path.exists raises on an overlong name)
        path = folder / keys.file.replace("\\", "/")
    geometry = Geometry(keys.radius, keys.diameter, box, keys.header)
    frame = keys.frame
    with at("file"):
        try:
            configuration = load(path, registry, geometry, frame, overlaps_allowed)
        except InputError:
            if not overlaps_allowed or frame != -1:
                raise
            frame = 0  # a bad last frame is for the check to find
            configuration = load(path, registry, geometry, frame, overlaps_allowed)
    return Loaded(path.absolute(), geometry, configuration, frame % configuration.frames)


def _check_keys(table: dict[str, Any]) -> None:
    kind = _File if "file" in table else Recipe
    other = Recipe if "file" in table else _File
    for key in table:
        if key in annotations(other) and key not in annotations(kind):
            raise InputError(f"{key}: this key is for a system {'without' if kind is _File else 'with'} a file")
        if key not in annotations(kind):
            raise unknown("key", key, [*annotations(kind), "file"])


def _seed(source: Source, suite_seed: int) -> int:
    """Keys that came after the first release count only where they are not at their defaults, which keeps its seeds."""
    if isinstance(source, Loaded):
        return derive_seed(suite_seed, source.configuration.system.digest)
    if isinstance(source, Compressed):
        return derive_seed(suite_seed, source.values)
    numbers = [float(source.disks), float(source.density), source.aspect, float(source.equilibrate)]
    start = [] if source.start == "lattice" else [source.start]
    return derive_seed(suite_seed, numbers, *start, *source.additions.items())


def _source(point: dict[str, Any], folder: Path, registry: Registry, overlaps_allowed: bool) -> Source:
    if "file" not in point:
        return Recipe.of(point, registry, folder)
    keys = configure(_File, point, registry)
    if keys.density is None:
        return _load(keys, folder, registry, overlaps_allowed)
    loaded = _load(keys, folder, registry, overlaps_allowed=False)
    return Compressed(loaded, keys.density, goal_at(loaded.configuration.system, keys.density))


def system_specs(
    name: str, table: dict[str, Any], folder: Path, seed: int, registry: Registry, overlaps_allowed: bool = False
) -> list[SystemSpec]:
    """One for each point of the table. Files are relative to `folder`, and `seed` is the suite's."""
    _check_keys(table)
    specs = []
    for point in expand(table):
        axes = tuple(f"{key}={label(value)}" for key, value in point.items() if count(table[key]) > 1)
        source = _source(point, folder, registry, overlaps_allowed)
        specs.append(SystemSpec(name, point, axes, source, _seed(source, seed)))
    return specs
