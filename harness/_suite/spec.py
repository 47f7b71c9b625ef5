"""From one point of a `[[check]]`, `[[benchmark]]` or `[[sample]]` table to a checked case.

A case has three names. Its id and its seed follow from how the suite spells it, and stay as they were released. Its
fingerprint follows from what it computes, and tells whether an earlier result still stands.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

from .._cases.kind import Kind
from .._cases.kinds import CASE_KINDS
from .._interface.hooks import KINDS
from .._interface.plugin import Plugin, options, with_parts
from .._interface.validator import Procedure, Validator
from .._loading.code import code_digest
from .._loading.options import Seconds, annotations, checked, configure
from .._loading.registry import Registry, admit, kind_of
from .._model.outcome import KindName
from .._sampling.identity import Description, Record
from .._support.errors import InputError, at, describe, unknown
from .._support.hashing import derive_seed, fingerprint
from .._support.storage import slug
from .matrix import count, expand, label
from .system_tables import SystemSpec

DEFAULT_TIMEOUT = 3600.0
NOT_IN_IDS = ("validator", "system", "timeout", "replicas")
SCHEDULING = ("checkpoint", "walltime")
"""Keys of a resumable case that have no bearing on its result."""
LATER_DEFAULTS = (("precision", None), ("sampler.swaps", True))
"""Keys that came after a release, at their defaults. Fingerprints omit them, so that its finished runs still stand."""


@dataclass(frozen=True, eq=False)
class Spec:
    """All that a worker needs to run a case."""

    id: str
    kind: KindName
    point: dict[str, Any]
    """Its point of the matrix, as the suite spells it."""
    system: SystemSpec | None
    params: dict[str, Any]
    options: dict[str, dict[str, Any]]
    plugins: tuple[tuple[str, str], ...]
    """The kinds' class names and the names of the plugins that it needs."""
    origin: Record
    record: Record | None
    """Says which run its folder should hold, if it is resumable."""
    fingerprint: str
    expect: str
    timeout: float | None
    cores: int
    reads_frames: bool
    """It reads its system's file or its own trajectory while it runs, and so cannot go to another machine."""
    folder: str = ""
    """Where its files go, relative to the results folder."""

    @property
    def seed(self) -> int:
        return self.origin.seed

    @property
    def keys(self) -> dict[str, Any]:
        """Those of its procedure."""
        return _procedure_keys(CASE_KINDS[self.kind], self.point)

    def named(self, name: str) -> "Spec":
        """With this id, and the folder that goes with it."""
        return replace(self, id=name, folder=f"cases/{slug(name)}")

    def procedure(self, registry: Registry) -> Procedure:
        return _procedure(CASE_KINDS[self.kind], self.point, self.system, registry)


@dataclass(frozen=True)
class Table:
    """A table of cases."""

    kind: Kind
    index: int
    """Among the tables of its kind, from 0."""
    keys: dict[str, Any]

    def points(self) -> Iterator[dict[str, Any]]:
        """Each replica is a case. The first has the id and the seed that it would have alone."""
        for point in expand(self.keys):
            yield point
            for replica in range(2, int(point.get("replicas", 1)) + 1):
                yield point | {"replica": replica}


def _procedure_keys(kind: Kind, point: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in point.items() if key not in kind.table_keys}


def _procedure(kind: Kind, point: Mapping[str, Any], system: SystemSpec | None, registry: Registry) -> Procedure:
    """With its keys checked, on their own and against the system."""
    cls = kind.select(point, registry)
    keys = _procedure_keys(kind, point)
    for key in keys:
        if key not in annotations(cls):
            raise unknown("key", key, [*annotations(cls), *kind.table_keys])
    if cls.needs_system and system is None:
        raise InputError("the key 'system' is missing")
    if system and not cls.needs_system:
        raise InputError(f"{cls.name!r} makes its own", key="system")
    procedure = configure(cls, keys, registry)
    if system is None:
        return procedure
    outline = system.outline
    active = getattr(procedure, "active", None)
    if isinstance(active, int) and active >= outline.disks:
        raise InputError(
            f"{active} must be less than the number of disks, {outline.disks} in {system.name!r}", key="active"
        )
    procedure = kind.settle(procedure, outline, registry)
    admit(procedure, outline, registry)
    return procedure


def _id(table: Table, point: dict[str, Any], procedure: Procedure, system: SystemSpec | None) -> str:
    axes = list(system.axes) if system else []
    for key, value in point.items():
        fixed_extent = procedure.resumable and key in table.kind.extent and count(table.keys[key]) == 1
        if key not in NOT_IN_IDS and not fixed_extent:
            axes.append(f"{key}={label(value)}")
    parts = (procedure.name, system.name if system else "", ",".join(axes))
    return "/".join(filter(None, parts))


def _params(procedure: Procedure, system: SystemSpec | None, expect: str) -> dict[str, Any]:
    params: dict[str, Any] = {}
    if system:
        params |= {"system": system.name, **system.keys, "disks": system.outline.disks}
    if isinstance(procedure, Validator):
        params["validator"] = procedure.name
    for key, value in options(procedure).items():
        params[key] = value.name if isinstance(value, Plugin) else value
    if expect == "fail":
        params["expect"] = expect
    return params


def _origin(kind: Kind, keys: dict[str, Any], procedure: Procedure, system: SystemSpec | None, seed: int) -> Record:
    """`seed` is the suite's."""
    extent = kind.extent if procedure.resumable else ()
    seeded = {key: value for key, value in keys.items() if key not in extent}
    if procedure.resumable:
        seeded.setdefault("replica", 1)
    own_seed = derive_seed(seed, procedure.name, system and system.seed, seeded)
    description = Description.of({"seed": seed})
    if system:
        description |= system.description
    code = ""
    if kind.record is None:
        code = code_digest(with_parts(procedure))
        decisive = {key: value for key, value in options(procedure).items() if key not in extent}
        description |= Description.of({"validator": procedure.name, "code": code})
        description |= Description.of(decisive, keys, prefix=f"{kind.name}.")
    return Record(description, own_seed, system.seed if system else own_seed, code)


def _record(kind: Kind, keys: dict[str, Any], procedure: Procedure, origin: Record) -> Record | None:
    if kind.record:
        return kind.record(origin, procedure, keys)
    # A check says what it samples only once it runs, so its record is completed then.
    return Record(origin.description, origin.seed, identity="") if procedure.resumable else None


def _fingerprint(procedure: Procedure, system: SystemSpec | None, description: Description, expect: str) -> str:
    ignored = SCHEDULING if procedure.resumable else ()
    all_keys = Description.of({key: value for key, value in options(procedure).items() if key not in ignored})
    inputs = system.inputs(procedure.reads_frames) if system else []
    return fingerprint(procedure.name, _as_released(description), _as_released(all_keys), expect, inputs)


def _as_released(description: Description) -> dict[str, Any]:
    return {key: value for key, value in description.values.items() if (key, value) not in LATER_DEFAULTS}


def make_spec(
    table: Table,
    point: dict[str, Any],
    system: SystemSpec | None,
    seed: int,
    timeout: float | None,
    registry: Registry,
) -> Spec:
    """`seed` and `timeout` are the suite's."""
    kind = table.kind
    try:
        procedure = _procedure(kind, point, system, registry)
        needed_cores = procedure.cores()
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"a plugin failed on these keys: {describe(error)}") from error
    with at("expect"):
        expect = checked(Literal["pass", "fail"], point.get("expect", "pass"))
    if "timeout" in point:
        with at("timeout"):
            timeout = checked(Seconds, point["timeout"])
    if timeout is None and not procedure.resumable:
        timeout = DEFAULT_TIMEOUT
    keys = _procedure_keys(kind, point)
    origin = _origin(kind, keys, procedure, system, seed)
    plugins = {key: value for key, value in options(procedure).items() if isinstance(value, Plugin)}
    installed = [part for part in with_parts(procedure) if isinstance(part, tuple(KINDS))]
    return Spec(
        id=_id(table, point, procedure, system),
        kind=kind.name,
        point=point,
        system=system,
        params=_params(procedure, system, expect),
        options={key: options(plugin) for key, plugin in plugins.items() if options(plugin)},
        plugins=tuple((kind_of(part).__name__, part.name) for part in installed),
        origin=origin,
        record=_record(kind, keys, procedure, origin),
        fingerprint=_fingerprint(procedure, system, origin.description, expect),
        expect=expect,
        timeout=timeout,
        cores=needed_cores,
        reads_frames=procedure.reads_frames,
    )
