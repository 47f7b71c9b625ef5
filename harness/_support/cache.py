"""The cache folder, and values that are computed once and kept in files."""

import math
import os
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import IO, TypeVar

from .locks import LEASE, Lease, Rival
from .monitor import Monitor, Stopped
from .storage import PARTIAL, atomic
from .terminal import tell

T = TypeVar("T")

QUIET_SECONDS = 3.0
"""A longer wait for another process is announced."""
QUIET_SECONDS_UNWATCHED = 60.0
"""The same without a monitor. The workers of a run often wait a little for what they share."""
STALE_SECONDS = 3600.0
"""Nobody is still writing a file that has not changed for so long."""


def cache_folder() -> Path:
    """Where equilibrated systems and compiled kernels are kept: `HARNESS_CACHE`, or the user's cache folder.

    It may be deleted at any time, and may be unwritable.
    """
    from platformdirs import user_cache_path

    return Path(os.environ.get("HARNESS_CACHE") or user_cache_path("ecmc-harness"))


def cached(
    path: Path,
    compute: Callable[[], T],
    load: Callable[[Path], T],
    save: Callable[[IO[bytes], T], None],
    monitor: Monitor | None = None,
) -> T:
    """The value in `path`, computed by one process if it is missing or damaged, or if the disk is unusable.

    The `monitor` is told of a wait for another process, and can end that wait with `Stopped`.
    """
    with suppress(Exception):
        return load(path)
    with ExitStack() as stack:
        with suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            stack.enter_context(Lease(path.with_suffix(LEASE)).held(_waiter(path, monitor)))
            for partial in path.parent.glob(PARTIAL):  # another entry's may still be written to
                if partial.name.startswith(f".{path.stem}.") or time.time() - partial.stat().st_mtime > STALE_SECONDS:
                    partial.unlink()
        with suppress(Exception):
            return load(path)
        value = compute()
        with suppress(OSError), atomic(path) as file:
            save(file, value)
        return value


def _waiter(path: Path, monitor: Monitor | None) -> Callable[[Rival], None]:
    """What to call while another process holds an entry's lock."""
    say_at = time.monotonic() + (QUIET_SECONDS if monitor else QUIET_SECONDS_UNWATCHED)
    say = monitor.say if monitor and type(monitor) is not Monitor else tell

    def wait(rival: Rival) -> None:
        nonlocal say_at
        text = f"waiting for another process to make {path}; it holds the lock {rival.file}"
        if monitor and monitor.must_stop():
            raise Stopped(f"stopped while {text}")
        if time.monotonic() >= say_at:
            say_at = math.inf
            say(text)

    return wait
