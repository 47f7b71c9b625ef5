"""The text dumps of LAMMPS, of the styles atom and custom.

ITEM: TIMESTEP                  (UNITS and TIME may come first; each has one line)
100
ITEM: NUMBER OF ATOMS
6
ITEM: BOX BOUNDS pp pp pp       (or: xy xz yz pp pp pp, or: abc origin pp pp pp)
0 8                             (three lines)
ITEM: ATOMS id type x y radius  (a row for each atom)
"""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from harness import Configuration, InputError, Snapshot

from ..._native.arrays import Array
from .._checks import Given, check_count, sides_of, step_of, types_of, within
from ._disks import Columns, Disks, disks_of
from ._lines import Lines, Scan, quoted
from ._names import position_columns, size_columns
from ._numbers import is_whole, significant_digits, step_in, values
from ._rows import Rows
from ._rules import take_rows
from ._writing import in_three, lammps_bounds, lammps_ids, radii, write_rows

_KINDS = ("", "u", "s", "su")
"""The endings of x, y and z, in order of preference: wrapped, unwrapped, scaled to the box, scaled and unwrapped."""
_OTHER_COLUMNS = {"id": "id", "element": "type", "type": "type"}
_SHAPES = re.compile(r"(c_)?shape[xyz]?(\[\d\])?")
_FEWEST_DIGITS = 6
"""LAMMPS writes %g, unless it is told otherwise."""
_BOX_NUMBERS = {"abc": 4, "xy": 3}
"""On each line of a box that could be tilted, by the word that says so."""
_FLAGS = re.compile(r"[pfsm]{2}")


@dataclass(frozen=True)
class _Box:
    origin: Array
    edges: Array
    """As rows."""
    flags: list[str]
    """Along each axis; pp is periodic."""


def recognises(head: list[str]) -> bool:
    return head[0].lstrip().startswith("ITEM:")


def scan(lines: Lines, given: Given) -> Scan:
    while lines.skip_empty():
        count = None
        bounds = None
        step = None
        while not (item := _item(lines)).startswith("ATOMS"):
            if item == "NUMBER OF ATOMS":
                text = lines.take_one("the number of atoms").strip()
                if not is_whole(text):
                    raise InputError(f"line {lines.number}: {quoted(text)} is not a number of atoms")
                count = int(text)
            elif item.startswith("BOX BOUNDS"):
                bounds = partial(_box, lines.number, item.split()[2:], _box_lines(lines))
            elif item == "TIMESTEP":
                step = step_in(lines.take_one("the step"))
            elif item in ("TIME", "UNITS"):
                lines.take_one(f"ITEM: {item}")
            else:
                raise InputError(f"line {lines.number}: ITEM: {item:.60} is no part of a LAMMPS dump of atoms")
        if count is None or bounds is None:
            raise InputError(f"line {lines.number}: the atoms come without their number or without a box")
        names = item.split()[1:]
        if not names:
            raise InputError(f"line {lines.number}: ITEM: ATOMS names no columns; add them, such as 'id type xs ys zs'")
        yield partial(_snapshot, take_rows(lines, count, len(names)), names, bounds, step, given)


def _item(lines: Lines) -> str:
    lines.skip_empty()
    line = lines.take_one("the start of a frame")
    if not line.lstrip().startswith("ITEM:"):
        raise InputError(f"line {lines.number}: expected ITEM:, found {quoted(line)}; is the number of atoms right?")
    return " ".join(line.split()[1:])


def _box_lines(lines: Lines) -> list[str]:
    """Programs in 2D that imitate LAMMPS may leave out the line for z."""
    texts = [lines.take_one("the box") for _ in "xy"]
    if not any(line.lstrip().startswith("ITEM:") for line in lines.peek(1)):
        texts.append(lines.take_one("the box"))
    return texts


def _box(number: int, words: list[str], texts: list[str]) -> _Box:
    """From the words after BOX BOUNDS on line `number`, and the lines below it."""
    width = next((count for word, count in _BOX_NUMBERS.items() if word in words), 2)
    table = []
    for offset, text in enumerate(texts, 1):
        numbers = values(text.split())
        if numbers is None or len(numbers) != width:
            raise InputError(f"line {number + offset}: expected {width} numbers for the box, found {quoted(text)}")
        table.append(numbers)
    x, y, z = bounds = np.array([*table, [0.0] * width][:3])
    flags = [word for word in words if _FLAGS.fullmatch(word)]
    if "abc" in words:  # each line is an edge, and a coordinate of the origin
        return _Box(bounds[:, 3], bounds[:, :3], flags)
    edges = np.diag(bounds[:, 1] - bounds[:, 0])
    if "xy" in words:  # the bounds enclose the tilted box, so every tilt counts, also for disks
        edges[1, 0], edges[0, 2], edges[1, 2] = x[2], y[2], z[2]
    return _Box(bounds[:, 0], edges, flags)


def _snapshot(rows: Rows, names: list[str], bounds: Callable[[], _Box], step: float | None, given: Given) -> Snapshot:
    box = bounds()
    check_count(len(rows))
    with within(f"line {rows.numbers[0] - 1}"):
        columns = _columns(names)
    disks = disks_of(rows, columns, given)
    axes = "xyz"[: disks.positions.shape[1]]
    sides = sides_of(box.edges, len(axes), disks.notes)
    if walls := [axis for axis, flag in zip(axes, box.flags, strict=False) if flag != "pp"]:
        disks.notes.append(f"the box is not periodic along {' and '.join(walls)}, but is taken to be")

    rounding = 0.0
    images = []
    for number, (axis, side) in enumerate(zip(axes, sides, strict=True)):
        place = columns.places[axis]
        column = disks.positions[:, number]
        if names[place] in (f"{axis}s", f"{axis}su"):
            rounding = max(rounding, side * _rounding(rows.sample([place]), column))
            column[:] = box.origin[number] + side * column
        if (found := _images(disks, axis, names[place], column, side)) is not None:
            images.append(found)
    known_images = np.column_stack(images) if len(images) == len(axes) else None
    return replace(disks.snapshot(sides, step), rounding=rounding, images=known_images)


def _columns(names: list[str]) -> Columns:
    if len(set(names)) < len(names):
        raise InputError("two columns have the same name")
    if shapes := [name for name in names if _SHAPES.fullmatch(name)]:
        raise InputError(f"the column {shapes[0]} describes ellipsoids, not disks")
    places = {meaning: names.index(name) for name, meaning in _OTHER_COLUMNS.items() if name in names}
    places |= size_columns(names)
    for axis in "xyz":
        if found := [axis + kind for kind in _KINDS if axis + kind in names]:
            places[axis] = names.index(found[0])
            unwrapping = [name for name in (f"i{axis}", f"{axis}u") if name in names and not found[0].endswith("u")]
            places |= {name: names.index(name) for name in unwrapping[:1]}
    notes: list[str] = []
    if not places.keys() & {"x", "y"}:  # `dump_modify colname` renames them
        renamed, notes = position_columns(names)
        places |= renamed
    if missing := sorted({"x", "y"} - places.keys()):
        raise InputError("there is no column {0}, {0}u, {0}s or {0}su".format(missing[0]))
    return Columns(places, tuple(names), tuple(notes))


def _images(disks: Disks, axis: str, name: str, column: Array, side: float) -> Array | None:
    """The boxes to add to a column of coordinates, which has this `name`, if the dump says."""
    if name in (f"{axis}u", f"{axis}su"):
        return np.zeros(len(column))
    if f"{axis}u" in disks.values:
        return np.asarray(np.rint((disks.values[f"{axis}u"] - column) / side))
    return disks.values.get(f"i{axis}")


def _rounding(fields: list[str], column: Array) -> float:
    """The largest error of these numbers, from their digits. Once multiplied by the box they no longer show it."""
    digits = max(map(significant_digits, fields))
    largest = float(np.abs(column).max())
    decade = math.ceil(math.log10(largest)) if largest else 0
    return 10.0 ** (decade - max(digits, _FEWEST_DIGITS)) / 2


def write(path: Path, configurations: Iterable[Configuration]) -> None:
    with path.open("w", encoding="ascii") as file:
        for frame, configuration in enumerate(configurations):
            system = configuration.system
            names = "id type x y z radius"
            _, types = types_of(configuration)
            columns = [lammps_ids(configuration), types + 1, *in_three(configuration.positions), radii(configuration)]
            if system.images is not None:
                names += " ix iy iz"
                columns += in_three(system.images)
            head = ["ITEM: TIMESTEP", step_of(configuration, frame), "ITEM: NUMBER OF ATOMS", system.disks]
            head += ["ITEM: BOX BOUNDS pp pp pp", *lammps_bounds(configuration), f"ITEM: ATOMS {names}"]
            print(*head, sep="\n", file=file)
            write_rows(file, columns)
