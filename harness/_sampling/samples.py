"""What a sampling run found."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._loading.options import checked
from .._model.estimate import Estimate
from .._model.system import Floats, System
from .._support.errors import InputError, at
from .checkpoint import PAIRS, State
from .keys import Sweeps
from .recorders import pressures
from .series import LONG_ENOUGH, coarsened
from .trust import doubts, psi6_error, psi6_time

HISTORY_POINTS = 1024


@dataclass(frozen=True, eq=False)
class Samples:
    """What a sampling run found. Pressures are βPd², where d is the diameter. A sweep is one event per disk."""

    system: System
    """The last configuration."""
    finished: bool
    """False if the run was stopped early. It then has a checkpoint."""
    pressure: Estimate
    """The mean of the next two."""
    pressure_x: Estimate
    """The pressure along x."""
    pressure_y: Estimate
    """The pressure along y."""
    psi6: NDArray[np.complex128] = field(repr=False)
    """The global Ψ6 over time, averaged over equal stretches of the run."""
    psi6_modulus: float
    """The mean of |Ψ6|."""
    psi6_tau: float
    """The integrated autocorrelation time of Ψ6 in sweeps, τ = ½ + Σρ; NaN without enough measurements."""
    pair_correlation: Floats = field(repr=False)
    """Rows of r in diameters and g(r)."""
    events: int
    """All since `discard`, those of the burn-in included."""
    seconds: float
    """Wall time of those events, with measurements, frames and checkpoints but not compilation."""
    violations: int
    """How often a chain that ran ahead had to stop for another."""
    redone: float
    """Liftings undone in repairs, as a share of the events."""
    frames: int
    """The number of frames written."""
    warnings: tuple[str, ...]
    """Reasons to doubt the numbers, and anything else that happened to the run that you should know."""
    reliable: bool = True
    """False if one of the warnings is a reason to doubt the pressure or its error bar."""
    observed: Mapping[str, Estimate] = field(default_factory=dict, repr=False)
    """The mean of each thing named in `observe`: numbers or arrays, as it gives them."""
    pressure_history: Floats = field(default_factory=lambda: np.empty(0), repr=False)
    """The pressure over time, averaged over equal stretches of the run."""
    burn_in: float = 0.0
    """The sweeps at the start that all means and histories leave out."""
    versions: Sequence[Mapping[str, Any]] = field(default=(), repr=False)
    """Each set of package versions that had a part in the run, with the leg from which it did as `from_leg`."""
    psi6_error: float = math.inf
    """The standard error of `psi6_modulus`."""
    _again: Callable[[float], "Samples"] | None = field(default=None, repr=False)

    @property
    def events_per_hour(self) -> float:
        """The speed, over `seconds`."""
        return 3600 * self.events / self.seconds if self.seconds else math.nan

    def with_burn_in(self, sweeps: float) -> "Samples":
        """The same run with its first so many `sweeps` left out of all means. Nothing is run again."""
        made = self.events / self.system.disks
        with at("burn_in"):
            sweeps = checked(Sweeps, sweeps)
            if self._again is None or sweeps >= made:
                raise InputError(f"{sweeps:g} leaves nothing of the run's {made:g} sweeps")
        return self._again(sweeps)


def _remarks_on_errors(lengths: Mapping[str, float], run_is_doubted: bool) -> list[str]:
    """`lengths` has each observable's in autocorrelation times, which is 0 if it was measured only once."""
    remarks = []
    once = [repr(name) for name, length in lengths.items() if length == 0]
    if once:
        remarks.append(f"one measurement gives no error bar for {', '.join(once)}; lower `observe_every`")
    short = [repr(name) for name, length in lengths.items() if 0 < length < LONG_ENOUGH]
    if short and not run_is_doubted:
        remarks.append(f"the error bar of {', '.join(short)} rests on fewer than {LONG_ENOUGH} autocorrelation times")
    return remarks


@dataclass(frozen=True)
class Summary:
    """Turns a run's sums into its `Samples`, for any burn-in."""

    state: State
    system: System
    finished: bool
    observed: Mapping[str, str]
    """The key among the state's averages of each name in `observe`."""
    notes: Sequence[str]

    def __call__(self, burn_in: float) -> Samples:
        whole = self.state
        kept = whole.after_burn_in(burn_in * self.system.disks)
        pressure = pressures(kept, self.system.density)
        reasons = doubts(kept, self.system, pressure)
        observed = {}
        lengths = {}
        for name, key in self.observed.items():
            observed[name], lengths[name] = kept.averages[key].estimate()
        remarks = _remarks_on_errors(lengths, run_is_doubted=bool(reasons))
        psi6 = kept.psi6
        means = coarsened(psi6.full, HISTORY_POINTS) / psi6.width
        return Samples(
            system=self.system,
            finished=self.finished,
            pressure=pressure.mean,
            pressure_x=pressure.along_x,
            pressure_y=pressure.along_y,
            psi6=means[:, 0] + 1j * means[:, 1],
            psi6_modulus=float(psi6.used[:, 2].sum() / psi6.count),
            psi6_tau=psi6_time(psi6) * (whole.events / self.system.disks) / whole.psi6.count,
            pair_correlation=kept.averages[PAIRS].mean(),
            events=whole.events,
            seconds=whole.seconds,
            violations=whole.violations,
            redone=whole.redone / max(whole.events, 1),
            frames=whole.frames,
            warnings=(*self.notes, *reasons, *remarks),
            reliable=not reasons,
            observed=observed,
            pressure_history=coarsened(pressure.history, HISTORY_POINTS),
            burn_in=burn_in,
            versions=tuple(whole.versions),
            psi6_error=psi6_error(psi6),
            _again=self,
        )
