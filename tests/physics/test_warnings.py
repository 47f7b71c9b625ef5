"""Runs that are known to give a wrong pressure with a small error bar."""

import json
import math
from pathlib import Path

import pytest
from support import cases, cli, suite

import harness


def test_a_crystal_that_fits_an_oblong_box_is_doubted():
    run = harness.sample(harness.generate(870, 0.718, aspect=0.8958883), 60_000, seed=1)
    assert 9.0818 - run.pressure.value > 5 * math.hypot(run.pressure.error, 0.0048)
    assert any("may remember its start" in text for text in run.warnings)


def combined():
    return json.loads(Path("out/results.json").read_text("utf-8"))["combined"]


def test_replicas_that_agree_on_a_wrong_pressure_are_doubted_and_a_fluid_is_not():
    text = """
        [systems.s]
        disks = 224
        density = [0.6, 0.71]
        start = ["lattice", "disordered"]
        [[sample]]
        system = "s"
        sweeps = 40_000
        replicas = 2
    """
    cli("run", suite(text), "--out", "out", "--jobs", 1)
    *fluids, lattice, disordered = combined()
    assert [(row["starts"], row["warnings"]) for row in fluids] == [(1, []), (2, [])]
    assert 8.6721 - lattice["pressure"] > 5 * math.hypot(lattice["pressure_error"], 0.0043)
    assert any("shared one start" in text for text in lattice["warnings"])
    for row in (lattice, disordered):
        assert any("may remember its start" in text for text in row["warnings"])
    assert Path("out/metrics.csv").read_text("utf-8").count("may remember its start") == 4
    assert "Passed with warnings" in Path("out/report.html").read_text("utf-8")


def test_a_crystal_and_a_mosaic_of_one_state_point_disagree():
    text = """
        [systems.s]
        disks = 1024
        density = 0.76
        start = ["lattice", "disordered"]
        [[sample]]
        system = "s"
        sweeps = 2000
        burn_in = 1000
        measure = 4
    """
    said = cli("run", suite(text), "--out", "out", "--jobs", 1)
    assert [any("disagree" in text for text in case["warnings"]) for case in cases()] == [True, True]
    for shown in (said, Path("out/metrics.csv").read_text("utf-8"), Path("out/report.html").read_text("utf-8")):
        assert "runs of this state point disagree" in shown

    # Without the run that contradicted it, the lattice keeps only its own warnings.
    cli("run", suite(text.replace('["lattice", "disordered"]', '"lattice"')), "--out", "out", "--resume")
    (lattice,) = cases()
    assert "disagree" not in lattice["message"] + str(lattice["warnings"])


def test_a_glass_relaxes_with_swaps_and_is_doubted_without():
    glass = harness.generate(1024, 0.79, sizes={"ratio": 2.219, "power": -3}, start="disordered")
    stuck = harness.sample(glass, 10_000, sampler={"name": "newtonian", "swaps": False})
    assert any("has not relaxed" in text for text in stuck.warnings)
    relaxed = harness.sample(glass, 25_000, burn_in=3000)
    assert relaxed.reliable
    assert relaxed.compressibility_factor.value == pytest.approx(22.62, abs=0.1)


def test_a_crystal_in_a_box_that_does_not_fit_is_strained():
    def is_strained(aspect):
        run = harness.sample(harness.generate(1024, 0.73, aspect=aspect), 4000)
        return any("strained" in text for text in run.warnings)

    assert is_strained(1)
    assert not is_strained("commensurate")
