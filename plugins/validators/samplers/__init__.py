"""Checks of samplers and of their frames."""

from harness import Validator

from ._exact_pressure import ExactPressure
from ._frames import Frames
from ._grazing import Grazing
from ._moves import Moves
from ._pressure import Pressure
from ._repeats import Restart, Seeds, ThreadCount
from ._stationarity import Stationarity
from ._trajectory import Trajectory
from ._uneven import Uneven

VALIDATORS: list[type[Validator]] = [
    Trajectory,
    Pressure,
    ExactPressure,
    Stationarity,
    Moves,
    Grazing,
    Uneven,
    Seeds,
    Restart,
    ThreadCount,
    Frames,
]
