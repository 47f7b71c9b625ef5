"""Sums over the pairs of particles in shells of distance, and g(r) from them. Lengths are in mean diameters."""

import math

import numpy as np

from harness import System

from .._geometry.neighbours import Cells, centre, sort_into_cells, spacing, span, stretch
from .._native.arrays import Array
from .._native.jit import helper, kernel
from .._native.threads import in_parts, worth_threads
from ._scales import Scales

EXACT_PAIRS = 5e8
"""Every particle is an origin out to the distance that makes this many pairs."""
SAMPLED_PAIRS = 1.5e8
"""Beyond it, each doubling of the distance gets as many origins as make this many."""
CELLS_PER_RADIUS = 8
"""Finer cells follow the circle more closely, but make shorter loops."""
LEAST_CELL = 2.0
"""In spacings."""
BATCH = 256
"""Distances are taken in batches, apart from the counting, so that the compiler can use vector instructions."""
MOST_SPECIES = 4
CLASSES = 3
"""More sizes than `MOST_SPECIES` are gathered in so many classes of equal number."""


@helper
def _beside(coordinate: float, cell: int, scale: float) -> float:
    """How far a coordinate is from a cell, along one axis."""
    return max(0.0, cell / scale - coordinate, coordinate - (cell + 1) / scale) if scale else 0.0


@kernel
def _sum_shells(
    cells: Cells,
    axes: Array,
    origins: Array,
    classes: Array,
    values: Array,
    contact: float,
    width: float,
    counts: Array,
    sums: Array,
    found: Array,
) -> None:
    """Add the pairs around the sorted particles `origins` to `counts`, and Re(values[i] values[j]*) to `sums`.

    `axes` has the columns of `cells.points`, each in one piece. `counts` is indexed [class of i, class of j, shell].
    The shell after the last takes the origin itself and what is too far. `values` may be empty.
    """
    beyond = float(len(sums) - 1)
    outer = contact + width * beyond
    scale_x, scale_y, scale_z = cells.scales
    for i in origins:
        x, y, z = centre(cells, i)
        own_counts = counts[classes[i]]
        for layer in range(*span(z, outer, scale_z)):
            in_layer = outer * outer - _beside(z, layer, scale_z) ** 2
            for row in range(*span(y, math.sqrt(max(0.0, in_layer)), scale_y)):
                column, end_column = span(x, math.sqrt(max(0.0, in_layer - _beside(y, row, scale_y) ** 2)), scale_x)
                while column < end_column:
                    first, end, shift, column = stretch(cells, layer, row, column, end_column)
                    for start in range(first, end, len(found)):
                        size = min(len(found), end - start)
                        for n in range(size):
                            j = np.uint64(start + n)
                            dx = axes[0, j] - (x - shift[0])
                            dy = axes[1, j] - (y - shift[1])
                            dz = axes[2, j] - (z - shift[2]) if cells.dimensions == 3 else 0.0
                            square = dx * dx + dy * dy + dz * dz
                            shell = (math.sqrt(square) - contact) / width
                            shell = shell if shell > 0 else 0.0
                            found[n] = np.int32(shell if (shell < beyond) & (square > 0) else beyond)
                        for n in range(size):
                            other_class = classes[np.uint64(start + n)] if len(counts) > 1 else np.uint8(0)
                            own_counts[other_class, found[n]] += 1
                        if len(values):
                            for n in range(size):
                                sums[found[n]] += (values[i] * values[start + n].conjugate()).real


def sum_shells(
    system: System,
    width: float,
    shells: int,
    threads: int,
    *,
    values: Array | None = None,
    classes: Array | None = None,
    chosen: Array | None = None,
) -> tuple[Array, Array]:
    """The ordered pairs i, j in each shell from contact outwards, and their Σ Re(values[i] values[j]*).

    The pairs are counted by [classes[i], classes[j], shell]; by default there is one class. `chosen` is a mask of the
    particles that serve as i; by default all do.
    """
    contact = Scales.of(system).contact
    threads = worth_threads(system.disks, threads)
    side = max((contact + width * shells) / CELLS_PER_RADIUS, LEAST_CELL * spacing(system))
    cells = sort_into_cells(system, side, threads)
    origins = np.arange(system.disks) if chosen is None else np.flatnonzero(chosen[cells.labels])
    sorted_values = np.empty(0, complex) if values is None else values[cells.labels]
    sorted_classes = np.zeros(system.disks, np.uint8) if classes is None else classes[cells.labels]
    class_count = int(sorted_classes.max()) + 1
    axes = np.ascontiguousarray(cells.points.T)

    def part(first: int, last: int) -> tuple[Array, Array]:
        counts = np.zeros((class_count, class_count, shells + 1), np.int64)
        sums = np.zeros(shells + 1)
        found = np.empty(BATCH, np.uint32)
        own = origins[first:last]
        _sum_shells(cells, axes, own, sorted_classes, sorted_values, contact, float(width), counts, sums, found)
        return counts[..., :shells], sums[:shells]

    counts, sums = zip(*in_parts(part, len(origins), threads), strict=True)
    return np.sum(counts, axis=0), np.sum(sums, axis=0)


def _sampled_counts(system: System, partners: Array, width: float, classes: Array, threads: int) -> Array:
    """The ordered pairs in each shell: counted in the near shells, and estimated from a sample in the far ones.

    `partners` is the number of particles that lie within each shell's outer edge, on average.
    """
    done = int(np.searchsorted(system.disks * partners, EXACT_PAIRS))
    parts = [sum_shells(system, width, done, threads, classes=classes)[0]]
    random = np.random.default_rng(0)  # origins are chosen by label, so the choice knows nothing of the positions
    while done < len(partners):
        end = min(max(2 * done, 1), len(partners))
        origins = min(system.disks, math.ceil(SAMPLED_PAIRS / partners[end - 1]))
        chosen = np.zeros(system.disks, bool)
        chosen[random.choice(system.disks, origins, replace=False)] = True
        sampled, _ = sum_shells(system, width, end, threads, classes=classes, chosen=chosen)
        parts.append(sampled[..., done:] * (system.disks / origins))
        done = end
    return np.concatenate(parts, axis=-1)


def _size_classes(system: System) -> Array:
    """(N,) numbered from the smallest. Particles of one size are in one class."""
    sizes = np.unique(system.radii)
    if len(sizes) > MOST_SPECIES:
        sizes = np.unique(np.sort(system.radii)[np.arange(CLASSES) * system.disks // CLASSES])
    return np.asarray(np.searchsorted(sizes, system.radii, side="right") - 1, np.uint8)


def pair_correlation(
    system: System, limit: float, width: float, threads: int, *, every_pair: bool, by_size: bool
) -> Array:
    """Rows of r and g(r), out to `limit` or half the box, and then g for each pair of classes if `by_size`."""
    scales = Scales.of(system)
    edges = scales.shell_edges(limit, width)
    balls = math.pi * edges**2 if system.dimensions == 2 else 4 / 3 * math.pi * edges**3
    partners = scales.number_density * balls
    classes = _size_classes(system) if by_size else np.zeros(system.disks, np.uint8)
    if every_pair:
        counts, _ = sum_shells(system, width, len(edges) - 1, threads, classes=classes)
    else:
        counts = _sampled_counts(system, partners[1:], width, classes, threads)
    parts = counts / (system.disks * np.diff(partners))
    columns = [edges[:-1] + width / 2, parts.sum(axis=(0, 1))]
    if by_size:
        shares = np.bincount(classes) / system.disks
        for a, b in zip(*np.triu_indices(len(shares)), strict=True):
            columns.append((parts[a, b] + parts[b, a]) / (2 * shares[a] * shares[b]))
    return np.column_stack(columns)
