"""Equilibrating a start, and keeping such work in the cache, finished or not."""

import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import MappingProxyType
from typing import IO, NamedTuple

import numpy as np

from .._interface.sampler import Sampler
from .._loading.walks import GuardedWalk, WalkState
from .._model.system import System
from .._support.cache import cache_folder, cached
from .._support.errors import PluginError
from .._support.hashing import fingerprint
from .._support.monitor import Monitor, Stopped
from .._support.storage import atomic, open_archive

METHOD = 1
"""Part of every cache key. A seed's trajectory is the same in every release, so a change of code is no reason to
equilibrate again. Raise this only if a correction changes that trajectory."""
SAVE_SECONDS = 600.0
"""Between two saves of unfinished work, which is the most that a kill can lose."""
SHOW_SECONDS = 0.5
STATE = "state."
"""In a file, this goes before the names of the arrays in `Progress.state`."""


class Progress(NamedTuple):
    """All that it takes to go on."""

    system: System
    leg: int = 0
    events: int = 0
    state: WalkState = MappingProxyType({})


Report = Callable[[float, str, Callable[[], Progress]], None]
"""Work calls it often, with the share that is done, a text, and what gives its progress. It may raise `Stopped`."""
Work = Callable[[Callable[[], Progress], Report], System]
"""Its first argument gives the progress to go on from. It is a function so that a large start is not kept alive."""


def kept(key: list[object], start: Callable[[], System], work: Work, monitor: Monitor) -> System:
    """What `work` makes of `start()`. `key` is a JSON value that tells this result from others.

    Raises `Stopped` if the monitor asks for that; the same call then goes on from there.
    """
    path = cache_folder() / "systems" / f"{fingerprint(METHOD, *key)}.npz"
    unfinished = path.with_suffix(".unfinished.npz")

    def begun() -> Progress:
        with suppress(Exception):
            return _load(unfinished)
        return Progress(start())

    system = cached(path, lambda: Progress(work(begun, _reporter(unfinished, monitor))), _load, _save, monitor).system
    with suppress(OSError):
        unfinished.unlink()
    return system


def _reporter(unfinished: Path, monitor: Monitor) -> Report:
    saved = shown = time.monotonic()

    def report(share: float, text: str, progress: Callable[[], Progress]) -> None:
        nonlocal saved, shown
        stopping = monitor.must_stop() and share < 1
        if stopping or time.monotonic() - saved > SAVE_SECONDS:
            with suppress(OSError), atomic(unfinished) as file:
                _save(file, progress())
            saved = time.monotonic()
        if stopping:
            raise Stopped(f"stopped after {share:.0%} of the system's equilibration")
        if time.monotonic() - shown > SHOW_SECONDS:
            monitor.progress(min(1, share), text)
            shown = time.monotonic()

    return report


def equilibrate(begun: Callable[[], Progress], report: Report, sampler: Sampler, seed: int, events: int) -> System:
    """Walk on until there have been so many `events`."""
    system, leg, done, state = begun()
    walk = GuardedWalk(sampler, system, seed, 1, leg, state)
    del system, state

    def progress() -> Progress:
        return Progress(walk.system(), leg, done, walk.save_state())

    while done < events:
        tally = walk.advance_briefly(events - done)
        leg += len(tally.events)
        done += int(tally.events.sum())
        report(done / events, "equilibrating", progress)
    system = walk.system()

    if len(system.overlaps()):
        raise PluginError(f"the sampler {sampler.name!r} left overlapping disks while equilibrating")
    return system.with_positions(system.positions)


def _save(file: IO[bytes], progress: Progress) -> None:
    system = progress.system
    arrays = {STATE + name: array for name, array in progress.state.items()}
    if not system.equal:
        arrays["radii"] = system.radii
    np.savez(file, positions=system.positions, box=system.box, leg=progress.leg, events=progress.events, **arrays)  # type: ignore[arg-type]


def _load(path: Path) -> Progress:
    with open_archive(path) as stored:
        system = System(stored["positions"], stored["box"], stored.get("radii"))
        state = {name.removeprefix(STATE): stored[name] for name in stored if name.startswith(STATE)}
        return Progress(system, int(stored["leg"]), int(stored["events"]), state)
