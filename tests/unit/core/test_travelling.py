"""What goes to a Dask worker and what comes home, without a cluster. `tests/commands` has a real one."""

import io
import platform
import signal
from pathlib import Path
from types import SimpleNamespace
from zipfile import ZipFile

import pytest
from support import REGISTRY, gsd_frames, suite

import harness
from harness._running.cluster import archives, fitness, outbox
from harness._running.cluster.archives import unpack_parcel
from harness._running.messages import Task
from harness._sampling.frames import Frame
from harness._suite import load_suite
from harness._suite.source import open_suite
from harness._support.signals import Signals, Stop


@pytest.fixture
def disks():
    return harness.generate(1024, 0.6, equilibrate=0)


@pytest.fixture
def at_home(disks):
    harness.write("disks.gsd", disks)
    name = suite("[systems.s]\nfile = 'disks.gsd'\n[[sample]]\nsystem = 's'\nsweeps = 1")
    (spec,) = load_suite(open_suite(name), REGISTRY).cases
    task = Task((spec,), Path("home").absolute(), None, 0)
    folder_of(task).mkdir(parents=True)
    (folder_of(task) / "checkpoint.npz").write_text("first")
    return archives.for_a_worker(task, REGISTRY)


@pytest.fixture
def away(at_home):
    """The same task on a worker."""
    with Path("payload").open("wb") as file:
        archives.pack_payload(at_home, file)
    return archives.unpack_payload(Path("payload"), Path("away").absolute())


def folder_of(task):
    return task.root / task.specs[0].folder


def fetch(box, number, task):
    parcel = io.BytesIO()
    size = None
    while parcel.tell() != size:
        piece, size = box.read(number, parcel.tell(), 10_000)
        parcel.write(piece)
    return unpack_parcel(parcel, task, REGISTRY, lambda: None)


def test_a_payload_names_no_systems_own_kind_of_path(away, disks):
    """A client on Windows may have workers on Linux."""
    with ZipFile("payload") as archive:
        assert type(Path()).__name__.encode() not in archive.read(archives.TASK)
    loaded = away.specs[0].system.source
    assert (loaded.path, loaded.configuration.system.digest) == (Path("disks.gsd").absolute(), disks.digest)
    assert (folder_of(away) / "checkpoint.npz").read_text() == "first"


def test_a_parcel_stays_on_the_worker_until_the_next_is_asked_for(at_home, away, disks, monkeypatch):
    monkeypatch.setattr(outbox, "FULL", 2 * disks.positions.nbytes)
    box = outbox.Outbox(away, Path("outbox"))
    assert not box.has(0)
    for leg in (1, 2):
        assert not box.is_full
        box.add_frame(Frame("trajectory.gsd", "ours", disks, leg))
    assert box.is_full
    assert fetch(box, 0, at_home).results is None
    assert not box.is_full
    assert Path("outbox/0.zip").exists()

    for text in ("second", "and third"):
        (folder_of(away) / "checkpoint.npz").write_text(text)
        box.add_checkpoint()
    box.add_frame(Frame("trajectory.gsd", "ours", disks, 3))
    box.finish([], signalled=False)
    assert fetch(box, 1, at_home).results == []
    assert [path.name for path in Path("outbox").iterdir()] == ["1.zip"]
    home = folder_of(at_home)
    assert [leg for leg, _ in gsd_frames(home)] == [1, 2, 3]
    assert (home / "checkpoint.npz").read_text() == "and third"
    assert (home / "checkpoint-previous.npz").read_text() == "first"


def test_a_frame_cannot_leave_its_folder(at_home, away, disks):
    box = outbox.Outbox(away, Path("outbox"))
    box.add_frame(Frame("../../../stray.gsd", "ours", disks, 1))
    with pytest.raises(ValueError, match="leaves the results folder"):
        fetch(box, 0, at_home)
    assert not Path("stray.gsd").exists()


def test_a_worker_on_another_python_is_refused_before_it_gets_any_code():
    def run(function, workers, on_error):
        assert function.__qualname__ == function.__name__  # so it is pickled by its name
        if function is platform.python_version:
            return {"old": "2.7.18", "bare": function(), "same": function(), "dying": OSError()}
        assert workers == ["bare", "same"]
        return {"bare": ModuleNotFoundError("harness"), "same": function()}

    found = fitness.survey(SimpleNamespace(run=run), ["old", "bare", "same", "dying"])
    faults = {
        worker: fitness.fault(theirs, fitness.installation(), ["Sampler cell"]) for worker, theirs in found.items()
    }
    assert faults.pop("old").startswith("has Python 2.7.18, but this machine has 3.")
    assert faults.pop("bare").startswith("lacks ecmc-harness")
    assert faults == {"same": None}


@pytest.mark.parametrize(
    ("names", "urgent"),
    [("HUP HUP", False), ("USR1 TERM", False), ("XCPU XCPU", False), ("TERM TERM", True), ("USR1 INT", True)],
)
def test_only_a_user_who_insists_gives_up_the_checkpoint(names, urgent, monkeypatch):
    monkeypatch.setattr("harness._support.signals.time", Ticking())
    signals = Signals(Stop())
    for name in names.split():
        signals.receive(signal.Signals[f"SIG{name}"])
    assert signals.stop == Stop(asked=True, urgent=urgent)


class Ticking:
    """A clock that goes a second further at each look."""

    now = 0

    def monotonic(self):
        self.now += 1
        return self.now
