"""The locks of a run's folder and of the cache."""

import fcntl
import json
import os
import shutil
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from support import wait_for

import harness
from harness._support import cache, locks
from harness._support.locks import Lease, locked
from harness._support.monitor import Monitor, Stopped


def claim_of_another_node(name):
    path = Path(f"{name}.lease-0").absolute()
    path.parent.mkdir(exist_ok=True)
    path.write_text(json.dumps({"host": "node7", "pid": 42}))
    return path


def cached_text(compute, monitor=None):
    return cache.cached(Path("cache/entry.txt"), compute, Path.read_bytes, lambda file, text: file.write(text), monitor)


def test_a_folder_in_use_is_refused_and_then_free_again():
    with (
        locked(Path("out")),
        pytest.raises(harness.InputError, match=r"another run is using.*holds the lock .*out.\.l"),
    ):
        harness.sample(harness.generate(36, 0.6, equilibrate=0), 1, out="out")
    assert harness.sample(harness.generate(36, 0.6, equilibrate=0), 1, out="out").events
    assert not list(Path("out").glob(".lease*"))


def test_a_run_killed_on_another_node_is_waited_for_by_name(monkeypatch, capsys):
    monkeypatch.setattr(locks, "LEASE_SECONDS", 0.1)
    monkeypatch.setattr(locks, "TRY_SECONDS", 0.02)
    claim = claim_of_another_node("out/")
    with locked(Path("out")):
        assert not claim.exists()
    assert f"sign of life from process 42 on node7, in {claim}" in capsys.readouterr().err


def test_a_live_run_on_another_node_keeps_its_folder(monkeypatch):
    claim = claim_of_another_node("out/")
    monkeypatch.setattr("harness._support.locks.tell", lambda _: os.utime(claim, (1, 1)))  # its sign of life
    with pytest.raises(harness.InputError, match="process 42 on node7 holds the lock"), locked(Path("out")):
        pass
    assert claim.exists()


def test_a_holder_touches_its_claim_and_notices_a_takeover(monkeypatch):
    monkeypatch.setattr(locks, "TOUCH_SECONDS", 0.01)
    lost = threading.Event()
    with Lease(Path(".lease"), on_loss=lost.set).held(pytest.fail):
        (ours,) = Path().glob(".lease-*")
        os.utime(ours, (1, 1))
        wait_for(lambda: ours.stat().st_mtime > 1)
        claim_of_another_node("")
        ours.unlink()
        assert lost.wait(60)


def test_a_rival_that_claims_at_the_same_moment_is_seen_by_a_second_look(monkeypatch):
    write_text = Path.write_text

    def rival_writes_too(path, *arguments):
        monkeypatch.setattr(Path, "write_text", write_text)
        claim_of_another_node("")
        write_text(path, *arguments)

    def give_up(rival):
        raise Stopped(rival.who)

    monkeypatch.setattr(Path, "write_text", rival_writes_too)
    with pytest.raises(Stopped, match="node7"), Lease(Path(".lease")).held(give_up):
        pytest.fail("two hold the lease")
    assert [path.name for path in Path().iterdir()] == [".lease-0"]


def test_the_flock_of_a_dead_node_keeps_nobody_out(monkeypatch):
    """On NFS it outlives the node. Release 0.2.0 took one beside its lease."""
    monkeypatch.setattr(locks, "LEASE_SECONDS", 0.1)
    monkeypatch.setattr(locks, "TRY_SECONDS", 0.02)
    claim = claim_of_another_node("out/")
    with Path("out/.lock").open("w") as stale:
        fcntl.flock(stale, fcntl.LOCK_EX)
        with locked(Path("out")):
            assert not claim.exists()


@pytest.mark.skipif(not Path("/proc/1/stat").exists(), reason="the claim is then watched, as that of another node")
def test_a_dead_process_here_and_the_copy_of_a_live_folder_are_not_waited_for(monkeypatch):
    monkeypatch.setattr(locks, "tell", pytest.fail)
    with locked(Path("live")):
        shutil.copytree("live", "copy")
        with locked(Path("copy")):
            pass
        (claim,) = Path("live").glob(".lease-*")
        owner = json.loads(claim.read_text())
    claim.write_text(json.dumps(owner | {"birth": "1", "native": True}))
    with locked(Path("live")):
        assert not claim.exists()


def test_a_folder_that_was_moved_is_free_again(monkeypatch):
    monkeypatch.setattr(locks, "LEASE_SECONDS", 0.1)
    with locked(Path("here")):
        Path("here").rename("there")
    with locked(Path("there")):
        assert len(list(Path("there").iterdir())) == 1


def test_the_cache_says_what_it_waits_for_and_outlives_a_dead_holder(monkeypatch, capsys):
    monkeypatch.setattr(locks, "LEASE_SECONDS", 0.1)
    monkeypatch.setattr(locks, "TRY_SECONDS", 0.02)
    monkeypatch.setattr(cache, "QUIET_SECONDS", 0)
    claim = claim_of_another_node("cache/entry")
    Path("cache/.entry.txt.42.partial").touch()
    assert cached_text(lambda: b"made", Monitor()) == b"made"
    assert f"it holds the lock {claim}" in capsys.readouterr().err
    assert cached_text(lambda: b"made again") == b"made"
    assert not list(Path("cache").glob("*.partial"))


def test_a_wait_for_the_cache_can_be_stopped():
    Path("cache").mkdir()
    monitor = Monitor()
    monitor.stop = True
    with Lease(Path("cache/entry.lease")).held(pytest.fail), pytest.raises(Stopped, match=r"waiting.*entry\.txt"):
        cached_text(pytest.fail, monitor)


def test_an_entry_is_computed_once(monkeypatch):
    monkeypatch.setattr("harness._support.locks.TRY_SECONDS", 0.02)
    calls = []

    def compute():
        calls.append(None)
        time.sleep(0.05)
        return b"made"

    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(cached_text, [compute] * 4)) == [b"made"] * 4
    assert len(calls) == 1
