"""The errors that reach users as a message, without a traceback."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

NEAR = 0.55
"""How alike a name must be, from 0 to 1, to be offered as what was meant."""


class InputError(Exception):
    """Bad input. The message names the file, the place and the cause; the command exits with 2.

    Give the `key` of the option that is at fault, if one is: `InputError("should be even", key="rows")`. It is put
    in front of the message, and a suite then names that key's line.
    """

    key: str = ""

    def __init__(self, *args: object, key: str = "") -> None:
        if key:
            args = (f"{key}: {args[0]}", *args[1:])
        super().__init__(*args)
        self.key = key


class UnknownKey(InputError):
    """A table has a `key` that it cannot have."""


class PluginError(Exception):
    """A plugin broke its contract, for instance with a malformed array. Its case gets the status `error`."""


class Skip(Exception):
    """Raised by a plugin that cannot run here. Its case gets the status `skipped`, with this reason."""


@contextmanager
def at(place: object) -> Iterator[None]:
    """Put `place` in front of any `InputError` from the block."""
    try:
        yield
    except InputError as error:
        raise InputError(str(error), key=str(place)) from None


def nearest(name: str, names: Iterable[str], likeness: float = 0) -> str | None:
    """The one of `names` that is most like `name`, unless even that is less alike than `likeness`."""
    matches = difflib.get_close_matches(name[:200], list(names), n=1, cutoff=likeness)
    return matches[0] if matches else None


def unknown(what: str, name: object, valid: Iterable[str]) -> InputError:
    """The error for a misspelled name, with the valid ones, and the nearest if it is near."""
    names = sorted(valid)
    near = nearest(str(name).lower(), names, NEAR)
    guess = f"; did you mean {near!r}?" if near else "."
    advice = f"{guess} Valid: {', '.join(names)}" if names else "; there are none"
    if what != "key":
        return InputError(f"unknown {what} {name!r}{advice}")
    error = UnknownKey(f"unknown key {name!r}{advice}")
    error.key = str(name)
    return error


def describe(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"
