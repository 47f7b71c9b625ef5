"""The sizes of the particles, from every place where a GSD frame can hold one."""

import json
from typing import Any

import numpy as np

from harness import InputError

from ..._native.arrays import Array
from .._checks import alike
from ._frame import Frame

DIAMETERS = "particles/diameter"
SHAPES = "particles/type_shapes"
DEFAULT_DIAMETER = 1.0

_HPMC = "state/hpmc/"
"""HOOMD 2 keeps its hard shapes here, under the name of the shape."""
_HPMC_RADII = "state/hpmc/sphere/radius"
_HPMC_ROUND = ("integrate", "sphere")
_PER_PARTICLE = {DIAMETERS: 1, "log/particles/diameter": 1, "log/particles/radius": 2}
"""Chunks with a size for each particle, and the factor that makes it a diameter."""


def stated_diameters(frame: Frame, count: int) -> dict[str, Array]:
    """The diameters that each place gives to the `count` particles, with 0 for none. Other shapes are refused."""
    for name in frame.chunks:
        if name.startswith(_HPMC) and (shape := name.split("/")[2]) not in _HPMC_ROUND:
            raise InputError(f"the particles are of type {shape} ({name}), not disks")

    types = type_ids(frame, count)
    found = {}
    for name, chunk in frame.chunks.items():
        if name.endswith("/type_shapes"):
            found[name] = _for_each_disk(name, _shape_diameters(name, chunk.load(), types), types)
        elif name == _HPMC_RADII:
            found[name] = _for_each_disk(name, 2 * chunk.load().ravel(), types)
        elif name in _PER_PARTICLE:
            found[name] = _PER_PARTICLE[name] * _of_length(name, chunk.load(), count)
    return {name: sizes.astype(np.float64) for name, sizes in found.items() if sizes.any()}


def without_default(places: dict[str, Array], notes: list[str]) -> dict[str, Array]:
    """HOOMD's hard shapes do not use `particles/diameter`, and leave it at 1, or at 0 for an inserted particle."""
    others = {name: sizes for name, sizes in places.items() if name != DIAMETERS}
    if not others or DIAMETERS not in places or not np.isin(places[DIAMETERS], (0, DEFAULT_DIAMETER)).all():
        return places
    if not all(alike(sizes, DEFAULT_DIAMETER) for sizes in others.values()):
        notes.append(f"{DIAMETERS} has its default value 1, and yields to {' and '.join(others)}")
    return others


def agreed_diameters(places: dict[str, Array], notes: list[str]) -> Array | None:
    """The diameters of all particles, from one place or more; `None` if the user must choose among single sizes."""
    # A shape is JSON, which keeps all the digits that float32 loses.
    diameters = places.get(SHAPES, next(iter(places.values())))
    for sizes in places.values():
        diameters = np.where(diameters == 0, sizes, diameters)
    if not diameters.all():
        raise InputError(
            f"{' and '.join(places)} holds unequal sizes, and none for particle {np.argmin(diameters != 0)}"
        )
    stated = {name: np.where(sizes == 0, diameters, sizes) for name, sizes in places.items()}
    if all(alike(sizes, diameters) for sizes in stated.values()):
        return diameters
    unequal = [name for name, sizes in stated.items() if not alike(sizes, sizes[0])]
    if not unequal:
        each = ", ".join(f"{sizes[0]:.7g} in {name}" for name, sizes in stated.items())
        notes.append(f"the file holds unequal sizes: the diameter is {each}")
        return None
    diameters = stated[unequal[0]]
    if not all(alike(stated[name], diameters) for name in unequal):
        raise InputError(f"{' and '.join(unequal)} hold unequal sizes that disagree; remove those that are wrong")
    others = " and ".join(name for name in stated if name not in unequal)
    notes.append(f"the unequal sizes in {unequal[0]} are used, and not the one size in {others}")
    return diameters


def type_ids(frame: Frame, count: int) -> Array:
    types = frame.get("particles/typeid")
    if types is None:
        return np.zeros(count, np.int64)
    return _of_length("particles/typeid", types, count).astype(np.int64)


def _of_length(name: str, values: Array, count: int) -> Array:
    if values.shape != (count,):
        raise InputError(f"wrong count: {name} has {values.size} values for {count} particles")
    return values


def _for_each_disk(name: str, by_type: Array, types: Array) -> Array:
    if not by_type.any():
        return np.zeros(len(types))
    if types.min() < 0 or types.max() >= len(by_type):
        raise InputError(f"{name} describes {len(by_type)} types, but a particle has the type {types.max()}")
    return np.asarray(by_type[types])


def _shape_diameters(name: str, rows: Array, types: Array) -> Array:
    """The diameter of each type, from rows of JSON. It is 0 for a type that has no shape or is not in use."""
    diameters = np.zeros(len(rows))
    for number in np.intersect1d(types, np.arange(len(rows))):
        try:
            shape: dict[str, Any] = json.loads(rows[number].tobytes().partition(b"\0")[0] or b"{}")
            kind = shape.get("type")
            if kind == "Sphere":
                diameters[number] = shape["diameter"]
        except (ValueError, TypeError, AttributeError, KeyError):
            raise InputError(f"{name}: the shape of type {number} is damaged, or has no diameter") from None
        if kind not in (None, "Sphere"):
            raise InputError(f"the particles are of type {kind!s:.40} ({name}), not disks")
    return diameters
