"""`pos.dat`, the trajectory of ParaSpheres' Fortran programs.

# r=   6.2500000000000000E-002          comments, some with more digits than the next line
 1.00000  1.00000       6 0.625000E-01  Lx, Ly, N and the radius

             6000 0.100E+00             an empty line starts a frame; then the events and the seconds so far
-0.218750 -0.171875                     N rows, in the order of the programs' cells
"""

import math
import re
from dataclasses import replace
from functools import partial

from harness import InputError, Snapshot

from .._checks import Given, check_count
from ._disks import Columns, disks_of
from ._lines import Lines, Scan, quoted
from ._numbers import is_whole, values
from ._rows import Rows
from ._rules import take_rows

_RESTART = "restart"
"""A program that finds an incomplete frame puts this after the last row of the frame before, and goes on from it."""
_BOX_ERROR = 0.5e-5
_RADIUS_ERROR = 0.5e-5
"""Of the line of geometry: the box has five decimals, and the radius six digits."""
_FEWEST_DECIMALS = 5


def _geometry(line: str) -> list[float] | None:
    fields = line.split()
    return values(fields) if len(fields) == 4 and is_whole(fields[2]) and not is_whole(fields[3]) else None


def _starts_frame(line: str) -> bool:
    fields = line.split()
    return len(fields) == 2 and is_whole(fields[0]) and values(fields) is not None


def recognises(head: list[str]) -> bool:
    rows = [line for line in head if line.strip() and not line.lstrip().startswith("#")]
    if not rows or not _geometry(rows[0]):
        return False
    if len(rows) == 1:
        return True
    after_empty_line = not head[head.index(rows[1]) - 1].strip()
    return _starts_frame(rows[1]) and (after_empty_line or "E" in rows[1])


def scan(lines: Lines) -> Scan:
    precise = {}
    while not _geometry(line := lines.take_one("the start of the first frame")):
        if found := re.fullmatch(r"\s*#\s*(Box|r)=(.*)", line):
            precise[found[1]] = values(found[2].split()) or []
    width, height, count, radius = _geometry(line) or []
    check_count(int(count))
    box = _refined([width, height], precise.get("Box", []), abs_tol=_BOX_ERROR)
    (radius,) = _refined([radius], precise.get("r", []), rel_tol=_RADIUS_ERROR)
    while lines.skip_empty():
        line = lines.take_one("the start of a frame")
        if not _starts_frame(line):
            raise InputError(
                f"line {lines.number}: wrong count: after {count:.0f} disks, {quoted(line)} starts no frame"
            )
        step = int(line.split()[0])
        yield partial(_snapshot, take_rows(lines, int(count), 2), (box[0], box[1]), 2 * radius, step)


def _refined(rounded: list[float], precise: list[float], **tolerance: float) -> list[float]:
    """The precise values from a comment, if they are what was rounded."""
    if len(precise) == len(rounded) and all(map(partial(math.isclose, **tolerance), rounded, precise)):
        return precise
    return rounded


def _snapshot(rows: Rows, box: tuple[float, ...], diameter: float, step: int) -> Snapshot:
    rows = replace(rows, texts=[*rows.texts[:-1], rows.texts[-1].partition(_RESTART)[0]])
    disks = disks_of(rows, Columns({"x": 0, "y": 1}), Given())
    decimals = max(len(field.partition(".")[2]) for field in rows.sample([0, 1]))
    rounding = 10.0 ** -max(decimals, _FEWEST_DECIMALS) / 2
    return Snapshot(disks.positions, box, diameter, rounding=rounding, step=step)
