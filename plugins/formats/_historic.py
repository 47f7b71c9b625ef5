"""HistoricDisks' HDF5: a dataset `config-N` for each frame, and the box and the radius under `parameters/`."""

import re
from pathlib import Path

import numpy as np

from harness import InputError, Snapshot

from ._checks import frame_index, planar


def read(path: Path, frame: int) -> Snapshot:
    try:
        import h5py
    except ImportError:
        raise InputError("HDF5 needs h5py: install this package with its extra 'hdf5'") from None
    with h5py.File(path, "r", locking=False) as file:
        numbered = sorted((int(match[1]), name) for name in file if (match := re.fullmatch(r"config-(\d+)", name)))
        names = [name for _, name in numbered] or [name for name in file if name == "config-init"]
        if not names:
            raise InputError("no dataset config-0, config-1, …: this is not a HistoricDisks file")
        name = names[frame_index(frame, len(names))]
        positions = planar(file[name])
        box, radius, count = (
            np.ravel(file[key]) if key in file else None for key in ("parameters/L", "parameters/sigma", "parameters/N")
        )
    if count is not None and count[0] != len(positions):
        raise InputError(f"{name}: wrong count: parameters/N is {count[0]}, but there are {len(positions)} positions")
    if box is not None and len(box) != 2:
        raise InputError(f"parameters/L has {len(box)} sides: the box is not 2D")
    sides = None if box is None else (float(box[0]), float(box[1]))
    return Snapshot(positions, sides, None if radius is None else 2 * float(radius[0]), frames=len(names))
