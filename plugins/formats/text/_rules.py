"""The rules for what a table leaves in doubt: its first rows, empty lines between rows, and a missing last line end.

Below the first disk, a row that can be a disk is one. `docs/files.md` states the same rules for users.
"""

import itertools
import math
import re

import numpy as np

from harness import MAX_DISKS, InputError

from ..._native.arrays import Array
from .._checks import Given
from ._lines import CutOff, Lines, quoted
from ._numbers import is_number, is_whole, split, values
from ._rows import Rows

Fields = list[str]

_FEW = 4
"""So few rows have nothing usual about them."""
_COMPARED = 200
"""Rows above the last, to compare its spelling with."""
_DEEP = 0.9
"""Disks closer than this many diameters overlap by more than any rounding."""
_SAME_COUNT = 0.25
"""The share of its disks that a frame may lose or gain."""
_FOLLOWING = 0.7
"""Disks that moved by less than this share of their spread along each axis are the same disks, a little later."""


def header_meanings(table: list[Fields], separator: str | None, given: Given) -> list[str]:
    """What the first rows are, if they could be disks but are more likely a header. `table` is the top of the file."""
    first = table[0]
    below = [row for row in table[1:] if row != first]  # each frame may repeat it
    numbers = values(first)
    if not numbers or not below:
        return []
    if separator and numbers_columns(first) and not any(is_whole(row[1]) for row in below):
        return ["a header of column numbers"]
    if states_box(first, below, given):
        return ["the box"]
    if given.box and is_whole(first[0]) and len(first) == len(given.box):
        largest = max(abs(number) for row in below for number in values(row) or [math.inf])
        if largest <= max(given.box) < numbers[0]:
            return ["a count"]
    pairs = (values(row) or [] for row in table[:3])
    bounds = list(itertools.takewhile(lambda pair: len(pair) == 2 and pair[0] in (0, -pair[1]), pairs))
    if len(bounds) > 1 and all(given.is_side(high - low) for low, high in bounds[:2]):
        return ["bounds of the box"] * len(bounds)
    return []


def numbers_columns(row: Fields) -> bool:
    """Whether it is the header that pandas gives to columns without names."""
    return row == [str(number) for number in range(len(row))]


def states_box(row: Fields, others: list[Fields], given: Given) -> bool:
    """Whether a row repeats the given box, perhaps after a count or beside the size.

    On a lattice a disk may lie in the far corner of the box. But then others lie on its edges too.
    """
    numbers = values(row) or []
    counted = len(numbers) > 2 and is_whole(row[0]) and not given.is_side(numbers[0])
    stated = numbers[1:3] if counted else numbers[:2]
    if not any(map(given.is_side, stated)) or not all(given.is_side(one) or given.is_size(one) for one in stated):
        return False
    ids = int(len(row) > 2 and all(is_whole(other[0]) for other in others))
    return not any(given.is_side(number) for other in others for number in values(other[ids : ids + 2]) or [])


def is_unlike(first: Fields, below: list[Fields]) -> bool:
    """Whether a first row, which is kept as a disk, has a whole number where the others do not, or exceeds them all."""
    if numbers_columns(first):
        return True
    below = [row for row in below if len(row) == len(first)]
    for field, *column in zip(first, *below, strict=True):
        if is_whole(field) and int(field) and _FEW * sum(map(is_whole, column)) < len(column):
            return True
    numbers = values(first)
    others = [found for row in below if (found := values(row))]
    return len(others) >= _FEW and bool(numbers) and bool(np.greater(numbers or [], others).all())


def are_frames(blocks: list[Array], diameter: float) -> bool:
    """Whether blocks of positions, which only empty lines part, are frames. Such lines also part a lattice's rows."""
    from scipy.spatial import cKDTree

    first, second = blocks[:2]
    if not math.isclose(len(first), len(second), rel_tol=_SAME_COUNT) or len({one.shape[1] for one in blocks}) > 1:
        return False
    with np.errstate(all="ignore"):  # absurd numbers are refused later
        if len(first) == len(second):
            moved = np.median(np.abs(second - first), axis=0)
            if (moved < _FOLLOWING * first.std(axis=0)).all():
                return True
        half = len(blocks) // 2
        tree = cKDTree(np.concatenate(blocks[:half]), balanced_tree=False, compact_nodes=False)
        distances, _ = tree.query(np.concatenate(blocks[half:]), distance_upper_bound=_DEEP * diameter)
    return bool(np.isfinite(distances).any())


def check_last_row(rows: Rows, needed: int, by_a_program: bool) -> list[str]:
    """For a last row without a line end: raise `CutOff` if it is surely cut, and return a note if it may be.

    It must have `needed` fields. Where all rows above spell their last number alike, its own must not lack their
    exponent, nor any digit if it was written `by_a_program`; a person may have typed the last row of a table.
    """
    last = rows.fields(-1)
    place = f"line {rows.numbers[-1]}"
    if len(last) < needed:
        raise CutOff(f"{place}: the file is cut off in its last row, {quoted(rows.texts[-1])}")
    doubt = [f"{place} has no line end, so the file may be cut off there: {quoted(rows.texts[-1])}"]
    recent = map(rows.fields, range(max(0, len(rows) - 1 - _COMPARED), len(rows) - 1))
    above = [fields for fields in recent if len(fields) == len(last)]
    if not above:
        return doubt
    is_closed = not rows.texts[-1].endswith(last[-1])  # by a quote or a separator
    if is_closed or not any(is_number(fields[-1]) for fields in (*above, last)):
        return []
    usual, *others = {_spelling(fields[-1]) for fields in above}
    if others or not usual:
        return doubt
    if _spelling(last[-1]) == usual:
        return [] if len(above) >= _FEW else doubt
    starts_as_usual = list(map(_spelling, last[-2:-1])) == list(map(_spelling, above[-1][-2:-1]))
    is_strict = by_a_program or ("e" in usual and starts_as_usual)
    if is_strict and len(above) > 1 and usual.startswith(_spelling(last[-1])):
        raise CutOff(
            f"{place}: the file is cut off in its last number, {quoted(last[-1])}; if that is whole, add a line end"
        )
    return doubt


def _spelling(number: str) -> str:
    """What a format such as %.6f or %.18e makes alike in all numbers: `.00e+00` for `-1.25E-03`."""
    tail = number.lower().lstrip("+-−0123456789")
    return re.sub(r"\d", "0", tail).replace("d", "e").replace("-", "+")


def take_rows(lines: Lines, count: int, width: int | None = None) -> Rows:
    """The rows of a frame that has announced their `count`. They are as wide as the first, unless `width` says."""
    first = lines.number + 1
    if not count:
        return Rows([], [], None, width or 0)  # it is refused if it is parsed, but other frames may be good
    if count > MAX_DISKS:
        raise InputError(f"above line {first}: {count:,} disks; a system holds from 2 to {MAX_DISKS:,}")
    texts = lines.take(count)
    if len(texts) < count or (not texts[-1].strip() and not lines.skip_empty()):
        found = sum(bool(text.strip()) for text in texts)
        raise CutOff(f"wrong count: {count:,} disks are announced above line {first}, but it is cut off at {found:,}")
    rows = Rows(texts, range(first, first + count), None, width or len(split(texts[0], None)))
    if lines.ended_abruptly():
        lines.notes += check_last_row(rows, rows.width, by_a_program=True)
    return rows
