"""`[[sample]]`: a sampling run, as metrics and as data for plots."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from zipfile import ZipFile

import numpy as np

from .._loading.registry import Registry
from .._model.outcome import Noise, Outcome, Status
from .._model.outline import Outline
from .._sampling.identity import record_of
from .._sampling.keys import ANALYSIS, EXTENT, Sampling, check_names, observers
from .._sampling.plot_data import metrics, plot_data
from .._sampling.samples import Samples
from .._support.errors import at
from .._support.machine import cores
from .._support.storage import atomic
from .case import Case
from .kind import Attempt, Kind

ARRAYS = "observed.npz"


def _settle(keys: Sampling, system: Outline, registry: Registry) -> Sampling:
    with at("observe"):
        check_names(observers(keys.observe, registry))
    return keys.settled(system, registry)


def _metrics(samples: Samples) -> dict[str, Any]:
    numbers = metrics(samples)
    if samples.psi6_susceptibility:
        events_each = 2 * samples.psi6_tau * samples.system.disks
        numbers["psi6_tau"] = samples.psi6_tau
        numbers["independent_samples_per_hour"] = samples.events_per_hour / events_each if events_each else math.nan
    if samples.swap_acceptance is not None:
        numbers["swap_acceptance"] = samples.swap_acceptance
    for name in ("sweeps", "events", "events_per_hour", "violations", "redone", "frames"):
        numbers[name] = getattr(samples, name)
    return numbers | {"digest": samples.system.digest}


def _save_arrays(samples: Samples, folder: Path) -> None:
    """As `np.savez` would, if it took names such as `file`."""
    (folder / ARRAYS).unlink(missing_ok=True)
    if not samples.observed:
        return
    with atomic(folder / ARRAYS) as file, ZipFile(file, "w") as archive:
        for name, estimate in samples.observed.items():
            for entry, array in {name: estimate.value, f"{name}_error": estimate.error}.items():
                with archive.open(f"{entry}.npy", "w", force_zip64=True) as member:
                    np.save(member, array)


def _outcome(samples: Samples, keys: Sampling, case: Case) -> Outcome:
    message = f"pressure {samples.pressure}, {samples.events_per_hour:.2e} events/h"
    message += "".join(f"\nwarning: {text}" for text in samples.warnings)
    if not samples.finished:
        stop = f"stopped after {samples.sweeps:,.0f} of {keys.sweeps:,.0f} sweeps; --resume goes on from the checkpoint"
        message = f"{stop}\n{message}"
    data = plot_data(samples, case.registry, min(keys.threads, cores()), detailed=keys.replica == 1)
    data |= {"versions": samples.versions, "system_seed": case.system_seed}
    noise = {"pressure": Noise.around(samples.pressure.value, samples.pressure.error)}
    status: Status = "passed" if samples.finished else "inconclusive"
    return Outcome(status, message, _metrics(samples), data, noise, samples.warnings)


def _run(attempts: Sequence[Attempt]) -> None:
    for attempt in attempts:
        whole_run = 0.0
        with attempt.guarded():
            keys, case = attempt.prepare()
            samples = case.sample(**attempt.written)
            _save_arrays(samples, case.folder)
            attempt.outcome = _outcome(samples, keys, case)
            whole_run = samples.seconds
        attempt.seconds = max(attempt.seconds, whole_run)  # earlier sessions count too


SAMPLE = Kind(
    name="sample",
    table_keys=("system", "timeout", "replicas"),
    select=lambda point, registry: Sampling,
    settle=_settle,
    run=_run,
    extent=(*EXTENT, *ANALYSIS),
    record=record_of,
)
