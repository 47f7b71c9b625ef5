"""Whether a worker has the same code as the client, so that its verdicts count as the client's would."""

import platform
from collections.abc import Iterable
from functools import cache
from importlib import metadata
from typing import Any

from xxhash import xxh3_64

from ..._loading.code import OURS, own_files
from ..._loading.registry import DISTRIBUTION, Registry, catalogue
from ..worker import machine_and_versions

SHOWN_DIGITS = 6

Installation = dict[str, Any]
"""`version`, `plugins` and `machine`. Plain values, which a client of any release can read."""


def _source_digest(package: str) -> str:
    """Of its Python files alone, and whatever their line ends: what is compiled differs between systems."""
    digest = xxh3_64()
    for file in own_files(package):
        if file.suffix == ".py":
            digest.update(file.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:SHOWN_DIGITS]


def _version_on_disk() -> str:
    return f"{metadata.version(DISTRIBUTION)} (code {''.join(map(_source_digest, OURS))})"


_loaded_version = cache(_version_on_disk)


def installation() -> Installation:
    """What a sandbox that starts now would run. Its parent process must have the same version of the harness."""
    source_digest = cache(_source_digest)
    plugins = {}
    for entry in catalogue(Registry()).entries.values():
        code = source_digest(entry.plugin.__module__.partition(".")[0])
        plugins[f"{entry.kind.__name__} {entry.plugin.name}"] = f"{entry.package} {entry.version} (code {code})"
    version = _version_on_disk()
    if version != _loaded_version():
        version += f", installed after its process began with {_loaded_version()}"
    return {"version": version, "plugins": plugins, "machine": machine_and_versions()}


def survey(client: Any, workers: list[str]) -> dict[str, Installation | str]:
    """Each worker's installation, or what is wrong with it. One that cannot be reached is left out.

    These functions travel by name and not as code, which would crash a worker on another Python.
    """
    found: dict[str, Installation | str] = {}

    def ask(*call: Any) -> dict[str, Any]:
        asked = [worker for worker in workers if worker not in found]
        answers = client.run(*call, workers=asked, on_error="return") if asked else {}
        return {worker: answer for worker, answer in answers.items() if not isinstance(answer, OSError)}

    ours = platform.python_version()
    pythons = ask(platform.python_version)
    for worker, theirs in pythons.items():
        if str(theirs).split(".")[:2] != ours.split(".")[:2]:
            found[worker] = f"has Python {theirs}, but this machine has {ours}"
    workers = list(pythons)
    for worker, answer in ask(installation).items():
        is_broken = isinstance(answer, Exception)
        found[worker] = (
            f"lacks {DISTRIBUTION}, or has another release or a broken one: {answer!r}" if is_broken else answer
        )
    return found


def fault(theirs: Installation | str, ours: Installation, needed: Iterable[str]) -> str | None:
    """What keeps a worker from running cases that need these plugins. `theirs` is what the survey gave."""
    if isinstance(theirs, str):
        return theirs
    if theirs["version"] != ours["version"]:
        return f"has {DISTRIBUTION} {theirs['version']}, but this machine has {ours['version']}"
    for name in needed:
        package = theirs["plugins"].get(name)
        if package != ours["plugins"].get(name):
            instead = f"; it has {package}" if package else ""
            return f"lacks the plugin {name} from {ours['plugins'][name]}{instead}"
    return None
