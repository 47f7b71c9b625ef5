"""Configurations as files state them, and as the harness holds them once loaded."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from .leg import Liftings
from .system import Ints, System


@dataclass(frozen=True, eq=False)
class Recording:
    """Runs stored beside a configuration, in ticks."""

    targets: NDArray[np.int32] | None = None
    """(N, 3) the stored constraint graph, with −1 for no arrow."""
    chain_length: int | None = None
    """The displacement summed over chains: with k of them, h′ − h = chain_length / k."""
    active: Mapping[int, Ints] = field(default_factory=dict)
    """The active disks, by their number k."""
    liftings: Mapping[int, Liftings] = field(default_factory=dict)
    """The liftings that follow, by k."""


@dataclass(frozen=True, eq=False)
class Snapshot:
    """One frame as a format reads it, in the file's units. What the file does not say is `None`."""

    positions: NDArray[np.floating]
    """(N, 2) or (N, 3) centres, with any origin, wrapped or not."""
    box: tuple[float, ...] | None = None
    """(Lx, Ly) or (Lx, Ly, Lz)."""
    diameter: float | None = None
    """The diameter of every disk."""
    default_diameter: float | None = None
    """The diameter that the format's specification implies when neither the file nor the user gives one."""
    frames: int = 1
    """The number of whole frames in the file."""
    notes: tuple[str, ...] = ()
    """Warnings for the user."""
    recording: Recording = field(default_factory=Recording)
    """Runs that are stored with the disks."""
    run: str | None = None
    """The identity of the sampling run that wrote this frame, if it says."""
    rounding: float = 0.0
    """The largest error of a coordinate, where the format knows it and the positions do not show it by their digits."""
    diameters: NDArray[np.floating] | None = None
    """(N,) diameters, in place of `diameter` where they differ."""
    images: NDArray[np.integer] | None = None
    """Like `positions`: the box lengths to add to them, to unwrap them."""
    step: float | None = None
    """The frame's step in its run, as an `int`, or its time, as a `float`."""


@dataclass(frozen=True, eq=False)
class Configuration:
    """A system without overlaps, and what is known of where it came from."""

    system: System
    """The disks, in ticks."""
    diameter: float = 1.0
    """The mean diameter in the file's units."""
    recording: Recording = field(default_factory=Recording)
    """Runs that are stored with the disks."""
    repaired: int = 0
    """The number of pairs that overlapped within the file's rounding and were moved apart."""
    frames: int = 1
    """The number of whole frames in the file."""
    notes: tuple[str, ...] = ()
    """Warnings for the user: what was assumed or left out and, last, what was repaired."""
    step: float | None = None
    """The frame's step in its run, as an `int`, or its time, as a `float`, if the file says."""
    rounding: float = 0.0
    """The largest error of a coordinate that the file's digits leave, in mean diameters."""

    @property
    def positions(self) -> NDArray[np.floating]:
        """The centres in the file's units. Rounding them to ticks gives the system back exactly."""
        return self.system.positions * (self.diameter / self.system.unit)

    @property
    def diameters(self) -> NDArray[np.floating]:
        """(N,) diameters in the file's units."""
        return self.system.radii * (2 * self.diameter / self.system.unit)

    @property
    def box(self) -> tuple[float, ...]:
        """The sides of the box in the file's units."""
        return tuple(side * (self.diameter / self.system.unit) for side in self.system.box)
