"""Which format reads or writes a path."""

from pathlib import Path
from typing import cast

from .._interface.format import Format
from .._loading.registry import Registry, catalogue
from .geometry import Geometry

FOLDER = ""
_TEXT = ".txt"
"""Its format also reads any file with an unknown ending."""
_BUILT_IN_PACKAGE = "harness_plugins"
_RESERVED = (_TEXT, ".csv", ".tsv", ".dat", ".npy", ".npz", ".gsd", ".h5", ".hdf5", FOLDER)
"""The built-in formats keep these endings. They leave any other, such as `.xyz`, to a plugin that claims it."""


def formats_by_ending(registry: Registry) -> dict[str, type[Format]]:
    formats: dict[str, type[Format]] = {}
    for name in catalogue(registry).usable(Format):
        plugin = cast(type[Format], catalogue(registry).entry(Format, name).plugin)
        for ending in plugin.suffixes:
            if ending not in formats or (ending not in _RESERVED and _is_built_in(formats[ending])):
                formats[ending] = plugin
    return formats


def _is_built_in(plugin: type[Format]) -> bool:
    return plugin.__module__.partition(".")[0] == _BUILT_IN_PACKAGE


def reader(path: Path, registry: Registry, given: Geometry) -> Format:
    """The format that reads the path, told of the `given` geometry if it has options for that."""
    formats = formats_by_ending(registry)
    plugin = formats[FOLDER] if path.is_dir() else formats.get(path.suffix.lower() or _TEXT, formats[_TEXT])
    hints = {"given_box": given.box, "given_diameter": given.diameter, "given_header": given.header}
    return registry.get(Format, plugin.name, **{name: hint for name, hint in hints.items() if hasattr(plugin, name)})
