"""Making a system from its size and density: a start without overlap, and then equilibration."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from annotated_types import Ge, Gt, Le
from numpy.typing import ArrayLike

from .._interface.sampler import Sampler
from .._loading.options import checked, configure
from .._loading.registry import DISTRIBUTION, Registry, admit, catalogue
from .._model.outline import Outline
from .._model.system import ALL_SYSTEMS, CLOSE_PACKING, DIAMETER, MAX_DISKS, Ints, System, check_size, covered
from .._support.errors import InputError, PluginError, at
from .._support.hashing import derive_seed
from .._support.monitor import Monitor
from .crystals import UNIT_CELLS, Crystal, UnitCell, commensurate_counts, roomiest_crystal
from .equilibration import equilibrate, kept
from .growth import grow, melted, shrunk
from .lattice import FEW, ROOM, Lattice, Packing, find_start, no_room, roomiest_lattice
from .portable import permutation, root
from .sizes import Sizes, sizes_of

Start = Literal["lattice", "disordered", "fcc", "hcp", "bcc"]
Positive = Annotated[float, Gt(0)]

GAS = 0.05
"""Below this density, chains fly far between two events."""
DENSEST_DISORDER = {2: 0.8, 3: 0.64}
"""Equal particles that are packed more densely than this crystallize or jam."""
MELTING_SIZE = 0.6
"""Of the largest particle, in distances between sites, when a lattice is to melt."""
COMMENSURATE = "commensurate"
AXES = "xyz"


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """The keys of a `[systems.NAME]` table without a file. Get one from `Recipe.of`."""

    disks: Annotated[int, Ge(2), Le(MAX_DISKS)]
    density: Positive
    """The packing fraction η."""
    aspect: Any = 1.0
    """Ly / Lx; (Ly / Lx, Lz / Lx) for spheres; or `COMMENSURATE`."""
    equilibrate: Annotated[float, Ge(0), Le(1e12)] = 100.0
    """Sweeps after the start."""
    start: Start = "lattice"
    own_starts: bool | None = None
    """Whether each replica gets a system of its own. By default it does if the start is disordered."""
    dimensions: Annotated[int, Ge(2), Le(3)] = 2
    sizes: Any = None
    """A `Sizes`, or `None` if they are equal."""
    equilibrator: Sampler | None = None

    @classmethod
    def of(cls, keys: Mapping[str, Any], registry: Registry, folder: Path = Path()) -> "Recipe":
        """Refuses all that can be known to be wrong without loading a kernel. A file of sizes is in `folder`."""
        recipe = configure(cls, keys, registry)
        if recipe.start in UNIT_CELLS and recipe.dimensions == 2:
            raise InputError(f"{recipe.start} is a lattice of spheres; add dimensions = 3", key="start")
        with at("aspect"):
            aspect = _aspect(recipe.aspect, recipe.dimensions)
        with at("sizes"):
            sizes = sizes_of(recipe.sizes, recipe.disks, folder)
        recipe = replace(recipe, aspect=aspect, sizes=sizes, start="lattice" if recipe.start == "fcc" else recipe.start)
        with at("density"):
            recipe._check_density()
        if recipe.equilibrator:
            with at("equilibrator"):
                admit(recipe.equilibrator, recipe.outline, registry)
        return recipe

    def _check_density(self) -> None:
        check_possible(self.density, self.dimensions, equal=self.sizes is None)
        densest = DENSEST_DISORDER[self.dimensions]
        if self.start == "disordered" and self.sizes is None and self.density > densest:
            raise InputError(
                f"a disordered start reaches {densest} and not {self.density}, since denser particles of one size "
                'crystallize or jam; use start = "lattice"'
            )
        box = self.outline.box
        few_disks = self.dimensions == 2 and self.disks <= FEW  # so few may not fit the box in any way
        if self.sizes is None and (self.start != "disordered" or few_disks):
            distance = self._sites(tilted=False).distance
            if distance < ROOM:
                raise no_room(self.disks, box, distance)

    @property
    def additions(self) -> dict[str, Any]:
        """Those of `dimensions`, `sizes` and `equilibrator` that are not at their defaults, as plain values.

        Only these go into seeds and cache keys, so that the systems of earlier releases keep theirs.
        """
        values = {
            "dimensions": self.dimensions if self.dimensions != 2 else None,
            "sizes": self.sizes and self.sizes.name,
            "equilibrator": self.equilibrator and self.equilibrator.as_table(),
        }
        return {key: value for key, value in values.items() if value}

    @property
    def values(self) -> dict[str, Any]:
        """What tells it from other systems, besides the seed."""
        keys = ("disks", "density", "aspect", "equilibrate", "start")
        return {key: getattr(self, key) for key in keys} | self.additions

    @property
    def _cell(self) -> UnitCell:
        return UNIT_CELLS.get(self.start) or UNIT_CELLS["triangular" if self.dimensions == 2 else "fcc"]

    @cached_property
    def outline(self) -> Outline:
        if self.aspect == COMMENSURATE:
            counts = commensurate_counts(self.disks, self._cell)
            sides = [count * side for count, side in zip(counts, self._cell.sides, strict=True)]
        else:
            sides = [1.0, *np.atleast_1d(self.aspect).tolist()]
        return outline_at(self.density, self.disks, sides, self.sizes and self.sizes.radii)

    def _sites(self, tilted: bool) -> Crystal | Lattice | Packing:
        box = self.outline.box
        if self.aspect == COMMENSURATE:
            return Crystal(self.disks, box, self._cell, commensurate_counts(self.disks, self._cell))
        if self.dimensions == 3:
            return roomiest_crystal(self.disks, box, self._cell)
        return roomiest_lattice(self.disks, box, tilted) if self.sizes else find_start(self.disks, box, tilted)

    def make(self, seed: int, registry: Registry, monitor: Monitor) -> System:
        """The equilibrated system. Raises `Stopped` if the monitor asks for that."""
        sampler = self.equilibrator or default_equilibrator(self.outline, registry, growing=False)
        key: list[object] = [self.start, self.disks, self.outline.box, *self.additions.items()]
        if self.aspect == COMMENSURATE:
            key.append(COMMENSURATE)
        start = partial(self._start, key, sampler, seed, registry, monitor)
        if self.equilibrate:
            events = math.ceil(self.equilibrate * self.disks)
            walk_seed = derive_seed(seed) if self.additions else int(np.uint64(seed).view(np.int64))
            work = partial(equilibrate, sampler=sampler, seed=walk_seed, events=events)
            system = kept([key, events, seed], start, work, monitor)
        else:
            system = start()
        sizes: Sizes | None = self.sizes
        return relabelled(system, sizes.radii) if sizes and sizes.listed else system

    def _start(self, key: list[object], sampler: Sampler, seed: int, registry: Registry, monitor: Monitor) -> System:
        goal = self.outline
        disordered = self.start == "disordered"
        if disordered and (placed := sampler.scatter(goal, seed)) is not None:
            return _checked_placement(placed, goal, sampler)
        sites = self._sites(tilted=self.equilibrate > 0)
        radii = None if goal.radii is None else goal.radii[permutation(np.random.PCG64([seed, 1]), self.disks)]
        on_sites = System(sites.positions(seed), goal.box, radii)
        if not disordered and (sites.distance >= ROOM or not len(on_sites.overlaps())):
            return on_sites
        grower = self.equilibrator or default_equilibrator(goal, registry, growing=True)

        def small() -> System:
            size = min(1, sites.distance * (MELTING_SIZE if disordered else 1 / ROOM))
            system = shrunk(on_sites.positions, on_sites.radii.astype(np.float64) * size, goal)
            return melted(system, grower, seed) if disordered else system

        work = partial(grow, goal=goal, sampler=grower, seed=seed)
        return kept([key, "grown", self.equilibrate > 0, seed], small, work, monitor)


def _aspect(given: Any, dimensions: int) -> float | tuple[float, ...] | str:
    """As `Recipe.aspect` has it, from any spelling."""
    if isinstance(given, str):
        return str(checked(Literal["commensurate"], given))
    axes = AXES[:dimensions]
    if isinstance(given, list | tuple | np.ndarray) and np.ndim(given) == 1:
        if len(given) not in (dimensions - 1, dimensions):
            raise InputError(f"should give the sides along {' and '.join(axes[1:])} over Lx, not {given!r:.80}")
        given = dict(zip(axes[-len(given) :], given, strict=True))
    sides = dict.fromkeys(axes, 1.0)
    for axis, side in (given if isinstance(given, Mapping) else {"y": given}).items():
        if axis not in sides:
            raise InputError(f"{axis!r} is no axis of a box in {dimensions} dimensions; give {', '.join(axes)}")
        sides[axis] = float(checked(Annotated[float, Ge(1e-9), Le(1e9)], side))
    ratios = tuple(sides[axis] / sides["x"] for axis in axes[1:])
    return ratios[0] if dimensions == 2 else ratios


def _checked_placement(placed: object, goal: Outline, sampler: Sampler) -> System:
    if isinstance(placed, System) and (placed.disks, placed.box, placed.density) == (
        goal.disks,
        goal.box,
        goal.density,
    ):
        return placed
    raise PluginError(f"sampler {sampler.name!r}: scatter should give a System of the outline's particles and box")


def check_possible(density: float, dimensions: int, equal: bool) -> None:
    """Refuse a density at which no particles of this kind fit."""
    if equal and density >= CLOSE_PACKING[dimensions]:
        raise InputError(f"{density} is impossible: close packing is at {CLOSE_PACKING[dimensions]:.4f}")
    if density >= 1:
        raise InputError(f"{density} is impossible: it is the share of the box that the particles cover")


def outline_at(density: float, disks: int, shape: list[float], radii: Ints | None) -> Outline:
    """These particles in the box that gives them this density, whose sides are in the proportion `shape`."""
    ratios = [side / shape[0] for side in shape]
    width = root(covered(disks, len(shape), radii) / density / math.prod(ratios), len(shape)) * DIAMETER
    check_size(disks, [width * ratio for ratio in ratios])
    return Outline(disks, tuple(round(width * ratio) for ratio in ratios), radii=radii)


def default_equilibrator(system: Outline, registry: Registry, growing: bool) -> Sampler:
    """It is one of those that come with the harness, or a newly installed plugin would change what a seed gives."""
    if system.kind == "equal disks" and not growing:
        return registry.get(Sampler, "cell")
    if system.density < GAS:
        return registry.get(Sampler, "metropolis")
    entries = [entry for entry in catalogue(registry).entries.values() if entry.kind is Sampler]
    able = [entry for entry in entries if entry.package == DISTRIBUTION and entry.plugin.takes == ALL_SYSTEMS]
    samplers = [registry.get(Sampler, entry.plugin.name) for entry in able]
    return max(samplers, key=lambda sampler: sampler.speed(system))


def relabelled(system: System, radii: Ints) -> System:
    """The same configuration, numbered so that particle i has `radii[i]`. These are its radii in some order."""
    order = np.empty(system.disks, np.int64)
    order[np.argsort(radii, kind="stable")] = np.argsort(system.radii, kind="stable")
    return system.with_positions(system.positions[order], radii=radii)


def checked_seed(seed: Any) -> int:
    with at("seed"):
        return int(checked(Annotated[int, Ge(0), Le(2**64 - 1)], seed))


@contextmanager
def progress_bar(title: str) -> Iterator[Monitor]:
    from .._support.display import SingleBar, displayed

    with displayed() as display:
        yield SingleBar(display, title)


def generate(
    disks: int,
    density: float,
    *,
    aspect: float | ArrayLike | Mapping[str, float] | str = 1.0,
    equilibrate: float = 100,
    seed: int = 0,
    start: Start = "lattice",
    dimensions: int = 2,
    sizes: Mapping[str, float] | ArrayLike | Path | None = None,
    equilibrator: Sampler | Mapping[str, Any] | str | None = None,
) -> System:
    """Disks or spheres in a periodic box. They are placed, and then moved by a sampler. The result is cached.

    ```python
    liquid = harness.generate(4096, 0.72, start="disordered")
    glass = harness.generate(1024, 0.79, sizes={"ratio": 2.219, "power": -3}, start="disordered")
    crystal = harness.generate(4000, 0.55, dimensions=3)
    ```

    Args:
        disks: N, their number.
        density: The packing fraction η, the share of the box that they cover.
        aspect: Ly / Lx of the box, or (Ly / Lx, Lz / Lx), or `"commensurate"`: the box of an unstrained lattice.
        equilibrate: Sweeps (events per particle) after the start.
        seed: A whole number below 2⁶⁴. The same arguments give the same system on any machine, in any release.
        start: `"lattice"`, which is triangular or fcc; `"hcp"`; `"bcc"`; or `"disordered"`. Unequal particles that
            do not fit on the lattice start smaller, and grow while they move and swap.
        dimensions: 2 for disks, or 3 for spheres.
        sizes: `{"ratio": 1.4, "large": 0.5}` for two sizes; `{"ratio": 2.219, "power": -3}` for a power law;
            `{"spread": 0.1}` for a Gaussian; or N diameters in any unit, or a file that holds them.
        equilibrator: The sampler that moves them. By default `cell` for equal disks, and for the rest the fastest
            built-in one.
    """
    registry = Registry()
    keys = {"disks": disks, "density": density, "aspect": aspect, "equilibrate": equilibrate, "start": start}
    recipe = Recipe.of(keys | {"dimensions": dimensions, "sizes": sizes, "equilibrator": equilibrator}, registry)
    seed = checked_seed(seed)
    with progress_bar("generating") as monitor:
        return recipe.make(seed, registry, monitor)
