"""Combining replicas, and comparing the runs of a state point."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness import Result
from harness._results import store
from harness._results.replicas import DISAGREE, SHARED_START, combined, with_disagreements


def run(start, pressure, error=0.01, replica=1, psi6=0.3, warnings=(), disks=224, **data):
    return Result(
        id=f"{start}-{replica}",
        kind="sample",
        params={"disks": disks, "start": start, "replica": replica},
        status="passed",
        message="pressure",
        metrics={"pressure": pressure, "pressure_error": error, "psi6": psi6, "psi6_error": 0.005},
        data={"density": 0.71, "aspect": 1.0, "system_seed": 7, "reliable": not warnings} | data,
        warnings=list(warnings),
    )


def compared(*cases):
    return with_disagreements({case.id: case for case in cases})


def flagged(*cases):
    return [name for name, case in compared(*cases).items() if any(DISAGREE in text for text in case.warnings)]


def test_two_starts_that_disagree_are_both_flagged():
    cases = compared(run("lattice", 8.55, warnings=["its own"]), run("disordered", 8.70))
    own, warning = cases["lattice-1"].warnings
    assert own == "its own"
    assert "8.550 ± 0.010 in lattice-1, but 8.700 ± 0.010 in disordered-1" in warning
    assert cases["disordered-1"].warnings == [warning]
    assert cases["disordered-1"].message == f"pressure\nwarning: {warning}"


def test_the_order_can_disagree_while_the_pressure_does_not():
    assert "|Ψ6|" in compared(run("a", 9.0, psi6=0.7), run("b", 9.0, psi6=0.1))["a-1"].warnings[0]
    assert not flagged(run("a", 9.0, psi6=0.15), run("b", 9.0, psi6=0.1))


def test_a_run_too_rough_to_tell_is_left_alone():
    assert flagged(run("a", 8.5), run("b", 8.7), run("rough", 8.0, 1.0), run("unknown", 5.0, None)) == ["a-1", "b-1"]


def test_replicas_together_can_disagree_where_no_two_do():
    low = [run("a", 9.00, replica=replica) for replica in range(1, 9)]
    high = [run("b", 9.04, replica=replica) for replica in range(1, 9)]
    assert not flagged(low[0], high[0])
    assert len(flagged(*low, *high)) == 16
    for row in combined(compared(*low, *high).values()):
        (warning,) = row["warnings"]
        assert "in a-1 and its replicas" in warning


@pytest.mark.parametrize("other", [{"density": 0.712}, {"aspect": 0.866}, {"disks": 225}])
def test_other_state_points_are_not_compared(other):
    assert not flagged(run("a", 8.5), run("b", 9.5, **other))


def test_a_turned_box_is_the_same_state_point():
    assert flagged(run("a", 8.5, aspect=0.5), run("b", 9.5, aspect=2.0))


@pytest.mark.parametrize("replicas", [2, 30])
def test_runs_that_agree_are_seldom_flagged(replicas):
    draws = np.random.default_rng(1).normal(9, 0.01, (2000 // replicas, replicas)).tolist()
    sets = [[run("a", value, replica=number) for number, value in enumerate(values)] for values in draws]
    assert sum(bool(flagged(*cases)) for cases in sets) <= 1


@given(st.lists(st.tuples(st.floats(8, 9), st.floats(1e-3, 0.3) | st.none()), min_size=1, max_size=6))
def test_a_warning_is_given_once_and_goes_with_its_cause(found):
    cases = [run("a", value, error, replica, warnings=["its own"]) for replica, (value, error) in enumerate(found)]
    once = compared(*cases)
    assert with_disagreements(once) == once
    assert list(compared(once[cases[0].id]).values()) == cases[:1]


def test_combined_has_its_members_warnings_and_counts_their_starts():
    first = run("a", 8.55, warnings=["stuck"])
    second = run("a", 8.56, replica=2, warnings=["stuck", "short"])
    (row,) = combined([first, second])
    assert (row["starts"], row["warnings"]) == (1, ["stuck", "short", SHARED_START])
    assert (row["pressure"], row["pressure_error"]) == pytest.approx((8.555, 0.01 / 2**0.5))
    (row,) = combined([first, replace(second, data=second.data | {"system_seed": 8})])
    assert (row["starts"], row["warnings"]) == (2, ["stuck", "short"])
    (row,) = combined([run("a", 8.55), run("a", 8.56, replica=2)])
    assert (row["starts"], row["warnings"]) == (1, [])


def test_the_store_writes_disagreements():
    cases = [run("a", 8.5), run("a", 8.7, replica=2)]
    store.save(Path(), store.Results({}, {case.id: case for case in cases}))
    stored = json.loads(Path(store.FILE).read_text("utf-8"))
    assert [DISAGREE in one["warnings"][0] for one in (*stored["cases"], *stored["combined"])] == [True] * 3
    assert store.load(Path()).cases == compared(*cases)
