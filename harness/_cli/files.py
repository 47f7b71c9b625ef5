"""`harness inspect` and `harness convert`."""

import itertools
import json
import math
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from .._loading.registry import Registry
from .._model.configuration import Configuration
from .._support.errors import InputError
from .._support.text import printable
from .._systems.files import Geometry, load, load_frames
from .._systems.saving import write, write_frames
from .arguments import Box, Diameter, File, Frame, Header, Radius
from .table import print_table

_LAST = -1
_MOST_WARNINGS = 20


def inspect(
    file: File,
    radius: Radius = None,
    diameter: Diameter = None,
    box: Box = None,
    header: Header = None,
    frame: Frame = _LAST,
    all_frames: Annotated[bool, typer.Option("--all-frames", help="Check every frame, and describe the last.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Check a file of disks or spheres, and say what it holds."""
    survey = _Survey(file, frame)
    for _ in survey.watching(_chosen(file, Geometry(radius, diameter, box, header), frame, all_frames)):
        pass
    if unchecked := survey.last.frames - survey.checked:
        note = f"only frame {survey.frame} was checked, and not the other {unchecked:,}; --all-frames checks every one"
        survey.warnings[note] = ""
    survey.show(as_json)


def convert(
    file: File,
    target: Annotated[
        Path, typer.Argument(metavar="TARGET", help="Its ending picks the format; none means a ParaSpheres folder.")
    ],
    radius: Radius = None,
    diameter: Diameter = None,
    box: Box = None,
    header: Header = None,
    frame: Frame = _LAST,
    all_frames: Annotated[bool, typer.Option("--all-frames", help="Write every frame.")] = False,
) -> None:
    """Write one frame of a file of disks or spheres, or all, in another format."""
    survey = _Survey(file, frame)
    configurations = survey.watching(_chosen(file, Geometry(radius, diameter, box, header), frame, all_frames))
    first = next(configurations)
    if all_frames and first.frames > 1:
        write_frames(target, itertools.chain([first], configurations))
        outcome = f"wrote all {survey.checked:,} frames to {target}"
    else:
        write(target, first)
        outcome = f"wrote {target}"
        if first.frames > 1:
            outcome = f"wrote frame {survey.frame} alone to {target}; --all-frames writes all {first.frames:,}"
    survey.show(as_json=False)
    print(printable(outcome))


def _chosen(file: Path, geometry: Geometry, frame: int, all_frames: bool) -> Iterable[Configuration]:
    if not all_frames:
        return [load(file, Registry(), geometry, frame)]
    if frame != _LAST:
        raise InputError("give --frame or --all-frames, not both")
    return load_frames(file, Registry(), geometry)


class _Survey:
    """What the frames that were read have shown. The `last` of them is the one that was `asked` for."""

    last: Configuration

    def __init__(self, path: Path, asked: int) -> None:
        self.checked = 0
        self.warnings: dict[str, str] = {}
        """Each note, and the frame that first had it."""
        self._path = path
        self._asked = asked
        self._repaired = 0

    @property
    def frame(self) -> int:
        return self._asked % self.last.frames

    def watching(self, configurations: Iterable[Configuration]) -> Iterator[Configuration]:
        for configuration in configurations:
            notes = list(configuration.notes)
            if configuration.repaired and self._repaired:
                notes.pop()  # only the first frame's repair is told; all are counted
            if self.checked:
                notes += self._changes(configuration)
            for note in notes:
                if not self.checked or len(self.warnings) < _MOST_WARNINGS:
                    self.warnings.setdefault(note, f"frame {self.checked}: " if self.checked else "")
            self.last = configuration
            self.checked += 1
            self._repaired += configuration.repaired
            yield configuration

    def _changes(self, now: Configuration) -> list[str]:
        same_size = math.isclose(now.diameter, self.last.diameter, rel_tol=1e-12)
        differs = {
            "number of disks": now.system.disks != self.last.system.disks,
            "box": now.system.box != self.last.system.box and same_size,
            "size of the disks": not same_size,
        }
        return [f"it has another {what} than the frame before" for what, changed in differs.items() if changed]

    def show(self, as_json: bool) -> None:
        last = self.last
        facts: dict[str, object] = {
            "disks": last.system.disks,
            "box": list(last.box),
            "dimensions": last.system.dimensions,
            "radius": last.diameter / 2,
            "ratio": float(last.system.radii.max() / last.system.radii.min()),
            "sizes": len(np.unique(last.system.radii)),
            "density": last.system.density,
            "repaired": self._repaired,
            "frames": last.frames,
            "frame": self.frame,
            "step": last.step,
            "checked": self.checked,
            "recorded": sorted(last.recording.liftings),
            "digest": last.system.digest,
        }
        for note, place in self.warnings.items():
            print(printable(f"warning: {self._path}: {place}{note}"), file=sys.stderr)
        if as_json:
            print(json.dumps(facts))
            return
        facts |= {
            "box": " × ".join(f"{side:.10g}" for side in last.box),
            "radius": f"{last.diameter / 2:.10g}" + ("" if last.system.equal else " on average"),
            "ratio": None if last.system.equal else f"{facts['ratio']:.7g}",
            "density": f"{last.system.density:.6f}",
            "checked": f"all {last.frames:,} frames" if self.checked > 1 else f"1 frame of {last.frames:,}",
        }
        print_table([(key, str(value)) for key, value in facts.items() if value not in ([], None)])
