"""Which run this is, and which run a folder holds.

A run is known by what it computes, and not by how its keys were spelled or what the defaults now are. A folder holds
one run; those that it held before are in `superseded-N` inside it. `run.json` is the run's `Record`: `format`,
`identity`, `seed`, `keys`, the names of the `written` ones, and `notes`.
"""

import itertools
import json
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from .._interface.plugin import Plugin, options
from .._interface.sampler import Sampler
from .._loading.options import annotations, checked
from .._loading.registry import Registry
from .._support.errors import InputError
from .._support.hashing import fingerprint
from .._support.jsonable import jsonable
from .._support.storage import sweep_partials, write_atomic
from . import checkpoint
from .frames import TRAJECTORIES
from .keys import ANALYSIS, EXTENT, Sampling

DIGESTS = {"configuration": "the starting disks have changed", "code": "the code has changed"}
"""What to say of the keys whose values would mean nothing to the user."""


@dataclass(frozen=True)
class Description:
    """The keys that determine a result."""

    values: dict[str, Any] = field(default_factory=dict)
    """Every one, with defaults filled in. A plugin's options are spread out, as in `sampler.leg`."""
    written: frozenset[str] = frozenset()
    """Those that the user gave. For the others, a run that has begun keeps the values that it began with."""

    @classmethod
    def of(cls, values: Mapping[str, Any], written: Mapping[str, Any] | None = None, prefix: str = "") -> "Description":
        """From the values of keys, with plugins as objects, and the keys as they were `written`: all, if `None`."""
        spread = dict(_spread(values, prefix))
        given = spread if written is None else set(_written(written, prefix))
        return cls(spread, frozenset(key for key in given if key in spread))

    def __or__(self, other: "Description") -> "Description":
        return Description(self.values | other.values, self.written | other.written)

    def changes_from(self, stored: "Description") -> list[str]:
        """What makes this another run than the stored one, in words. Nothing, if it is the same run."""
        changes = []
        for key, value in self.values.items():
            if key not in stored.values:
                if key in self.written:
                    changes.append(DIGESTS.get(key, f"{key} is now {value}"))
            elif value != stored.values[key] and key in self.written | stored.written:
                changes.append(DIGESTS.get(key, f"{key} has changed from {stored.values[key]} to {value}"))
        dropped = sorted(key for key in stored.written - self.values.keys() if "." not in key)  # not a plugin's option
        return changes + [DIGESTS.get(key, f"{key} is no longer given") for key in dropped]


def _spread(values: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        if isinstance(value, Plugin):
            yield prefix + key, value.name
            ignored = getattr(value, "speed_options", ())
            decisive = {name: option for name, option in options(value).items() if name not in ignored}
            yield from _spread(decisive, f"{prefix}{key}.")
        elif isinstance(value, float) and value.is_integer():
            yield prefix + key, int(value)
        else:
            yield prefix + key, jsonable(value)


def _written(keys: Mapping[str, Any], prefix: str) -> Iterator[str]:
    for key, value in keys.items():
        if value is not None:
            yield prefix + key
        table = value.as_table() if isinstance(value, Plugin) else value
        if isinstance(table, Mapping):
            yield from _written(table, f"{prefix}{key}.")


@dataclass(frozen=True)
class Record:
    """Says which run this is. It begins as what its caller knows, and `record_of` adds the keys of its sampling."""

    description: Description
    """Of its system, the user's seed, the check that makes it if one does, and its keys."""
    seed: int
    system_seed: int = 0
    code: str = ""
    """The digest of the code, for the run of a check. Any other run goes on across upgrades."""
    identity: str = ""
    """The hash that its checkpoints and frames carry."""
    notes: tuple[str, ...] = ()
    """Why it was begun in place of an earlier run."""

    @property
    def prefix(self) -> str:
        """Keeps the keys of a run that a check makes apart from the check's own."""
        return "run." if self.code else ""


def record_of(origin: Record, keys: Sampling, written: Mapping[str, Any]) -> Record:
    """For a new run. `keys` are settled, and `written` are those that the user gave."""
    assert keys.sampler is not None
    decisive = {key: value for key, value in options(keys).items() if key not in (*EXTENT, *ANALYSIS)}
    description = origin.description | Description.of(decisive, written, origin.prefix)
    # Checkpoints of format 1 are known by this hash alone, so it must stay as it is.
    discarded = math.ceil(keys.discard * description.values["disks"])
    identity = fingerprint(origin.seed, origin.system_seed, keys.sampler.as_table(), discarded, keys.measure)
    return Record(description, origin.seed, identity=fingerprint(identity, origin.code) if origin.code else identity)


def as_begun(keys: Sampling, stored: Description, prefix: str, registry: Registry) -> Sampling:
    """The keys with the values that the stored run has, where a default has changed since it began."""
    assert keys.sampler is not None
    sampler: Any = keys.sampler
    name = stored.values.get(f"{prefix}sampler", sampler.name)
    if name != sampler.name:
        sampler = registry.get(Sampler, name)
    for option, value in options(sampler).items():
        earlier = stored.values.get(f"{prefix}sampler.{option}", value)
        if isinstance(value, int | float | str | None) and earlier != value:
            sampler = replace(sampler, **{option: checked(annotations(type(sampler))[option], earlier)})
    others = {key: stored.values.get(prefix + key, getattr(keys, key)) for key in ("discard", "measure")}
    return keys.changed(sampler=sampler, **others)


FORMAT = 1
RECORD = "run.json"
FINAL = "final.gsd"
SUPERSEDED = "superseded-"
RUN_FILES = (FINAL, *TRAJECTORIES, checkpoint.DAMAGED, checkpoint.PREVIOUS, checkpoint.FILE)
"""Patterns for a run's own files, in the order in which they are moved. Others in its folder are the user's."""


@dataclass(frozen=True)
class StoredRun:
    """A run that has a checkpoint."""

    place: Path
    identity: str
    record: Record | None
    """`None` if the run is from before there were records, or has lost its own."""

    def continues_as(self, wanted: Record) -> bool:
        if self.record is None:
            return self.identity == wanted.identity
        return not wanted.description.changes_from(self.record.description)


def read_record(place: Path) -> Record | None:
    try:
        stored = json.loads((place / RECORD).read_bytes())
        if stored["format"] != FORMAT:
            raise InputError(f"{place / RECORD}: format {stored['format']} is newer than this version reads; upgrade")
        description = Description(dict(stored["keys"]), frozenset(stored["written"]))
        record = Record(
            description, int(stored["seed"]), identity=str(stored["identity"]), notes=tuple(stored["notes"])
        )
        return record if stored["checksum"] == _checksum(record) else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _checksum(record: Record) -> str:
    return fingerprint(record.description.values, sorted(record.description.written), record.seed, record.identity)


def write_record(place: Path, record: Record) -> None:
    stored = {
        "format": FORMAT,
        "identity": record.identity,
        "seed": record.seed,
        "keys": record.description.values,
        "written": sorted(record.description.written),
        "notes": record.notes,
        "checksum": _checksum(record),
    }
    write_atomic(place / RECORD, json.dumps(stored, indent=1) + "\n")


def stored_run(place: Path) -> StoredRun | None:
    """Raises `InputError` if there is a checkpoint, but nothing says whose it is."""
    if not checkpoint.exists(place):
        return None
    record = read_record(place)
    try:
        identity = checkpoint.identity_in(place)
    except checkpoint.Damaged:
        if record is None:
            raise
        identity = record.identity
    return StoredRun(place, identity, record if record and record.identity == identity else None)


def superseded_runs(folder: Path) -> Iterator[StoredRun]:
    for place in sorted(folder.glob(f"{SUPERSEDED}*")):
        with suppress(InputError):
            if run := stored_run(place):
                yield run


def _run_files(place: Path) -> list[Path]:
    return [path for pattern in RUN_FILES for path in sorted(place.glob(pattern))]


def _move(source: Path, target: Path) -> None:
    """The checkpoint goes last, and says which of the two folders holds the run if a kill comes between."""
    target.mkdir(parents=True, exist_ok=True)
    if record := read_record(source):
        write_record(target, record)
    for path in _run_files(source):
        path.rename(target / path.name)
    (source / RECORD).unlink(missing_ok=True)


def _set_aside(folder: Path) -> Path | None:
    """Move the folder's run, if it has any files, and return where to."""
    names = [path.name for path in _run_files(folder)]
    if not names:
        return None
    record = read_record(folder)
    for place in folder.glob(f"{SUPERSEDED}*"):  # an interrupted move has left the rest of this run there
        if record and read_record(place) == record and not any((place / name).exists() for name in names):
            break
    else:
        places = (folder / f"{SUPERSEDED}{number}" for number in itertools.count(1))
        place = next(place for place in places if not place.exists())
    _move(folder, place)
    return place


def another_run(wanted: Record, earlier: StoredRun | None) -> str:
    """Why the wanted run starts from zero."""
    if earlier is None:
        return "there is no checkpoint, so the run starts from zero"
    changes = wanted.description.changes_from(earlier.record.description) if earlier.record else []
    cause = "; ".join(changes) or "the stored run had other keys, disks or code"
    return f"{cause}, so this is another run and starts from zero"


def claim(
    folder: Path, wanted: Record, say: Callable[[str], None], elsewhere: StoredRun | None = None, why_new: str = ""
) -> Record:
    """Make the folder hold the wanted run, and return the record of that run as it began. Nothing is deleted.

    Args:
        folder: The run's folder, which the caller has to itself.
        wanted: The record that the run gets if it is new.
        say: Told of every move.
        elsewhere: A superseded run in another folder that continues as the wanted one.
        why_new: A note for a new run in a folder that holds no other.
    """
    sweep_partials(folder)
    present = stored_run(folder)
    found = present
    if not (present and present.continues_as(wanted)):
        found = elsewhere or next((run for run in superseded_runs(folder) if run.continues_as(wanted)), None)
        aside = _set_aside(folder)
        if found is None:
            note = f"{another_run(wanted, present)}; the earlier files are now in {aside}" if aside else why_new
            return _begin(folder, wanted, note, say)
        _move(found.place, folder)
        with suppress(OSError):
            found.place.rmdir()
        displaced = f"; the other run's files are now in {aside}" if aside else ""
        say(f"going on with the earlier run from {found.place}{displaced}")
    assert found is not None
    if found.record is None:
        write_record(folder, wanted)
    return found.record or wanted


def _begin(folder: Path, wanted: Record, note: str, say: Callable[[str], None]) -> Record:
    if note:
        say(note)
        wanted = replace(wanted, notes=(note,))
    elif (announced := read_record(folder)) and not announced.description.changes_from(wanted.description):
        wanted = replace(wanted, notes=announced.notes)  # the folder was made ready for this run before it started
    write_record(folder, wanted)
    return wanted
