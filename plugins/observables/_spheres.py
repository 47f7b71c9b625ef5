"""The observables for spheres alone: bond order and crystalline clusters."""

from typing import TYPE_CHECKING, Annotated, ClassVar

import numpy as np
from annotated_types import Ge, Gt, Le, Lt

from harness import InputError, System

from .._native.arrays import Array
from ._dimension import OfOneDimension

if TYPE_CHECKING:
    from ._steinhardt import LocalOrder

FIRST_SHELL = 12


class _BondOrder(OfOneDimension):
    """Starts from q_lm, the mean of the spherical harmonic Y_lm over the lines to a sphere's neighbours."""

    takes = ("equal spheres", "unequal spheres")
    degree: ClassVar[int] = 6
    neighbours: Annotated[int, Ge(1), Le(50)] = FIRST_SHELL
    """So many of the nearest centres. A bcc crystal has 14."""
    cutoff: Annotated[float, Gt(0), Le(3)] | None = None
    """Take instead all centres within this distance, in diameters."""

    def __post_init__(self) -> None:
        if self.cutoff is not None and self.neighbours != FIRST_SHELL:
            raise InputError("`neighbours` and `cutoff` both choose the neighbours; give one of them")

    def _local_order(self, system: System, threads: int) -> "LocalOrder":
        from ._steinhardt import LocalOrder

        return LocalOrder(system, self.degree, self.neighbours, self.cutoff, threads)


class Q6(_BondOrder):
    """Steinhardt's global Q6: 0.575 in a perfect fcc crystal, and of the order of 1/√(12 N) in a fluid.

        Q_l = √(4π/(2l + 1) Σ |⟨q_lm⟩|²), summed over m, with the mean over all spheres

    Steinhardt, Nelson and Ronchetti, Phys. Rev. B 28, 784 (1983).
    """

    name = "q6"

    def _measure(self, system: System, threads: int) -> Array:
        from ._steinhardt import global_order

        return global_order(system, self.degree, self.neighbours, self.cutoff, threads)


class Q4(Q6):
    """Steinhardt's global Q4, defined as `q6` is: 0.191 in a perfect fcc crystal, and 0.097 in hcp."""

    name = "q4"
    degree = 4


class LocalQ6(_BondOrder):
    """(N,) each sphere's q6, from the mean of q_lm over itself and its neighbours.

    That mean tells a crystal from a fluid far better than a sphere's own q_lm does (Lechner and Dellago, J. Chem.
    Phys. 129, 114707 (2008)).
    """

    name = "local-q6"
    average: bool = True
    """If false, it is from the sphere's own q_lm."""

    def _measure(self, system: System, threads: int) -> Array:
        order = self._local_order(system, threads)
        return order.averaged() if self.average else order.plain()


class LocalQ4(LocalQ6):
    """(N,) each sphere's q4, defined as `local-q6` is. It tells fcc from hcp."""

    name = "local-q4"
    degree = 4


class _Clusters(_BondOrder):
    """The solid-like spheres of ten Wolde, Ruiz-Montero and Frenkel, J. Chem. Phys. 104, 9932 (1996)."""

    threshold: Annotated[float, Ge(0), Lt(1)] = 0.7
    """A bond is solid if the dot product of the normalized q_6m at its two ends is above this."""
    bonds: Annotated[int, Ge(1)] = 7
    """A sphere is solid-like if it has this many solid bonds or more."""
    per_disk: bool = False
    """Give instead the size of each sphere's cluster, with the shape (N,); 0 if it is not solid-like."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.cutoff is None and self.bonds > self.neighbours:
            raise InputError(f"no sphere can have {self.bonds} solid `bonds` among {self.neighbours} `neighbours`")

    def _sizes(self, system: System, threads: int) -> Array:
        return self._local_order(system, threads).cluster_sizes(self.threshold, self.bonds)


class SolidFraction(_Clusters):
    """The share of the spheres that are solid-like: their bond order is aligned with that of most neighbours."""

    name = "solid-fraction"

    def _measure(self, system: System, threads: int) -> Array:
        sizes = self._sizes(system, threads)
        return sizes if self.per_disk else np.asarray(np.mean(sizes > 0))


class LargestCluster(_Clusters):
    """The number of spheres in the largest crystalline cluster: solid-like spheres that solid bonds join."""

    name = "largest-cluster"

    def _measure(self, system: System, threads: int) -> Array:
        sizes = self._sizes(system, threads)
        return sizes if self.per_disk else np.asarray(float(sizes.max()))
