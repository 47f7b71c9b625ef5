"""`harness suites` and `harness plugins`."""

import inspect
import json
import re
import sys
from pathlib import Path
from typing import Annotated

import typer

from .._interface.hooks import KINDS
from .._interface.plot import Plot
from .._interface.plugin import Plugin
from .._loading.registry import Registry, catalogue
from .._model.system import ALL_SYSTEMS
from .._support.errors import unknown
from .._support.text import printable
from .table import print_table


def suites(name: Annotated[str | None, typer.Argument(metavar="[NAME]")] = None) -> None:
    """List the built-in suites, or print one to copy."""
    from .._suite.source import built_in

    paths = built_in()
    if name is None:
        print_table([(suite, _purpose(path)) for suite, path in paths.items()])
    elif name in paths:
        _print_suite(paths[name])
    else:
        raise unknown("built-in suite", name, paths)


def _purpose(suite: Path) -> str:
    """The comment on its first line."""
    return suite.read_text("utf-8").partition("\n")[0].lstrip("# ")


def _print_suite(path: Path) -> None:
    """With the built-in inputs by their full paths, so that a copy runs from anywhere."""

    def absolute(match: re.Match[str]) -> str:
        return json.dumps((path.parent / match[1]).as_posix(), ensure_ascii=False)

    sys.stdout.buffer.write(re.sub(r'"(inputs/[^"]*)"', absolute, path.read_text("utf-8")).encode())


def _first_paragraph(plugin: type[Plugin]) -> str:
    text = inspect.cleandoc(plugin.__doc__ or "").partition("\n\n")[0].replace("\n", " ")
    made_up_by_dataclass = text.startswith(f"{plugin.__name__}(")
    return "" if made_up_by_dataclass else text


def plugins() -> None:
    """List what is installed, which systems it takes, and what failed to load."""
    installed = catalogue(Registry())
    rows = [("kind", "name", "takes", "package", "")]
    for kind, word in KINDS.items():
        for name in installed.names(kind):
            entry = installed.entries[kind, name]
            takes = "all" if set(entry.plugin.takes) == set(ALL_SYSTEMS) else ", ".join(entry.plugin.takes)
            if kind is Plot:  # it sees results, and no systems
                takes = ""
            rows.append((word, name, takes, f"{entry.package} {entry.version}", _first_paragraph(entry.plugin)))
    print_table(rows)
    for failure in installed.failures:
        print(printable(f"\nFAILED to load {failure.package}: {failure.cause}"))
