"""Compiling kernels, and caching them safely.

numba's own cache looks only at the file that defines a function, raises if it cannot write, and raises on a damaged
entry. Here a kernel's cache folder is named after all that goes into its code: its file, every file of its package
that it imports, directly or not, the constants of `harness`, and the processor for which it is compiled.
"""

import ast
import hashlib
import importlib.util
import multiprocessing
import sys
import types
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding
import numba
from numba.core.caching import FunctionCache
from numba.core.codegen import get_host_cpu_features

import harness

if numba.config.DISABLE_JIT:
    raise harness.InputError("the harness's kernels run only compiled; unset NUMBA_DISABLE_JIT")

F = TypeVar("F", bound=Callable[..., Any])

KEY_DIGITS = 16
_PART = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
"""numba's options for a function that only kernels call."""


@cache
def _file_of(module: str) -> Path | None:
    """The source of a module of a loaded package, found without importing it. None if the name is no module."""
    package, *parts = module.split(".")
    if not parts:
        return Path(sys.modules[package].__file__ or "")
    for folder in getattr(sys.modules[package], "__path__", ()):
        path = Path(folder, *parts)
        for file in (path / "__init__.py", path.with_suffix(".py")):
            if file.is_file():
                return file
    return None


def _imported_names(source: bytes, parent: str) -> Iterator[str]:
    """All that a module of the package `parent` imports, anywhere and in any way, by its full name."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            origin = importlib.util.resolve_name("." * node.level + (node.module or ""), parent)
            yield from (f"{origin}.{alias.name}" for alias in node.names)


@cache
def _read(module: str) -> tuple[bytes, tuple[str, ...]]:
    """A module's source, and the modules of its package that it imports."""
    file = _file_of(module)
    if file is None:
        raise ImportError(f"the kernels of {module} have no source file")
    source = file.read_bytes()
    parent = module if file.name == "__init__.py" else module.rpartition(".")[0]
    package = module.partition(".")[0]
    names = [name for name in _imported_names(source, parent) if name.partition(".")[0] == package]
    # A name that is no module is a member of one.
    return source, tuple(name if _file_of(name) else name.rpartition(".")[0] for name in names)


def target_features() -> str:
    """The instruction sets for which kernels are compiled, in LLVM's words: "+avx2,-avx512f,…"."""
    chosen = numba.config.CPU_FEATURES
    return str(get_host_cpu_features() if chosen is None else chosen)


def _setting() -> str:
    """What a kernel's code depends on, apart from source files.

    Machines that share a home folder thus do not race each other for the files of one entry.
    """
    config = numba.config
    processor = config.CPU_NAME or llvmlite.binding.get_host_cpu_name()
    constants = {name: getattr(harness, name) for name in harness.__all__ if name.isupper()}
    return repr((processor, target_features(), config.BOUNDSCHECK, constants))


@cache
def _digest(module: str) -> str:
    digest = hashlib.sha256(_setting().encode())
    modules = [module]
    for name in modules:  # it grows as imports are found
        source, imported = _read(name)
        digest.update(source)
        modules += [found for found in dict.fromkeys(imported) if found not in modules]
    return digest.hexdigest()[:KEY_DIGITS]


@cache
def _say_compiling() -> None:
    """Once, and only to someone who is waiting for this very process."""
    if sys.stderr and sys.stderr.isatty() and multiprocessing.parent_process() is None:
        print("compiling kernels for this machine; later runs will start at once", file=sys.stderr)


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    """A damaged entry is compiled again, and one that cannot be written is not kept."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            found = super().load_overload(sig, target_context)
        except Exception:
            found = None
            with suppress(OSError):
                self.flush()
        if found is None:
            _say_compiling()
        return found

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)


def kernel(function: F, home: str | None = None) -> F:
    """Compile an entry point that runs without the GIL. `home` is the module whose imports cover all of its code."""
    dispatcher = numba.njit(function, nogil=True, error_model="numpy")
    folder = str(harness.cache_folder() / "kernels" / _digest(home or function.__module__))
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = folder
    try:
        with suppress(RuntimeError, OSError):
            store = _ForgivingCache(function)
            if store.cache_path.startswith(folder):  # numba's fallback folders could hold stale code
                dispatcher._cache = store
    finally:
        numba.config.CACHE_DIR = users_folder
    return cast(F, dispatcher)


def helper(function: F) -> F:
    """Compile a part of a kernel, to be inlined. It cannot allocate, and so does no atomic reference counting."""
    return cast(F, numba.njit(function, forceinline=True, **_PART))


def cold(function: F) -> F:
    """The same for a large part, which LLVM need not inline. It will not if the part calls `out_of_line`."""
    return cast(F, numba.njit(function, forceinline=False, **_PART))


def rebound(function: F, name: str, **names: Any) -> F:
    """A plain Python copy of a function, or of a helper's source, in which some global names mean something else.

    numba freezes globals when it compiles, so this specializes a kernel, and unlike a closure it can be cached.
    """
    source = getattr(function, "py_func", function)
    copy = types.FunctionType(source.__code__, {**source.__globals__, **names}, source.__name__)
    copy.__qualname__ = f"{source.__qualname__}_{name.replace('-', '_')}"
    return cast(F, copy)
