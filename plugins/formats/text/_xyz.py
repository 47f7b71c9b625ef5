"""XYZ and its relatives. A frame is the number of disks, one more line, and a row for each disk.

kind           the second line                              a row
XYZ            any comment                                  label x y z
extended XYZ   key=value pairs, with Lattice or Properties  as Properties says
EDMD's .sph    the sides of the box                         label x y z radius
"""

import re
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path

from harness import Configuration, InputError, Snapshot

from .._checks import Given, check_count
from ._disks import Columns, disks_of
from ._lines import Lines, Scan, quoted
from ._names import order_notes, size_columns
from ._numbers import is_number, is_whole, values
from ._remarks import contradictions
from ._rows import Rows
from ._rules import take_rows
from ._writing import write_rows

SUFFIXES = (".xyz", ".extxyz", ".sph")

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
_RIGHT_ANGLE = 1e-12
"""Edges that were computed from angles of 90° are off by a rounding error."""
_MOLECULE_WIDTH = 4
"""label x y z"""


def _count(line: str) -> int | None:
    text = line.strip().removeprefix("&")  # some EDMD programs mark the start of a frame so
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
    return repeats and width >= _MOLECULE_WIDTH and (suffix in SUFFIXES or not like_a_row)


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
    numbers = values(comment.split()) or []
    looks_like_sph = len(numbers) == 3 and rows.width == len(_SPH_COLUMNS)
    box = None
    notes = []
    if _EXTENDED.search(comment):
        pairs = {key.strip('"').lower(): text.strip("\"'") for key, text in _PAIR.findall(comment)}
        columns = _properties(pairs["properties"], rows, place) if "properties" in pairs else _plain_columns(rows)
        box = _lattice(pairs["lattice"], place) if "lattice" in pairs else None
        periodic = re.findall("[a-z01]+", pairs.get("pbc", "T T").lower())
        if box and any(flag[0] in "f0" for flag in periodic[:2]):
            notes.append("the box is not periodic along both x and y, but is taken to be")
    elif numbers and (suffix == ".sph" or (looks_like_sph and suffix not in SUFFIXES)):
        columns = _sph_columns(rows, numbers)
        box = _sph_box(numbers, place)
        if suffix != ".sph":
            notes.append(f"as in EDMD's .sph, {place} is taken as the box, and the fifth column as the radius")
    else:
        columns = _plain_columns(rows)
        notes += order_notes([comment])
        notes += _plane_note(rows)
        if numbers:
            notes.append(f"{place}, {quoted(comment)}, is taken as a comment; in a file named .sph it would be the box")
    disks = disks_of(rows, columns)
    snapshot = Snapshot(disks.positions, box, disks.diameter)
    notes += disks.notes
    notes += disks.size_note(disks.diameter or given.diameter)
    notes += contradictions([comment], snapshot, given)
    return replace(snapshot, notes=tuple(notes))


def _plain_columns(rows: Rows) -> Columns:
    axes = "xyz" if rows.width >= _MOLECULE_WIDTH else "xy"
    return Columns({"type": 0} | {axis: place for place, axis in enumerate(axes, 1)})


def _plane_note(rows: Rows) -> list[str]:
    """Some programs put the radius where XYZ has z."""
    z = values(rows.fields(0)[3:4]) if rows.width == _MOLECULE_WIDTH else None
    if not z or z[0] == 0:
        return []
    return [f"the fourth column, {z[0]:g}, is taken as z and not as a size"]


def _sph_columns(rows: Rows, box: list[float]) -> Columns:
    names: tuple[str, ...] = _SPH_COLUMNS
    if len(box) == 2 and rows.width == len(names) - 1:
        names = tuple(name for name in names if name != "z")
    return Columns({name: place for place, name in enumerate(names)}, names)


def _sph_box(numbers: list[float], place: str) -> tuple[float, float]:
    if len(numbers) in (2, 3):
        return numbers[0], numbers[1]
    raise InputError(f"{place}: expected the two or three sides of a rectangular box, found {len(numbers)} numbers")


def _lattice(text: str, place: str) -> tuple[float, float] | None:
    """The sides, from three edges or from the diagonal alone. Zeros stand for no box."""
    numbers = values(re.sub(r"[][{},]", " ", text).split()) or []
    if numbers and not any(numbers):
        return None
    if len(numbers) == 3:
        return numbers[0], numbers[1]
    if len(numbers) != 9:
        raise InputError(f"{place}: Lattice must hold nine numbers, not {quoted(text)}")
    width, ay, az, bx, height, bz = numbers[:6]
    if max(map(abs, (ay, az, bx, bz))) > _RIGHT_ANGLE * abs(width):
        raise InputError(f"{place}: the box is tilted, or not in the plane of x and y. Only rectangular boxes are read")
    return width, height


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
    """Extended XYZ, in a box that is one diameter deep. X is the symbol for no element."""
    with path.open("w", encoding="ascii") as file:
        for configuration in configurations:
            width, height = configuration.box
            lattice = f"{width!r} 0.0 0.0 0.0 {height!r} 0.0 0.0 0.0 {configuration.diameter!r}"
            file.write(f"{configuration.system.disks}\n")
            file.write(f'Lattice="{lattice}" Properties=species:S:1:pos:R:3:radius:R:1 pbc="T T F"\n')
            write_rows(file, f"X {{x!r}} {{y!r}} 0.0 {configuration.diameter / 2!r}\n", configuration)
