"""XYZ and its relatives. A frame is the number of disks, one more line, and a row for each disk.

kind           the second line                              a row
XYZ            any comment                                  label x y z
extended XYZ   key=value pairs, with Lattice or Properties  as Properties says
EDMD's .sph    the sides of the box                         label x y z radius
"""

import itertools
import re
import string
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from harness import Configuration, InputError, Snapshot

from ..._native.arrays import Array
from .._checks import Given, check_count, sides_of, types_of, within
from ._disks import Columns, disks_of
from ._lines import Lines, Scan, quoted
from ._names import order_notes, size_columns
from ._numbers import is_number, is_whole, step_named, values
from ._remarks import contradictions
from ._rows import Rows
from ._rules import take_rows
from ._writing import in_three, radii, three_sides, write_rows

_SPH_SUFFIXES = (".sph", ".dsk", ".osph", ".bsph")
"""The viewer CVT has the last three, for disks, and for rows that go on with order parameters or bonds."""
_SUFFIXES = (".xyz", ".extxyz", *_SPH_SUFFIXES)

_PAIR = re.compile(
    r"""(?<![^\s"]) ("[^"]*" | [^\s="]+) \s*=\s*                # a key, and its value:
        ( "(?:\\.|[^"\\])*" | '[^']*'                           # in quotes,
        | \{[^}]*\} | \[(?:[^\[\]]|\[[^\]]*\])*\]               # an array, which may be nested,
        | \S+ )                                                 # or one word
    """,
    re.VERBOSE,
)
_LONGEST_COMMENT = 20_000
_EXTENDED = re.compile(r'\b(lattice|properties)"?\s*=', re.IGNORECASE)
_PROPERTIES = re.compile(r"([^:]+:[SIRL]:[1-9]\d{0,3}(:|$))+", re.IGNORECASE)
_MEANINGS = {
    "pos": "position",
    "position": "position",
    "positions": "position",
    "id": "id",
    "species": "type",
    "type": "type",
    "z": "type",  # the atomic number
}
_SPH_COLUMNS = ("type", "x", "y", "z", "radius")
_MOLECULE_WIDTH = 4
"""label x y z"""


def _count(line: str) -> int | None:
    text = line.strip().removeprefix("&").lstrip()  # some EDMD programs mark the start of a frame so
    return int(text) if is_whole(text) else None


def recognises(head: list[str], suffix: str) -> bool:
    """A table, too, may start with a count. But its rows start with numbers, or have a header that names them."""
    count = _count(head[0])
    if len(head) < 2 or count is None:
        return False
    if _EXTENDED.search(head[1]):
        return True
    rows = [line.split() for line in head[2 : 2 + count] if line.strip()]
    if not rows or not all(len(fields) >= 3 and all(map(is_number, fields[1:3])) for fields in rows[:2]):
        return False
    width = len(rows[0])
    words = re.findall(r"\w+", head[1].lower())
    if {"x", "y"} <= set(words) and len(words) == width:
        return False
    labels = [fields[0] for fields in rows]
    if not any(map(is_number, labels[:2])):
        return True
    # A number may be the label: LAMMPS writes the type. Unlike an id, it repeats.
    repeats = all(map(is_whole, labels)) and len(set(labels)) < len(labels)
    like_a_row = len(values(head[1].split()) or []) == width
    if width < _MOLECULE_WIDTH:  # or else x y z on a lattice
        return repeats and len({fields[-1] for fields in rows}) > 1 and (suffix in _SUFFIXES or len(set(labels)) == 1)
    return repeats and (suffix in _SUFFIXES or not like_a_row)


def scan(lines: Lines, suffix: str, given: Given) -> Scan:
    while lines.skip_empty():
        line = lines.take_one("the start of a frame")
        count = _count(line)
        if count is None:
            raise InputError(
                f"line {lines.number}: expected a number of disks, found {quoted(line)}; wrong count above?"
            )
        comment = lines.take_one("the second line of a frame")[:_LONGEST_COMMENT]
        yield partial(_snapshot, comment, take_rows(lines, count), suffix, given)


def _snapshot(comment: str, rows: Rows, suffix: str, given: Given) -> Snapshot:
    check_count(len(rows))
    place = f"line {rows.numbers[0] - 1}"
    numbers = values(list(itertools.takewhile(is_number, comment.split()))) or []
    could_be_sph = len(numbers) == 3 == len(comment.split()) and rows.width == len(_SPH_COLUMNS)
    edges = None
    periodic = []
    notes = []
    if _EXTENDED.search(comment):
        pairs = {key.strip('"').lower(): text.strip("\"'") for key, text in _PAIR.findall(comment)}
        columns = _properties(pairs["properties"], rows, place) if "properties" in pairs else _plain_columns(rows)
        edges = _lattice(pairs["lattice"], place) if "lattice" in pairs else None
        periodic = re.findall("[a-z01]+", pairs.get("pbc", "").lower())
    elif suffix in _SPH_SUFFIXES and comment.split()[:1] == ["ball"]:
        raise InputError(f"{place}: the container is a ball. Only periodic, rectangular boxes are supported")
    elif (numbers and suffix in _SPH_SUFFIXES) or (could_be_sph and suffix not in _SUFFIXES):
        columns = _sph_columns(rows, numbers, place)
        edges = np.diag([*numbers, 0][:3])
        if suffix not in _SPH_SUFFIXES:
            notes.append(f"as in EDMD's .sph, {place} is taken as the box, and the fifth column as the radius")
    else:
        columns = _plain_columns(rows)
        notes += order_notes([comment])
        if numbers and values(comment.split()):
            other_name = "; in a file named .sph it would be the box" if could_be_sph else ""
            notes.append(f"{place}, {quoted(comment)}, is taken as a comment{other_name}")
    disks = disks_of(rows, columns, given, ragged=suffix == ".bsph")
    disks.notes += notes
    dimensions = disks.positions.shape[1]
    box = None
    if edges is not None:
        with within(place):
            box = sides_of(edges, dimensions, disks.notes)
        if walls := [axis for axis, flag in zip("xyz"[:dimensions], periodic, strict=False) if flag[0] in "f0"]:
            disks.notes.append(f"the box is not periodic along {' and '.join(walls)}, but is taken to be")
    elif dimensions == 2 and rows.width == _MOLECULE_WIDTH and "z" in disks.values and (z := disks.values["z"][0]):
        disks.notes.append(f"the fourth column, {z:g}, is taken as z and not as a size")  # as some programs mean it
    snapshot = disks.snapshot(box, step_named(comment))
    return replace(snapshot, notes=(*snapshot.notes, *contradictions([comment], snapshot, given)))


def _plain_columns(rows: Rows) -> Columns:
    axes = "xyz" if rows.width >= _MOLECULE_WIDTH else "xy"
    return Columns({"type": 0} | {axis: place for place, axis in enumerate(axes, 1)})


def _sph_columns(rows: Rows, box: list[float], place: str) -> Columns:
    if len(box) not in (2, 3):
        raise InputError(f"{place}: expected the two or three sides of a rectangular box, found {len(box)} numbers")
    names: tuple[str, ...] = _SPH_COLUMNS
    if len(box) == 2 and rows.width == len(names) - 1:
        names = tuple(name for name in names if name != "z")
    if rows.width < len(names):
        raise InputError(f"line {rows.numbers[0]}: {rows.width} columns, but a row of a .sph is 'label x y z radius'")
    return Columns({name: place for place, name in enumerate(names)}, names)


def _lattice(text: str, place: str) -> Array | None:
    """The edges as rows, from all three or from the diagonal alone. Zeros stand for no box."""
    numbers = values(re.sub(r"[][{},]", " ", text).split()) or []
    if numbers and not any(numbers):
        return None
    if len(numbers) not in (3, 9):
        raise InputError(f"{place}: Lattice must hold nine numbers, not {quoted(text)}")
    return np.diag(numbers) if len(numbers) == 3 else np.reshape(numbers, (3, 3))


def _properties(text: str, rows: Rows, place: str) -> Columns:
    """From triples name:type:columns."""
    if not _PROPERTIES.fullmatch(text):
        raise InputError(f"{place}: Properties must be triples such as pos:R:3, not {quoted(text)}")
    parts = text.rstrip(":").split(":")
    names: list[str] = []
    places: dict[str, int] = {}
    for name, count in zip(parts[::3], map(int, parts[2::3]), strict=True):
        meaning = _MEANINGS.get(name.lower())
        if meaning == "position" and count in (2, 3):
            places |= {axis: len(names) + offset for offset, axis in enumerate("xyz"[:count])}
        elif meaning and count == 1:
            places.setdefault(meaning, len(names))
        elif name.lower() in ("aspherical_shape", "shape"):
            raise InputError(f"{place}: the property {name} describes ellipsoids, not disks")
        names += [name] if count == 1 else [f"{name}[{offset}]" for offset in range(count)]
    if "x" not in places:
        raise InputError(f"{place}: Properties has no pos:R:3")
    if len(names) != rows.width:
        raise InputError(f"{place}: Properties names {len(names)} columns, but the next line has {rows.width}")
    return Columns(places | size_columns(names), tuple(names))


def write(path: Path, configurations: Iterable[Configuration]) -> None:
    """Extended XYZ. X is the symbol for no element."""
    with path.open("w", encoding="ascii") as file:
        for configuration in configurations:
            lattice = " ".join(map(repr, np.diag(three_sides(configuration)).ravel().tolist()))
            periodic = "T T F" if configuration.system.dimensions == 2 else "T T T"
            comment = f'Lattice="{lattice}" Properties=species:S:1:pos:R:3:radius:R:1 pbc="{periodic}"'
            if (step := configuration.step) is not None:
                comment += f" time={step}" if isinstance(step, float) else f" step={step}"
            print(configuration.system.disks, comment, sep="\n", file=file)
            write_rows(file, ["X", *in_three(configuration.positions), radii(configuration)])


def write_sph(path: Path, configurations: Iterable[Configuration]) -> None:
    """The labels are a, b, … from the largest size down, or all a for a continuous distribution."""
    with path.open("w", encoding="ascii") as file:
        for configuration in configurations:
            print(configuration.system.disks, file=file)
            print(*three_sides(configuration), file=file)
            labels = np.array(list(string.ascii_lowercase))[types_of(configuration)[1]]
            write_rows(file, [labels, *in_three(configuration.positions), radii(configuration)])
