"""Mending the overlaps that are a file's rounding, and refusing real ones."""

import math
from dataclasses import dataclass

import numpy as np

from .._model.system import Floats, Ints, System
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
_HASH = 0x5851F42D4C957F2D
"""Mixes the coordinates of a cell into one number, modulo 2⁶⁴."""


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
    depths: Floats
    """In ticks; negative for a gap."""
    normals: Floats
    """Unit vectors from the first disk of each pair to the second."""

    @classmethod
    def of(cls, system: System, pairs: Ints) -> "_Contacts":
        delta = system.separations(pairs).astype(np.float64)
        distance = np.linalg.norm(delta, axis=1)
        return cls(pairs, system.radii[pairs].sum(axis=1) - distance, delta / np.maximum(distance, 1)[:, None])

    def deeper_than(self, depths: Floats) -> Ints:
        """The pairs that overlap by more than these depths along each axis allow."""
        return np.asarray(self.pairs[self.depths > np.linalg.norm(self.normals * depths, axis=1)])

    def left(self, moves: Floats) -> Floats:
        """How far each pair has still to go after these moves."""
        first, second = self.pairs.T
        return np.asarray(self.depths + _SPARE_TICKS - ((moves[second] - moves[first]) * self.normals).sum(axis=1))


def repair(system: System, rounding: Rounding) -> Repair:
    """Move overlapping disks apart by the least sum of squares, or refuse if the rounding does not explain them."""
    if len(crowded := _crowded_pairs(system)):
        raise _too_deep(system, crowded, rounding)
    margin = _NEAR_DEPTHS * rounding.granted.max() + _NEAR_TICKS
    pairs = near_pairs(system, margin)
    overlapping = system.overlaps(pairs)
    if not len(overlapping):
        return Repair(system)
    near = _Contacts.of(system, pairs)
    if len(deep := near.deeper_than(rounding.granted)):
        raise _too_deep(system, deep, rounding)

    # Only pairs that overlap, or come to, take part: few, of the many that are near.
    moves = np.zeros(system.positions.shape)
    pushing = np.zeros(len(pairs), bool)
    while (fresh := ~pushing & (near.left(moves) >= 1)).any():
        pushing |= fresh
        involved, ends = np.unique(pairs[pushing], return_inverse=True)
        moves[involved] = _least_moves(_Contacts(ends.reshape(-1, 2), near.depths[pushing], near.normals[pushing]))
    mended = system.with_positions(system.positions + np.rint(moves).astype(np.int64), images=system.images)
    longest = float(np.linalg.norm(moves, axis=1).max())
    stayed_near = 2 * (longest + 1) < margin
    if len(stuck := mended.overlaps(pairs if stayed_near else None)):
        raise _too_tight(stuck, max(near.depths.max(), 1) / system.unit)
    return Repair(mended, len(overlapping), longest)


def _crowded_pairs(system: System) -> Ints:
    """Pairs that share a cell too small for two. Found first, since a heap of disks has N² overlapping pairs."""
    _, exponents = np.frexp(system.radii[:1] if system.equal else system.radii)
    shifts = exponents.astype(np.int64) - 1  # a cell is as wide as a radius, rounded down to a power of two
    cells = shifts
    for coordinates in system.positions.T:
        cells = cells * _HASH + (coordinates >> shifts)
    if np.diff(np.sort(cells)).all():  # several times as fast as finding the order
        return np.empty((0, 2), np.int64)
    order = np.argsort(cells)
    same = np.flatnonzero(np.diff(cells[order]) == 0)
    return system.overlaps(np.sort(np.column_stack((order[same], order[same + 1]))))


def _least_moves(contacts: _Contacts) -> Floats:
    """The least sum of squares, by Hildreth's projections.

    Each pair pushes along its line of centres, and takes its push back when others have made room.
    """
    first, second = contacts.pairs.T
    degree = np.bincount(contacts.pairs.ravel())
    pushes = np.zeros(len(contacts.pairs))
    moves = np.zeros((len(degree), contacts.normals.shape[1]))
    for _ in range(_MOST_ROUNDS):
        left = contacts.left(moves)
        if left.max() < 1:
            break
        pushes = np.maximum(pushes + left / np.maximum(degree[first], degree[second]) / 2, 0)
        for axis in range(moves.shape[1]):
            force = pushes * contacts.normals[:, axis]
            moves[:, axis] = np.bincount(second, force, len(moves)) - np.bincount(first, force, len(moves))
    return moves


def _too_deep(system: System, pairs: Ints, rounding: Rounding) -> InputError:
    contacts = _Contacts.of(system, pairs)
    i, j = pairs[np.argmax(contacts.depths)]
    depth = contacts.depths.max()
    touching = system.radii[i] + system.radii[j]
    digits = max(_FEWEST_DIGITS, 2 - math.floor(math.log10(depth / touching)))  # enough to tell the two lengths apart
    size = "the diameter" if system.equal else "the sum of their radii"
    more = f" ({len(pairs):,} or more pairs overlap)" if len(pairs) > 1 else ""
    why = "That is more than the file's rounding. Are the size and the box right?"
    if not len(contacts.deeper_than(rounding.possible)):
        why = (
            "That is within the rounding of numbers this short, but too deep to repair. "
            "If the size and the box are right, save the positions with more digits."
        )
    elif np.ptp(system.radii[pairs], axis=1).all():
        why += (
            " These pairs are all of unlike sizes, as in a non-additive mixture, where such particles come closer than "
            "the sum of their radii. Non-additive mixtures are not supported, nor are soft particles."
        )
    return InputError(
        f"disks {i} and {j} overlap: their distance is {(touching - depth) * rounding.tick:.{digits}g}, "
        f"{size} {touching * rounding.tick:.{digits}g}{more}. {why}"
    )


def _too_tight(stuck: Ints, depth: float) -> InputError:
    i, j = stuck[0]
    return InputError(
        f"disks {i} and {j} touch in a ring around the box, or in a jam. Rounding makes the disks overlap by up to "
        f"{depth:.1g} diameters, and they are packed too tightly to be moved apart. "
        "They need a slightly smaller size, or a slightly larger box."
    )
