"""`harness analyse`."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from support import REGISTRY, cases, cli, suite

import harness


def column(path, title):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return np.array([float(row[title]) for row in csv.DictReader(file)])


def test_a_trajectory_gives_the_means_of_its_frames_and_the_pressure_of_its_run():
    run = harness.sample(harness.generate(256, 0.6), sweeps=4000, frames=200, out="run")
    observe = ["--observe", "g6", "--observe", "defects", "--observe", "pair-correlation = { range = 8 }"]
    output = cli("analyse", "run/trajectory.gsd", *observe, "--skip", 20, "--out", "out")
    assert "out/report.html" in output
    systems = [frame.system for frame in harness.frames("run/trajectory.gsd")][20:]
    g6 = np.mean([REGISTRY.get(harness.Observable, "g6").measure(system) for system in systems], axis=0)
    assert column("out/g6.csv", "g6") == pytest.approx(g6[:, 1])
    assert (column("out/g6.csv", "error") > 0).all()
    assert column("out/pair-correlation.csv", "r")[-1] == pytest.approx(7.99)
    assert column("out/frames.csv", "frame").tolist() == list(range(20, 200))
    assert column("out/metrics.csv", "defects") == pytest.approx(column("out/frames.csv", "defects").mean())
    (case,) = cases()
    assert case["warnings"] == []
    assert case["metrics"]["pressure"] == pytest.approx(run.pressure.value, abs=4 * case["metrics"]["pressure_error"])
    assert case["metrics"]["pressure_error"] < 0.15
    page = Path("out/report.html").read_text("utf-8")
    assert "Analysed: trajectory.gsd" in page
    assert "the plot" not in page
    assert "pass --overwrite" in cli("analyse", "run/trajectory.gsd", "--out", "out", status=2)
    cli("analyse", "run/trajectory.gsd", "--frame", -1, "--observe", "defects", "--out", "out", "--overwrite")
    assert column("out/frames.csv", "frame").tolist() == [199]
    assert not list(Path("out").rglob("g6.*"))


def test_a_bare_table_with_the_options_of_inspect():
    np.savetxt("disks.txt", np.mgrid[:6, :6].reshape(2, -1).T * 2.5)
    assert "--radius" in cli("analyse", "disks.txt", status=2)
    output = cli("analyse", "disks.txt", "--radius", 1, "--box", 15, 15, "--json")
    facts, _ = json.JSONDecoder().raw_decode(output)
    assert (facts["disks"], facts["frames"], facts["defects"], facts["defects_error"]) == (36, 1, 1.0, None)
    assert len(facts["observed"]) == 6
    page = Path("results/analyse-1/report.html").read_text("utf-8")
    assert "Analysed with warnings" in page
    assert "the plot" not in page


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--observe", "defect"], "did you mean 'defects'"),
        (["--observe", "g6 = {"], "neither a name nor"),
        (["--observe", "g6 = { range = 0 }"], "range: should be greater than 1"),
        (["--skip", 1], "--skip 1 leaves none of its 1 frames"),
        (["--frame", 3], "no frame 3"),
        (["--out", "disks.gsd"], "is not a folder"),
    ],
)
def test_bad_input_leaves_nothing(options, cause):
    harness.write("disks.gsd", harness.System.from_diameters([[0, 0], [2, 2]], (5, 5)))
    assert cause in cli("analyse", "disks.gsd", *options, status=2)
    assert [path.name for path in Path().iterdir()] == ["disks.gsd"]


def test_a_results_folder_gives_each_run_without_its_burn_in():
    text = """
    [systems.s]
    disks = 64
    density = [0.4, 0.5]
    equilibrate = 0

    [[sample]]
    system = "s"
    sampler = "metropolis"
    sweeps = 8000
    burn_in = 2020
    frames = 200
    """
    cli("run", suite(text), "--out", "runs", "--jobs", 1)
    printed = cli("analyse", "runs", "--observe", "chemical-potential", "--observe", "g6", "--out", "out")
    assert [case["id"] for case in cases()] == [case["id"] for case in cases("runs")]
    for case, run in zip(cases(), cases("runs"), strict=True):
        assert case["id"] in printed
        assert column(Path("out", case["folder"], "frames.csv"), "frame").tolist() == list(range(50, 200))
        found = case["metrics"]
        assert found["pressure"] == pytest.approx(run["metrics"]["pressure"], abs=4 * found["pressure_error"])
    assert cases()[0]["metrics"]["chemical-potential"] == pytest.approx(3.03, abs=0.15)
    assert "the plot" not in Path("out/report.html").read_text("utf-8")
    printed = cli("analyse", "runs", "--observe", "defects", "--frame", -1, "--out", "out", "--overwrite", "--json")
    assert [run["frames"] for run in json.JSONDecoder().raw_decode(printed)[0]["runs"]] == [1, 1]
    assert not list(Path("out").rglob("g6.csv"))
    assert "is in the way" in cli("analyse", "runs", "--out", "runs", "--overwrite", status=2)
