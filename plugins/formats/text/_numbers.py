"""Fields and numbers, as people, spreadsheets and Fortran spell them."""

import csv
import math
import re
from collections.abc import Iterable

from harness import InputError

from ._lines import quoted

SEPARATORS = (";", "\t", "|", None, ",")
"""In order of preference; `None` is white space. The comma is last, as it may be the decimal mark."""
GLANCE = 4000
"""The characters of a line that are looked at to tell what it is."""

_LONGEST_NUMBER = 400
_LONGEST_WHOLE_NUMBER = 18
_HASH = r"#(?!N/A|NV\b|#+(?:[;,\t]|$)|[A-Z/0]+[!?])"  # but not a spreadsheet's #N/A, #### or #VALUE!
_COMMENT = re.compile(rf'[\s"]*({_HASH}|#+\s*$|//|%|!|```)')  # the last is Markdown's fence around pasted text
_REMARK = re.compile(rf"{_HASH}.*")
_SPELLING = str.maketrans(
    {"−": "-", "–": "-", "－": "-", "．": ".", "d": "e", "D": "e", "'": None, "’": None, '"': None}
)
_NUMBER = re.compile(r"[+-]?(\d[\d.,]*|[.,]\d+)(e[+-]?\d+)?|[+-]?(nan|inf|infinity)", re.IGNORECASE)
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+") for mark in ".,"}
_NAMED_STEP = re.compile(r"\b(?:(?:time|mc)?step|sweep)\s*[=:]?\s*(\d{1,18})(?![.,]?\w)", re.IGNORECASE)
_NAMED_TIME = re.compile(r"\b(?:t|(?i:time))\s*[=:]?\s*(\d{1,30}(?:\.\d*)?(?:[eE][+-]?\d{1,2})?)")  # T is a temperature
_SPACED = re.compile(r"[+-]?\d{1,3}(\s\d{3})+([.,]\d*)?")


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def is_empty(line: str) -> bool:
    """A spreadsheet saves an empty row as a row of separators."""
    return not line.strip(',;|"\t \f\xa0')


def without_remark(line: str) -> str:
    return (_REMARK.sub("", line) if "#" in line else line).strip(" \xa0")


def split(line: str, separator: str | None) -> list[str]:
    """The fields of a line, without quotes, padding and empty fields at the end."""
    if '"' not in line:
        fields = line.split(separator)
    elif separator is None:
        fields = re.findall(r'"[^"]*"|\S+', line)
    else:
        try:
            fields = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:  # a field of absurd length
            fields = line.split(separator)
    fields = [field.strip().strip('"').strip() for field in fields]
    while fields and not fields[-1]:
        fields.pop()
    return fields


def _plain(field: str) -> str:
    field = field.translate(_SPELLING)
    return "".join(field.split()) if _SPACED.fullmatch(field) else field


def is_number(field: str) -> bool:
    return len(field) < _LONGEST_NUMBER and bool(_NUMBER.fullmatch(_plain(field))) and field[-1] != ","


def is_whole(field: str) -> bool:
    """Whether it is spelled as a count is: digits alone."""
    return field.isdecimal() and len(field) <= _LONGEST_WHOLE_NUMBER


def significant_digits(field: str) -> int:
    return len(re.sub(r"\D", "", field.lower().partition("e")[0]).lstrip("0"))


def decimal_mark(fields: Iterable[str]) -> str:
    """The last mark in a number is the decimal one, unless it could be grouping thousands; those only break a tie."""
    sure = {".": 0, ",": 0}
    doubtful = {".": 0, ",": 0}
    for field in map(_plain, filter(is_number, fields)):
        if marks := re.findall("[.,]", field):
            votes = doubtful if _GROUPED[marks[-1]].fullmatch(field) else sure
            votes[marks[-1]] += 1
    return max(".,", key=lambda mark: (sure[mark], doubtful[mark]))


def value(field: str, decimal: str) -> float:
    """The finite number in a field that has this decimal mark."""
    group = "," if decimal == "." else "."
    whole, mark, fraction = _plain(field).partition(decimal)
    try:
        if not is_number(field) or (group in whole and not _GROUPED[group].fullmatch(whole)):
            raise ValueError
        whole = whole.replace(group, "")
        number = float(f"{whole}.{fraction}" if mark else whole)
    except ValueError:
        raise InputError(f"{quoted(field)} is not a number") from None
    if not math.isfinite(number):
        raise InputError(f"{quoted(field)} is NaN or infinite")
    return number


def values(fields: list[str]) -> list[float] | None:
    """The numbers of a line that stands alone, or None if it has anything else."""
    decimal = decimal_mark(fields)
    try:
        return [value(field, decimal) for field in fields]
    except InputError:
        return None


def step_in(field: str) -> float | None:
    """A step as an `int`, or a time as a `float`."""
    field = field.strip()
    return int(field) if is_whole(field) else next(iter(values([field]) or []), None)


def step_named(comment: str) -> float | None:
    """The step or else the time that a comment gives, as in `Timestep: 100` or `t = 0.5`."""
    if step := _NAMED_STEP.search(comment[:GLANCE]):
        return int(step[1])
    time = _NAMED_TIME.search(comment[:GLANCE])
    return float(time[1]) if time else None
