"""The key `observe`: which observables and functions a run is to average.

The keys of a `[[sample]]` table.
"""

import dis
import inspect
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from types import CodeType, FunctionType, MethodType
from typing import Annotated, Any

import numpy as np
from annotated_types import Ge, Gt, Le
from numpy.typing import NDArray

from .._interface.observable import Observable
from .._interface.plugin import options
from .._interface.sampler import Sampler
from .._interface.validator import Procedure
from .._loading.options import Seconds, Threads
from .._loading.registry import Registry, admit
from .._model.outline import Outline
from .._model.system import ALL_SYSTEMS, System
from .._support.errors import InputError, PluginError, at
from .._support.hashing import fingerprint


@dataclass(frozen=True)
class Observer:
    name: str
    source: Observable | Callable[[System], Any]

    @cached_property
    def key(self) -> str:
        """Names its measurements in a checkpoint. With other options, or as another function, it starts anew."""
        if isinstance(self.source, Observable):
            return f"{self.name} {fingerprint(self.source.as_table())[:8]}"
        return f"{self.name} {fingerprint(_definition(self.source))[:8]}"

    def precheck(self, system: Outline, registry: Registry) -> None:
        if isinstance(self.source, Observable):
            admit(self.source, system, registry)

    def measure(self, system: System, threads: int) -> NDArray[Any]:
        value = self.source.measure(system, threads) if isinstance(self.source, Observable) else self.source(system)
        with suppress(TypeError, ValueError):
            array = np.asarray(value)
            if array.dtype.kind in "biufc" and array.size:
                return array
        raise PluginError(f"the observable {self.name!r} gave {value!r:.80}, not a number or an array of numbers")


def _definition(function: Any) -> object:
    """What a function computes, as far as its code and the plain values that it uses tell."""
    if isinstance(function, partial):
        return [_definition(function.func), _plain(function.args), _plain(function.keywords.values())]
    if not isinstance(function, FunctionType | MethodType):
        return type(function).__qualname__
    return [_instructions(function.__code__), _plain(function.__defaults__ or ()), _plain(_constants(function))]


def _constants(function: FunctionType | MethodType) -> list[object]:
    """The outer variables that it reads. Those that it also sets, such as a count of its calls, are no constants."""
    instructions = list(dis.get_instructions(function))
    read = {step.argval for step in instructions if step.opname == "LOAD_GLOBAL"}
    written = {step.argval for step in instructions if step.opname in ("STORE_GLOBAL", "STORE_DEREF")}
    outer = inspect.getclosurevars(function)
    variables = {name: value for name, value in outer.globals.items() if name in read} | dict(outer.nonlocals)
    return [value for name, value in variables.items() if name not in written]


def _instructions(code: CodeType) -> object:
    inner = [_instructions(constant) for constant in code.co_consts if isinstance(constant, CodeType)]
    return [code.co_code.hex(), code.co_names, _plain(code.co_consts), inner]


def _plain(values: Iterable[object]) -> list[object]:
    return [value for value in values if isinstance(value, int | float | complex | str)]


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
    return [_observer(str(name), how, registry) for name, how in observe.items() if how is not False]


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
