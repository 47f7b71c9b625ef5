"""Finding the installed plugins, and keeping a broken one from harming the rest."""

import re
import sys
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any, TypeVar, cast

import pluggy
from xxhash import xxh3_64

from . import _hookspec
from ._errors import InputError, PluginError, describe, unknown
from ._hookspec import HOOKS, KINDS
from ._plugins import Plugin

DISTRIBUTION = "ecmc-harness"
NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]{0,63}")

P = TypeVar("P", bound=Plugin)


@dataclass(frozen=True)
class Entry:
    kind: type[Plugin]
    plugin: type[Plugin]
    package: str
    version: str


@dataclass(frozen=True)
class Failure:
    package: str
    cause: str


class Registry:
    """The plugins of the entry-point group `harness`, and of any `extra` modules or objects with hooks."""

    def __init__(self, extra: Iterable[object] = ()) -> None:
        self._entries: dict[tuple[type[Plugin], str], Entry] = {}
        self._contested: dict[tuple[type[Plugin], str], str] = {}
        self._failures: list[Failure] = []
        points = [(point.dist, point) for point in metadata.entry_points(group="harness") if point.dist]
        # Ours come first, so that nobody can take the name of the reference engine.
        for package, point in sorted(points, key=lambda pair: (pair[0].name != DISTRIBUTION, pair[0].name)):
            try:
                self._add(point.load(), package.name, package.version)
            except (Exception, SystemExit) as error:
                self._failures.append(Failure(package.name, f"{point.value}: {describe(error)}"))
        for module in extra:
            self._add(module, getattr(module, "__name__", type(module).__name__), "")

    def _add(self, module: object, package: str, version: str) -> None:
        manager = pluggy.PluginManager("harness")
        manager.add_hookspecs(_hookspec)
        manager.register(module)
        for name in dir(module):
            marked = manager.parse_hookimpl_opts(module, name)
            if marked is None and name in HOOKS:
                raise PluginError(f"{name} lacks the @hookimpl decorator")
            if marked is not None and (marked.get("specname") or name) not in HOOKS and not marked.get("optionalhook"):
                raise PluginError(str(unknown("hook", name, HOOKS)))
        found = [
            (kind, cls) for hook, kind in HOOKS.items() for given in getattr(manager.hook, hook)() for cls in given
        ]
        for kind, cls in found:
            if not (isinstance(cls, type) and issubclass(cls, kind)):
                raise PluginError(f"{cls!r} is not a subclass of harness.{kind.__name__}")
            if not NAME.fullmatch(str(getattr(cls, "name", ""))):
                raise PluginError(f"{cls.__name__}.name must be up to 64 letters, digits, '.', '_' and '-'")
        for kind, cls in found:
            first = self._entries.setdefault((kind, cls.name), Entry(kind, cls, package, version))
            if first.plugin is not cls:
                cause = f"the {KINDS[kind]} name {cls.name!r} is already taken by {first.package}"
                self._failures.append(Failure(package, cause))
                if first.package != DISTRIBUTION:
                    self._contested[kind, cls.name] = f"{package} cannot load: {cause}; uninstall one of them"

    def names(self, kind: type[Plugin]) -> list[str]:
        """The names of the plugins of one kind, such as `Engine`."""
        return [name for entry_kind, name in self._entries if entry_kind is kind]

    def get(self, kind: type[P], name: str, /, **options: Any) -> P:
        """The plugin of this kind and name, with its options checked: `get(GraphBuilder, "pruned", order=2)`."""
        from ._options import configure

        return cast(P, configure(self._entry(kind, name).plugin, options, self))

    def _entry(self, kind: type[Plugin], name: str) -> Entry:
        if (kind, name) in self._contested:
            raise InputError(self._contested[kind, name])
        if (kind, name) not in self._entries:
            hints = [f"{name!r} is among the {KINDS[other]}s" for other in KINDS if (other, name) in self._entries]
            hints += [f"{failure.package} failed to load: {failure.cause}" for failure in self._failures]
            raise InputError("\n  ".join([str(unknown(KINDS[kind], name, self.names(kind))), *hints]))
        return self._entries[kind, name]

    def _usable(self, kind: type[Plugin]) -> list[str]:
        return [name for name in self.names(kind) if (kind, name) not in self._contested]

    def _kind_of(self, plugin: Plugin) -> type[Plugin]:
        return next(kind for kind in KINDS if isinstance(plugin, kind))

    def _source_digest(self, plugin: Plugin) -> str:
        """Changes when the code of the plugin's package does, so that its results and caches are not reused."""
        return _package_digest(type(plugin).__module__.partition(".")[0])


@cache
def _package_digest(name: str) -> str:
    module = sys.modules.get(name)
    files = [file for folder in getattr(module, "__path__", ()) for file in sorted(Path(folder).rglob("*"))]
    digest = xxh3_64()
    for file in files or [Path(getattr(module, "__file__", None) or "")]:
        if file.suffix in (".py", ".c", ".so", ".dylib", ".dll", ".pyd"):
            with suppress(OSError):
                digest.update(file.read_bytes())
    return digest.hexdigest()
