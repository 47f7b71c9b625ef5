"""Suites: from TOML to a list of cases, with everything checked before anything runs."""

from dataclasses import dataclass, replace
from typing import Annotated, Any, get_args

from annotated_types import Ge

from .._errors import InputError, at, unknown
from .._options import Seconds, checked
from .._registry import Registry
from .._snapshots import Configuration
from .cases import Kind, Spec, make_spec
from .matrix import count, expand, within_limit
from .source import Source
from .systems import SystemSpec, system_specs

KINDS: tuple[Kind, ...] = get_args(Kind)
SETTINGS = {"seed": int, "timeout": Seconds, "walltime": Seconds}


@dataclass(frozen=True)
class Suite:
    source: Source
    seed: int
    walltime: float | None
    cases: list[Spec]
    notes: list[str]


def _shape(source: Source) -> tuple[dict[str, Any], dict[str, Any], list[tuple[Kind, int, dict[str, Any]]]]:
    """The settings, the systems' tables and the cases' tables."""
    settings, systems = {}, source.table.get("systems", {})
    with source.at_table(""):
        for key, value in source.table.items():
            if key not in (*SETTINGS, "systems", *KINDS):
                raise unknown("key", key, [*SETTINGS, "systems", *KINDS])
            with at(key):
                if key in SETTINGS:
                    settings[key] = checked(SETTINGS[key], value)
                elif key == "systems":
                    if not (isinstance(value, dict) and all(isinstance(table, dict) for table in value.values())):
                        raise InputError("each system needs a table with a name, such as [systems.fluid]")
                elif not (isinstance(value, list) and all(isinstance(table, dict) for table in value)):
                    raise InputError(f"write [[{key}]], with double brackets")
        tables = [(kind, index, table) for kind in KINDS for index, table in enumerate(source.table.get(kind, ()))]
        if not tables:
            raise InputError("the suite has no [[check]], [[benchmark]] or [[sample]]")
    return settings, systems, tables


def _count(source: Source, systems: dict[str, Any], tables: list[tuple[Kind, int, dict[str, Any]]]) -> None:
    sizes, total = {}, 0
    for name, table in systems.items():
        with source.at_table(f"systems.{name}"):
            sizes[name] = count(table)
            within_limit(sum(sizes.values()))
    for kind, index, table in tables:
        with source.at_table(kind, index):
            cases = count(table)
            within_limit(cases)
            with at("system"):
                names = [checked(str, name) for name in expand(table.get("system", []))]
                for name in names:
                    if name not in sizes:
                        raise unknown("system", name, sizes)
            with at("replicas"):
                replicas = [checked(Annotated[int, Ge(1)], value) for value in expand(table.get("replicas", 1))]
            total += cases * (sum(sizes[name] for name in names) or 1) // (len(names) or 1) * max(replicas)
            within_limit(total)


def _points(table: dict[str, Any]) -> list[dict[str, Any]]:
    """Each replica is a case. The first has the id and the seed that it would have alone."""
    return [
        point | ({"replica": replica} if replica > 1 else {})
        for point in expand(table)
        for replica in range(1, int(point.get("replicas", 1)) + 1)
    ]


def load_suite(source: Source, registry: Registry) -> Suite:
    settings, system_tables, tables = _shape(source)
    _count(source, system_tables, tables)
    seed, systems = settings.get("seed", 0), dict[str, list[SystemSpec]]()
    for name, table in system_tables.items():
        with source.at_table(f"systems.{name}"):
            systems[name] = system_specs(name, table, source.path.parent, seed, registry)
    cases: dict[str, Spec] = {}
    for kind, index, table in tables:
        with source.at_table(kind, index):
            for point in _points(table):
                for system in systems[point["system"]] if "system" in point else [None]:
                    spec = make_spec(kind, table, point, system, seed, settings.get("timeout"), registry)
                    name, twins = spec.id, 1
                    while name in cases and cases[name].fingerprint != spec.fingerprint:
                        twins += 1
                        name = f"{spec.id},table={twins}"
                    cases.setdefault(name, replace(spec, id=name))
    loaded = [(spec.keys, spec.source) for specs in systems.values() for spec in specs]
    notes = [f"{keys['file']}: {note}" for keys, one in loaded if isinstance(one, Configuration) for note in one.notes]
    return Suite(source, seed, settings.get("walltime"), list(cases.values()), notes)
