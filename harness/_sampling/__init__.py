"""Full event-chain Monte Carlo runs: observables, error bars, frames and checkpoints."""

import os
import signal
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from .._case import Case, Monitor
from .._disk import locked
from .._errors import InputError
from .._registry import Registry
from .._seeds import derive_seed
from .._signals import on_stop
from .._snapshots import Configuration
from .._system import System
from .estimates import Estimate, Samples, combine

__all__ = ["Estimate", "Samples", "combine", "sample"]


def sample(
    system: System, sweeps: float, *, seed: int = 0, out: str | os.PathLike[str] | None = None, **keys: Any
) -> Samples:
    """Sample `sweeps` events per disk. `keys` are those of a `[[sample]]` table: `threads`, `sampler`, `frames`, ….

    With `out`, checkpoints, frames and `final.gsd` go to that folder, and the same call again goes on from where it
    stopped, or extends the run if `sweeps` is larger. Ctrl-C and SIGTERM then save a checkpoint before taking effect.
    """
    from .._options import configure
    from .._progress import single_bar
    from .driver import Sampling

    registry, folder = Registry(), None if out is None else Path(out)
    sampling = configure(Sampling, {"sweeps": sweeps, **keys}, registry)
    if sampling.frames and folder is None:
        raise InputError("frames: give a folder for them with out=")
    if len(overlaps := system.overlaps()):
        raise InputError(f"disks {overlaps[0, 0]} and {overlaps[0, 1]} overlap")
    received: list[int] = []
    with ExitStack() as stack:
        monitor: Monitor = stack.enter_context(single_bar())

        def stop(number: int) -> None:
            monitor.stop = True
            received.append(number)

        if folder:
            stack.enter_context(locked(folder))
            stack.enter_context(on_stop(stop))
        case = Case(
            Configuration(system),
            seed=derive_seed(int(seed), sampling.replica),
            system_seed=derive_seed(system.digest),
            folder=folder or Path(),
            registry=registry,
        )
        case._monitor = monitor
        samples = sampling.run(case, folder)
    if received:
        signal.raise_signal(received[0])
    return samples
