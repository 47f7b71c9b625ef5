"""Reading one frame or all frames of a text file of any kind."""

from collections.abc import Callable, Iterator
from dataclasses import replace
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
        self._is_table = True
        self._kept: tuple[int, Callable[[], Snapshot]] | None = None
        refuse_by_content(path)
        try:
            try:
                self._survey()
            except Interleaved:
                self._interleaved = True
                self._survey()
        except InputError:
            self._refuse_if_foreign()
            raise

    def wanted(self) -> Snapshot:
        number = frame_index(self._wanted, self._frames)
        if self._kept is not None and number == self._kept[0]:
            return self._parsed(*self._kept)
        return next(self._parsed(found, parse) for found, parse in self._again() if found == number)

    def all(self) -> Iterator[Snapshot]:
        frame_index(0, self._frames)
        if self._frames == 1:
            yield self.wanted()
            return
        self._kept = None
        for number, parse in self._again():
            yield self._parsed(number, parse)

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
                raise InputError(f"frame {number} is gone: the file has changed while it was read")
            yield number, parse

    def _scan(self, lines: Lines) -> Scan:
        scan = self._scan_of_a_program(lines)
        self._is_table = scan is None
        return scan or Table(lines, self._given).scan(self._interleaved)

    def _scan_of_a_program(self, lines: Lines) -> Scan | None:
        """If the first lines are those of some program's format."""
        head = [line[:GLANCE] for line in lines.peek(_HEAD_LINES)]
        start = next((n for n, line in enumerate(head) if line.lstrip()[:1] not in ("", "#")), None)
        suffix = self._path.suffix.lower()
        if start is not None:
            if _lammps_dump.recognises(head[start:]):
                return _lammps_dump.scan(lines, self._given)
            if _lammps_data.recognises(head):
                return _lammps_data.scan(lines, self._given)
            if _xyz.recognises(head[start:], suffix):
                return _xyz.scan(lines, suffix, self._given)
            if _fortran.recognises(head):
                return _fortran.scan(lines)
        return None

    def _refuse_if_foreign(self) -> None:
        """After an error. Any file that is nothing else passes for a table, so only then can its ending say more."""
        if self._is_table:
            refuse_by_ending(self._path)

    def _parsed(self, number: int, parse: Callable[[], Snapshot]) -> Snapshot:
        if self._frames > 1:
            with within(f"frame {number}"):
                snapshot = parse()
        else:
            try:
                snapshot = parse()
            except InputError:
                self._refuse_if_foreign()
                raise
        return replace(snapshot, frames=self._frames, notes=(*self._notes, *snapshot.notes))
