"""Whole GSD frames survive a write that fails at any byte, for us and for the gsd library."""

import errno
import io
import os
import resource
import shutil
from contextlib import contextmanager
from pathlib import Path

import gsd.fl
import gsd.hoomd
import pytest
from support import REGISTRY, ROOT

import harness
from harness_plugins.formats.hoomd._appending import Appender
from harness_plugins.formats.hoomd._exact import Exact, chunks_of

PATH = Path("a.gsd")
GSD = REGISTRY.get(harness.Format, "gsd")
SYSTEM = harness.System.from_diameters([[0.3, 0.7], [2.1, 2.9]], (5, 5), [1, 1.4])
FRAMES = [0, 1, 15, 16]
"""Before the first frame, before an ordinary one, before the index grows, and after."""
EVERY = [
    211,
    pytest.param(37, marks=pytest.mark.slow),
    pytest.param(1, marks=[pytest.mark.extended, pytest.mark.timeout(1800)]),
]


def file_of(frames):
    PATH.unlink(missing_ok=True)
    GSD.write_all(PATH, [harness.Configuration(SYSTEM)] * frames)
    return PATH.read_bytes()


def steps():
    """As we read them. The library must read those frames too."""
    ours = [snapshot.step for snapshot in GSD.read_all(PATH)]
    with gsd.fl.open(PATH, "r") as file:
        assert [file.read_chunk(frame, "configuration/step")[0] for frame in range(len(ours))] == ours
    return ours


@contextmanager
def room(size):
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, usual[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)


def test_the_index_grows_among_the_frames_that_are_tried():
    assert len(file_of(16)) - len(file_of(15)) > 128 * 32


@pytest.mark.parametrize("every", [11, pytest.param(1, marks=pytest.mark.slow)])
@pytest.mark.parametrize("frames", FRAMES)
def test_a_full_disk_leaves_the_file_as_it_was(frames, every):
    needed = len(file_of(frames + 1))
    before = file_of(frames)
    for size in range(len(before), needed, every):
        with pytest.raises(OSError, match="too large"), room(size):
            GSD.append(PATH, SYSTEM, frames)
        assert PATH.read_bytes() == before, size
    GSD.append(PATH, SYSTEM, frames)
    assert steps() == list(range(frames + 1))


class Dying(io.FileIO):
    """Takes so many bytes, and then nothing, as after a kill. What lies within one small field is written whole."""

    left = 0

    def write(self, data):
        is_small = len(data) <= 8 or self.tell() == 0
        count = len(data) if is_small and self.left > 0 else min(len(data), self.left)
        if count <= 0:
            raise OSError(errno.EIO, "dead")
        self.left -= count
        return super().write(data[:count])

    def truncate(self, size):
        raise OSError(errno.EIO, "dead")


@pytest.mark.parametrize("every", EVERY)
@pytest.mark.parametrize("frames", FRAMES[1:])
def test_a_disk_that_dies_at_any_byte_keeps_the_whole_frames_and_the_file_goes_on(frames, every):
    before = file_of(frames)
    left = 0
    while True:
        PATH.write_bytes(before)
        with Dying(PATH, "r+") as file:
            file.left = left
            appender = Appender(PATH, file, durable=False)
            try:
                appender.add(chunks_of(Exact(harness.Configuration(SYSTEM), None), frames, appender.first))
                break
            except OSError:
                left += every
        assert steps() == list(range(frames)), left
        GSD.append(PATH, SYSTEM, 99)
        assert steps() == [*range(frames), 99], left
        assert GSD.read(PATH, -1).notes == ()
    assert left > 500


@pytest.mark.parametrize("frames", FRAMES[1:3])
def test_a_frame_is_on_disk_before_anything_leads_to_it(frames, monkeypatch):
    file_of(frames)
    synced = []
    monkeypatch.setattr(os, "fsync", lambda _: synced.append((PATH.stat().st_size, GSD.read(PATH, -1).frames)))
    GSD.append(PATH, SYSTEM, frames)
    size = PATH.stat().st_size
    assert (synced[0], synced[-1]) == ((size, frames), (size, frames + 1))


def test_a_file_that_was_cut_goes_on_after_its_whole_frames():
    PATH.write_bytes(file_of(3)[:-20])
    GSD.append(PATH, SYSTEM, 99)
    assert steps() == [0, 1, 99]


@pytest.mark.parametrize("name", ["0.1.0/files/disks.gsd", "0.2.0/files/frames.gsd"])
def test_files_of_earlier_releases_are_extended_by_us_and_then_by_the_library(name):
    shutil.copy(ROOT / "tests/released" / name, PATH)
    digests = [frame.system.digest for frame in harness.frames(PATH)]
    for step in range(20):
        GSD.append(PATH, SYSTEM, step)
    with gsd.hoomd.open(PATH, "a") as trajectory:
        trajectory.extend([trajectory[-1]] * 20)
        trajectory.flush()
        assert len(list(trajectory[1:])) == len(digests) + 39
    assert [frame.system.digest for frame in harness.frames(PATH)] == digests + [SYSTEM.digest] * 40
