"""Numbers that are not known: sums of whole multiples of a few unknown integers.

An engine only adds, subtracts and compares its gaps and times, so its own source runs on these. Each comparison is put
to whoever called `ask`. Any other operation is refused, since a guess would prove nothing.
"""

import operator
from collections.abc import Callable
from numbers import Integral
from typing import Any, NoReturn

from harness import PluginError

LARGEST_MULTIPLE = 2**32

Terms = tuple[int, ...]
"""The multiple of each unknown, and last a constant."""


class Unfollowable(PluginError):
    """The program did something with an unknown number that the proof cannot follow."""


class _Running:
    """What holds while `ask` runs a function."""

    answer: Callable[[Terms], bool] | None = None
    refusal: Unfollowable | None = None


def ask(function: Callable[[], Any], answer: Callable[[Terms], bool]) -> Any:
    """Run a function on unknown numbers. `answer` says of each sum that it compares whether that is at least 0."""
    _Running.answer = answer
    _Running.refusal = None
    try:
        return function()
    except (TypeError, ValueError, AttributeError) as error:  # as from numpy, or from a method of int
        raise _Running.refusal or Unfollowable(f"{type(error).__name__}: {error}") from error
    finally:
        _Running.answer = None
        if _Running.refusal:  # even if the function caught it
            raise _Running.refusal


def refuse(operation: str) -> NoReturn:
    """Raise `Unfollowable`."""
    _Running.refusal = Unfollowable(operation)
    raise _Running.refusal


def _refusing(operation: str) -> Any:
    return lambda *_: refuse(operation)


def not_negative(number: Any) -> bool:
    """`number >= 0`, for an integer or a `Linear`."""
    if not isinstance(number, Linear):
        return bool(number >= 0)
    if _Running.answer is None:
        refuse("a comparison of gaps or times outside a step")
    return _Running.answer(number.terms)


class Linear:
    """A sum with at least one unknown. Where the unknowns cancel, arithmetic gives a plain integer.

    Outside `ask`, two are equal if they are the same sum, so that the search can tell its states apart.
    """

    __slots__ = ("terms",)

    def __init__(self, terms: Terms) -> None:
        self.terms = terms

    def __add__(self, other: Any) -> Any:
        if isinstance(other, Linear):
            return _number(tuple(map(operator.add, self.terms, other.terms)))
        return Linear((*self.terms[:-1], self.terms[-1] + _integer(other)))

    def __sub__(self, other: Any) -> Any:
        if isinstance(other, Linear):
            return _number(tuple(map(operator.sub, self.terms, other.terms)))
        return Linear((*self.terms[:-1], self.terms[-1] - _integer(other)))

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __neg__(self) -> "Linear":
        return Linear(tuple(map(operator.neg, self.terms)))

    def __mul__(self, other: Any) -> Any:
        if isinstance(other, Linear):
            refuse("a product of two gaps or times")
        factor = _integer(other)
        if abs(factor) * max(map(abs, self.terms[:-1])) > LARGEST_MULTIPLE:
            refuse(f"more than {LARGEST_MULTIPLE:,} times a gap or time")
        return _number(tuple(factor * term for term in self.terms))

    def __abs__(self) -> "Linear":
        return self if self >= 0 else -self

    def __or__(self, other: Any) -> "Signs":
        return Signs((self,)).__or__(other)

    def __ge__(self, other: Any) -> bool:
        return other < 0 if _is_infinite(other) else not_negative(self - other)

    def __le__(self, other: Any) -> bool:
        return other > 0 if _is_infinite(other) else not not_negative(self - other - 1)

    def __lt__(self, other: Any) -> bool:
        return not self >= other

    def __gt__(self, other: Any) -> bool:
        return not self <= other

    def __eq__(self, other: object) -> bool:
        if _Running.answer is None:
            return isinstance(other, Linear) and self.terms == other.terms
        return other is not None and self >= other and self <= other

    def __bool__(self) -> bool:
        return not (self >= 0 and self <= 0)

    def __hash__(self) -> int:
        if _Running.answer is not None:
            refuse("a gap or time in a set, or as a key")
        return hash(self.terms)

    __radd__ = __add__
    __rmul__ = __mul__
    __ror__ = __or__
    __int__ = __index__ = __float__ = __round__ = _refusing("a gap or time made a plain number, as by int()")
    __truediv__ = __rtruediv__ = __floordiv__ = __rfloordiv__ = __mod__ = __rmod__ = _refusing("a division")
    __pow__ = __rpow__ = _refusing("a power of a gap or time")
    __and__ = __rand__ = __xor__ = __rxor__ = __lshift__ = __rshift__ = _refusing("the bits of a gap or time")


class Signs:
    """The bitwise or of some numbers, of which only the sign can be asked: it is negative if any of them is."""

    def __init__(self, numbers: tuple[Any, ...]) -> None:
        self.numbers = numbers

    def __or__(self, other: Any) -> "Signs":
        return Signs(self.numbers + (other.numbers if isinstance(other, Signs) else (other,)))

    def __ge__(self, other: Any) -> bool:
        if not isinstance(other, Integral) or other:
            refuse("the bits of a gap or time")
        return all(map(not_negative, self.numbers))

    def __lt__(self, other: Any) -> bool:
        return not self >= other

    __ror__ = __or__
    __eq__ = __bool__ = __hash__ = _refusing("the bits of a gap or time")


def unknowns(count: int) -> list[Any]:
    """So many independent unknowns, each a `Linear`."""
    return [Linear(tuple(int(place == own) for place in range(count + 1))) for own in range(count)]


def _number(terms: Terms) -> Any:
    return Linear(terms) if any(terms[:-1]) else terms[-1]


def _integer(value: Any) -> int:
    if type(value) is int:  # far quicker than the test below
        return value
    if not isinstance(value, Integral):
        refuse(f"arithmetic of a gap or time with a {type(value).__name__}")
    return int(value)


def _is_infinite(value: Any) -> bool:
    return isinstance(value, float) and abs(value) == float("inf")
