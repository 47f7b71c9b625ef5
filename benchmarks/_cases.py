"""The cases of the suite, by label."""

import itertools
import os
from pathlib import Path
from typing import Any

import tomli

import harness

SUITE = Path(os.environ.get("HARNESS_ASV_SUITE") or Path(__file__).with_name("cases.toml"))
REGISTRY = harness.Registry()
_TABLES = tomli.loads(harness.read_text(SUITE))


def _points(table: dict[str, Any]) -> list[dict[str, Any]]:
    axes = [value if isinstance(value, list) else [value] for value in table.values()]
    return [dict(zip(table, point, strict=True)) for point in itertools.product(*axes)]


def _name(plugin: Any) -> str:
    return plugin if isinstance(plugin, str) else " ".join(map(str, plugin.values()))


def plugin(kind: Any, value: Any) -> Any:
    options = {"name": value} if isinstance(value, str) else dict(value)
    return REGISTRY.get(kind, options.pop("name"), **options)


def system(keys: dict[str, Any]) -> harness.System:
    if "file" in keys:
        geometry = {key: value for key, value in keys.items() if key != "file"}
        box = geometry.pop("box", None)
        return harness.read(SUITE.parent / keys["file"], box=box and (box["x"], box["y"]), **geometry).system
    return harness.generate(**keys, seed=_TABLES.get("seed", 0))


def _labelled(tables: list[dict[str, Any]], subject: str) -> dict[str, dict[str, Any]]:
    cases = {}
    for point in (point for table in tables for point in _points(table)):
        variants = _points(_TABLES["systems"][point["system"]])
        for number, keys in enumerate(variants):
            where = point["system"] + f" {number + 1}" * (len(variants) > 1)
            sizes = "".join(f", {key}={point[key]}" for key in ("active", "threads") if key in point)
            graph = f", {_name(point['graph'])}" if "graph" in point else ""
            cases[f"{_name(point.get(subject, 'cell'))}, {where}{sizes}{graph}"] = point | {"system": keys}
    return cases


def _engine_tables() -> list[dict[str, Any]]:
    tables: list[dict[str, Any]] = _TABLES.get("benchmark", [])
    named = {_name(point["engine"]).split()[0] for table in tables for point in _points(table)}
    others = [name for name in REGISTRY.names(harness.Engine) if name not in named]
    return tables + [first | {"engine": others} for first in tables[:1]]


ENGINES = _labelled(_engine_tables(), "engine")
SAMPLERS = _labelled(_TABLES.get("sample", []), "sampler")
FIRST_SYSTEM = _points(next(iter(_TABLES["systems"].values())))[0]

# asv forks each case from the process that imports this file. Starting numba here spares every case two seconds.
plugin(harness.GraphBuilder, "pruned").build(harness.generate(disks=256, density=0.5, seed=0))
