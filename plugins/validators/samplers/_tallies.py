"""The pressure from the tallies of independent walks."""

import math
from collections.abc import Sequence

import numpy as np

from harness import System, Tally

from ..._native.arrays import Array
from ._base import Fault


def number_density(system: System) -> float:
    """ρ in mean diameters, which is the pressure of an ideal gas."""
    return system.disks / math.prod(side / system.unit for side in system.box)


def tally_sums(tallies: Sequence[Tally], first_leg: int, dimensions: int) -> Array:
    """[Σcontacts along each axis, Σflight along each axis] of consecutive calls; zeros if they have none."""
    if any(tally.contacts is None for tally in tallies):
        return np.zeros((2, dimensions))
    columns = np.concatenate([(tally.contacts, tally.flight) for tally in tallies], axis=1, dtype=float)
    if columns.ndim == 3:
        return np.asarray(columns.sum(axis=1))
    along_x = columns[:, first_leg % 2 :: 2].sum(axis=1)
    along_y = columns[:, 1 - first_leg % 2 :: 2].sum(axis=1)
    return np.array((along_x, along_y)).T


def tally_pressures(sums: Sequence[Array], system: System) -> Array | None:
    """(walks, 1 + dimensions) the pressure and its parts. None if there is no tally, or one without any contact.

    A pressure is a ratio of sums over all walks. The rows are its linearization: they have its value as their mean,
    and their scatter gives its error.
    """
    contacts, flight = np.array(sums).transpose(1, 0, 2)
    if not np.nan_to_num(contacts).any():
        return None
    if not (np.isfinite(contacts).all() and np.isfinite(flight).all()):
        raise Fault("the tally holds NaN or infinity, so a run would have no pressure")
    mean_flight = np.where(flight.any(axis=0), flight.mean(axis=0), np.inf)
    ratios = contacts.mean(axis=0) / mean_flight
    parts = number_density(system) * (1 + ratios + (contacts - ratios * flight) / mean_flight)
    return np.column_stack((parts.mean(axis=1), parts))
