"""What is random in a leg. Each draw is a hash of the seed, the leg and a counter, so threads share no generator.

counter 0, 1, 2                     the offset of the blocks along x, y and z
counter 3                           the first order of equal sizes
counter (block + 1) · 2³² + chain   the disk at which a chain starts, or the swaps that follow one
counter −(disk + 1) · 2³² + try     a disk's velocity; tries for z begin at 2³¹
"""

import math

import numpy as np

from ..._native.arrays import Array
from ..._native.jit import helper, kernel
from .._schedule import GOLDEN, draw, mix

_STREAM = 2**32
_ORDER = 3
_STATES = 2**62
_HALF = 2**30
"""A coordinate of a point in the unit circle takes twice this many values."""
_LOG_2 = 0.6931471805599453
_ROOT_HALF = math.sqrt(0.5)
_LAST_POWER = 21
"""Of the logarithm's series. The next term is below the rounding of float64."""


@helper
def draw_offset(seed: int, leg: int, axis: int, length: float) -> float:
    """Where the first block begins, in ticks."""
    return float(draw(seed, leg, axis, int(length)))


@helper
def draw_start(seed: int, leg: int, block: int, chain: int, mobile: int) -> int:
    """Which of a block's mobile disks starts a chain."""
    return draw(seed, leg, (block + 1) * _STREAM + chain, mobile)


@helper
def draw_state(seed: int, leg: int, block: int, chain: int) -> int:
    """The first state of a stream for `next_below`."""
    return draw_start(seed, leg, block, chain, _STATES)


@helper
def next_below(state: int, below: int) -> tuple[int, int]:
    """A random integer from 0 to `below` − 1, and the stream's next state. This is SplitMix64."""
    uniform = np.int64(mix(state) >> np.uint64(11)) * 2.0**-53
    return int(uniform * below), int(np.int64(np.uint64(state) + GOLDEN))


@kernel
def shuffled(count: int, seed: int, leg: int) -> Array:
    """`range(count)` in random order."""
    order = np.empty(count, np.int32)
    state = draw(seed, leg, _ORDER, _STATES)
    for index in range(count):
        other, state = next_below(state, index + 1)
        order[index] = order[other]
        order[other] = index
    return order


@helper
def logarithm(value: float) -> float:
    """ln of a value in (0, 1], as 2 artanh((v − 1)/(v + 1)). The last bit of the system's own differs by platform."""
    doublings = 0
    while value < _ROOT_HALF:
        value *= 2
        doublings += 1
    z = (value - 1) / (value + 1)
    series = 0.0
    for power in range(_LAST_POWER, 0, -2):
        series = series * (z * z) + 1 / power
    return 2 * z * series - doublings * _LOG_2


@helper
def draw_velocity(seed: int, leg: int, disk: int, pair: int) -> tuple[float, float]:
    """The first or the second `pair` of components of a Maxwell velocity, by Marsaglia's polar method."""
    counter = -(disk + 1) * _STREAM + pair * (_STREAM // 2)
    while True:
        point = draw(seed, leg, counter, 4 * _HALF * _HALF)
        u = (point // (2 * _HALF) + 0.5) / _HALF - 1
        v = (point % (2 * _HALF) + 0.5) / _HALF - 1
        square = u * u + v * v
        if square < 1:
            break
        counter += 1
    scale = math.sqrt(-2 * logarithm(square) / square)
    return u * scale, v * scale


@kernel
def draw_velocities(disks: Array, seed: int, leg: int, first: int, last: int) -> None:
    """Give the disks from `first` to `last` fresh velocities."""
    for disk in range(first, last):
        disks[disk].vx, disks[disk].vy = draw_velocity(seed, leg, disk, 0)
