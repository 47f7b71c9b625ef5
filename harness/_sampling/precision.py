"""The key `precision`: ending a run once its pressure is good enough."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from .._model.system import System
from .checkpoint import State
from .recorders import Wait
from .samples import Kept, Samples, ideal_pressure

FIRST_LOOK = 256
"""The leg at which an error bar first has all its blocks."""
LEAST_SWEEPS = 40
"""Times (Z − 1)², since a free path is about d/(Z − 1): the sweeps in which particles move by a few diameters.

A shorter run misses the slowest part of the pressure's noise. For 72 disks at η = 0.65, where this asks for 2,150
sweeps, the scatter of 300 runs was 1.43 error bars after 300 sweeps, 1.21 after 1,200, and 1.04 from 2,400 on.
"""


@dataclass
class Precision:
    """A recorder that notes when the run may end.

    It looks at fixed legs, so that nothing but the trajectory decides. There are only four in each doubling of the
    run, since every look is a chance to stop on an error bar that happens to be too small.
    """

    wanted: float
    burn_in: float
    kept: Callable[[], Kept | None]

    @property
    def key(self) -> str:
        return f"{self.wanted!r} after {self.burn_in!r}"

    @staticmethod
    def _first_look_from(leg: int) -> int:
        step = 1 << max(leg.bit_length() - 3, 0)
        return max(math.ceil(leg / step) * step, FIRST_LOOK)

    def wait(self, state: State) -> Wait:
        return Wait(legs=self._first_look_from(state.measured_legs + 1) - state.measured_legs)

    def record(self, state: State, now: Callable[[], System]) -> None:
        if state.measured_legs != self._first_look_from(state.measured_legs) or not (kept := self.kept()):
            return
        pressure = kept.pressure.mean
        system = now()
        sweeps = state.events / system.disks
        long_enough = sweeps - self.burn_in >= LEAST_SWEEPS * (pressure.value / ideal_pressure(system) - 1) ** 2
        if long_enough and pressure.error < self.wanted * pressure.value and not kept.doubts(system):
            state.precise.setdefault(self.key, sweeps)

    def sweeps_needed(self, relative_error: float, sweeps: float) -> float:
        """By the error after so many `sweeps`, which falls as the root of the run's length."""
        return self.burn_in + (sweeps - self.burn_in) * (relative_error / self.wanted) ** 2

    def shortfall(self, samples: Samples) -> list[str]:
        error = samples.pressure.error / samples.pressure.value
        if error < self.wanted and samples.reliable:
            return []
        said = f"the precision of {self.wanted:g} was not reached in {samples.sweeps:,.0f} sweeps"
        if not math.isfinite(error):
            return [f"{said}: there is no error bar yet; raise `sweeps`"]
        needed = self.sweeps_needed(error, samples.sweeps)
        if samples.reliable:
            return [f"{said}: the relative error is {error:.2g}, and about {needed:,.0f} sweeps are needed"]
        needed = max(needed, 2 * samples.sweeps)
        return [f"{said}: the relative error, {error:.2g}, is in doubt; try {needed:,.0f} sweeps or more"]
