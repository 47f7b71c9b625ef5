"""The warnings of a single run: on made-up series, whose faults are known, and on short real runs."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

import harness
from harness._model.estimate import Estimate, errors_of_means
from harness._sampling.series import Pressures, Series
from harness._sampling.watch import Psi6, doubts, drifts, lack_of_motion, relaxation_time, tracers

LENGTH = 4000
TIME = np.linspace(0, 1, LENGTH)


def noise(seed, tau=1.0, length=LENGTH):
    """With variance 1, and correlations that fall as exp(−t / tau)."""
    memory = math.exp(-1 / tau)
    white = np.random.default_rng(seed).normal(size=length + LENGTH)
    return lfilter([math.sqrt(1 - memory**2)], [1, -memory], white)[LENGTH:]


def series_of(*columns):
    series = Series()
    series.add(np.column_stack(columns))
    return series


def psi6_series(psi6):
    return series_of(psi6.real, psi6.imag, abs(psi6), abs(psi6) ** 2)


def pressures(history=None, along=(10, 10)):
    history = noise(0) if history is None else history
    (error,), (length,) = errors_of_means(history[:, None])
    return Pressures(Estimate(history.mean(), error), tuple(Estimate(one, 0.01) for one in along), length, history)


def said(psi6, history=None, disks=900, density=0.71, aspect=1.0, along=(10, 10)):
    system = harness.Outline.of(harness.generate(disks, density, aspect=aspect, equilibrate=0))
    return " / ".join(doubts(system, pressures(history, along), psi6_series(psi6), None, LENGTH))


TURNING = 0.1 * (noise(1, 5) + 1j * noise(2, 5))


@pytest.mark.parametrize("aspect", [1, 0.8])
def test_disks_that_turn_freely_are_trusted(aspect):
    assert not said(TURNING, aspect=aspect)


@pytest.mark.parametrize("aspect", [1, 0.8958883, 3])
@pytest.mark.parametrize("mean", [0.7, -0.7, 0.7j, 0.3 - 0.3j])
def test_a_fixed_orientation_is_doubted_in_any_box(mean, aspect):
    assert "keeps its orientation" in said(mean + TURNING, aspect=aspect)


def test_a_small_mean_is_doubted_only_where_a_symmetry_forbids_it():
    assert not said(0.06 + TURNING, aspect=0.8)
    assert "keeps its orientation" in said(0.06 + TURNING, aspect=1)
    assert "keeps its orientation" in said(0.06j + TURNING, aspect=0.8)


def test_a_slow_part_of_psi6_is_not_hidden_by_a_quick_one():
    slow = 0.01 * np.sin(4 * np.pi * TIME)
    assert "autocorrelation times of Ψ6" in said(0.1 * noise(1) + 1j * slow)


def test_a_slow_pressure_is_doubted_even_in_a_fluid():
    assert "times of the pressure" in said(TURNING / 10, noise(3, tau=500), density=0.5)


def test_few_measurements_suffice_only_without_order():
    few = TURNING[:3] / 10
    assert not said(few, density=0.6)
    assert "too short" in said(few, density=0.76)  # small crystals
    assert "too short" in said(few + 0.4, density=0.6)  # a lattice that has not melted yet


def test_a_narrow_box_may_line_up_a_fluid():
    assert not said(0.3 + TURNING, density=0.5, aspect=200)
    assert said(0.3 + TURNING, density=0.75, aspect=200)


@pytest.mark.parametrize("trend", [TIME, -TIME, 3 * np.exp(-TIME / 0.03), 0.5 * (TIME > 0.5)])
def test_drift_is_seen(trend):
    assert drifts(noise(4) + trend)
    assert "drifting: its beginning differs from its second half in the pressure" in said(TURNING, noise(4) + trend)


def test_growing_order_is_drift():
    assert "second half in |Ψ6|" in said(TURNING * (1 + TIME))


def test_noise_is_seldom_taken_for_drift():
    assert sum(drifts(noise(seed, tau)) for seed in range(100) for tau in (0.1, 3, 20)) <= 2


@given(st.lists(st.floats(-1e6, 1e6) | st.just(math.nan), max_size=3), st.integers(0, 40))
def test_a_series_that_only_repeats_does_not_drift(values, repeats):
    assert not drifts(np.array(values * repeats, float))


def test_the_modulus_its_error_and_the_susceptibility():
    fields = Psi6().fields(psi6_series(0.5 + 0.01 * noise(5, 0.1) + 0j), disks=100, spacing=1)
    assert fields["psi6_error"] == pytest.approx(0.01 / LENGTH**0.5, rel=0.25)
    assert fields["psi6_susceptibility"].value == pytest.approx(100 * 0.01**2, rel=0.1)
    assert fields["psi6_susceptibility"].error == pytest.approx(100 * 0.01**2 * (2 / LENGTH) ** 0.5, rel=0.25)
    assert Psi6().fields(psi6_series(TURNING[:3]), 100, 1)["psi6_error"] == math.inf


def test_unequal_pressures_are_strain_only_in_a_crystal():
    assert "strained" in said(0.7 + TURNING, along=(10.13, 9.32))
    assert "strained" not in said(0.7 + TURNING, along=(10.0, 9.92))
    assert not said(TURNING, along=(10.13, 9.32))


LAGS = 2.0 ** np.arange(12)
SPHERES = harness.Outline(500, (8 * harness.DIAMETER,) * 3)
MIXTURE = harness.Outline(2, (8 * harness.DIAMETER,) * 2, radii=np.array([2**30, 2**29]))


def scattering(values):
    return Estimate(np.column_stack((LAGS, values)), np.full((len(LAGS), 2), 0.01))


def said_of(system, values, q6=(0.03,), along=(10, 10)):
    return " / ".join(doubts(system, pressures(along=along), series_of(q6), scattering(values), LENGTH))


@pytest.mark.parametrize(("tau", "stretch"), [(0.4, 1), (3, 1), (100, 0.6)])
def test_the_relaxation_time_of_a_stretched_exponential(tau, stretch):
    found = relaxation_time(scattering(np.exp(-((LAGS / tau) ** stretch))))
    assert found.value == pytest.approx(tau)
    assert found.error == pytest.approx(0.04 * tau, rel=0.6)


def test_a_decay_that_is_over_by_the_first_lag_gives_no_relaxation_time():
    assert np.isnan(relaxation_time(scattering(np.exp(-20 * LAGS / LAGS[0]))).value)
    assert relaxation_time(scattering(np.exp(-2 * LAGS / LAGS[0]))).value == pytest.approx(LAGS[0] / 2)


@pytest.mark.parametrize("system", [MIXTURE, SPHERES])
def test_a_glass_must_relax(system):
    assert not said_of(system, np.exp(-LAGS / 100))
    assert "spans 8.0 relaxation times" in said_of(system, np.exp(-LAGS / 500))
    assert "falls only to 0.70" in said_of(system, np.full(12, 0.7))
    assert "falls only to 0.25" in said_of(system, 0.25 + 0.75 * np.exp(-LAGS))  # only the small ones move


def test_spheres_are_doubted_if_they_change_phase():
    fluid, crystal = 0.03 + 0.005 * noise(1), 0.42 + 0.01 * noise(2)
    quick, frozen = np.exp(-LAGS), np.full(12, 0.7)
    assert not said_of(SPHERES, quick, fluid)
    assert not said_of(SPHERES, frozen, crystal)
    assert "strained" in said_of(SPHERES, frozen, crystal, along=(12, 12, 13))
    assert "crystallized" in said_of(SPHERES, quick, np.where(TIME < 0.9, fluid, crystal))
    assert "melted" in said_of(SPHERES, quick, np.where(TIME > 0, fluid, crystal))


def test_a_short_run_says_so(fluid):
    assert "too short" in harness.sample(fluid, 50).warnings[0]


@pytest.mark.parametrize(
    ("disks", "density", "aspect"), [(2, 0.3, 1), (3, 0.25, 1), (72, 0.5, 1), (400, 0.1, 0.5), (200, 0.55, 40)]
)
def test_a_plain_fluid_gets_no_warning(disks, density, aspect):
    assert not harness.sample(harness.generate(disks, density, aspect=aspect), 1000).warnings


@pytest.mark.parametrize(("disks", "aspect"), [(224, 1), (56, 4 * 3**0.5 / 7)])
def test_a_solid_that_never_turns_says_so(disks, aspect):
    run = harness.sample(harness.generate(disks, 0.76, aspect=aspect), 2000)
    assert any("keeps its orientation" in text for text in run.warnings)
    assert not run.reliable


def test_a_fluid_that_has_hardly_moved_is_doubted():
    system = harness.generate(64, 0.5)
    run = harness.sample(system, 1000, sampler={"name": "metropolis", "step": 0.03})
    assert "the disks have moved by only 0.5" in run.warnings[0]
    assert not run.reliable
    assert harness.sample(system, 1000, sampler="metropolis").reliable
    assert lack_of_motion(tracers(system), system.moved(np.full(64, 3 * harness.DIAMETER)))


def test_burn_in_cures_a_drift():
    run = harness.sample(harness.generate(2500, 0.66, equilibrate=0), 3000)
    assert any("drifting" in text for text in run.warnings)
    assert not any("drifting" in text for text in run.with_burn_in(1000).warnings)


def test_a_fluid_mixture_is_reliable_and_a_glass_is_not():
    def run(density):
        system = harness.generate(64, density, sizes={"ratio": 1.4, "large": 0.5}, equilibrator="metropolis")
        return harness.sample(system, 3000, sampler={"name": "metropolis", "swaps": False})

    fluid, glass = run(0.4), run(0.79)
    assert not fluid.warnings
    assert 1 < fluid.relaxation_time.value < 30
    assert any("has not relaxed" in text for text in glass.warnings)
    assert not glass.reliable


def test_spheres_that_melt_say_so_until_that_is_left_out():
    run = harness.sample(harness.generate(108, 0.3, dimensions=3, equilibrate=0), 2000, sampler="metropolis")
    assert any("melted" in text for text in run.warnings)
    assert run.with_burn_in(300).reliable
