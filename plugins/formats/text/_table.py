"""Plain tables and CSV, ours among them. Every line is understood, or named in a note."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from harness import DIAMETER, Configuration, InputError, Snapshot

from .._checks import Given, within
from ._blocks import Block, FrameColumn, Splitter, announced, by_blocks, by_column, by_column_in_any_order
from ._disks import Columns, Disks, disks_of, listed
from ._layout import find_layout
from ._lines import CutOff, Lines, Scan, quoted
from ._names import named_columns, order_notes, unknown_names_note, unnamed_columns
from ._numbers import GLANCE, is_comment, is_empty, is_number, split, step_in, step_named, value, values
from ._remarks import contradictions
from ._rows import Rows, WrongWidth, joined
from ._rules import check_last_row, states_box
from ._writing import Column, radii, write_rows

_FORMATS = (1, 2, 3)
"""Of our own tables. The second has a column `frame`. The third may have that, z and `radius`."""
_OURS = re.compile(
    r"ecmc-harness format=(\d{1,9}) diameter=(\S+) box=([\d.e+-]+(?:x[\d.e+-]+){1,2})(?: disks=(\d{1,18}))?"
    r"( sizes=unequal)?"
)
_STEP_COLUMN = re.compile(r"frame|step|sweep|mcs|iter|cycle")
_TIME_COLUMN = re.compile(r"time|\bt\b")
_NEARBY = 200
"""Lines above the rows among which a header is looked for."""
_HOW_TO_MARK = (
    "Put # before a line that is no disk, or give --header (header=True) if it is at the top; "
    "put a line such as '# frame 1' before each frame"
)
_UNMISTAKABLE = 15
"""A number of so many characters is no whole number of ticks by chance."""


@dataclass(frozen=True)
class _Ours:
    """The comment at the top of a table that we wrote."""

    diameter: float
    box: tuple[float, ...]
    disks: int | None
    unequal: bool


def _ours(heading: dict[int, str]) -> _Ours | None:
    for number, line in heading.items():
        if found := _OURS.search(line):
            if int(found[1]) not in _FORMATS:
                raise InputError(f"text format {found[1]} is newer than this version reads; upgrade")
            with within(f"line {number}"):
                diameter, *box = (value(text, ".") for text in (found[2], *found[3].split("x")))
            return _Ours(diameter, tuple(box), int(found[4]) if found[4] else None, bool(found[5]))
    return None


class Table:
    """A table whose heading has been read."""

    def __init__(self, lines: Lines, given: Given) -> None:
        self.lines = lines
        self.given = given
        self.layout = find_layout(lines, given)
        self.ours = _ours(self.layout.heading)
        if self.ours and not given.box and len(self.ours.box) == 3:
            self.given = replace(given, box=self.ours.box)  # these are spheres, even if they lie in one plane
        self.header, self.columns = self._header(self.layout.heading)
        self._frame_column = self.columns.places.get("frame") if self.columns else None
        if self.columns is None:
            lines.notes += order_notes(list(self.layout.heading.values()))
        lines.notes += self._heading_notes()
        if self.columns is None and self.layout.heading:
            lines.notes += unknown_names_note(self.layout.heading[max(self.layout.heading)], self.layout.top)

    def scan(self, interleaved: bool) -> Scan:
        """`interleaved` says that the rows are known not to be in the order of their frames."""
        sizes: list[int] = []  # of the last two frames
        for block in self._frames(interleaved):
            count = self._count(block)
            if count is not None and len(block.rows) < count and not self.lines.peek(1):
                hint = "" if self.ours else f". If {count} is no count, put # before it"
                raise CutOff(f"{self._wrong_count(count, block.rows)}; it may be cut off{hint}")
            sizes = [*sizes[-1:], len(block.rows)]
            yield partial(self._snapshot, block)
        if len(sizes) > 1 and self.columns and self._frame_column is not None:
            name = self.columns.name(self._frame_column)
            if not re.search("frame|time|step|sweep", name.lower()):
                self.lines.notes.append(f"the column {name} is taken to tell frames apart; if it does not, rename it")
        if sizes[-1] < sizes[0]:
            self.lines.notes.append(f"the last frame has {sizes[-1]:,} rows after {sizes[0]:,}; it may be cut off")

    def _frames(self, interleaved: bool) -> Iterator[Block]:
        splitter = Splitter(self.layout)
        blocks = splitter.blocks(self.lines, self._check_end)
        if self._frame_column is None:
            return by_blocks(blocks, splitter, self._disks, self.given, self.lines.notes)
        group = by_column_in_any_order if interleaved else by_column
        return (Block({}, rows) for rows in group(blocks, FrameColumn(self._frame_column, self.layout.top)))

    def _header(self, heading: dict[int, str]) -> tuple[int | None, Columns | None]:
        """The last line of a heading that names x and y: its number, and the columns."""
        doubtful = None  # a line that could be a damaged first row as well as a title
        for number, line in list(heading.items())[: -_NEARBY - 1 : -1]:
            if columns := named_columns(line, self.layout.top):
                if doubtful:
                    raise InputError(f"line {doubtful}: {quoted(heading[doubtful])} is not a row of numbers")
                return number, columns
            fields = split(line[:GLANCE], self.layout.top.separator)
            like_a_row = len(fields) == self.layout.top.width and any(map(is_number, fields))
            if like_a_row and not is_comment(line) and values(fields) is None:
                doubtful = number
        return None, None

    def _heading_notes(self) -> list[str]:
        heading = self.layout.heading
        notes = []
        titles = []
        top = self.layout.top
        counts = [number for number, line in heading.items() if announced(line, top.separator) is not None]
        count_is_checked = len(counts) == 1 and self._frame_column is None
        for number, line in heading.items():
            if "ecmc-harness format=" in line and not self.ours:
                notes.append(f"line {number}, {quoted(line)}, is damaged; its size, box and count are not used")
            if is_comment(line) or number == self.header or re.fullmatch(r'"?sep=."?', line):
                continue
            if count_is_checked and number in counts:
                continue
            if number not in self.layout.preface:
                titles.append(f"line {number}, {quoted(line)},")
            elif not self.given.header:
                could_be_disk = len(split(line, top.separator)) == top.width
                way_out = "; if it is one, give --no-header (header=False)" if could_be_disk else ""
                meaning = self.layout.preface[number]
                notes.append(f"line {number}, {quoted(line)}, is taken as {meaning}, not as a disk{way_out}")
        if len(titles) == 1:
            notes.append(f"{titles[0]} is taken as a title, not as a disk")
        elif titles:
            notes.append(f"{listed(title.rstrip(',') for title in titles)} are taken as titles, not as disks")
        if self.layout.doubtful and not self.ours and not counts:
            notes.append(
                f"line {top.numbers[0]}, {quoted(top.texts[0])}, is taken as a disk, though it is unlike the other "
                "rows; give --header (header=True) if it is none, or --no-header (header=False) if it is one"
            )
        return notes

    def _check_end(self, rows: Rows) -> list[str]:
        needed = max(self.columns.places.values()) + 1 if self.columns else rows.width
        notes = check_last_row(rows, needed, by_a_program=bool(self.ours))
        if not self.ours or not self.ours.diameter > 0 or (self.columns and "radius" in self.columns.places):
            return notes
        # We write whole ticks, in the shortest spelling that is exact, and a line end.
        last = rows.fields(-1)[-1]
        tick = self.ours.diameter / DIAMETER
        number = values([last])
        if not number or repr(float(np.rint(number[0] / tick)) * tick) != last:
            place = f"line {rows.numbers[-1]}"
            raise CutOff(f"{place}: the file is cut off in its last number, {quoted(last)}, which has no line end")
        return notes if len(last) < _UNMISTAKABLE else []

    def _count(self, block: Block) -> int | None:
        """The number of disks that the file announces for this frame."""
        ours = _ours(block.heading) or self.ours
        if ours and ours.disks is not None:
            return ours.disks
        counts = [announced(line, block.rows.separator) for line in block.heading.values() if not is_comment(line)]
        counts = [count for count in counts if count is not None]
        return len(block.rows) if len(block.rows) in counts else next(iter(counts), None)

    def _wrong_count(self, count: int, rows: Rows) -> str:
        return f"wrong count: the file announces {count} disks, but has {len(rows)} from line {rows.numbers[0]} on"

    def _disks(self, block: Block) -> Disks:
        columns = self.columns
        if not set(block.heading.values()) <= set(self.layout.heading.values()):
            columns = self._header(block.heading)[1] or columns
        if columns is not None:
            more_names = block.rows.width > max(columns.places.values()) + 1
            return disks_of(block.rows, columns, self.given, ragged=more_names)
        rows = block.rows
        try:
            disks = disks_of(rows, unnamed_columns(rows, self.given), self.given)
        except WrongWidth as error:
            raise InputError(f"{error}. {_HOW_TO_MARK}") from None
        last = rows.fields(-1)
        above = map(rows.fields, range(0, len(rows) - 1, max(1, len(rows) // _NEARBY)))
        if any(map(self.given.is_side, values(last) or [])) and states_box(last, list(above), self.given):
            place = f"line {rows.numbers[-1]}, {quoted(rows.texts[-1])},"
            disks.notes.append(f"{place} is taken as a disk; if it is the box, put # before it")
        return disks

    def _snapshot(self, block: Block) -> Snapshot:
        disks = self._disks(block)
        count = self._count(block)
        if count is not None and count != len(disks.positions):
            extra = count == len(block.rows) - 1 and not self.ours
            hint = f". If line {block.rows.numbers[0]} is no disk, give --header (header=True)" if extra else ""
            raise InputError(self._wrong_count(count, block.rows) + hint)
        ours = _ours(block.heading) or self.ours
        snapshot = disks.snapshot(ours.box if ours else None, self._step(block))
        if ours is None:
            notes = contradictions(filter(is_comment, block.heading.values()), snapshot, self.given)
            notes += _crowding_note(disks, self.given)
            return replace(snapshot, notes=(*snapshot.notes, *notes))
        if ours.unequal and disks.diameters is None:
            raise InputError("the first line says sizes=unequal, but the column radius is missing or empty")
        if disks.diameters is not None and not Given(diameter=ours.diameter).is_size(disks.diameters.mean() / 2):
            mean = disks.diameters.mean()
            raise InputError(f"unequal sizes: the mean diameter is {ours.diameter:g} at the top, and {mean:g} below")
        return snapshot if snapshot.diameters is not None else replace(snapshot, diameter=ours.diameter)

    def _step(self, block: Block) -> float | None:
        """From the frame's column, or from a line above it such as `# t = 0.5`. The name of an image is no step."""
        if self.columns and self._frame_column is not None:
            name = self.columns.name(self._frame_column).lower()
            step = step_in("".join(block.rows.fields(0)[self._frame_column : self._frame_column + 1]))
            if step is None or _STEP_COLUMN.search(name):
                return step
            return float(step) if _TIME_COLUMN.search(name) else None
        return step_named(" ".join(block.heading.values())[-GLANCE:])


def _crowding_note(disks: Disks, given: Given) -> list[str]:
    """It joins the refusal for the overlaps that must follow."""
    count, dimensions = disks.positions.shape
    diameters = np.full(count, given.diameter or 0.0) if disks.diameters is None else disks.diameters
    with np.errstate(all="ignore"):
        covered = math.pi / (2 * dimensions) * (diameters**dimensions).sum()
    if not given.box or covered <= math.prod(given.box):
        return []
    return [
        f"{count:,} disks are more than the box can hold. If the rows are several frames, "
        "name a column 'frame', or put a line such as '# frame 1' before each"
    ]


def whole_table(path: Path, least: int) -> Rows | None:
    """All the rows of a file that have `least` numbers or more, whatever they mean; None if the file is empty."""
    lines = Lines(path)
    top = lines.peek(_NEARBY)
    if len(top) < _NEARBY and all(map(is_empty, top)):
        return None
    blocks = Splitter(find_layout(lines, Given(), least)).blocks(
        lines, lambda rows: check_last_row(rows, least, by_a_program=True)
    )
    return joined([block.rows for block in blocks])


def write(path: Path, configurations: Iterable[Configuration], many_frames: bool) -> None:
    """A comment gives the geometry, and the shortest exact decimals give the particles."""
    separator = {".csv": ",", ".tsv": "\t"}.get(path.suffix.lower(), " ")
    with path.open("w", encoding="utf-8") as file:
        first = None
        for frame, configuration in enumerate(configurations):
            system = configuration.system
            columns: dict[str, Column] = {"frame": str(frame)} if many_frames else {}
            columns.update(zip("xyz", configuration.positions.T, strict=False))
            if not system.equal:
                columns["radius"] = radii(configuration)
            version = 3 if system.kind != "equal disks" else 2 if many_frames else 1
            box = "x".join(map(repr, configuration.box))
            top = f"# ecmc-harness format={version} diameter={configuration.diameter!r} box={box} disks={system.disks}"
            top += "\n" if system.equal else " sizes=unequal\n"
            top += ("# " if separator == " " else "") + separator.join(columns)
            if first is None:
                first = top
                print(top, file=file)
            if top != first:
                raise InputError(
                    f"frame {frame} has another box, size or number of disks than frame 0, which a table cannot hold; "
                    "write .gsd, .xyz or .lammpstrj"
                )
            write_rows(file, list(columns.values()), separator)
