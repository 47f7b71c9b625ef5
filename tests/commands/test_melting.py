"""The tutorial docs/melting.md and its suite, with fewer disks and sweeps; and the examples of two other pages."""

import re
import shlex
from pathlib import Path

import pytest
from manual import blocks
from support import cases, cli, suite

import harness

OF_PUBLISHED_POINTS = 8.7296
"""The coexistence pressure of 224 disks."""


def typed(command):
    """Run a line of the tutorial, with its wildcards and its redirection."""
    command, _, target = command.partition(" > ")
    program, *words = shlex.split(command)
    assert program == "harness"
    said = cli(*(name for word in words for name in (Path().glob(word) if "*" in word else [word])))
    if target:
        suite(said, target)
    return said


def edit(pattern, replacement):
    text, count = re.subn(pattern, replacement, Path("melting.toml").read_text("utf-8"))
    assert count, pattern
    suite(text, "melting.toml")


def by_run(metric):
    runs = [case for case in cases("study") if case["params"]["system"] != "loop"]
    return {(case["params"]["system"], case["params"]["start"]): case["metrics"][metric] for case in runs}


def coexistence_in(said):
    """The pressure, its error, and the density of the thinner phase."""
    return map(float, re.search(r"N = 224: coexistence at the pressure (\S+) ± (\S+), from η = (\S+)", said).groups())


def test_the_tutorial(capsys):
    copy, run, status, resume, analyse = "".join(blocks("melting.md", "sh")).splitlines()
    typed(copy)
    edit("disks = 16384", "disks = 400")
    edit(r"sweeps = (100|30)_000", "sweeps = 4000")
    edit(r"burn_in = (30_000|2000)", "burn_in = 1000")
    edit(r"observe_every = \d+", "observe_every = 40")
    edit(r"0.718]\nstart = .*", "0.718]")
    edit("sweeps = 500_000\nburn_in = 20_000", "sweeps = 50_000\nburn_in = 5000")
    pressure, error, low = coexistence_in(typed(run))
    # Such short runs keep their lattice at the dense end, which lowers the result by some hundredths.
    assert pressure == pytest.approx(OF_PUBLISHED_POINTS, abs=0.1)
    assert 0.002 < error < 0.05
    assert low == pytest.approx(0.6858, abs=0.003)
    assert typed(status).count(" finished ") == 16
    assert by_run("pressure")["liquid", "lattice"] == pytest.approx(7.46, abs=0.06)
    defects = by_run("defects")
    assert defects["liquid", "lattice"] > defects["transition", "lattice"] > defects["solid", "lattice"]
    phases = {(row["disks"], row["density"]): row["phase"] for row in harness.load("study").points}
    assert (phases[400, 0.66], phases[224, 0.698], phases[400, 0.708]) == ("liquid", "coexistence", "undecided")
    figures = {path.stem for path in Path("study/figures").glob("*.png")}
    assert figures >= {"equation-of-state", "maxwell-construction", "phases", "g6", "configurations-n-224"}
    assert "the plot" not in Path("study/report.html").read_text("utf-8")

    digests = by_run("digest")
    pressures = by_run("pressure")
    edit("burn_in = 1000", "burn_in = 2000")
    typed(resume)
    assert by_run("digest") == digests
    assert all(pressure != pressures[name] for name, pressure in by_run("pressure").items())

    for code in blocks("studies.md", "python"):
        exec(code, {})
    *points, loop = capsys.readouterr().out.splitlines()
    assert len(points) > 13
    assert loop.startswith("9.18")

    typed(analyse)
    assert Path("voronoi/g6.csv").read_text("utf-8").startswith("r,g6,error")


@pytest.mark.extended
@pytest.mark.timeout(3600)
def test_the_whole_loop_gives_what_the_tutorial_says():
    said = cli("run", "melting", "--out", "study", "--only", "sample/loop/*")
    pressure, error, _ = coexistence_in(said)
    assert abs(pressure - OF_PUBLISHED_POINTS) < 2 * error < 0.06
    assert blocks("melting.md", "text")[0] in said


@pytest.mark.extended
def test_the_scaled_up_suite():
    (text,) = blocks("melting.md", "toml")
    text = text.replace("16384, 65536", "144, 256").replace("10_000_000", "200").replace("threads = 4", "threads = 1")
    cli("run", suite(text), "--out", "out", "--only", "*density=0.698,start=lattice*")
    assert [(row["disks"], row["defects"] < 0.3) for row in harness.load("out").points] == [(144, True), (256, True)]


def test_the_examples_of_the_observables(capsys):
    for code in blocks("observables.md", "python"):
        exec(code.replace("disks=1024", "disks=256"), {})
    left, *defects = capsys.readouterr().out.splitlines()
    assert 0.45 < float(left.split()[0]) < 0.55
    assert len(defects) == 10
    assert all(0 <= float(share) < 0.3 for share in defects)
    (command,) = blocks("observables.md", "sh")
    typed(command)
    assert cases("analysis")[0]["metrics"]["frames"] == 4
