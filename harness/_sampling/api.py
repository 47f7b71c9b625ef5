"""Sampling from Python."""

import itertools
import math
import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from annotated_types import Gt

from .._interface.sampler import Sampler
from .._loading.options import checked, configure
from .._loading.registry import Registry
from .._loading.walks import FollowedWalk
from .._model.configuration import Configuration
from .._model.outline import Outline
from .._model.system import System
from .._support.errors import InputError, at
from .._support.hashing import derive_seed
from .._support.locks import locked
from .._support.machine import cores
from .._support.signals import saving_first
from . import checkpoint
from .identity import Description, Record, record_of, stored_run
from .keys import Sampling, Sweeps
from .samples import Samples
from .session import ASKED_FOR, Setting, run_session


def _system(given: object) -> System:
    system = given.system if isinstance(given, Configuration | Samples) else given
    if not isinstance(system, System):
        raise InputError(
            f"system: should be a harness.System, not {type(given).__name__}; "
            "get one from harness.generate, harness.read or System.from_diameters"
        )
    if len(overlaps := system.overlaps()):
        raise InputError(f"disks {overlaps[0, 0]} and {overlaps[0, 1]} overlap")
    return system


def _seed(given: Any) -> int:
    """1.2 and 1.7 must not be taken for one seed."""
    with suppress(TypeError, ValueError, OverflowError):
        if isinstance(given, str) or int(given) == given:
            return int(given)
    raise InputError(f"should be a whole number, not {given!r:.80}", key="seed")


def sample(
    system: System | Configuration,
    sweeps: float,
    *,
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    **keys: Any,
) -> Samples:
    """Run a sampler, and measure the pressure, the order and whatever else is asked for.

    ```python
    run = harness.sample(system, sweeps=1000, observe={"g6": True}, out="run")
    run = harness.sample(run.system, sweeps=500, observe={"g6": True}, out="run")  # 500 more
    ```

    Args:
        system: The starting disks, or what `read` returned. If they are where the run in `out` ended, that run goes
            on for `sweeps` more than the call that returned them asked for. So a script can be run twice.
        sweeps: Events per disk to measure over. With `precision`, the most that the run may take.
        seed: Any whole number.
        out: A folder for checkpoints, frames and `final.gsd`. The same call again goes on from where it stopped, or
            extends the run if `sweeps` is larger. Ctrl-C and a batch system's signals save before taking effect.
        **keys: Those of a `[[sample]]` table: `sampler`, `threads`, `precision`, `frames`, `observe` and so on.
    """
    from .._support.display import SingleBar, displayed

    if "replicas" in keys:
        raise InputError(
            "replicas: one call makes one run. Call it with replica=1, 2, … and another `out` each, and pass the "
            "pressures to harness.combine; or write a suite, which runs replicas side by side"
        )
    start = _system(system)
    seed = _seed(seed)
    registry = Registry()
    written = {"sweeps": sweeps, **keys}
    folder = None if out is None else Path(out)
    if keys.get("frames") and folder is None:
        raise InputError("give a folder for them with out=", key="frames")
    described = Description.of({"disks": start.disks, "configuration": start.digest, "seed": seed})
    replica = configure(Sampling, written | {"burn_in": 0}, registry).replica
    origin = Record(described, derive_seed(seed, replica), derive_seed(start.digest))
    with ExitStack() as signals, ExitStack() as stack:  # a signal takes effect once the terminal and the lock are free
        monitor = SingleBar(stack.enter_context(displayed()), "sampling")
        setting = Setting(origin, Outline.of(start), lambda: start, registry, monitor, folder)
        if folder:
            stack.enter_context(locked(folder))
            signals.enter_context(saving_first(monitor))
            setting, written = _going_on(setting, written, start, seed) or (setting, written)
        samples = run_session(setting, written)
        if monitor.stop:
            monitor.say(f"stopped and saved in {folder}; the same call goes on from there")
    return samples


def _going_on(
    setting: Setting, written: dict[str, Any], start: System, seed: int
) -> tuple[Setting, dict[str, Any]] | None:
    """If the stored run has passed through `start`, the call that extends it. Keys left out stay as they were."""
    assert setting.folder is not None
    stored = stored_run(setting.folder)
    if stored is None or stored.record is None:
        return None
    begun = stored.record.description
    if begun.values.get("configuration") == start.digest or seed not in (0, begun.values.get("seed")):
        return None
    last = checkpoint.load(setting.folder)
    ends = last.state.ends
    if start.digest == last.system.digest and start.digest not in ends:  # these disks were read from the checkpoint
        ends[start.digest] = last.state.events / start.disks
        checkpoint.save(setting.folder, last)
    if start.digest not in ends:
        return None
    inherited: dict[str, Any] = {
        key: begun.values[key] for key in ("discard", "measure", "replica") if key in begun.written
    }
    if "sampler" in begun.written:
        chosen = {
            key.removeprefix("sampler."): begun.values[key] for key in begun.written if key.startswith("sampler.")
        }
        inherited["sampler"] = {"name": begun.values["sampler"], **chosen}
    extended = inherited | written | {"sweeps": ASKED_FOR.get(start, ends[start.digest]) + written["sweeps"]}
    setting = replace(setting, origin=replace(setting.origin, description=begun))
    keys = configure(Sampling, extended, setting.registry).settled(setting.outline, setting.registry)
    return (setting, extended) if stored.continues_as(record_of(setting.origin, keys, extended)) else None


def steps(
    system: System | Configuration,
    every: float = 1,
    *,
    seed: int = 0,
    sampler: Sampler | str | Mapping[str, Any] | None = None,
    threads: int = 1,
) -> Iterator[System]:
    """The configuration after every so many sweeps, without end, for a loop of your own.

    They lie on the trajectory that `sample` makes with the same seed and sampler. Each can be `unwrapped`, unless
    the sampler does not count crossings of the box and moves particles across much of it in one leg.

    ```python
    for now in itertools.islice(harness.steps(system, every=10, seed=1), 100):
        positions, box = now.in_diameters()
    ```

    Args:
        system: The starting disks, or what `read` returned.
        every: Sweeps (events per disk) from one configuration to the next; at least one leg is made.
        seed: Any whole number.
        sampler: Its name, or a dictionary of `name` and its options. By default as in `sample`.
        threads: How many a threaded sampler may use.
    """
    start = _system(system)
    registry = Registry()
    with at("every"):
        every = checked(Annotated[Sweeps, Gt(0)], every)
    keys = configure(Sampling, {"sweeps": every, "sampler": sampler, "threads": threads}, registry)
    chosen = keys.settled(Outline.of(start), registry).sampler
    assert chosen is not None
    threads = min(keys.threads, cores()) if chosen.threaded else 1
    walk = FollowedWalk(chosen, start, derive_seed(_seed(seed), keys.replica), threads, 0, follow=True)
    return _configurations(walk, every, start.disks)


def _configurations(walk: FollowedWalk, every: float, disks: int) -> Iterator[System]:
    events = 0
    for step in itertools.count(1):
        goal = max(math.ceil(step * every * disks), events + 1)
        while events < goal:
            events += int(walk.advance_briefly(goal - events).events.sum())
        now = walk.system()
        yield now.copy()  # a walk may go on writing to the array that it gave
