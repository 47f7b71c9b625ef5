"""Everything stops when told, and saves first."""

import fcntl
import os
import re
import signal
import subprocess
import sys
import termios
import threading
from multiprocessing.process import BaseProcess
from pathlib import Path

import psutil
import pytest
from dask_cluster import kill_family
from support import COMMAND, SMALL, cases, events_saved, suite, wait_for

ENDLESS = SMALL + "[[sample]]\nsystem = 's'\nsweeps = 1e9\nframes = 50_000\n"
"""Its first periodic checkpoint is ten minutes away."""


def is_sampling():
    return list(Path("out").rglob("trajectory.gsd"))


def assert_saved_and_reported():
    (case,) = cases()
    assert "stopped after" in case["message"]
    assert events_saved() == case["metrics"]["events"] > 0
    assert "<failure" in Path("out/junit.xml").read_text("utf-8")
    assert case["rerun"].endswith("--out out --resume")


def test_a_stop_saves_even_where_terminate_is_a_hard_kill(scheduler, run_here, monkeypatch):
    monkeypatch.setattr(BaseProcess, "terminate", BaseProcess.kill)  # as on Windows

    def press_ctrl_c():
        wait_for(is_sampling)
        os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=press_ctrl_c, daemon=True).start()
    assert run_here(suite(ENDLESS), scheduler=scheduler).signal == signal.SIGINT
    assert_saved_and_reported()


@pytest.mark.parametrize("number", [signal.SIGTERM, pytest.param(signal.SIGUSR1, marks=pytest.mark.extended)])
def test_a_batch_system_signals_every_process(launch, number):
    process = launch(suite(ENDLESS))
    wait_for(is_sampling)
    for member in (*psutil.Process(process.pid).children(recursive=True), process):
        member.send_signal(number)
    assert "Traceback" not in process.communicate(timeout=60)[0]
    assert process.returncode == 128 + number
    assert_saved_and_reported()


def test_a_closed_terminal():
    def take_the_terminal():
        signal.signal(signal.SIGHUP, signal.SIG_DFL)  # the tests may run under nohup
        fcntl.ioctl(0, termios.TIOCSCTTY, 0)

    window, terminal = os.openpty()
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), terminal)
    command = [*COMMAND, "run", suite(ENDLESS), "--out", "out"]
    process = subprocess.Popen(command, start_new_session=True, preexec_fn=take_the_terminal, **streams)
    try:
        wait_for(is_sampling)
        os.close(terminal)
        os.close(window)
        assert process.wait(60) == 128 + signal.SIGHUP
    finally:
        kill_family(process)
    assert_saved_and_reported()


STUCK = """
import pathlib, time
def stuck(system):
    pathlib.Path("stuck").touch()
    time.sleep(600)
"""


def python_samples(keys):
    call = f"harness.sample(harness.generate(64, 0.6), 1e9, out='out', {keys})"
    return subprocess.Popen([sys.executable, "-c", f"{STUCK}\nimport harness\n{call}"], stderr=subprocess.DEVNULL)


def test_python_saves_before_a_signal_takes_effect():
    process = python_samples("frames=50_000")
    try:
        wait_for(is_sampling)
        process.send_signal(signal.SIGUSR1)
        assert process.wait(60) == -signal.SIGUSR1
    finally:
        kill_family(process)
    assert events_saved() > 0
    assert not list(Path("out").glob(".lease*"))


@pytest.mark.extended
def test_python_does_not_wait_after_a_second_ctrl_c():
    process = python_samples("observe={'stuck': stuck}")
    try:
        wait_for(Path("stuck").exists)
        process.send_signal(signal.SIGINT)
        with pytest.raises(subprocess.TimeoutExpired):
            process.wait(1)
        process.send_signal(signal.SIGINT)
        assert process.wait(30) != 0
    finally:
        kill_family(process)


def test_nearly_jammed_disks_are_called_so_even_if_the_walltime_is_up(run_here):
    Path("disks.txt").write_text("".join(f"{x + 0.5} {y + 0.5}\n" for x in range(4) for y in range(4)))
    system = "[systems.s]\nfile = 'disks.txt'\ndiameter = 1\nbox = { x = 4.00000001, y = 4.00000001 }\n"
    run_here(suite(system + "[[sample]]\nsystem = 's'\nsweeps = 10\ntimeout = 200\nwalltime = 0.001"))
    assert "nearly jammed" in cases()[0]["message"]


def test_a_kill_does_not_leave_the_last_sessions_green_verdict(run_here, launch):
    assert run_here(suite(ENDLESS.replace("1e9\nframes = 50_000", "10"))).results.passed
    assert "<error" not in Path("out/junit.xml").read_text("utf-8")
    process = launch(suite(ENDLESS))
    wait_for(is_sampling)
    kill_family(process)
    assert "<error" in Path("out/junit.xml").read_text("utf-8")


def test_status_shows_a_run_between_checkpoints_and_after_a_kill(launch, cli_here):
    process = launch(suite(ENDLESS))

    def with_pressure(state):
        lines = cli_here("status", "out").splitlines()
        return [line for line in lines if re.match(rf"sample/s +{state} +0% +4\.\d+.* \d+ (s|min|h|d) +\d+ s", line)]

    wait_for(is_sampling)
    wait_for(lambda: with_pressure("running"))
    assert events_saved() == 0
    assert f"Run by process {process.pid} on" in cli_here("status", "out")
    kill_family(process)
    files = sorted(Path("out").rglob("*"))
    printed = cli_here("status", "out")
    assert re.search("sample/s +stopped", printed)
    assert "--resume goes on" in printed
    assert sorted(Path("out").rglob("*")) == files
    assert "results.json" in cli_here("status", "nowhere", status=2)
