"""Every frame of a trajectory, whatever program wrote it."""

import math
from dataclasses import replace
from typing import Annotated

import numpy as np
from annotated_types import Ge, Gt

from harness import DIAMETER, Case, Configuration, Estimate, InputError, Observable, Outcome, Outline, System

from ..._native.arrays import Array
from ._base import THIN_FLUID, Fault, describe
from ._legal import refuse_other_sizes
from ._mobility import Mobility
from ._pressure import PressureCheck

STILL = DIAMETER // 10_000
"""Repairing the rounding of a file may move a disk by about this much. A smaller move is none."""
WIDENING = 1.4
"""The error bar of a short file is itself uncertain. This is Student's factor at 4σ and 15 degrees of freedom."""
BLOCKS = 16
"""Whether a series is too slow is judged on this many stretches of the file."""
ALIKE = 0.55
"""A series is too slow for its length if one stretch has this correlation with the next."""
LONG_ENOUGH = 3
"""It is also if a stretch of `MANY_FRAMES` or more holds fewer independent ones than this."""
MANY_FRAMES = 8
ORDER = {"equal disks": "local-psi6", "equal spheres": "q6"}
"""The observable whose slow changes cast doubt on the pressure, by the kind of system."""
SAME_SIZE = 1e-5
"""Sizes that differ by this share are the same, but for the rounding of a file."""


class Frames(PressureCheck):
    """Every frame of the system's file has the same sizes and box and no overlap, and every disk moves.

    With a `value`, the pressure of the frames must also meet it.
    """

    name = "frames"
    reads_frames = True
    value: Annotated[float, Gt(0)] | None = None
    tolerance: Annotated[float, Gt(0)] = 0.05
    skip: Annotated[int, Ge(0)] = 0
    """Frames at the start that the pressure leaves out."""

    def precheck(self, system: Outline) -> None:
        if system.frames is None:
            raise InputError("the check 'frames' needs a system with a `file`", key="system")
        if self.skip >= system.frames:
            raise InputError(f"{self.skip:,} leaves none of the file's {system.frames:,} frames", key="skip")

    def check(self, case: Case) -> Outcome:
        survey = _Survey(case, with_order=self.value is not None)
        try:
            for frame in case.frames():
                survey.add(frame)
        except (InputError, Fault) as error:
            return Outcome("failed", str(error), {"frames": survey.count})
        if survey.mobility is None:
            return Outcome("inconclusive", "the file has no frames")
        return replace(self._judge(survey, survey.mobility), warnings=survey.warnings())

    def _judge(self, survey: "_Survey", mobility: Mobility) -> Outcome:
        system = mobility.last
        pressures = np.array(survey.pressures[self.skip :])
        estimate = Estimate.of(pressures)
        pressure = Estimate(estimate.value, WIDENING * estimate.error)
        metrics = {"frames": survey.count, "pressure": pressure.value, "pressure_error": pressure.error}
        if stuck := mobility.stuck():
            return Outcome("failed", stuck, metrics)
        frames = "the one frame" if survey.count == 1 else f"all {survey.count:,} frames"
        looked = f"looked at {frames} of {describe(system)}: no overlap"
        if self.value is None:
            outcome = Outcome("passed", f"{looked}, and a pressure of {pressure}", metrics)
        else:
            order = np.array(survey.orders[self.skip :])
            doubts = _doubts(pressures, order, system)
            outcome = self.compare(pressure, self.value, system, doubts)
            message = "\n".join([outcome.message, *doubts, looked])
            outcome = replace(outcome, message=message, metrics={**outcome.metrics, **metrics})
        if outcome.status == "passed" and mobility.steps and len(mobility.resting):
            unsure = f"disk {mobility.resting[0]} never moved, but in {survey.count:,} frames that may be chance"
            return replace(outcome, status="inconclusive", message=f"{unsure}\n{outcome.message}")
        return outcome


class _Survey:
    """What is kept of the frames so far."""

    def __init__(self, case: Case, with_order: bool) -> None:
        self.pressure = case.registry.get(Observable, "contact-pressure")
        order = ORDER.get(case.outline.kind) if with_order else None
        self.order = case.registry.get(Observable, order) if order else None
        self.mobility: Mobility | None = None
        self.pressures: list[float] = []
        self.orders: list[complex] = []
        self.repaired = 0
        self.first_notes: tuple[str, ...] = ()
        self.last_notes: tuple[str, ...] = ()
        self.diameter = 0.0

    @property
    def count(self) -> int:
        return len(self.pressures)

    def add(self, frame: Configuration) -> None:
        system = frame.system
        if self.mobility is None:
            self.mobility = Mobility(system, STILL)
            self.diameter = frame.diameter
            self.first_notes = frame.notes
        else:
            self._compare(frame, self.mobility.last)
            self.mobility.add(_matched(system, self.mobility.last))
        self.repaired += frame.repaired
        self.last_notes = frame.notes
        self.pressures.append(float(self.pressure.measure(system)[0]))
        if self.order:
            self.orders.append(complex(np.mean(self.order.measure(system))))

    def warnings(self) -> tuple[str, ...]:
        found = list(dict.fromkeys(self.first_notes + self.last_notes))
        if self.repaired:
            found.append(f"{self.repaired:,} pairs overlap by no more than the file's rounding explains")
        if self.count == 1:
            found.append("the file has one frame, so nothing is known of how the disks move")
        return tuple(found)

    def _compare(self, frame: Configuration, before: System) -> None:
        system = frame.system
        if system.disks != before.disks:
            raise Fault(f"frame {self.count} has {system.disks:,} disks, and those before it {before.disks:,}")
        if not math.isclose(frame.diameter, self.diameter, rel_tol=0 if system.equal else SAME_SIZE):
            raise Fault(f"frame {self.count} has the diameter {frame.diameter}, and those before it {self.diameter}")
        refuse_other_sizes(system.radii, before, f"in frame {self.count}", SAME_SIZE)
        if system.box != before.box:
            earlier = replace(frame, system=before).box
            boxes = [" × ".join(f"{side:.10g}" for side in box) for box in (frame.box, earlier)]
            raise Fault(f"frame {self.count} has the box {boxes[0]}, and those before it {boxes[1]}")


def _matched(system: System, before: System) -> System:
    """The disks in such an order that each one at rest keeps its number. Some programs sort theirs in every frame."""
    place = np.dtype((np.void, system.positions[0].nbytes))  # so that a row compares as one value
    old_places = before.positions.view(place)
    new_places = system.positions.view(place)
    _, old, new = np.intersect1d(old_places, new_places, assume_unique=True, return_indices=True)
    if np.array_equal(old, new):
        return system
    order = np.full(system.disks, -1)
    order[old] = new
    order[order < 0] = np.setdiff1d(np.arange(system.disks), new)
    return system.with_positions(system.positions[order], radii=system.radii[order])


def _is_slow(values: Array) -> bool:
    means = np.array([block.mean() for block in np.array_split(values - values.mean(), BLOCKS)])
    if np.vdot(means[1:], means[:-1]).real > ALIKE * np.vdot(means, means).real:
        return True
    return bool(len(values) >= BLOCKS * MANY_FRAMES and means.var() * LONG_ENOUGH > values.var())


def _doubts(pressures: Array, orders: Array, system: System) -> list[str]:
    """Slow changes of the pressure hide in the noise of single frames. Those of Ψ6 or Q6, which cause them, do not."""
    if len(pressures) < BLOCKS or _is_slow(pressures):
        return ["too few independent frames"]
    if not len(orders) or system.density <= THIN_FLUID[system.dimensions]:
        return []
    if _is_slow(orders):
        return [f"{'Ψ6' if system.dimensions == 2 else 'Q6'} changes too slowly for so few frames"]
    if system.dimensions == 2 and 2 * abs(orders.mean()) ** 2 > np.mean(abs(orders) ** 2):
        return ["Ψ6 keeps its orientation"]
    return []
