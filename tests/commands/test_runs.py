"""Runs survive bad engines, kills and bad disks."""

import itertools
import json
import os
import resource
import signal
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import psutil
import pytest
from support import COMMAND, SMALL, cases, cli, start, suite, wait_for

from harness import cores

GOOD = '[[check]]\nvalidator = "liftings"\nsystem = "s"\nengine = "global-time"\nactive = [1, 2]\n'


def table(how, extra="", kind='[[check]]\nvalidator = "liftings"'):
    return f'{kind}\nsystem = "s"\nengine = {{ name = "unruly", how = {json.dumps(how)} }}\n{extra}\n'


def gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_bad_engine_costs_only_its_own_case(unruly):
    causes = {
        "segfault": "SIGSEGV",
        "raise": "RuntimeError",
        "exit": "SystemExit: 3",
        "hard-exit": "exited with status 0",
        "short": "displacements has shape (1,)",
        "none": "not harness.Run",
        "write": "wrote to its input graph.gaps",
    }
    cli(
        "run",
        suite(SMALL + GOOD + table("hang", 'timeout = "6s"') + table([*causes]) + GOOD + "runs = 5"),
        "--out",
        "out",
        "--jobs",
        1,
        status=1,
    )
    assert [case["status"] for case in cases()] == ["passed"] * 2 + ["error"] * 8 + ["passed"] * 2
    for case, cause in zip(cases()[2:], ["timed out after 6 s", *causes.values()], strict=False):
        assert cause in case["message"]
    assert [case["timed_out"] for case in cases()[2:5]] == [True, False, False]
    wait_for(lambda: all(gone(int(pid)) for pid in Path("hanging").read_text().split()), 10)
    junit = ElementTree.parse("out/junit.xml").find("testsuite")
    assert (junit.get("tests"), junit.get("errors"), len(junit.findall("testcase/error"))) == ("12", "8", 8)


def test_a_crash_among_benchmarks_spares_the_others(cli_here):
    cli_here(
        "run",
        suite(SMALL + table(["fine", "segfault", "write", "also fine"], "events = 100", "[[benchmark]]")),
        "--out",
        "out",
        status=1,
    )
    assert [case["status"] for case in cases()] == ["passed", "error", "error", "passed"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_no_process_is_left_behind(unruly, number):
    process = start("run", suite(SMALL + table("hang")), "--out", "out")
    wait_for(Path("hanging").exists)
    family = [child.pid for child in psutil.Process(process.pid).children(recursive=True)]
    assert len(family) >= 3
    process.send_signal(number)
    assert "Traceback" not in process.communicate(timeout=30)[0]
    wait_for(lambda: all(map(gone, family)), 10)


def test_a_resume_says_when_it_finds_nothing(cli_here):
    assert "nothing to resume in typo" in cli_here(
        "run", suite("[[check]]\nvalidator = 'says'"), "--out", "typo", "--resume"
    )


def test_resume_after_a_kill_runs_only_what_is_missing_failed_or_changed(unruly):
    says = "[[check]]\nvalidator = 'says'\ntext = ['kept', '{}']\n[[check]]\nvalidator = 'says'\nstatus = 'failed'\n"
    Path("gate-shut").touch()
    process = start("run", suite(SMALL + says.format("old") + table("gate")), "--out", "out", "--jobs", 1)
    wait_for(Path("at-gate").exists)
    assert "another run is using" in cli("run", "suite.toml", "--out", "out", "--resume", status=2)
    process.kill()
    process.communicate()
    before = {
        case["id"]: case["metrics"]
        for path in Path("out").rglob("result.json")
        for case in [json.loads(path.read_text())]
    }
    assert len(before) == 3
    assert "1 not run" in cli("report", "out")
    Path("gate-shut").unlink()
    Path("out/results.json").write_text("{")
    assert "1 kept, 3 to run" in cli(
        "run", suite(SMALL + says.format("new") + table("gate")), "--out", "out", "--resume", status=1
    )
    assert [case["metrics"] == before.get(case["id"]) for case in cases()] == [True, False, False, False]
    assert [case["status"] for case in cases()] == ["passed", "passed", "failed", "passed"]


@pytest.mark.extended
def test_resume_notices_a_changed_plugin(unruly):
    cli("run", suite("[[check]]\nvalidator = 'says'"), "--out", "out")
    assert "1 kept" in cli("run", "suite.toml", "--out", "out", "--resume")
    with Path("site/unruly.py").open("a") as source:
        source.write("# changed\n")
    assert "0 kept" in cli("run", "suite.toml", "--out", "out", "--resume")


def test_earlier_results_are_never_overwritten_unasked(cli_here):
    cli_here("run", suite("[[check]]\nvalidator = 'says'\ntext = ['a', 'b']"), "--out", "out")
    before = Path("out/results.json").read_bytes()
    assert "--resume" in cli_here("run", "suite.toml", "--out", "out", status=2)
    assert Path("out/results.json").read_bytes() == before
    cli_here("run", "suite.toml", "--out", "out", "--resume", "--only", "*=a")
    assert len(cases()) == 2
    Path("out/notes.txt").touch()
    cli_here("run", "suite.toml", "--out", "out", "--overwrite", "--only", "*=a")
    assert len(cases()) == 1
    assert Path("out/notes.txt").exists()
    Path("mine/figures").mkdir(parents=True)
    assert "not from a run" in cli_here("run", "suite.toml", "--out", "mine", "--overwrite", status=2)
    cli_here("run", "suite.toml")
    cli_here("run", "suite.toml", "--only", "*=a")
    assert "resuming results/suite-1: 2 kept" in cli_here("run", "suite.toml", "--resume")


def test_workers_are_reused_and_cores_are_not_oversubscribed(cli_here):
    cli_here(
        "run",
        suite("[[check]]\nvalidator = 'says'\ntext = ['a', 'b', 'c', 'd']\nthreads = [1, 512]\nwait = 0.1"),
        "--out",
        "out",
        "--jobs",
        64,
    )
    assert len({case["metrics"]["pid"] for case in cases()}) <= cores()
    for one, other in itertools.permutations(cases(), 2):
        if one["params"]["threads"] > 1 or cores() == 1:
            assert one["metrics"]["to"] <= other["metrics"]["from"] or other["metrics"]["to"] <= one["metrics"]["from"]


@pytest.mark.extended
def test_a_graph_is_built_once_for_all_workers(cli_here, plugins):
    plugins(
        "counting",
        """
import harness
class Counting(harness.GraphBuilder):
    name = "counting"
    def build(self, system):
        open("builds", "a").write("x")
        return harness.Registry().get(harness.GraphBuilder, "pruned").build(system)
harness_graph_builders = harness.hookimpl(lambda: [Counting])
""",
    )
    cli_here("run", suite(SMALL + GOOD + "graph = 'counting'\nruns = [3, 4, 5]"), "--out", "out")
    assert Path("builds").read_text() == "x"


def test_the_suites_walltime_stops_the_run(cli_here):
    assert "walltime" in cli_here(
        "run", suite("walltime = 1\n[[check]]\nvalidator = 'says'\nwait = 200"), "--out", "out", status=1
    )
    assert cases() == []


@pytest.mark.extended
def test_a_full_disk_gives_a_message(unruly):
    def small_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000))

    command = [
        *COMMAND,
        "run",
        suite("[[check]]\nvalidator = 'says'\ntext = ['a', 'b', 'c', 'd', 'e', 'f']"),
        "--out",
        "out",
    ]
    done = subprocess.run(
        command,
        capture_output=True,
        text=True,
        preexec_fn=small_files,
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
    )
    assert done.returncode == 2
    assert "results.json: File too large" in done.stderr
    assert "Traceback" not in done.stderr
    assert "0 kept" not in cli("run", "suite.toml", "--out", "out", "--resume")


@pytest.mark.extended
def test_a_script_needs_no_main_guard():
    Path("script.py").write_text(
        f"import harness\nprint(*[case.status for case in harness.run_suite({suite(SMALL + GOOD)!r})])"
    )
    assert subprocess.check_output([sys.executable, "script.py"], text=True) == "passed passed\n"
