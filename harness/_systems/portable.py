"""Random draws and functions that give the same bits on every machine and with every NumPy.

A seed's system depends on them. NumPy freezes the raw stream of `PCG64`, but not what `Generator` makes of it. IEEE 754
fixes +, −, ×, ÷ and the square root, but not the last bit of `exp`, `log` or `**`, nor the order of a sum in BLAS.
"""

import math
from collections.abc import Iterator
from decimal import Context, Decimal

import numpy as np

from .._model.system import Floats, Ints

MANTISSA = 53
HALF_WORD = 2**32
HALVINGS = 10
"""`exp` takes its series at x / 2 to this power, and squares the result as often."""
TERMS = 12
DIGITS = 30


def uniform(random: np.random.PCG64, count: int) -> Floats:
    """Numbers in [0, 1)."""
    return np.asarray((random.random_raw(count) >> np.uint64(64 - MANTISSA)) / 2**MANTISSA)


def permutation(random: np.random.PCG64, count: int) -> Ints:
    """The numbers below `count`, in a random order."""
    return np.argsort(random.random_raw(count), kind="stable")


def subset(random: np.random.PCG64, population: int, count: int) -> list[int]:
    """`count` different numbers below `population`: those that `Generator.choice` of NumPy 2 draws.

    It shuffles the tail of the population if that is a large share of many, and otherwise uses Floyd's algorithm.
    """
    words = _half_words(random)
    if population > 10_000 and count > population // 50:
        moved: dict[int, int] = {}
        for last in reversed(range(population - count, population)):
            other = _below(words, last + 1)
            moved[last], moved[other] = moved.get(other, other), moved.get(last, last)
        return [moved[place] for place in range(population - count, population)]
    chosen: set[int] = set()
    for last in range(population - count, population):
        drawn = _below(words, last + 1)
        chosen.add(last if drawn in chosen else drawn)
    return list(chosen)


def _half_words(random: np.random.PCG64) -> Iterator[int]:
    while True:
        high, low = divmod(int(random.random_raw()), HALF_WORD)
        yield low
        yield high


def _below(words: Iterator[int], limit: int) -> int:
    """By Lemire's method."""
    while True:
        number, rest = divmod(next(words) * limit, HALF_WORD)
        if rest >= HALF_WORD % limit:
            return number


def dot(one: Floats, other: Floats) -> float:
    return math.fsum((one * other).tolist())


def hypot(x: Floats, y: Floats) -> Floats:
    """The plain root, and one step of Newton's method, which nearly always makes it the nearest float64."""
    long = np.maximum(np.abs(x), np.abs(y))
    short = np.minimum(np.abs(x), np.abs(y))
    length = np.sqrt(long * long + short * short)
    (square, square_rest), (first, first_rest), (second, second_rest) = map(_square, (length, long, short))
    excess = (square - first - second) + (square_rest - first_rest - second_rest)
    return np.asarray(length - excess / (2 * length))


def _square(x: Floats) -> tuple[Floats, Floats]:
    """The rounded square, and what rounding left out (Dekker, 1971)."""
    scaled = x * (2**27 + 1)
    high = scaled - (scaled - x)
    low = x - high
    return x * x, (high * high - x * x) + 2 * high * low + low * low


def exp(x: Floats) -> Floats:
    """To 12 digits, for |x| up to 200."""
    small = x / 2**HALVINGS
    result = np.ones_like(x)
    for term in range(TERMS, 0, -1):
        result = 1 + result * small / term
    for _ in range(HALVINGS):
        result = result * result
    return result


def log(x: float) -> float:
    return float(Context(DIGITS).ln(Decimal.from_float(x)))


def root(x: float, degree: int) -> float:
    if degree == 2:
        return math.sqrt(x)
    context = Context(DIGITS)
    return float(context.exp(context.divide(context.ln(Decimal.from_float(x)), degree)))
