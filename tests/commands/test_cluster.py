"""Dask keeps the promises of a local run. `test_resume` and `test_stopping` run on it too."""

import signal
import socket
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import psutil
import pytest
from dask_cluster import Relay, kill_family
from manual import blocks
from support import REGISTRY, SMALL, cases, cli, events_saved, gsd_frames, install, suite, wait_for

import harness
from harness._suite import load_suite
from harness._suite.source import open_suite

SAMPLE = SMALL + "[[sample]]\nsystem = 's'\n"
ENDLESS = SAMPLE + "sweeps = 1e9\nframes = 50_000\n"
COMPARED = ("digest", "pressure", "frames", "liftings_compared")


def verdicts(folder):
    return [(case["id"], case["status"], *map(case["metrics"].get, COMPARED)) for case in cases(folder)]


def files(folder):
    return sorted(path.relative_to(folder) for path in Path(folder).glob("cases/*/*"))


def frames(folder):
    return [gsd_frames(path.parent) for path in sorted(Path(folder).glob("cases/*/trajectory.gsd"))]


def test_every_kind_of_case_gives_what_it_gives_locally(shared_cluster, run_here, fluid):
    harness.write("disks.gsd", fluid)
    name = suite(
        SMALL + "[systems.f]\nfile = 'disks.gsd'\n"
        "[[check]]\nvalidator = 'liftings'\nsystem = ['s', 'f']\nengine = 'local-time'\nactive = 4\n"
        "[[sample]]\nsystem = 'f'\nsampler = 'cell'\nsweeps = 200\nframes = 2\n"
        "observe = { g6 = true }\n"
        "[[benchmark]]\nsystem = 's'\nengine = 'global-time'\nseconds = 0.02\n"
    )
    for text in (Path(name).read_text(), Path(name).read_text().replace("sweeps = 200", "sweeps = 400")):
        assert run_here(suite(text), "local").results.passed
        run_here(name, scheduler=shared_cluster.address)
        assert verdicts("out") == verdicts("local")
        assert files("out") == files("local")
        assert frames("out") == frames("local")
    assert {case["machine"]["worker"] for case in cases()} == set(shared_cluster.client.nthreads())
    assert not list(shared_cluster.folder.glob("worker-*/*"))


def test_mixtures_and_spheres_give_what_they_give_locally(shared_cluster, run_here):
    spheres = harness.generate(108, 0.3, dimensions=3, sizes={"spread": 0.05}, equilibrate=0)
    harness.write("spheres.gsd", spheres)
    text = (
        "[systems.f]\nfile = 'spheres.gsd'\n"
        "[systems.m]\ndisks = 64\ndensity = 0.4\nsizes = { ratio = 1.4, large = 0.5 }\nequilibrate = 0\n"
        "[[sample]]\nsystem = ['f', 'm']\nsampler = 'metropolis'\nframes = 2\nsweeps = {}"
    )
    for sweeps in ("40", "80"):  # the second session begins from checkpoints that have travelled both ways
        assert run_here(suite(text.replace("{}", sweeps)), "local").results.passed
        run_here("suite.toml", scheduler=shared_cluster.address)
    assert verdicts("out") == verdicts("local")
    assert files("out") == files("local")
    for case in cases():
        here, there = (
            [one.system for one in harness.frames(Path(root, case["folder"], "trajectory.gsd"))]
            for root in ("local", "out")
        )
        assert [system.digest for system in there] == [system.digest for system in here]
        assert np.array_equal([system.images for system in there], [system.images for system in here])
        assert there[-1].images.any()
        assert not np.array_equal(there[0].radii, there[-1].radii)  # they were swapped
    assert sorted(harness.read(Path("out", cases()[0]["folder"], "final.gsd")).system.radii) == sorted(spheres.radii)


@pytest.fixture
def relay(shared_cluster):
    with closing(Relay(shared_cluster.address, rate=400_000)) as started:
        yield started


@pytest.mark.extended
def test_files_that_take_seconds_to_travel_arrive(relay, run_here):
    harness.write("disks.gsd", harness.generate(128**2, 0.6, equilibrate=0))
    name = suite("[systems.s]\nfile = 'disks.gsd'\n[[sample]]\nsystem = 's'\nsampler = 'cell'\nsweeps = 30\nframes = 3")
    assert run_here(name, "local").results.passed
    run_here(name, scheduler=relay.address)
    assert verdicts("out") == verdicts("local")
    assert frames("out") == frames("local")
    assert len(frames("out")[0]) == 3


@pytest.mark.extended
def test_two_ctrl_cs_and_a_lost_scheduler_end_a_run_whose_network_stands_still(relay, launch):
    process = launch(suite(ENDLESS), relay.address)
    wait_for(lambda: list(Path("out").glob("cases/*/trajectory.gsd")))
    relay.rate = 0
    process.send_signal(signal.SIGINT)
    time.sleep(1)
    assert process.poll() is None  # it waits for the checkpoint
    process.send_signal(signal.SIGINT)
    assert "Traceback" not in process.communicate(timeout=30)[0]
    assert process.returncode == 130

    relay.rate = 10**7
    (trajectory,) = Path("out").glob("cases/*/trajectory.gsd")
    size = trajectory.stat().st_size
    process = launch("suite.toml", relay.address)
    wait_for(lambda: trajectory.stat().st_size > size)
    relay.close()
    printed = process.communicate(timeout=120)[0]
    assert (process.returncode, "Traceback" in printed) == (2, False), printed
    assert "--resume goes on later" in printed


@pytest.mark.extended
def test_a_killed_worker_and_a_killed_client_lose_nothing(cluster, launch, run_here):
    first, worker = cluster.add_worker()
    client = launch(suite(ENDLESS + "checkpoint = 0.3"), cluster.address)
    wait_for(lambda: events_saved() and list(Path("out").glob("cases/*/trajectory.gsd")))
    assert not list(first.rglob("trajectory.gsd"))  # frames go home as they are made
    kill_family(worker)
    before = events_saved()
    second, _ = cluster.add_worker()

    def has_gone_on():
        assert events_saved() >= before
        return events_saved() > before and list(second.rglob("checkpoint.npz"))

    wait_for(has_gone_on)
    client.kill()
    assert "was lost" in client.communicate()[0]

    count = len(frames("out")[0]) + 2
    short = SAMPLE + f"sweeps = {20_000 * count}\n"
    assert run_here(suite(short + "frames = 50_000"), scheduler=cluster.address).results.passed  # spaced as before
    run_here(suite(short + f"frames = {count}"), "local")
    assert verdicts("out") == verdicts("local")
    assert frames("out") == frames("local")
    assert not list(second.iterdir())


@pytest.mark.parametrize(
    ("nanny", "whole_job"),
    [
        (True, True),
        pytest.param(True, False, marks=pytest.mark.extended),
        pytest.param(False, False, marks=pytest.mark.extended),
    ],
)
def test_a_worker_that_gets_sigterm_sends_a_last_checkpoint(cluster, launch, nanny, whole_job):
    _, worker = cluster.add_worker(nanny=nanny)
    client = launch(suite(ENDLESS), cluster.address)  # its first periodic checkpoint is ten minutes away
    wait_for(lambda: list(Path("out").glob("cases/*/trajectory.gsd")))
    assert events_saved() == 0
    for process in [*(psutil.Process(worker.pid).children(recursive=True) if whole_job else []), worker]:
        process.terminate()
    worker.wait(60)
    assert events_saved() >= 20_000 * 64 * len(frames("out")[0])
    assert "was lost or told to stop" in next(line for line in client.stdout if "worker" in line)
    assert "'poll'" not in cluster.log.read_text()
    assert "'receive'" in cluster.log.read_text()  # so Dask still logs calls in this way


@pytest.mark.extended
def test_a_crash_spares_the_worker_and_a_case_that_kills_workers_is_given_up(unruly, cluster):
    cluster.add_worker(nanny=True)
    engines = "[{ name = 'unruly', how = 'segfault' }, { name = 'unruly', how = 'kill-host' }, 'global-time']"
    name = suite(SMALL + f"[[check]]\nvalidator = 'liftings'\nsystem = 's'\nengine = {engines}")
    (first_worker,) = cluster.client.nthreads()
    printed = cli("run", name, "--out", "out", "--scheduler", cluster.address, status=1)
    crash, killer, good = cases()
    assert "SIGSEGV" in crash["message"]
    assert crash["machine"]["worker"] == first_worker
    assert "3 workers in a row died" in killer["message"]
    assert printed.count("was lost") == 3
    assert good["status"] == "passed"


@pytest.mark.extended
def test_versions_are_the_workers_and_unfit_workers_are_refused(unruly, cluster, run_here):
    Path("other/numba-0.1.dist-info").mkdir(parents=True)
    Path("other/numba-0.1.dist-info/METADATA").write_text("Metadata-Version: 2.1\nName: numba\nVersion: 0.1\n")
    cluster.add_worker(PYTHONPATH=str(Path("other").absolute()))
    name = suite(SMALL + "[[check]]\nvalidator = 'liftings'\nsystem = 's'\nengine = 'global-time'")
    results = run_here(name, "fit", scheduler=cluster.address).results
    assert cases("fit")[0]["machine"]["versions"]["numba"] == results.header["versions"]["numba"] == "0.1"

    command = ["run", suite("[[check]]\nvalidator = 'says'"), "--out", "out", "--scheduler", cluster.address]
    assert "lacks the plugin Validator says" in cli(*command, status=2)
    install(Path("older"), "ecmc_harness", "")
    cluster.add_worker(PYTHONPATH=str(Path("older").absolute()))
    assert "has ecmc-harness 1.0" in cli(*command, status=2)
    assert not Path("out").exists()


def test_an_unreachable_scheduler(run_here, monkeypatch):
    monkeypatch.setattr("harness._running.cluster.hosts.CONNECT_SECONDS", 0.5)
    with socket.socket() as ours, pytest.raises(harness.InputError, match="cannot reach"):
        ours.bind(("127.0.0.1", 0))  # bound but not listening
        run_here(suite(ENDLESS), scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}")


@pytest.mark.extended
def test_a_run_from_python_says_what_it_waits_for(cluster, capsys):
    assert harness.run_suite(suite("walltime = 0.2\n" + ENDLESS), "out", scheduler=cluster.address) == []
    assert f"waiting for a worker to join {cluster.address}" in capsys.readouterr().err
    assert "<error" in Path("out/junit.xml").read_text("utf-8")


def test_the_manuals_batch_job_stops_within_its_day():
    (text,) = blocks("cluster.md", "toml")
    assert load_suite(open_suite(suite(text)), REGISTRY).walltime == 24 * 3600
    assert "--time=24:00:00" in blocks("cluster.md", "sh")[0]
    assert "--signal" not in blocks("cluster.md", "sh")[0]  # it would come first, and cost the figures
