"""The plugins. They read alike, since a text file is known by its content, and differ in what they write."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from harness import Configuration, InputError, Snapshot

from .._checks import Reader
from . import _lammps_data, _lammps_dump, _table, _xyz
from ._reading import TextFile


class _AnyText(Reader):
    def read(self, path: Path, frame: int) -> Snapshot:
        return TextFile(path, self.given, frame).wanted()

    def read_all(self, path: Path) -> Iterator[Snapshot]:
        return TextFile(path, self.given).all()

    def write(self, path: Path, configuration: Configuration) -> None:
        self.write_all(path, [configuration])


class Text(_AnyText):
    """Tables of positions and radii, and any file with an unknown ending. Also reads pos.dat."""

    name = "text"
    suffixes = (".txt", ".csv", ".tsv", ".dat")

    def write(self, path: Path, configuration: Configuration) -> None:
        _table.write(path, [configuration], many_frames=False)

    def write_all(self, path: Path, configurations: Iterable[Configuration]) -> None:
        _table.write(path, configurations, many_frames=True)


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


class LammpsData(_AnyText):
    """The data files of LAMMPS, for `read_data`."""

    name = "lammps-data-file"
    suffixes = (".data", ".lmp")

    def write(self, path: Path, configuration: Configuration) -> None:
        _lammps_data.write(path, configuration)

    def write_all(self, path: Path, configurations: Iterable[Configuration]) -> None:
        raise InputError("a LAMMPS data file holds one frame; write a trajectory as .lammpstrj")


class Sph(_AnyText):
    """The snapshots of the event-driven code EDMD and of the viewer CVT."""

    name = "edmd-sph"
    suffixes = (".sph", ".dsk")

    def write_all(self, path: Path, configurations: Iterable[Configuration]) -> None:
        _xyz.write_sph(path, configurations)
