"""Making a system from its size and density: a start without overlap, and then equilibration."""

import math
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from annotated_types import Ge, Gt, Le

from .._interface.sampler import Sampler
from .._loading.options import checked, configure
from .._loading.registry import Registry
from .._model.system import CLOSE_PACKING, DIAMETER, MAX_DISKS, System, check_size
from .._support.errors import InputError, at
from .._support.monitor import Monitor
from .equilibration import EQUILIBRATOR, equilibrated
from .lattice import FEW, find_start

Start = Literal["lattice", "disordered"]
DENSEST_DISORDER = 0.8
"""Equal disks that are packed more densely than this form ever larger crystals, and soon jam."""


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """The keys of a `[systems.NAME]` table without a file."""

    disks: Annotated[int, Ge(2), Le(MAX_DISKS)]
    density: Annotated[float, Gt(0)]
    """The packing fraction η."""
    aspect: Annotated[float, Gt(0)] = 1.0
    """Ly / Lx."""
    equilibrate: Annotated[float, Ge(0), Le(1e12)] = 100.0
    """Sweeps after the start."""
    start: Start = "lattice"
    own_starts: bool | None = None
    """Whether each replica gets a system of its own. By default it does if the start is disordered."""

    @property
    def box(self) -> tuple[int, int]:
        """(Lx, Ly) in ticks."""
        width = math.sqrt(self.disks * math.pi / 4 / self.density / self.aspect) * DIAMETER
        check_size(self.disks, (width, width * self.aspect))
        return round(width), round(width * self.aspect)

    def check(self) -> None:
        """Refuse a density that the start cannot reach, without loading a kernel."""
        with at("density"):
            if self.density >= CLOSE_PACKING[2]:
                raise InputError(f"{self.density} is impossible: close packing is at {CLOSE_PACKING[2]:.4f}")
            if self.start == "disordered" and self.density > DENSEST_DISORDER:
                raise InputError(
                    f"a disordered start reaches {DENSEST_DISORDER} and not {self.density}, since denser disks "
                    'crystallize or jam; use start = "lattice"'
                )
            if self.start == "lattice" or self.disks <= FEW:  # so few may not fit the box in any way
                find_start(self.disks, self.box)

    def make(self, seed: int, registry: Registry, monitor: Monitor) -> System:
        """The equilibrated system. Raises `Stopped` if the monitor asks for that."""

        def start() -> System:
            if self.start == "disordered":
                sampler: Any = registry.get(Sampler, EQUILIBRATOR)  # the core has no kernels, so it lends this one
                system: System = sampler.disordered(self.disks, self.box, seed)
                return system
            return find_start(self.disks, self.box, tilted=self.equilibrate > 0).system(seed)

        if not self.equilibrate:
            return start()
        events = math.ceil(self.equilibrate * self.disks)
        return equilibrated(start, [self.start, self.disks, self.box], events, seed, registry, monitor)


def generate(
    disks: int,
    density: float,
    *,
    aspect: float = 1.0,
    equilibrate: float = 100,
    seed: int = 0,
    start: Start = "lattice",
) -> System:
    """Disks in a periodic box. They are placed, and then moved by the `cell` sampler. The result is cached.

    ```python
    system = harness.generate(4096, 0.72, start="disordered")
    ```

    Args:
        disks: N, their number.
        density: The packing fraction η, the share of the box that they cover.
        aspect: Ly / Lx of the box.
        equilibrate: Sweeps (events per disk) after the start.
        seed: A whole number, 0 or more. The same arguments give the same disks in every release.
        start: `"lattice"`, the roomiest that fits the box, or `"disordered"`, which reaches η = 0.8.
    """
    registry = Registry()
    given = {"disks": disks, "density": density, "aspect": aspect, "equilibrate": equilibrate, "start": start}
    recipe = configure(Recipe, given, registry)
    with at("seed"):
        seed = checked(Annotated[int, Ge(0), Le(2**64 - 1)], seed)
    recipe.check()
    return recipe.make(seed, registry, Monitor())
