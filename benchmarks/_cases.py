"""The cases of the suite, by label."""

import inspect
import os
from pathlib import Path
from typing import Any

import tomli

import harness
from harness._suite.matrix import expand

SUITE = Path(os.environ.get("HARNESS_ASV_SUITE") or Path(__file__).with_name("cases.toml"))
REGISTRY = harness.Registry()
_TABLES = tomli.loads(harness.read_text(SUITE))

Table = dict[str, Any]


def _options(plugin: str | Table) -> Table:
    """A plugin as a table of `name` and its options."""
    return {"name": plugin} if isinstance(plugin, str) else dict(plugin)


def _name(plugin: str | Table) -> str:
    return " ".join(map(str, _options(plugin).values()))


def plugin(kind: Any, value: str | Table) -> Any:
    """The plugin that a suite names. If this commit does not have it, asv is told to skip the case."""
    options = _options(value)
    name = options.pop("name")
    if name not in REGISTRY.names(kind):
        raise NotImplementedError(f"{name} is not installed")
    return REGISTRY.get(kind, name, **options)


def system(keys: Table) -> harness.System:
    """The system of one point of a `[systems.NAME]` table."""
    if "file" not in keys:
        if unknown := keys.keys() - inspect.signature(harness.generate).parameters.keys():
            raise NotImplementedError(f"this commit's systems have no {', '.join(unknown)}")
        return harness.generate(**keys, seed=_TABLES.get("seed", 0))
    geometry = dict(keys)
    file = geometry.pop("file")
    if "box" in geometry:
        geometry["box"] = (geometry["box"]["x"], geometry["box"]["y"])
    return harness.read(SUITE.parent / file, **geometry).system


def _label(point: Table, subject: str, where: str) -> str:
    parts = [_name(point.get(subject, "cell")), where]
    parts += [f"{key}={point[key]}" for key in ("active", "threads") if key in point]
    if "graph" in point:
        parts.append(_name(point["graph"]))
    return ", ".join(parts)


def _labelled(tables: list[Table], subject: str) -> dict[str, Table]:
    """Each point of the tables, with the keys of its system in place of that one's name."""
    cases = {}
    for point in expand(tables):
        variants = expand(_TABLES["systems"][point["system"]])
        for number, keys in enumerate(variants, 1):
            where = f"{point['system']} {number}" if len(variants) > 1 else point["system"]
            cases[_label(point, subject, where)] = point | {"system": keys}
    return cases


def _engine_tables() -> list[Table]:
    """The suite's, and a copy of the first for the installed engines that none names."""
    tables: list[Table] = _TABLES.get("benchmark", [])
    if not tables:
        return []
    named = {_options(point["engine"])["name"] for point in expand(tables)}
    others = [name for name in REGISTRY.names(harness.Engine) if name not in named]
    return [*tables, tables[0] | {"engine": others}]


ENGINES = _labelled(_engine_tables(), "engine")
SAMPLERS = _labelled(_TABLES.get("sample", []), "sampler")
FIRST_SYSTEM = expand(next(iter(_TABLES["systems"].values())))[0]

# asv forks each case from the process that imports this file. Starting numba here spares every case two seconds.
plugin(harness.GraphBuilder, "pruned").build(harness.generate(disks=256, density=0.5, seed=0))
