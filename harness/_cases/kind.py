"""The interface behind which checks, benchmarks and samples are all alike."""

import time
import traceback
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from .._interface.validator import Procedure
from .._loading.guard import InputsChanged
from .._loading.registry import Registry
from .._model.outcome import KindName, Outcome
from .._model.outline import Outline
from .._sampling.identity import Record
from .._sampling.keys import EXTENT
from .._support.errors import InputError, PluginError, Skip, describe
from .._support.monitor import Stopped
from .case import Case

TRACEBACK_LEVELS = 6


@dataclass(eq=False)
class Attempt:
    """One case in a worker: the time spent on it, and its outcome once it has one."""

    written: Mapping[str, Any]
    """The keys of its procedure, as the suite gives them."""
    prepare: Callable[[], tuple[Any, Case]]
    """Gives its procedure and its `Case`."""
    enter: Callable[[], None]
    """Tells the sandbox that this case is the one that runs now."""
    forget_shared: Callable[[], None]
    """Drops what the worker keeps for other cases, once a plugin has written to it."""
    seconds: float = 0.0
    outcome: Outcome | None = None

    @contextmanager
    def guarded(self) -> Iterator[None]:
        """For a block of the case's work. An exception there becomes its outcome."""
        start = time.perf_counter()
        try:
            yield
        except Skip as reason:
            self.outcome = Outcome("skipped", str(reason))
        except Stopped as reason:
            self.outcome = Outcome("inconclusive", f"{reason}; --resume goes on from there")
        except (InputError, PluginError) as error:
            self.outcome = Outcome("error", str(error), data={"cause": str(error)})
            if isinstance(error, InputsChanged):
                self.forget_shared()
        except BaseException as error:
            message = describe(error)
            if not (isinstance(error, OSError) and error.filename):
                message += "\n" + traceback.format_exc(-TRACEBACK_LEVELS)
            self.outcome = Outcome("error", message, data={"cause": describe(error)})
        self.seconds += time.perf_counter() - start


@dataclass(frozen=True, kw_only=True)
class Kind:
    """A kind of case."""

    name: KindName
    """That of its tables in a suite, as in `[[check]]`."""
    table_keys: tuple[str, ...]
    """The keys of such a table that are not its procedure's."""
    select: Callable[[Mapping[str, Any], Registry], type[Procedure]]
    """The procedure that one point of such a table asks for."""
    settle: Callable[[Any, Outline, Registry], Procedure]
    """Checks a procedure against its system, and fills in the defaults that depend on that."""
    run: Callable[[Sequence[Attempt]], None]
    """Gives each of a task's cases its outcome."""
    extent: tuple[str, ...] = EXTENT
    """The keys that leave the trajectory of a resumable procedure as it is."""
    takes_turns: bool = False
    """The cases on one system are one task, which has its machine to itself."""
    record: Callable[[Record, Any, Mapping[str, Any]], Record] | None = None
    """Gives the record of a run that outlasts its code. Without this, a result belongs to the code that earned it."""
