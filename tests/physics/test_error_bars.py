"""The size of error bars, over many seeds."""

import numpy as np
import pytest

import harness

PUBLISHED = 6.901074
"""βPd² of 72 disks at η = 0.65, from Li et al., J. Chem. Phys. 157, 234111 (2022)."""


def scores(pressures, right):
    return np.array([(one.value - right) / one.error for one in pressures])


def test_error_bars_have_the_right_size_over_many_seeds():
    system = harness.generate(72, 0.65, equilibrate=1000)
    found = [harness.sample(system, 8000, seed=seed, discard=500, measure=400).pressure for seed in range(100)]
    assert 0.8 < np.sqrt(np.mean(scores(found, PUBLISHED) ** 2)) < 1.2
    together = harness.combine(found)
    assert abs(together.value - PUBLISHED) < 4 * together.error < 0.012


@pytest.mark.extended
@pytest.mark.parametrize("precision", [1e-2, 5e-3])
def test_error_bars_still_cover_when_a_run_stops_on_them(precision):
    system = harness.generate(72, 0.65, equilibrate=1000)
    runs = [harness.sample(system, 1e6, seed=seed, discard=500, precision=precision) for seed in range(200)]
    found = scores([run.pressure for run in runs], PUBLISHED)
    rms = np.sqrt(np.mean(found**2))
    within = [float(np.mean(abs(found) < errors)) for errors in (1, 2)]
    print(f"{precision}: rms {rms:.2f}, mean {found.mean():.2f}, within one and two errors {within}")
    print("sweeps:", np.percentile([run.sweeps for run in runs], [0, 50, 100]))
    assert all(run.reliable and run.pressure.error < precision * run.pressure.value for run in runs)
    assert 0.85 < rms < 1.2
    assert within[1] > 0.9
