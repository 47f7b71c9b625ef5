"""The keys of a `[[sample]]` table, and the observables and functions that its `observe` names."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from annotated_types import Ge, Gt, Le, Lt
from numpy.typing import NDArray

from .._interface.observable import Observable
from .._interface.plugin import options
from .._interface.sampler import Sampler
from .._interface.validator import Procedure
from .._loading.options import Seconds, Threads
from .._loading.registry import Registry, admit, catalogue
from .._model.outline import Outline
from .._model.system import ALL_SYSTEMS, System
from .._support.errors import InputError, PluginError, at
from .._support.hashing import fingerprint

RELEASED_DEFAULTS = {"equal disks": ("cell", "multithreaded")}
"""For these systems the default sampler is one of these, so that old seeds repeat."""
LARGE_SYSTEM = 10_000
"""From so many disks on, order relaxes so slowly that it is measured less often."""
Sweeps = Annotated[float, Ge(0), Le(1e12)]

EXTENT = ("sweeps", "frames", "checkpoint", "walltime", "threads")
"""Keys that leave a trajectory as it is. They enter no resumable case's seed, nor its id unless they vary."""
ANALYSIS = ("observe", "observe_every", "burn_in", "precision")
"""Further such keys, which only samples have."""


def default_sampler(registry: Registry, system: Outline) -> Sampler:
    """Of those that take this kind of system and need no option, the one that claims the highest `speed`."""
    installed = catalogue(registry)
    samplers = []
    for name in RELEASED_DEFAULTS.get(system.kind) or installed.usable(Sampler):
        if system.kind in installed.entry(Sampler, name).plugin.takes:
            with suppress(InputError):
                samplers.append(registry.get(Sampler, name))
    if not samplers:
        raise InputError(f"no installed sampler takes {system.kind}")
    return max(samplers, key=lambda sampler: sampler.speed(system))


def default_measure(disks: int, sampler: Sampler | type[Sampler]) -> int:
    """Legs between two measurements of the order, each of which costs as much as five events per disk."""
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
    precision: Annotated[float, Gt(0), Lt(1)] | None = None

    def settled(self, system: Outline, registry: Registry) -> "Sampling":
        """With the defaults that depend on the system filled in, and with everything checked against it."""
        if self.burn_in >= self.sweeps:
            raise InputError(f"{self.burn_in:g} leaves nothing of the run's {self.sweeps:g} sweeps", key="burn_in")
        sampler = self.sampler or default_sampler(registry, system)
        admit(sampler, system, registry)
        with at("observe"):
            for observer in observers(self.observe, registry):
                with at(observer.name):
                    observer.precheck(system, registry)
        return self.changed(sampler=sampler, measure=self.measure or default_measure(system.disks, sampler))

    def changed(self, **keys: Any) -> "Sampling":
        return Sampling(**(options(self) | keys))


@dataclass(frozen=True)
class Observer:
    """An entry of `observe`."""

    name: str
    source: Observable | Callable[[System], Any]

    @cached_property
    def key(self) -> str:
        """Names its measurements in a checkpoint. With another name or other options, it starts anew."""
        if isinstance(self.source, Observable):
            return f"{self.name} {fingerprint(self.source.as_table())[:8]}"
        return f"{self.name} function"

    @property
    def lagged(self) -> bool:
        return isinstance(self.source, Observable) and self.source.lagged

    @property
    def free_energy(self) -> bool:
        return isinstance(self.source, Observable) and self.source.free_energy

    def precheck(self, system: Outline, registry: Registry) -> None:
        if isinstance(self.source, Observable):
            admit(self.source, system, registry)

    def measure(self, system: System, threads: int) -> NDArray[Any]:
        value = self.source.measure(system, threads) if isinstance(self.source, Observable) else self.source(system)
        return self._numbers(value, "biufc")

    def compare(self, earlier: System, later: System, threads: int) -> NDArray[Any]:
        assert isinstance(self.source, Observable)
        return self._numbers(self.source.compare(earlier, later, threads), "biuf")

    def _numbers(self, value: object, kinds: str) -> NDArray[Any]:
        with suppress(TypeError, ValueError):
            array = np.asarray(value)
            if array.dtype.kind in kinds and array.size:
                return array
        raise PluginError(f"the observable {self.name!r} gave {value!r:.80}, not a number or an array of numbers")


def observers(observe: object, registry: Registry) -> list[Observer]:
    """From a table of names to `true`, a table of options, an `Observable` or a function; or from names alone."""
    if observe is None:
        return []
    if isinstance(observe, str):
        observe = [observe]
    if isinstance(observe, list | tuple) and all(isinstance(name, str) for name in observe):
        observe = dict.fromkeys(observe, True)
    if not isinstance(observe, Mapping):
        raise InputError(f"should be a table such as {{ g6 = true }}, not {observe!r:.80}")
    plain = {str(name): bool(how) if isinstance(how, np.bool_) else how for name, how in observe.items()}
    return [_observer(name, how, registry) for name, how in plain.items() if how is not False]


def _observer(name: str, how: Any, registry: Registry) -> Observer:
    if isinstance(how, Observable) or callable(how):
        return Observer(name, how)
    if how is True:
        return Observer(name, registry.get(Observable, name))
    with at(name):
        if not isinstance(how, Mapping):
            raise InputError(f"should be true, a table of options or, from Python, a function, not {how!r:.80}")
        chosen = dict(how)
        plugin = str(chosen.pop("name", name))  # so that one observable can be taken twice, with other options
        return Observer(name, registry.get(Observable, plugin, **chosen))


def check_names(chosen: Sequence[Observer]) -> None:
    """For results that go to files, where the error of `X` is called `X_error`."""
    names = [observer.name for observer in chosen]
    for name in names:
        if f"{name}_error" in names:
            raise InputError(f"'{name}_error' is the name of the error of {name!r}; give that observable another")
