"""Finding and parsing a suite file, and naming places in it."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields
from functools import cached_property
from importlib import resources
from pathlib import Path
from typing import Any

import tomli

from .._support.decoding import read_text
from .._support.errors import InputError, UnknownKey, at, unknown
from .._systems.recipe import Recipe

MAX_BYTES = 2**20
WINDOWS_PATH = re.compile(r'"[^"\n]*\\[^"\n]*"')
"""A backslash between double quotes, where TOML takes it for an escape."""
SYSTEM_KEYS = {key.name for key in fields(Recipe)}


def built_in() -> dict[str, Path]:
    return {path.stem: path for path in sorted(Path(str(resources.files("harness_suites"))).glob("*.toml"))}


@dataclass(frozen=True)
class Source:
    argument: str
    """As a command line should name it."""
    path: Path
    text: str
    table: dict[str, Any]

    @contextmanager
    def at_table(self, name: str, index: int | None = None) -> Iterator[None]:
        """Errors get the file, the line of their key or else of the table, and the table."""
        try:
            yield
        except InputError as error:
            raise InputError(self._placed(error, name, index)) from None

    def _placed(self, error: InputError, name: str, index: int | None) -> str:
        key = error.key
        line = self._line_in_table(name, index or 0, key) if name else self._line_at_top(key)
        place = f"{self.path}, line {line}:" if line else f"{self.path}:"
        if index is not None:
            place += f" [[{name}]] {index + 1}:"
        elif name:
            place += f" [{name}]:"
        message = str(error)
        if isinstance(error, UnknownKey) and key == "seed":
            message += "\n  the suite's seed goes above the first table"
        elif isinstance(error, UnknownKey) and key in SYSTEM_KEYS and not name.startswith("systems"):
            message += f"\n  {key!r} is a key of a [systems.NAME] table"
        return f"{place} {message}"

    @cached_property
    def _lines(self) -> list[tuple[int, str]]:
        """Numbered from 1, and without quotes."""
        return [(number, line.replace('"', "").strip()) for number, line in enumerate(self.text.split("\n"), 1)]

    def _headers(self, name: str, followed_by: str) -> list[int]:
        pattern = rf"\[+\s*{re.escape(name)}\s*{followed_by}"
        return [number for number, line in self._lines if re.match(pattern, line)]

    def _key_after(self, header: int, key: str) -> int | None:
        """The line that sets the key, between line number `header` and the next table."""
        for number, line in self._lines[header:]:
            if line.startswith("["):
                break
            if re.match(rf"{re.escape(key)}\s*[=.]", line):
                return number
        return None

    def _line_in_table(self, table: str, index: int, key: str) -> int | None:
        headers = self._headers(table, r"\]")
        if index >= len(headers):
            return None
        return self._key_after(headers[index], key) or headers[index]

    def _line_at_top(self, key: str) -> int | None:
        """There, a key may also be the start of a table's header."""
        return self._key_after(0, key) or min(self._headers(key, r"[].]"), default=None)


def parse_suite(argument: str, path: Path, text: str) -> Source:
    try:
        return Source(argument, path, text, tomli.loads(text))
    except (RecursionError, ValueError) as error:
        message = f"{path}: not valid TOML: {error}"
        if WINDOWS_PATH.search(text):
            message += "; write a Windows path with forward slashes or in 'single quotes'"
        raise InputError(message) from None


def open_suite(argument: str | os.PathLike[str]) -> Source:
    """A file, or a built-in suite by its name."""
    name = os.fspath(argument)
    path = Path(name)
    suites = built_in()
    if name in suites and not path.is_file():
        path = suites[name]
    elif os.path.exists(path):  # noqa: PTH110 (Path.exists raises on an overlong name)
        name = str(path.absolute())
    else:
        raise InputError(f"{name}: no such file, and {unknown('built-in suite', path.stem, suites)}")
    with at(path):
        text = read_text(path, MAX_BYTES)
    return parse_suite(name, path, text)
