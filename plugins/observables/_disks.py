"""The observables for disks alone: orientational and positional order, defects and the local density."""

from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge, Gt

from harness import System

from .._native.arrays import Array
from ._dimension import OfOneDimension

DISKS = ("equal disks", "unequal disks")
Neighbours = Literal["nearest", "voronoi"]


class LocalPsi6(OfOneDimension):
    """(N,) complex ψ6 = ⟨exp(6iθ)⟩ over each disk's neighbours. Its mean is the global Ψ6.

    θ is the angle between the x axis and the line to a neighbour. |ψ6| is 1 in a perfect triangular lattice, and the
    phase of ψ6 is six times the angle by which that lattice is turned.
    """

    name = "local-psi6"
    takes = DISKS
    neighbours: Neighbours = "nearest"
    """The six nearest disks, or those whose Voronoi cells share an edge with the disk's own."""

    def _measure(self, system: System, threads: int) -> Array:
        if self.neighbours == "voronoi":
            from ._voronoi import tessellate

            return tessellate(system, threads).psi6()
        from ._psi6 import local_psi6

        return local_psi6(system, threads)


class G6(OfOneDimension):
    """Rows of r, in diameters, and the orientational correlation g6(r), out to half the box.

        g6(r) = Re ⟨ψ6(i) ψ6(j)*⟩ over the pairs of disks i, j at a distance r

    The shape is (shells, 2). Shells are a wide, r is their middle, and one that holds no pair gives 0. g6 decays
    exponentially in a liquid and no faster than r^(−1/4) in a hexatic, and it levels off in a solid (Halperin and
    Nelson, Phys. Rev. Lett. 41, 121 (1978)).
    """

    name = "g6"
    takes = DISKS
    range: Annotated[float, Gt(1)] | None = None
    """The largest r, if less than half the box is wanted."""
    neighbours: Neighbours = "nearest"
    """Those of ψ6, as in `local-psi6`."""

    def _measure(self, system: System, threads: int) -> Array:
        from ._g6 import correlation

        psi6 = LocalPsi6(neighbours=self.neighbours).measure(system, threads)
        return correlation(system, psi6, self.range, threads)


class PositionalOrder(OfOneDimension):
    """Rows of x, in diameters, and g(x, 0) − 1: the pair correlation along the sample's own orientation.

    g(x, y) is the density of disks at the offset (x, y) from a disk, divided by ρ. In each configuration the x axis
    is laid along the rows of disks, as in Bernard and Krauth, Phys. Rev. Lett. 107, 155704 (2011), and the three
    directions of the rows are averaged. The shape is (bins, 2), for square bins of side a/10. The peaks decay
    exponentially in a liquid or a hexatic, and no faster than x^(−1/3) in a solid.
    """

    name = "positional-order"
    takes = DISKS
    range: Annotated[float, Gt(1)] | None = None
    """The largest x, if less than half the box is wanted."""

    def _measure(self, system: System, threads: int) -> Array:
        from ._positional import positional_order

        return positional_order(system, self.range, threads)


class Defects(OfOneDimension):
    """The share of the disks that do not have six Voronoi neighbours.

    A disk's Voronoi cell is the part of the plane that is closer to it than to any other disk, and its neighbours are
    the disks whose cells share an edge with its own. A disk with five or seven is a disclination, and one of each
    side by side are a dislocation. For unequal disks the cells are the radical ones. The result is one number.
    """

    name = "defects"
    takes = DISKS
    per_disk: bool = False
    """Give instead each disk's number of neighbours, with the shape (N,)."""

    def _measure(self, system: System, threads: int) -> Array:
        from ._voronoi import tessellate

        neighbours = tessellate(system, threads).neighbours()
        return neighbours if self.per_disk else np.asarray(np.mean(neighbours != 6))


class LocalDensity(OfOneDimension):
    """Rows of a local packing fraction and its probability density over the area of the box.

    The box is cut into squares, and the packing fraction of each is

        (area of the disks whose centres lie in it) / (area of their Voronoi cells)

    The shape is (bins, 2). Bins are η/250 wide and end at 4η or at close packing, which is taken as 1 for unequal
    disks; the last takes all that lies beyond. Where two phases coexist in a box much larger than the squares, the
    distribution has two peaks.
    """

    name = "local-density"
    takes = DISKS
    window: Annotated[float, Ge(0)] | None = None
    """The least side of a square, 10 a by default. With 0, each disk stands alone with its own Voronoi cell."""
    per_disk: bool = False
    """Give instead the packing fraction of each disk's square, with the shape (N,)."""

    def _measure(self, system: System, threads: int) -> Array:
        from ._density import distribution, local_density

        local = local_density(system, self.window, threads)
        return local if self.per_disk else distribution(local, system)
