"""Samplers, their walks, and what those count."""

import typing
from dataclasses import dataclass
from typing import Any, ClassVar

from .._model.outline import Outline
from .._model.system import Ints, System
from .plugin import Plugin


@dataclass(frozen=True, eq=False)
class Tally:
    """What a walk counted in consecutive legs, one entry a leg. Only `events` is needed.

    `contacts` and `flight` give the pressure: βP/ρ = 1 + Σ contacts / Σ flight, where ρ is the number of disks for
    each unit of volume. With the shape (legs,), even legs go along x and odd ones along y. Legs that have no axis give
    the shape (legs, dimensions), with a column for the pressure along each axis; spheres need that shape. Without
    them, the pressure is measured on the configurations.
    """

    events: Ints
    """Liftings, or trial moves."""
    contacts: Any = None
    """The distance along the motion between the two disks of a lifting, summed over the liftings, in ticks."""
    flight: Any = None
    """The path of the active disks in ticks. For k at once over a time T, it is k·T·(N − k)/(N − 1)."""
    violations: int = 0
    """How often a chain that ran ahead had to stop for another."""
    redone: int = 0
    """Liftings that were undone to repair violations."""
    swaps_tried: int = 0
    """Attempts to exchange diameters, in all these legs."""
    swaps_accepted: int = 0
    """Those of them that changed a diameter."""


class Walk(typing.Protocol):
    """A sampler at work on one system. It goes in legs: stretches of its own choice, best about a sweep long.

    A walk that carries more than positions from leg to leg, such as velocities, also has `save_state()`, which
    returns a dictionary of arrays, and `load_state(state)`, which gets them back right after `Sampler.start`.
    Checkpoints keep them.

    For the `trajectory` check it also has `last_leg()`: the (active disks, duration) runs that made up its last leg.
    """

    def advance(self, legs: int, events: int) -> Tally | None:
        """Run `legs` legs, or stop after the first leg that brings this call's events to `events`, 1 or more.

        A walk that counts nothing runs all the `legs` and returns `None`. Each leg then counts as one sweep.
        """

    def system(self) -> System:
        """The configuration now, best made by `with_positions`.

        Its `images`, if any, count from the walk's start. Without them, a run that needs them looks at the positions
        every few legs, which costs time and fails if one leg takes a particle across much of the box.
        """


class Sampler(Plugin):
    """Makes whole Monte Carlo runs. Subclass it, and write `start`."""

    threaded: ClassVar[bool] = False
    """It uses `threads` threads, and gives the same trajectory on any number of them."""
    speed_options: ClassVar[tuple[str, ...]] = ()
    """The options that change only its speed. A run goes on when they are changed."""
    measure_every: ClassVar[int] = 200
    """The default of `measure` in a large system, in legs. Lower it if a leg is several sweeps long."""

    def start(self, system: System, seed: int, threads: int, leg: int) -> Walk:
        """A walk from these disks.

        A leg must depend only on the configuration, the walk's saved state, the seed and the leg's number, so that a
        run resumes exactly.

        Args:
            system: The disks.
            seed: A number from 0 to 2⁶³ − 1.
            threads: How many it may use.
            leg: The number of the first leg: 0 at the start of a run, and more when a run is resumed.
        """
        raise NotImplementedError(f"sampler {self.name!r} has no start method")

    def scatter(self, system: Outline, seed: int) -> System | None:
        """A disordered start of its own, for a system whose `equilibrator` it is. `seed` is below 2⁶⁴.

        By default there is none, and the harness grows the particles between short walks of this sampler.
        """
        return None

    def speed(self, system: Outline) -> float:
        """A rough speed on this `system`, where 1 is that of a plain event chain.

        Of the samplers that take a mixture or spheres, the one with the highest is the default. For equal disks the
        default is `cell` or `multithreaded`, so that old seeds repeat.
        """
        return 1.0
