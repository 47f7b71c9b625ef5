"""What all formats share: reading and writing, frames, compression and the repair of rounding."""

import bz2
import gzip
import lzma
import os
import threading
import tracemalloc
from pathlib import Path
from types import SimpleNamespace

import h5py
import numpy as np
import pytest
from disk_files import GIVEN, P, Q, dump, holds, read, rows, saved
from hypothesis import given, settings
from hypothesis import strategies as st
from support import systems

import harness
from harness import DIAMETER, InputError
from harness._systems.files import Geometry, load, load_frames
from harness._systems.near import near_pairs
from harness._systems.saving import write_frames

WRITTEN = [".txt", ".csv", ".npy", ".gsd", ".xyz", ".lammpstrj", ".tsv.gz", ".sph"]


@settings(max_examples=15)
@given(systems(), st.sampled_from(WRITTEN), st.sampled_from([1, 0.003708785566717586, 3.4e-10, 17.3]))
def test_writing_and_reading_returns_the_same_ticks(system, suffix, diameter):
    path = Path(f"disks{suffix}")
    written = harness.Configuration(system, diameter)
    path.unlink(missing_ok=True)
    harness.write(path, written)
    back = harness.read(path, **({"diameter": diameter, "box": written.box} if suffix == ".npy" else {}))
    assert (back.system.digest, back.diameter, back.repaired, back.notes) == (system.digest, diameter, 0, ())


@pytest.mark.parametrize("suffix", WRITTEN)
def test_all_frames_are_written_and_read(suffix):
    write_frames(Path(f"a{suffix}"), harness.frames(saved(dump() + dump(points=Q) + dump())))
    frames = list(harness.frames(f"a{suffix}", **GIVEN))
    assert [holds(frame, points) for frame, points in zip(frames, (P, Q, P), strict=True)] == [True] * 3
    assert [(frame.frames, frame.notes) for frame in frames] == [(3, ())] * 3


def test_a_bad_frame_is_named_and_nothing_is_written():
    name = saved(dump() + dump(points=P / 4) + dump() + dump(row="{id} 1 {x} oops 0.5"))
    frames = harness.frames(name)
    assert holds(next(frames))
    with pytest.raises(InputError, match=r"^disks.txt: frame 1: disks \d and \d overlap"):
        next(frames)
    with pytest.raises(InputError, match=r"^disks.txt: frame 3: line 55, column 4"):
        harness.read(name)
    with pytest.raises(InputError, match=r"^disks.txt: frame 1: "):
        write_frames(Path("a.gsd"), harness.frames(name))
    with pytest.raises(InputError, match=r"^a.csv: frame 1 has another box, size or number"):
        write_frames(Path("a.csv"), harness.frames(saved(dump() + dump(points=P[:3]))))
    assert [path.name for path in Path().iterdir()] == ["disks.txt"]


@pytest.mark.slow
def test_memory_does_not_grow_with_the_number_of_frames():
    def peak(frames):
        padding = "# " + "-" * 100_000 + "\n"
        name = saved((dump() + padding) * frames)
        tracemalloc.start()
        assert sum(1 for _ in harness.frames(name)) == frames
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    assert peak(300) < 1.3 * peak(100)


def test_a_plugin_with_only_read_keeps_its_ending_and_is_asked_once_for_each_frame():
    asked = []

    class Theirs(harness.Format):
        name = "xyz"
        suffixes = (".xyz", ".gz")

        def read(self, path, frame):
            asked.append((path.name, frame))
            return harness.Snapshot([P, Q, P / 4][frame], (8, 8), 1.0, frames=3)

    registry = harness.Registry([SimpleNamespace(harness_formats=harness.hookimpl(lambda: [Theirs]))])
    with pytest.raises(InputError, match=r"a\.xyz: frame 2: disks"):
        list(load_frames(Path(saved("", "a.xyz")), registry, Geometry()))
    Path("a.gz").write_bytes(gzip.compress(b""))
    assert holds(load(Path("a.gz"), registry, Geometry(), 1), Q)
    assert asked == [("a.xyz", 0), ("a.xyz", 1), ("a.xyz", 2), ("a.gz", 1)]


@pytest.mark.parametrize(("name", "module"), [("a.txt.gz", gzip), ("a.dump", gzip), ("a.bz2", bz2), ("a.xz", lzma)])
def test_compressed_files(name, module):
    Path(name).write_bytes(module.compress(rows().encode("utf-16")))
    assert holds(harness.read(name, **GIVEN))


def test_a_file_that_unpacks_without_end_is_refused():
    Path("a.txt.gz").write_bytes(gzip.compress(b"1 2\n" * 2**20) * 2000)
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        harness.read("a.txt.gz", **GIVEN)


def test_a_pipe():
    os.mkfifo("pipe")
    writer = threading.Thread(target=Path("pipe").write_text, args=(dump() + dump(points=Q),))
    writer.start()
    assert holds(harness.read("pipe", frame=-2))
    writer.join()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_pieces_of_text_may_end_inside_a_character_or_a_line_end(encoding):
    text = "ab" * 2**19 + "é\r\n" * 2**19
    for shift in range(3):
        path = Path(saved("a" * shift + text, encoding=encoding))
        assert "".join(harness.stream_text(path)) == "a" * shift + text.replace("\r", "")


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"diameter": None, "box": None}, "--radius or --diameter.*--box"),
        ({"box": None}, r"Give the box"),
        ({"radius": 0.5}, "not both"),
        ({"diameter": 0}, "positive"),
        ({"diameter": "1"}, "positive"),
        ({"box": 8}, "two numbers"),
        ({"frame": 0.5}, "whole number"),
        ({"frame": 1}, "no frame 1"),
    ],
)
def test_geometry_is_never_guessed(keys, cause):
    with pytest.raises(InputError, match=cause):
        read("# sigma = 0.5\n" + rows(), **keys)


def test_numpy_numbers_serve_as_arguments():
    assert holds(read(rows(), diameter=np.int64(1), box=np.array([8, 8]), frame=np.int64(0)))


@pytest.mark.parametrize("kind", ["float32", "%.6g", "%.3f", "float32 as text"])
def test_overlaps_within_the_rounding_are_repaired(kind):
    """Each disk of a lattice is moved to just touch the next."""
    random = np.random.default_rng(1)
    firsts = 4.0 * np.indices((40, 40)).reshape(2, -1).T + random.random((1600, 2))
    angles = random.uniform(0, 2 * np.pi, 1600)
    exact = np.concatenate((firsts, firsts + np.column_stack((np.cos(angles), np.sin(angles))))) + 1
    name = "disks.npy" if kind == "float32" else "disks.txt"
    if kind == "float32":
        np.save(name, exact.astype(np.float32))
    elif kind == "float32 as text":
        np.savetxt(name, exact.astype(np.float32))
    else:
        np.savetxt(name, exact, kind)
    rounded = np.load(name) if kind == "float32" else np.loadtxt(name)
    loaded = harness.read(name, diameter=1, box=(170, 170))
    moves = np.abs(loaded.positions - rounded).max(axis=1)
    assert loaded.repaired > 0
    assert "repaired" in loaded.notes[0]
    assert not len(loaded.system.overlaps())
    assert moves.max() < 3 * np.abs(rounded - exact).max()
    assert np.count_nonzero(moves > 1e-9) <= 3 * loaded.repaired


@given(st.integers(0, 2**32), st.sampled_from([2, 3]), st.sampled_from([1, 1.4, 4, 20]), st.floats(0, 0.4))
def test_the_near_pairs_are_all_found_and_each_once(seed, dimensions, ratio, gap):
    random = np.random.default_rng(seed)
    box = random.uniform(2, 9, dimensions)
    diameters = ratio ** -random.random(60)
    system = harness.System.from_diameters(random.random((60, dimensions)) * box, box, diameters)
    every = np.column_stack(np.triu_indices(60, 1))
    gaps = np.linalg.norm(system.separations(every), axis=1) - system.radii[every].sum(axis=1)
    found = list(map(tuple, near_pairs(system, gap * DIAMETER).tolist()))
    assert len(set(found)) == len(found)
    assert set(found) >= set(map(tuple, every[gaps < gap * DIAMETER - 1].tolist()))
    assert sorted(system.overlaps().tolist()) == system.overlaps(every).tolist()


def test_repair_is_the_least_move_and_precise_files_get_none():
    loaded = read("1.23456 1\n2.23455 1\n")
    assert loaded.positions[:, 0] == pytest.approx([1.234555, 2.234555], abs=1e-8)
    with pytest.raises(InputError, match="more than the file's rounding"):
        read("1.234567891234 1\n2.234557891235 1\n")


def test_an_overlap_that_cannot_be_repaired_says_why():
    with pytest.raises(InputError, match=r"within the rounding.*more digits"):
        read("0.1001 0.1000\n0.1208 0.1217\n", diameter=0.03003, box=(1, 1))
    step = np.array([0.66, np.sqrt(1 - 0.66**2)])
    with pytest.raises(InputError, match="touch in a ring"):
        read(rows(points=np.arange(5)[:, None] * step), box=tuple(5 * step))


@pytest.mark.slow
def test_a_checkpoints_disks_are_read_exactly(fluid):
    samples = harness.sample(fluid, 5, out="run")
    assert harness.read("run/checkpoint.npz").system.digest == samples.system.digest
    np.savez("other.npz", positions=np.eye(2))
    with pytest.raises(InputError, match="not a checkpoint"):
        harness.read("other.npz")


def test_arrays_saved_one_after_another_get_a_note():
    with Path("a.npy").open("wb") as file:
        np.save(file, P)
        np.save(file, Q)
    assert "goes on after its array" in harness.read("a.npy", **GIVEN).notes[0]


def test_historic_disks_frames_are_in_numeric_order():
    with h5py.File("disks.h5", "w") as file:
        for number in range(11):
            file[f"config-{number}"] = [[number / 100, 0], [0.5, 0.5]]
        file["parameters/L"] = [1, 2]
        file["parameters/sigma"] = 0.1
        file["parameters/N"] = 2
    loaded = harness.read("disks.h5")
    assert (loaded.frames, loaded.diameter) == (11, 0.2)
    assert (*loaded.box, loaded.positions[0, 0]) == pytest.approx((1, 2, 0.1))
    assert [frame.positions[0, 0] for frame in harness.frames("disks.h5")] == pytest.approx(np.arange(11) / 100)
    with pytest.raises(InputError, match="cannot be written"):
        write_frames(Path("copy.h5"), harness.frames("disks.h5"))


@pytest.mark.parametrize("suffix", [".gsd", ".h5", ".npy", ".npz"])
def test_a_file_that_is_not_what_its_name_says(suffix):
    with pytest.raises(InputError, match=f"disks{suffix}: this is not a"):
        read(rows() * 20, f"disks{suffix}")


def test_a_binary_file_under_another_name_is_recognised(fluid):
    harness.write("a.gsd", fluid)
    with pytest.raises(InputError, match=r"give it the ending \.gsd"):
        harness.read(Path("a.gsd").rename("a.bak"))


def test_the_reference_inputs(shared):
    inputs, text = shared / "inputs", {"diameter": 1, "box": (8.937057662762232,) * 2}
    plain, pairs = harness.read(inputs / "plain.txt", **text), np.column_stack((np.zeros(72, int), np.arange(72)))
    for name in ("spreadsheet.csv", "shuffled-ids.csv", "trajectory.gsd", "lz-one.gsd"):
        loaded = harness.read(inputs / name, **(text if name.endswith("csv") else {}))
        assert np.abs(loaded.system.separations(pairs) - plain.system.separations(pairs)).max() < 2e-6 * DIAMETER
    assert harness.read(inputs / "rounded-contact.gsd").repaired == 1
    assert harness.read(inputs / "historic-disks.h5").system.density == pytest.approx(0.708)
    assert harness.read(inputs / "three-d.gsd").system.kind == "equal spheres"
    assert harness.read(inputs / "two-sizes.gsd").system.kind == "unequal disks"
    refused = {
        "overlap.txt": "54 and 65.* 0.9,",
        "tilted.gsd": "tilted",
    }
    for name, cause in refused.items():
        with pytest.raises(InputError, match=cause):
            harness.read(inputs / name, **(text if name.endswith("txt") else {}))
