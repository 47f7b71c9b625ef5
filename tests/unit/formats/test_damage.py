"""A file that is cut or altered anywhere gives the same disks, a note or a clear refusal."""

import gzip
import json
from pathlib import Path

import h5py
import numpy as np
import pytest
from disk_files import GIVEN, P, Q, data_file, dump, extended_xyz, pos_dat, rows, saved, sph
from hypothesis import given
from hypothesis import strategies as st
from support import REGISTRY

import harness
from harness import InputError
from harness._systems.files import Geometry, load_frames

TEXTS = {
    "ours.txt": "# ecmc-harness format=1 diameter=1.0 box=8.0x8.0 disks=6\n# x y\n" + rows(),
    "counted.txt": "6\n8.0 8.0\n" + rows() + "6\n8.0 8.0\n" + rows(points=Q),
    "a.lammpstrj": dump() + dump(points=Q),
    "a.data": data_file(" # sphere", "{id} 1 1.0 1.0 {x} {y} 0.0"),
    "a.xyz": extended_xyz() + extended_xyz(points=Q),
    "a.sph": sph() + sph(Q),
    "pos.dat": pos_dat(P, Q),
}
UNCOUNTED = {
    "savetxt.txt": rows("{x:.18e} {y:.18e}"),
    "frames.csv": "frame,id,x,y\n" + rows("0,{id},{x},{y}") + rows("1,{id},{x},{y}", Q),
    "blocks.txt": "# t = 0\n" + rows() + "\n\n# t = 1\n" + rows(points=Q),
}


def outcome(name, **geometry):
    """The frames; or None if there was a warning, or a refusal that the format meant to give."""
    try:
        frames = list(load_frames(Path(name), REGISTRY, Geometry(**geometry)))
    except InputError as error:
        assert "cannot be read as" not in str(error)
        return None
    return None if any(frame.notes for frame in frames) else frames


def is_start(frames, whole):
    return len(frames) <= len(whole) and all(
        np.array_equal(frame.positions, points) for frame, points in zip(frames, whole, strict=False)
    )


@pytest.mark.parametrize("step", [7, pytest.param(1, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", TEXTS | UNCOUNTED)
def test_text_cut_anywhere(name, step):
    text = (TEXTS | UNCOUNTED)[name]
    for length in range(0, len(text), step):
        if name in UNCOUNTED and "\n" in text[length - 1 : length + 1]:
            continue  # nothing shows that whole rows are missing
        frames = outcome(saved(text[:length], name), **GIVEN)
        assert frames is None or is_start(frames, [P, Q]), text[:length]


@given(st.sampled_from(sorted(TEXTS | UNCOUNTED)), st.data())
def test_text_altered_anywhere_moves_at_most_one_disk(name, data):
    """An altered digit cannot be noticed. But disks are not lost, added or exchanged for other numbers."""
    text = (TEXTS | UNCOUNTED)[name]
    whole = [P, Q][: harness.read(saved(text, name), **GIVEN).frames]
    for _ in range(5):
        place = data.draw(st.integers(0, len(text) - 1))
        new = data.draw(st.sampled_from(["", *'0 9\n\t,;.-e"x=\0é', "nan", "1e999", "9" * 30]))
        frames = outcome(saved(text[:place] + new + text[place + 1 :], name), **GIVEN)
        if frames is not None:
            assert [frame.system.disks for frame in frames] == [6] * len(whole)
            moved = sum((frame.positions != old).any(axis=1).sum() for frame, old in zip(frames, whole, strict=True))
            assert moved <= 1 or "id" in text


def flips(name, places):
    """The outcome with each of these bits flipped."""
    whole = Path(name).read_bytes()
    for place in places:
        damaged = bytearray(whole)
        damaged[place // 8] ^= 1 << place % 8
        Path(name).write_bytes(damaged)
        yield place, outcome(name)


def bits(name, count):
    """Random bits, of the bytes that are in use or next to one."""
    used = np.flatnonzero(np.convolve(np.fromfile(name, np.uint8) > 0, np.ones(17), "same"))
    every = (8 * used[:, None] + np.arange(8)).ravel()
    return np.random.default_rng(1).permutation(every)[:count].tolist()


@pytest.mark.parametrize("count", [200, pytest.param(None, marks=pytest.mark.extended)])
def test_a_flipped_bit_in_our_gsd(count):
    systems = [harness.generate(4, 0.2, seed=seed) for seed in (1, 2)]
    for step, system in enumerate(systems):
        REGISTRY.get(harness.Format, "gsd", run="ab").append(Path("a.gsd"), system, step)
    for place, frames in flips("a.gsd", bits("a.gsd", count)):
        assert frames is None or [frame.system.digest for frame in frames] == [s.digest for s in systems], place


@pytest.mark.slow
@pytest.mark.parametrize("name", ["a.npy", "a.h5", "a/info.dat", "a/configuration.dat"])
def test_other_files_cut_anywhere(name):
    np.save("a.npy", [P, Q])
    with h5py.File("a.h5", "w") as file:
        file.update({"config-0": P, "config-1": Q})
    harness.write("a", harness.read("a.npy", frame=0, **GIVEN))
    source = Path(name).parts[0]
    geometry = {"diameter": 1 / 8} if source == "a" else GIVEN
    wanted = [frame.system.digest for frame in outcome(source, **geometry)]
    whole = Path(name).read_bytes()
    for length in range(0, len(whole), 1 + len(whole) // 100):
        Path(name).write_bytes(whole[:length])
        frames = outcome(source, **geometry)
        assert frames is None or [frame.system.digest for frame in frames] == wanted, length


def checkpoint(system, version):
    np.savez("a.npz", positions=system.positions, box=system.box, state=json.dumps({"format": version}))
    return "a.npz"


def test_a_flipped_bit_in_a_checkpoint():
    system = harness.generate(4, 0.2)
    name = checkpoint(system, 2)
    for place, frames in flips(name, bits(name, 300)):
        assert frames is None or frames[0].system.digest == system.digest, place


def test_a_checkpoint_of_a_future_format_is_refused(fluid):
    assert all(harness.read(checkpoint(fluid, version)).system.digest == fluid.digest for version in (1, 2, 3))
    with pytest.raises(InputError, match="checkpoint format 4 is newer"):
        harness.read(checkpoint(fluid, 4))


def test_a_damaged_gzip_file_is_refused():
    packed = gzip.compress(dump().encode(), mtime=0)
    Path("a.gz").write_bytes(packed)
    for place, frames in flips("a.gz", bits("a.gz", 100)):
        assert frames is None or is_start(frames, [P]), place
    Path("a.gz").write_bytes(packed[:-12])
    with pytest.raises(InputError, match="cut off"):
        harness.read("a.gz")
