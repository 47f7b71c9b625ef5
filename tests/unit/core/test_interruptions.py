"""Runs that are stopped, killed and given other keys on the way, against an unbroken run."""

import itertools
import math
import tempfile
from functools import cache
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, rule

import harness
from harness._sampling import checkpoint
from harness._sampling.recorders import Wait
from harness._sampling.session import _Session

MOST = 300
"""Sweeps, each of which is a leg of `metropolis`."""
LEGS = st.integers(1, MOST)


class Killed(Exception):
    pass


class Interruption:
    """A recorder that saves a checkpoint after one leg, and stops or kills the run after another."""

    def __init__(self, session, save, end, kill):
        self.session, self.save, self.end, self.kill = session, save, end, kill

    def wait(self, state):
        ahead = [leg - state.measured_legs for leg in (self.save, self.end) if leg > state.measured_legs]
        return Wait(legs=min(ahead, default=math.inf))

    def record(self, state, now):
        if state.measured_legs == self.save:
            self.session._save()
        if state.measured_legs == self.end:
            if self.kill:
                raise Killed
            self.session.monitor.stop = True


def interrupted(system, sweeps, save, end, kill, **keys):
    loop = _Session._loop

    def looping(session, recorders):
        loop(session, [*recorders, Interruption(session, save, end, kill)])

    with patch.object(_Session, "_loop", looping):
        try:
            return harness.sample(system, sweeps, sampler="metropolis", **keys)
        except Killed:
            return None


@cache
def start():
    return harness.generate(16, 0.5, equilibrate=0)


@cache
def leg_of():
    """By the digest of each configuration on the trajectory."""
    systems = itertools.islice(harness.steps(start(), sampler="metropolis"), MOST)
    return {system.digest: leg for leg, system in enumerate(systems, 1)}


def clock(system):
    return leg_of()[system.digest]


class EditedRun(RuleBasedStateMachine):
    """The observable gives the leg, so its mean shows which measurements went into it."""

    def __init__(self):
        super().__init__()
        self.scratch = tempfile.TemporaryDirectory()
        self.folder = Path(self.scratch.name)
        self.saved = 0
        self.measured = []
        """Each leg at which the observable was measured, with the spacing that it then had."""

    def teardown(self):
        self.scratch.cleanup()

    @rule(
        sweeps=st.integers(20, MOST),
        burn_in=st.floats(0, 0.9),
        every=st.sampled_from([None, 1, 7, 7, 50]),
        frames=st.sampled_from([0, 3, 3, 5]),
        interruption=st.tuples(LEGS, LEGS, st.booleans()),
    )
    def call(self, sweeps, burn_in, every, frames, interruption):
        keys = {"burn_in": int(burn_in * sweeps) + 0.5, "frames": frames, "out": self.folder}
        if every:
            keys |= {"observe": {"clock": clock}, "observe_every": every}
        run = interrupted(start(), sweeps, *interruption, **keys)
        before = self.saved
        self.saved = checkpoint.load(self.folder).state.leg if checkpoint.exists(self.folder) else 0
        self.measured += [(leg, every) for leg in range(before + 1, self.saved + 1) if every and leg % every == 0]
        if run and run.finished:
            whole = harness.sample(start(), max(sweeps, before), sampler="metropolis", burn_in=run.burn_in)
            assert (run.system.digest, run.pressure) == (whole.system.digest, whole.pressure)
            self.check_frames(run, frames)
            if every:
                self.check_mean(run)

    def check_frames(self, run, asked):
        stored = [frame for path in self.folder.glob("trajectory*.gsd") for frame in harness.frames(path)]
        assert all(frame.step == clock(frame.system) for frame in stored)
        if len(stored) != run.frames or run.frames < asked:
            assert any("frames" in text for text in run.warnings)

    def check_mean(self, run):
        kept = [(leg, every) for leg, every in self.measured if leg > run.burn_in]
        legs = [leg for leg, _ in kept]
        mean = run.observed["clock"].value
        remarked = any("'clock' was measured" in text for text in run.warnings)
        assert mean > run.burn_in
        if not kept:
            assert remarked
            return
        assert any(mean == pytest.approx(np.mean(legs[first:])) for first in (0, 1) if legs[first:])
        spacings = {every for _, every in kept}
        if len(spacings) > 1 or np.diff([run.burn_in, *legs, self.saved]).max() > max(spacings):
            assert remarked
        elif len({every for _, every in self.measured}) == 1:
            assert not remarked


TestEditedRun = EditedRun.TestCase
TestEditedRun.settings = settings(max_examples=15, stateful_step_count=5)


def outcome(run, folder):
    frames = [frame.system for frame in harness.frames(Path(folder, "trajectory.gsd"))]
    estimates = [run.pressure, run.relaxation, *run.observed.values()]
    arrays = [*(part for one in estimates for part in (one.value, one.error)), *(one.unwrapped() for one in frames)]
    return run.system.digest, run.warnings, run.swap_acceptance, run.q6, [np.array(one).tobytes() for one in arrays]


@pytest.mark.parametrize("dimensions", [2, 3])
@settings(max_examples=3)
@given(interruptions=st.lists(st.tuples(LEGS, LEGS, st.booleans()), min_size=1, max_size=3))
def test_the_same_call_ends_as_an_unbroken_run(dimensions, interruptions):
    system = harness.generate(32, 0.3, dimensions=dimensions, sizes={"ratio": 1.2, "large": 0.5}, equilibrate=0)
    observe = {"mean-square-displacement": True, "first": lambda system: system.diameters[0]}
    keys = {"observe": observe, "observe_every": 60, "measure": 10, "frames": 4, "burn_in": 50, "precision": 0.1}
    with tempfile.TemporaryDirectory() as broken, tempfile.TemporaryDirectory() as whole:
        for interruption in [*interruptions, (-1, -1, False)]:
            run = interrupted(system, MOST, *interruption, out=broken, **keys)
        unbroken = harness.sample(system, MOST, sampler="metropolis", out=whole, **keys)
        assert outcome(run, broken) == outcome(unbroken, whole)
