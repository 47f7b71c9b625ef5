"""The keys of a `[[sample]]` table."""

from typing import Annotated, Any

from annotated_types import Ge, Gt, Le

from .._interface.plugin import options
from .._interface.sampler import Sampler
from .._interface.validator import Procedure
from .._loading.options import Seconds, Threads
from .._loading.registry import Registry, admit
from .._model.outline import Outline
from .._model.system import ALL_SYSTEMS
from .._support.errors import InputError, at
from .observers import observers

DEFAULT_SAMPLERS = {"equal disks": ("cell", "multithreaded")}
GENERAL_SAMPLERS = ("newtonian",)
"""The default for every other kind of system."""
LARGE_SYSTEM = 10_000
"""From so many disks on, Ψ6 relaxes so slowly that it is measured less often."""
Sweeps = Annotated[float, Ge(0), Le(1e12)]

EXTENT = ("sweeps", "frames", "checkpoint", "walltime", "threads")
"""Keys that leave a trajectory as it is. They enter no resumable case's seed, nor its id unless they vary."""
ANALYSIS = ("observe", "observe_every", "burn_in")
"""Further such keys, which only samples have."""


def default_sampler(registry: Registry, system: Outline) -> Sampler:
    samplers = [registry.get(Sampler, name) for name in DEFAULT_SAMPLERS.get(system.kind, GENERAL_SAMPLERS)]
    return max(samplers, key=lambda sampler: sampler.speed(system))


def default_measure(disks: int, sampler: Sampler | type[Sampler]) -> int:
    """Legs between two measurements of Ψ6, each of which costs as much as five events per disk."""
    return 40 if disks < LARGE_SYSTEM else sampler.measure_every


class Sampling(Procedure):
    name = "sample"
    takes = ALL_SYSTEMS
    resumable = True
    sweeps: Annotated[Sweeps, Gt(0)]
    sampler: Sampler | None = None
    threads: Threads = 1
    discard: Sweeps = 0.0
    frames: Annotated[int, Ge(0), Le(10**7)] = 0
    measure: Annotated[int, Ge(1)] | None = None
    checkpoint: Seconds = 600.0
    walltime: Seconds | None = None
    replica: Annotated[int, Ge(1)] = 1
    observe: Any = None
    observe_every: Annotated[int, Ge(1)] | None = None
    burn_in: Sweeps = 0.0

    def settled(self, system: Outline, registry: Registry) -> "Sampling":
        """With the defaults that depend on the system filled in, and with everything checked against it."""
        if self.burn_in >= self.sweeps:
            raise InputError(f"burn_in: {self.burn_in:g} leaves nothing of the run's {self.sweeps:g} sweeps")
        sampler = self.sampler or default_sampler(registry, system)
        admit(sampler, system, registry)
        with at("observe"):
            for observer in observers(self.observe, registry):
                with at(observer.name):
                    observer.precheck(system, registry)
        return self.changed(sampler=sampler, measure=self.measure or default_measure(system.disks, sampler))

    def changed(self, **keys: Any) -> "Sampling":
        return Sampling(**(options(self) | keys))
