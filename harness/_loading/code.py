"""Digests of source code, so that a verdict is kept only as long as the code that earned it."""

import site
import sys
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path

from xxhash import xxh3_64

from .._interface.plugin import Plugin
from .._support.hashing import fingerprint

CODE_SUFFIXES = (".py", ".c", ".so", ".dylib", ".dll", ".pyd")
OURS = ("harness", "harness_plugins")
PRESENTATION = ("figures", "_results", "_analysis", "_cli")
"""Our folders that only show results, and have no part in a verdict."""


def own_files(name: str) -> list[Path]:
    """Of an imported top-level package or module, in the same order on every system."""
    module = sys.modules.get(name)
    files = []
    for folder in map(Path, getattr(module, "__path__", ())):
        for file in sorted(folder.rglob("*"), key=lambda file: file.parts):
            if name not in OURS or file.relative_to(folder).parts[0] not in PRESENTATION:
                files.append(file)
    source = getattr(module, "__file__", None)
    return files or ([Path(source)] if source else [])


@cache
def package_digest(name: str) -> str:
    """Of an imported top-level package or module."""
    digest = xxh3_64()
    files = own_files(name)
    if len(files) == 1 and str(files[0].parent) not in (*site.getsitepackages(), site.getusersitepackages()):
        files = sorted(files[0].parent.glob("*"))  # a lone module in its author's folder may use what lies beside it
    for file in files:
        if file.suffix in CODE_SUFFIXES:
            with suppress(OSError):
                digest.update(file.read_bytes())
    return digest.hexdigest()


def code_digest(plugins: Iterable[Plugin]) -> str:
    """Of our own packages, and of those that define these plugins or their base classes."""
    packages = set(OURS)
    for plugin in plugins:
        packages.update(base.__module__.partition(".")[0] for base in type(plugin).__mro__)
    return fingerprint([package_digest(name) for name in sorted(packages - sys.stdlib_module_names)])
