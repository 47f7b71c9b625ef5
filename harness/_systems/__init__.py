"""Making systems: a start without overlap, equilibration, and the cache of equilibrated systems."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Annotated

import numpy as np
from annotated_types import Ge, Gt, Le

from .._disk import cache_folder, cached, slug
from .._errors import InputError, at
from .._plugins import Sampler
from .._registry import Registry
from .._system import CLOSE_PACKING, DIAMETER, MAX_DISKS, System, check_size
from .start import find_start

EQUILIBRATOR = "cell"
EVENTS_PER_CALL = 5_000_000  # Ctrl-C is seen between calls


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """The keys of a `[systems.NAME]` table without a file."""

    disks: Annotated[int, Ge(2), Le(MAX_DISKS)]
    density: Annotated[float, Gt(0)]
    aspect: Annotated[float, Gt(0)] = 1.0
    equilibrate: Annotated[float, Ge(0), Le(1e12)] = 100.0

    @property
    def box(self) -> tuple[int, int]:
        width = math.sqrt(self.disks * math.pi / 4 / self.density / self.aspect) * DIAMETER
        check_size(self.disks, (width, width * self.aspect))
        return round(width), round(width * self.aspect)

    def check(self) -> None:
        with at("density"):
            if self.density >= CLOSE_PACKING:
                raise InputError(f"{self.density} is impossible: close packing is at {CLOSE_PACKING:.4f}")
            find_start(self.disks, self.box)

    def make(self, seed: int, registry: Registry) -> System:
        def start() -> System:
            return find_start(self.disks, self.box, tilted=self.equilibrate > 0).system(seed)

        if not self.equilibrate:
            return start()
        sampler = registry.get(Sampler, EQUILIBRATOR)
        key = f"{self.disks} {self.density} {self!r} {seed} {registry._source_digest(sampler)}"
        events = math.ceil(self.equilibrate * self.disks)
        path = cache_folder() / "systems" / f"{slug(key)}.npz"
        return cached(path, lambda: _equilibrate(start(), sampler, seed, events), _load, _save)


def _equilibrate(system: System, sampler: Sampler, seed: int, events: int) -> System:
    walk = sampler.start(system, seed, 1, 0)
    legs = min(10_000, max(1, EVENTS_PER_CALL // system.disks))
    del system
    while events > 0:
        events -= int(walk.advance(legs, events).events.sum())
    return walk.system()


def _save(file: IO[bytes], system: System) -> None:
    np.savez(file, positions=system.positions, box=system.box)


def _load(path: Path) -> System:
    with np.load(path) as stored:  # the archive's checksums expose damage
        return System(stored["positions"], stored["box"])


def generate(disks: int, density: float, *, aspect: float = 1.0, equilibrate: float = 100, seed: int = 0) -> System:
    """`disks` disks at packing fraction `density` in a box with Ly/Lx = `aspect`.

    They start on a lattice and then make `equilibrate` events per disk with the `cell` sampler. The result is cached.
    """
    from .._options import configure

    registry = Registry()
    given = {"disks": disks, "density": density, "aspect": aspect, "equilibrate": equilibrate}
    recipe = configure(Recipe, given, registry)
    recipe.check()
    return recipe.make(seed, registry)
