"""Observables, error bars, frames and checkpoints."""

import itertools
import math
import re
from dataclasses import astuple
from pathlib import Path
from types import SimpleNamespace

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
from harness._sampling import checkpoint
from harness._sampling.plot_data import metrics, plot_data
from harness._sampling.series import CAPACITY, Series


def test_autocorrelation_time_and_error_of_a_known_process():
    random, decay = np.random.default_rng(1), 0.9
    runs = lfilter([1], [1, -decay], random.normal(size=(300, 8000)))
    assert integrated_times(runs.T).mean() == pytest.approx(0.5 * (1 + decay) / (1 - decay), rel=0.05)
    assert np.std([run.mean() / Estimate.of(run).error for run in runs]) == pytest.approx(1, abs=0.12)


def test_replicas_that_scatter_get_the_error_of_their_scatter():
    assert astuple(harness.combine([Estimate(1, 0.3), Estimate(1.1, 0.4)])) == pytest.approx((1.05, 0.25))
    assert astuple(harness.combine([Estimate(1, 0.01), Estimate(2, 0.01)])) == pytest.approx((1.5, 0.5))


def test_identical_runs_count_once():
    with pytest.warns(UserWarning, match="identical"):
        assert harness.combine([Estimate(1, 0.3)] * 4) == Estimate(1, 0.3)


class Scripted(harness.Sampler):
    """Nothing moves, and along each axis contacts over flight is 1, 2 or 3 with a noise of 0.1 a leg."""

    name = "scripted"
    takes = harness.ALL_SYSTEMS

    def start(self, system, seed, threads, leg):
        random = np.random.default_rng(seed)

        def advance(legs, events):
            assert events > 0
            legs = min(legs, math.ceil(events / system.disks))
            ratios = random.normal((1, 2, 3)[: system.dimensions], 0.1, (legs, system.dimensions))
            counts = {"swaps_tried": 4 * legs, "swaps_accepted": legs}
            return harness.Tally(np.full(legs, system.disks), 7 * ratios, np.full(ratios.shape, 7), **counts)

        return SimpleNamespace(advance=advance, system=lambda: system)


@pytest.mark.parametrize("diameters", [1, (1.5, 0.5)])
@pytest.mark.parametrize("box", [(4, 5), (4, 5, 6)])
def test_the_pressures_and_their_errors_follow_from_the_tally(box, diameters):
    system = harness.System.from_diameters([np.zeros(len(box)), np.full(len(box), 2)], box, diameters)
    run = harness.sample(system, 2500, sampler=Scripted(), measure=500)
    ideal = 2 / math.prod(box)
    along = [run.pressure_x, run.pressure_y, run.pressure_z][: len(box)]
    assert [one.value / ideal for one in along] == pytest.approx([2, 3, 4][: len(box)], abs=0.01)
    assert run.compressibility_factor.value == pytest.approx(1.5 + len(box) / 2, abs=0.005)
    assert run.compressibility_factor.error == pytest.approx(0.1 / math.sqrt(2500 * len(box)), rel=0.25)
    assert run.pressure.error == pytest.approx(ideal * run.compressibility_factor.error)
    assert run.swap_acceptance == 0.25


def test_a_result_of_spheres_has_a_slab_and_the_blocks_of_its_curves():
    system = harness.generate(108, 0.5, dimensions=3, equilibrate=0)
    run = harness.sample(system, 80, sampler=Scripted(), observe=["pair-correlation"], observe_every=10)
    data = plot_data(run, REGISTRY, 1, detailed=True)
    assert len(data["maps"]["x"]) == np.sum(system.in_diameters()[0][:, 2] < 1.5) > 0
    assert data["maps"]["order"] == pytest.approx(0.57)
    assert data["history"]["q6"][:, 1] == pytest.approx(0.575)
    curve = data["observed"]["pair-correlation"]
    assert np.array(curve["blocks"]) == pytest.approx(np.tile(curve["value"][:, 1], (8, 1)), rel=1e-4)
    assert {"pressure_z_error", "compressibility_factor", "q6"} <= metrics(run).keys()
    assert "psi6" not in metrics(run)


def test_a_walk_is_never_asked_for_no_events(fluid):
    assert harness.sample(fluid, 1, sampler=Scripted()).sweeps == 4


def test_a_run_stops_once_it_is_precise_and_says_what_it_lacks():
    system = harness.System.from_diameters([[0, 0], [2, 2]], (4, 5))
    keys = {"sampler": Scripted(), "measure": 500}
    needed = (0.1 / 2.5 / 5e-4) ** 2 / 2
    run = harness.sample(system, 1e6, precision=5e-4, **keys)
    assert run.finished
    assert run.reliable
    assert run.pressure.error < 5e-4 * run.pressure.value
    assert run.sweeps == pytest.approx(needed, rel=0.4)
    (warning,) = harness.sample(system, 1000, precision=5e-4, **keys).warnings
    assert float(re.search(r"about ([\d,]+) sweeps", warning)[1].replace(",", "")) == pytest.approx(needed, rel=0.4)


def test_a_loose_precision_does_not_end_a_run_before_its_error_bar_can_be_right():
    run = harness.sample(harness.generate(36, 0.6), 1e6, precision=0.5)
    assert 1 <= run.sweeps / (40 * (run.compressibility_factor.value - 1) ** 2) < 2


def test_a_doubted_run_does_not_stop_at_its_precision():
    run = harness.sample(harness.generate(56, 0.76, aspect=4 * 3**0.5 / 7), 2000, precision=0.1)
    assert run.sweeps >= 2000
    assert "is in doubt" in run.warnings[-1]


def test_a_tighter_precision_extends_a_run():
    system = harness.generate(36, 0.5, equilibrate=10)
    loose = harness.sample(system, 1e6, precision=1e-2, out="out")
    tight = harness.sample(system, 1e6, precision=3e-3, out="out")
    assert loose.sweeps < tight.sweeps < 1e5
    assert tight.system.digest == harness.sample(system, 1e6, precision=3e-3).system.digest
    assert harness.sample(system, 1e6, precision=2e-2, out="out").system.digest == tight.system.digest


class Gliding(harness.Sampler):
    """The first disk moves along x by `pace` ticks a leg. It counts no crossings."""

    name = "gliding"
    pace: int = harness.DIAMETER // 2

    def start(self, system, seed, threads, leg):
        walk = SimpleNamespace(now=system, system=lambda: walk.now)

        def advance(legs, events):
            walk.now = walk.now.moved([legs * self.pace, 0])

        walk.advance = advance
        return walk


APART = harness.System.from_diameters([[0, 0], [2, 2]], (40, 5))


def test_crossings_are_inferred_for_a_walk_that_counts_none():
    steps = itertools.islice(harness.steps(APART, every=300, sampler=Gliding()), 2)
    assert [system.unwrapped()[0, 0] for system in steps] == [150, 300]
    for sweeps in (300, 600):
        harness.sample(APART, sweeps, sampler=Gliding(), frames=2, out="out")
    assert [frame.system.unwrapped()[0, 0] for frame in harness.frames("out/trajectory.gsd")] == [75, 150, 225, 300]


def test_crossings_are_not_guessed_where_a_leg_goes_too_far():
    run = harness.sample(APART, 20, sampler=Gliding(pace=21 * harness.DIAMETER), frames=2, out="out")
    assert harness.read("out/trajectory.gsd").system.images is None
    assert any("cannot be unwrapped" in text for text in run.warnings)


def test_lags_are_logarithmic_and_keep_few_configurations():
    keys = {"sampler": Gliding(), "observe": ["mean-square-displacement"], "observe_every": 8, "out": "out"}
    run = harness.sample(APART, 1023, **keys)
    lags, squares = run.observed["mean-square-displacement"].value.T
    assert list(lags) == [2**power for power in range(10)]
    assert squares == pytest.approx((lags / 4) ** 2)
    assert len(checkpoint.load(Path("out")).state.moments["observed"]) == 8
    assert run.with_burn_in(300).observed["mean-square-displacement"].value[-1, 0] == 256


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
