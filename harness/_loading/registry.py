"""Finding the installed plugins, and keeping a broken one from harming the rest."""

import itertools
import re
from collections.abc import Iterable
from dataclasses import dataclass
from importlib import metadata
from typing import Any, TypeVar, cast

import pluggy

from .._interface import hooks
from .._interface.hooks import HOOKS, KINDS
from .._interface.plugin import Plugin, with_parts
from .._model.outline import Outline
from .._model.system import ALL_SYSTEMS
from .._support.errors import InputError, PluginError, describe, unknown
from .options import configure

DISTRIBUTION = "ecmc-harness"
NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]{0,63}")

P = TypeVar("P", bound=Plugin)


@dataclass(frozen=True)
class Entry:
    """An installed plugin."""

    kind: type[Plugin]
    plugin: type[Plugin]
    package: str
    version: str


@dataclass(frozen=True)
class Failure:
    """A package whose plugins did not load."""

    package: str
    cause: str


def _offered(module: object) -> list[tuple[type[Plugin], type[Plugin]]]:
    """The kind and the class of each plugin that a module's hooks give. Raises `PluginError` on any mistake."""
    manager = pluggy.PluginManager("harness")
    manager.add_hookspecs(hooks)
    manager.register(module)
    for name in dir(module):
        marked = manager.parse_hookimpl_opts(module, name)
        if marked is None:
            if name in HOOKS:
                raise PluginError(f"{name} lacks the @hookimpl decorator")
        elif (marked.get("specname") or name) not in HOOKS and not marked.get("optionalhook"):
            raise PluginError(str(unknown("hook", name, HOOKS)))
    offered = []
    for hook, kind in HOOKS.items():
        for plugin in itertools.chain.from_iterable(getattr(manager.hook, hook)()):
            if not (isinstance(plugin, type) and issubclass(plugin, kind)):
                raise PluginError(f"{plugin!r} is not a subclass of harness.{kind.__name__}")
            if not NAME.fullmatch(str(getattr(plugin, "name", ""))):
                raise PluginError(f"{plugin.__name__}.name must be up to 64 letters, digits, '.', '_' and '-'")
            if not (isinstance(plugin.takes, tuple | list) and plugin.takes and set(plugin.takes) <= set(ALL_SYSTEMS)):
                raise PluginError(f"{plugin.__name__}.takes must be a tuple of some of {ALL_SYSTEMS}")
            offered.append((kind, plugin))
    return offered


def _entry_points() -> list[tuple[str, str, metadata.EntryPoint]]:
    """With the name and the version of their packages. Ours come first, so that nobody can take a built-in name."""
    points = metadata.entry_points(group="harness")
    headers = {package: package.metadata for package in {point.dist for point in points} if package}  # slow to read
    found = [(headers[point.dist]["Name"], headers[point.dist]["Version"], point) for point in points if point.dist]
    return sorted(found, key=lambda entry: (entry[0] != DISTRIBUTION, entry[0]))


class Catalogue:
    """What is installed, from which package, and what failed to load. It is the core's view of a `Registry`."""

    def __init__(self, extra: Iterable[object]) -> None:
        self.entries: dict[tuple[type[Plugin], str], Entry] = {}
        self.failures: list[Failure] = []
        self._contested: dict[tuple[type[Plugin], str], str] = {}
        """Names that two strangers' packages both want, and what to say about each."""
        for package, version, point in _entry_points():
            try:
                self._add(point.load(), package, version)
            except (Exception, SystemExit) as error:
                self.failures.append(Failure(package, f"{point.value}: {describe(error)}"))
        for module in extra:
            self._add(module, getattr(module, "__name__", type(module).__name__), "")

    def _add(self, module: object, package: str, version: str) -> None:
        for kind, plugin in _offered(module):
            first = self.entries.setdefault((kind, plugin.name), Entry(kind, plugin, package, version))
            if first.plugin is plugin:
                continue
            cause = f"the {KINDS[kind]} name {plugin.name!r} is already taken by {first.package}"
            self.failures.append(Failure(package, cause))
            if first.package != DISTRIBUTION:
                self._contested[kind, plugin.name] = f"{package} cannot load: {cause}; uninstall one of them"

    def names(self, kind: type[Plugin]) -> list[str]:
        return [name for entry_kind, name in self.entries if entry_kind is kind]

    def usable(self, kind: type[Plugin]) -> list[str]:
        return [name for name in self.names(kind) if (kind, name) not in self._contested]

    def entry(self, kind: type[Plugin], name: str) -> Entry:
        if (kind, name) in self._contested:
            raise InputError(self._contested[kind, name])
        if (kind, name) not in self.entries:
            lines = [str(unknown(KINDS[kind], name, self.names(kind)))]
            lines += [f"{name!r} is among the {KINDS[other]}s" for other in KINDS if (other, name) in self.entries]
            lines += [f"{failure.package} failed to load: {failure.cause}" for failure in self.failures]
            raise InputError("\n  ".join(lines))
        return self.entries[kind, name]

    def versions(self) -> dict[str, str]:
        """Of every package that has plugins."""
        return {entry.package: entry.version for entry in self.entries.values()}


class Registry:
    """The installed plugins: those of the entry-point group `harness`.

    ```python
    builder = harness.Registry().get(harness.GraphBuilder, "pruned", order=2)
    ```

    Args:
        extra: Further modules or objects with hooks, such as a test's own.
    """

    def __init__(self, extra: Iterable[object] = ()) -> None:
        self._catalogue = Catalogue(extra)

    def names(self, kind: type[Plugin]) -> list[str]:
        """The names of the plugins of one `kind`, such as `Engine`."""
        return self._catalogue.names(kind)

    def get(self, kind: type[P], name: str, /, **options: Any) -> P:
        """The plugin of this `kind` and `name`, with these `options`. A wrong name or option raises `InputError`."""
        return cast(P, configure(self._catalogue.entry(kind, name).plugin, options, self))


def catalogue(registry: Registry) -> Catalogue:
    return registry._catalogue


def kind_of(plugin: Plugin) -> type[Plugin]:
    return next(kind for kind in KINDS if isinstance(plugin, kind))


def check_takes(plugin: Plugin, system_kind: str, registry: Registry | None = None) -> None:
    """Refuse a kind of system that the plugin does not take, and name the plugins that do."""
    if system_kind in plugin.takes:
        return
    kind = kind_of(plugin)
    installed = catalogue(registry or Registry())
    able = [name for name in installed.usable(kind) if system_kind in installed.entry(kind, name).plugin.takes]
    advice = f"these do: {', '.join(able)}" if able else f"no installed {KINDS[kind]} does"
    raise InputError(
        f"the {KINDS[kind]} {plugin.name!r} takes {' and '.join(plugin.takes)}, not {system_kind}; {advice}"
    )


def admit(plugin: Plugin, system: Outline, registry: Registry) -> None:
    """Raise `InputError` unless the plugin, and the plugins among its options, can work on this system."""
    parts = list(with_parts(plugin))
    for part in reversed(parts):  # a refusal should name the engine or sampler, rather than the check around it
        check_takes(part, system.kind, registry)
    for part in parts:
        part.precheck(system)
