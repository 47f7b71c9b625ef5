"""The forms of the key `sizes`, and the radii that each stands for."""

import hashlib
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from annotated_types import Ge, Le

from .._loading.options import checked
from .._model.system import MAX_RATIO, Floats, Ints, radii_in_ticks
from .._support.decoding import read_text
from .._support.errors import InputError, at, unknown
from .portable import exp, log

CUT = 3
"""A Gaussian ends so many standard deviations from its mean."""
GRID_POINTS = 2**17 + 1
"""A distribution is integrated on so many. Its quantiles are then right to about a tick."""
KEYS = {
    "ratio": Annotated[float, Ge(1), Le(MAX_RATIO)],
    "large": Annotated[float, Ge(0), Le(1)],
    "power": Annotated[float, Ge(-50), Le(50)],
    "spread": Annotated[float, Ge(0), Le(0.3)],  # at which the ratio is 19
}


@dataclass(frozen=True, eq=False)
class Sizes:
    """N radii that are not all equal."""

    radii: Ints
    """In ticks: as they were listed, or else from the smallest up."""
    name: str
    """The same for the same sizes, however they were spelled or wherever their file is."""
    listed: bool
    """Each particle was given its own."""


def _quantiles(grid: Floats, density: Floats, disks: int) -> Floats:
    """Those at (i + ½)/N, of a distribution with this `density` on an even `grid`."""
    below = np.concatenate(([0], np.cumsum(density[1:] + density[:-1])))
    wanted = (np.arange(disks) + 0.5) / disks * below[-1]
    left = np.searchsorted(below, wanted, side="right") - 1
    share = (wanted - below[left]) / (below[left + 1] - below[left])
    return np.asarray(grid[left] + share * (grid[left + 1] - grid[left]))


def _grid(low: float, high: float) -> Floats:
    return low + np.arange(GRID_POINTS) / (GRID_POINTS - 1) * (high - low)


def _two_sizes(disks: int, ratio: float, large: float) -> Floats:
    return np.where(np.arange(disks) < disks - round(large * disks), 1.0, ratio)


def _power_law(disks: int, ratio: float, power: float) -> Floats:
    logarithms = _grid(0, log(ratio))
    return exp(_quantiles(logarithms, exp((power + 1) * logarithms), disks))


def _gaussian(disks: int, spread: float) -> Floats:
    deviations = _grid(-CUT, CUT)
    return 1 + spread * _quantiles(deviations, exp(-deviations * deviations / 2), disks)


DISTRIBUTIONS: dict[tuple[str, ...], Callable[..., Floats]] = {
    ("ratio", "large"): _two_sizes,
    ("ratio", "power"): _power_law,
    ("spread",): _gaussian,
}
FORMS = ", ".join("{" + ", ".join(keys) + "}" for keys in DISTRIBUTIONS)


def _distribution(table: Mapping[str, Any], disks: int) -> tuple[Floats, str]:
    """Its diameters and its name."""
    values = {}
    for key, value in table.items():
        if key not in KEYS:
            raise unknown("key", key, KEYS)
        with at(key):
            values[key] = float(checked(KEYS[key], value))
    for keys, diameters in DISTRIBUTIONS.items():
        if set(keys) == set(values):
            return diameters(disks, **values), ":".join(f"{key}={values[key]}" for key in keys)
    raise InputError(f"should have one of these sets of keys: {FORMS}")


def _read_diameters(path: Path) -> Any:
    """From a NumPy file, or from text: numbers in any layout, with `#` comments and perhaps a heading."""
    if path.suffix.lower() == ".npy":
        try:
            return np.load(path)
        except (OSError, ValueError, EOFError) as error:
            raise InputError(f"cannot be read as an array of numbers: {error}") from None
    diameters: list[float] = []
    for number, line in enumerate(read_text(path).splitlines(), 1):
        words = re.findall(r"[^\s,;\"]+", line.partition("#")[0])
        try:
            diameters += [float(word) for word in words]
        except ValueError:
            is_heading = not diameters and len(words) == 1 and words[0][0].isalpha()
            if not is_heading:
                raise InputError(f"line {number}: {line.strip()!r:.80} is not a list of diameters") from None
    return diameters


def _listed_radii(diameters: Any, disks: int) -> Ints:
    if isinstance(diameters, int | float) or getattr(diameters, "ndim", 1) == 0:
        raise InputError(
            f"should be a table ({FORMS}) or {disks:,} diameters, not {diameters!r}; "
            "in a suite a list is an axis, so put the diameters in a file and give its name"
        )
    return radii_in_ticks(diameters, disks)


def sizes_of(given: Any, disks: int, folder: Path) -> Sizes | None:
    """`None` if they are equal. `given` is a table, N diameters, or the name of a file in `folder` that holds them."""
    if given is None:
        return None
    name = ""
    if isinstance(given, Mapping):
        diameters, name = _distribution(given, disks)
        radii = radii_in_ticks(diameters, disks)
    elif isinstance(given, str | Path):
        with at(given):
            radii = _listed_radii(_read_diameters(folder / os.path.expanduser(given)), disks)  # noqa: PTH111
    else:
        radii = _listed_radii(given, disks)
    if radii.min() == radii.max():
        return None
    return Sizes(radii, name or f"listed:{hashlib.sha256(radii.astype('<i8').data).hexdigest()[:16]}", listed=not name)
