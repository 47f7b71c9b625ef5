"""Which frames of a trajectory count, and what must be said of them.

Error bars take frames to be distinct, in order and evenly spaced. A frame that counts twice makes them too small.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from .._support.errors import InputError
from .sources import Entry, Trajectory

SAME_BOX = 1e-6
"""Boxes that differ by less than this share differ by rounding."""
JITTER = 0.25
"""The share by which the gap between two frames may differ from the usual one. Those of our own runs vary a little."""


@dataclass
class Selection:
    entries: dict[int, Entry]
    """The frames that count, by their numbers."""
    timed: bool = False
    """Their steps tell their times."""
    even: bool = True
    same_box: bool = True
    """They also have the same N and sizes."""
    notes: list[str] = field(default_factory=list)

    @property
    def first(self) -> Entry:
        return next(iter(self.entries.values()))

    def keep(self, numbers: Sequence[int], why: str) -> None:
        """Leave out the other frames, if there are any, and say which."""
        dropped = sorted(self.entries.keys() - set(numbers))
        if dropped:
            self.notes.append(f"{why}; left out: {_listed(dropped)}")
            self.entries = {number: self.entries[number] for number in numbers}


def _listed(numbers: Sequence[int]) -> str:
    if len(numbers) == 1:
        return f"frame {numbers[0]:,}"
    if numbers[-1] - numbers[0] == len(numbers) - 1:
        return f"frames {numbers[0]:,} to {numbers[-1]:,}"
    return f"{len(numbers):,} frames from {numbers[0]:,} to {numbers[-1]:,}"


def _asked_for(trajectory: Trajectory, frame: int | None, skip: int) -> dict[int, Entry]:
    entries = dict(enumerate(trajectory.entries, trajectory.first_number))
    total = trajectory.first_number + len(entries)
    if frame is not None:
        number = frame if frame >= 0 or len(entries) > 1 else trajectory.first_number
        if not -total <= number < total:
            raise InputError(f"no frame {frame}: there are {total:,}")
        return {number % total: entries[number % total]}
    if skip >= total:
        raise InputError(f"--skip {skip} leaves none of its {total:,} frames")
    burn_in = trajectory.burn_in
    return {
        number: entry
        for number, entry in entries.items()
        if number >= skip and not (burn_in and (entry.step or 0) <= burn_in)
    }


def _keep_rising_steps(selection: Selection) -> None:
    """After a restart it is the later frames that the rest of the trajectory follows from."""
    kept: list[tuple[int, float]] = []
    why = ""
    for number, entry in selection.entries.items():
        step = entry.step or 0
        if kept and not why and step <= kept[-1][1]:
            how = "repeats" if step == kept[-1][1] else f"goes back from {kept[-1][1]} to {step}"
            why = f"the step {how} at frame {number:,}, as after a restart, and later frames replace earlier ones"
        while kept and step <= kept[-1][1]:
            kept.pop()
        kept.append((number, step))
    selection.keep([number for number, _ in kept], why)


def _keep_distinct(selection: Selection) -> None:
    firsts: dict[str, int] = {}
    for number, entry in selection.entries.items():
        firsts.setdefault(entry.digest, number)
    selection.keep(list(firsts.values()), "some frames have the same positions as an earlier one")


def _look_at_spacing(selection: Selection) -> None:
    gaps = np.diff([entry.step or 0 for entry in selection.entries.values()])
    usual = np.median(gaps)
    rounding = 1 if gaps.dtype.kind == "i" else 0
    if np.abs(gaps - usual).max() > max(JITTER * usual, rounding):
        selection.even = False
        selection.notes.append(
            f"the steps are uneven, from {gaps.min():g} to {gaps.max():g} apart: means weigh all frames alike, so "
            "those close in time count for too much, and the error bars and the test of drift are rough"
        )


def _look_at_boxes(selection: Selection) -> None:
    first = selection.first
    for number, entry in selection.entries.items():
        if entry.kind != first.kind:
            raise InputError(
                f"frame {number}: it has {entry.kind}, after {first.kind}. Such frames cannot be averaged: "
                "leave out the first ones with --skip, or take one with --frame"
            )
    lengths = np.array([(entry.smallest, *entry.box) for entry in selection.entries.values()])
    varies = np.ptp(lengths, axis=0) > SAME_BOX * lengths[0]
    changes = {
        "the box": varies[1:].any(),
        "the number of particles N": any(entry.disks != first.disks for entry in selection.entries.values()),
        "the smallest diameter": varies[0],
    }
    if changing := [what for what, changed in changes.items() if changed]:
        selection.same_box = False
        selection.notes.append(
            f"{' and '.join(changing)} {'changes' if len(changing) == 1 else 'change'} from frame to frame: "
            "η is the mean over the frames, and frames.csv has each one's"
        )


def select(trajectory: Trajectory, frame: int | None, skip: int) -> Selection:
    """`frame` and `skip` are the options. At least one frame is left."""
    selection = Selection(_asked_for(trajectory, frame, skip), notes=list(trajectory.notes))
    first, *later = (entry.step for entry in selection.entries.values())
    # GSD does not store a first step of 0, and some programs write 0 for every frame.
    selection.timed = None not in later and len({first or 0, *later}) > 1
    if selection.timed:
        _keep_rising_steps(selection)
    _keep_distinct(selection)
    if selection.timed and len(selection.entries) > 1:
        _look_at_spacing(selection)
    _look_at_boxes(selection)
    return selection
