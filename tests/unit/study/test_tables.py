"""The tables of a study, on made-up results."""

import csv
import json
import os
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas
import pytest
from hypothesis import given
from hypothesis import strategies as st
from made_up import curve, loop, run, spheres
from support import ROOT

import harness
from harness import Estimate, Study
from harness._results import progress, store
from harness._results.replicas import IDENTICAL, combined
from harness._results.report.write import write_report
from harness._results.status import status_table, with_unfinished

DENSITIES = np.linspace(0.695, 0.725, 11).round(3).tolist()


def saved(*cases, pending=()):
    """The current folder, with these results and with cases that have none yet."""
    plan = {case.id: store.Planned("sample", "", f"cases/{n}") for n, case in enumerate((*cases, *pending))}
    keys = {case.id: {"params": case.params, "options": {}} for case in pending}
    store.save(Path(), store.Results({"planned": len(plan), "pending": keys}, {case.id: case for case in cases}, plan))
    return store.load(Path())


def rows_of(name):
    with Path(name).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_replicas_and_agreeing_starts_are_one_point():
    runs = [run(0.7, 9.12), run(0.7, 9.14, replica=2), run(0.7, 9.10, 0.02, start="disordered"), run(0.6, 5.0)]
    thin, point = Study(runs).points
    assert (thin["density"], thin["runs"]) == (0.6, 1)
    assert (point["runs"], point["start"], point["reliable"]) == (3, "lattice, disordered", True)
    assert point["pressure"] == pytest.approx((4 * 9.12 + 4 * 9.14 + 9.10) / 9)
    assert point["pressure_error"] == pytest.approx(0.02 / 3)


@given(st.lists(st.tuples(st.floats(9, 9.02), st.floats(0.004, 0.1)), min_size=2, max_size=5, unique=True))
def test_replicas_of_one_length_merge_as_combine_does(found):
    (row,) = combined(run(0.7, *pair, replica=replica) for replica, pair in enumerate(found))
    expected = harness.combine(Estimate(*pair) for pair in found)
    assert (row["pressure"], row["pressure_error"]) == pytest.approx((expected.value, expected.error))


def test_a_replica_counts_by_its_length_after_the_burn_in():
    long = run(0.7, 9.12, metrics={"events": 870 * 400}, data={"burn_in": 100})
    short = run(0.7, 9.16, 0.02, metrics={"events": 870 * 200}, data={"burn_in": 100}, replica=2)
    assert Study([long, short]).points[0]["pressure"] == pytest.approx(9.13)


def test_starts_that_disagree_stay_apart_and_are_not_reliable():
    study = Study([run(0.7, 9.0), run(0.7, 9.01, replica=2), run(0.7, 9.5, start="disordered")])
    assert [(row["start"], row["runs"], row["reliable"]) for row in study.points] == [
        ("lattice", 2, False),
        ("disordered", 1, False),
    ]
    assert not any(row["reliable"] for row in study.runs)


def test_one_doubtful_run_makes_its_point_doubtful():
    (point,) = Study([run(), run(replica=2, warnings=["too short"], data={"system_seed": 2})]).points
    assert (point["reliable"], point["warnings"]) == (False, "too short")


def test_an_unfinished_run_counts_once_it_is_reliable_or_while_it_is_alone():
    early = replace(run(0.7, 11, warnings=["drifting"], replica=2), status="inconclusive")
    late = replace(run(0.7, 9.15, replica=3), status="inconclusive")
    (point,) = Study([run(), early, late]).points
    assert (point["pressure"], point["runs"], point["reliable"]) == (pytest.approx(9.14), 2, True)
    assert Study([early]).points[0]["pressure"] == 11


@pytest.mark.parametrize("mark", [{"seed": 5}, {"metrics": {"digest": "abc"}}])
def test_identical_runs_count_once(mark):
    twins = [run(**mark), run(replica=2, **mark)]
    for row in (*Study(twins).points, *combined(twins)):
        assert row["pressure_error"] == 0.01
        assert IDENTICAL in row["warnings"]
    assert Study(twins).points[0]["runs"] == combined(twins)[0]["replicas"] == 1


def test_of_a_run_and_its_own_beginning_the_longer_counts():
    parts = [run(0.7, 9.1 + n / 100, metrics={"events": 1000 * n}, seed=5, sweeps=n) for n in (1, 2)]
    assert Study(parts).points[0]["pressure"] == 9.12


def test_sizes_and_dimensions_are_part_of_the_state_point():
    mixtures = [run(0.45, 3 + n, disks=500, sizes={"ratio": n}, data={"sizes": str(n)}) for n in (2, 3)]
    slab = spheres(0.45, 7, data={"box": [5, 5, 23]}, aspect=[1, 4.6])
    points = Study([run(0.45, 2, disks=500), *mixtures, spheres(0.45, 8), slab]).points
    assert [(row["dimensions"], row["sizes"], row["reliable"]) for row in points] == [
        (2, "equal", True),
        (2, '{"ratio": 2}', True),
        (2, '{"ratio": 3}', True),
        (3, "equal", True),
        (3, "equal", True),
    ]


def test_spheres_can_disagree_about_what_they_watch():
    runs = [spheres(0.5, 9, metrics={"q6": q6, "q6_error": 0.01}, start=str(q6)) for q6 in (0.03, 0.4)]
    assert all("about Q6" in row["warnings"] for row in Study(runs).runs)


def test_curves_have_a_row_for_each_point():
    observed = {
        "g6": curve([1.5, 2.5], [0.5, 0.25], 0),
        "list": {"value": [7, 8], "error": [1, None]},
        "by size": {"value": [[1, 2, 3]], "error": [[0, 0.2, 0.3]]},
        "number": {"value": 1.0, "error": 0.1},
        "complex": {"value": [1, 2], "error": 0.1},
    }
    rows = Study([run(data={"observed": observed})]).curves
    assert [tuple(row[key] for key in ("observable", "column", "x", "value", "error")) for row in rows] == [
        ("g6", 1, 1.5, 0.5, 0),
        ("g6", 1, 2.5, 0.25, 0),
        ("list", 1, 0, 7, 1),
        ("list", 1, 1, 8, None),
        ("by size", 1, 1, 2, 0.2),
        ("by size", 2, 1, 3, 0.3),
    ]


def test_each_n_has_its_loop_and_together_they_have_a_trend():
    runs = [
        run(density, loop(density, 2 / side) - 1 / side, 1e-5, disks=side**2)
        for side in (20, 40, 80)
        for density in DENSITIES
    ]
    study = Study([*runs, run(0.6, 5, disks=64), run(0.65, 7, disks=64)])
    none, *loops = study.coexistence
    assert (none["pressure"], none["note"][:7]) == (None, "no loop")
    assert [row["pressure"] for row in loops] == pytest.approx([9.15, 9.175, 9.1875], abs=1e-4)
    (trend,) = study.trends
    assert (trend["pressure"], trend["low"], trend["high"]) == pytest.approx((9.2, 0.70, 0.72), abs=1e-4)
    assert trend["free_energy_exponent"] == pytest.approx(-0.5, abs=0.01)
    assert 0 < trend["pressure_error"] < 1e-3
    phases = [row["phase"] for row in study.points if row["disks"] == 400]
    assert phases == ["liquid"] * 2 + ["coexistence"] * 7 + ["undecided"] * 2


@pytest.mark.parametrize(("doubted", "reliable"), [(0.695, True), (0.698, False), (0.71, False)])
def test_a_loop_is_as_reliable_as_the_points_that_bear_on_it(doubted, reliable):
    runs = [run(density, loop(density), 1e-4, warnings=["short"] * (density == doubted)) for density in DENSITIES]
    assert Study(runs).coexistence[0]["reliable"] == reliable


def test_the_free_energy_of_spheres_is_per_sphere():
    runs = [spheres(one, loop(one), error=1e-4, start=start) for one in DENSITIES for start in ("fcc", "disordered")]
    area = 0.05 / 4 * (1 / 0.70 - 1 / 0.72) / 2
    assert Study(runs).coexistence[0]["free_energy"] == pytest.approx(area * np.pi / 6, rel=0.01)


def test_the_two_branches_of_spheres_are_no_loop():
    fluid = [spheres(*point, start="disordered") for point in ((0.45, 8.1), (0.49, 11.3), (0.52, 14.7))]
    crystal = [spheres(*point) for point in ((0.55, 12.0), (0.58, 15.0), (0.6, 18.0))]
    (row,) = Study([*fluid, *crystal]).coexistence
    assert row["pressure"] is None
    assert "not where runs from two starts agree" in row["note"]


def test_the_csv_files_hold_the_same_as_load():
    data = {"observed": {"g6": curve([1.5], [0.5])}}
    runs = [run(density, loop(density), 1e-4, ["=short"] * (density > 0.72), data=data) for density in DENSITIES]
    write_report(Path(), saved(*runs), None)
    study = harness.load(".")
    for name in ("runs", "points", "curves", "coexistence"):
        ours, theirs = pandas.DataFrame(getattr(study, name)), pandas.read_csv(f"{name}.csv")
        assert list(ours) == list(theirs)
        pandas.testing.assert_frame_equal(ours.select_dtypes("number"), theirs[list(ours.select_dtypes("number"))])
        assert ours.reliable.tolist() == theirs.reliable.tolist()
    assert [row["reliable"] for row in rows_of("metrics.csv")] == ["True"] * 9 + ["False"] * 2
    assert rows_of("points.csv")[-1]["warnings"] == "'=short"


def test_an_outdated_table_goes_and_a_users_file_stays():
    write_report(Path(), saved(run(0.6, 5), run(0.7, 9)), None)
    assert Path("coexistence.csv").exists()
    Path("points.csv").write_text("mine")
    (warning,) = write_report(Path(), saved(run()), None)
    assert "points.csv is not written" in warning
    assert Path("points.csv").read_text() == "mine"
    assert not Path("coexistence.csv").exists()
    assert len(rows_of("runs.csv")) == 1


def test_a_live_folder_shows_its_running_cases():
    live, waiting = run(0.71), run(0.72)
    saved(run(), pending=(live, waiting))
    progress.save(Path(), {live.id: progress.Running(0.25, "", 9.2, 0.02, 600, ("too short",))})
    assert [(row["state"], row["density"], row["pressure"], row["reliable"]) for row in harness.load(".").runs] == [
        ("finished", 0.7, 9.13, True),
        ("running", 0.71, 9.2, False),
        ("waiting", 0.72, None, False),
    ]
    results = store.load(Path())
    cells = status_table(Path(), with_unfinished(Path(), results)).rows[1][1]
    assert cells == ["running", "25%", "9.200 ± 0.020", "10 min", "–"]
    write_report(Path(), results, None)
    page = Path("report.html").read_text("utf-8")
    assert "".join(f"<td>{cell}</td>" for cell in cells) in page
    assert "1 passed, 1 running, 1 waiting" in page
    assert "too short" in page
    assert "not run" not in page

    os.utime(progress.FILE, (0, 0))
    assert [row["state"] for row in harness.load(".").runs] == ["finished", "stopped", "waiting"]


def test_the_time_that_a_stopped_run_still_needs():
    stopped = replace(run(sweeps=1000, metrics={"events": 870 * 250}), status="inconclusive", seconds=3600)
    assert status_table(Path(), [stopped]).rows[0][1] == ["stopped", "25%", "9.130 ± 0.010", "3 h", "–"]


def test_a_killed_run_is_read_from_its_checkpoint():
    system = harness.generate(16, 0.4, equilibrate=0)
    samples = harness.sample(system, 2000, sampler="metropolis", out="cases/0")
    (alone,) = harness.load("cases/0").runs
    assert (alone["state"], alone["pressure"]) == ("finished", samples.pressure.value)

    results = saved(pending=[run(0.4, disks=16, sweeps=8000)])
    (point,) = harness.load(".").points
    assert (point["density"], point["pressure_error"]) == (0.4, pytest.approx(samples.pressure.error))
    state, share, _, _, age = status_table(Path(), with_unfinished(Path(), results)).rows[0][1]
    assert (state, share, age[-1]) == ("stopped", "25%", "s")


@pytest.mark.parametrize("folder", ["format-1", "0.1.0/finished", "0.2.0/finished", "0.2.0/newtonian"])
def test_released_folders_load_and_stay_as_they_are(folder):
    shutil.copytree(ROOT / "tests/released" / folder, "out")
    before = {path: path.stat().st_mtime_ns for path in Path("out").rglob("*")}
    study = harness.load("out")
    (stored,) = json.loads(Path("out/results.json").read_text("utf-8"))["cases"]
    assert study.runs[0]["pressure"] == study.points[0]["pressure"] == stored["metrics"]["pressure"]
    assert study.runs[0]["state"] == {"passed": "finished", "inconclusive": "stopped"}[stored["status"]]
    assert before == {path: path.stat().st_mtime_ns for path in Path("out").rglob("*")}


def test_a_disagreement_of_format_2_goes_with_its_cause():
    first, _ = saved(run(0.7, 9.0), run(0.7, 9.5, replica=2)).cases.values()
    old = vars(replace(first, data=run().data))
    Path(store.FILE).write_text(json.dumps({"format": 2, "cases": [old]}))
    assert first.warnings
    assert store.load(Path()).cases == {first.id: run(0.7, 9.0)}


def test_no_results():
    with pytest.raises(harness.InputError, match=r"nowhere.results\.json"):
        harness.load("nowhere")


def test_a_run_from_python_has_its_dimensions_and_claims_no_start():
    harness.sample(harness.generate(32, 0.3, dimensions=3, equilibrate=0), 50, sampler="metropolis", out="run")
    (row,) = harness.load("run").runs
    assert (row["dimensions"], row["sizes"], row["start"]) == (3, "equal", "")
