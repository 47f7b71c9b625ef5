"""Calling samplers, and holding their walks to the contract."""

import math
import time
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from .._interface.sampler import Sampler, Tally
from .._model.system import System
from .._support.errors import InputError, PluginError

WalkState = Mapping[str, NDArray[Any]]
"""What a walk carries from leg to leg besides the positions."""

EVENTS_PER_CALL = 4_000_000
"""For each thread. It bounds a call in which legs have far more events than usual."""
SECONDS_PER_CALL = 0.25
"""Calls are sized to take about this long, which is how long a request to stop may wait."""
MOST_GROWTH = 8
MOST_LEGS_PER_CALL = 10_000
MOST_IDLE_LEGS = 100_000
"""A walk that has had no event at all in so many legs is given up."""


class GuardedWalk:
    """A walk that always has a tally and a state, and whose mistakes raise `PluginError`."""

    def __init__(
        self, sampler: Sampler, system: System, seed: int, threads: int, leg: int, state: WalkState | None = None
    ) -> None:
        self._who = f"sampler {sampler.name!r}"
        if system.kind not in sampler.takes:
            raise InputError(f"the {self._who} takes {' and '.join(sampler.takes)}, not {system.kind}")
        self._disks = system.disks
        self._box = system.box
        self._events_per_call = EVENTS_PER_CALL * threads
        self.inner = cast(Any, sampler.start(system, seed, threads, leg))
        """The plugin's own walk."""
        for method in ("advance", "system"):
            if not callable(getattr(self.inner, method, None)):
                raise PluginError(f"{self._who} started {type(self.inner).__name__}, which has no method {method}")
        if hasattr(self.inner, "save_state") != hasattr(self.inner, "load_state"):
            raise PluginError(f"the walk of {self._who} needs both save_state and load_state, or neither")
        if state and not hasattr(self.inner, "load_state"):
            raise PluginError(f"the run has saved a state, but the walk of {self._who} has no load_state")
        if state:
            self.inner.load_state({name: array.copy() for name, array in state.items()})
        self._legs_per_call = 1
        self._legs = 0
        self._events = 0
        self._counts = self.inner.advance(0, 1) is not None  # this call also compiles its kernels

    def advance(self, legs: int, events: int) -> Tally:
        """As `Walk.advance`."""
        if not self._counts:
            legs = min(legs, max(1, math.ceil(events / self._disks)))
        tally = self.inner.advance(legs, events)
        if tally is None:
            return Tally(np.full(legs, self._disks))
        try:
            return _well_formed(tally, legs)
        except (PluginError, TypeError, ValueError) as error:
            raise PluginError(f"{self._who} returned a malformed tally: {error}") from None

    def advance_briefly(self, events: int, legs: int = MOST_LEGS_PER_CALL) -> Tally:
        """Go part of the way to so many `events` or `legs`, so that the caller can look at the clock again soon."""
        start = time.perf_counter()
        tally = self.advance(min(legs, self._legs_per_call), min(events, self._events_per_call))
        seconds_per_leg = max(time.perf_counter() - start, 1e-9) / len(tally.events)
        fitting = max(1, int(SECONDS_PER_CALL / seconds_per_leg))
        self._legs_per_call = min(fitting, MOST_GROWTH * self._legs_per_call, MOST_LEGS_PER_CALL)
        self._legs += len(tally.events)
        self._events += int(tally.events.sum())
        if self._legs > MOST_IDLE_LEGS and not self._events:
            raise InputError(f"no disk has met another in {self._legs:,} legs")
        return tally

    def system(self) -> System:
        """As `Walk.system`."""
        system = self.inner.system()
        if not isinstance(system, System):
            raise PluginError(f"{self._who} gave {type(system).__name__}, not harness.System")
        if system.disks != self._disks or system.box != self._box:
            raise PluginError(f"{self._who} changed the number of disks or the box")
        return system

    def save_state(self) -> dict[str, NDArray[Any]]:
        """A copy of the walk's own state; empty if it has none."""
        if not hasattr(self.inner, "save_state"):
            return {}
        state = self.inner.save_state()
        if not isinstance(state, Mapping):
            raise PluginError(f"{self._who}: save_state returned {type(state).__name__}, not a dictionary of arrays")
        arrays = {name: np.array(value) for name, value in state.items()}
        for name, array in arrays.items():
            if not isinstance(name, str) or array.dtype.hasobject:
                raise PluginError(f"{self._who}: save_state()[{name!r}] is not an array of numbers or text")
        return arrays


def _well_formed(tally: object, legs: int) -> Tally:
    if not isinstance(tally, Tally):
        raise PluginError(f"it is {type(tally).__name__}, not harness.Tally or None")
    events = np.asarray(tally.events)
    if events.ndim != 1 or not min(legs, 1) <= len(events) <= legs:
        raise PluginError(f"events has shape {events.shape} after a call for {legs} legs; it needs one entry a leg")
    if not (events >= 0).all():
        raise PluginError("events holds a negative number or NaN")
    counted = Tally(events.astype(np.int64), violations=int(tally.violations), redone=int(tally.redone))
    if tally.contacts is None or tally.flight is None:
        return counted
    contacts = np.asarray(tally.contacts)
    flight = np.asarray(tally.flight)
    if contacts.shape != flight.shape or contacts.shape not in ((len(events),), (len(events), 2)):
        raise PluginError(f"contacts and flight have shapes {contacts.shape} and {flight.shape} for {len(events)} legs")
    return replace(counted, contacts=contacts, flight=flight)
