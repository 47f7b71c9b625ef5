"""The Maxwell construction, on published points and on curves whose answer is known."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from made_up import loop as cubic
from support import ROOT

import harness

PUBLISHED = np.loadtxt(ROOT / "plugins/figures/published.csv", delimiter=",", encoding="utf-8")
DENSITIES = np.linspace(0.69, 0.73, 15)


def published(disks, aspect=1):
    return PUBLISHED[(PUBLISHED[:, 0] == disks) & (PUBLISHED[:, 4] == aspect), 1:4].T


def test_the_published_points_of_256_squared():
    """Straight lines between the points give 9.1828. Bernard and Krauth (2011) give 9.185 for an infinite box."""
    density, pressure, error = published(65536)
    loop = harness.coexistence(density, pressure, error)
    between = np.linspace(loop.low.value, loop.high.value, 1000)
    by_hand = np.average(np.interp(between, density, pressure), weights=between**-2)
    assert loop.pressure.value == pytest.approx(by_hand, abs=2e-4)
    assert by_hand == pytest.approx(9.1828, abs=1e-4)
    assert 2e-5 < loop.pressure.error < 5e-4
    assert (loop.low.value, loop.high.value) == pytest.approx((0.6994, 0.7175), abs=3e-4)


def test_half_of_the_published_points_agree_with_all_within_their_error():
    whole = harness.coexistence(*published(65536))
    half = harness.coexistence(*published(65536)[:, ::2])
    for name in ("pressure", "low", "high", "free_energy"):
        rough = getattr(half, name)
        assert abs(rough.value - getattr(whole, name).value) < 2 * rough.error, name


def test_van_der_waals_at_nine_tenths_of_the_critical_temperature():
    density = np.linspace(0.3, 1.8, 40)
    loop = harness.coexistence(density, 8 * 0.9 * density / (3 - density) - 3 * density**2, 0)
    assert loop.pressure.value == pytest.approx(0.646998, abs=2e-5)
    assert (loop.low.value, loop.high.value) == pytest.approx((0.42574, 1.65727), abs=1e-3)


def test_the_free_energy_is_the_area_of_half_the_loop():
    area = 0.05 / 4 * (1 / 0.70 - 1 / 0.72) / 2
    assert harness.coexistence(DENSITIES, cubic(DENSITIES), 0).free_energy.value == pytest.approx(
        area * math.pi / 4, 1e-3
    )
    spheres = harness.coexistence(DENSITIES, cubic(DENSITIES), 0, particle_volume=math.pi / 6)
    assert spheres.free_energy.value == pytest.approx(area * math.pi / 6, 1e-3)


def test_the_errors_cover():
    random = np.random.default_rng(1)
    loops = [harness.coexistence(DENSITIES, random.normal(cubic(DENSITIES), 0.002), 0.002) for _ in range(30)]
    for name, true in {"pressure": 9.2, "low": 0.70, "high": 0.72}.items():
        scores = [(getattr(loop, name).value - true) / getattr(loop, name).error for loop in loops]
        assert 0.65 < np.sqrt(np.mean(np.square(scores))) < 1.35, name


def test_noise_is_no_loop():
    random = np.random.default_rng(2)
    plateau = 9.2 + np.array([-1, *[0] * 13, 1])
    assert sum(bool(harness.coexistence(DENSITIES, random.normal(plateau, 0.01), 0.01)) for _ in range(300)) <= 2


@pytest.mark.parametrize(
    "points",
    [published(16384), published(65536)[:, 2:], published(65536)[:, :-1], published(65536)[:, :1], ([], [], [])],
    ids=["falling", "open below", "open above", "one", "none"],
)
def test_part_of_a_loop_gives_no_number(points):
    assert harness.coexistence(*points) is None


@given(st.lists(st.floats(0, 1), min_size=2, max_size=12), st.floats(0, 0.1))
def test_a_pressure_that_never_falls_has_no_loop(rises, error):
    assert harness.coexistence(DENSITIES[: len(rises)], np.cumsum(rises), error) is None


@settings(max_examples=5)
@given(st.permutations(range(22)))
def test_order_does_not_matter_and_repeated_densities_are_averaged(order):
    density, pressure, error = published(65536)
    twice = np.hstack(([density, pressure + error, error], [density, pressure - error, error]))[:, order]
    loop, once = harness.coexistence(*twice), harness.coexistence(density, pressure, error / 2**0.5)
    assert (loop.pressure.value, loop.pressure.error) == pytest.approx((once.pressure.value, once.pressure.error), 1e-4)


@pytest.mark.parametrize(
    ("points", "message"),
    [
        (([0.7, 0.71], [9], [0.1, 0.1]), "pressure: has 1 numbers for 2 densities"),
        (([0.7, 0.71], [9, None], 0.1), "pressure: cannot be nan, as it is at index 1"),
        (([0.7, 0], [9, 9], 0.1), "density: cannot be 0.0"),
        (([0.7, 0.71], [9, 9], [0.1, -1]), "error: cannot be -1.0"),
        ((["a"], [9], [1]), "density: should be a list of numbers"),
    ],
)
def test_bad_points(points, message):
    with pytest.raises(harness.InputError, match=message):
        harness.coexistence(*points)
