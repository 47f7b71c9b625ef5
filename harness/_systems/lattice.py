"""The lattice start of disks: the roomiest lattice that fits the box, for any N. Lengths are in ticks."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain, product

import numpy as np

from .._model.system import DIAMETER, Ints, System, packing_fraction
from .._support.errors import InputError
from .packing import pack
from .portable import subset

FEW = 300
"""Up to this many disks, the fit of the lattice to the box matters enough to search harder."""
TILTS = 48
"""Orientations tried for more disks than that."""
ROOM = 1 + 1e-5
"""The least distance in a start, in diameters. It absorbs rounding, and keeps rows from jamming."""
ROW_COUNTS = 12
"""For so many disks too, the number of rows may differ by this much from that of a perfect triangular lattice."""
DISKS_PER_VACANCY = 6
"""A lattice for few disks has at most one vacancy for so many of them, and one more."""
MOST_PACKED = 100
DENSEST_PACKED = 0.84
"""The most disks, and the largest η, for which a packing is sought if no lattice fits."""
ROW_HEIGHT = math.sqrt(0.75)
"""Of a triangular lattice, in distances between neighbours."""
DECIMALS = 9
"""Two lattices are equally roomy if their distances agree to so many, whatever the last bits of this processor."""
NO_SHORTER = 1 - 1e-12
"""A basis vector that is this share of another is as long, but for rounding."""


@dataclass(frozen=True)
class Lattice:
    """`rows` × `columns` sites; each row is shifted from the last by `shift` / `rows` of the spacing."""

    disks: int
    box: tuple[int, ...]
    rows: int
    columns: int
    shift: int
    upright: bool
    """Its rows run along y."""

    @property
    def sides(self) -> tuple[int, ...]:
        """Those of the box, along the rows and across them."""
        return _sides(self.box, self.upright)

    @property
    def distance(self) -> float:
        """Between nearest sites, in diameters, by Lagrange's reduction of the basis."""
        along, across = self.sides
        spacing = along / self.columns
        shorter = complex(spacing)
        longer = complex(spacing * self.shift / self.rows, across / self.rows)
        while True:
            longer -= round((longer / shorter).real) * shorter
            if abs(longer) >= abs(shorter) * NO_SHORTER:
                return round(abs(shorter) / DIAMETER, DECIMALS)
            shorter, longer = longer, shorter

    def positions(self, seed: int) -> Ints:
        """Of the disks. The seed chooses the sites that stay vacant."""
        sites = np.arange(self.rows * self.columns)
        vacancies = subset(np.random.PCG64(seed), len(sites), len(sites) - self.disks)
        row, column = np.divmod(np.delete(sites, vacancies), self.columns)
        along, across = self.sides
        # Whole steps make the gaps equal to the tick, with the ties that a lattice should have.
        spacing = along // self.columns
        row_height = across // self.rows
        x = column * spacing + _share(spacing, row * self.shift % self.rows, self.rows)
        tilted = self.disks > FEW and row_height < DIAMETER // 2
        y = _share(across, row, self.rows) if tilted else row * row_height
        positions = np.column_stack((y, x) if self.upright else (x, y))
        if tilted:  # neighbours should still be near in memory
            positions = positions[np.lexsort((x, y // DIAMETER))]
        return positions


@dataclass(frozen=True)
class Packing:
    """What stands in for a lattice where none fits."""

    found: System
    distance = ROOM

    def positions(self, seed: int) -> Ints:
        """The same for every seed."""
        return self.found.positions


def _sides(box: tuple[int, ...], upright: bool) -> tuple[int, ...]:
    return (box[1], box[0]) if upright else box


def _share(length: int, parts: Ints, of: int) -> Ints:
    """`length` · `parts` // `of`, without overflow."""
    return length // of * parts + length % of * parts // of


def _all_lattices(disks: int, box: tuple[int, ...], upright: bool) -> Iterator[Lattice]:
    """Every one that fits the box and leaves few vacancies."""
    most_vacancies = disks // DISKS_PER_VACANCY + 1
    for sites in range(disks, disks + most_vacancies + 1):
        for rows in range(1, sites + 1):
            if sites % rows == 0:
                for shift in range(rows // 2 + 1):
                    yield Lattice(disks, box, rows, sites // rows, shift, upright)


def _aligned_lattices(disks: int, box: tuple[int, ...], upright: bool) -> Iterator[Lattice]:
    """Nearly triangular ones whose rows run along a side of the box."""
    along, across = _sides(box, upright)
    ideal = round(math.sqrt(disks * across / along / ROW_HEIGHT))
    for rows in range(max(1, ideal - ROW_COUNTS), ideal + ROW_COUNTS + 1):
        yield Lattice(disks, box, rows, math.ceil(disks / rows), rows // 2, upright)


def _tilted_lattices(disks: int, box: tuple[int, ...]) -> Iterator[Lattice]:
    """Nearly triangular ones with the basis a, b, in which the box's sides are p·a + q·b and r·a + s·b.

    In a perfect one the first side has the length √(p² + pq + q²) |a|, and the second, at a right angle to it, has
    (r, s) in proportion to (−p − 2q, 2p + q). The whole numbers next to these are tried.
    """
    length = math.sqrt(disks * box[0] / box[1] * ROW_HEIGHT)
    proportion = box[1] / box[0] / math.sqrt(3)
    for q in range(1, min(TILTS, int(length)) + 1):
        nearest = round(math.sqrt(length**2 - 0.75 * q * q) - q / 2)
        for p, more_r, more_s in product(range(max(1, nearest - 1), nearest + 2), (-1, 0, 1), (-1, 0, 1)):
            r = more_r - round((p + 2 * q) * proportion)
            s = more_s + round((2 * p + q) * proportion)
            sites = p * s - q * r
            if sites >= disks:
                columns = math.gcd(p, q)
                rows = sites // columns
                # u·a + v·b leads from one row to the next.
                v = pow(p // columns, -1, q // columns)
                u = (v * p - columns) // q
                yield Lattice(disks, box, rows, columns, (u * s - v * r) % rows, upright=False)


def roomiest_lattice(disks: int, box: tuple[int, ...], tilted: bool) -> Lattice:
    """The one whose sites are furthest apart, whether or not the disks fit on them.

    Rows along a side of the box can leave several percent of the sites vacant. A crystal cannot shed them, and its
    pressure is then too high by as much. A `tilted` lattice leaves far fewer.
    """
    search = _all_lattices if disks <= FEW else _aligned_lattices
    lattices = chain(search(disks, box, upright=False), search(disks, box, upright=True))
    if tilted and disks > FEW:
        lattices = chain(lattices, _tilted_lattices(disks, box))
    return max(lattices, key=lambda lattice: lattice.distance)


@lru_cache(maxsize=1024)
def find_start(disks: int, box: tuple[int, ...], tilted: bool) -> Lattice | Packing:
    """For equal disks: the roomiest lattice, or some other packing if they fit only that."""
    best = roomiest_lattice(disks, box, tilted)
    worth_trying = best.distance < ROOM and disks <= MOST_PACKED and packing_fraction(disks, box) < DENSEST_PACKED
    packed = pack(disks, box) if worth_trying else None
    return Packing(packed) if packed else best


def no_room(disks: int, box: tuple[int, ...], distance: float) -> InputError:
    """The error for equal particles whose best lattice has only this `distance` between its sites, in diameters."""
    density = packing_fraction(disks, box)
    reach = density * (distance / ROOM) ** len(box)
    particles = "disks" if len(box) == 2 else "spheres"
    advice = "" if len(box) == 2 else '; try aspect = "commensurate", or below η = 0.58 start = "disordered"'
    return InputError(
        f"found no way to put {disks:,} {particles} in this box at {density:.4f} without overlap; "
        f"their best lattice reaches {math.floor(reach * 1e4) / 1e4}{advice}"
    )
