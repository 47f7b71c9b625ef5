"""All that a release offered still works, and all that it stored still opens."""

import json
import shutil
from pathlib import Path

import pytest
import surface
from support import cases, cli

import harness

HERE = Path(__file__).parent
RELEASES = {path.parent.name: json.loads(path.read_text("utf-8")) for path in sorted(HERE.glob("*/release.json"))}
UNTIMED = ("events", "frames", "pressure", "pressure_error", "pressure_x", "psi6", "psi6_tau")
WIDENED = ("Tally",)
"""Arguments that were required in 0.1.0 have become optional."""

each_release = pytest.mark.parametrize("version", RELEASES)


def each(part):
    return pytest.mark.parametrize(
        ("version", "name"), [(one, name) for one in RELEASES for name in RELEASES[one][part]]
    )


@each_release
def test_every_call_that_worked_still_does(version):
    now = surface.signatures()
    assert not RELEASES[version]["signatures"].keys() - now.keys()
    for name, old in RELEASES[version]["signatures"].items():
        if old is None:
            continue
        if version == "0.1.0" and name in WIDENED:
            assert [row[:2] for row in now[name]][: len(old)] == [row[:2] for row in old]
            continue
        positional = [row for row in old if row[1].startswith("POSITIONAL")]
        assert now[name][: len(positional)] == positional, name
        assert all(row in now[name] for row in old), name
        added = [row for row in now[name] if row[0] not in [one[0] for one in old]]
        assert all(default is not None or kind.startswith("VAR") for _, kind, default in added), name


@each_release
def test_plugins_keep_their_options_and_defaults(version):
    now = surface.options()
    released = RELEASES[version]["options"]
    assert {name: now.get(name, "gone") for name in released} == released


@each_release
def test_commands_keep_their_flags(version):
    assert not set(RELEASES[version]["flags"]) - set(surface.flags())


@pytest.mark.parametrize("name", RELEASES["0.2.0"]["seeds"])
def test_built_in_suites_keep_their_ids_and_seeds(name):
    now = surface.seeds(name)
    for release in RELEASES.values():
        released = release["seeds"].get(name, {})
        assert {case: now.get(case) for case in released} == released


def test_seeds_give_the_same_systems_and_trajectories():
    now = surface.digests()
    for release in RELEASES.values():
        assert now == release["digests"]


@pytest.mark.slow
def test_seeds_give_the_same_disordered_starts_and_newtonian_trajectories():
    assert surface.later_digests() == RELEASES["0.2.0"]["later digests"]


@pytest.mark.parametrize("path", sorted(HERE.glob("*/files/*")), ids=lambda path: f"{path.parts[-3]} {path.name}")
def test_written_files_open(path):
    written = RELEASES[path.parts[-3]]["files"]
    geometry = {"diameter": 1, "box": written["box"]} if path.suffix == ".npy" else {}
    found = harness.read(path, **geometry)
    assert found.system.digest == written["digest"]
    assert found.frames == (2 if path.stem == "frames" else 1)


@each_release
def test_a_run_from_python_is_extended(version):
    shutil.copytree(HERE / version / "python", "run")
    run = harness.sample(harness.generate(36, 0.6, seed=1), 300, seed=2, frames=2, out="run")
    assert run.system.digest == RELEASES[version]["python"]
    assert harness.read("run/trajectory.gsd").frames == 6
    assert not list(Path("run").glob("superseded-*"))


@pytest.mark.slow
@each("runs")
def test_a_half_finished_run_goes_on_to_the_same_end(version, name):
    unbroken = RELEASES[version]["runs"][name]
    shutil.copytree(HERE / version / name, "out")
    (before,) = cases()
    assert 0 < before["metrics"]["events"] < unbroken["events"]
    cli("run", HERE / version / f"{name}.toml", "--out", "out", "--resume")
    (after,) = cases()
    assert after["metrics"]["digest"] == unbroken["digest"]
    compared = [key for key in unbroken if key in UNTIMED or key.startswith("defects")]
    assert {key: after["metrics"][key] for key in compared} == pytest.approx(
        {key: unbroken[key] for key in compared}, rel=1e-9
    )
    assert after["folder"] == before["folder"]
    assert harness.read(Path("out", after["folder"], "trajectory.gsd")).frames == 4
    assert not list(Path("out").rglob("superseded-*"))


@pytest.mark.slow
@pytest.mark.parametrize(("version", "suite"), [("0.1.0", "multithreaded.toml"), ("0.2.0", "newtonian.toml")])
def test_a_finished_run_opens_and_is_kept(version, suite):
    shutil.copytree(HERE / version / "finished", "out")
    (before,) = cases()
    assert "1 passed" in cli("report", "out")
    for name in ("final.gsd", "trajectory.gsd", "checkpoint.npz"):
        assert harness.read(Path("out", before["folder"], name)).system.digest == before["metrics"]["digest"]
    cli("run", HERE / version / suite, "--out", "out", "--resume")
    (after,) = cases()
    assert after["metrics"]["digest"] == before["metrics"]["digest"]
    assert after["metrics"]["events_per_hour"] == pytest.approx(before["metrics"]["events_per_hour"], rel=0.01)
