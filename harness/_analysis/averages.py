"""Measuring frame after frame. The sums and error bars are those of a sampling run, with a frame for a sweep."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._interface.observable import Observable
from .._loading.registry import Registry
from .._model.configuration import Configuration
from .._model.outline import Outline
from .._model.system import System
from .._sampling.checkpoint import PAIRS, State
from .._sampling.keys import Observer
from .._sampling.recorders import GAPS, PSI6
from .._sampling.samples import Samples, Summary
from .._sampling.series import Average
from .._support.errors import InputError, at, describe

SAME_BOX = 1e-6
"""Boxes that differ by less than this share differ by rounding."""
ONE_FRAME = "one frame gives no error bars, and only a rough pressure"
REMEDY = ("`burn_in`, or raise `sweeps`", "--skip")
"""What a warning tells a run to do about its beginning, and what does that here."""


class Averages:
    """What the frames so far have given."""

    def __init__(self, observers: Sequence[Observer], registry: Registry, threads: int) -> None:
        self.rows: list[dict[str, float]] = []
        """For each frame, its number and all single numbers that were measured on it."""
        self._observers = observers
        self._threads = threads
        self._psi6 = Observer(PSI6, registry.get(Observable, PSI6))
        self._gaps = Observer(GAPS, registry.get(Observable, GAPS))
        self._pairs = Observer(PAIRS, registry.get(Observable, "pair-correlation"))
        self._state = State(identity="")
        self._last: System | None = None
        self._notes: dict[str, str] = {}

    def add(self, number: int, frame: Configuration) -> None:
        system = self._last = self._in_the_same_box(frame.system)
        if not self.rows:
            for observer in self._observers:
                with at(observer.name):
                    observer.precheck(Outline.of(system), Registry())
        for note in frame.notes:
            sort = re.sub(r"\d[\d.,e+-]*|s\b", "", note)  # one of those that differ only in their numbers is enough
            self._notes.setdefault(sort, f"frame {number}: {note}")
        state = self._state
        state.events += system.disks
        pressures = self._measure(self._gaps, system)
        state.gaps.add(pressures.reshape(1, -1))
        psi6 = complex(self._measure(self._psi6, system).mean())
        state.psi6.add(np.array([[psi6.real, psi6.imag, abs(psi6), abs(psi6) ** 2]]))
        row = {"frame": number, **dict(zip(("pressure", "pressure_x", "pressure_y"), pressures.tolist(), strict=True))}
        row |= {"psi6": abs(psi6), "psi6_real": psi6.real, "psi6_imaginary": psi6.imag}
        self._average(PAIRS, self._pairs, system)
        for observer in self._observers:
            value = self._average(observer.key, observer, system)
            if value.shape == () and not np.iscomplexobj(value):
                row.setdefault(observer.name, float(value))
        self.rows.append(row)

    def _in_the_same_box(self, system: System) -> System:
        """The shapes of the observables follow from the box, so its rounding must not change from frame to frame."""
        last = self._last
        if last is None or (system.disks, system.box) == (last.disks, last.box):
            return system
        if system.disks == last.disks and np.allclose(system.box, last.box, rtol=SAME_BOX, atol=0):
            return System(system.positions, last.box)
        now, before = (
            "{:,} disks in a box of {:.8g} × {:.8g} diameters".format(one.disks, *one.in_diameters()[1])
            for one in (system, last)
        )
        raise InputError(
            f"it has {now}, after {before}. Such frames cannot be averaged: "
            "leave out the first ones with --skip, or take one with --frame"
        )

    def _measure(self, observer: Observer, system: System) -> NDArray[Any]:
        with at(observer.name):
            try:
                return observer.measure(system, self._threads)
            except InputError:
                raise
            except Exception as error:
                raise InputError(f"the observable failed: {describe(error)}") from error

    def _average(self, key: str, observer: Observer, system: System) -> NDArray[Any]:
        value = self._measure(observer, system)
        averages = self._state.averages
        with at(observer.name):
            if key not in averages:
                averages[key] = Average.like(value)
            averages[key].add(value)
        return value

    def summary(self) -> Samples:
        """The means with their errors, and the reasons to doubt them. There must have been a frame."""
        assert self._last is not None
        keys = {observer.name: observer.key for observer in self._observers}
        notes = list(self._notes.values())
        samples = Summary(self._state, self._last, True, keys, notes)(0.0)
        if len(self.rows) == 1:
            return replace(samples, warnings=(*notes, ONE_FRAME), reliable=False)
        return replace(samples, warnings=tuple(text.replace(*REMEDY) for text in samples.warnings))
