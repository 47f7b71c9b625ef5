"""All that a sampling run has gathered, and its checkpoint file.

A checkpoint is a NumPy archive of `positions`, `box`, the arrays below, and `state`, a JSON object with the numbers
below and `format`.
"""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from .._disk import atomic
from .._errors import InputError, PluginError, describe
from .._system import System
from .series import Floats, Series

FORMAT = 1
FILE = "checkpoint.npz"
_SERIES = ("pressure", "psi6")


@dataclass
class State:
    identity: str
    """A hash of all that determines the trajectory."""
    leg: int = 0
    discarded: int = 0
    events: int = 0
    violations: int = 0
    redone: int = 0
    seconds: float = 0.0
    frame_plan: tuple[int, int] = (0, 1)
    """So many frames in so many events. An extended run keeps its spacing."""
    trajectory: str = "trajectory.gsd"
    frames_in_file: int = 0
    frames: int = 0
    pressure: Series = field(default_factory=lambda: Series(4, width=2))
    """A row for each leg: Σb and the flight along x, then along y."""
    psi6: Series = field(default_factory=lambda: Series(4))
    """A row for each measurement: Re Ψ6, Im Ψ6, |Ψ6| and |Ψ6|²."""
    pair_correlation: Floats = field(default_factory=lambda: np.zeros((0, 2)))
    """The sum of the measured (r, g) tables."""
    pair_measurements: int = 0


def save(path: Path, state: State, system: System) -> None:
    if len(overlaps := system.overlaps()):
        i, j = overlaps[0]
        raise PluginError(f"disks {i} and {j} overlap after leg {state.leg}; the last good checkpoint is kept")
    numbers: dict[str, Any] = {**vars(state), "format": FORMAT}
    arrays = {"positions": system.positions, "box": system.box, "pair_correlation": numbers.pop("pair_correlation")}
    for name in _SERIES:
        series = numbers[name]
        arrays[name], numbers[name] = (
            series.used,
            {"columns": series.columns, "width": series.width, "count": series.count},
        )
    with atomic(path) as file:
        np.savez(file, state=json.dumps(numbers), **arrays)


def load(path: Path) -> tuple[State, System]:
    try:
        with np.load(path) as stored:
            numbers = json.loads(str(stored["state"]))
            if (version := numbers.pop("format")) != FORMAT:
                raise InputError(f"{path}: checkpoint format {version} is newer than this version reads; upgrade")
            numbers |= {name: Series(**numbers[name], sums=stored[name]) for name in _SERIES}
            numbers |= {"frame_plan": tuple(numbers["frame_plan"]), "pair_correlation": stored["pair_correlation"]}
            return State(**numbers), System(stored["positions"], stored["box"])
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{path}: the checkpoint is damaged ({describe(error)}); move it away to start again"
        ) from None
