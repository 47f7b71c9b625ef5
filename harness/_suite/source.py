"""Finding and parsing a suite file, and naming places in it."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from typing import Any

import tomli

from .._errors import InputError, at, unknown
from .._files.text import read_text

MAX_BYTES = 2**20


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
        """Errors get the file, the line of the key that they start with or else of the table, and the table."""
        try:
            yield
        except InputError as error:
            lines = self.text.split("\n")
            header = re.compile(rf"\s*\[+\s*{re.escape(name)}\s*\]")
            starts = [n for n, line in enumerate(lines) if header.match(line.replace('"', ""))][index or 0 :]
            where = ""
            if starts or not name:
                start = starts[0] + 1 if name else 0
                end = next((n for n in range(start, len(lines)) if lines[n].lstrip().startswith("[")), len(lines))
                key = re.match(r"(?:unknown key ')?([\w-]*)", str(error))
                assignment = re.compile(rf"\s*{key[1] if key else ''}\s*=")
                line = next((n + 1 for n in range(start, end) if assignment.match(lines[n])), start)
                where = f", line {line}" if line else ""
            table = "" if not name else f" [{name}]:" if index is None else f" [[{name}]] {index + 1}:"
            raise InputError(f"{self.path}{where}:{table} {error}") from None


def open_suite(argument: str | os.PathLike[str]) -> Source:
    name, suites = os.fspath(argument), built_in()
    path = Path(name)
    if name in suites and not path.is_file():
        path = suites[name]
    elif os.path.exists(path):  # noqa: PTH110 (Path.exists raises on an overlong name)
        name = str(path.absolute())
    else:
        raise InputError(f"{name}: no such file, and {unknown('built-in suite', path.stem, suites)}")
    with at(path):
        text = read_text(path, MAX_BYTES)
        try:
            return Source(name, path, text, tomli.loads(text))
        except tomli.TOMLDecodeError as error:
            backslash = "\\" in str(error) or "hex value" in str(error)
            hint = "; write a Windows path with forward slashes or in 'single quotes'" * backslash
            raise InputError(f"not valid TOML: {error}{hint}") from None
        except (RecursionError, ValueError) as error:
            raise InputError(f"not valid TOML: {error}") from None
