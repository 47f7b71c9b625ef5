"""Resuming a suite that has been respelled, changed or upgraded, on this machine and through Dask."""

import json
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest
from support import ROOT, cases, cli, suite

import harness
from harness._running.cluster import Cluster

SUITE = """
[systems.s]
disks = 36
density = 0.6

[[sample]]
system = "s"
sweeps = 200
discard = 10
measure = 20
frames = 2

[[check]]
validator = "liftings"
system = "s"
engine = "local-time"
active = 2
runs = 3
"""


def changed(*pairs):
    text = SUITE
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return suite(text)


@pytest.fixture
def resume(run_here, scheduler, monkeypatch, capsys):
    """Resumes a suite in `out`, and returns what it said before the summary. Dask's sandbox is kept too."""
    monkeypatch.setattr(Cluster, "_forget_run", lambda *_: None)

    def run(name, passes=True, out="out", **options):
        assert run_here(name, out, scheduler=scheduler, **options).results.passed == passes
        return capsys.readouterr().err

    return run


def samples(folder="out"):
    return [case for case in cases(folder) if case["kind"] == "sample"]


RESPELLED = (
    *("discard = 10\nmeasure = 20", 'measure = 20\nsampler = "cell"\ndiscard = 1e1'),
    *("systems.s]", "systems.t]\naspect = 1", '"s"', '"t"'),
    *("active = 2\nruns = 3", "runs = 3\nactive = 2\nthreads = 1"),
)


def test_a_respelled_suite_keeps_its_results_runs_and_seeds(resume, cli_here):
    resume(changed("sweeps = 200", "sweeps = 400", "frames = 2", "frames = 4"), out="whole")
    resume(changed())
    shutil.copytree("out", "before")
    assert "2 kept, 0 to run" in resume(changed(*RESPELLED))
    assert [case["metrics"] for case in cases()] == [case["metrics"] for case in cases("before")]
    assert all("/t/" in case["id"] for case in cases())
    assert "no difference in 2 common cases." in cli_here("report", "out", "--against", "before")

    printed = resume(changed(*RESPELLED, "sweeps = 200", "sweeps = 400", "0.6", "[0.5, 0.6]"))
    assert "another run" not in printed
    (_, extended), (whole,) = samples(), samples("whole")
    assert (extended["seed"], extended["metrics"]["digest"]) == (whole["seed"], whole["metrics"]["digest"])
    assert (extended["folder"], extended["metrics"]["frames"]) == (whole["folder"], 4)


@pytest.mark.parametrize("scheduler", ["local"], indirect=True)
def test_only_keeps_the_other_runs_as_they_were(resume):
    densities = "0.6", "[0.5, 0.6]"
    resume(changed(*densities))
    before = cases()
    printed = resume(
        changed(*densities, "sweeps = 200", "sweeps = 400", "runs = 3", "runs = [3]\ntimeout = 99"), only="sample*0.5*"
    )
    after = {case["id"]: case for case in cases()}
    assert [after[case["id"]] == case for case in before] == [True, True, False, True]
    assert [case["params"]["sweeps"] for case in samples()] == [400, 200]
    assert f"the results of {before[3]['id']} are from before a change" in printed
    assert len(Path("out/metrics.csv").read_text("utf-8").splitlines()) == 1 + 4
    assert "3 kept, 1 to run" in resume("suite.toml")


@pytest.mark.parametrize("scheduler", ["local"], indirect=True)
def test_a_run_that_is_only_measured_anew_keeps_its_seconds(resume):
    resume(changed())
    path = Path("out", samples()[0]["folder"], "result.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | {"seconds": 1234.5}))
    resume(changed("frames = 2", "frames = 2\nburn_in = 10"))
    assert (samples()[0]["params"]["burn_in"], samples()[0]["seconds"]) == (10, 1234.5)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("0.6", "0.5", "density has changed from 0.6 to 0.5"),
        ("discard = 10", "discard = 20", "discard has changed from 10 to 20"),
    ],
)
def test_a_change_is_announced_and_can_be_undone(resume, old, new, words):
    resume(changed())
    (first,) = samples()
    saved = Path("out", first["folder"], "checkpoint.npz").read_bytes()
    printed = resume(changed(old, new))
    assert words in printed
    (notice,) = [text for text in samples()[0]["warnings"] if words in text]
    place = Path(notice.rpartition(" in ")[2])
    assert (place / "trajectory.gsd").exists()
    assert words in Path("out/metrics.csv").read_text("utf-8")
    resume(changed())
    (back,) = samples()
    assert Path("out", back["folder"], "checkpoint.npz").read_bytes() == saved  # which holds the seconds that it took
    assert back["data"]["versions"] == first["data"]["versions"]
    assert (back["metrics"]["digest"], back["warnings"]) == (first["metrics"]["digest"], first["warnings"])
    assert len(list(Path("out").rglob("trajectory*.gsd"))) == 2


def test_a_run_and_the_one_that_it_superseded_can_both_go_on(resume):
    resume(changed())
    digests = [samples()[0]["metrics"]["digest"]]
    resume(changed("0.6", "0.5"))
    digests.append(samples()[0]["metrics"]["digest"])
    resume(changed("0.6", "[0.6, 0.5]"))
    assert [case["metrics"]["digest"] for case in samples()] == digests
    assert len(list(Path("out").rglob("trajectory*.gsd"))) == 2
    assert not list(Path("out").rglob("superseded-*"))


def test_a_run_that_stops_before_its_first_frame_inherits_no_trajectory(resume):
    resume(changed())
    resume(changed("0.6", "0.5", "frames = 2", "frames = 2\nwalltime = 0.001"), passes=False)
    Path("out", samples()[0]["folder"], ".checkpoint.npz.1.partial").touch()
    resume(changed("0.6", "0.5"))
    folder = Path("out", samples()[0]["folder"])
    densities = [frame.system.density for frame in harness.frames(folder / "trajectory.gsd")]
    assert densities == pytest.approx([0.5, 0.5])
    assert not list(Path("out").rglob("*.partial"))


def test_damage_and_the_frames_of_another_run_are_noticed(resume):
    resume(changed("0.6", "[0.6, 0.5]"))
    ours, other = (Path("out", case["folder"]) for case in samples())
    shutil.copy(other / "trajectory.gsd", ours)
    (other / "checkpoint.npz").write_bytes(b"damaged")
    resume(changed("0.6", "[0.6, 0.5]", "sweeps = 200", "sweeps = 400"))
    first, second = samples()
    assert "trajectory.gsd belongs to another run" in first["message"]
    assert [harness.read(ours / name).frames for name in ("trajectory.gsd", "trajectory-2.gsd")] == [2, 2]
    assert "checkpoint.npz was damaged" in second["message"]
    assert (other / "checkpoint-damaged.npz").read_bytes() == b"damaged"
    assert harness.read(other / "final.gsd").system.digest == second["metrics"]["digest"]


def test_a_respelled_run_of_format_1_goes_on(resume):
    stored = ROOT / "tests/released/0.1.0"
    shutil.copytree(stored / "cell", "out")
    (before,) = cases()
    text = (stored / "cell.toml").read_text().replace('sampler = "cell"', "").replace("fluid", "liquid")
    resume(suite(text.replace("discard = 10", "discard = 1e1")))
    end = json.loads((stored / "release.json").read_text("utf-8"))["runs"]["cell"]
    (after,) = cases()
    assert (after["metrics"]["digest"], after["folder"]) == (end["digest"], before["folder"])
    assert after["data"]["versions"][0] == {"from_leg": 0, "ecmc-harness": "0.1.0"}


SCALED = """
import dataclasses, harness
class Scaled(harness.Sampler):
    name = "scaled"
    def start(self, *arguments):
        walk = harness.Registry().get(harness.Sampler, "cell").start(*arguments)
        advance = walk.advance
        def scaled(legs, events):
            tally = advance(legs, events)
            return dataclasses.replace(tally, contacts=tally.contacts * 1.0)
        walk.advance = scaled
        return walk
harness_samplers = harness.hookimpl(lambda: [Scaled])
"""
PRESSURE = """
[systems.s]
disks = 2
density = 0.3
[[check]]
validator = "pressure"
system = "s"
sampler = "scaled"
sweeps = 100_000
value = 0.668450761
tolerance = 0.02
[[sample]]
system = "s"
sampler = "scaled"
sweeps = 1000
"""


@pytest.mark.extended
@pytest.mark.parametrize("on_dask", [False, True])
def test_a_verdict_belongs_to_its_code_and_a_production_run_does_not(plugins, on_dask, request):
    plugins("scaled", SCALED)
    flags = ["--out", "out", "--jobs", 1]
    if on_dask:
        cluster = request.getfixturevalue("cluster")
        cluster.add_worker()
        flags += ["--scheduler", cluster.address]
    cli("run", suite(PRESSURE), *flags)
    Path("site/scaled.py").write_text(SCALED.replace("* 1.0", "* 1.50"))
    printed = cli("run", suite(PRESSURE.replace("1000", "2000")), *flags, "--resume", status=1)
    check, sample = cases()
    assert check["status"] == "failed"
    assert "the code has changed" in printed
    assert len({versions["code"] for versions in sample["data"]["versions"]}) == 2


def test_a_walltime_bounds_equilibration_and_junit_is_not_green(resume):
    slow = "[systems.s]\ndisks = 36\ndensity = 0.6\nequilibrate = 1e11\n"
    slow += "[[sample]]\nsystem = 's'\nsweeps = 1\nwalltime = 0.01\n"
    slow += "[[check]]\nvalidator = 'graph'\nsystem = 's'\nsweeps = [1, 2]"
    resume(suite(slow), passes=False, out="one", only="sample/s")
    assert "of the system's equilibration" in cases("one")[0]["message"]
    resume(suite("walltime = 1\n" + slow), passes=False)
    junit = ElementTree.parse("out/junit.xml")
    assert len(junit.findall("*/testcase")) == 3
    assert len(junit.findall("*/testcase/error")) >= 2


def test_a_finished_run_of_the_last_release_stands(run_here, capsys):
    stored = ROOT / "tests/released/0.2.0"
    shutil.copytree(stored / "finished", "out")
    run_here(stored / "newtonian.toml")
    assert "1 kept, 0 to run" in capsys.readouterr().err


def test_an_observable_that_is_added_later_is_measured_on_the_stored_frames(resume):
    resume(changed("frames = 2", "frames = 8"))
    resume(changed("frames = 2", "frames = 8\nobserve = { defects = true }"))
    assert samples()[0]["metrics"]["defects_error"] > 0
