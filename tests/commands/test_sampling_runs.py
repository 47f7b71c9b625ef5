"""Sampling in a suite: kills, replicas and old results."""

import json
import shutil
import signal
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, cases, cli, events_saved, gsd_frames, suite, wait_for

import harness

TIMED = ("events_per_hour", "independent_samples_per_hour")
LONG = """
[systems.s]
disks = 400
density = 0.68

[[sample]]
system = "s"
sampler = { name = "multithreaded", active = 4 }
"""
SPACING = 200
"""Sweeps between two frames."""


def untimed(case):
    return {name: value for name, value in case["metrics"].items() if name not in (*TIMED, "violations", "redone")}


def trajectory_bytes():
    return sum(path.stat().st_size for path in Path("out").glob("cases/*/trajectory.gsd"))


def test_killed_stopped_and_timed_out_runs_end_as_an_unbroken_one(launch, run_here):
    """The run has no end until the stops are over, so it is as short as the machine's speed allows."""
    endless = f"sweeps = {SPACING * 10**6}\n"
    stops = ((signal.SIGKILL, -9, 1), (signal.SIGTERM, 143, 2), (signal.SIGINT, 130, 1))
    for number, status, threads in stops:
        before = events_saved()
        process = launch(suite(LONG + endless + f"frames = 1_000_000\ncheckpoint = 0.1\nthreads = {threads}"))
        wait_for(lambda before=before: events_saved() > before)
        size = trajectory_bytes()
        wait_for(lambda size=size: trajectory_bytes() > size)  # a frame after the checkpoint
        process.send_signal(number)
        assert "Traceback" not in process.communicate(timeout=60)[0]
        assert process.returncode == status
    assert "stopped after" in cases()[0]["message"]
    run_here(suite(LONG + endless + "frames = 1_000_000\nwalltime = 0.01"))
    assert "stopped after" in cases()[0]["message"]

    folder = cases()[0]["folder"]
    count = len(gsd_frames(Path("out", folder))) + 2
    short = LONG + f"sweeps = {SPACING * count}\n"
    assert run_here(suite(short + "frames = 1_000_000")).results.passed  # the same `frames` keeps their spacing
    run_here(suite(short + f"frames = {count}"), "whole")
    (whole,) = cases("whole")
    assert untimed(cases()[0]) == untimed(whole)
    assert gsd_frames(Path("out", folder)) == gsd_frames(Path("whole", whole["folder"]))
    assert len(gsd_frames(Path("out", folder))) == count


def test_replicas_differ_and_are_combined_and_sweeps_extend():
    text = "[systems.s]\ndisks = 72\ndensity = 0.6\n[[sample]]\nsystem = 's'\nreplicas = 3\nsweeps = "
    assert "3 replicas" in cli("run", suite(text + "200"), "--out", "out")
    cli("run", suite(text + "500"), "--out", "out", "--resume")
    cli("run", "suite.toml", "--out", "whole")
    assert [*map(untimed, cases())] == [*map(untimed, cases("whole"))]
    assert len({case["metrics"]["digest"] for case in cases()}) == 3
    (row,) = json.loads(Path("out/results.json").read_text("utf-8"))["combined"]
    assert row["pressure"] == pytest.approx(np.mean([case["metrics"]["pressure"] for case in cases()]))


def test_an_observable_added_to_a_finished_mixture_comes_from_its_frames_and_keeps_its_seconds():
    text = """
        [systems.s]
        disks = 64
        density = 0.4
        sizes = { ratio = 1.4, large = 0.5 }
        equilibrate = 0
        [[sample]]
        system = "s"
        sampler = "metropolis"
        sweeps = 2000
        frames = 10
    """
    (before,) = harness.run_suite(suite(text), "out", jobs=1)
    added = suite(text + 'observe = { file = { name = "defects" } }')
    (after,) = harness.run_suite(added, "out", jobs=1, resume=True)
    assert after.seconds >= before.seconds
    assert 0 < after.metrics["swap_acceptance"] < 1
    assert "'file' was measured on the run's stored frames (10)" in after.warnings
    assert np.load(Path("out", after.folder, "observed.npz"))["file_error"] == after.metrics["file_error"] > 0


def test_results_checkpoints_and_trajectories_of_format_1_open():
    shutil.copytree(ROOT / "tests/released/format-1", "out")
    (old,) = cases()
    assert harness.read(Path("out", old["folder"], "trajectory.gsd")).system.digest == old["metrics"]["digest"]
    assert "1 passed" in cli("report", "out")
    text = json.loads(Path("out/results.json").read_text("utf-8"))["suite"]["text"]
    cli("run", suite(text.replace("sweeps = 100", "sweeps = 200")), "--out", "out", "--resume")
    assert cases()[0]["metrics"]["frames"] == 4
    assert not list(Path("out").rglob("superseded-*"))
