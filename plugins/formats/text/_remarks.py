"""Comments that speak of the geometry, such as `# radius = 0.5`. They are never used, but must not contradict."""

import math
import re
from collections.abc import Iterable

from harness import Snapshot

from .._checks import Given
from ._lines import quoted
from ._numbers import GLANCE

_NUMBER = r"(\d{1,30}(?:\.\d{0,30})?(?:e[+-]?\d{1,2})?)(?![\w^*/]|[.,]\d)"
_STATEMENT = re.compile(rf"(?<![\w/-])(radius|diameter|sigma|box|lx|ly|n)(?:\s*[=:]\s*|\s+){_NUMBER}", re.IGNORECASE)
_ROUGHLY = 0.01
"""A comment may round."""


def contradictions(comments: Iterable[str], snapshot: Snapshot, given: Given) -> list[str]:
    """A note for the first comment with a size, a side or a count that differs from the one in use."""
    diameter = (snapshot.diameter or given.diameter) if snapshot.diameters is None else None
    box = snapshot.box or given.box
    in_use: dict[str, tuple[float, ...]] = {"n": (len(snapshot.positions),)}
    if diameter:
        in_use |= {"radius": (diameter / 2,), "diameter": (diameter,), "sigma": (diameter / 2, diameter)}
    if box:
        in_use |= {"box": (0, *box), "lx": box[:1], "ly": box[1:2]}  # a box may be given by its bounds, from 0
    for comment in comments:
        for found in _STATEMENT.finditer(comment[:GLANCE]):
            name = found[1].lower()
            tolerance = 0 if name == "n" else _ROUGHLY
            agrees = (math.isclose(float(found[2]), number, rel_tol=tolerance) for number in in_use.get(name, ()))
            if name in in_use and not any(agrees):
                return [f"a comment says {quoted(found[0])}, which is not what was read or given; it is not used"]
    return []
