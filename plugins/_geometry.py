"""The exact contact distance, for kernels."""

import math

import numpy as np

from harness import DIAMETER

from ._jit import helper


@helper
def contact(dy: int) -> int:
    """b = ⌈√(D² − Δy²)⌉ for |Δy| < D.

    The float root is within 10⁻⁶ of the true one, so its integer part is b or b − 1.
    """
    square = DIAMETER * DIAMETER - dy * dy
    root = int(np.int64(math.sqrt(square)))
    return root + (root * root < square)


@helper
def nearest(delta: int, side: int) -> int:
    """The shortest periodic image of a difference between two coordinates in [0, side)."""
    return delta - side * (2 * delta >= side) + side * (2 * delta < -side)
