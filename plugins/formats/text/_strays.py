"""Rows of numbers that are no disks: a header of column numbers, a count, or the box."""

import math
from dataclasses import dataclass

import numpy as np

from harness import InputError

from ..._native.arrays import Array
from ._disks import Disks
from ._lines import quoted
from ._numbers import is_whole, values
from ._rows import Rows

_AGREEMENT = 1e-5
_ROUGHLY = 0.01
_NEARBY = 200
"""Rows that a doubtful row is compared with."""
_FEW = 4
"""So few rows have nothing usual about them."""
_RARE = 0.15
"""What only this share of the rows have is unusual. The first row of each frame may have it."""
_BOUNDS = "bounds of the box"

Fields = list[str]


@dataclass(frozen=True)
class Given:
    """What the user says of the geometry, in the file's units. It settles what a doubtful line is."""

    box: tuple[float, ...] | None = None
    diameter: float | None = None

    def is_side(self, number: float) -> bool:
        return any(math.isclose(number, side, rel_tol=_AGREEMENT) for side in self.box or ())

    def is_size(self, number: float) -> bool:
        sizes = (self.diameter, self.diameter / 2) if self.diameter else ()
        return any(math.isclose(number, size, rel_tol=_AGREEMENT) for size in sizes)


def preface(fields: Fields, rest: list[Fields], width: int, given: Given, above: list[str]) -> str | None:
    """What a first row of numbers is, if it is clearly no disk. `above` is what such rows above it were."""
    numbers = values(fields)
    if not numbers or not rest or width < 2:
        return None
    others = [row for row in rest if row != fields]  # each frame may repeat it
    numbers_columns = fields == [str(n) for n in range(len(fields))] and len(fields) >= max(2, width - 1)
    if numbers_columns and not any(is_whole(row[1]) for row in others):
        return "a header of column numbers"
    if len(fields) == 1 and is_whole(fields[0]):
        return "the number of disks"
    if len(fields) != width:
        spans = [high - low for low, high in zip(numbers[::2], numbers[1::2], strict=False)]
        if any(map(given.is_side, [*numbers, *spans])):
            return "the box"
        return "the size" if len(fields) == 1 and given.is_size(numbers[0]) else None
    if _is_box(fields, others, given):
        return "the box"
    return _BOUNDS if _is_bounds(numbers, rest, given, above.count(_BOUNDS)) else None


def _is_bounds(numbers: list[float], rest: list[Fields], given: Given, axis: int) -> bool:
    """Whether the row is one of `0 Lx`, `0 Ly` and perhaps `-0.5 0.5` for z, or the same about the centre."""

    def from_zero_or_centred(pair: list[float]) -> bool:
        return len(pair) == 2 and pair[0] in (0, -pair[1])

    def spans_a_side(pair: list[float]) -> bool:
        return from_zero_or_centred(pair) and given.is_side(pair[1] - pair[0])

    if axis == 0:
        return spans_a_side(numbers) and spans_a_side(values(rest[0]) or [])
    return spans_a_side(numbers) if axis == 1 else axis == 2 and from_zero_or_centred(numbers)


def _is_box(fields: Fields, others: list[Fields], given: Given) -> bool:
    """Whether a row as wide as the disks' states the given box, perhaps after a count or beside the size.

    On a lattice a disk may lie in the far corner of the box. But then others lie on its edges too.
    """
    numbers = values(fields) or []
    counted = len(numbers) > 2 and is_whole(fields[0]) and not given.is_side(numbers[0])
    stated = numbers[1:3] if counted else numbers[:2]
    sides = [number for number in stated if given.is_side(number)]
    if not sides or not all(given.is_side(number) or given.is_size(number) for number in stated):
        return False
    has_ids = len(numbers) > 2 and all(is_whole(row[0]) for row in others if row)
    coordinates = [number for row in others for number in values(row[1:3] if has_ids else row[:2]) or []]
    return not np.isclose(np.array(coordinates)[:, None], sides, rtol=_AGREEMENT, atol=0).any()


def _named(rows: Rows, row: int) -> str:
    return f"line {rows.numbers[row]}, {quoted(rows.texts[row])},"


def without_strays(rows: Rows, given: Given) -> tuple[Rows, list[str]]:
    """Without a first row that holds the number of the others, or a last row that is the box; and a note."""
    if len(rows) <= 2:
        return rows, []
    if any(_starts_with_count(rows, column) for column in (0, 1)):
        return rows[1:], [f"{_named(rows, 0)} is taken as a count, not as a disk"]
    last = rows.fields(-1)
    if any(map(given.is_side, values(last) or [])):
        step = max(1, len(rows) // _NEARBY)
        above = {*range(0, len(rows) - 1, step), *range(max(0, len(rows) - _NEARBY), len(rows) - 1)}
        if _is_box(last, [rows.fields(row) for row in above], given):
            return rows[:-1], [f"{_named(rows, -1)} is taken as the box, not as a disk"]
    return rows, []


def _starts_with_count(rows: Rows, column: int) -> bool:
    """Whether the first row counts the others in this column. If it counts those up to a row like it, it is refused."""
    field = "".join(rows.fields(0)[column : column + 1])
    if not is_whole(field) or not 2 <= (count := int(field)) < len(rows):
        return False
    if any(map(is_whole, rows[1 : min(count, _NEARBY) + 1].sample([column]))):
        return False
    if count == len(rows) - 1:
        return True
    if count > _FEW and rows.fields(count + 1)[column : column + 1] == [field]:
        raise InputError(
            f"{_named(rows, 0)} and {_named(rows, count + 1)} seem to start frames of {count} disks. "
            "Put '# frame' before each such line; if they are disks, give them a decimal point"
        )
    return False


def doubts(rows: Rows, disks: Disks, given: Given) -> list[str]:
    """Warnings about a first or last row that is kept, though it is unlike the others."""
    if len(rows) <= _FEW or disks.ids is not None:
        return []
    points = disks.positions
    doubtful = []
    like_a_header = np.array_equal(points[0], [0, 1]) and not (points[1:] == points[0]).any()
    if like_a_header or (points[0] > points[1:]).all() or _stands_out(0, rows, points, given):
        doubtful.append(0)
    like_the_box = given.box is not None and np.allclose(points[-1], given.box, rtol=_ROUGHLY, atol=0)
    if (like_the_box and (points[-1] > points[:-1]).all()) or _stands_out(-1, rows, points, given):
        doubtful.append(-1)
    return [
        f"{_named(rows, row)} is taken as a disk, though it is unlike the other rows; if it is none, put # before it"
        for row in doubtful
    ]


def _stands_out(row: int, rows: Rows, points: Array, given: Given) -> bool:
    """Whether the first or the last row has a whole number, or lies outside the box, as few of its neighbours do."""
    nearby = slice(1, _NEARBY + 1) if row == 0 else slice(-_NEARBY - 1, -1)
    for axis in (0, 1):
        is_count = is_whole(rows.fields(row)[axis]) and points[row, axis] != 0
        if is_count and np.mean([is_whole(field) for field in rows[nearby].sample([axis])]) < _RARE:
            return True
    if given.box is None or (np.abs(points[row]) < given.box).all():
        return False
    others_outside = np.count_nonzero((np.abs(points) >= given.box).any(axis=1)) - 1
    return bool(others_outside <= 1)  # the box may take two lines
