"""What no configuration may have: an overlap, or other sizes than at the start. The message points to the cause."""

import numpy as np

from harness import System

from ..._native.arrays import Array
from ._base import Fault, describe

ROUNDING = 8
"""In ticks: as deep as rounding to ticks could make an overlap."""
SINGLE_PRECISION = 2**-22
"""As a share of the box: as deep as float32 could make one."""
SHALLOW = 0.01
"""In diameters."""


def refuse_illegal(system: System, start: System, when: str) -> None:
    """Raise `Fault` unless `system` may follow from `start`. `when` says which it is, such as "after leg 3"."""
    refuse_other_sizes(system.radii, start, when)
    refuse_overlaps(system, when)


def refuse_other_sizes(radii: Array, start: System, when: str, tolerance: float = 0) -> None:
    """Raise `Fault` unless the (N,) or (F, N) `radii` are those of `start` in some order, to a relative `tolerance`."""
    expected = np.sort(start.radii)
    if (np.abs(np.sort(radii) - expected) <= tolerance * expected).all():
        return
    cause = "a swap must exchange two diameters exactly, and neither copy nor round one"
    if radii.min() == radii.max():
        cause = "all are equal now; `with_positions` keeps the sizes, and `System(positions, box)` does not"
    raise Fault(f"the set of sizes has changed {when}\n{cause}\nthe system has {describe(start)}")


def refuse_overlaps(system: System, when: str) -> None:
    pairs = system.overlaps()
    if not len(pairs):
        return
    distances = np.linalg.norm(system.separations(pairs), axis=1)
    depths = system.radii[pairs].sum(axis=1) - distances
    first, second = pairs[depths.argmax()]
    depth = depths.max()
    if depth <= ROUNDING:
        cause = "that is a few ticks: positions or contact distances are rounded the wrong way"
    elif depth <= SINGLE_PRECISION * max(system.box):
        cause = "that is as little as the rounding of float32, a tolerance, or a missed graze"
    elif depth <= SHALLOW * system.unit:
        cause = "that is shallow: a missed graze, a tolerance, or a diameter that is a little too small"
    else:
        cause = "a collision was missed, as when a search for neighbours looks at too few cells or at stale ones"
    if not system.equal:
        cause += "; or a swap was not tested for both partners, or contact is not at the sum of the two radii"
    across = np.abs(np.subtract(*system.positions[pairs.T])) > np.array(system.box) / 2
    if across.any(axis=1).all():
        axes = " and ".join(name for name, always in zip("xyz", across.all(axis=0), strict=False) if always)
        cause = f"they meet across the periodic boundary{axes and ' in '}{axes}; if that is chance, {cause}"
    others = f", the deepest of {len(pairs):,} overlaps" if len(pairs) > 1 else ""
    raise Fault(
        f"disks {first} and {second} overlap by {depth / system.unit:.2g} diameters {when}{others}\n"
        f"{cause}\nthe system has {describe(system)}"
    )
