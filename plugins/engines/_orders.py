"""The memory orders of the engines' atomic accesses."""

from typing import NamedTuple

from harness import Order


class Orders(NamedTuple):
    """The memory order of each kind of atomic access."""

    load: Order
    store: Order
    swap: Order


ORDERS = {
    "relaxed": Orders("relaxed", "relaxed", "relaxed"),
    "acq-rel": Orders("acquire", "release", "acq_rel"),
    "seq-cst": Orders("seq_cst", "seq_cst", "seq_cst"),
}
ORDERED = (
    "load-3", "load-5", "swap-10", "load-13x", "load-13t", "store-14", "store-15", "store-16", "store-17", "store-20",
    "load-tag", "load-x", "store-24",
)  # fmt: skip
"""The accesses of the kernel that take its order, by their statements. Two look at a target that it did not get."""


def variant(order: str, relax: str) -> str:
    """What tells one compiled copy of the kernel from another."""
    return "-".join([order, *(str(ORDERED.index(access)) for access in relax.split())])
