"""Observables, error bars, frames and checkpoints."""

from dataclasses import astuple
from pathlib import Path

import freud
import gsd.hoomd
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter
from support import REGISTRY, gsd_frames

import harness
from harness import Estimate
from harness._model.estimate import integrated_times
from harness._sampling.series import CAPACITY, Series


def test_autocorrelation_time_and_error_of_a_known_process():
    random, decay = np.random.default_rng(1), 0.9
    runs = lfilter([1], [1, -decay], random.normal(size=(300, 8000)))
    assert integrated_times(runs.T).mean() == pytest.approx(0.5 * (1 + decay) / (1 - decay), rel=0.05)
    assert np.std([run.mean() / Estimate.of(run).error for run in runs]) == pytest.approx(1, abs=0.12)


def test_replicas_that_scatter_get_the_error_of_their_scatter():
    assert astuple(harness.combine([Estimate(1, 0.3), Estimate(1.1, 0.4)])) == pytest.approx((1.05, 0.25))
    assert astuple(harness.combine([Estimate(1, 0.01), Estimate(2, 0.01)])) == pytest.approx((1.5, 0.5))


@given(st.lists(st.integers(0, 5 * CAPACITY), max_size=5))
def test_a_series_does_not_depend_on_how_it_was_cut(cuts):
    rows, whole, pieces = np.random.default_rng(0).random((5 * CAPACITY, 2)), Series(), Series()
    whole.add(rows)
    for piece in np.split(rows, sorted(cuts)):
        pieces.add(piece)
    assert np.array_equal(whole.sums, pieces.sums)
    assert whole.sums.sum(axis=0) == pytest.approx(rows.sum(axis=0))


def test_extending_equals_one_long_run(fluid):
    harness.sample(fluid, 301, out="parts", frames=2)
    parts, whole = harness.sample(fluid, 903, out="parts", frames=2), harness.sample(fluid, 903, out="whole", frames=6)
    assert (parts.system.digest, parts.pressure, parts.psi6_tau) == (
        whole.system.digest,
        whole.pressure,
        whole.psi6_tau,
    )
    assert gsd_frames("parts") == gsd_frames("whole")
    assert harness.read("whole/trajectory.gsd").system.digest == whole.system.digest


def test_freud_reads_the_frames(fluid):
    samples = harness.sample(fluid, 20, out="out", frames=4)
    with gsd.hoomd.open("out/trajectory.gsd") as trajectory:
        assert len(trajectory) == 4
        order = freud.order.Hexatic(6).compute(trajectory[-1], {"num_neighbors": 6}).particle_order
    assert order.mean() == pytest.approx(
        REGISTRY.get(harness.Observable, "local-psi6").measure(samples.system).mean(), abs=1e-4
    )


def test_another_run_in_the_folder_sets_the_old_one_aside(fluid):
    first = harness.sample(fluid, 20, out="out", frames=2)
    assert harness.sample(fluid, 20, out="out", frames=2, seed=5).system.digest != first.system.digest
    assert harness.read("out/superseded-1/trajectory.gsd").system.digest == first.system.digest
    assert harness.read("out/superseded-1/final.gsd").system.digest == first.system.digest


def test_the_users_files_in_the_folder_stay(fluid):
    harness.write("disks.gsd", fluid)
    harness.sample(fluid, 5, out=".")
    assert harness.read("disks.gsd").system.digest == fluid.digest


def test_more_frames_than_legs_get_a_warning(fluid):
    crowded, roomy = (harness.sample(fluid, 20, out=str(count), frames=count) for count in (500, 5))
    assert any(f"there are {len(gsd_frames('500'))} and not 500" in text for text in crowded.warnings)
    assert not any("frame" in text for text in roomy.warnings)


def test_a_lost_trajectory_is_continued_in_a_new_file(fluid):
    harness.sample(fluid, 20, out="out", frames=2)
    Path("out/trajectory.gsd").unlink()
    assert "trajectory-2.gsd" in harness.sample(fluid, 40, out="out", frames=2).warnings[0]
    assert harness.read("out/trajectory-2.gsd").frames == 2


def test_a_checkpoint_is_not_written_with_overlaps(fluid):
    class Overlapping(harness.Sampler):
        name = "overlapping"

        def start(self, system, *rest):
            walk = REGISTRY.get(harness.Sampler, "cell").start(system, *rest)
            walk.system = lambda: harness.System(system.positions // 10 * 9, system.box)
            return walk

    with pytest.raises(harness.PluginError, match="overlap"):
        harness.sample(fluid, 5, out="out", sampler=Overlapping())
    assert not Path("out/checkpoint.npz").exists()
