"""The built-in suites: `validate` whole, and the long ones shortened."""

import re
from pathlib import Path

import pytest
from support import cases, cli, suite


def test_validate_passes_with_enough_compared():
    cli("run", "validate", "--out", "out")
    for name in ("local-time", "numba-relaxed", "numba-seq-cst", "numba-acq-rel"):
        ours = [
            case
            for case in cases()
            if case["params"].items() >= {"validator": "liftings", "engine": name, "disks": 65536}.items()
        ]
        shared = [
            case
            for case in ours
            if case["params"]["active"] > 1 and (case["params"]["threads"] > 1 or name == "local-time")
        ]
        assert sum(case["metrics"]["liftings_compared"] for case in shared) >= 100_000
        assert {case["params"]["active"] for case in ours} == {2**power for power in range(14)}


def shortened(name, **values):
    """The suite's text, with each of these keys set to a number, or to a function of its old number."""
    text = cli("suites", name).replace("65536", "1024")
    for key, value in values.items():
        for line, old in set(re.findall(rf"(?m)^({key} = ([\d_]+)\n)", text)):
            text = text.replace(f"\n{line}", f"\n{key} = {value(int(old)) if callable(value) else value} \n")
    return text


def assert_is_reported():
    assert list(Path("out/figures").glob("*.png"))
    assert "the plot" not in Path("out/report.html").read_text("utf-8")


@pytest.mark.parametrize("name", ["paper", "mayer-wood", "benchmark"])
def test_the_long_suites_run_shortened(name):
    text = shortened(name, inputs=2, runs=2, repeats=1, sweeps=50, equilibrate=5, discard=5)
    text = text.replace("[1024, 4096, 16384, 1024, 262144]", "[256, 1024]").replace('"ordering"', '"interleavings"')
    text = re.sub(r"active = \[1, 2, 4.*", "active = [1, 8]", text)
    cli("run", suite(text.replace("repeats = 1", "repeats = 1\nseconds = 0.02")), "--out", "out")
    assert {case["status"] for case in cases()} == {"passed"}
    assert_is_reported()


def test_a_hundredth_of_physics_meets_its_pressures_to_a_percent():
    text = shortened("physics", sweeps=lambda sweeps: sweeps // 100, equilibrate=lambda sweeps: min(sweeps, 2000))
    text = re.sub(r"(?m)^value = ", "tolerance = 0.015\nvalue = ", re.sub(r"(?m)^tolerance = .*", "", text))
    cli("run", suite(text), "--out", "out", status=1)  # so short a run near melting is inconclusive
    assert {case["status"] for case in cases()} == {"passed", "inconclusive"}
    pressures = [case for case in cases() if case["params"]["validator"] == "pressure"]
    assert sum(case["status"] == "passed" for case in pressures) >= len(pressures) / 2
    for case in pressures:
        near_melting = case["params"]["system"] in ("n870-698", "n72-700")
        assert abs(case["metrics"]["deviation"]) < (0.06 if near_melting else 0.015), case["id"]


def test_spheres_has_both_branches():
    cli("run", suite(shortened("spheres", sweeps=500, burn_in=100)), "--out", "out")
    for case in cases():
        eta = case["params"]["density"]
        carnahan_starling = (1 + eta + eta**2 - eta**3) / (1 - eta) ** 3
        z = eta / 0.74048
        speedy = 3 / (1 - z) - 0.5921 * (z - 0.7072) / (z - 0.601)
        known = carnahan_starling if case["params"]["system"] == "fluid" else speedy
        assert case["metrics"]["compressibility_factor"] == pytest.approx(known, rel=0.015), case["id"]
    assert_is_reported()


def test_the_glass_relaxes_to_its_pressure():
    text = shortened("glass", disks=256, sweeps=30_000, burn_in=5000, replicas=1)
    cli("run", suite(text), "--out", "out", "--only", "sample/glass*")
    (glass,) = (case for case in cases() if case["params"]["system"] == "glass")
    assert glass["metrics"]["compressibility_factor"] == pytest.approx(22.6, rel=0.01)
    assert not glass["warnings"]
    assert_is_reported()
