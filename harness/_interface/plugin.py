"""What all plugins share. A plugin subclasses one kind; its annotated attributes are its options in suites."""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, dataclass_transform

from .._model.outline import Outline


@dataclass(frozen=True)
class Named:
    """Stands for a plugin until the registry supplies it."""

    name: str


def named(name: str) -> Any:
    """The default of an option that is itself a plugin, by its `name`: `graph: GraphBuilder = named("pruned")`."""
    return Named(name)


@dataclass_transform(kw_only_default=True)
class Plugin:
    """Subclasses become keyword-only dataclasses. The docstring's first paragraph shows in `harness plugins`."""

    name: ClassVar[str]
    """The name in suites."""
    takes: ClassVar[tuple[str, ...]] = ("equal disks",)
    """The kinds of system that it works on, out of `harness.ALL_SYSTEMS`. It is never handed another."""

    def __init_subclass__(cls) -> None:
        dataclasses.dataclass(cls, kw_only=True)

    def precheck(self, system: Outline) -> None:
        """Raise `InputError` if these options cannot work on this system. Called before anything runs."""

    def as_table(self) -> dict[str, Any]:
        """The plugin as a suite names it: `name`, and the options that are not at their defaults."""
        table: dict[str, Any] = {"name": self.name}
        for field in _fields(self):
            value = getattr(self, field.name)
            if field.init and value != field.default:
                table[field.name] = value.as_table() if isinstance(value, Plugin) else value
        return table


def _fields(plugin: Any) -> tuple[dataclasses.Field[Any], ...]:
    return dataclasses.fields(plugin)


def options(plugin: Plugin) -> dict[str, Any]:
    """The value of each option."""
    return {field.name: getattr(plugin, field.name) for field in _fields(plugin)}


def with_parts(plugin: Plugin) -> Iterator[Plugin]:
    """The plugin, and the plugins among its options."""
    yield plugin
    for value in options(plugin).values():
        if isinstance(value, Plugin):
            yield from with_parts(value)
