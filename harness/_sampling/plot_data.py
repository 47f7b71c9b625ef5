"""What a result keeps of its run: metrics, and data for figures. These are rounded, to keep `results.json` small.

kind, dimensions, density, aspect, box    of the system, with the box in mean diameters
sizes               a digest of the sorted radii; empty if they are equal
watch               the symbol of the order parameter that the run watched, by the name of its metric
burn_in             in sweeps
history             unit: of time; pressure, and modulus and phase (of Ψ6) or q6: rows of time and value
observed            by name: value, error and, for a curve, blocks: its means over 8 equal stretches of the run
psi6                rows of Re Ψ6 and Im Ψ6, over equal stretches of the run
pair_correlation    rows of r and g(r)
maps                the last configuration, with lengths in mean diameters. For disks:
    box
    x, y, phase, strength, neighbours    for each disk of a small system: its place, its ψ6 and its neighbours
    diameters                            likewise, if they differ
    phase, strength, defects             [row][column] for the cells of a large one: mean ψ6, share of defects
    density, smoothing                   [row][column] the packing fraction, and the width of its Gaussian blur
    share_of_defects
                    For spheres, a slab across z:
    box, slab                            its sides (Lx, Ly), and its thickness
    x, y, z, order, diameters            for each sphere in it, if they are few: its place, local q6 and size
    order                                [row][column] the mean local q6 otherwise
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._interface.observable import Observable
from .._loading.registry import Registry
from .._model.estimate import Estimate, coarsened
from .._model.outline import Outline
from .._model.system import DIAMETER, Floats, System
from .._support.hashing import fingerprint
from .samples import Samples, curves_over_time
from .watch import RELAXATION, WATCHES

ESTIMATES = (
    "pressure",
    "pressure_x",
    "pressure_y",
    "pressure_z",
    "compressibility_factor",
    "psi6_susceptibility",
    "q6",
    "relaxation_time",
)
MOST_STORED = 100_000
"""Numbers in an observed array. A larger one does not go to `results.json`."""
CURVE_BLOCKS = 8
SLAB = 1.5
"""In mean diameters."""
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
    """About so many nearly square cells over the first two axes of a box."""

    def __init__(self, points: Floats, box: tuple[float, ...], cells: float) -> None:
        width, height = box[:2]
        columns = round(min(max(math.sqrt(cells * width / height), 1), cells))
        rows = max(1, round(cells / columns))
        self.shape = (rows, columns)
        places = (points[:, :2] / (width, height) * (columns, rows)).astype(np.int64)
        self._homes = np.ravel_multi_index((places[:, 1], places[:, 0]), self.shape, mode="wrap")

    def sums(self, values: NDArray[Any] | None = None) -> Floats:
        """Over the disks of each cell; without `values`, their number."""
        return np.bincount(self._homes, values, math.prod(self.shape)).reshape(self.shape).astype(float)

    def means(self, values: NDArray[Any]) -> Floats:
        return self.sums(values) / np.maximum(self.sums(), 1)


def _density_map(system: System, local: Floats) -> dict[str, Any]:
    """The area of the disks around each place over that of their Voronoi cells. `local` is that ratio for each disk."""
    from scipy.ndimage import gaussian_filter

    points, (width, height) = system.in_diameters()
    area = width * height
    smoothing = max(LEAST_SMOOTHING * math.sqrt(area / system.disks), math.sqrt(area / DENSITY_CELLS))
    grid = _Grid(points, (width, height), DENSITY_CELLS)
    rows, columns = grid.shape
    in_cells = (min(smoothing / height, 1) * rows, min(smoothing / width, 1) * columns)
    sizes = system.diameters**2
    disks = gaussian_filter(grid.sums(sizes), in_cells, mode="wrap")
    areas = gaussian_filter(grid.sums(sizes / local), in_cells, mode="wrap")
    density = np.divide(disks, areas, out=np.zeros(grid.shape), where=areas > 0)
    decimals = 3 - math.floor(math.log10(system.density))
    return {"density": density.round(decimals), "smoothing": smoothing}


def _disk_maps(system: System, registry: Registry, threads: int) -> dict[str, Any]:
    def measure(name: str, **options: Any) -> NDArray[Any]:
        return registry.get(Observable, name, **options).measure(system, threads)

    points, box = system.in_diameters()
    maps: dict[str, Any] = {"box": list(box)}
    psi6 = measure("local-psi6")
    neighbours = None
    if system.disks <= MOST_TESSELLATED:
        neighbours = measure("defects", per_disk=True)
        maps["share_of_defects"] = np.mean(neighbours != 6)
        maps |= _density_map(system, measure("local-density", window=0.0, per_disk=True))
    if system.disks <= MOST_DRAWN:
        maps |= {"x": points[:, 0].round(2), "y": points[:, 1].round(2), "neighbours": neighbours}
        if not system.equal:
            maps["diameters"] = system.diameters.round(2)
    else:
        grid = _Grid(points, box, min(MOST_CELLS, system.disks / FEWEST_IN_CELL))
        psi6 = grid.means(psi6.real) + 1j * grid.means(psi6.imag)
        if neighbours is not None:
            maps["defects"] = grid.means(neighbours != 6).round(2)
    return maps | {"phase": np.angle(psi6).round(1), "strength": np.abs(psi6).round(2)}


def _slab_map(system: System, registry: Registry, threads: int) -> dict[str, Any]:
    points, box = system.in_diameters()
    inside = points[:, 2] < SLAB
    order = registry.get(Observable, "local-q6").measure(system, threads)[inside]
    maps: dict[str, Any] = {"box": list(box[:2]), "slab": SLAB}
    if len(order) > MOST_DRAWN:
        grid = _Grid(points[inside], box, min(MOST_CELLS, len(order) / FEWEST_IN_CELL))
        return maps | {"order": grid.means(order).round(2)}
    maps |= zip("xyz", points[inside].T.round(2), strict=True)
    if not system.equal:
        maps["diameters"] = system.diameters[inside].round(2)
    return maps | {"order": order.round(2)}


def _timed(values: Floats, span: tuple[float, float], decimals: int) -> Floats:
    """Rows of time and value, for values that are means over equal stretches of the `span`."""
    edges = np.linspace(*span, len(values) + 1)
    return np.column_stack((((edges[:-1] + edges[1:]) / 2).round(2), values.round(decimals)))


def history(samples: Samples, unit: str, span: tuple[float, float]) -> dict[str, Any]:
    """The pressure and the order of a run that lasted from one end of the `span` to the other."""
    rows = {"unit": unit, "pressure": _timed(coarsened(samples.pressure_history, HISTORY_POINTS), span, 7)}
    if samples.psi6_susceptibility:
        rows["modulus"] = _timed(coarsened(np.abs(samples.psi6), HISTORY_POINTS), span, 3)
        rows["phase"] = _timed(np.angle(coarsened(samples.psi6, HISTORY_POINTS)), span, 2)
    if samples.q6:
        rows["q6"] = _timed(coarsened(samples.q6_history, HISTORY_POINTS), span, 3)
    return rows


def metrics(samples: Samples) -> dict[str, Any]:
    """The single numbers that were measured, each with its `_error`. Those that do not apply are left out."""
    estimates = {name: getattr(samples, name) for name in ESTIMATES}
    numbers: dict[str, Any] = {}
    if samples.psi6_susceptibility:
        estimates["psi6"] = Estimate(samples.psi6_modulus, samples.psi6_error)
    for name, estimate in (*estimates.items(), *samples.observed.items()):
        if estimate and isinstance(estimate.value, float) and name not in numbers:
            numbers[name] = estimate.value
            numbers[f"{name}_error"] = estimate.error
    return numbers


def observed(samples: Samples) -> dict[str, Any]:
    """As JSON holds them. A complex number becomes the pair of its real and imaginary parts."""
    stored = {}
    watched = {RELAXATION: samples.relaxation} if samples.relaxation and WATCHES[samples.system.kind].relaxation else {}
    for name, estimate in (watched | dict(samples.observed)).items():
        value = np.asarray(estimate.value)
        if value.size <= MOST_STORED:
            parts = np.stack((value.real, value.imag), axis=-1) if np.iscomplexobj(value) else value
            stored[name] = {"value": parts, "error": estimate.error, **_blocks(samples, name)}
    return stored


def _blocks(samples: Samples, name: str) -> dict[str, Any]:
    """Of a curve, which has rows of x and y, for fits with errors by resampling."""
    curves = curves_over_time(samples, name)
    if len(curves) < CURVE_BLOCKS:
        return {}
    means = [block.mean(axis=0) for block in np.array_split(curves, CURVE_BLOCKS)]
    return {"blocks": [[float(f"{number:.5g}") for number in mean] for mean in means]}


def state_point(system: Outline) -> dict[str, Any]:
    """What runs must share to be compared."""
    unit = DIAMETER if system.radii is None else 2 * int(system.radii.sum()) / system.disks
    return {
        "kind": system.kind,
        "dimensions": system.dimensions,
        "density": system.density,
        "aspect": system.box[1] / system.box[0],
        "box": [side / unit for side in system.box],
        "sizes": "" if system.radii is None else fingerprint(np.sort(system.radii).tolist())[:12],
    }


def plot_data(samples: Samples, registry: Registry, threads: int, detailed: bool) -> dict[str, Any]:
    """Only the first of a set of replicas is `detailed`, to keep the results small."""
    system = samples.system
    order = WATCHES[system.kind].order
    data = state_point(Outline.of(system)) | {
        "watch": {order.metric: order.symbol} if order else {},
        "burn_in": samples.burn_in,
        "history": history(samples, "sweeps", (samples.burn_in, samples.sweeps)),
        "observed": observed(samples),
        "reliable": samples.reliable,
    }
    if detailed:
        data["pair_correlation"] = samples.pair_correlation.round(3)
        data["maps"] = (_disk_maps if system.dimensions == 2 else _slab_map)(system, registry, threads)
    if detailed and samples.psi6_susceptibility:
        psi6 = coarsened(samples.psi6, HISTORY_POINTS)
        data["psi6"] = np.column_stack((psi6.real, psi6.imag)).round(3)
    return data
