"""Our own frames: HOOMD's chunks, and beside their float32 the exact state, under `log/ecmc/`.

    chunk      type     shape    since format
    format     int64    (1,)     1
    box        int64    (2,)     1    in ticks; (3,) for spheres, since format 3
    ticks      int64    (N, 2)   1    the positions; since format 3 also z, and last the radii if they differ
    diameter   float64  (1,)     1    the mean, in the file's units
    run        uint8    (n,)     2    the run that wrote the frame: UTF-8, and a closing zero
    checksum   uint64   (1,)     2    XXH3-64 of the bytes of box, ticks, diameter and run

Every frame stores all of these, so frames of all formats can share a file. The radii have no chunk of their own, since
`gsd.hoomd` cannot read a frame that lacks one of the file's logged names. Equal disks are written in format 2.
"""

import json
import string
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from xxhash import xxh3_64

from harness import Configuration, InputError, System

from ..._native.arrays import Array
from .._checks import types_of
from ._index import Chunk
from ._sizes import DEFAULT_DIAMETER, DIAMETERS, SHAPES

FORMAT = 3
PREFIX = "log/ecmc/"

_TYPES = {"format": "<i8", "box": "<i8", "ticks": "<i8", "diameter": "<f8", "run": "u1", "checksum": "<u8"}
_DEFAULTS = {"particles/typeid": 0, DIAMETERS: DEFAULT_DIAMETER}
"""Of the large chunks that we write, those that can have the schema's default value."""
_SUMMED = ("box", "ticks", "diameter", "run")
IMAGES = "particles/image"
STEP = "configuration/step"


@dataclass(frozen=True)
class Exact:
    configuration: Configuration
    run: str | None


def _checksum(arrays: dict[str, Array]) -> int:
    digest = xxh3_64()
    for name in _SUMMED:
        digest.update(np.ascontiguousarray(arrays[name]).data)
    return digest.intdigest()


def chunks_of(exact: Exact, step: int, first: dict[str, Chunk]) -> dict[str, Array]:
    """What a frame stores. `first` are the chunks of frame 0, which it inherits."""
    configuration = exact.configuration
    system = configuration.system
    sizes, types = types_of(configuration)
    shapes = [{"type": "Sphere", "diameter": size} for size in sizes.tolist()] or [{}]
    box = np.zeros(6, np.float32)
    box[: system.dimensions] = configuration.box
    inherited: dict[str, Array] = {
        "configuration/dimensions": np.array([system.dimensions], np.uint8),
        "configuration/box": box,
        "particles/N": np.array([system.disks], np.uint32),
        "particles/types": _texts(string.ascii_uppercase[: len(shapes)]),
        "particles/typeid": types.astype(np.uint32),
        SHAPES: _texts(map(json.dumps, shapes)),
        DIAMETERS: configuration.diameters.astype(np.float32),
    }
    chunks = {name: values for name, values in inherited.items() if not _is_implied(name, values, first)}
    del inherited, types  # they are large, and mostly implied
    chunks[STEP] = np.array([step], np.uint64)
    chunks["particles/position"] = centred(configuration)
    if system.images is not None:
        shifted = _shifted(configuration)
        chunks[IMAGES] = np.zeros((system.disks, 3), np.int32)
        np.add(system.images, shifted, out=chunks[IMAGES][:, : system.dimensions])
    return chunks | _log(exact)


def _texts(texts: Iterable[str]) -> Array:
    """A row of bytes for each, closed by zeros."""
    rows = np.array([f"{text}\0".encode() for text in texts])
    return rows.view(np.int8).reshape(len(rows), -1)


def _is_implied(name: str, values: Array, first: dict[str, Chunk]) -> bool:
    """A chunk that a frame lacks is that of frame 0, or else the default."""
    if name in first:
        return np.array_equal(first[name].load(), values)
    return name in _DEFAULTS and bool((values == _DEFAULTS[name]).all())


def _log(exact: Exact) -> dict[str, Array]:
    system = exact.configuration.system
    values = {
        "format": [2 if system.kind == "equal disks" else FORMAT],
        "box": system.box,
        "ticks": system.positions if system.equal else np.column_stack((system.positions, system.radii)),
        "diameter": [exact.configuration.diameter],
        "run": [*(exact.run or "").encode(), 0],
    }
    arrays = {name: np.asarray(value, _TYPES[name]) for name, value in values.items()}
    arrays["checksum"] = np.array([_checksum(arrays)], _TYPES["checksum"])
    return {PREFIX + name: array for name, array in arrays.items()}


def is_ours(chunks: dict[str, Chunk]) -> bool:
    return any(name.startswith(PREFIX) for name in chunks)


def exact_state(chunks: dict[str, Chunk]) -> Exact:
    """The state in the chunks of one of our frames. A damaged one is refused."""

    def load(name: str, size: int | None = None) -> Array:
        chunk = chunks.get(PREFIX + name)
        if chunk is None or chunk.dtype != _TYPES[name] or size not in (None, chunk.rows * chunk.columns):
            raise InputError(f"the frame is damaged: {PREFIX}{name} is missing or malformed")
        return chunk.load()

    version = load("format", 1).item()
    if version > FORMAT:
        raise InputError(f"trajectory format {version} is newer than this version reads; upgrade")
    if version < 1:
        raise InputError(f"the frame is damaged: there is no trajectory format {version}")
    arrays = {"box": load("box"), "ticks": load("ticks"), "diameter": load("diameter", 1)}
    run = None
    if version > 1:
        arrays["run"] = load("run")
        if load("checksum", 1).item() != _checksum(arrays):
            raise InputError("the frame is damaged: its exact positions do not match their checksum")
        run = arrays["run"].tobytes().rstrip(b"\0").decode() or None
    box = arrays["box"]
    ticks = arrays["ticks"]
    if box.ndim != 1 or ticks.ndim != 2 or ticks.shape[1] - len(box) not in (0, 1):
        raise InputError(f"the frame is damaged: {PREFIX}ticks does not fit its box")
    system = System(ticks[:, : len(box)], box, ticks[:, -1] if ticks.shape[1] > len(box) else None)
    if IMAGES in chunks:
        images = chunks[IMAGES].load()
        if images.shape != (system.disks, 3):
            raise InputError(f"the frame is damaged: {IMAGES} has the shape {images.shape}")
        shifted = _shifted(Configuration(system, arrays["diameter"].item()))
        system = system.with_positions(system.positions, images=images[:, : len(box)] - shifted)
    return Exact(Configuration(system, arrays["diameter"].item()), run)


def _axes(configuration: Configuration) -> Iterator[tuple[float, Array]]:
    """The side and the coordinates along each axis in turn, which takes less memory than all at once."""
    system = configuration.system
    for side, ticks in zip(configuration.box, system.positions.T, strict=True):
        yield side, ticks * (configuration.diameter / system.unit)


def _shifted(configuration: Configuration) -> Array:
    """Which coordinates are a box lower for HOOMD than for us."""
    return np.column_stack([coordinates >= side / 2 for side, coordinates in _axes(configuration)])


def centred(configuration: Configuration) -> Array:
    """What HOOMD sees: float32 positions from −L/2 to below L/2, with z = 0 for disks. Our origin stays the origin."""
    result = np.zeros((configuration.system.disks, 3), np.float32)
    for column, (side, coordinates) in zip(result.T, _axes(configuration), strict=False):
        np.subtract(coordinates, side, out=coordinates, where=coordinates >= side / 2)
        half = np.float32(side) / 2
        column[:] = coordinates
        column.clip(-half, np.nextafter(half, np.float32(0)), out=column)
    return result
