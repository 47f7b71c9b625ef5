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
            key = re.match(r"(unknown key ')?([\w-]*)", str(error))
            assert key is not None
            line = self._line(name, index or 0, key[2])
            where = f", line {line}" if line else ""
            table = "" if not name else f" [{name}]:" if index is None else f" [[{name}]] {index + 1}:"
            hint = "\n  the suite's seed goes above the first table" if key[0] == "unknown key 'seed" else ""
            raise InputError(f"{self.path}{where}:{table} {error}{hint}") from None

    def _line(self, table: str, index: int, key: str) -> int | None:
        """Counted from 1. At the top level, a key may also be the start of a table's header."""
        lines = [line.replace('"', "").strip() for line in self.text.split("\n")]

        def headers(name: str, then: str) -> list[int]:
            return [n + 1 for n, line in enumerate(lines) if re.match(rf"\[+\s*{re.escape(name)}\s*{then}", line)]

        header = next(iter(headers(table, r"\]")[index:] if table else headers(key, r"[].]")), None)
        if table and not header:
            return None
        for n in range(header if table and header else 0, len(lines)):
            if lines[n].startswith("["):
                break
            if re.match(rf"{key}\s*=", lines[n]):
                return n + 1
        return header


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
