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
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from harness import Configuration, InputError, Snapshot

from ..._native.arrays import Array
from .._checks import check_count
from ._disks import Columns, disks_of
from ._lines import Lines, Scan, quoted
from ._names import size_columns
from ._numbers import is_whole, significant_digits, values
from ._rows import Rows
from ._rules import take_rows
from ._writing import write_rows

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
    origin: tuple[float, float]
    sides: tuple[float, float]
    notes: tuple[str, ...]


def recognises(head: list[str]) -> bool:
    return head[0].lstrip().startswith("ITEM:")


def scan(lines: Lines) -> Scan:
    while lines.skip_empty():
        count = None
        bounds = None
        while not (item := _item(lines)).startswith("ATOMS"):
            if item == "NUMBER OF ATOMS":
                text = lines.take_one("the number of atoms").strip()
                if not is_whole(text):
                    raise InputError(f"line {lines.number}: {quoted(text)} is not a number of atoms")
                count = int(text)
            elif item.startswith("BOX BOUNDS"):
                bounds = partial(_box, lines.number, item.split()[2:], _box_lines(lines))
            elif item in ("TIMESTEP", "TIME", "UNITS"):
                lines.take_one(f"ITEM: {item}")
            else:
                raise InputError(f"line {lines.number}: ITEM: {item:.60} is no part of a LAMMPS dump of atoms")
        if count is None or bounds is None:
            raise InputError(f"line {lines.number}: the atoms come without their number or without a box")
        names = item.split()[1:]
        if not names:
            raise InputError(f"line {lines.number}: ITEM: ATOMS names no columns; add them, such as 'id type xs ys zs'")
        yield partial(_snapshot, take_rows(lines, count, len(names)), names, bounds)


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
    x, y = table[:2]
    if "abc" in words:  # each line is an edge, and a coordinate of the origin
        tilts = [*x[1:3], y[0], y[2]]
        box = (x[3], y[3]), (x[0], y[1])
    else:
        tilts = [row[2] for row in table] if "xy" in words else []
        box = (x[0], y[0]), (x[1] - x[0], y[1] - y[0])
    if any(tilts):
        raise InputError(f"line {number}: the box is tilted. Only rectangular boxes are supported")
    flags = [word for word in words if _FLAGS.fullmatch(word)]
    walls = [axis for axis, flag in zip("xy", flags, strict=False) if flag != "pp"]
    notes = [f"the box is not periodic along {' and '.join(walls)}, but is taken to be"] if walls else []
    return _Box(*box, tuple(notes))


def _snapshot(rows: Rows, names: list[str], bounds: Callable[[], _Box]) -> Snapshot:
    box = bounds()
    check_count(len(rows))
    header = f"line {rows.numbers[0] - 1}"
    if len(set(names)) < len(names):
        raise InputError(f"{header}: two columns have the same name")
    if shapes := [name for name in names if _SHAPES.fullmatch(name)]:
        raise InputError(f"{header}: the column {shapes[0]} describes ellipsoids, not disks")
    places = {meaning: names.index(name) for name, meaning in _OTHER_COLUMNS.items() if name in names}
    places |= size_columns(names)
    for axis in "xyz":
        if found := [axis + kind for kind in _KINDS if axis + kind in names]:
            places[axis] = names.index(found[0])
        elif axis != "z":
            raise InputError(f"{header}: there is no column {axis}, {axis}u, {axis}s or {axis}su")
    disks = disks_of(rows, Columns(places, tuple(names)))

    positions = np.array(disks.positions)
    rounding = 0.0
    for number, axis in enumerate("xy"):
        if "s" in names[places[axis]]:
            rounding = max(rounding, box.sides[number] * _rounding(rows.sample([places[axis]]), positions[:, number]))
            positions[:, number] = box.origin[number] + box.sides[number] * positions[:, number]
    notes = (*box.notes, *disks.notes, *disks.size_note(disks.diameter))
    return Snapshot(positions, box.sides, disks.diameter, notes=notes, rounding=rounding)


def _rounding(fields: list[str], column: Array) -> float:
    """The largest error of these numbers, from their digits. Once multiplied by the box they no longer show it."""
    digits = max(map(significant_digits, fields))
    largest = float(np.abs(column).max())
    decade = math.ceil(math.log10(largest)) if largest else 0
    return 10.0 ** (decade - max(digits, _FEWEST_DIGITS)) / 2


def write(path: Path, configurations: Iterable[Configuration]) -> None:
    with path.open("w", encoding="ascii") as file:
        for step, configuration in enumerate(configurations):
            width, height = configuration.box
            radius = configuration.diameter / 2
            file.write(f"ITEM: TIMESTEP\n{step}\nITEM: NUMBER OF ATOMS\n{configuration.system.disks}\n")
            file.write(f"ITEM: BOX BOUNDS pp pp pp\n0.0 {width!r}\n0.0 {height!r}\n{-radius!r} {radius!r}\n")
            file.write("ITEM: ATOMS id type x y z radius\n")
            write_rows(file, f"{{id}} 1 {{x!r}} {{y!r}} 0.0 {radius!r}\n", configuration)
