"""All that a sampling run has gathered.

Checkpoint files. The one before the last is kept too, in case the last is damaged.

A checkpoint is a NumPy archive of:

    positions, box           the disks, in ticks
    pressure, gaps, psi6     the used bins of those series
    average/N                the same for the Nth of the averages
    walk/N                   the Nth array of the walk's own state
    state                    a JSON object: `format`, and all the other fields of `State`

Format 1 had no `gaps`, averages or walk, and kept g(r) as one sum, `pair_correlation`.
"""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._loading.registry import DISTRIBUTION
from .._loading.walks import WalkState
from .._model.system import Floats, System
from .._support.errors import InputError, PluginError, describe
from .._support.storage import atomic, open_archive
from .series import Average, Series

PAIRS = "g(r)"
"""The key, among a state's averages, of the pair correlation that every run takes."""


@dataclass
class State:
    identity: str
    """A hash of all that determines the trajectory."""
    leg: int = 0
    """The number of the next leg."""
    discarded: int = 0
    """Events before the measurements began."""
    events: int = 0
    """Events since."""
    violations: int = 0
    redone: int = 0
    seconds: float = 0.0
    frame_plan: tuple[int, int] = (0, 1)
    """So many frames in so many events. An extended run keeps its spacing."""
    trajectory: str = "trajectory.gsd"
    """The file that frames go to."""
    frames_in_file: int = 0
    frames: int = 0
    unmarked_frames: bool = False
    """The run began before frames carried their run's identity."""
    pressure: Series = field(default_factory=lambda: Series(4, width=2))
    """A row for each measured leg: the contacts and the flight along x, then along y. All 0 without a tally."""
    tallied: bool = False
    """The sampler counts contacts and flight. Otherwise the pressure comes from `gaps`."""
    gaps: Series = field(default_factory=lambda: Series(3))
    """A row for each configuration whose gaps were measured: its pressure, and that along x and along y."""
    psi6: Series = field(default_factory=lambda: Series(4))
    """A row for each measurement: Re Ψ6, Im Ψ6, |Ψ6| and |Ψ6|²."""
    averages: dict[str, Average] = field(default_factory=dict)
    """By `Observer.key`, and `PAIRS`."""
    versions: list[dict[str, Any]] = field(default_factory=list)
    """Each set of versions that has had a part in the run, with `from_leg`."""
    ends: dict[str, float] = field(default_factory=dict)
    """By the digest of each configuration that was handed back, the sweeps up to it. A call may go on from one."""
    notes: list[str] = field(default_factory=list)
    """What has happened to the run that its user should know."""

    @property
    def measured_legs(self) -> int:
        return self.pressure.count

    def after_burn_in(self, events: float) -> "State":
        """With the measurements of the first so many events left out, to the next whole bin."""
        if not events or not self.events:
            return self
        share = events / self.events
        averages = {}
        for key, average in self.averages.items():
            own_share = (events - average.since) / max(self.events - average.since, 1)
            averages[key] = replace(average, series=average.series.without_first(own_share))
        return replace(
            self,
            events=max(0, self.events - round(events)),
            pressure=self.pressure.without_first(share),
            gaps=self.gaps.without_first(share),
            psi6=self.psi6.without_first(share),
            averages=averages,
        )


FORMAT = 2
FILE = "checkpoint.npz"
PREVIOUS = "checkpoint-previous.npz"
DAMAGED = "checkpoint-damaged.npz"
SERIES = ("pressure", "gaps", "psi6")


def is_tally(rows: Floats) -> bool:
    """Whether such rows count anything. A sampler that had to make up its tally gives zeros or NaN."""
    return bool(rows[:, ::2].sum() > 0 and rows[:, 1::2].sum() > 0)


class Checkpoint(NamedTuple):
    state: State
    system: System
    walk: WalkState


class Damaged(InputError):
    """A checkpoint cannot be read."""


def exists(folder: Path) -> bool:
    return (folder / FILE).exists() or (folder / PREVIOUS).exists()


def _layout(series: Series) -> dict[str, int]:
    return {"columns": series.columns, "width": series.width, "count": series.count, "capacity": series.capacity}


def save(folder: Path, checkpoint: Checkpoint) -> None:
    state, system, walk = checkpoint
    if len(overlaps := system.overlaps()):
        i, j = overlaps[0]
        raise PluginError(f"disks {i} and {j} overlap after leg {state.leg}; the last good checkpoint is kept")
    numbers: dict[str, Any] = {**vars(state), "format": FORMAT, "averages": {}, "walk": list(walk)}
    arrays: dict[str, Any] = {"positions": system.positions, "box": system.box}
    for name in SERIES:
        arrays[name] = getattr(state, name).used
        numbers[name] = _layout(getattr(state, name))
    for number, (key, average) in enumerate(state.averages.items()):
        arrays[f"average/{number}"] = average.series.used
        numbers["averages"][key] = vars(average) | {"series": _layout(average.series)}
    for number, array in enumerate(walk.values()):
        arrays[f"walk/{number}"] = array
    _keep_as_previous(folder)
    with atomic(folder / FILE) as file:
        np.savez(file, state=json.dumps(numbers), **arrays)


def _keep_as_previous(folder: Path) -> None:
    """The last checkpoint stays under its own name too, so that there is no moment without one."""
    if not (folder / FILE).exists():
        return
    (folder / PREVIOUS).unlink(missing_ok=True)
    try:
        (folder / PREVIOUS).hardlink_to(folder / FILE)
    except OSError:
        with (folder / FILE).open("rb") as last, atomic(folder / PREVIOUS) as copy:
            shutil.copyfileobj(last, copy)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise Damaged(f"{path}: the checkpoint is damaged ({describe(error)}); move it away to start again") from None


def _numbers(path: Path, stored: Any) -> dict[str, Any]:
    numbers = dict(json.loads(str(stored["state"])))
    if numbers["format"] not in range(1, FORMAT + 1):
        raise InputError(f"{path}: checkpoint format {numbers['format']} is newer than this version reads; upgrade")
    return numbers


def _from_format_1(numbers: dict[str, Any], stored: Any) -> State:
    measurements = numbers.pop("pair_measurements")
    for name in ("pressure", "psi6"):
        numbers[name] = Series(**numbers[name], sums=stored[name])
    state = State(**numbers, unmarked_frames=True, versions=[{"from_leg": 0, DISTRIBUTION: "0.1.0"}])
    state.tallied = is_tally(state.pressure.used)
    if measurements:
        mean = stored["pair_correlation"] / measurements
        state.averages[PAIRS] = Average.like(mean)
        for _ in range(measurements):
            state.averages[PAIRS].add(mean)
    return state


def _read(path: Path) -> Checkpoint:
    with _reading(path), open_archive(path) as stored:
        numbers = _numbers(path, stored)
        system = System(stored["positions"], stored["box"])
        numbers["frame_plan"] = tuple(numbers["frame_plan"])
        if numbers.pop("format") == 1:
            return Checkpoint(_from_format_1(numbers, stored), system, {})
        for name in SERIES:
            numbers[name] = Series(**numbers[name], sums=stored[name])
        for number, (key, fields) in enumerate(numbers["averages"].items()):
            series = Series(**fields["series"], sums=stored[f"average/{number}"])
            numbers["averages"][key] = Average(**fields | {"shape": tuple(fields["shape"]), "series": series})
        walk = {name: stored[f"walk/{number}"] for number, name in enumerate(numbers.pop("walk"))}
        return Checkpoint(State(**numbers), system, walk)


def load(folder: Path) -> Checkpoint:
    """The folder's last checkpoint or, if that is damaged or gone, the one before, which then takes its place."""
    try:
        return _read(folder / FILE)
    except Damaged as damage:
        try:
            checkpoint = _read(folder / PREVIOUS)
        except Damaged:
            raise damage from None
    fate = "is missing"
    if (folder / FILE).exists():
        (folder / FILE).replace(folder / DAMAGED)
        fate = f"was damaged, and is kept as {DAMAGED}"
    checkpoint.state.notes.append(f"{FILE} {fate}; the run went on from the one before, at leg {checkpoint.state.leg}")
    save(folder, checkpoint)
    return checkpoint


def identity_in(folder: Path) -> str:
    """That of the run whose checkpoint is in the folder, without reading its arrays."""
    for name in (FILE, PREVIOUS):
        with suppress(Damaged), _reading(folder / name), np.load(folder / name) as stored:
            return str(_numbers(folder / name, stored)["identity"])
    return _read(folder / FILE).state.identity  # which says what is wrong
