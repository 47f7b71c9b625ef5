"""Reading one frame or all frames of a text file of any kind."""

import itertools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

from harness import InputError, Snapshot

from .._checks import Given, cut_off, frame_index, within
from . import _fortran, _lammps_data, _lammps_dump, _xyz
from ._blocks import Interleaved
from ._foreign import refuse_by_content, refuse_by_ending
from ._lines import CutOff, Lines, Scan
from ._numbers import GLANCE
from ._table import Table

_HEAD_LINES = 200


class TextFile:
    """A file that has been passed over once, to count its frames. It keeps the one numbered `wanted`, unparsed."""

    def __init__(self, path: Path, given: Given, wanted: int = -1) -> None:
        self._path = path
        self._given = given
        self._wanted = wanted
        self._interleaved = False
        self._kept: tuple[int, Callable[[], Snapshot]] | None = None
        refuse_by_content(path)
        self._program = None
        with self._naming_foreign():
            self._program = _scan_of_a_program(path, given)
            try:
                self._survey()
            except Interleaved:
                self._interleaved = True
                self._survey()

    def wanted(self) -> Snapshot:
        number = frame_index(self._wanted, self._frames)
        found = [self._kept] if self._kept and self._kept[0] == number else self._again()
        parse = next(parse for place, parse in found if place == number)
        with within(f"frame {number}") if self._frames > 1 else self._naming_foreign():
            return self._parsed(parse)

    def all(self) -> Iterator[Snapshot]:
        if self._frames < 2:
            return iter([self.wanted()])
        self._kept = None
        return (self._parsed(parse) for _, parse in self._again())

    def _survey(self) -> None:
        lines = Lines(self._path)
        self._frames = 0
        self._kept = None
        try:
            for parse in self._scan(lines):
                if self._wanted in (self._frames, -1):
                    self._kept = (self._frames, parse)
                self._frames += 1
        except CutOff as error:
            if not self._frames:
                raise
            lines.notes.append(f"{cut_off(self._frames)} ({error})")
        except InputError as error:
            if not self._frames:
                raise
            raise InputError(f"frame {self._frames - 1} or the next: {error}") from None
        self._notes = lines.notes

    def _again(self) -> Iterator[tuple[int, Callable[[], Snapshot]]]:
        """The frames that were counted, though the file may have grown since."""
        scan = self._scan(Lines(self._path))
        for number in range(self._frames):
            parse = next(scan, None)
            if parse is None:
                raise InputError("the file has changed while it was read")
            yield number, parse

    def _scan(self, lines: Lines) -> Scan:
        return self._program(lines) if self._program else Table(lines, self._given).scan(self._interleaved)

    def _parsed(self, parse: Callable[[], Snapshot]) -> Snapshot:
        snapshot = parse()
        return replace(snapshot, frames=self._frames, notes=(*self._notes, *snapshot.notes))

    @contextmanager
    def _naming_foreign(self) -> Iterator[None]:
        """Any file that is nothing else passes for a table, so its ending may say more than the error does."""
        try:
            yield
        except InputError:
            if not self._program:
                refuse_by_ending(self._path)
            raise


def _scan_of_a_program(path: Path, given: Given) -> Callable[[Lines], Scan] | None:
    """If the first lines are those of some program's format."""
    head = [line[:GLANCE] for line in Lines(path).peek(_HEAD_LINES)]
    start = list(itertools.dropwhile(lambda line: line.lstrip()[:1] in ("", "#"), head))
    suffix = path.suffix.lower()
    if start and _lammps_dump.recognises(start):
        return partial(_lammps_dump.scan, given=given)
    if _lammps_data.recognises(head):
        return partial(_lammps_data.scan, given=given)
    if start and _xyz.recognises(start, suffix):
        return partial(_xyz.scan, suffix=suffix, given=given)
    return _fortran.scan if _fortran.recognises(head) else None
