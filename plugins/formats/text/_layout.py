"""The top of a table: where its rows start, what separates their fields, and what the lines above them are."""

import re
import statistics
from dataclasses import dataclass

from harness import InputError

from .._checks import Given
from ._lines import LONGEST_GAP, Lines, quoted
from ._numbers import GLANCE, SEPARATORS, is_comment, is_empty, is_number, is_whole, split, values, without_remark
from ._rows import Rows
from ._rules import header_meanings, is_unlike

_PREAMBLE = 200
"""Rows in which the data must start, not counting comments and empty lines."""
_TYPICAL = 40
"""Rows that show what the data look like."""
_MOST_PREFACE = 5
"""Rows of numbers above the disks."""
_HEADER = re.compile(r"(?=.*(?<![^\W_])x(?![^\W_]))(?=.*(?<![^\W_])y(?![^\W_]))", re.IGNORECASE)


@dataclass
class Layout:
    heading: dict[int, str]
    """The lines above the data that are not empty, by their numbers."""
    top: Rows
    """The first rows of the data."""
    preface: dict[int, str]
    """For each line of the heading that is a row of numbers, what it is taken as. That is empty if the user said so."""
    doubtful: bool
    """Whether the first row may be no disk."""


def find_layout(lines: Lines, given: Given, least: int = 2) -> Layout:
    """Take the heading from `lines`. The data start at the first row of `least` numbers that is like those below."""
    head, kept = _head(lines)
    texts = [without_remark(head[n])[:GLANCE] for n in kept]

    def numeric_rows(separator: str | None) -> int:
        return sum(sum(map(is_number, split(text, separator))) >= least for text in texts[-_TYPICAL:])

    separator = max(SEPARATORS, key=numeric_rows)
    table = [split(text, separator) for text in texts]
    shapes = [tuple(map(is_number, fields)) for fields in table]
    numeric = [shape for shape in shapes if sum(shape) >= least]
    if not numeric:
        first = f"; line {kept[0] + 1} is {quoted(texts[0])}" if texts else "; it is empty, or has only comments"
        raise InputError(f"found no rows of {least} or more numbers{first}")
    usual = max(reversed(numeric), key=numeric.count)
    # A row that starts as the data do, or has nothing but numbers, is no title. If it is damaged, that is reported.
    start = next(
        n
        for n, shape in enumerate(shapes)
        if shape == usual or (len(shape) >= least and all(shape)) or _damaged(table[n], usual)
    )
    named_above = any(map(_HEADER.match, head[: kept[start]]))
    if not named_above:
        below = range(start + 1, min(start + _MOST_PREFACE, len(texts) - 1))
        start = next((n + 1 for n in below if not any(shapes[n]) and _HEADER.match(texts[n])), start)

    alike = [n for n in range(start, len(texts)) if sum(shapes[n]) >= least] or [start]
    width = statistics.mode(len(table[n]) for n in alike[:9])
    fitting = [table[n] for n in alike if len(table[n]) == width]
    meanings = _preface(table[start:-2], fitting, separator, given) if least > 1 else []
    # Right below a row of names, a row is a disk. Below names in a comment, only an unusual one may be none.
    below_names = start > 0 and not any(shapes[start - 1])
    below_names &= bool(_HEADER.match(texts[start - 1])) or (separator is not None and len(table[start - 1]) == width)
    row = start + len(meanings)
    doubtful = not below_names and is_unlike(table[row], [table[n] for n in alike if n > row])
    if given.header and not meanings and not below_names and (doubtful or not named_above) and len(alike) > 1:
        meanings = [""]
    preface = {kept[start + n] + 1: meaning for n, meaning in enumerate(meanings)}
    start += len(meanings)

    heading = {n: line.strip(" \xa0") for n, line in enumerate(lines.take(kept[start]), 1) if not is_empty(line)}
    top = [start, *(n for n in alike if n > start)]
    rows = Rows([without_remark(head[kept[n]]) for n in top], [kept[n] + 1 for n in top], separator, width)
    return Layout(heading, rows, preface, doubtful and given.header is None)


def _preface(top: list[list[str]], fitting: list[list[str]], separator: str | None, given: Given) -> list[str]:
    """What each row of numbers above the disks is. Of the `top` rows, the `fitting` ones could be disks."""
    meanings: list[str] = []
    while len(meanings) < min(_MOST_PREFACE, len(top)) and (numbers := values(row := top[len(meanings)])):
        spans = [high - low for low, high in zip(numbers[::2], numbers[1::2], strict=False)]
        if row in fitting:
            found = [] if given.header is False else header_meanings(fitting[fitting.index(row) :], separator, given)
            if not found:
                break
            meanings += found[: len(top) - len(meanings)]
        elif len(row) == 1 and is_whole(row[0]):
            meanings.append("the number of disks")
        elif any(map(given.is_side, [*numbers, *spans])):
            meanings.append("the box")
        elif given.header or (len(row) == 1 and given.is_size(numbers[0])):
            meanings.append("a header")
        else:
            break
    return meanings


def _head(lines: Lines) -> tuple[list[str], list[int]]:
    """The first lines, and the places among them of those that are neither empty nor comments."""
    wanted = _PREAMBLE + _TYPICAL
    count = wanted
    while True:
        head = lines.peek(count)
        kept = [n for n, line in enumerate(head) if not is_empty(line) and not is_comment(line)]
        if len(kept) >= wanted or len(head) < count or count >= LONGEST_GAP:
            return head, kept[:wanted]
        count *= 4


def _damaged(fields: list[str], usual: tuple[bool, ...]) -> bool:
    """Whether this is more likely a row of data with a fault than a title."""
    has_fraction = any(is_number(field) and re.search(r"\d[.,]\d", field) for field in fields)
    return has_fraction and len(fields) <= len(usual) and (is_number(fields[0]) or not re.search(r"[^\W\d]", fields[0]))
