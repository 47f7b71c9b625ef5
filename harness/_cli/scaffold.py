"""`harness new-plugin`."""

import re
import sys
from importlib import metadata
from pathlib import Path
from string import Template
from typing import Annotated, NamedTuple

import typer

from .._interface.engine import Engine
from .._interface.graph_builder import GraphBuilder
from .._interface.observable import Observable
from .._interface.plugin import Plugin
from .._interface.sampler import Sampler
from .._loading.registry import Registry
from .._support.errors import InputError, at, unknown

TEMPLATES = Path(__file__).parent / "template"


class Scaffold(NamedTuple):
    kind: type[Plugin]
    what: str
    conforms: bool


SCAFFOLDS = {
    "engine": Scaffold(Engine, "an engine", conforms=True),
    "graph": Scaffold(GraphBuilder, "a graph builder", conforms=True),
    "sampler": Scaffold(Sampler, "a sampler", conforms=True),
    "observable": Scaffold(Observable, "an observable", conforms=False),
}
"""By the name of their folder among the templates."""


def new_plugin(
    name: Annotated[str, typer.Argument(metavar="NAME")],
    kind: Annotated[str, typer.Option("--kind", metavar="KIND", help=", ".join(SCAFFOLDS) + ".")] = "engine",
) -> None:
    """Write the package ./NAME with a working plugin called NAME, its test, a suite and asv's benchmarks."""
    if kind not in SCAFFOLDS:
        with at("--kind"):
            raise unknown("kind", kind, SCAFFOLDS)
    scaffold = SCAFFOLDS[kind]
    _check_name(name, scaffold)
    # The suffix keeps the module apart from keywords, from other modules, and from the folder ./NAME itself.
    module = f"{name.replace('-', '_').lower()}_plugin"
    values = {
        "name": name,
        "module": module,
        "Class": "".join(word.capitalize() for word in re.split("[-_]", name)) + scaffold.kind.__name__,
        "What": scaffold.what.capitalize(),
        "conform": f"harness conform {name}\n" if scaffold.conforms else "",
    }
    files = {
        "pyproject.toml": "pyproject.txt",
        "README.md": "readme.txt",
        f"{module}.py": f"{kind}/plugin.txt",
        "suite.toml": f"{kind}/suite.txt",
        "test_conformance.py" if scaffold.conforms else f"test_{module}.py": f"{kind}/test.txt",
        ".gitignore": "ignore.txt",
        "asv.conf.json": "asv/conf.txt",
        "benchmarks/__init__.py": "asv/init.txt",
        "benchmarks/speed.py": f"{kind}/speed.txt",
    }
    Path(name, "benchmarks").mkdir(parents=True)
    for target, template in files.items():
        text = (TEMPLATES / template).read_text("utf-8")
        Path(name, target).write_text(Template(text).substitute(values), "utf-8")

    print(f"Wrote ./{name}, with {scaffold.what} in {name}/{module}.py. Next:\n")
    print(f"  {sys.executable} -m pip install -e ./{name}")
    if scaffold.conforms:
        print(f"  harness conform {name}")
    print(f"  harness run {name}/suite.toml")


def _check_name(name: str, scaffold: Scaffold) -> None:
    if not re.fullmatch(r"[A-Za-z]([A-Za-z0-9_-]{0,48}[A-Za-z0-9])?", name):
        raise InputError(f"{name!r}: a name starts with a letter, and has up to 50 letters, digits, '-' and '_'")
    registry = Registry()
    # `harness conform` knows its plugin by the name alone.
    rivals = [other for other in SCAFFOLDS.values() if other.conforms] if scaffold.conforms else [scaffold]
    for rival in rivals:
        if name in registry.names(rival.kind):
            raise InputError(f"{name}: {rival.what} of this name is already installed")
    if _normalized(name) in {_normalized(str(package.name)) for package in metadata.distributions()}:
        raise InputError(f"{name}: a package of this name is already installed, and yours would replace it")
    if Path(name).exists():
        raise InputError(f"./{name} already exists")


def _normalized(package: str) -> str:
    return re.sub("[-_.]+", "-", package).lower()
