"""The commands `inspect` and `convert`."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from disk_files import P, Q, dump, holds, rows, saved
from support import cli

import harness


def test_inspect_takes_the_geometry_and_prints_json():
    name = saved(rows())
    assert all(flag in cli("inspect", name, status=2) for flag in ("--radius", "--diameter", "--box"))
    facts = json.loads(cli("inspect", name, "--radius", 0.25, "--box", 8, 9, "--json"))
    assert (facts["disks"], facts["box"], facts["radius"], facts["repaired"]) == (6, [8, 9], 0.25, 0)
    assert (facts["frame"], facts["frames"], facts["checked"]) == (0, 1, 1)
    assert facts["density"] == pytest.approx(6 * np.pi * 0.25**2 / 72)


def test_a_box_has_two_lengths_or_three():
    name = saved("x y z d\n" + rows("{x} {y} {z} {d}"))
    facts = json.loads(cli("inspect", "--box", 8, 8, 9, name, "--json"))
    assert (facts["dimensions"], facts["sizes"], facts["ratio"]) == (3, 6, pytest.approx(6))
    assert "0.35 on average" in cli("convert", name, "--box=8", 8, 9, "a.gsd")
    assert harness.read("a.gsd").system.digest == facts["digest"]
    assert "two lengths, or three" in cli("inspect", name, "--box", 8, status=2)
    assert "wrote a.txt" in cli("convert", "--box", 8, 8, saved("3.5 0.1\n" + rows(), "100"), "a.txt", "--radius", 0.5)
    cli("convert", "100", "b.txt", "--box", 8, 8, "--radius", 0.5, "--header")
    assert holds(harness.read("b.txt"))


def test_bad_frames_before_a_good_last_one_do_not_look_fine():
    name = saved(dump() + dump(points=P / 4) * 48 + dump())
    printed = cli("inspect", name)
    assert "only frame 49 was checked, and not the other 49; --all-frames" in printed
    assert "frame 1: disks" in cli("inspect", name, "--all-frames", status=2)
    assert "not both" in cli("inspect", name, "--all-frames", "--frame", 0, status=2)


def test_inspect_sums_up_all_frames():
    printed = cli("inspect", saved(dump() + dump(points=Q[:4]) + dump()), "--all-frames")
    assert "all 3 frames" in printed
    assert "frame 1: it has another number of disks" in printed


def test_a_note_that_every_frame_has_is_shown_once():
    touching = [np.array([[1.23456 + shift, 1], [2.23455, 1]]) for shift in (0, 1e-5)]
    text = "".join(dump("x y vx radius", "{x:.5f} {y} 0 0.5", points) for points in touching)
    printed = cli("inspect", saved(text), "--all-frames")
    assert (printed.count("'vx' is not used"), printed.count("within the file's rounding")) == (1, 1)


def test_convert_carries_one_frame_or_all():
    name = saved(dump() + dump(points=Q))
    assert "wrote frame 1 alone to last.txt" in cli("convert", name, "last.txt")
    assert holds(harness.read("last.txt"), Q)
    assert "wrote all 2 frames to all.xyz" in cli("convert", name, "all.xyz", "--all-frames")
    assert holds(harness.read("all.xyz", frame=0), P)
    assert "already exists" in cli("convert", name, "all.xyz", status=2)
    assert "one frame" in cli("convert", name, "folder", "--all-frames", status=2)
    refusal = cli("convert", name, "x.gds", status=2)
    assert "did you mean '.gsd'" in refusal
    assert ".h5" not in refusal
    assert sorted(path.name for path in Path().iterdir()) == ["all.xyz", "disks.txt", "last.txt"]


def test_gsd_leaves_the_signal_handlers_alone():
    program = """
import signal, numpy, harness
signal.signal(signal.SIGTERM, print)
before = [signal.getsignal(number) for number in signal.valid_signals()]
harness.write("a.gsd", harness.System(numpy.array([[0, 0], [2, 2]]) * 2**31, (2**33, 2**33)))
harness.read("a.gsd")
assert before == [signal.getsignal(number) for number in signal.valid_signals()]
"""
    subprocess.run([sys.executable, "-c", program], check=True)
