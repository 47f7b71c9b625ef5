"""Crystals made of rectangular unit cells, stretched to fill the box. Lengths are in ticks."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from .._model.system import DIAMETER, Ints
from .portable import root, subset

SIXTHS = 6
"""The sites of every unit cell here are at whole sixths of its sides."""
FEWEST = 0.5
MOST = 1.6
"""Along a side, so many times the cells are tried that an unstretched crystal would have."""
LONGEST = 2
"""The longest side of a commensurate box over its shortest."""


@dataclass(frozen=True)
class UnitCell:
    sides: tuple[float, ...]
    """In proportion."""
    sites: tuple[tuple[int, ...], ...]
    """In sixths of the sides. All have the same surroundings, and the first is at the corner."""


UNIT_CELLS = {
    "triangular": UnitCell((1, math.sqrt(3)), ((0, 0), (3, 3))),
    "fcc": UnitCell((1, 1, 1), ((0, 0, 0), (3, 3, 0), (3, 0, 3), (0, 3, 3))),
    "bcc": UnitCell((1, 1, 1), ((0, 0, 0), (3, 3, 3))),
    "hcp": UnitCell((1, math.sqrt(3), math.sqrt(8 / 3)), ((0, 0, 0), (3, 3, 0), (3, 1, 3), (0, 4, 3))),
}


@dataclass(frozen=True)
class Crystal:
    """`counts` unit cells along the axes of the box."""

    disks: int
    box: tuple[int, ...]
    cell: UnitCell
    counts: tuple[int, ...]

    @property
    def distance(self) -> float:
        """Between nearest sites, in diameters."""
        sides = [side // count / DIAMETER for side, count in zip(self.box, self.counts, strict=True)]
        distances = list(sides)
        for site in self.cell.sites[1:]:
            offsets = [side * min(part, SIXTHS - part) / SIXTHS for side, part in zip(sides, site, strict=True)]
            distances.append(math.sqrt(math.fsum(offset * offset for offset in offsets)))
        return min(distances)

    def positions(self, seed: int) -> Ints:
        """Of the particles. The seed chooses the sites that stay vacant."""
        sides = np.array(self.box) // self.counts
        corners = np.indices(self.counts).reshape(len(sides), -1).T * sides
        sites = (corners[:, None] + sides * self.cell.sites // SIXTHS).reshape(-1, len(sides))
        vacancies = subset(np.random.PCG64(seed), len(sites), len(sites) - self.disks)
        return np.asarray(np.delete(sites, vacancies, axis=0))


def _counts(disks: int, cell: UnitCell, box: tuple[int, ...]) -> Iterator[tuple[int, ...]]:
    """Numbers of unit cells that hold the particles, and have roughly the shape of the box."""
    cells = math.ceil(disks / len(cell.sites))
    lengths = [side / cell_side for side, cell_side in zip(box, cell.sides, strict=True)]
    longest = lengths.index(max(lengths))
    scale = root(cells / math.prod(lengths), len(box))
    del lengths[longest]
    ranges = [range(max(1, int(FEWEST * scale * length)), int(MOST * scale * length) + 2) for length in lengths]
    for others in product(*ranges):
        yield *others[:longest], math.ceil(cells / math.prod(others)), *others[longest:]


def roomiest_crystal(disks: int, box: tuple[int, ...], cell: UnitCell) -> Crystal:
    """The one whose sites are furthest apart, and of those the one with the fewest vacancies."""
    crystals = (Crystal(disks, box, cell, counts) for counts in _counts(disks, cell, box))
    return max(crystals, key=lambda crystal: (crystal.distance, -math.prod(crystal.counts)))


def commensurate_counts(disks: int, cell: UnitCell) -> tuple[int, ...]:
    """The unit cells along each axis that leave the fewest vacancies, in a box that is not too long."""

    def flaws(counts: tuple[int, ...]) -> tuple[float, ...]:
        sides = [count * side for count, side in zip(counts, cell.sides, strict=True)]
        elongation = max(sides) / min(sides)
        return max(elongation, LONGEST), math.prod(counts), elongation

    return min(_counts(disks, cell, (1,) * len(cell.sides)), key=flaws)
