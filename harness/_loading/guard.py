"""Calling engines and graph builders, and holding them to their contracts."""

from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray
from xxhash import xxh3_64_intdigest

from .._interface.engine import Engine
from .._interface.graph_builder import GraphBuilder
from .._model.graph import Graph
from .._model.leg import Leg, Liftings, Run
from .._model.system import System
from .._support.errors import PluginError, Skip
from .registry import check_takes


class InputsChanged(PluginError):
    """Whatever the process has kept for other cases can no longer be trusted."""


@contextmanager
def _unchanged(who: str, arrays: dict[str, NDArray[Any]]) -> Iterator[None]:
    """The arrays are read-only, but native code does not ask."""
    before = {name: xxh3_64_intdigest(array.data) for name, array in arrays.items()}
    try:
        yield
    finally:
        for name, array in arrays.items():
            if xxh3_64_intdigest(array.data) != before[name]:
                raise InputsChanged(f"{who} wrote to its input {name}")


@contextmanager
def given_leg(engine: Engine, leg: Leg) -> Iterator[None]:
    """For a block in which the engine has the leg: skips one that it does not take, and sees that it stays whole."""
    check_takes(engine, leg.system.kind)
    if engine.max_active is not None and len(leg.active) > engine.max_active:
        raise Skip(f"engine {engine.name!r} takes at most {engine.max_active} active disks")
    inputs: dict[str, NDArray[Any]] = {
        "system.positions": leg.system.positions,
        "graph.targets": leg.graph.targets,
        "graph.gaps": leg.graph.gaps,
        "active": leg.active,
    }
    with _unchanged(f"engine {engine.name!r}", inputs):
        yield


def build_graph(builder: GraphBuilder, system: System) -> Graph:
    check_takes(builder, system.kind)
    who = f"graph builder {builder.name!r}"
    with _unchanged(who, {"system.positions": system.positions}):
        targets = builder.build(system)
    try:
        return Graph.of(system, targets)
    except (PluginError, ValueError) as error:
        raise PluginError(f"{who} returned a malformed graph: {error}") from None


def run_engine(engine: Engine, leg: Leg) -> Run:
    with given_leg(engine, leg):
        run = engine.run(leg)
    try:
        return _well_formed(run, engine, leg)
    except (PluginError, TypeError, ValueError) as error:
        raise PluginError(f"engine {engine.name!r} returned a malformed run: {error}") from None


def _array(name: str, values: Any, length: int, floats: bool = False, below: int | None = None) -> NDArray[Any]:
    """A checked array of lengths or times, which may be `floats`; or of disk numbers `below` N."""
    array = np.asarray(values)
    if array.shape != (length,):
        raise PluginError(f"{name} has shape {array.shape}, not ({length},)")
    if floats and array.dtype.kind == "f":
        if not np.isfinite(array).all():
            raise PluginError(f"{name} is not finite")
        return array.astype(np.float64, copy=False)
    if length and array.dtype.kind not in "iu":
        rounded_length = array.dtype.kind == "f" and below is None
        hint = "; an engine that rounds declares `floats = True`" if rounded_length else ""
        raise PluginError(f"{name} holds {array.dtype}, not integers{hint}")
    if length and below is not None and not 0 <= array.min() <= array.max() < below:
        raise PluginError(f"{name} names a disk outside 0 to {below - 1}")
    return array.astype(np.int64, copy=False)


def _well_formed(run: object, engine: Engine, leg: Leg) -> Run:
    if not isinstance(run, Run):
        raise PluginError(f"it is {type(run).__name__}, not harness.Run")
    disks = leg.system.disks
    liftings: Liftings | int = run.events
    if leg.record:
        liftings = Liftings(
            _array("liftings.time", run.recorded.time, run.events, engine.floats),
            _array("liftings.active", run.recorded.active, run.events, below=disks),
            _array("liftings.target", run.recorded.target, run.events, below=disks),
        )
    if run.violation is not None and not (isinstance(run.violation, Real) and np.isfinite(run.violation)):
        raise PluginError(f"violation is {run.violation!r}, not a time or None")
    displacements = _array("displacements", run.displacements, disks, engine.floats)
    active = _array("active", run.active, len(leg.active), below=disks)
    return Run(displacements, active, liftings, run.violation)
