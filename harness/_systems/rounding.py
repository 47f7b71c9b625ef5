"""How the numbers of a file were rounded, and so how deep its disks may overlap without being wrong."""

import bisect
import math
from dataclasses import dataclass

import numpy as np

from .._model.system import DIAMETER, Floats

_SAMPLE = 5000
_TINY = 1e-30
_MOST_DECIMALS = 30
_MOST_SIGNIFICANT = 16
_FLOAT64_NOISE = 1e-15
_LARGEST_FLOAT32 = 1e38

_ERRORS_IN_AN_OVERLAP = {2: 4, 3: 5}
"""By the dimensions. Two particles and a rounded box give 2√2 + 1, or 2√3 + 1."""
_SIX_DIGITS = 5e-6
"""The error of six significant digits, as a share of the number's power of ten."""
_ALWAYS_GRANTED = 1000
_NEVER_GRANTED = 20
"""The smallest diameter divided by these."""


@dataclass(frozen=True)
class Rounding:
    """Each axis has its own, since columns may differ in their digits."""

    tick: float
    """In the file's units."""
    error: float
    """The largest of a coordinate, in the file's units."""
    possible: Floats
    """The depth of an overlap along each axis that the rounding can cause, in ticks."""
    granted: Floats
    """The depth that is repaired. It is less where the numbers are so short that they may be exact."""

    @classmethod
    def of(cls, positions: Floats, diameters: Floats, known_error: float) -> "Rounding":
        """What the numbers show of their rounding, or the `known_error` of a coordinate if that allows more.

        Short numbers such as 0.9 are more likely exact than rounded. So what coordinates show grants no more than six
        significant digits would need, or a thousandth of a diameter if that is more; and short sizes grant nothing.
        """
        smallest = float(diameters.min())
        extents = [float(np.abs(column).max()) for column in positions.T]
        largest = max(*extents, smallest)
        errors = np.maximum(list(map(_shown_error, positions.T, extents)), _shown_error(positions, largest))

        count = _ERRORS_IN_AN_OVERLAP[positions.shape[1]]
        shown = count * errors
        believed = np.minimum(shown, max(count * _decade(largest) * _SIX_DIGITS, smallest / _ALWAYS_GRANTED))
        of_sizes = 0.0
        if diameters.ndim:
            of_sizes = 2 * _shown_error(diameters, diameters.max())  # the file may hold radii
            if of_sizes > smallest / _ALWAYS_GRANTED / 2:
                of_sizes = 0.0
        tick = float(diameters.max()) / DIAMETER

        def in_ticks(depths: Floats) -> Floats:
            depths = np.maximum(depths, count * known_error) + of_sizes
            return np.minimum(depths, smallest / _NEVER_GRANTED) / tick + count  # and our own rounding

        return cls(tick, max(float(errors.max()), known_error), in_ticks(shown), in_ticks(believed))


def _decade(number: float) -> float:
    return 10.0 ** math.floor(math.log10(max(number, _TINY)))


def _shown_error(numbers: Floats, largest: float) -> float:
    """The error of rounding to float32, to so many decimals, or to so many significant digits: whichever fits."""
    values = np.abs(numbers[:: max(1, len(numbers) // _SAMPLE) | 1]).ravel()
    values = values[values > _TINY]
    decimals = _digits(values, 1.0, _MOST_DECIMALS)
    significant = _digits(values, 10.0 ** np.floor(np.log10(values)), _MOST_SIGNIFICANT)
    error = max(10.0**-decimals, _decade(largest) * 10.0**-significant) / 2
    if largest < _LARGEST_FLOAT32 and (np.abs(values - values.astype(np.float32)) <= 1.01 * error).all():
        return max(error, float(np.spacing(np.float32(largest))) / 2)
    return error


def _digits(values: Floats, units: Floats | float, most: int) -> int:
    """The fewest decimals that write every value exactly in its unit."""
    numbers = values / units

    def suffice(decimals: int) -> bool:
        scaled = numbers * 10.0**decimals
        return bool((np.abs(scaled - np.rint(scaled)) <= _FLOAT64_NOISE * scaled).all())

    return bisect.bisect_left(range(most), True, key=suffice)
