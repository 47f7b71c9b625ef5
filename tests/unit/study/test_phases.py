"""Fits of the decay of order, and the phase that follows."""

import numpy as np
import pytest
from made_up import order, run, spheres

from harness import Study


def exponential(length, height=0.5):
    return lambda r: height * np.exp(-r / length)


def power(exponent, height=0.6):
    return lambda r: height * r**-exponent


HEXATIC = order(power(0.1), exponential(8, 5))


def point(data, **keys):
    return Study([run(data=data, **keys)]).points[0]


def test_each_law_is_found_with_its_number():
    row = point(HEXATIC)
    assert (row["g6_decay"], row["positional_decay"]) == ("power law", "exponential")
    assert row["g6_exponent"] == pytest.approx(0.1, abs=0.006)
    assert row["positional_length"] == pytest.approx(8, rel=0.03)


def test_the_errors_of_the_fits_cover():
    rows = [point(order(exponential(6), power(0.25, 5), seed=seed)) for seed in range(40)]
    for name, true in {"g6_length": 6, "positional_exponent": 0.25}.items():
        scores = [(row[name] - true) / row[f"{name}_error"] for row in rows]
        assert 0.7 < np.sqrt(np.mean(np.square(scores))) < 1.5, name


def test_runs_that_differ_widen_the_error():
    runs = [run(data=order(power(exponent)), replica=replica) for replica, exponent in enumerate((0.08, 0.12))]
    assert Study(runs).points[0]["g6_exponent_error"] == pytest.approx(0.02, rel=0.2)


@pytest.mark.parametrize(
    ("data", "keys", "phase"),
    [
        (order(exponential(2)), {}, "liquid"),
        (order(exponential(0.3)), {"warnings": ["short"]}, "liquid"),
        (order(exponential(8)), {}, "liquid"),
        (order(exponential(8)), {"warnings": ["may be many crystals"]}, "undecided"),
        (order(exponential(2)) | {"sizes": "abc"}, {"warnings": ["may be a glass"]}, "undecided"),
        (order(exponential(30)), {}, "undecided"),
        (order(power(0), power(0.3, 5)), {}, "solid"),
        (order(power(0), power(0.4, 5)), {}, "undecided"),
        (order(power(0.3), power(0.3, 5)), {}, "undecided"),
        (order(power(0), power(0.3, 5), reach=8), {}, "undecided"),
        (order(power(0), power(0.3, 5)), {"metrics": {"psi6": 0.7, "psi6_susceptibility": 30}}, "undecided"),
        (order(power(0)), {}, "undecided"),
        ({"observed": {"g6": {"value": [[1, 2], [3, 4]], "error": [0.1, 0.1]}}}, {}, "undecided"),
        ({}, {}, "undecided"),
    ],
)
def test_phases_of_disks(data, keys, phase):
    assert point(data, **keys)["phase"] == phase


@pytest.mark.parametrize(("neighbours", "phase"), [((9.0, 9.3), "hexatic"), ((9.13, 9.3), "undecided")])
def test_a_hexatic_needs_a_pressure_that_rises(neighbours, phase):
    runs = [run(0.716, neighbours[0]), run(0.718, data=HEXATIC), run(0.72, neighbours[1])]
    assert Study(runs).points[1]["phase"] == phase


def test_starts_that_end_in_different_phases_leave_it_undecided():
    runs = [run(0.7, 9.0, data=order(power(0), power(0.3, 5))), run(0.7, 9.5, data=order(exponential(2)), start="d")]
    assert [row["phase"] for row in Study(runs).points] == ["undecided"] * 2


def test_results_without_blocks_are_fitted_too():
    data = order(exponential(5))
    del data["observed"]["g6"]["blocks"]
    row = point(data)
    assert abs(row["g6_length"] - 5) < 3 * row["g6_length_error"] < 1


@pytest.mark.parametrize(("q6", "phase"), [(0.03, "liquid"), (0.2, "undecided"), (0.42, "solid")])
def test_phases_of_spheres(q6, phase):
    assert Study([spheres(0.5, 10, metrics={"q6": q6, "q6_error": 0.002})]).points[0]["phase"] == phase
