"""`observe`, burn-in, `steps`, and the arguments of the Python interface."""

import itertools
import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.signal import lfilter
from support import SMALL, suite, systems

import harness
from harness import Estimate, InputError, System
from harness._sampling.series import Average


@pytest.fixture(scope="module")
def small():
    return harness.generate(36, 0.6, equilibrate=10)


def first_x(system):
    return system.in_diameters()[0][0, 0]


def test_observing_changes_nothing_and_averages_what_it_is_given(small):
    seen = []

    def mine(system):
        seen.append(system.in_diameters()[0][:2] @ (1, 1j))
        return seen[-1]

    run = harness.sample(small, 300, observe={"mine": mine, "x": first_x, "local-psi6": True}, observe_every=7)
    plain = harness.sample(small, 300)
    assert (run.system.digest, run.pressure) == (plain.system.digest, plain.pressure)
    assert len(seen) > 30
    assert run.observed["mine"].value == pytest.approx(np.mean(seen, axis=0))
    assert run.observed["x"].value == pytest.approx(np.mean(seen, axis=0)[0].real)
    assert run.observed["local-psi6"].error.shape == (36,)


def test_averages_survive_a_resume_and_a_later_one_restarts_nothing(small):
    harness.sample(small, 200, out="out", observe={"x": first_x})
    longer = harness.sample(small, 500, out="out", observe={"x": first_x, "late": lambda system: 2.0})
    whole = harness.sample(small, 500, observe={"x": first_x})
    assert longer.observed["x"] == whole.observed["x"]
    assert longer.observed["late"] == Estimate(2.0, 0.0)
    assert any("'late' was measured only from sweep 20" in text for text in longer.warnings)
    after = harness.sample(small, 500, out="out", observe={"too-late": first_x})
    assert after.observed["too-late"] == Estimate(first_x(after.system), math.inf)
    assert any("last configuration alone" in text for text in after.warnings)


def test_another_function_under_the_same_name_is_not_mixed_in(small):
    harness.sample(small, 200, out="out", observe={"mine": lambda system: 1.0})
    assert harness.sample(small, 400, out="out", observe={"mine": lambda system: 3.0}).observed["mine"].value == 3


def test_nor_is_one_whose_global_constant_has_changed(small):
    for sweeps, cutoff in ((200, 1.0), (400, 3.0)):
        mine = eval("lambda system: CUTOFF", {"CUTOFF": cutoff})
        assert harness.sample(small, sweeps, out="out", observe={"mine": mine}).observed["mine"].value == cutoff


def test_nor_one_that_only_its_results_tell_apart_and_the_first_comes_back(small):
    def mine(factors):
        return {"mine": lambda system: factors[0]}

    harness.sample(small, 200, out="out", observe=mine(np.array([1.0])))
    assert harness.sample(small, 400, out="out", observe=mine(np.array([3.0]))).observed["mine"].value == 3
    back = harness.sample(small, 400, out="out", observe=mine(np.array([1.0])))
    assert back.observed["mine"] == Estimate(1.0, 0.0)
    assert any("'mine' was measured only in sweeps 0 to 2" in text for text in back.warnings)


def test_a_function_that_cannot_be_checked_goes_on_with_a_warning(small):
    calls = itertools.count()
    for sweeps in (200, 400):
        run = harness.sample(small, sweeps, out="out", observe={"count": lambda system: next(calls)})
    assert run.observed["count"].value == pytest.approx(next(calls) / 2, abs=1)
    assert any("only its name says" in text for text in run.warnings)


def test_a_late_observable_has_a_burn_in_too(small):
    harness.sample(small, 500, out="out")
    calls = itertools.count()
    run = harness.sample(small, 1500, out="out", observe={"count": lambda system: next(calls)}, observe_every=10)
    taken = next(calls)
    assert run.with_burn_in(400).observed == run.observed
    assert run.with_burn_in(1000).observed["count"].value == pytest.approx(3 * taken / 4, abs=1.5)


def test_an_observable_added_to_a_finished_run_is_measured_on_its_frames(small):
    keys = {"out": "out", "frames": 10, "discard": 300}
    harness.sample(small, 1000, **keys)
    frames = [frame.system for frame in harness.frames("out/trajectory.gsd")]
    run = harness.sample(small, 1000, burn_in=250, observe={"x": first_x, "mean-square-displacement": True}, **keys)
    assert run.observed["x"].value == pytest.approx(np.mean([first_x(frame) for frame in frames[2:]]))
    assert "'x' was measured on the run's stored frames (8)" in run.warnings
    lags, squares = run.observed["mean-square-displacement"].value.T
    assert lags == pytest.approx([100, 200, 400], rel=0.03)
    assert squares[2] == pytest.approx((frames[6].unwrapped() - frames[2].unwrapped()).var(axis=0).sum())


def test_a_mean_that_the_burn_in_leaves_nothing_of_is_unknown(small):
    run = harness.sample(small, 100, observe={"x": first_x}, observe_every=50).with_burn_in(90)
    assert math.isnan(run.observed["x"].value)
    assert "'x' was never measured after the burn-in" in run.warnings


def test_a_free_energy_is_averaged_by_its_weight():
    average = Average(free_energy=True)
    for value in np.random.default_rng(1).permutation([0.0, math.inf, math.inf, math.inf] * 256):
        average.add(np.array(value))
    estimate, _ = average.estimate()
    assert estimate.value == pytest.approx(math.log(4))
    assert estimate.error == pytest.approx(math.sqrt(3 / 1024), rel=0.3)


def test_a_name_that_is_another_ones_error_is_refused_in_a_suite():
    table = 'defects = true, defects_error = { name = "contact-pressure" }'
    with pytest.raises(InputError, match="name of the error of 'defects'"):
        harness.run_suite(suite(SMALL + f'[[sample]]\nsystem = "s"\nsweeps = 9\nobserve = {{ {table} }}'), "out")


def test_error_bars_of_arrays_allow_for_autocorrelation():
    rows = lfilter([1], [1, -0.9], np.random.default_rng(1).normal(size=(6000, 200)), axis=0)
    average = Average()
    for row in rows:
        average.add(row)
    estimate, _ = average.estimate()
    assert np.std(estimate.value / estimate.error) == pytest.approx(1, abs=0.2)


def test_burn_in_is_dropped_after_the_fact(small):
    count = itertools.count()
    observe = {"count": lambda system: next(count)}
    run = harness.sample(small, 1000, out="out", observe=observe, measure=10)
    taken = next(count)
    later = run.with_burn_in(500)
    assert run.observed["count"].value == pytest.approx(taken / 2, abs=1)
    assert later.observed["count"].value == pytest.approx(3 * taken / 4, abs=1.5)
    assert later.pressure.value != run.pressure.value
    assert later.pressure.value == pytest.approx(np.array_split(run.pressure_history, 2)[1].mean(), rel=0.01)
    stored = harness.sample(small, 1000, out="out", observe=observe, measure=10, burn_in=500)
    assert (stored.pressure, stored.observed) == (later.pressure, later.observed)
    assert pickle.loads(pickle.dumps(run)).with_burn_in(500).pressure == later.pressure


def test_one_measurement_is_said_to_give_no_error_bar(small):
    run = harness.sample(small, 30, observe={"one": lambda system: 1.0}, observe_every=20)
    assert "one measurement gives no error bar for 'one'; lower `observe_every`" in run.warnings


def test_steps_lie_on_the_trajectory_of_sample(small):
    *_, third = itertools.islice(harness.steps(small, every=10, seed=1), 3)
    assert third.digest == harness.sample(small, 30, seed=1).system.digest


def test_more_threads_than_cores_are_not_used(small):
    run = harness.sample(small, 10, sampler="multithreaded", threads=1000)
    assert f"using {harness.cores()} of the 1000 threads" in run.warnings[0]


def test_numpy_numbers_and_configurations_are_accepted(small):
    plain = harness.sample(harness.generate(16, 0.5, seed=2), 10, seed=3, threads=1)
    system = harness.generate(np.int64(16), np.float32(0.5), seed=np.uint8(2))
    run = harness.sample(harness.Configuration(system), np.int32(10), seed=np.int64(3), threads=np.int64(1))
    assert run.system.digest == plain.system.digest
    assert list(harness.sample(system, 10, observe={"defects": np.True_, "g6": np.False_}).observed) == ["defects"]
    assert len({harness.sample(system, 10, seed=seed).system.digest for seed in (3, 3.0, 3 + 2**63, 3 + 2**64)}) == 3


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda s: harness.generate(16, 0.5, seed=-1), "seed: should be greater"),
        (lambda s: harness.generate(16, 0.5, seed=2**70), "seed: should be less"),
        (lambda s: harness.sample(s, 10, seed="x"), "seed: should be a whole number"),
        (lambda s: harness.sample(s, 10, seed=1.2), "seed: should be a whole number"),
        (lambda s: harness.steps(s, seed=np.float32(1.7)), "seed: should be a whole number"),
        (lambda s: harness.sample(s, 10, precision=0), "precision: should be greater"),
        (lambda s: harness.sample(s.positions, 10), "should be a harness.System"),
        (lambda s: harness.sample(s, 10, replicas=2), "replica=1, 2"),
        (lambda s: harness.sample(s, 10, burn_in=10), "leaves nothing"),
        (lambda s: harness.sample(s, 10, observe={"defect": True}), "did you mean 'defects'"),
        (lambda s: harness.sample(s, 10, observe={"mine": 3}), "mine: should be true"),
        (lambda s: harness.sample(s, 99, measure=5, observe={"n": lambda s: range(int(first_x(s)) + 1)}), "shape"),
        (lambda s: harness.steps(s, every=0), "every: should be greater"),
        (lambda s: System([[0, 0], [math.nan, 0]], s.box), "disk 1 is NaN"),
        (lambda s: System(s.positions, (math.nan, 1e10)), "each side"),
        (lambda s: System(s.positions, 5), "two lengths"),
        (lambda s: System([[0, 0], [2, 2]], (8.8, 8.8)), "from_diameters"),
        (lambda s: System.from_diameters([[0, 0], [2, math.inf]], (8, 8)), "disk 1"),
        (lambda s: System.from_diameters([["a", 0], [2, 1]], (8, 8)), "array of numbers"),
        (lambda s: harness.combine([]), "no estimates"),
        (lambda s: harness.combine([harness.sample(s, 10)]), "run.pressure for run in runs"),
    ],
)
def test_bad_arguments_get_a_clear_error(small, call, words):
    with pytest.raises(InputError, match=words):
        call(small)


def test_an_observable_that_gives_no_numbers_is_named(small):
    with pytest.raises(harness.PluginError, match="'mine' gave None"):
        harness.sample(small, 10, observe={"mine": lambda system: None})


@settings(max_examples=15)
@given(systems())
def test_diameters_lead_back_to_the_same_ticks(system):
    assert System.from_diameters(*system.in_diameters()).digest == system.digest


def test_an_estimate_is_a_number_with_an_error():
    estimate = Estimate(9.13414, 0.0022)
    assert float(estimate) == 9.13414
    assert [f"{estimate}", f"{estimate:.3f}", f"{estimate:>17}"] == [
        "9.1341 ± 0.0022",
        "9.134 ± 0.002",
        "  9.1341 ± 0.0022",
    ]
    assert f"{Estimate(np.array([1.0, 2]), np.array([0.5, 0.5])):.1f}" == "[1.0 2.0] ± [0.5 0.5]"
