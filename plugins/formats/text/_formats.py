"""The plugins. They read alike, since a text file is known by its content, and differ in what they write."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from harness import Configuration, Snapshot

from .._checks import Reader
from . import _lammps_dump, _table, _xyz
from ._reading import TextFile


class _AnyText(Reader):
    takes = ("equal disks",)

    def read(self, path: Path, frame: int) -> Snapshot:
        return TextFile(path, self.given, frame).wanted()

    def read_all(self, path: Path) -> Iterator[Snapshot]:
        return TextFile(path, self.given).all()

    def write(self, path: Path, configuration: Configuration) -> None:
        self.write_all(path, [configuration])


class Text(_AnyText):
    """Tables of x and y, and any file with an unknown ending. Also reads pos.dat, LAMMPS data and EDMD's .sph."""

    name = "text"
    suffixes = (".txt", ".csv", ".tsv", ".dat")

    def write(self, path: Path, configuration: Configuration) -> None:
        _table.write(path, [configuration], _table.ONE_FRAME)

    def write_all(self, path: Path, configurations: Iterable[Configuration]) -> None:
        _table.write(path, configurations, _table.MANY_FRAMES)


class ExtendedXyz(_AnyText):
    """XYZ, and extended XYZ as ASE and OVITO use it."""

    name = "extended-xyz"
    suffixes = (".xyz", ".extxyz")

    def write_all(self, path: Path, configurations: Iterable[Configuration]) -> None:
        _xyz.write(path, configurations)


class LammpsDump(_AnyText):
    """The text dumps of LAMMPS."""

    name = "lammps-text-dump"
    suffixes = (".lammpstrj", ".lammpsdump", ".dump")

    def write_all(self, path: Path, configurations: Iterable[Configuration]) -> None:
        _lammps_dump.write(path, configurations)
