"""The data files of LAMMPS, as `read_data` reads them: a title, a header of numbers with keywords, and sections."""

import math
import re
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from harness import Configuration, InputError, Snapshot

from ..._native.arrays import Array
from .._checks import Given, check_count, sides_of, step_of, types_of
from ._disks import Columns, disks_of, listed
from ._lines import CutOff, Lines, Scan, quoted
from ._numbers import is_number, is_whole, step_named, values
from ._rows import Rows
from ._rules import take_rows
from ._writing import in_three, lammps_bounds, lammps_ids, write_rows

_STYLES = {
    "atomic": "id type x y z",
    "charge": "id type q x y z",
    "bond": "id mol type x y z",
    "angle": "id mol type x y z",
    "molecular": "id mol type x y z",
    "full": "id mol type q x y z",
    "sphere": "id type diameter density x y z",
    "bpm/sphere": "id mol type diameter density x y z",
    "dipole": "id type q x y z mux muy muz",
    "hybrid": "id type x y z",  # and then the columns of its parts, which the file does not name
}
"""The columns of the section Atoms. Three image flags may follow."""
_OTHER_STYLES = re.compile(
    r"amoeba|apip|body|dielectric|[emt]?dpd|electron|ellipsoid|line|meso|mesont|oxdna|peri|rheo.*|smd|sph|spin|template"
    r"|tri|wavepacket"
)
_IMAGE_FLAGS = ("ix", "iy", "iz")
_MEANINGS = ("id", "type", "x", "y", "z", "diameter", "density", *_IMAGE_FLAGS)
"""The density gets no note: the style sphere must have one, and masses do not change the equilibrium."""
_SHAPES = ("ellipsoids", "lines", "triangles", "bodies")
_NAME_THE_STYLE = "name the atom style after the section's title, as in 'Atoms # sphere'"
_DEFAULT_BOUNDS = [-0.5, 0.5]
_ATOMS = re.compile(r"\s*\d+\s+atoms\s*(#.*)?")
_LANDMARK = re.compile(r"\s*(\S+\s+\S+\s+xlo\s+xhi|\d+\s+atom\s+types|Atoms)\s*(#.*)?")
_SECTION = re.compile(r"\s*[A-Za-z][\w ]{2,40}+\s*(#.*)?")
_LENNARD_JONES_PAIRS = re.compile(r"\s*PairIJ Coeffs\s*#\s*lj/.*")
_ADDITIVE = 1e-4
"""The share by which the σ of two types may differ from the mean of their own."""

Header = dict[str, list[float]]


def recognises(head: list[str]) -> bool:
    return any(map(_ATOMS.fullmatch, head)) and any(map(_LANDMARK.fullmatch, head))


def scan(lines: Lines, given: Given) -> Scan:
    step = step_named(lines.peek(1)[0])
    if not _ATOMS.fullmatch(lines.peek(1)[0]):
        lines.take(1)  # the title
    header = _header(lines)
    count = int(header["atoms"][0])
    check_count(count)
    atoms = None
    unused = []
    while lines.skip_empty():
        line = lines.take(1)[0]
        name, _, style = (part.strip() for part in line.partition("#"))
        if name == "Atoms" and atoms is None:
            lines.skip_empty()
            atoms = partial(_snapshot, take_rows(lines, count), style, _edges(header), step, given)
            if lines.skip_empty() and not _SECTION.fullmatch(following := lines.peek(1)[0]):
                raise InputError(f"line {lines.number + 1}: wrong count: {quoted(following)} follows the last atom")
        elif name == "Atoms":
            raise InputError(f"line {lines.number}: a second section Atoms; a data file holds one frame")
        elif _SECTION.fullmatch(line):
            unused.append(f"{name!r:.40}")
            if name == "Velocities":
                lines.take(count)  # faster than line by line
            elif _LENNARD_JONES_PAIRS.fullmatch(line):
                _check_additive(lines)
    if atoms is None:
        raise CutOff("this LAMMPS data file has no section Atoms; it may be cut off")
    if unused:
        lines.notes.append(f"these sections are not used: {listed(unused)}")
    yield atoms


def _header(lines: Lines) -> Header:
    """The numbers before each keyword."""
    header = {}
    while lines.skip_empty() and not _SECTION.fullmatch(lines.peek(1)[0]):
        line = lines.take(1)[0]
        words = line.partition("#")[0].split()
        count = next((place for place, word in enumerate(words) if not is_number(word)), 0)
        numbers = values(words[:count])
        keyword = " ".join(words[count:])
        if not numbers or keyword in header or not _fits(keyword, words[:count]):
            raise InputError(f"line {lines.number}: {quoted(line)} is no line of the header of a LAMMPS data file")
        header[keyword] = numbers
    if "atoms" not in header:
        raise InputError("the header of this LAMMPS data file does not give the number of atoms")
    for shape in _SHAPES:
        if any(header.get(shape, ())):
            raise InputError(f"the particles are {shape}, not disks")
    return header


def _fits(keyword: str, numbers: list[str]) -> bool:
    if keyword in ("xlo xhi", "ylo yhi", "zlo zhi"):
        return len(numbers) == 2
    if keyword in ("xy xz yz", "avec", "bvec", "cvec", "abc origin"):
        return len(numbers) == 3
    return len(numbers) == 1 and is_whole(numbers[0])


def _edges(header: Header) -> Array:
    """Those of the box, as rows."""
    width, height, depth = (np.diff(header.get(f"{axis}lo {axis}hi", _DEFAULT_BOUNDS))[0] for axis in "xyz")
    xy, xz, yz = header.get("xy xz yz", [0, 0, 0])
    edges = {"avec": [width, 0, 0], "bvec": [xy, height, 0], "cvec": [xz, yz, depth]}
    return np.array([header.get(name, edge) for name, edge in edges.items()], float)


def _check_additive(lines: Lines) -> None:
    """Take the rows `type type ε σ` of a section PairIJ Coeffs."""
    sigmas = {}
    while lines.skip_empty() and len(row := values(lines.peek(1)[0].partition("#")[0].split()) or []) >= 4:
        sigmas[row[0], row[1]] = row[3]
        lines.take(1)
    for (i, j), sigma in sigmas.items():
        mean = (sigmas.get((i, i), sigma) + sigmas.get((j, j), sigma)) / 2
        if not math.isclose(sigma, mean, rel_tol=_ADDITIVE):
            raise InputError(
                f"the section PairIJ Coeffs gives the types {i:g} and {j:g} the size {sigma:g}, and the mean of their "
                f"own is {mean:g}. Non-additive mixtures are not supported"
            )


def _names(style: str, width: int) -> tuple[str, ...] | None:
    """The columns of a style, if it has this many."""
    names = tuple(_STYLES[style].split())
    if width == len(names) or (style == "hybrid" and width > len(names)):
        return names
    return (*names, *_IMAGE_FLAGS) if width == len(names) + len(_IMAGE_FLAGS) else None


def _unnamed_style(rows: Rows, notes: list[str]) -> str:
    """The style that fits a section whose comment names none. Styles of one width have x and y in the same columns."""
    styles = [style for style in ("atomic", "charge", "molecular", "full", "sphere") if _names(style, rows.width)]
    if len(styles) > 1:
        # The third column is the type in the second style of the same width, and a type is a whole number from 1.
        third, fourth = rows.columns([2, 3]).T
        could_be_type = (third >= 1).all() and all(map(is_whole, rows.sample([2])))
        if "charge" in styles:
            return "molecular" if could_be_type else "charge"
        if not could_be_type:
            return "sphere"
        if np.any(fourth <= 0):  # a density is positive
            return "full"
        if np.ptp(third) == 0:
            notes.append(f"the third column, {third[0]:g}, could be a type or the diameter; {_NAME_THE_STYLE}")
            return "full"
    if len(styles) != 1:
        raise InputError(f"line {rows.numbers[0]}: {rows.width} columns do not tell the style; {_NAME_THE_STYLE}")
    return styles[0]


def _style(comment: str, rows: Rows, notes: list[str]) -> str:
    """`write_data` names the style in the comment after the title Atoms. People write other things there."""
    word = re.split(r"[^\w/]|/(?:kk|omp|intel|gpu)\b", comment)[0]
    if word in _STYLES:
        return word
    if _OTHER_STYLES.fullmatch(word):
        raise InputError(f"the atom style {quoted(word)} is not read. These are: {', '.join(_STYLES)}")
    style = _unnamed_style(rows, notes)
    if comment:
        notes.append(f"the comment {quoted(comment)} names no atom style; the columns are taken as '{_STYLES[style]}'")
    return style


def _snapshot(rows: Rows, comment: str, edges: Array, step: float | None, given: Given) -> Snapshot:
    if any("#" in text for text in rows.texts):
        texts = [text.partition("#")[0] for text in rows.texts]
        rows = replace(rows, texts=texts, width=len(texts[0].split()))
    notes: list[str] = []
    style = _style(comment, rows, notes)
    names = _names(style, rows.width)
    if names is None:
        raise InputError(f"line {rows.numbers[0]}: {rows.width} columns, but the style {style} has '{_STYLES[style]}'")
    places = {name: names.index(name) for name in _MEANINGS if name in names}
    if style == "hybrid" and "sphere" in comment.split()[1:2]:
        places["diameter"] = len(names)
    elif style == "hybrid":
        notes.append("the style hybrid does not say what its further columns are; they may hold sizes")
    disks = disks_of(rows, Columns(places, names, tuple(notes)), given)
    if disks.diameters is not None and not disks.diameters.any():  # 0 is how LAMMPS marks a point
        disks.diameters = None
    dimensions = disks.positions.shape[1]
    snapshot = disks.snapshot(sides_of(edges, dimensions, disks.notes), step)
    if "ix" not in places:
        return snapshot
    return replace(snapshot, images=np.column_stack([disks.values[name] for name in _IMAGE_FLAGS[:dimensions]]))


def write(path: Path, configuration: Configuration) -> None:
    """In the atom style sphere, with density 1."""
    system = configuration.system
    _, types = types_of(configuration)
    columns = [lammps_ids(configuration), types + 1, configuration.diameters, "1.0", *in_three(configuration.positions)]
    if system.images is not None:
        columns += in_three(system.images)
    head = [f"LAMMPS data file of {system.kind}, timestep = {step_of(configuration, 0)}", ""]
    head += [f"{system.disks} atoms", f"{types.max() + 1} atom types", ""]
    head += [f"{bounds} {axis}lo {axis}hi" for bounds, axis in zip(lammps_bounds(configuration), "xyz", strict=True)]
    with path.open("w", encoding="ascii") as file:
        print(*head, "", "Atoms # sphere", "", sep="\n", file=file)
        write_rows(file, columns)
