"""Outside programs: how they are run, and how their frames are read."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from support import REGISTRY, ROOT, cases, check, cli, wait_for

import harness
from harness._running.outside import OutsideProgram, split_command
from harness._support.errors import PluginError

FILES = "{start} {frames} {seed}"
PYTHON = shlex.quote(sys.executable)
SYSTEM = harness.System.from_diameters([[0.5, 0.5], [2.0, 0.75], [3.25, 2.5]], (4, 5))
OPENING = """
import os, subprocess, sys, time
start, frames, seed = sys.argv[1:4]
rows = [line for line in open(start) if line[0].isdigit()]
"""
needs_cc = pytest.mark.skipif(not shutil.which("cc"), reason="no C compiler")


def program(body, more="", timeout=300):
    Path("program.py").write_text(OPENING + body)
    return OutsideProgram(arguments=split_command(f"{PYTHON} -S program.py {FILES} {more}"), timeout=timeout)


def test_a_program_gets_its_arguments_as_they_are():
    body = "open(frames, 'w').writelines(10 * rows); open('given', 'w').write('|'.join(sys.argv[3:]))"
    frames = program(body, "n={disks} {width}x{height} '$HOME' '*' 'a; b' {other}").run(SYSTEM, seed=7)
    assert Path("given").read_text() == "7|n=3|4.0x5.0|$HOME|*|a; b|{other}"
    assert (len(frames), frames[9].digest) == (10, SYSTEM.digest)


@pytest.mark.parametrize(
    "text",
    [
        "10 * (['# a frame\\n', '\\n'] + rows)",
        "10 * [row.replace('\\n', '\\r\\n') for row in rows]",
        "['x,y\\n'] + 10 * [', '.join(row.split()) + '\\n' for row in rows]",
        "10 * ['%.17E %.17E\\n' % (float(row.split()[0]) - 8, float(row.split()[1]) + 5) for row in rows]",
        "10 * [('%.17E %.17E\\n' % tuple(map(float, row.split()))).replace('E', 'D') for row in rows]",
        "10 * (['3\\n', 'a comment\\n'] + ['A %s 0\\n' % row.strip() for row in rows])",
        "10 * [open(start).read()]",
    ],
    ids=["comments", "crlf", "commas", "unwrapped", "fortran", "xyz", "as-the-start"],
)
def test_frames_as_programs_write_them(text):
    frames = program(f"open(frames, 'w').writelines({text})").run(SYSTEM, seed=1)
    assert [frames[number].digest for number in range(len(frames))] == [SYSTEM.digest] * 10


MIXTURE = harness.System.from_diameters([[1, 1, 1], [3, 1, 2], [3, 4, 5.5]], (4, 5, 6), [0.7, 1, 1.3])


@pytest.mark.parametrize(
    "text",
    [
        "rows",
        "[' '.join(row.split()[:3]) + '\\n' for row in rows]",
        "[' '.join(row.split()[:3]) + ' %.4f\\n' % (2 * float(row.split()[3])) for row in rows]",
        "[open(start).read()]",
    ],
    ids=["radii", "no-sizes", "rounded-diameters", "as-the-start"],
)
def test_frames_of_unequal_spheres(text):
    body = f"open(frames, 'w').writelines(10 * {text}); open('given', 'w').write(sys.argv[4])"
    frames = program(body, "{depth}").run(MIXTURE, seed=1)
    assert frames[9].digest == MIXTURE.digest
    assert float(Path("given").read_text()) == pytest.approx(6)


def test_a_program_may_swap_sizes_but_not_change_them():
    rows = "[' '.join(row.split()[:3]) + ' %s\\n' % size for row, size in zip(rows, {})]"
    swapped, changed = (
        program(f"open(frames, 'w').writelines(10 * {rows.format(sizes)})").run(MIXTURE, seed=1)[0]
        for sizes in ((1.3, 1, 0.7), (1.3, 0.99, 0.7))
    )
    assert swapped.radii.tolist() == MIXTURE.radii[::-1].tolist()
    assert sorted(changed.radii) != sorted(MIXTURE.radii)


def test_unequal_spheres_in_another_format():
    body = "import shutil; shutil.copy('theirs.gsd', frames)"
    gsd = REGISTRY.get(harness.Format, "gsd")
    for step in range(10):
        gsd.append(Path("theirs.gsd"), MIXTURE.with_positions(MIXTURE.positions, radii=MIXTURE.radii[::-1]), step)
    assert program(body).run(MIXTURE, seed=1)[9].radii.tolist() == MIXTURE.radii[::-1].tolist()


@pytest.mark.parametrize(
    ("body", "says"),
    [
        ("sys.exit('no licence')", r"(?s)exit status 1.*3 disks in a box of 4 × 5 with the seed 1.*no licence"),
        ("pass", "wrote no frames"),
        ("open(frames, 'w').writelines(9 * rows)", "too few frames: 9"),
        ("open(frames, 'w').writelines(10 * rows + rows[:1])", "31 rows, which is no whole number of frames"),
        ("open(frames, 'w').writelines(10 * rows + 3 * ['nan 0\\n'])", "NaN .* in frame 10"),
        ("open(frames, 'w').write('done')", "wrote a bad file"),
    ],
)
def test_a_program_without_usable_frames_is_told_why(body, says):
    with pytest.raises(PluginError, match=says):
        program(body).run(SYSTEM, seed=1)


def test_a_program_may_refuse_a_system():
    with pytest.raises(harness.Skip, match="exited with 77"):
        check("moves", sampler=program("sys.exit(77)"), disks=16)


def test_a_program_that_hangs_is_stopped():
    with pytest.raises(PluginError, match=r"stopped after 0\.2 s"):
        program("time.sleep(600)", timeout=0.2).run(SYSTEM, seed=1)


@pytest.mark.skipif(os.name != "posix", reason="needs process groups")
def test_what_a_program_starts_ends_with_it():
    with pytest.raises(PluginError, match="wrote no frames"):
        program("open('child', 'w').write(str(subprocess.Popen(['sleep', '600']).pid))").run(SYSTEM, seed=1)

    def has_ended():
        try:
            return psutil.Process(int(Path("child").read_text())).status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_for(has_ended)


@pytest.mark.parametrize(
    ("command", "says"),
    [
        (f"{PYTHON} {FILES} > log", "no shell runs it"),
        (f"{PYTHON} {{start}} {{frames}}", "{seed} must be there"),
        (f"{PYTHON} '{FILES}", "no closing quotation"),
        (f"./absent {FILES}", "no such program"),
        ("", "must be there"),
    ],
)
def test_bad_commands(command, says):
    with pytest.raises(harness.InputError, match=says):
        split_command(command)


def test_no_suite_can_name_a_command():
    with pytest.raises(harness.InputError, match="command"):
        REGISTRY.get(harness.Sampler, "command", arguments=[sys.executable], timeout=1)


def build(name, *flags):
    source = ROOT / "examples/outside-sampler/metropolis.c"
    subprocess.run(["cc", "-O2", *flags, source, "-o", name, "-lm"], check=True)
    return f"{shlex.quote(f'./{name}')} {FILES}"


@needs_cc
def test_the_example_keeps_the_equilibrium():
    sampler = OutsideProgram(arguments=split_command(build("right")), timeout=300)
    outcome = check("stationarity", sampler=sampler, disks=5, density=0.35, spacing=2, walks=16, batch=200)
    assert outcome.status == "passed", outcome.message


@needs_cc
@pytest.mark.slow
@pytest.mark.parametrize("kind", [(), ("--dimensions", "3", "--unequal")], ids=["disks", "unequal-spheres"])
def test_conform_passes_the_example_and_fails_its_twin(kind):
    only = ("--only", "*disks=5,*", *kind)
    cli("conform", "--command", build("the right one"), *only, "--budget", "tiny", "--out", "right")
    assert [case["status"] for case in cases("right")] == ["passed"]
    printed = cli("conform", "--command", build("wrong", "-DRETRY"), *only, status=1)
    assert "standard errors" in printed
    assert re.search(f"rerun: harness conform --command .*{' '.join(kind)} --budget ", printed)


@pytest.mark.slow
def test_conform_takes_a_timeout():
    program("time.sleep(600)")
    assert "timed out" in cli("conform", "--command", f"{PYTHON} program.py {FILES}", "--timeout", "0.5", status=1)
