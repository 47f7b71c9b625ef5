"""The neighbour search under the observables and checks, for disks and spheres. Lengths are in mean diameters.

From Python, `find_bonds` lists each particle's neighbours. A kernel that needs no list calls `sort_into_cells` once,
and then `collect` or `collect_nearest` for each particle. Periodic images count as neighbours, a particle's own too,
so a box of any size will do. A particle at exactly the same place does not.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from harness import System

from .._native.arrays import Array
from .._native.intrinsics import item, put
from .._native.jit import helper, kernel
from .._native.simd import select
from .._native.threads import in_parts, worth_threads

T = TypeVar("T")
Point = tuple[float, float, float]
"""In two dimensions, z is 0."""

BOND = np.dtype([("dx", "f8"), ("dy", "f8"), ("dz", "f8"), ("square", "f8"), ("other", "i8")], align=True)
"""The vector to a neighbour, its squared length, and the neighbour's place among the sorted particles."""
FIRST_SHELL = {2: 6, 3: 12}
"""The neighbours of a particle in a close packing, by the number of dimensions."""
SHELL_RADIUS = 1.55
"""In spacings. In a dense system, nearly every particle has its first shell within this distance, and few more."""
BATCH = 2048
"""The particles whose bonds are listed at once."""


class Cells(NamedTuple):
    """The particles, sorted by the cell of a grid that they lie in. Cells are numbered along x, then y, then z."""

    labels: Array
    """(N,) the place of each sorted particle in the system."""
    points: Array
    """(N, dimensions) their centres."""
    starts: Array
    """Cell c holds the sorted particles from starts[c] up to starts[c + 1]."""
    dimensions: int
    shape: tuple[int, int, int]
    """The numbers of columns, rows and layers. Disks lie in one layer."""
    box: Point
    scales: Point
    """Cells for each unit of length; 0 along z for disks."""


def spacing(system: System) -> float:
    """The side of a square or a cube that holds one particle on average."""
    volume = math.prod(side / system.unit for side in system.box)
    return math.pow(volume / system.disks, 1 / system.dimensions)


def sort_into_cells(system: System, side: float, threads: int = 1) -> Cells:
    """Cells are at least `side` long each way, unless the box is smaller. Each keeps its particles in their order."""
    positions = system.positions
    width, height, depth = [*(length / system.unit for length in system.box), 0.0][:3]
    columns, rows, layers = [max(1, int(length / side)) for length in (width, height, depth)]
    cells = Cells(
        labels=np.empty(len(positions), np.int32),
        points=np.empty(positions.shape),
        starts=np.zeros(columns * rows * layers + 1, np.int32),
        dimensions=system.dimensions,
        shape=(columns, rows, layers),
        box=(width, height, depth),
        scales=(columns / width, rows / height, layers / depth if depth else 0.0),
    )
    tick = 1 / system.unit
    homes, spare = np.empty((2, len(positions)), np.int32)
    in_parts(partial(_find_homes, positions, tick, cells, homes), len(positions), threads)
    in_parts(partial(_fill_cells, positions, tick, cells, homes, spare), columns * rows * layers, threads)
    cells.starts[-1] = len(positions)
    return cells


@kernel
def _find_homes(positions: Array, tick: float, cells: Cells, homes: Array, first: int, last: int) -> None:
    """The cell of each particle from `first` to `last`."""
    columns, rows, layers = cells.shape
    scale_x, scale_y, scale_z = cells.scales
    for i in range(np.uint64(first), np.uint64(last)):  # unsigned indices spare a test for negative ones
        column = min(int(positions[i, 0] * (tick * scale_x)), columns - 1)
        row = min(int(positions[i, 1] * (tick * scale_y)), rows - 1)
        layer = min(int(positions[i, 2] * (tick * scale_z)), layers - 1) if layers > 1 else 0
        homes[i] = (layer * rows + row) * columns + column


@kernel
def _fill_cells(positions: Array, tick: float, cells: Cells, homes: Array, spare: Array, first: int, last: int) -> None:
    """A counting sort of the particles whose `homes` are the cells from `first` to `last`."""
    starts = cells.starts
    begin = end = 0
    for i in range(len(homes)):
        begin += homes[i] < first
        end += homes[i] < last
    place = begin
    i = 0
    while place < end:  # it picks them out with no branch, which could not be predicted
        put(spare, place, i)
        place += (item(homes, i) >= first) & (item(homes, i) < last)
        i += 1
    for place in range(begin, end):
        home = item(homes, item(spare, place))
        put(starts, home, item(starts, home) + 1)
    place = begin
    for cell in range(first, last):
        place += item(starts, cell)
        put(starts, cell, place)
    for place in range(end - 1, begin - 1, -1):  # each cell is filled from its end, which leaves its start
        home = item(homes, item(spare, place))
        put(starts, home, item(starts, home) - 1)
        put(cells.labels, item(starts, home), item(spare, place))
    for sorted_i in range(np.uint64(begin), np.uint64(end)):
        label = np.uint32(cells.labels[sorted_i])
        cells.points[sorted_i, 0] = positions[label, 0] * tick
        cells.points[sorted_i, 1] = positions[label, 1] * tick
        if cells.dimensions == 3:
            cells.points[sorted_i, 2] = positions[label, 2] * tick


@helper
def centre(cells: Cells, i: int) -> Point:
    """Of the sorted particle i."""
    return cells.points[i, 0], cells.points[i, 1], cells.points[i, 2] if cells.dimensions == 3 else 0.0


@helper
def span(coordinate: float, radius: float, scale: float) -> tuple[int, int]:
    """The first cell along an axis within `radius` of a coordinate, and the one after the last."""
    return math.floor((coordinate - radius) * scale), math.floor((coordinate + radius) * scale) + 1


@helper
def _turns(index: int, count: int) -> int:
    return 0 if 0 <= index < count else index // count


@helper
def stretch(cells: Cells, layer: int, row: int, column: int, end_column: int) -> tuple[int, int, Point, int]:
    """The particles of a row of cells, from `column` up to `end_column` or the edge of the box: they lie side by side.

    The cells may be those of a periodic image. Returns the first particle, the end of the particles, the image's
    shift, and the column at which to go on.
    """
    columns, rows, layers = cells.shape
    width, height, depth = cells.box
    turns_x = _turns(column, columns)
    turns_y = _turns(row, rows)
    turns_z = _turns(layer, layers) if cells.dimensions == 3 else 0
    first_cell = ((layer - turns_z * layers) * rows + row - turns_y * rows) * columns + column - turns_x * columns
    next_column = min(end_column, (turns_x + 1) * columns)
    first = item(cells.starts, first_cell)
    end = item(cells.starts, first_cell + next_column - column)
    return first, end, (turns_x * width, turns_y * height, turns_z * depth), next_column


def sorted_radii(system: System, cells: Cells) -> Array:
    """(N,) of the sorted particles."""
    return np.full(system.disks, 0.5) if system.equal else system.radii[cells.labels] / system.unit


def room_within(cells: Cells, radius: float) -> Array:
    """Room for all that `collect` can find within `radius`."""
    searched = math.prod(math.ceil(2 * radius * scale) + 1 for scale in cells.scales)
    return np.empty(searched * int((cells.starts[1:] - cells.starts[:-1]).max()) + 1, BOND)


@helper
def collect(cells: Cells, point: Point, radius: float, found: Array) -> int:
    """Put the bonds from a point to the particles within `radius` in `found`, and count them.

    Whenever `found` is full, its longer half is dropped.
    """
    points = cells.points
    x, y, z = point
    first_column, end_column = span(x, radius, cells.scales[0])
    first_row, end_row = span(y, radius, cells.scales[1])
    first_layer, end_layer = span(z, radius, cells.scales[2]) if cells.dimensions == 3 else (0, 1)
    count = 0
    for layer in range(first_layer, end_layer):
        for row in range(first_row, end_row):
            column = first_column
            while column < end_column:
                first, end, shift, column = stretch(cells, layer, row, column, end_column)
                for j in range(np.uint64(first), np.uint64(end)):
                    bond = found[np.uint64(count)]
                    dx = points[j, 0] - (x - shift[0])
                    dy = points[j, 1] - (y - shift[1])
                    square = dx * dx + dy * dy
                    dz = 0.0
                    if cells.dimensions == 3:
                        dz = points[j, 2] - (z - shift[2])
                        square += dz * dz
                    bond.dx = dx
                    bond.dy = dy
                    bond.dz = dz
                    bond.square = square
                    bond.other = j
                    # Always written and only sometimes kept: a branch here could not be predicted.
                    count += (square > 0) & (square < radius * radius)
                    if count == len(found):
                        count = _keep_shortest(found, count, count // 2)
    return count


@helper
def _keep_shortest(found: Array, count: int, kept: int) -> int:
    """Bring so many of the shortest bonds to the front, in their order. Of two equally long, the earlier is kept."""
    if count == kept:
        return kept
    for _ in range(count - kept):
        longest = 0
        largest = 0.0
        for n in range(count):
            longest = select(found[n].square >= largest, n, longest)
            largest = max(largest, found[n].square)
        found[longest].square = -1.0
    place = 0
    for n in range(count):
        found[np.uint64(place)] = found[n]
        place += found[n].square > 0  # nor could one here
    return kept


def cells_for_nearest(system: System, wanted: int, threads: int) -> Cells:
    """Cells whose side is about the distance that takes in `wanted` neighbours."""
    shells = wanted / FIRST_SHELL[system.dimensions]
    return sort_into_cells(system, SHELL_RADIUS * shells ** (1 / system.dimensions) * spacing(system), threads)


def room_for_nearest(wanted: int) -> Array:
    """Room for `collect_nearest`."""
    return np.empty(2 * wanted + 4, BOND)


@helper
def collect_nearest(cells: Cells, point: Point, wanted: int, found: Array) -> int:
    """Put the `wanted` shortest bonds from a point in `found`, and count them."""
    side = 1 / max(cells.scales[0], cells.scales[1], cells.scales[2])
    radius = side
    while True:
        count = collect(cells, point, radius, found)
        if count >= wanted:
            return _keep_shortest(found, count, wanted)
        radius += side / 2


class Bonds(NamedTuple):
    """The neighbours of some particles. Those of `particles[n]` are the next `counts[n]` of `others`."""

    particles: Array
    counts: Array
    others: Array
    vectors: Array
    """(bonds, dimensions) from the particle to the other."""

    @property
    def owners(self) -> Array:
        """(bonds,) the particle at which each bond starts."""
        return np.repeat(self.particles, self.counts)


@kernel
def _list_bonds(cells: Cells, first: int, nearest: int, within: float, found: Array, bonds: Bonds) -> int:
    """Returns how many there are, of which it lists those that fit."""
    total = 0
    for n in range(len(bonds.particles)):
        point = centre(cells, first + n)
        count = collect(cells, point, within, found) if within else collect_nearest(cells, point, nearest, found)
        bonds.counts[n] = count
        for m in range(min(count, len(bonds.others) - total)):
            bonds.others[total + m] = cells.labels[found[m].other]
            bonds.vectors[total + m, 0] = found[m].dx
            bonds.vectors[total + m, 1] = found[m].dy
            if cells.dimensions == 3:
                bonds.vectors[total + m, 2] = found[m].dz
        total += count
    return total


def map_bonds(
    work: Callable[[Bonds], T], system: System, *, nearest: int = 0, within: float | None = None, threads: int = 1
) -> list[T]:
    """`work` on one batch of `find_bonds` after another, which saves memory. Threads do not change the batches."""
    threads = worth_threads(system.disks, threads)
    nearest = nearest or FIRST_SHELL[system.dimensions]
    if within:
        cells = sort_into_cells(system, max(within, spacing(system)), threads)
        room = room_within(cells, within)
    else:
        cells = cells_for_nearest(system, nearest, threads)
        room = room_for_nearest(nearest)

    def batch(first: int) -> Bonds:
        particles = cells.labels[first : first + BATCH]
        counts = np.empty(len(particles), np.int64)
        size = nearest * len(particles)
        while True:
            bonds = Bonds(particles, counts, np.empty(size, np.int32), np.empty((size, system.dimensions)))
            total = _list_bonds(cells, first, nearest, float(within or 0), np.empty_like(room), bonds)
            if total <= size:
                return Bonds(particles, counts, bonds.others[:total], bonds.vectors[:total])
            size = total

    firsts = range(0, system.disks, BATCH)
    parts = in_parts(lambda begin, end: [work(batch(first)) for first in firsts[begin:end]], len(firsts), threads)
    return [result for part in parts for result in part]


def find_bonds(system: System, *, nearest: int = 0, within: float | None = None, threads: int = 1) -> Bonds:
    """The bonds from each particle to all centres `within` a distance, or else to its `nearest` ones.

    By default those are the first shell: 6 for disks and 12 for spheres.
    """
    batches = map_bonds(lambda bonds: bonds, system, nearest=nearest, within=within, threads=threads)
    return Bonds(*map(np.concatenate, zip(*batches, strict=True)))
