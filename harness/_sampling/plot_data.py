"""What a case keeps of its run for the report's figures. Numbers are rounded, to keep `results.json` small.

density, aspect     of the system
psi6                rows of Re Ψ6 and Im Ψ6, over equal stretches of the run
pair_correlation    rows of r and g(r)
history             unit: of time; pressure, modulus (of Ψ6), phase (of Ψ6): rows of time and value
maps                the last configuration, with lengths in diameters:
    box
    x, y, phase, strength, neighbours    for each disk of a small system: its place, its ψ6 and its neighbours
    phase, strength, defects             [row][column] for the cells of a large one: mean ψ6, share of defects
    density, smoothing                   [row][column] the packing fraction, and the width of its Gaussian blur
    share_of_defects
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._interface.observable import Observable
from .._loading.registry import Registry
from .._model.system import Floats, System
from .recorders import PSI6
from .samples import Samples
from .series import coarsened

HISTORY_POINTS = 100
"""A long history is averaged down to between this many points and twice as many."""
MOST_DRAWN = 5000
"""Disks that are drawn one by one."""
MOST_TESSELLATED = 5_000_000
"""Past this, Voronoi cells would take more memory than the run did."""
MOST_CELLS = 80**2
FEWEST_IN_CELL = 4
DENSITY_CELLS = 40**2
LEAST_SMOOTHING = 3
"""In mean distances between disks."""


class _Grid:
    """About so many nearly square cells over the box."""

    def __init__(self, system: System, cells: float) -> None:
        width, height = system.box
        columns = round(min(max(math.sqrt(cells * width / height), 1), cells))
        rows = max(1, round(cells / columns))
        self.shape = (rows, columns)
        places = (system.positions / system.box * (columns, rows)).astype(np.int64)
        self._homes = np.ravel_multi_index((places[:, 1], places[:, 0]), self.shape, mode="wrap")

    def sums(self, values: NDArray[Any] | None = None) -> Floats:
        """Over the disks of each cell; without `values`, their number."""
        return np.bincount(self._homes, values, math.prod(self.shape)).reshape(self.shape).astype(float)

    def means(self, values: NDArray[Any]) -> Floats:
        return self.sums(values) / np.maximum(self.sums(), 1)


def _density_map(system: System, local: Floats) -> dict[str, Any]:
    """The area of the disks around each place over that of their Voronoi cells. `local` is that ratio for each disk."""
    from scipy.ndimage import gaussian_filter

    width, height = system.in_diameters()[1]
    area = width * height
    smoothing = max(LEAST_SMOOTHING * math.sqrt(area / system.disks), math.sqrt(area / DENSITY_CELLS))
    grid = _Grid(system, DENSITY_CELLS)
    rows, columns = grid.shape
    in_cells = (min(smoothing / height, 1) * rows, min(smoothing / width, 1) * columns)
    disks = gaussian_filter(grid.sums(), in_cells, mode="wrap")
    areas = gaussian_filter(grid.sums(1 / local), in_cells, mode="wrap")
    density = np.divide(disks, areas, out=np.zeros(grid.shape), where=areas > 0)
    decimals = 3 - math.floor(math.log10(system.density))
    return {"density": density.round(decimals), "smoothing": smoothing}


def _maps(system: System, registry: Registry, threads: int) -> dict[str, Any]:
    def measure(name: str, **options: Any) -> NDArray[Any]:
        return registry.get(Observable, name, **options).measure(system, threads)

    points, box = system.in_diameters()
    maps: dict[str, Any] = {"box": list(box)}
    psi6 = measure(PSI6)
    neighbours = None
    if system.disks <= MOST_TESSELLATED:
        neighbours = measure("defects", per_disk=True)
        maps["share_of_defects"] = np.mean(neighbours != 6)
        maps |= _density_map(system, measure("local-density", window=0.0, per_disk=True))
    if system.disks <= MOST_DRAWN:
        maps |= {"x": points[:, 0].round(2), "y": points[:, 1].round(2), "neighbours": neighbours}
    else:
        grid = _Grid(system, min(MOST_CELLS, system.disks / FEWEST_IN_CELL))
        psi6 = grid.means(psi6.real) + 1j * grid.means(psi6.imag)
        if neighbours is not None:
            maps["defects"] = grid.means(neighbours != 6).round(2)
    return maps | {"phase": np.angle(psi6).round(1), "strength": np.abs(psi6).round(2)}


def _timed(values: Floats, span: tuple[float, float], decimals: int) -> Floats:
    """Rows of time and value, for values that are means over equal stretches of the `span`."""
    edges = np.linspace(*span, len(values) + 1)
    return np.column_stack((((edges[:-1] + edges[1:]) / 2).round(2), values.round(decimals)))


def history(samples: Samples, unit: str, span: tuple[float, float]) -> dict[str, Any]:
    """The pressure and Ψ6 of a run that lasted from one end of the `span` to the other."""
    return {
        "unit": unit,
        "pressure": _timed(coarsened(samples.pressure_history, HISTORY_POINTS), span, 7),
        "modulus": _timed(coarsened(np.abs(samples.psi6), HISTORY_POINTS), span, 3),
        "phase": _timed(np.angle(coarsened(samples.psi6, HISTORY_POINTS)), span, 2),
    }


def plot_data(samples: Samples, registry: Registry, threads: int, detailed: bool) -> dict[str, Any]:
    """Only the first of a set of replicas is `detailed`, to keep the results small."""
    system = samples.system
    data: dict[str, Any] = {"density": system.density, "aspect": system.box[1] / system.box[0]}
    if detailed:
        psi6 = coarsened(samples.psi6, HISTORY_POINTS)
        data["psi6"] = np.column_stack((psi6.real, psi6.imag)).round(3)
        data["pair_correlation"] = samples.pair_correlation.round(3)
        data["history"] = history(samples, "sweeps", (samples.burn_in, samples.events / system.disks))
        data["maps"] = _maps(system, registry, threads)
    return data
