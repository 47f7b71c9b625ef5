"""The `[[check]]`, `[[benchmark]]` and `[[sample]]` tables: from a point of the matrix to a checked case."""

from dataclasses import dataclass
from typing import Any, Literal

from .._benchmark import Benchmark
from .._disk import slug
from .._errors import InputError, at, describe, unknown
from .._options import Seconds, annotations, checked, configure
from .._plugins import Engine, Plugin, Validator, options, with_parts
from .._registry import Registry
from .._sampling.driver import Sampling, fastest
from .._seeds import derive_seed, fingerprint
from .matrix import count, label
from .systems import SystemSpec

Kind = Literal["check", "benchmark", "sample"]
COMMON = {
    "check": ("validator", "system", "timeout", "expect"),
    "benchmark": ("system", "timeout"),
    "sample": ("system", "timeout", "replicas"),
}
EXTENT = ("sweeps", "frames", "checkpoint", "walltime", "threads")
"""Keys that leave a trajectory as it is. They enter no resumable case's seed, nor its id unless they vary."""
DEFAULT_TIMEOUT = 3600.0


@dataclass(frozen=True, eq=False)
class Spec:
    """All that a worker needs to run a case."""

    id: str
    kind: Kind
    validator: str
    keys: dict[str, Any]
    system: SystemSpec | None
    params: dict[str, Any]
    options: dict[str, dict[str, Any]]
    plugins: tuple[tuple[str, str], ...]
    """The kinds' class names and the names of the plugins that it needs."""
    seed: int
    fingerprint: str
    expect: str
    timeout: float | None
    cores: int
    resumable: bool

    @property
    def folder(self) -> str:
        return f"cases/{slug(self.id)}"


def build(kind: Kind, validator: str, keys: dict[str, Any], registry: Registry) -> Validator:
    return configure(_procedure(kind, validator, registry), keys, registry)


def _procedure(kind: Kind, validator: str, registry: Registry) -> type[Validator]:
    if kind == "check":
        with at("validator"):
            return registry._entry(Validator, validator).plugin  # type: ignore[return-value]
    return Benchmark if kind == "benchmark" else Sampling


def _precheck(procedure: Validator, system: SystemSpec, registry: Registry) -> None:
    outline, active = system.outline, getattr(procedure, "active", None)
    if isinstance(active, int) and active >= outline.disks:
        raise InputError(f"active: {active} must be less than the number of disks, {outline.disks} in {system.name!r}")
    if isinstance(procedure, Benchmark) and procedure.baseline:
        with at("baseline"):
            registry._entry(Engine, procedure.baseline)
    for part in with_parts(procedure):
        part.precheck(outline)


def make_spec(
    kind: Kind, table: dict[str, Any], point: dict[str, Any], system: SystemSpec | None, seed: int,
    timeout: float | None, registry: Registry,
) -> Spec:  # fmt: skip
    """`timeout` is the suite's. `table` tells which keys are axes."""
    if kind == "check" and "validator" not in point:
        misspelled = [key for key in point if key.lower().startswith("val")]
        raise (
            unknown("key", misspelled[0], ["validator"]) if misspelled else InputError("the key 'validator' is missing")
        )
    with at("validator"):
        name = checked(str, point["validator"]) if kind == "check" else kind
    cls = _procedure(kind, name, registry)
    keys = {key: value for key, value in point.items() if key not in COMMON[kind]}
    for key in keys:
        if key not in annotations(cls):
            raise unknown("key", key, [*annotations(cls), *COMMON[kind]])
    if cls.needs_system != (system is not None):
        raise InputError("the key 'system' is missing" if cls.needs_system else f"system: {name!r} makes its own")
    with at("expect"):
        expect = checked(Literal["pass", "fail"], point.get("expect", "pass"))
    with at("timeout"):
        timeout = checked(Seconds, point["timeout"]) if "timeout" in point else timeout

    shown = {key: value for key, value in point.items() if key not in ("validator", "system", "timeout", "replicas")}
    seeded = dict(keys)
    if cls.resumable:
        shown = {key: value for key, value in shown.items() if key not in EXTENT or count(table[key]) > 1}
        seeded = {"replica": 1} | {key: value for key, value in keys.items() if key not in EXTENT}
        if system and "sampler" in annotations(cls) and "sampler" not in keys:
            keys["sampler"] = fastest(registry, system.outline).name
    try:
        procedure = configure(cls, keys, registry)
        if system:
            _precheck(procedure, system, registry)
        cores = procedure.cores()
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"a plugin failed on these keys: {describe(error)}") from error

    parts = [part for part in with_parts(procedure) if kind == "check" or part is not procedure]
    values = options(procedure)
    params = {key: value.name if isinstance(value, Plugin) else value for key, value in values.items()}
    params = (
        ({"validator": name} if kind == "check" else {}) | params | ({"expect": expect} if expect == "fail" else {})
    )
    if system:
        params = {"system": system.name, **system.keys, "disks": system.outline.disks, **params}
    axes = ",".join([*(system.axes if system else ()), *(f"{key}={label(value)}" for key, value in shown.items())])
    seed = derive_seed(seed, name, system and system.seed, seeded)
    lasting = {key: value for key, value in keys.items() if not (cls.resumable and key in ("checkpoint", "walltime"))}
    code = [registry._source_digest(part) for part in with_parts(procedure)]
    return Spec(
        id="/".join(filter(None, (name, system.name if system else "", axes))),
        kind=kind,
        validator=name,
        keys=keys,
        system=system,
        params=params,
        options={key: options(value) for key, value in values.items() if isinstance(value, Plugin) and options(value)},
        plugins=tuple((registry._kind_of(part).__name__, part.name) for part in parts),
        seed=seed,
        fingerprint=fingerprint(seed, lasting, expect, system and system.recorded, code),
        expect=expect,
        timeout=timeout or (None if cls.resumable else DEFAULT_TIMEOUT),
        cores=cores,
        resumable=cls.resumable,
    )
