"""Measuring frame after frame. The sums and error bars are those of a sampling run, with a frame for a sweep."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._loading.registry import Registry
from .._model.configuration import Configuration
from .._model.estimate import Estimate
from .._model.outline import Outline
from .._model.system import System
from .._sampling.keys import Observer
from .._sampling.recorders import FrameSeries
from .._sampling.samples import Samples
from .._support.errors import InputError, at, describe
from .selection import Selection

ONE_FRAME = "one frame gives no error bars, and only a rough pressure"
LONGEST_MOVE = 1 / 4
"""The share of the box that a particle may move between two frames, if it is to be followed without image counts."""
ROUNDING_BIAS = 0.6
"""Rounding raises the pressure by about this share of (largest error of a coordinate) × (Z − 1). That was measured for
disks at η = 0.68 and 0.70, with errors of 5·10⁻³ and 5·10⁻⁴ d."""
TOLERATED_BIAS = 1e-3
WATCHED = {"psi6": "|Ψ6|", "q6": "Q6", "pressure": "the pressure"}
FEWEST_FOR_OUTLIERS = 5
OUTLIER_CHANCE = 1e-6


class _Guarded(Observer):
    """Names itself when it fails."""

    @contextmanager
    def _guard(self) -> Iterator[None]:
        with at(self.name):
            try:
                yield
            except InputError:
                raise
            except Exception as error:
                raise InputError(f"the observable failed: {describe(error)}") from error

    def measure(self, system: System, threads: int) -> NDArray[Any]:
        with self._guard():
            return super().measure(system, threads)

    def compare(self, earlier: System, later: System, threads: int) -> NDArray[Any]:
        with self._guard():
            return super().compare(earlier, later, threads)


def _followed(before: System, now: System) -> tuple[System, float]:
    """`now` with the images that take each particle the shortest way from `before`, and the longest such move.

    Moves are in shares of the box, and apart from the drift that all have in common, which chains can make large.
    """
    assert before.images is not None
    moves = (now.positions - before.positions) / now.box
    moves -= np.angle(np.exp(1j * math.tau * moves).sum(axis=0)) / math.tau
    turns = np.rint(moves).astype(np.int64)
    return now.with_positions(now.positions, images=before.images - turns), float(np.abs(moves - turns).max())


def _far_from_the_rest(values: Sequence[float]) -> int:
    """How many values at the start lie far outside the last three quarters. Such outliers blind the test of drift."""
    from scipy.special import stdtrit

    if len(values) < FEWEST_FOR_OUTLIERS:
        return 0
    early, rest = np.split(np.array(values), [len(values) // 4])
    by_chance = stdtrit(len(rest) - 1, 1 - OUTLIER_CHANCE) * rest.std(ddof=1)
    limit = max(by_chance, 2 * np.abs(rest - rest.mean()).max())  # the values need not be Gaussian
    far = np.abs(early - rest.mean()) > limit
    return len(far) if far.all() else int(far.argmin())


class Averages:
    """What the frames so far have given."""

    def __init__(self, observers: Sequence[Observer], selection: Selection, registry: Registry, threads: int) -> None:
        self.rows: list[dict[str, float | None]] = []
        """For each frame, its number and all single numbers that were measured on it."""
        self._observers = [_Guarded(observer.name, observer.source) for observer in observers]
        self._lagged = [observer for observer in self._observers if observer.lagged]
        if self._lagged and (len(selection.entries) == 1 or not selection.same_box):
            raise InputError(f"{self._lagged[0].name}: it needs two frames or more, of the same particles in one box")
        self._selection = selection
        self._images_given = all(entry.has_images for entry in selection.entries.values())
        self._registry = registry
        self._threads = threads
        self._series: FrameSeries
        self._first: System
        self._first_time = 0.0
        self._last: System
        self._from_first: dict[str, list[NDArray[Any]]] = {}
        """If steps are uneven: by each lagged observable's name, rows of a lag from the first frame and its value."""
        self._rounding = 0.0
        self._notes: dict[str, int] = {}
        """The reader's notes that are shown, each with the first frame that has it."""
        self._most_notes = 0

    def add(self, number: int, frame: Configuration, time: float) -> None:
        system = self._in_step(frame.system)
        even = self._selection.even
        if not self.rows:
            observers = [observer for observer in self._observers if even or not observer.lagged]
            self._series = FrameSeries(observers, Outline.of(system), self._registry, self._threads)
            self._first = system
            self._first_time = time
        elif not even:
            for observer in self._lagged:
                row = np.append(time - self._first_time, observer.compare(self._first, system, self._threads))
                self._from_first.setdefault(observer.name, []).append(row)
        self._last = system
        self._rounding = max(self._rounding, frame.rounding)
        self._keep_notes(number, frame.notes)
        numbers = self._series.add(system if even else system.with_positions(system.positions), time)
        facts = {"step": frame.step, "disks": system.disks, "density": system.density}
        self.rows.append({"frame": number, **numbers, **facts})

    def _in_step(self, system: System) -> System:
        """The system in the very box of the first frame, with images if it can be followed from there."""
        if not self._selection.same_box:
            return system.with_positions(system.positions)
        if self.rows and system.box != self._first.box:  # the shapes of results follow from the box, and its rounding
            system = System(system.positions, self._first.box, system.radii, system.images)
        if self._images_given:
            return system
        if not self.rows:
            return system.with_positions(system.positions, images=np.zeros_like(system.positions))
        # Whether the system has relaxed can be told even where this goes wrong: the particle has then moved far.
        system, longest = _followed(self._last, system)
        if self._lagged and longest > LONGEST_MOVE:
            raise InputError(
                f"{self._lagged[0].name}: the particles move too far between frames to be followed across the box's "
                "edges; write unwrapped positions or image counts, or more frames"
            )
        return system

    def _keep_notes(self, number: int, notes: Sequence[str]) -> None:
        """Most frames repeat one another's notes, with other numbers in them. One that has more says something new."""
        if len(notes) > self._most_notes:
            self._most_notes = len(notes)
            for note in notes:
                self._notes.setdefault(note, number)

    def column(self, name: str) -> list[float]:
        return [float(row[name] or 0) for row in self.rows]

    def _doubts(self) -> list[str]:
        doubts = []
        bias = ROUNDING_BIAS * self._rounding * (float(np.mean(self.column("compressibility_factor"))) - 1)
        if bias > TOLERATED_BIAS:
            doubts.append(
                f"the coordinates are rounded by up to {self._rounding:.1g} diameters, which blurs the gaps: the "
                f"pressure may be too high by {100 * bias:.1g}% or more; write the file with more digits"
            )
        columns = {name: self.column(name) for name in WATCHED if name in self.rows[0]}
        columns["pressure"] = [1 / pressure for pressure in columns["pressure"]]  # a few particles give high spikes
        far = {name: _far_from_the_rest(values) for name, values in columns.items()}
        name = max(far, key=far.__getitem__)
        if count := far[name]:
            which = "the first frame is" if count == 1 else f"the first {count:,} frames are"
            doubts.append(
                f"{which} far from the rest in {WATCHED[name]}, as a starting lattice is; "
                f"leave the beginning out with --skip {self.rows[count]['frame']}"
            )
        return doubts

    def summary(self) -> Samples:
        """The means with their errors, and the reasons to doubt them. There must have been a frame."""
        notes = [*(f"frame {number}: {note}" for note, number in self._notes.items()), *self._selection.notes]
        doubts = self._doubts()
        samples = self._series.summary([*notes, *doubts], "--skip")
        if len(self.rows) == 1:
            return replace(samples, warnings=(*notes, *doubts, ONE_FRAME), reliable=False)
        observed = dict(samples.observed)
        for name, rows in self._from_first.items():
            errors = np.full(np.shape(rows), np.inf)
            errors[:, 0] = 0
            observed[name] = Estimate(np.array(rows), errors)
        return replace(samples, observed=observed, reliable=samples.reliable and self._selection.even and not doubts)
