"""The pressure of one configuration, from the density of gaps at contact.

Along x, βP_x V = N + Σ b δ(gap), where each particle has a gap to the next one ahead, and b is their distance along x
when they touch. A histogram of gaps would have to be extrapolated to zero. This needs no extrapolation: with all others
held still, a particle in equilibrium is anywhere on its free interval with equal probability, so the mean of δ(gap)
is 1 / (gap ahead + gap behind). That holds for any N, sizes, density and box.

Two changes make it practical. Lengths are in mean diameters.

- Only gaps below a reach count, and intervals are cut to that reach. The mean stays exactly the same.
- 1/interval has an infinite variance, so it is flattened for the very shortest intervals. See `_inverse`.
"""

import math

import numpy as np

from harness import DIAMETER, System

from .._geometry.neighbours import Cells, centre, collect, room_within, sort_into_cells, sorted_radii, spacing
from .._native.arrays import Array
from .._native.jit import helper, kernel
from .._native.threads import in_parts, worth_threads

REACH = 3.0
"""In free paths. A longer reach costs more and hardly lowers the noise."""
LONGEST_REACH = 30.0
"""In diameters."""
SHORT = 1 / 50
"""The share of the reach below which an interval counts as short."""
CROWDED = 4
"""A pressure this many times the expected one, as near jamming, is measured again with a shorter reach."""
FEWEST_CROWDED = 100
"""Among fewer particles, chance alone could give such a pressure."""
MOST_PASSES = 5


@helper
def _inverse(interval: float, short: float) -> float:
    """1/interval, or below `short` a straight line that has the same mean.

    The density of intervals is a power series that starts with the first power. The line is exact for the first two
    terms. The third leaves a relative bias of (short / free path)³ / 60, which is 4·10⁻⁶.
    """
    if interval >= short:
        return 1 / interval
    return 6 * (short - interval) / (short * short)


@helper
def _virial(found: Array, count: int, radius: float, radii: Array, axis: int, reach: float) -> float:
    """One particle's b δ(gap) along an axis, averaged over both directions. `found` has its bonds."""
    gap_ahead = gap_behind = reach
    contact_ahead = contact_behind = 0.0
    for n in range(count):
        bond = found[n]
        along = (bond.dx, bond.dy, bond.dz)[axis]
        touching = radius + radii[bond.other]
        contact_square = touching * touching - (bond.square - along * along)
        if contact_square <= 0:
            continue
        contact = math.sqrt(contact_square)
        gap = max(abs(along) - contact, 0.0)
        if along > 0 and gap < gap_ahead:
            gap_ahead = gap
            contact_ahead = contact
        elif along < 0 and gap < gap_behind:
            gap_behind = gap
            contact_behind = contact
    interval = min(gap_ahead + gap_behind, reach)
    return (contact_ahead + contact_behind) / 2 * _inverse(interval, SHORT * reach)


@kernel
def _sum_rows(
    cells: Cells, radii: Array, largest: float, reach: float, found: Array, virials: Array, first: int, last: int
) -> None:
    """Add the virials of each row of cells to that row of `virials`, so that threads do not change the sum."""
    columns = cells.shape[0]
    for row in range(first, last):
        for i in range(cells.starts[row * columns], cells.starts[(row + 1) * columns]):
            count = collect(cells, centre(cells, i), radii[i] + largest + reach, found)
            for axis in range(cells.dimensions):
                virials[row, axis] += _virial(found, count, radii[i], radii, axis, reach)


def _free_path(system: System) -> float:
    """An estimate of the mean gap, from Z = 1 + ⟨b⟩ / gap. It must not depend on where the particles are."""
    if system.kind == "equal disks":
        return system.free_path / DIAMETER
    eta = min(system.density, 0.99)
    if system.dimensions == 2:
        return math.pi / 4 * (1 - eta) ** 2 / (2 * eta - 7 / 8 * eta**2)  # Henderson's Z
    return 2 / 3 * (1 - eta) ** 3 / (4 * eta - 2 * eta**2)  # Carnahan and Starling's


def _virials(system: System, reach: float, threads: int) -> list[float]:
    """Σ b δ(gap) along each axis."""
    cells = sort_into_cells(system, max(1 + reach, spacing(system)), threads)
    radii = sorted_radii(system, cells)
    largest = float(radii.max())
    room = room_within(cells, 2 * largest + reach)
    rows = math.prod(cells.shape[1:])
    virials = np.zeros((rows, system.dimensions))
    in_parts(
        lambda first, last: _sum_rows(cells, radii, largest, reach, np.empty_like(room), virials, first, last),
        rows,
        threads,
    )
    return list(virials.sum(axis=0).tolist())


def contact_pressure(system: System, threads: int) -> Array:
    """βPd² or βPd³, and then its part along each axis."""
    box = [side / system.unit for side in system.box]
    free_path = _free_path(system)
    for _ in range(1 if system.kind == "equal disks" else MOST_PASSES):  # only their estimate knows the crystal
        # Within a third of the box no particle meets its own image. The other limits bound the cost when it is dilute.
        reach = min(REACH * free_path, min(box) / 3, spacing(system), LONGEST_REACH)
        virials = _virials(system, reach, worth_threads(system.disks, threads))
        crowding = sum(virials) / len(virials) / system.disks * reach / REACH
        if crowding < CROWDED or system.disks < FEWEST_CROWDED:
            break
        free_path = reach / REACH / crowding
    pressures = [(system.disks + virial) / math.prod(box) for virial in virials]
    return np.array([sum(pressures) / len(pressures), *pressures])
