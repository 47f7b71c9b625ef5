"""ParaSpheres folders. The box is the unit square, and motion is along +x.

    info.dat           N, sigma (the radius), ChainLength and LogKmax
    configuration.dat  x and y of each disk
    constraints.dat    the targets of each disk
    activeK.dat        K active disks
    liftingK.dat       the time, the active disk and the target of each of their liftings

Folders that replay a failure add the key `Ly` to `info.dat` if their box is no square.
"""

from pathlib import Path

from harness import Configuration, Format, InputError, Snapshot

from ._reading import read
from ._writing import completed, write


class ParaSpheres(Format):
    """The folders of the paper's programs, with their graph, active disks and liftings."""

    name = "paraspheres"
    suffixes = ("",)
    verbatim: bool = False
    """Write the recording as it is, in a box of any shape. Only the harness may be able to run such a folder."""
    given_header: bool | None = None
    """Whether numbers at the top of `configuration.dat` that could be a disk are a header."""

    def read(self, path: Path, frame: int) -> Snapshot:
        return read(path, self.given_header)

    def write(self, path: Path, configuration: Configuration) -> None:
        system = configuration.system
        if self.verbatim:
            write(path, system, configuration.recording)
            return
        if system.box[0] != system.box[1]:
            width, height = configuration.box
            raise InputError(f"ParaSpheres needs a square box, and this one is {width:.9g} × {height:.9g}")
        write(path, system, completed(system, configuration.recording))
