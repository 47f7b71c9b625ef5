"""One frame, by the rules of the HOOMD schema.

What a frame does not store is as in frame 0. Values for each particle are inherited only if both frames have the same
number of particles. What is neither stored nor inherited has the schema's default.
"""

import numpy as np

from harness import InputError

from ..._native.arrays import Array
from ._index import Chunk

_NOT_PER_PARTICLE = ("particles/N", "particles/types", "particles/type_shapes")
_DEFAULT_BOX = (1, 1, 1, 0, 0, 0)
"""Lx, Ly, Lz, and the tilts xy, xz and yz."""


def _per_particle(name: str) -> bool:
    name = name.removeprefix("log/")
    return name.startswith("particles/") and name not in _NOT_PER_PARTICLE


class Frame:
    """`own` holds the chunks that the frame stores, and `chunks` those with the inherited ones."""

    def __init__(self, own: dict[str, Chunk], first: dict[str, Chunk]) -> None:
        self.own = own
        self.first = first
        self.chunks = first | own
        if self.number("particles/N") != _number(first, "particles/N"):
            self.chunks = {name: chunk for name, chunk in first.items() if not _per_particle(name)} | own

    def get(self, name: str) -> Array | None:
        return self.chunks[name].load() if name in self.chunks else None

    def number(self, name: str) -> float | None:
        return _number(self.chunks, name)

    def positions(self) -> Array:
        positions = self.get("particles/position")
        if positions is None:
            raise InputError("the frame has no positions")
        count = self.number("particles/N")
        if count is not None and count != len(positions):
            raise InputError(f"wrong count: N is {count:.0f}, but there are {len(positions)} positions")
        return positions

    def edges(self) -> Array:
        """The three edges of the box, as rows. The last is zero if the frame says that it is 2D."""
        box = self.get("configuration/box")
        if box is None:
            box = np.array(_DEFAULT_BOX)
        if box.size != len(_DEFAULT_BOX):
            raise InputError(f"configuration/box has {box.size} numbers, not {len(_DEFAULT_BOX)}")
        width, height, depth, xy, xz, yz = box.ravel().tolist()
        if self.number("configuration/dimensions") == 2:
            depth = 0
        return np.array([[width, 0, 0], [xy * height, height, 0], [xz * depth, yz * depth, depth]], float)


def _number(chunks: dict[str, Chunk], name: str) -> float | None:
    if name not in chunks:
        return None
    values = chunks[name].load()
    if values.size != 1:
        raise InputError(f"{name} holds {values.size} numbers, not one")
    return float(values.item())
