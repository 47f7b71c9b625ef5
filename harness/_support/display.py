"""Progress on the terminal: bars where there is one, and a line now and then in a log."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskID, TextColumn, TimeElapsedColumn
from rich.table import Column

from .monitor import Monitor, SoFar
from .terminal import forgiving_terminal, tell
from .text import first_line, printable

LOG_EVERY = 60.0
"""Seconds between two lines about one task, where there is no terminal."""


class Display:
    """A bar for each task that has a name, on standard error."""

    def __init__(self, quiet: bool = False) -> None:
        self.console = Console(stderr=True, quiet=quiet, markup=False, highlight=False, emoji=False, soft_wrap=True)
        self.bars = Progress(
            TextColumn("{task.description}", markup=False, table_column=Column(no_wrap=True, max_width=28)),
            BarColumn(bar_width=14),
            TextColumn("{task.fields[text]}", markup=False),
            TimeElapsedColumn(),
            console=self.console,
            transient=True,
            refresh_per_second=2,
            disable=quiet or not self.console.is_terminal,
        )
        self._tasks: dict[str, TaskID] = {}
        self._logged: dict[str, float] = {}

    def update(self, name: str, fraction: float, text: str) -> None:
        if name not in self._tasks:
            self._tasks[name] = self.bars.add_task(first_line(name), total=1, text="")
            self._logged[name] = time.monotonic()
        self.bars.update(self._tasks[name], completed=fraction, text=first_line(text))
        if self.bars.disable and time.monotonic() - self._logged[name] > LOG_EVERY:
            self._logged[name] = time.monotonic()
            self.say(f"{name}: {fraction:.0%} {text}")

    def remove(self, name: str) -> None:
        if name in self._tasks:
            self.bars.remove_task(self._tasks.pop(name))

    def say(self, text: str) -> None:
        self.console.print(printable(text))

    def alert(self, text: str) -> None:
        """What even a quiet run must say: that it waits, or that it does not go on where it was."""
        if self.console.quiet:
            tell(printable(text))
        else:
            self.say(text)


@contextmanager
def displayed(quiet: bool = False) -> Iterator[Display]:
    """A display that outlasts its terminal."""
    with forgiving_terminal():
        display = Display(quiet)
        with nullcontext() if display.bars.disable else display.bars:
            yield display


class SingleBar(Monitor):
    """Shows the progress of a call from Python."""

    def __init__(self, display: Display, title: str) -> None:
        super().__init__()
        self._display = display
        self._title = title

    def progress(self, fraction: float, text: str, so_far: SoFar | None = None) -> None:
        self._display.update(self._title, fraction, text)

    def say(self, text: str) -> None:
        self._display.say(f"warning: {text}")
