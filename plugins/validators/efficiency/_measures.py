"""Four measures of how much a configuration has changed. Each is a mean square difference between two frames.

Event chains carry the whole system along, which changes nothing that matters, so no measure sees a translation.
The first two do not see the disks' labels either. All but the first are sums over a large system, and are kept in
`PARTS` nearly independent parts, whose scatter gives an error bar even to a short run. Mixtures and spheres have only
the last, the positions, as ψ6 means little there.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from harness import System

from ..._native.arrays import Array

GLOBAL = "global_psi6"
WAVES = "psi6_waves"
LOCAL = "local_psi6"
POSITIONS = "positions"
FOLLOW_LABELS = (LOCAL, POSITIONS)
TITLES = {GLOBAL: "global Ψ6", WAVES: "long waves of ψ6", LOCAL: "local ψ6", POSITIONS: "positions"}

PARTS = 8
LOST = 1 - 1 / math.e
"""A quantity has decorrelated once its mean square change is this share of that between independent frames."""
SHORTEST_WAVE = 32
"""In spacings, the side of the square or cube that holds one disk on average."""
BAND = 4
"""The longest wave over the shortest. Longer ones are few and strong, and would only add noise."""
MESH = 8
"""Points of the mesh to the shortest wave."""
RAYLEIGH_CHANGE = 2 - math.pi / 2
"""⟨(a − a′)²⟩ / ⟨a²⟩ for the moduli of two independent complex Gaussians."""
TRAVEL = 1
"""Positions have decorrelated once the disks have moved by this many spacings in the root mean square."""


@dataclass(frozen=True)
class Orientation:
    """What is kept of a ψ6 field."""

    psi6: complex
    """The global Ψ6."""
    waves: Array
    """The moduli of its long Fourier modes. A translation changes only their phases."""
    local: Array
    """ψ6 of the tracked disks."""


@dataclass(frozen=True)
class Frame:
    """What is kept of a configuration."""

    phases: Array
    """(dimensions, tracked) exp(2πi x/Lx) and so on, so that differences are periodic."""
    orientation: Orientation | None


class Gauge:
    """Takes and compares frames of systems like `start`, and tracks at most `tracked` of their particles.

    `psi6` gives each disk's ψ6. Without it, only the positions are measured.
    """

    def __init__(self, start: System, tracked: int, psi6: Callable[[System], Array] | None) -> None:
        self.psi6 = psi6
        self.box = np.array(start.box, float)
        self.sides = self.box / (self.box.prod() / start.disks) ** (1 / start.dimensions)
        """In spacings."""
        stride = math.ceil(start.disks / tracked)
        # In order along the longest side, so that a part of them is a strip of the box.
        self.tracked = np.argsort(start.positions[:, self.box.argmax()], kind="stable")[::stride]
        if psi6:
            self._choose_waves()

    def _choose_waves(self) -> None:
        shortest = min(SHORTEST_WAVE, self.sides.max() / 2)
        self.mesh = np.maximum(np.ceil(MESH * self.sides / shortest).astype(int), MESH)
        along_x = np.fft.fftfreq(self.mesh[0], self.sides[0] / self.mesh[0])
        along_y = np.fft.fftfreq(self.mesh[1], self.sides[1] / self.mesh[1])
        wave_numbers = np.add.outer(along_x, 1j * along_y).ravel()
        ratio = np.round(np.abs(wave_numbers) * shortest, 9)
        modes = np.flatnonzero((ratio >= 1 / BAND) & (ratio <= 1))
        # In order of direction, with opposite modes together, as they are alike in a crystal.
        self.modes = modes[np.argsort(np.angle(wave_numbers[modes]) % math.pi, kind="stable")]

    def frame(self, system: System) -> Frame:
        fractions = system.positions.T / self.box[:, None]
        phases = np.exp(2j * math.pi * fractions[:, self.tracked]).astype(np.complex64)
        if not self.psi6:
            return Frame(phases, None)
        psi6 = self.psi6(system)
        waves = np.abs(np.fft.fft2(self._spread(fractions, psi6)).ravel()[self.modes])
        return Frame(phases, Orientation(complex(psi6.mean()), waves, psi6[self.tracked].astype(np.complex64)))

    def _spread(self, fractions: Array, values: Array) -> Array:
        """The values on the mesh, each shared among its four nearest points."""
        scaled = fractions * self.mesh[:, None]
        corner = np.floor(scaled)
        past_x, past_y = scaled - corner
        points = np.ravel_multi_index(tuple(corner.astype(int)), tuple(self.mesh), mode="wrap")
        field = np.zeros(self.mesh, complex)
        for step_x, share_x in enumerate((1 - past_x, past_x)):
            for step_y, share_y in enumerate((1 - past_y, past_y)):
                sums = np.zeros(field.size, complex)
                np.add.at(sums, points, values * (share_x * share_y))
                field += np.roll(sums.reshape(field.shape), (step_x, step_y), (0, 1))
        return field

    def change(self, before: Frame, after: Frame) -> dict[str, Array]:
        """For each measure, (`PARTS`,) mean square changes."""
        turns = after.phases * before.phases.conj()
        drift = turns.mean(axis=1, keepdims=True)
        moves = np.angle(turns * drift.conj()) * (self.sides[:, None] / (2 * math.pi))
        squares = {POSITIONS: (moves**2).sum(axis=0)}
        if before.orientation and after.orientation:
            squares[GLOBAL] = np.array([abs(after.orientation.psi6 - before.orientation.psi6) ** 2])
            squares[WAVES] = (after.orientation.waves - before.orientation.waves) ** 2
            squares[LOCAL] = np.abs(after.orientation.local - before.orientation.local) ** 2
        return {measure: _in_parts(values) for measure, values in squares.items()}

    def goals(self, frames: list[Frame]) -> dict[str, float]:
        """The change that counts as one decorrelation, for each measure, the slowest first."""
        anywhere = float((self.sides**2).sum()) / 12  # the mean square distance between two random points
        travel = min(TRAVEL**2, anywhere / 4)  # a small box has no room for `TRAVEL`
        fields = [frame.orientation for frame in frames if frame.orientation]
        if not fields:
            return {POSITIONS: travel}
        mean_local = np.mean([field.psi6 for field in fields])
        local_variance = np.mean([np.mean(np.abs(field.local - mean_local) ** 2) for field in fields])
        power = np.mean([np.mean(field.waves**2) for field in fields])
        return {
            GLOBAL: LOST * 2 * float(np.var([field.psi6 for field in fields])),
            WAVES: LOST * RAYLEIGH_CHANGE * float(power),
            LOCAL: LOST * 2 * float(local_variance),
            POSITIONS: travel,
        }


def _in_parts(values: Array) -> Array:
    """The means of `PARTS` consecutive stretches; with too few values, the mean of all in each."""
    if len(values) < PARTS:
        return np.full(PARTS, values.mean())
    edges = np.arange(PARTS + 1) * len(values) // PARTS
    return np.asarray(np.add.reduceat(values, edges[:-1]) / np.diff(edges))
