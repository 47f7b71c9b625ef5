"""Writing a row for each particle."""

from typing import TextIO

import numpy as np

from harness import Configuration

from ..._native.arrays import Array

_ROWS_AT_ONCE = 2**16

Column = Array | str
"""(N,) values, or one text for all rows."""


def write_rows(file: TextIO, columns: list[Column], separator: str = " ") -> None:
    """Each number has the shortest spelling that is exact."""
    row = separator.join(column if isinstance(column, str) else "{}" for column in columns) + "\n"
    arrays = [column for column in columns if not isinstance(column, str)]
    for first in range(0, len(arrays[0]), _ROWS_AT_ONCE):
        file.writelines(map(row.format, *(array[first : first + _ROWS_AT_ONCE].tolist() for array in arrays)))


def in_three(vectors: Array) -> list[Column]:
    """The columns x, y and z. For disks, z is 0."""
    return [*vectors.T, repr(vectors.dtype.type(0).item())][:3]


def radii(configuration: Configuration) -> Column:
    return repr(configuration.diameter / 2) if configuration.system.equal else configuration.diameters / 2


def three_sides(configuration: Configuration) -> tuple[float, ...]:
    """For disks, the box is one diameter deep."""
    return (*configuration.box, configuration.diameter)[:3]


def lammps_bounds(configuration: Configuration) -> list[str]:
    """The lower and the upper one along each axis. For disks, those along z must enclose 0."""
    radius = configuration.diameter / 2
    return [*(f"0.0 {side!r}" for side in configuration.box), f"{-radius!r} {radius!r}"][:3]


def lammps_ids(configuration: Configuration) -> Array:
    return np.arange(1, configuration.system.disks + 1)
