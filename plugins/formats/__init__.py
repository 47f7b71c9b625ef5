"""Files of disks."""

from harness import Format, hookimpl

from ._historic import HistoricDisks
from ._numpy import Checkpoint, Npy
from .hoomd import Gsd
from .paraspheres import ParaSpheres
from .text import ExtendedXyz, LammpsData, LammpsDump, Sph, Text


@hookimpl
def harness_formats() -> list[type[Format]]:
    return [Text, Npy, Checkpoint, Gsd, ParaSpheres, HistoricDisks, ExtendedXyz, LammpsDump, LammpsData, Sph]
