"""Listing suites and plugins, and describing a file."""

import inspect
import json
import re
import sys
from pathlib import Path

from .._errors import unknown
from .._hookspec import KINDS
from .._registry import Registry
from .._snapshots import Configuration
from .._suite.source import built_in
from .._text import printable
from .summary import print_table


def list_suites() -> None:
    print_table([(name, path.read_text("utf-8").partition("\n")[0].lstrip("# ")) for name, path in built_in().items()])


def print_suite(name: str) -> None:
    """With the built-in inputs by their full paths, so that a copy runs from anywhere."""
    if name not in (suites := built_in()):
        raise unknown("built-in suite", name, suites)
    folder = suites[name].parent

    def absolute(match: re.Match[str]) -> str:
        return json.dumps((folder / match[1]).as_posix(), ensure_ascii=False)

    sys.stdout.buffer.write(re.sub(r'"(inputs/[^"]*)"', absolute, suites[name].read_text("utf-8")).encode())


def list_plugins() -> None:
    registry = Registry()
    rows = [("kind", "name", "package", "")]
    for kind, word in KINDS.items():
        for entry in (entry for entry in registry._entries.values() if entry.kind is kind):
            doc = inspect.cleandoc(entry.plugin.__doc__ or "").partition("\n\n")[0].replace("\n", " ")
            generated = doc.startswith(f"{entry.plugin.__name__}(")
            rows.append((word, entry.plugin.name, f"{entry.package} {entry.version}", "" if generated else doc))
    print_table(rows)
    for failure in registry._failures:
        print(printable(f"\nFAILED to load {failure.package}: {failure.cause}"))


def describe_file(path: Path, configuration: Configuration, as_json: bool) -> None:
    system, recording = configuration.system, configuration.recording
    facts = {
        "disks": system.disks,
        "box": list(configuration.box),
        "radius": configuration.diameter / 2,
        "density": system.density,
        "repaired": configuration.repaired,
        "frames": configuration.frames,
        "recorded": sorted(recording.liftings),
        "digest": system.digest,
    }
    for note in configuration.notes:
        print(printable(f"warning: {path}: {note}"), file=sys.stderr)
    if as_json:
        print(json.dumps(facts))
    else:
        facts |= {
            "box": "{:.10g} × {:.10g}".format(*configuration.box),
            "radius": f"{facts['radius']:.10g}",
            "density": f"{system.density:.6f}",
        }
        print_table([(key, str(value)) for key, value in facts.items() if value != []])
