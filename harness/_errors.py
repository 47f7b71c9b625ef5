"""The errors that reach users as a message, without a traceback."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class InputError(Exception):
    """Bad input. The message names the file, the place and the cause; the command exits with 2."""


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
        raise InputError(f"{place}: {error}") from None


def unknown(what: str, name: object, valid: Iterable[str]) -> InputError:
    """The error for a misspelled name, with the nearest valid one."""
    names = sorted(valid)
    if not names:
        return InputError(f"unknown {what} {name!r}; there are none")
    nearest = difflib.get_close_matches(str(name)[:200].lower(), names, n=1, cutoff=0)[0]
    return InputError(f"unknown {what} {name!r}; did you mean {nearest!r}? Valid: {', '.join(names)}")


def describe(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"
