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
USUAL_MOVE = 1 / 16
LONGEST_MOVE = 0.4
"""In sides of the box: how far any particle should move between two looks, and how far before its way is in doubt."""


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
        if system.images is not None:
            system = system.with_positions(system.positions)  # a walk counts from its own start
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
        """As `Walk.advance`. The plugin is asked for one event at least."""
        events = max(events, 1)
        if not self._counts:
            legs = min(legs, max(1, math.ceil(events / self._disks)))
        tally = self.inner.advance(legs, events)
        if tally is None:
            return Tally(np.full(legs, self._disks))
        try:
            return _well_formed(tally, legs, len(self._box))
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


class FollowedWalk(GuardedWalk):
    """A walk whose images go on from those of its starting system.

    If the plugin counts no crossings of the box and they are to be followed, this infers them. It looks at the
    positions so often that each particle has surely gone the shortest way, and gives up if one leg is too long for it.
    """

    def __init__(
        self,
        sampler: Sampler,
        system: System,
        seed: int,
        threads: int,
        leg: int,
        state: WalkState | None = None,
        follow: bool = False,
    ) -> None:
        super().__init__(sampler, system, seed, threads, leg, state)
        self._kind = system.kind
        self.lost_track = False
        self._images = system.images
        """At the start, or at the last look if they are inferred."""
        self._seen: NDArray[np.float16] | None = None
        """The positions at the last look in sides of the box, if images are inferred. Three digits are enough."""
        if follow and super().system().images is None:
            self._seen = _in_sides(system).astype(np.float16)
            self._images = np.zeros(system.positions.shape, np.int32) if system.images is None else system.images
        self._legs_per_look = 1
        self._legs_unseen = 0

    def advance(self, legs: int, events: int) -> Tally:
        if self._seen is None:
            return super().advance(legs, events)
        tally = super().advance(min(legs, self._legs_per_look - self._legs_unseen), events)
        self._legs_unseen += len(tally.events)
        if self._legs_unseen >= self._legs_per_look:
            self._look(super().system())
        return tally

    def _look(self, system: System) -> None:
        assert self._seen is not None
        assert self._images is not None
        moves = _in_sides(system)
        now = moves.astype(np.float16)
        moves -= self._seen
        crossings = np.rint(moves).astype(np.int8)
        moves -= crossings
        farthest = float(max(moves.max(), -moves.min()))
        self.lost_track = farthest > LONGEST_MOVE
        self._seen = None if self.lost_track else now
        self._images = self._images - crossings
        if self._legs_unseen >= self._legs_per_look:
            growth = USUAL_MOVE / max(farthest, USUAL_MOVE / 2)
            self._legs_per_look = min(max(1, round(growth * self._legs_per_look)), MOST_LEGS_PER_CALL)
        self._legs_unseen = 0

    def system(self) -> System:
        system = super().system()
        if system.kind != self._kind:
            raise PluginError(f"{self._who} gave {system.kind} for {self._kind}; make the system with `with_positions`")
        if self._seen is not None and self._legs_unseen:
            self._look(system)
        if self._seen is not None:
            return system.with_positions(system.positions, images=self._images)
        if system.images is None or self._images is None:
            return system
        return system.with_positions(system.positions, images=self._images + system.images)


def _in_sides(system: System) -> NDArray[np.float32]:
    return np.divide(system.positions, system.box, dtype=np.float32)


def resumes_exactly(sampler: Sampler, system: System, seed: int, threads: int, leg: int, state: WalkState) -> bool:
    """Whether two legs from here end in the same place with and without a resume between them."""
    unbroken = GuardedWalk(sampler, system, seed, threads, leg, state)
    unbroken.advance(1, EVENTS_PER_CALL)
    halfway = unbroken.system().copy()
    halfway_state = unbroken.save_state()
    unbroken.advance(1, EVENTS_PER_CALL)
    expected = unbroken.system().digest
    resumed = GuardedWalk(sampler, halfway, seed, threads, leg + 1, halfway_state)
    resumed.advance(1, EVENTS_PER_CALL)
    return resumed.system().digest == expected


def _well_formed(tally: object, legs: int, dimensions: int) -> Tally:
    if not isinstance(tally, Tally):
        raise PluginError(f"it is {type(tally).__name__}, not harness.Tally or None")
    events = np.asarray(tally.events)
    if events.ndim != 1 or not min(legs, 1) <= len(events) <= legs:
        raise PluginError(f"events has shape {events.shape} after a call for {legs} legs; it needs one entry a leg")
    if not (events >= 0).all():
        raise PluginError("events holds a negative number or NaN")
    counts = {name: int(getattr(tally, name)) for name in ("violations", "redone", "swaps_tried", "swaps_accepted")}
    counted = Tally(events.astype(np.int64), **counts)
    if tally.contacts is None or tally.flight is None:
        return counted
    contacts = np.asarray(tally.contacts)
    flight = np.asarray(tally.flight)
    shapes = [(len(events),), (len(events), 2)] if dimensions == 2 else [(len(events), 3)]
    if contacts.shape != flight.shape or contacts.shape not in shapes:
        raise PluginError(
            f"contacts and flight have shapes {contacts.shape} and {flight.shape} for {len(events)} legs "
            f"in {dimensions} dimensions"
        )
    return replace(counted, contacts=contacts, flight=flight)
