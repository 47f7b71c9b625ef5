"""L-BFGS, with the line search of Moré and Thuente, ACM Trans. Math. Softw. 20, 286 (1994).

It takes the steps that SciPy's L-BFGS-B takes without bounds, but in portable arithmetic. SciPy's sums go through
BLAS, whose last bits differ between processors, and a minimization of overlaps magnifies them.
"""

import math
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._model.system import Floats
from .portable import dot

Function = Callable[[Floats], tuple[float, Floats]]
"""It gives a value and its gradient."""

MEMORY = 10
MOST_STEPS = 500
LEAST_FALL = 1e-12
LEAST_GRADIENT = 1e-8
MOST_PROBES = 20
ENOUGH_FALL = 1e-3
ENOUGH_FLATTENING = 0.9
"""The Wolfe conditions, in shares of the slope at the start of the line."""
NARROW = 0.1
"""A bracket whose width is this share of its far end ends the search."""
SHRINK = 0.66
STRETCH = (1.1, 4.0)
"""Until a minimum is bracketed, the next probe goes between so many times the last stride further."""


class _Probe(NamedTuple):
    """A point of the line."""

    at: float
    value: float
    slope: float

    def tilted(self, slope: float) -> "_Probe":
        return _Probe(self.at, self.value - self.at * slope, self.slope - slope)


def minimize(function: Function, x: Floats) -> tuple[float, Floats]:
    """The value at a local minimum that is reached from `x`, and its place."""
    value, gradient = function(x)
    history: deque[tuple[Floats, Floats, float]] = deque(maxlen=MEMORY)
    for step in range(MOST_STEPS):
        if np.abs(gradient).max() <= LEAST_GRADIENT:
            break
        direction = _direction(gradient, history)
        length = 1.0 if step else 1 / math.sqrt(dot(direction, direction))
        start = _Probe(0, value, dot(gradient, direction))
        length, value, new_gradient = _search_line(function, x, direction, start, length)
        move = length * direction
        change = new_gradient - gradient
        x = x + move
        gradient = new_gradient
        if start.value - value <= LEAST_FALL * max(start.value, 1):
            break
        curvature = dot(move, change)
        if curvature > 0:
            history.append((move, change, curvature))
    return value, x


def _direction(gradient: Floats, history: deque[tuple[Floats, Floats, float]]) -> Floats:
    """The two-loop recursion, over the last moves, the changes of the gradient in them, and the products of the two."""
    direction = -gradient
    weights = []
    for move, change, curvature in reversed(history):
        weights.append(dot(move, direction) / curvature)
        direction = direction - weights[-1] * change
    if history:
        _, change, curvature = history[-1]
        direction = direction * (curvature / dot(change, change))
    for (move, change, curvature), weight in zip(history, reversed(weights), strict=True):
        direction = direction + (weight - dot(change, direction) / curvature) * move
    return direction


def _search_line(
    function: Function, x: Floats, direction: Floats, start: _Probe, at: float
) -> tuple[float, float, Floats]:
    """How far to go along the direction, and the value and the gradient there. The first probe is `at`."""
    wanted_slope = ENOUGH_FALL * start.slope
    best = far = start
    bracketed = turned = last = False
    widths = [math.inf, math.inf]
    for _ in range(MOST_PROBES):
        value, gradient = function(x + at * direction)
        probe = _Probe(at, value, dot(gradient, direction))
        fallen = value <= start.value + at * wanted_slope
        if last or (fallen and abs(probe.slope) <= -ENOUGH_FLATTENING * start.slope):
            break
        turned = turned or (fallen and probe.slope >= 0)
        tilt = wanted_slope if not turned and not fallen and value <= best.value else 0
        at = _next_probe(best.tilted(tilt), probe.tilted(tilt), far.tilted(tilt) if bracketed else None)
        if probe.tilted(tilt).value > best.tilted(tilt).value:
            far, bracketed = probe, True
        else:
            if (probe.slope - tilt) * (best.slope - tilt) < 0:
                far, bracketed = best, True
            best = probe
        if bracketed:
            low, high = sorted((best.at, far.at))
            if high - low >= SHRINK * widths[-2]:
                at = (low + high) / 2
            widths.append(high - low)
            if not low < at < high or high - low <= NARROW * high:
                at, last = best.at, True
    return probe.at, value, gradient


def _next_probe(best: _Probe, probe: _Probe, far: _Probe | None) -> float:
    """The four cases of the paper's section 4. `far` is the other end of the bracket, if there is one yet."""
    stride = probe.at - best.at
    if probe.value > best.value:
        cubic = _cubic_minimum(best, probe)
        quadratic = best.at + best.slope / ((best.value - probe.value) / stride + best.slope) / 2 * stride
        return cubic if abs(cubic - best.at) < abs(quadratic - best.at) else (cubic + quadratic) / 2
    nearest = probe.at + STRETCH[0] * stride if best.at else 0
    furthest = far.at if far else probe.at + STRETCH[1] * stride
    crossed = probe.slope * best.slope < 0
    if not crossed and abs(probe.slope) >= abs(best.slope):
        return _cubic_minimum(probe, far) if far else furthest
    cubic = _cubic_minimum(probe, best)
    if not crossed and not (cubic - probe.at) * stride > 0:
        cubic = furthest
    secant = probe.at - probe.slope / (probe.slope - best.slope) * stride
    timid, bold = sorted((cubic, secant), key=lambda at: abs(at - probe.at))
    if crossed:
        return bold
    if far:
        return min(timid, probe.at + SHRINK * (far.at - probe.at), key=lambda at: abs(at - probe.at))
    return max(nearest, min(bold, furthest))


def _cubic_minimum(one: _Probe, other: _Probe) -> float:
    """Of the cubic through two probes; NaN if it has none."""
    stride = other.at - one.at
    theta = 3 * (one.value - other.value) / stride + one.slope + other.slope
    square = theta * theta - one.slope * other.slope
    if not square > 0:
        return math.nan
    gamma = math.copysign(math.sqrt(square), stride)
    return one.at + (gamma - one.slope + theta) / (2 * gamma - one.slope + other.slope) * stride
