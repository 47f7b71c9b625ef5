"""Running suites, and what the terminal shows."""

import re
import shlex
from pathlib import Path

import pytest
from support import INPUTS, SMALL, cases, suite

import harness

CHECK = '[[check]]\nvalidator = "liftings"\nsystem = "s"\nengine = "global-time"\n'


def test_bad_input_exits_with_2_before_anything_runs(cli_here):
    assert "did you mean 'active'" in cli_here(
        "run", suite(SMALL + CHECK + CHECK + "actve = 1"), "--out", "out", status=2
    )
    assert "did you mean 'validate'" in cli_here("run", "validat", status=2)
    assert "matches no case" in cli_here("run", suite(SMALL + CHECK), "--only", "nothing*", status=2)
    assert "did you mean '*global*'" in cli_here("run", suite(SMALL + CHECK), "--only", "global", status=2)
    assert [path.name for path in Path().iterdir()] == ["suite.toml"]


def test_a_failed_case_prints_the_command_that_reruns_it_alone(cli_here):
    name = suite(
        f"[systems.'my c5']\nfile = '{INPUTS / 'c5'}'\n[[check]]\nvalidator = 'interleavings'\n"
        "system = 'my c5'\nmutation = ['swap-15-16', 'skip-13']",
        "a b.toml",
    )
    output = cli_here("run", name, "--out", "out", status=1)
    failed = cases()[0]
    assert failed["rerun"] in output
    cli_here(*shlex.split(failed["rerun"])[1:], status=1)
    (again,) = cases("results/a b-1")
    assert (again["id"], again["seed"], again["metrics"]["states"]) == (failed["id"], failed["seed"], 5300)


def test_many_like_failures_do_not_bury_another(cli_here):
    texts = [f"disk {number} is lost" for number in range(30)] + ["something else"]
    output = cli_here("run", suite(f"[[check]]\nvalidator = 'says'\nstatus = 'failed'\ntext = {texts}"), status=1)
    assert output.count("rerun:") == 10
    assert "something else" in output.partition("10 of 31 failures")[2]


def test_expect_fail_passes_only_on_a_fault(cli_here):
    text = (
        "[[check]]\nvalidator = 'says'\nstatus = ['failed', 'passed', 'inconclusive', 'error', 'nonsense']\n"
        "expect = 'fail'"
    )
    cli_here("run", suite(text), "--out", "out", status=1)
    assert [case["status"] for case in cases()] == ["passed", "failed", "inconclusive", "error", "error"]


def test_benchmarks_report_the_summary_and_paired_ratios(cli_here):
    text = (
        SMALL + "[[benchmark]]\nsystem = 's'\nengine = ['numba-acq-rel', 'single-chain', 'global-time']\nactive = 4\n"
        "threads = [1, 2]\nrepeats = 3\nseconds = 0.02\nbaseline = 'global-time'"
    )
    assert "record no liftings" in cli_here("run", suite(text), "--out", "out")
    one, two, skipped, _, baseline, _ = cases()
    metrics = two["metrics"]
    assert (
        metrics["minimum"]
        <= metrics["lower_quartile"]
        <= metrics["events_per_hour"]
        <= metrics["upper_quartile"]
        <= metrics["maximum"]
    )
    assert metrics["ns_per_event"] * metrics["events_per_hour"] == pytest.approx(3.6e12)
    assert (
        metrics["speedup"] == sorted(a / b for a, b in zip(two["data"]["rates"], one["data"]["rates"], strict=True))[1]
    )
    assert (
        one["metrics"]["ratio"]
        == sorted(a / b for a, b in zip(one["data"]["rates"], baseline["data"]["rates"], strict=True))[1]
    )
    assert skipped["status"] == "skipped"


def test_status_takes_the_folder_of_a_run_from_python(cli_here):
    run = harness.sample(harness.generate(64, 0.6), 300, out="mine")
    assert re.search(rf"mine +finished +100% +{str(run.pressure.value)[:3]}", cli_here("status", "mine"))
