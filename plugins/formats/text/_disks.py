"""From rows whose columns have known meanings to particles: their order, their plane and their sizes."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from harness import InputError, Snapshot

from ..._native.arrays import Array
from .._checks import Given, alike, check_count, points_of, sized
from ._rows import Rows

_NAMED_IN_A_NOTE = 20
_TO_DIAMETER = {"diameter": 1, "radius": 2}


@dataclass(frozen=True)
class Columns:
    """Which column is which."""

    places: dict[str, int]
    """By meaning: x, y, and any of z, id, type, radius, diameter, size (one of those two) and frame."""
    names: tuple[str, ...] = ()
    """Of all columns, as the file spells them."""
    notes: tuple[str, ...] = ()

    def name(self, place: int) -> str:
        if place < len(self.names) and self.names[place]:
            return f"{self.names[place]!r:.40}"
        return f"number {place + 1}"

    def unused_note(self, width: int) -> list[str]:
        unused = [self.name(place) for place in range(width) if place not in self.places.values()]
        if not unused:
            return []
        if len(unused) == 1:
            return [f"the column {unused[0]} is not used"]
        return [f"the columns {listed(unused)} are not used"]


@dataclass
class Disks:
    """All arrays are in the order of the ids."""

    positions: Array
    """(N, 2) or (N, 3)."""
    values: dict[str, Array]
    """The columns of numbers, by their meanings."""
    diameters: Array | None
    notes: list[str]

    def snapshot(self, box: tuple[float, ...] | None, step: float | None = None) -> Snapshot:
        return sized(Snapshot(self.positions, box, notes=tuple(self.notes), step=step), self.diameters)


def listed(words: Iterable[str]) -> str:
    words = list(words)
    more = f" and {len(words) - _NAMED_IN_A_NOTE:,} more" if len(words) > _NAMED_IN_A_NOTE else ""
    return ", ".join(words[:_NAMED_IN_A_NOTE]) + more


def disks_of(rows: Rows, columns: Columns, given: Given, ragged: bool = False) -> Disks:
    """Every column is used or named in a note. If `ragged`, rows may differ in what follows the used columns."""
    check_count(len(rows))
    numeric = {meaning: place for meaning, place in columns.places.items() if meaning not in ("type", "frame")}
    if max(columns.places.values()) >= rows.width:
        raise InputError(f"line {rows.numbers[0]}: {rows.width} columns are too few")
    table = rows.columns(list(numeric.values()), ragged)
    notes = [*columns.notes, *columns.unused_note(rows.width)]
    if "id" in numeric:
        ids = table[:, list(numeric).index("id")]
        table = table[_order(rows, ids)]
        if np.ptp(ids) + 1 != len(rows):
            notes.append(
                "the ids have gaps, so rows may be missing; disks are numbered from 0 in the order of their ids"
            )
    values = dict(zip(numeric, table.T, strict=True))
    positions = points_of(np.column_stack([values[axis] for axis in "xyz" if axis in values]), given)
    diameters = _diameters(values, columns, given, notes)
    if "type" in columns.places and diameters is None and len(types := rows.labels(columns.places["type"])) > 1:
        names = listed(f"{name:.20}" for name in types)
        notes.append(f"there are several types ({names}), which are all taken as disks of one size")
    return Disks(positions, values, diameters, notes)


def _diameters(values: dict[str, Array], columns: Columns, given: Given, notes: list[str]) -> Array | None:
    """A column `size` does not say whether it holds radii or diameters. It is not used, but must not be overlooked."""
    stated = {meaning: factor * values[meaning] for meaning, factor in _TO_DIAMETER.items() if meaning in values}
    if len(stated) > 1 and not alike(*stated.values()):
        names = " and ".join(columns.name(columns.places[meaning]) for meaning in stated)
        raise InputError(f"the columns {names} give unequal sizes; remove the one that is wrong")
    diameters = next(iter(stated.values()), None)
    sizes = values.get("size")
    if sizes is None:
        return diameters
    name = columns.name(columns.places["size"])
    if diameters is None and not alike(sizes, sizes[0]):
        raise InputError(
            f"the column {name} holds unequal sizes, which could be radii or diameters; "
            "rename it 'radius' or 'diameter', or anything else if it is not their true size"
        )
    in_use = (given.diameter or 0) if diameters is None else diameters
    if not alike(sizes, in_use) and not alike(2 * sizes, in_use):
        notes.append(f"the size {sizes[0]:g} in the column {name} could be a radius or a diameter, and is not used")
    return diameters


def _order(rows: Rows, ids: Array) -> Array:
    order = np.argsort(ids, kind="stable")
    if len(twins := np.flatnonzero(np.diff(ids[order]) == 0)):
        first, second = order[twins[0] : twins[0] + 2]
        raise InputError(
            f"line {rows.numbers[second]}: duplicate id {ids[first]:.15g}, first on line {rows.numbers[first]}. "
            "If that column is no id, give it another name in a header; several frames need a column 'frame'"
        )
    return order
