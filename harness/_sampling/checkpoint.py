"""All that a run has gathered, and the file that keeps it. The one before is kept too, in case the last is damaged.

A checkpoint is a NumPy archive of:

    positions, box    the disks, in ticks
    radii, images     if their sizes differ, and if their crossings of the box are counted
    state             a JSON object: `format`, the fields of `State`, and `walk`, the walk's own state
    array/N           the arrays of that object, which holds {"$array": "array/N"} in their place

In the object, a series and the like are tables of their fields, with the name of their class under "$class".
Formats 1 and 2 held only equal disks, and named each array; see `_from_format_2` and `_from_format_1`.
"""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._interface.sampler import Tally
from .._loading.registry import DISTRIBUTION
from .._loading.walks import WalkState
from .._model.system import Ints, System
from .._support.errors import InputError, PluginError, describe
from .._support.storage import atomic, open_archive
from .series import Average, Series, Span, is_tally, tally_rows

FORMAT = 3
FILE = "checkpoint.npz"
PREVIOUS = "checkpoint-previous.npz"
DAMAGED = "checkpoint-damaged.npz"
PAIRS = "g(r)"
"""The key, among a state's averages, of the pair correlation that every run takes."""


@dataclass
class Moment:
    """A configuration that is kept to compare later ones with, in half the memory of a `System`."""

    number: int
    """In the count by which lags go: of legs, or of frames."""
    leg: int
    """The measured legs up to it."""
    time: float
    unwrapped: Ints
    radii: NDArray[np.int32] | None

    @classmethod
    def of(cls, system: System, number: int, leg: int, time: float) -> "Moment":
        assert system.images is not None
        radii = None if system.equal else system.radii.astype(np.int32)
        return cls(number, leg, time, system.positions + system.images * system.box, radii)

    def system(self, box: tuple[int, ...]) -> System:
        return System(self.unwrapped, box, self.radii, np.zeros_like(self.unwrapped))


@dataclass
class Asked:
    """What the last call asked of the run, so that a checkpoint can be summed up by itself."""

    sweeps: float = 0.0
    burn_in: float = 0.0
    observed: dict[str, str] = field(default_factory=dict)
    """The key among the averages of each name in `observe`."""
    relaxation: str = ""
    """The key of the self-intermediate scattering function, if that is measured."""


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
    swaps_tried: int = 0
    swaps_accepted: int = 0
    seconds: float = 0.0
    asked: Asked = field(default_factory=Asked)

    frame_plan: tuple[int, int] = (0, 1)
    """So many frames in so many events. An extended run keeps its spacing."""
    trajectory: str = "trajectory.gsd"
    """The file that frames go to."""
    frames_in_file: int = 0
    frames: int = 0
    unmarked_frames: bool = False
    """The run began before frames carried their run's identity."""
    wrapped_frames: bool = False
    """It began before they carried images. Its later frames carry none either, since those would not fit."""
    lost_track: bool = False
    """The crossings of the box could not be counted."""

    pressure: Series = field(default_factory=lambda: Series(width=2))
    """The `tally_rows` of each measured leg."""
    tallied: bool = False
    """The sampler counts contacts and flight. Otherwise the pressure comes from `gaps`."""
    gaps: Series = field(default_factory=Series)
    """A row for each configuration whose gaps were measured: its pressure, and that along each axis."""
    order: Series = field(default_factory=Series)
    """A row for each measurement of the order that this kind of system watches."""
    tracers: Ints | None = None
    """Where a few of the particles were when the measurements began."""
    averages: dict[str, Average] = field(default_factory=dict)
    """By the key of an observable, and `PAIRS`. A lagged one has an average for each lag: see `parts`."""
    moments: dict[str, list[Moment]] = field(default_factory=dict)
    """The earlier configurations that each `Lags` still needs."""
    probe: System | None = None
    """The configuration by which a user's own observables are told apart."""
    unprobed: list[str] = field(default_factory=list)
    """The keys of averages from before there was one."""

    versions: list[dict[str, Any]] = field(default_factory=list)
    """Each set of versions that has had a part in the run, with `from_leg`."""
    ends: dict[str, float] = field(default_factory=dict)
    """By the digest of each configuration that was handed back, the sweeps up to it. A call may go on from one."""
    precise: dict[str, float] = field(default_factory=dict)
    """For each precision and burn-in with which the run was good enough, the sweeps that this took."""
    notes: list[str] = field(default_factory=list)
    """What has happened to the run that its user should know."""

    @property
    def measured_legs(self) -> int:
        return self.pressure.count

    def count(self, tally: Tally, dimensions: int) -> None:
        """Add the measured legs that come next."""
        rows = tally_rows(tally, self.leg, dimensions)
        self.pressure.add(rows)
        self.tallied = self.tallied or is_tally(rows)
        self.leg += len(rows)
        self.events += int(tally.events.sum())
        self.violations += tally.violations
        self.redone += tally.redone
        self.swaps_tried += tally.swaps_tried
        self.swaps_accepted += tally.swaps_accepted

    def parts(self, key: str) -> dict[str, Average]:
        """The averages of one observable: that under its `key`, or one under `key/lag` for each lag, shortest first."""
        splits = (name.rpartition("/") for name in self.averages)
        lags = [int(lag) for owner, _, lag in splits if owner == key and lag.isdecimal()]
        names = [f"{key}/{lag}" for lag in sorted(lags)] or [key]
        return {name: self.averages[name] for name in names if name in self.averages}

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)


class Checkpoint(NamedTuple):
    state: State
    system: System
    walk: WalkState


class Damaged(InputError):
    """A checkpoint cannot be read."""


CLASSES = {cls.__name__: cls for cls in (Series, Span, Average, Moment, Asked, System)}


def exists(folder: Path) -> bool:
    return (folder / FILE).exists() or (folder / PREVIOUS).exists()


def _arrays_of(system: System) -> dict[str, Any]:
    arrays = {"positions": system.positions, "box": system.box, "radii": system.radii, "images": system.images}
    if system.equal:
        del arrays["radii"]
    if system.images is None:
        del arrays["images"]
    return arrays


def refuse_overlaps(system: System, leg: int) -> None:
    """Call this before `save`, so that no good checkpoint gives way to a bad one."""
    if len(overlaps := system.overlaps()):
        i, j = overlaps[0]
        raise PluginError(f"disks {i} and {j} overlap after leg {leg}; the last good checkpoint is kept")


def save(folder: Path, checkpoint: Checkpoint) -> None:
    state, system, walk = checkpoint
    arrays = _arrays_of(system)

    def encode(value: Any) -> dict[str, Any]:
        if isinstance(value, np.ndarray):
            name = f"array/{len(arrays)}"
            arrays[name] = value
            return {"$array": name}
        if isinstance(value, Series):
            value = replace(value, sums=value.used)
        return {"$class": type(value).__name__, **(_arrays_of(value) if isinstance(value, System) else vars(value))}

    text = json.dumps({"format": FORMAT, **vars(state), "walk": list(walk.items())}, default=encode)
    _keep_as_previous(folder)
    with atomic(folder / FILE) as file:
        np.savez(file, state=text, **arrays)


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


def _header(path: Path, stored: Any) -> dict[str, Any]:
    """The JSON object, without its arrays."""
    fields = dict(json.loads(str(stored["state"])))
    if fields["format"] not in range(1, FORMAT + 1):
        raise InputError(f"{path}: checkpoint format {fields['format']} is newer than this version reads; upgrade")
    return fields


def read(path: Path) -> Checkpoint:
    """One file of any format. Nothing is written, so this needs no lock."""
    with _reading(path), open_archive(path) as stored:
        fields = _header(path, stored)
        fields = {1: _from_format_1, 2: _from_format_2, 3: _from_format_3}[fields.pop("format")](fields, stored)
        fields["frame_plan"] = tuple(fields["frame_plan"])
        walk = dict(fields.pop("walk"))
        system = System(stored["positions"], stored["box"], stored.get("radii"), stored.get("images"))
        return Checkpoint(State(**fields), system, walk)


def _from_format_3(fields: dict[str, Any], stored: Any) -> dict[str, Any]:
    def decode(table: dict[str, Any]) -> Any:
        if "$array" in table:
            return stored[table["$array"]]
        if "$class" not in table:
            return table
        if "shape" in table:
            table["shape"] = tuple(table["shape"])
        return CLASSES[table.pop("$class")](**table)

    return dict(json.loads(json.dumps(fields), object_hook=decode))


def _old_series(layout: dict[str, int], sums: Any) -> Series:
    return Series(sums=sums, **{name: value for name, value in layout.items() if name != "columns"})


def _from_format_2(fields: dict[str, Any], stored: Any) -> dict[str, Any]:
    """Its arrays are `pressure`, `gaps`, `psi6`, `average/N` and `walk/N`. An average knew only when it began."""
    for old, new in {"pressure": "pressure", "gaps": "gaps", "psi6": "order"}.items():
        fields[new] = _old_series(fields.pop(old), stored[old])
    legs = fields["pressure"].count
    for number, (key, old_average) in enumerate(fields["averages"].items()):
        series = _old_series(old_average["series"], stored[f"average/{number}"])
        since = old_average["since"]
        begin = legs * since // max(fields["events"], 1)
        every = max((legs - begin) // series.count, 1)
        spans = [] if key == PAIRS else [Span(begin + every, every, series.count)]
        fields["averages"][key] = Average(tuple(old_average["shape"]), old_average["is_complex"], series, spans, since)
    walk = [(name, stored[f"walk/{number}"]) for number, name in enumerate(fields["walk"])]
    return fields | {"walk": walk, "wrapped_frames": fields["frame_plan"][0] > 0, "unprobed": list(fields["averages"])}


def _from_format_1(fields: dict[str, Any], stored: Any) -> dict[str, Any]:
    """Its arrays are `pressure`, `psi6` and `pair_correlation`, the sum of g(r)."""
    for old, new in {"pressure": "pressure", "psi6": "order"}.items():
        fields[new] = _old_series(fields.pop(old), stored[old])
    pairs = Average()
    measurements = fields.pop("pair_measurements")
    for _ in range(measurements):
        pairs.add(stored["pair_correlation"] / measurements)
    return fields | {
        "averages": {PAIRS: pairs},
        "tallied": is_tally(fields["pressure"].used),
        "unmarked_frames": True,
        "wrapped_frames": fields["frame_plan"][0] > 0,
        "versions": [{"from_leg": 0, DISTRIBUTION: "0.1.0"}],
        "walk": [],
    }


def load(folder: Path) -> Checkpoint:
    """The folder's last checkpoint or, if that is damaged or gone, the one before, which then takes its place."""
    try:
        return read(folder / FILE)
    except Damaged as damage:
        try:
            checkpoint = read(folder / PREVIOUS)
        except Damaged:
            raise damage from None
    fate = "is missing"
    if (folder / FILE).exists():
        (folder / FILE).replace(folder / DAMAGED)
        fate = f"was damaged, and is kept as {DAMAGED}"
    checkpoint.state.note(f"{FILE} {fate}; the run went on from the one before, at leg {checkpoint.state.leg}")
    save(folder, checkpoint)
    return checkpoint


def identity_in(folder: Path) -> str:
    """That of the run whose checkpoint is in the folder, without reading its arrays."""
    for name in (FILE, PREVIOUS):
        with suppress(Damaged), _reading(folder / name), np.load(folder / name) as stored:
            return str(_header(folder / name, stored)["identity"])
    return read(folder / FILE).state.identity  # which says what is wrong
