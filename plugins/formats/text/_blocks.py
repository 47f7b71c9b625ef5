"""Where the frames of a table end: at a new value in the column `frame`, or between blocks of rows."""

import itertools
import math
import operator
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from harness import MAX_DISKS, InputError

from ..._native.arrays import Array
from .._checks import Given, check_count
from ._disks import Disks
from ._layout import Layout
from ._lines import Lines, check_gap
from ._numbers import is_comment, is_empty, is_number, is_whole, split, without_remark
from ._rows import Rows, joined
from ._rules import are_frames

_LINES_AT_ONCE = 2**16
_RECENT = 100
"""Rows that are kept to compare the last one with, where each block is a single row."""
_ENOUGH_ROWS = 2000
_ENOUGH_BLOCKS = 64
"""To judge whether blocks are frames."""
_ROW_STARTS = frozenset("0123456789-+.")
_ANY_NUMBER = re.compile(r"[+-]?\d[\d.]*(e[+-]?\d+)?|\s+", re.IGNORECASE)
_FRAME_MARK = re.compile(
    r"ecmc-harness format="
    r"|\b(t|time|(time|mc)?step|frame|sweeps?|cycle|snap(shot)?|conf(ig\w*)?|iter\w*|sample|replica)[\W_]{0,9}\d",
    re.IGNORECASE,
)
_PLAIN_FRAME_MARK = re.compile(r'"?#\s*frame[\W_]{0,9}\d[\W\de]*', re.IGNORECASE)
"""What our messages advise. It counts even if the first frame has none."""


@dataclass(frozen=True)
class Block:
    heading: dict[int, str]
    """The lines above the rows, by their numbers. It is empty where the rows go on from the last block."""
    rows: Rows


class Interleaved(Exception):
    """The rows of a table are not in the order of their frames."""


def _skeleton(line: str) -> str:
    """What the headings of two frames have in common."""
    return _ANY_NUMBER.sub("", line).rstrip(",;|")


def announced(line: str, separator: str | None) -> int | None:
    """The count on a line that has nothing else."""
    fields = split(without_remark(line), separator)
    return int(fields[0]) if len(fields) == 1 and is_whole(fields[0]) else None


class Splitter:
    """Tells the rows of a table from the lines between them, which are empty, comments, or like its heading."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._separator = layout.top.separator
        self._counted = any(announced(line, self._separator) is not None for line in layout.heading.values())
        self._preface = {layout.heading[number] for number, meaning in layout.preface.items() if meaning}
        self._skeletons = {_skeleton(line) for line in layout.heading.values() if re.search(r"[^\W\d_eE]", line)}
        self._skeletons.discard(_skeleton(layout.top.texts[0]))  # a title may be the label that each row has

    def starts_frame(self, heading: dict[int, str]) -> bool:
        """Whether these lines say that a frame starts."""
        return any(map(self._marks_frame, heading.values()))

    def blocks(self, lines: Lines, check_end: Callable[[Rows], list[str]]) -> Iterator[Block]:
        """The rest of the table, in blocks of bounded length. `check_end` looks at a last row without a line end."""
        heading = dict(self._layout.heading)
        recent = self._layout.top[:0]
        for between, rows in self._runs(lines):
            heading |= between
            check_gap(len(heading), lines)
            if not len(rows):
                continue
            if rows.numbers[-1] == lines.number and lines.ended_abruptly():
                try:
                    lines.notes += check_end(joined([recent, rows]))
                except InputError:
                    yield Block(heading, rows[:-1])  # its heading or its frame column may end the frame before
                    raise
            yield Block(heading, rows)
            heading = {}
            recent = rows if len(rows) > 1 else joined([recent[-_RECENT:], rows])

    def _runs(self, lines: Lines) -> Iterator[tuple[dict[int, str], Rows]]:
        """Lines that are no rows, and the rows that follow them."""
        while texts := lines.take(_LINES_AT_ONCE):
            first = lines.number - len(texts) + 1
            rows = Rows(texts, range(first, lines.number + 1), self._separator, self._layout.top.width)
            between: dict[int, str] = {}
            start = 0
            for place in self._doubtful(texts):
                line = texts[place].strip(" \xa0")
                if self._is_row(line):
                    texts[place] = without_remark(line)
                    continue
                if place > start:
                    yield between, rows[start:place]
                    between = {}
                between[first + place] = line
                start = place + 1
            yield between, rows[start:]

    def _doubtful(self, texts: list[str]) -> list[int]:
        """The places of the lines that need a closer look: few, in most files."""
        if self._counted or self._preface:
            places = (
                n for n, text in enumerate(texts) if text.strip(' ,;|"\t').isdecimal() or text.strip() in self._preface
            )
            return sorted({*places, *_unlike_rows(texts)})
        return _unlike_rows(texts)

    def _marks_frame(self, line: str) -> bool:
        if self._is_preface(line) or _PLAIN_FRAME_MARK.fullmatch(line):
            return True
        return bool(_FRAME_MARK.search(line)) and _skeleton(line) in self._skeletons

    def _is_preface(self, line: str) -> bool:
        return line in self._preface or (self._counted and announced(line, self._separator) is not None)

    def _is_row(self, line: str) -> bool:
        if is_empty(line) or is_comment(line) or self._is_preface(line):
            return False
        if self._skeletons and _skeleton(line) in self._skeletons:
            return False
        if self._separator and line.startswith(2 * self._separator):
            # A spreadsheet may go on below the numbers with rows that have only a label in some later column.
            return any(map(is_number, split(line, self._separator)))
        return True


def _unlike_rows(texts: list[str]) -> list[int]:
    starts = set(map(operator.itemgetter(slice(1)), map(str.lstrip, texts)))
    if starts <= _ROW_STARTS and "#" not in "".join(texts):
        return []  # the usual case, found at a third of the cost
    return [n for n, text in enumerate(texts) if text.lstrip(' "')[:1] not in _ROW_STARTS or "#" in text]


def merged(blocks: Iterable[Block], starts: Callable[[dict[int, str]], bool]) -> Iterator[Block]:
    """Join each block to the one before, unless its heading `starts` something new."""
    heading: dict[int, str] = {}
    parts: list[Rows] = []
    count = 0
    for block in blocks:
        if parts and block.heading and starts(block.heading):
            yield Block(heading, joined(parts))
            parts = []
        if not parts:
            heading = block.heading
            count = 0
        parts.append(block.rows)
        count += len(block.rows)
        if count > MAX_DISKS:
            check_count(count)
    if parts:
        yield Block(heading, joined(parts))


def by_blocks(
    blocks: Iterable[Block], splitter: Splitter, parse: Callable[[Block], Disks], given: Given, notes: list[str]
) -> Iterator[Block]:
    """The frames of a table without a column `frame`. What is assumed is added to the `notes`."""
    blocks = merged(blocks, lambda heading: True)
    start = [next(blocks)]
    unmarked = start[:]
    for block in blocks:
        start.append(block)
        if splitter.starts_frame(block.heading):
            break
        unmarked.append(block)
        if len(start) >= _ENOUGH_BLOCKS or sum(len(one.rows) for one in start) >= _ENOUGH_ROWS:
            break
    each_is_a_frame = False
    if len(unmarked) > 1 and len(unmarked[0].rows) > 1:
        each_is_a_frame = _are_frames([parse(block) for block in unmarked if len(block.rows) > 1], given)
        place = f"line {min(unmarked[1].heading)}"
        if each_is_a_frame:
            notes.append(f"the blocks of rows, of which the first ends at {place}, are taken as frames")
        else:
            notes.append(f"the rows above and below {place} are taken as one frame; '# frame 1' would start another")
    del unmarked
    again = itertools.chain((start.pop(0) for _ in range(len(start))), blocks)  # letting go of each in turn
    yield from merged(again, lambda heading: each_is_a_frame or splitter.starts_frame(heading))


def _are_frames(blocks: list[Disks], given: Given) -> bool:
    if len(blocks) < 2:
        return False
    first, second = blocks[:2]
    if "id" in first.values and "id" in second.values:
        return len(np.intersect1d(first.values["id"], second.values["id"])) > 0
    smallest = given.diameter if first.diameters is None else first.diameters.min()
    return are_frames([block.positions for block in blocks], smallest or 0)


class FrameColumn:
    """The column that gives each row's frame: by a number, or by a label such as a date or the name of an image."""

    def __init__(self, place: int, top: Rows) -> None:
        self._place = place
        self._has_labels = not any(map(is_number, top.sample([place])))
        self._labels: dict[str, int] = {}

    def numbers(self, rows: Rows) -> Array:
        """Labels are numbered as they first appear."""
        if not self._has_labels:
            return rows.columns([self._place], ragged=True)[:, 0]
        labels = ("".join(rows.fields(row)[self._place : self._place + 1]) for row in range(len(rows)))
        return np.array([self._labels.setdefault(label, len(self._labels)) for label in labels], float)


def by_column(blocks: Iterable[Block], column: FrameColumn) -> Iterator[Rows]:
    """The rows of each value of a column. Raises `Interleaved` unless the values are in order."""
    parts: list[Rows] = []
    current = -math.inf
    for block in blocks:
        frames = column.numbers(block.rows)
        steps = np.diff(frames, prepend=current)
        if (steps < 0).any():
            raise Interleaved
        start = 0
        for end in np.flatnonzero(steps).tolist():
            parts.append(block.rows[start:end])
            if len(rows := joined(parts)):
                yield rows
            parts = []
            start = end
            current = frames[end]
        parts.append(block.rows[start:])
    yield joined(parts)


def by_column_in_any_order(blocks: Iterable[Block], column: FrameColumn) -> Iterator[Rows]:
    """The same for rows in any order, such as one disk after another. It holds the whole table in memory."""
    rows = joined([block.rows for block in blocks])
    frames = column.numbers(rows)
    order = np.argsort(frames, kind="stable")
    for places in np.split(order, np.flatnonzero(np.diff(frames[order])) + 1):
        yield Rows([rows.texts[n] for n in places], [rows.numbers[n] for n in places], rows.separator, rows.width)
