"""The Voronoi tessellation of a periodic box. Lengths are in mean diameters.

Each disk starts with the whole box around it as its polygon, and every disk nearby cuts off the part that is closer to
itself. This is the method of Voro++ (Rycroft, Chaos 19, 041111 (2009)). Unlike a triangulation it needs no copies of
the box, and it gives a square lattice four neighbours.

Between disks of unequal size, the midway line would cut through the larger one. So the tessellation is the radical one:
a point belongs to the disk to which its tangent is shortest. Each cell then holds its own disk, and for equal disks
nothing changes. A polygon is a table of its corners, counterclockwise:

    X, Y              the corner, seen from the disk
    BOND_X, BOND_Y    the neighbour across the edge from this corner to the next, seen from the disk
"""

import math
from dataclasses import dataclass

import numpy as np

from harness import System

from .._geometry.neighbours import Cells, sort_into_cells, sorted_radii, spacing, stretch
from .._native.arrays import Array
from .._native.jit import helper, kernel
from .._native.threads import in_parts, worth_threads

X, Y, BOND_X, BOND_Y = range(4)
CELL_SIDE = 1.7
"""In spacings. In a dense system one ring of such cells then nearly always holds all neighbours."""
SHORTEST_EDGE = 1e-6
"""Cells that share less than this meet in a corner, but for the rounding of positions."""
USUAL_CORNERS = 32
USUAL_BONDS = 7
"""Room for each disk. The mean over the box is at most six."""
NO_ROOM = -1


@dataclass(frozen=True)
class Tessellation:
    """The Voronoi cells of a system. A bond goes from a disk to a neighbour, so each edge has two."""

    areas: Array
    """(N,) of the cells."""
    owners: Array
    """(bonds,) the disk at which each bond starts."""
    bonds: Array
    """(bonds,) Δx + iΔy."""

    def neighbours(self) -> Array:
        """(N,) how many each disk has."""
        return np.bincount(self.owners, minlength=len(self.areas))

    def sixfold(self) -> Array:
        """(bonds,) exp(6iθ)."""
        twofold = self.bonds / self.bonds.conj()
        return np.asarray(twofold * twofold * twofold)

    def psi6(self) -> Array:
        """(N,) the mean of exp(6iθ) over each disk's bonds."""
        sums = np.zeros(len(self.areas), complex)
        np.add.at(sums, self.owners, self.sixfold())
        return np.asarray(sums / self.neighbours())


@helper
def _put(polygon: Array, corner: int, x: float, y: float, bond_x: float, bond_y: float) -> None:
    polygon[corner, X] = x
    polygon[corner, Y] = y
    polygon[corner, BOND_X] = bond_x
    polygon[corner, BOND_Y] = bond_y


@helper
def _cut(polygon: Array, corners: int, dx: float, dy: float, excess: float, spare: Array) -> int:
    """Cut off what belongs to a disk at (dx, dy), whose radius² is larger by `excess`. Returns the corners left."""
    bisector = (dx * dx + dy * dy - excess) / 2
    furthest = 0.0
    for n in range(corners):
        furthest = max(furthest, polygon[n, X] * dx + polygon[n, Y] * dy)
    if furthest <= bisector:
        return corners
    kept = 0
    for n in range(corners):
        if kept + 2 > len(spare):
            return NO_ROOM
        following = n + 1 if n + 1 < corners else 0
        beyond = polygon[n, X] * dx + polygon[n, Y] * dy - bisector
        next_beyond = polygon[following, X] * dx + polygon[following, Y] * dy - bisector
        if beyond <= 0:
            _put(spare, kept, polygon[n, X], polygon[n, Y], polygon[n, BOND_X], polygon[n, BOND_Y])
            kept += 1
        if (beyond <= 0) != (next_beyond <= 0):
            share = beyond / (beyond - next_beyond)
            x = polygon[n, X] + share * (polygon[following, X] - polygon[n, X])
            y = polygon[n, Y] + share * (polygon[following, Y] - polygon[n, Y])
            if beyond <= 0:  # the new edge starts here
                _put(spare, kept, x, y, dx, dy)
            else:  # the rest of the old edge does
                _put(spare, kept, x, y, polygon[n, BOND_X], polygon[n, BOND_Y])
            kept += 1
    for n in range(kept):
        _put(polygon, n, spare[n, X], spare[n, Y], spare[n, BOND_X], spare[n, BOND_Y])
    return kept


@helper
def _threat(polygon: Array, corners: int, excess: float) -> float:
    """The square of the distance within which a disk, whose radius² is larger by `excess`, could cut the polygon."""
    furthest = 0.0
    for n in range(corners):
        furthest = max(furthest, polygon[n, X] * polygon[n, X] + polygon[n, Y] * polygon[n, Y])
    return (math.sqrt(furthest) + math.sqrt(furthest + excess)) ** 2


@helper
def _carve(cells: Cells, shortfalls: Array, i: int, column: int, row: int, polygon: Array, spare: Array) -> int:
    """Make `polygon` the Voronoi cell of the sorted disk i, and return its number of corners.

    `shortfalls` is how much less than the largest each sorted disk's radius² is.
    """
    width, height, _ = cells.box
    columns, rows, layers = cells.shape
    _put(polygon, 0, width / 2, -height / 2, width, 0.0)
    _put(polygon, 1, width / 2, height / 2, 0.0, height)
    _put(polygon, 2, -width / 2, height / 2, -width, 0.0)
    _put(polygon, 3, -width / 2, -height / 2, 0.0, -height)
    corners = 4
    threat = math.inf
    searched = 0.0
    rings = 1
    while searched * searched < threat:
        # Beyond one box, a disk is hidden by its own nearer image. That keeps the search short in a thin box.
        rings_x = min(rings, columns)
        rings_y = min(rings, rows)
        covered_x = rings * width / columns if rings < columns else math.inf
        covered_y = rings * height / rows if rings < rows else math.inf
        covered = min(covered_x, covered_y)
        for other_row in range(row - rings_y, row + rings_y + 1):
            other_column = column - rings_x
            end_column = column + rings_x + 1
            while other_column < end_column:
                first, end, shift, other_column = stretch(cells, layers - 1, other_row, other_column, end_column)
                for j in range(first, end):
                    dx = cells.points[j, 0] - cells.points[i, 0] + shift[0]
                    dy = cells.points[j, 1] - cells.points[i, 1] + shift[1]
                    # Each disk cuts in one pass only: a second cut could split its edge in two by rounding.
                    if j != i and searched * searched <= dx * dx + dy * dy < min(threat, covered * covered):
                        corners = _cut(polygon, corners, dx, dy, shortfalls[i] - shortfalls[j], spare)
                        if corners == NO_ROOM:
                            return NO_ROOM
                        threat = _threat(polygon, corners, shortfalls[i])
        searched = covered
        rings *= 2
    return corners


@kernel
def _tessellate_rows(
    cells: Cells, shortfalls: Array, first: int, last: int, room: int, areas: Array, owners: Array, bonds: Array
) -> int:
    """Fill in the areas and list the bonds of the disks in some rows of cells. Returns the number of bonds."""
    polygon = np.empty((room, 4))
    spare = np.empty((room, 4))
    columns = cells.shape[0]
    count = 0
    for cell in range(first * columns, last * columns):
        row, column = divmod(cell, columns)
        for i in range(cells.starts[cell], cells.starts[cell + 1]):
            corners = _carve(cells, shortfalls, i, column, row, polygon, spare)
            if corners == NO_ROOM or count + corners > len(bonds):
                return NO_ROOM
            area = 0.0
            for n in range(corners):
                following = n + 1 if n + 1 < corners else 0
                edge_x = polygon[following, X] - polygon[n, X]
                edge_y = polygon[following, Y] - polygon[n, Y]
                area += (polygon[n, X] * edge_y - polygon[n, Y] * edge_x) / 2
                if edge_x * edge_x + edge_y * edge_y > SHORTEST_EDGE**2:
                    owners[count] = cells.labels[i]
                    bonds[count] = complex(polygon[n, BOND_X], polygon[n, BOND_Y])
                    count += 1
            areas[cells.labels[i]] = area
    return count


def tessellate(system: System, threads: int) -> Tessellation:
    cells = sort_into_cells(system, CELL_SIDE * spacing(system))
    columns, rows, _ = cells.shape
    squares = sorted_radii(system, cells) ** 2
    shortfalls = squares.max() - squares
    areas = np.empty(system.disks)

    def part(first: int, last: int) -> tuple[Array, Array]:
        disks = int(cells.starts[last * columns] - cells.starts[first * columns])
        room = USUAL_CORNERS
        while True:
            owners = np.empty(USUAL_BONDS * disks + room, np.int32)
            bonds = np.empty(len(owners), complex)
            count = _tessellate_rows(cells, shortfalls, first, last, room, areas, owners, bonds)
            if count != NO_ROOM:
                return owners[:count], bonds[:count]
            room *= 8

    owners, bonds = zip(*in_parts(part, rows, worth_threads(system.disks, threads)), strict=True)
    return Tessellation(areas, np.concatenate(owners), np.concatenate(bonds))
