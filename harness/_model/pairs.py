"""Finding the pairs of particles that are near each other in a periodic box. Lengths are in ticks."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]


def _tree(positions: Ints, box: Sequence[int]) -> Any:
    from scipy.spatial import cKDTree

    return cKDTree(positions, leafsize=32, boxsize=np.array(box), balanced_tree=False, compact_nodes=False)


def pairs_within(positions: Ints, box: Sequence[int], distance: float) -> Ints:
    """(P, 2) pairs i < j whose centres are within `distance`, to float64 rounding."""
    return np.asarray(_tree(positions, box).query_pairs(distance, output_type="ndarray"), np.int64)


def close_pairs(positions: Ints, box: Sequence[int], radii: Ints, gap: float) -> Ints:
    """(P, 2) pairs i < j, among which are all whose surfaces are within `gap`.

    Sizes are searched in classes that span a factor of two, or a few large particles would make all small ones pairs.
    """
    largest = int(radii.max())
    if largest < 3 * radii.min():
        return pairs_within(positions, box, 2 * largest + gap)
    _, exponents = np.frexp(largest / radii)
    classes = []
    for exponent in np.unique(exponents):
        members = np.flatnonzero(exponents == exponent)
        classes.append((members, _tree(positions[members], box), int(radii[members].max())))
    found = [members[tree.query_pairs(2 * radius + gap, output_type="ndarray")] for members, tree, radius in classes]
    for (members, tree, radius), (others, other_tree, other_radius) in combinations(classes, 2):
        near = tree.sparse_distance_matrix(other_tree, radius + other_radius + gap, output_type="ndarray")
        found.append(np.sort(np.column_stack((members[near["i"]], others[near["j"]])), axis=1))
    return np.concatenate(found)
