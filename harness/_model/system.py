"""Hard disks or spheres in a periodic box, in integer ticks."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Final

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._support.errors import InputError
from .pairs import close_pairs, pairs_within

DIAMETER: Final = 2**31
"""Ticks to the largest diameter. Its square fits in int64, so contact is exact. Disks move one tick per tick."""
RADIUS: Final = DIAMETER // 2

ALL_SYSTEMS: Final = ("equal disks", "unequal disks", "equal spheres", "unequal spheres")
"""The kinds of system. A plugin lists those that it `takes`."""

MAX_DISKS: Final = 50_000_000
"""The most disks in a system."""
MAX_RATIO: Final = 20
"""The largest diameter over the smallest."""
MAX_DURATION: Final = 2**60
"""The longest leg, in ticks. Sums of times, gaps and displacements then stay within int64."""
MIN_SIDE: Final = 2 * DIAMETER
"""In a narrower box, a disk could touch two images of another across its motion."""
MAX_SIDE: Final = 2**18 * DIAMETER
"""Up to this, ticks survive a trip through float64 in any unit."""
CLOSE_PACKING: Final = {2: math.pi / math.sqrt(12), 3: math.pi / math.sqrt(18)}
"""η of equal particles in close packing, by the number of dimensions."""
COEXISTENCE: Final = {2: 10.3, 3: 12.3}
"""βP/ρ where the fluid of equal particles freezes."""
BALL: Final = {2: math.pi / 4, 3: math.pi / 6}
"""The area of a disk and the volume of a sphere of diameter 1, by the number of dimensions."""

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]


def frozen(values: ArrayLike, dtype: Any = np.int64) -> NDArray[Any]:
    """A contiguous read-only view, so that cases can share it."""
    view = np.ascontiguousarray(values, dtype).view()
    view.flags.writeable = False
    return view


def check_size(disks: int, box: Sequence[float]) -> None:
    """Refuse a system past the limits. `box` is in ticks."""
    if not 2 <= disks <= MAX_DISKS:
        raise InputError(f"{disks:,} disks; a system holds from 2 to {MAX_DISKS:,}")
    if not all(MIN_SIDE <= side <= MAX_SIDE for side in box):
        sides = " × ".join(f"{side / DIAMETER:.6g}" for side in box)
        raise InputError(
            f"the box is {sides} diameters; each side must be from {MIN_SIDE // DIAMETER} to "
            f"{MAX_SIDE // DIAMETER:,} diameters, of the largest disk if sizes differ"
        )


def kind_of(dimensions: int, equal: bool) -> str:
    """One of `ALL_SYSTEMS`."""
    return f"{'equal' if equal else 'unequal'} {'disks' if dimensions == 2 else 'spheres'}"


def covered(disks: int, dimensions: int, radii: Ints | None = None) -> float:
    """The area or volume of all particles, in powers of the largest diameter. Their order does not change a bit."""
    if radii is None:
        return disks * BALL[dimensions]
    sizes = radii / RADIUS
    powers = sizes * sizes if dimensions == 2 else sizes * sizes * sizes
    return math.fsum(powers) * BALL[dimensions]


def packing_fraction(disks: int, box: Sequence[float], radii: Ints | None = None) -> float:
    """η, the share of the box that the particles cover. Lengths are in ticks; without `radii` the sizes are equal."""
    return math.prod((DIAMETER / side for side in box), start=covered(disks, len(box), radii))


def _rough_compressibility(eta: float, dimensions: int, equal: bool) -> float:
    """βP/ρ by Henderson or by Carnahan and Starling in a fluid, and by free volume in a solid of equal sizes."""
    free = max(1 - eta, 1e-9)
    if dimensions == 2:
        fluid = (1 + eta * eta / 8) / (free * free)
    else:
        fluid = (1 + eta + eta * eta * free) / (free * free * free)
    if not equal:
        return fluid
    slack = max(CLOSE_PACKING[dimensions] / eta - 1, 1e-9)
    solid = 2 / slack + 2.1 if dimensions == 2 else 3 / slack + 2.5
    return min(fluid, COEXISTENCE[dimensions]) if solid < COEXISTENCE[dimensions] else solid


def contact(dy: ArrayLike) -> Ints:
    """The distance along x at which two equal disks touch: b = ⌈√(d² − Δy²)⌉, exactly.

    Args:
        dy: Their distances along y, in ticks; a number or an array.

    Returns:
        b in ticks, in the shape of `dy`. It is 0 where the disks pass each other.
    """
    square = DIAMETER**2 - np.minimum(np.abs(np.asarray(dy, np.int64)), DIAMETER) ** 2
    root = np.sqrt(square).astype(np.int64)
    return np.asarray(root + (root * root < square))


def _numbers(name: str, values: ArrayLike) -> NDArray[Any]:
    try:
        array = np.asarray(values)
        return array if array.dtype.kind in "iuf" else array.astype(np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name} should be an array of numbers, not {values!r:.80}") from None


def _positions(values: ArrayLike) -> NDArray[Any]:
    positions = _numbers("positions", values)
    if positions.ndim != 2 or positions.shape[1] not in BALL:
        raise InputError(f"positions have shape {positions.shape}, not (N, 2) or (N, 3)")
    if positions.dtype.kind == "f":
        usable = (np.abs(positions) < MAX_DURATION).all(axis=1)
        if not usable.all():
            disk = np.argmin(usable)
            raise InputError(f"the position of disk {disk} is NaN, infinite or too far out: {positions[disk].tolist()}")
    return positions


def _sides(box: ArrayLike, dimensions: int) -> list[float]:
    sides = _numbers("box", box)
    if sides.shape != (dimensions,):
        wanted = "two lengths, (Lx, Ly)" if dimensions == 2 else "three lengths, (Lx, Ly, Lz)"
        raise InputError(f"box should be {wanted}, not {box!r:.80}")
    return list(sides.tolist())


def _sizes(name: str, values: ArrayLike, disks: int) -> NDArray[Any]:
    """(N,) positive numbers, within the limit of their ratio."""
    sizes = _numbers(name, values)
    if sizes.shape not in ((), (disks,)):
        raise InputError(f"{name} have shape {sizes.shape}, and there are {disks:,} particles")
    sizes = np.broadcast_to(sizes, disks)
    usable = np.isfinite(sizes) & (sizes > 0)
    if not usable.all():
        disk = np.argmin(usable)
        raise InputError(f"{name} should be positive numbers, but that of particle {disk} is {sizes[disk]}")
    ratio = float(sizes.max()) / float(sizes.min())
    if round(ratio, 4) > MAX_RATIO:
        raise InputError(f"the largest particle is {ratio:.6g} times as wide as the smallest; the limit is {MAX_RATIO}")
    return sizes


def radii_in_ticks(diameters: ArrayLike, disks: int) -> Ints:
    """(N,) radii, from diameters in any unit."""
    sizes = _sizes("diameters", diameters, disks).astype(np.float64)
    return np.asarray(np.rint(sizes / sizes.max() * RADIUS), np.int64)


@dataclass(frozen=True, eq=False, init=False)
class System:
    """N disks or spheres in a periodic box, in ticks: `DIAMETER` of them make the largest diameter.

    Get one from `generate` or `read`, or from your own numbers:

    ```python
    system = harness.System.from_diameters([[0.5, 0.5], [2.0, 1.0]], box=(4, 4))
    positions, box = system.in_diameters()
    ```
    """

    positions: Ints = field(repr=False)
    """(N, 2) or (N, 3) centres in ticks, each coordinate from 0 to below its side. Read-only."""
    box: tuple[int, ...]
    """(Lx, Ly) or (Lx, Ly, Lz) in ticks."""
    radii: Ints = field(repr=False)
    """(N,) in ticks; the largest is `DIAMETER` / 2. Read-only. Leave it out for equal sizes."""
    images: NDArray[np.int32] | None = field(repr=False)
    """Like `positions`: how often each particle has crossed the box, where a run counted that. See `unwrapped`."""

    def __init__(
        self, positions: ArrayLike, box: ArrayLike, radii: ArrayLike | None = None, images: ArrayLike | None = None
    ) -> None:
        points = _positions(positions)
        sides = _sides(box, points.shape[1])
        if 0 < max(sides) <= MAX_SIDE / DIAMETER:
            raise InputError(
                f"the box is {' × '.join(f'{side:g}' for side in sides)} ticks, and a diameter is {DIAMETER:,} ticks; "
                "for lengths in diameters, use System.from_diameters(positions, box)"
            )
        check_size(len(points), sides)
        if images is not None and np.shape(images) != points.shape:
            raise InputError(f"images have shape {np.shape(images)}, and positions {points.shape}")
        object.__setattr__(self, "positions", frozen(points))
        object.__setattr__(self, "box", tuple(int(side) for side in sides))
        object.__setattr__(self, "radii", _checked_radii(radii, len(points)))
        object.__setattr__(self, "images", None if images is None else frozen(images, np.int32))
        if not self._is_wrapped():
            if self.images is not None:
                object.__setattr__(self, "images", frozen(self.images + self.positions // self.box, np.int32))
            object.__setattr__(self, "positions", frozen(self.positions % self.box))

    def _is_wrapped(self) -> bool:
        if self.positions.min() < 0:
            return False
        if self.positions.max() < min(self.box):  # ten times as quick as a look at each column
            return True
        return all(self.positions[:, axis].max() < side for axis, side in enumerate(self.box))

    def __reduce__(self) -> tuple[Any, ...]:
        radii = None if self.equal else self.radii
        return System, (self.positions, self.box, radii, self.images)  # read-only again in another process

    @classmethod
    def from_diameters(cls, positions: ArrayLike, box: ArrayLike, diameters: ArrayLike = 1.0) -> "System":
        """The system nearest to these lengths, all in any one unit. It is not checked for overlaps: see `overlaps`.

        Args:
            positions: (N, 2) or (N, 3) centres, with any origin, wrapped or not.
            box: (Lx, Ly) or (Lx, Ly, Lz).
            diameters: (N,) diameters, or one for all.
        """
        points = _positions(positions)
        sides = _sides(box, points.shape[1])
        check_size(len(points), ())
        radii = radii_in_ticks(diameters, len(points))
        scale = DIAMETER / float(np.max(_numbers("diameters", diameters)))
        check_size(len(points), [np.rint(side * scale) for side in sides])
        wrapped = np.fmod(points.astype(np.float64), sides)
        ticks = np.rint(wrapped * scale).astype(np.int64)
        return cls(ticks, [round(side * scale) for side in sides], radii)

    def with_positions(
        self, positions: ArrayLike, *, radii: ArrayLike | None = None, images: ArrayLike | None = None
    ) -> "System":
        """The same particles in the same box, at these `positions` in ticks.

        Args:
            positions: Wrapped or not. An int64 array is not copied.
            radii: Their new radii, after swaps.
            images: Their crossings of the box, if these were counted.
        """
        return System(positions, self.box, self.radii if radii is None else radii, images)

    def copy(self) -> "System":
        """The same system, in arrays that a running walk no longer writes to."""
        radii = None if self.equal else self.radii.copy()
        images = None if self.images is None else self.images.copy()
        return System(self.positions.copy(), self.box, radii, images)

    def in_diameters(self) -> tuple[Floats, tuple[float, ...]]:
        """The positions and the box in mean diameters. With `diameters`, `from_diameters` gives this system back."""
        return self.positions / self.unit, tuple(side / self.unit for side in self.box)

    def unwrapped(self) -> Floats:
        """The positions in mean diameters, followed across the box's edges since the run began."""
        if self.images is None:
            raise InputError("these positions cannot be unwrapped: no run has counted their crossings of the box")
        positions, box = self.in_diameters()
        return np.asarray(positions + self.images * np.array(box))

    @property
    def disks(self) -> int:
        """N, the number of particles."""
        return len(self.positions)

    @property
    def dimensions(self) -> int:
        """2 for disks, and 3 for spheres."""
        return len(self.box)

    @property
    def equal(self) -> bool:
        """Whether all particles have one size."""
        return self.radii.strides == (0,)

    @property
    def kind(self) -> str:
        """One of `ALL_SYSTEMS`, such as `"equal disks"`."""
        return kind_of(self.dimensions, self.equal)

    @cached_property
    def unit(self) -> float:
        """Ticks to the mean diameter d, which is the unit of all lengths that users see."""
        return float(DIAMETER) if self.equal else 2 * int(self.radii.sum()) / self.disks

    @property
    def diameters(self) -> Floats:
        """(N,) diameters, with mean 1."""
        return 2 * self.radii / self.unit

    @cached_property
    def density(self) -> float:
        """The packing fraction η: the share of the box that the particles cover."""
        return packing_fraction(self.disks, self.box, None if self.equal else self.radii)

    @property
    def free_path(self) -> float:
        """An estimate, from η alone, of the ticks that an active particle flies between two liftings.

        βP/ρ = 1 + ⟨b⟩/λ, where the mean distance at contact ⟨b⟩ is πd/4 for disks and 2d/3 for spheres.
        """
        contact_distance = self.unit * math.pi / 4 if self.dimensions == 2 else self.unit * 2 / 3
        return contact_distance / (_rough_compressibility(self.density, self.dimensions, self.equal) - 1)

    def duration_for(self, active: int, liftings: float) -> int:
        """The ticks in which `active` chains together make about this many `liftings`, at most `MAX_DURATION`."""
        ticks = 1 + liftings * self.free_path * (self.disks - 1) / (self.disks - active) / active
        return int(min(MAX_DURATION, ticks))

    @cached_property
    def digest(self) -> str:
        """SHA-256 of the box, the positions and, if they differ, the radii."""
        digest = hashlib.sha256(np.array(self.box, "<i8").data)
        digest.update(self.positions.astype("<i8", copy=False).data)
        if not self.equal:
            digest.update(self.radii.astype("<i8", copy=False).data)
        return digest.hexdigest()

    def moved(self, displacements: ArrayLike) -> "System":
        """The system after each disk has moved along +x by its displacement, (N,) in ticks."""
        positions = self.positions.copy()
        positions[:, 0] = (positions[:, 0] + np.asarray(displacements, np.int64)) % self.box[0]
        return self.with_positions(positions)

    def mirrored(self) -> "System":
        """The system with x → −x: motion along +x in it is motion along −x in this one."""
        return self.with_positions(self.positions * (-1, 1, 1)[: self.dimensions])

    def transposed(self) -> "System":
        """The system with x and y exchanged."""
        axes = [1, 0, 2][: self.dimensions]
        return System(self.positions[:, axes], [self.box[axis] for axis in axes], self.radii)

    def separations(self, pairs: Ints) -> Ints:
        """(P, 2) or (P, 3) shortest periodic vectors from the first particle of each pair to the second, in ticks."""
        box = np.array(self.box)
        differences = self.positions[pairs[:, 1]] - self.positions[pairs[:, 0]]
        return np.asarray((differences + box // 2) % box - box // 2)

    def pairs_within(self, distance: float) -> Ints:
        """(P, 2) pairs i < j whose centres are within `distance` ticks, to float64 rounding."""
        return pairs_within(self.positions, self.box, distance)

    def overlaps(self, among: Ints | None = None) -> Ints:
        """(P, 2) pairs that overlap, exactly: all of them, or those `among` some pairs. Touching is no overlap."""
        if among is None:
            among = close_pairs(self.positions, self.box, self.radii, 2)
        offsets = np.minimum(np.abs(self.separations(among)), DIAMETER).astype(np.uint64)  # three squares fit
        touching = (self.radii[among[:, 0]] + self.radii[among[:, 1]]).astype(np.uint64)
        return np.asarray(among[np.square(offsets).sum(axis=1) < np.square(touching)])


def _checked_radii(values: ArrayLike | None, disks: int) -> Ints:
    """Equal radii are one number seen N times, which takes no memory."""
    equal = np.broadcast_to(np.int64(RADIUS), disks)
    if values is None or (isinstance(values, np.ndarray) and values.strides == (0,) and values[0] == RADIUS):
        return equal
    radii = frozen(_sizes("radii", values, disks))
    if radii.max() != RADIUS:
        raise InputError(
            f"the largest radius is {radii.max():,} ticks, and must be {RADIUS:,}; "
            "for other units, use System.from_diameters(positions, box, diameters)"
        )
    return equal if radii.min() == RADIUS else radii
