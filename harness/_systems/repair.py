"""Mending the overlaps that are a file's rounding, and refusing real ones."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._model.system import DIAMETER, Ints, System
from .._support.errors import InputError
from .near import near_pairs
from .rounding import Rounding

_MOST_ROUNDS = 2000
_SPARE_TICKS = 3
"""Left between two disks, to absorb the rounding of their moves."""
_NEAR_DEPTHS = 8
_NEAR_TICKS = 1000
"""Pairs within so many of the deepest granted overlaps, and so many ticks, may come to touch in a repair."""
_FEWEST_DIGITS = 9


@dataclass(frozen=True)
class Repair:
    system: System
    """Without overlaps."""
    pairs: int = 0
    """How many were moved apart."""
    longest_move: float = 0.0
    """In ticks."""


@dataclass(frozen=True)
class _Contacts:
    """Pairs of disks that overlap or nearly do."""

    pairs: Ints
    depths: NDArray[Any]
    """In ticks; negative for a gap."""
    normals: NDArray[Any]
    """Unit vectors from the first disk of each pair to the second."""

    @classmethod
    def of(cls, system: System, pairs: Ints) -> "_Contacts":
        delta = system.separations(pairs).astype(np.float64)
        distance = np.sqrt(delta[:, 0] * delta[:, 0] + delta[:, 1] * delta[:, 1])
        return cls(pairs, DIAMETER - distance, delta / np.maximum(distance, 1)[:, None])

    def left(self, moves: NDArray[Any]) -> NDArray[Any]:
        """How far each pair has still to go after these moves."""
        first, second = self.pairs.T
        return np.asarray(self.depths + _SPARE_TICKS - ((moves[second] - moves[first]) * self.normals).sum(axis=1))


def repair(system: System, rounding: Rounding) -> Repair:
    """Move overlapping disks apart by the least sum of squares, or refuse if the rounding does not explain them."""
    if len(crowded := _crowded_pairs(system)):
        raise _too_deep(_Contacts.of(system, crowded), rounding)
    granted = rounding.granted / rounding.diameter * DIAMETER
    margin = _NEAR_DEPTHS * granted + _NEAR_TICKS
    pairs = near_pairs(system, DIAMETER + margin)
    overlapping = system.overlaps(pairs)
    if not len(overlapping):
        return Repair(system)
    near = _Contacts.of(system, pairs)
    if near.depths.max() > granted:
        raise _too_deep(_Contacts.of(system, pairs[near.depths > granted]), rounding)

    # Only pairs that overlap, or come to, take part: few, of the many that are near.
    moves = np.zeros((system.disks, 2))
    pushing = np.zeros(len(pairs), bool)
    while (fresh := ~pushing & (near.left(moves) >= 1)).any():
        pushing |= fresh
        involved, ends = np.unique(pairs[pushing], return_inverse=True)
        moves[involved] = _least_moves(_Contacts(ends.reshape(-1, 2), near.depths[pushing], near.normals[pushing]))
    mended = system.with_positions(system.positions + np.rint(moves).astype(np.int64))
    longest = float(np.hypot(*moves.T).max())
    stayed_near = 2 * (longest + 1) < margin
    if len(stuck := mended.overlaps(pairs if stayed_near else None)):
        raise _too_tight(stuck, float(near.depths.max()))
    return Repair(mended, len(overlapping), longest)


def _crowded_pairs(system: System) -> Ints:
    """Pairs that share a cell too small for two. Found first, since a heap of disks has N² overlapping pairs."""
    x, y = (system.positions // (DIAMETER // 2)).T
    cells = x << 32 | y
    if np.diff(np.sort(cells)).all():  # several times as fast as finding the order
        return np.empty((0, 2), np.int64)
    order = np.argsort(cells)
    same = np.flatnonzero(np.diff(cells[order]) == 0)
    return np.sort(np.column_stack((order[same], order[same + 1])))


def _least_moves(contacts: _Contacts) -> NDArray[Any]:
    """The least sum of squares, by Hildreth's projections.

    Each pair pushes along its line of centres, and takes its push back when others have made room.
    """
    first, second = contacts.pairs.T
    degree = np.bincount(contacts.pairs.ravel())
    pushes = np.zeros(len(contacts.pairs))
    moves = np.zeros((len(degree), 2))
    for _ in range(_MOST_ROUNDS):
        left = contacts.left(moves)
        if left.max() < 1:
            break
        pushes = np.maximum(pushes + left / np.maximum(degree[first], degree[second]) / 2, 0)
        for axis in (0, 1):
            force = pushes * contacts.normals[:, axis]
            moves[:, axis] = np.bincount(second, force, len(moves)) - np.bincount(first, force, len(moves))
    return moves


def _too_deep(contacts: _Contacts, rounding: Rounding) -> InputError:
    i, j = contacts.pairs[np.argmax(contacts.depths)]
    share = contacts.depths.max() / DIAMETER
    digits = max(_FEWEST_DIGITS, 2 - math.floor(math.log10(share)))  # enough to tell the distance from the diameter
    distance = (1 - share) * rounding.diameter
    more = f" ({len(contacts.pairs):,} or more pairs overlap)" if len(contacts.pairs) > 1 else ""
    why = "That is more than the file's rounding. Are the size and the box right?"
    if share * rounding.diameter <= rounding.possible:
        why = (
            "That is within the rounding of numbers this short, but too deep to repair. "
            "If the size and the box are right, save the positions with more digits."
        )
    return InputError(
        f"disks {i} and {j} overlap: their distance is {distance:.{digits}g}, "
        f"the diameter {rounding.diameter:.{digits}g}{more}. {why}"
    )


def _too_tight(stuck: Ints, depth: float) -> InputError:
    i, j = stuck[0]
    return InputError(
        f"disks {i} and {j} touch in a ring around the box, or in a jam. Rounding makes the disks overlap by up to "
        f"{max(depth, 1) / DIAMETER:.1g} diameters, and they are packed too tightly to be moved apart. "
        "They need a slightly smaller size, or a slightly larger box."
    )
