"""The `[systems.NAME]` tables."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from annotated_types import Gt
from xxhash import xxh3_64

from .._errors import InputError, at, unknown
from .._files import load
from .._options import annotations, checked, configure
from .._plugins import Outline
from .._registry import Registry
from .._seeds import derive_seed
from .._snapshots import Configuration, Recording
from .._systems import Recipe
from .matrix import count, expand, label

Positive = Annotated[float, Gt(0)]


@dataclass(frozen=True, kw_only=True)
class _File:
    file: str
    radius: Positive | None = None
    diameter: Positive | None = None
    box: Any = None
    frame: int = -1


@dataclass(frozen=True, eq=False)
class SystemSpec:
    """One point of a system's table. A file is loaded when the suite is checked; a recipe is made by a worker."""

    name: str
    keys: dict[str, Any]
    axes: tuple[str, ...]
    """Its points on the table's axes, for case ids."""
    source: Recipe | Configuration
    seed: int
    recorded: str = ""
    """A hash of the runs that came with a file."""

    @property
    def outline(self) -> Outline:
        if isinstance(self.source, Recipe):
            return Outline(self.source.disks, self.source.box)
        return Outline(self.source.system.disks, self.source.system.box, self.source.recording)

    def make(self, registry: Registry) -> Configuration:
        return Configuration(self.source.make(self.seed, registry)) if isinstance(self.source, Recipe) else self.source


def _hash(recording: Recording) -> str:
    digest = xxh3_64(str(recording.chain_length).encode())
    lists = [array for one in recording.liftings.values() for array in (one.time, one.active, one.target)]
    for array in (*recording.active.values(), *lists):
        digest.update(np.ascontiguousarray(array).data)
    return digest.hexdigest()


def _load(keys: _File, folder: Path, registry: Registry) -> Configuration:
    box = None
    if keys.box is not None:
        with at("box"):
            if not isinstance(keys.box, dict) or sorted(keys.box) != ["x", "y"]:
                raise InputError("should be a table such as {x = 10.0, y = 12.0}")
            box = checked(Positive, keys.box["x"]), checked(Positive, keys.box["y"])
    path = folder / os.path.expanduser(keys.file)  # noqa: PTH111 (Path.expanduser raises on an unknown user)
    if not os.path.exists(path):  # noqa: PTH110
        path = folder / keys.file.replace("\\", "/")
    with at("file"):
        return load(path, registry, keys.radius, keys.diameter, box, keys.frame)


def system_specs(name: str, table: dict[str, Any], folder: Path, seed: int, registry: Registry) -> list[SystemSpec]:
    kind, other = (_File, Recipe) if "file" in table else (Recipe, _File)
    for key in table:
        if key in annotations(other):
            raise InputError(f"{key}: this key is for a system {'without' if kind is _File else 'with'} a file")
        if key not in annotations(kind):
            raise unknown("key", key, [*annotations(kind), "file"])
    specs = []
    for point in expand(table):
        axes = tuple(f"{key}={label(value)}" for key, value in point.items() if count(table[key]) > 1)
        if kind is Recipe:
            recipe = configure(Recipe, point, registry)
            recipe.check()
            numbers = [float(value) for value in (recipe.disks, recipe.density, recipe.aspect, recipe.equilibrate)]
            specs.append(SystemSpec(name, point, axes, recipe, derive_seed(seed, numbers)))
        else:
            loaded = _load(configure(_File, point, registry), folder, registry)
            specs.append(
                SystemSpec(name, point, axes, loaded, derive_seed(seed, loaded.system.digest), _hash(loaded.recording))
            )
    return specs
