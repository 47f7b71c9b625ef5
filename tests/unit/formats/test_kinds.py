"""Sizes, spheres, images and steps, in every format that can hold them."""

import json
from pathlib import Path
from types import SimpleNamespace

import ase.io
import numpy as np
import pytest
from disk_files import P, Q, data_file, dump, extended_xyz, holds, pos_dat, read, rows, saved, scattered, sph
from hypothesis import given, settings
from hypothesis import strategies as st
from support import REGISTRY

import harness
from harness import InputError
from harness._systems import saving
from harness._systems.files import Geometry, load, load_frames

MANY_FRAMES = [".txt", ".csv", ".npy", ".gsd", ".xyz", ".lammpstrj", ".sph"]
WITH_IMAGES = [".gsd", ".lammpstrj", ".data"]
SPHERES = np.column_stack((P, P[:, 0] / 2 + 1))
DIAMETERS = [0.2, 0.4, 0.6, 0.8, 1.0, 1.2]
CUBE = "pp pp pp\n0 8\n0 8\n0 8"


@pytest.fixture(autouse=True)
def plugins_found_once(monkeypatch):
    monkeypatch.setattr(saving, "Registry", lambda: REGISTRY)


def alone(name, frame=-1, **keys):
    return load(Path(name), REGISTRY, Geometry(**keys), frame)


def missing_from(suffix, written):
    return {"diameter": written.diameter, "box": written.box} if suffix == ".npy" else {}


@pytest.mark.parametrize("suffix", [*MANY_FRAMES, ".data"])
@settings(max_examples=8)
@given(
    kind=st.sampled_from(harness.ALL_SYSTEMS[::-1]),
    sizes=st.sampled_from([2, 40]),
    seed=st.integers(0, 99),
    diameter=st.sampled_from([1.0, 3.4e-10, 17.3]),
)
def test_every_kind_reads_back_exactly(suffix, kind, sizes, seed, diameter):
    system = scattered(kind, sizes, seed)
    written = harness.Configuration(system, diameter)
    Path(f"a{suffix}").unlink(missing_ok=True)
    harness.write(f"a{suffix}", written)
    back = alone(f"a{suffix}", **missing_from(suffix, written))
    assert (back.system.digest, back.repaired, back.notes) == (system.digest, 0, ())
    assert back.diameter == pytest.approx(diameter, rel=1e-14)
    assert back.rounding < 1e-12
    assert np.array_equal(back.system.images, system.images if suffix in WITH_IMAGES else None)


@pytest.mark.parametrize("suffix", MANY_FRAMES)
def test_each_frame_has_its_own_sizes_and_step(suffix):
    written = [harness.Configuration(scattered("unequal spheres", 40, seed), step=10**seed) for seed in (1, 2, 3)]
    saving.write_frames(Path(f"a{suffix}"), written)
    frames = list(load_frames(Path(f"a{suffix}"), REGISTRY, Geometry(**missing_from(suffix, written[0]))))
    assert [frame.system.digest for frame in frames] == [one.system.digest for one in written]
    steps = {".txt": [0, 1, 2], ".csv": [0, 1, 2], ".npy": [None] * 3, ".sph": [None] * 3}
    assert [frame.step for frame in frames] == steps.get(suffix, [10, 100, 1000])


@pytest.mark.parametrize("suffix", [".txt", ".gsd"])
def test_our_spheres_stay_spheres_in_one_plane(suffix):
    system = harness.System.from_diameters([[1, 1, 2], [3, 3, 2]], (5, 5, 5))
    harness.write(f"a{suffix}", system)
    assert alone(f"a{suffix}").system.digest == system.digest


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.dump", dump("id x y z radius", "{id} {x} {y} {z} 0.{id}", bounds=CUBE)),
        ("a.dump", dump("xs ys zs diameter", "{x} {y} {z} {d}", SPHERES / 8, bounds=CUBE)),
        ("a.dump", dump("pos_x pos_y pos_z radius", "{x} {y} {z} 0.{id}", bounds=CUBE)),
        ("a.data", data_file(" # sphere", "{id} 1 {d} 1 {x} {y} {z}", "0 8 xlo xhi\n0 8 ylo yhi\n0 8 zlo zhi\n")),
        ("a.xyz", extended_xyz('"8 0 0 0 8 0 5e-16 0 8"', row="H {x} {y} {z} 0.{id}").replace("T T F", "T T T")),
        ("a.sph", "& 6\n8 8 8  Press: 5.9\n" + rows("a {x} {y} {z} 0.{id}")),
        ("a.csv", "z,y,x,r\n" + rows("{z},{y},{x},0.{id}")),
        ("a.txt", "# id x y z d\n" + "".join(rows("{id} {x} {y} {z} {d}").splitlines(keepends=True)[::-1])),
    ],
    ids=range(8),
)
def test_unequal_spheres_of_other_programs(name, text):
    found = alone(saved(text, name), **({"box": (8, 8, 8)} if name in ("a.csv", "a.txt") else {}))
    assert holds(found, SPHERES)
    assert found.diameters == pytest.approx(DIAMETERS)
    assert (found.diameter, found.notes) == (pytest.approx(0.7), ())


def test_rows_of_the_viewer_cvt_may_go_on():
    text = "6\n8 8 8\n" + rows("a {x} {y} {z} 0.{id} 1 2").replace(" 2\n", "\n", 2)
    assert holds(alone(saved(text, "a.bsph")), SPHERES)


@pytest.mark.parametrize("row", ["{x} {y} {z}", "{id} {x} {y} {z}"])
def test_three_sides_make_the_last_unnamed_column_z(row):
    assert holds(read(rows(row), box=(8, 8, 8)), SPHERES)


def test_a_flat_file_is_2d_unless_three_sides_are_given():
    name = saved(dump("x y z radius", "{x} {y} 2 0.5", bounds=CUBE))
    assert holds(alone(name))
    assert "taken as disks in 2D" in alone(name).notes[0]
    assert alone(name, box=(8, 8, 8)).system.kind == "equal spheres"
    assert holds(read(rows("{x} {y} 0"), box=(8, 8, 0)))


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.txt", "x y sigma\n" + rows("{x} {y} {d}"), "could be radii or diameters; rename it 'radius'"),
        ("a.txt", "x y r\n" + rows("{x} {y} {v}"), "positive numbers, but that of particle 0"),
        ("a.txt", "x y d\n1 1 0.01\n4 4 1\n", "100 times as wide"),
        ("a.txt", "x y z d\n" + rows("{x} {y} {z} {d}"), "3D, but the box has 2 sides"),
        ("a.txt", "x y r\n1 1 0.5\n1.8366 1 0.35\n4 4 0.5\n", "sum of their radii 0.85.*Non-additive mixtures"),
        ("a.txt", "x y r\n1 1 0.5\n1.9 1 0.5\n4 4 0.35\n", r"Are the size and the box right\?$"),
        ("a.txt", "x y r\n" + "1 1 1\n" * 30_000 + "4 4 0.05\n", "overlap"),
        ("a.txt", "# ecmc-harness format=3 diameter=1 box=8x8 disks=6 sizes=unequal\n" + rows(), "radius is missing"),
        ("a.data", data_file(row="{id} 1 {x} {y} {z}", header="0 8 zlo zhi\n0 0 1 xy xz yz\n"), "tilted"),
        ("a.dump", dump("x y ix iy d", "{x} {y} 0 1e30 1"), "image flags are damaged"),
        ("a.sph", "6\nball 5.0\n" + rows("a {x} {y} {z} 0.5"), "container is a ball"),
        ("a.sph", "6\n8 8 8\n" + rows("a {x} {y} {z}"), "a row of a .sph is 'label x y z radius'"),
        ("a.dump", dump("x y z d", "{x} {y} {z} 1", bounds="pp pp\n0 8\n0 8"), "the box is flat"),
        ("a.xyz", extended_xyz('"8 0 0 0 8 0 1 0 8"', row="H {x} {y} {z} 0.5"), "line 2: the box is tilted"),
        ("a.data", data_file(after="\nPairIJ Coeffs # lj/cut\n\n1 1 1 1\n1 2 1.5 0.8\n2 2 0.5 0.88\n"), "Non-additive"),
    ],
    ids=range(15),
)
def test_refusals(name, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text, name, diameter=None)


def test_additive_pairs_are_no_reason_to_refuse():
    assert holds(read(data_file(after="\nPairIJ Coeffs # lj/cut\n\n1 1 1 1\n1 2 1 0.9\n2 2 1 0.8\n")))


def test_walls_along_z_matter_to_spheres_alone():
    bounds = "pp pp ff\n0 8\n0 8\n0 6"
    assert "not periodic along z" in alone(saved(dump("x y z d", "{x} {y} {z} 1", bounds=bounds))).notes[0]
    assert alone(saved(dump(bounds=bounds))).notes == ()


def test_a_format_is_handed_only_the_kinds_that_it_takes(monkeypatch):
    handed = []

    class Theirs(harness.Format):
        name = "theirs"
        suffixes = (".own",)

        def write(self, path, configuration):
            handed.append(configuration.system.kind)

        def append(self, path, system, step):
            handed.append(system.kind)

    registry = harness.Registry([SimpleNamespace(harness_formats=harness.hookimpl(lambda: [Theirs]))])
    monkeypatch.setattr(saving, "Registry", lambda: registry)
    with pytest.raises(InputError, match=r"a\.own: the format 'theirs' takes equal disks, not equal spheres.*gsd"):
        harness.write("a.own", scattered("equal spheres"))
    with pytest.raises(InputError, match="not unequal disks"):
        saving.write_frames(Path("a.own"), [harness.Configuration(scattered(kind)) for kind in harness.ALL_SYSTEMS])
    with pytest.raises(InputError, match="'paraspheres' takes equal disks"):
        harness.write("folder", scattered("unequal disks"))
    assert handed == ["equal disks"]
    assert not list(Path().iterdir())


@pytest.mark.parametrize(("name", "kind"), [("a.xyz", "extxyz"), ("a.lammpstrj", "lammps-dump-text")])
def test_ase_reads_our_spheres(name, kind):
    system = scattered("unequal spheres")
    harness.write(name, system)
    atoms = ase.io.read(name, format=kind)
    positions, box = system.in_diameters()
    assert atoms.positions == pytest.approx(positions)
    assert atoms.cell.lengths() == pytest.approx(box)
    assert atoms.pbc.all()
    if kind == "extxyz":
        assert 2 * atoms.arrays["radius"] == pytest.approx(system.diameters)


def test_a_checkpoint_holds_sizes_images_and_its_leg():
    system = scattered("unequal spheres")
    arrays = {name: getattr(system, name) for name in ("positions", "box", "radii", "images")}
    np.savez("a.npz", **arrays, state=json.dumps({"format": 3, "leg": 7}))
    found = alone("a.npz")
    assert (found.system.digest, found.step) == (system.digest, 7)
    assert np.array_equal(found.system.images, system.images)


FAR = P - 4 + (16, -24)
CENTRED = "pp pp pp\n-4 4\n-4 4\n-0.5 0.5"


@pytest.mark.parametrize(
    "text",
    [
        dump("xu yu", "{x} {y}", FAR, CENTRED),
        dump("xsu ysu", "{x} {y}", (FAR + 4) / 8, CENTRED),
        dump("x y ix iy", "{x} {y} 2 -3", P - 4, CENTRED),
        dump("xu yu ix iy", "{x} {y} 2 -3", FAR, CENTRED),
        dump("xs ys ix iy iz", "{x} {y} 2 -3 0", P / 8, CENTRED),
        dump("x y xu yu", "", P[:0], CENTRED).replace("S\n0\n", "S\n6\n")
        + "".join(f"{x} {y} {x + 16} {y - 24}\n" for x, y in P - 4),
        data_file(row="{id} 1 {x} {y} 0 2 -3 0", header="-4 4 xlo xhi\n-4 4 ylo yhi\n", points=P - 4),
    ],
    ids=range(7),
)
def test_lammps_positions_are_unwrapped(text):
    assert read(text).system.unwrapped() == pytest.approx(FAR)


def test_wrapped_positions_have_no_images():
    assert read(dump()).system.images is None
    assert read(data_file()).system.images is None


@pytest.mark.parametrize(
    ("text", "steps"),
    [
        (dump().replace("STEP\n0", "STEP\n500") + dump(points=Q).replace("STEP\n0", "STEP\n100"), [500, 100]),
        ("LAMMPS data file, timestep = 40, units = lj\n" + data_file().partition("\n")[2], [40]),
        ("6\n Atoms. Timestep: 30\n" + rows("1 {x} {y} 0"), [30]),
        (extended_xyz().replace("pbc", "Time=2 pbc"), [2.0]),
        (pos_dat(P, Q), [6000, 12000]),
        (sph(), [None]),
        ("step,x,y\n" + rows("5,{x},{y}") + rows("50,{x},{y}", Q), [5, 50]),
        ("t,x,y\n" + rows("0,{x},{y}") + rows("0.5,{x},{y}", Q), [0.0, 0.5]),
        ("replica,x,y\n" + rows("3,{x},{y}") + rows("8,{x},{y}", Q), [None, None]),
        ("# T=1.5 t = 0\n" + rows() + "# T=1.5 t = 1e2\n" + rows(points=Q), [0.0, 100.0]),
    ],
    ids=range(10),
)
def test_steps_are_whole_and_times_are_not(text, steps):
    found = [frame.step for frame in load_frames(Path(saved(text)), REGISTRY, Geometry(diameter=1, box=(8, 8)))]
    assert list(map(repr, found)) == list(map(repr, steps))


def touching(dimensions, equal):
    """Pairs that just touch, far from each other."""
    random = np.random.default_rng(1)
    firsts = 5.0 * np.indices((6,) * dimensions).reshape(dimensions, -1).T + 2 + random.random((6**dimensions, 1))
    diameters = np.ones((2, len(firsts))) if equal else random.uniform(0.4, 1.6, (2, len(firsts)))
    directions = random.normal(size=firsts.shape)
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    seconds = firsts + directions * diameters.mean(axis=0)[:, None]
    return np.column_stack((np.concatenate((firsts, seconds)), diameters.ravel() / 2))


@pytest.mark.parametrize(
    ("dimensions", "equal", "formats", "error"),
    [
        (2, True, "%.4f %.8f %g", 5e-5),
        (2, False, "%.6g %.6g %.6g", 5e-5),
        (2, False, "%.12f %.12f %.4f", 5e-13),
        (3, True, "%.8f %.8f %.4f %g", 5e-5),
        (3, False, "%.5f %.5f %.5f %.5f", 5e-6),
    ],
)
def test_the_rounding_of_each_column_is_repaired_for_every_kind(dimensions, equal, formats, error):
    exact = touching(dimensions, equal)
    np.savetxt("a.txt", exact, formats, header=" ".join([*"xyz"[:dimensions], "radius"]))
    found = alone("a.txt", box=(30,) * dimensions)
    assert found.repaired > len(exact) // 10
    assert not len(found.system.overlaps())
    assert np.abs(found.positions - exact[:, :-1]).max() < 3e-4
    assert found.rounding * found.diameter == pytest.approx(error)


def test_a_short_column_excuses_no_overlap_along_another_and_short_sizes_excuse_none():
    with pytest.raises(InputError, match="more than the file's rounding"):
        read("1.2345 1.12345678\n1.2345 2.12340001\n")
    with pytest.raises(InputError, match="more than the file's rounding"):
        read("x y r\n1.12345678 1.12345678 0.5\n2.32340001 1.12345678 0.7\n", diameter=None)


def test_spheres_may_be_rounded_towards_each_other_along_every_axis():
    text = "x y z\n1.0001 1.0001 1.0001\n1.5774 1.5774 1.5774\n"
    assert read(text, diameter=3**0.5 * 0.577399, box=(8, 8, 8)).repaired == 1
    with pytest.raises(InputError, match="more than the file's rounding"):
        read(text, diameter=3**0.5 * 0.5775, box=(8, 8, 8))


def test_a_repair_keeps_the_images():
    found = read(dump("xu yu", "{x} {y}", np.array([[17.23456, 1], [2.23455, -7]])))
    assert found.repaired == 1
    assert found.system.images.tolist() == [[2, 0], [0, -1]]


def test_the_reference_mixtures(shared):
    folder = shared / "inputs/mixtures"
    for name, expected in json.loads((folder / "expected.json").read_text()).items():
        system = alone(folder / name, **expected["options"]).system
        found = system.disks, system.dimensions, system.density, system.diameters.max() / system.diameters.min()
        assert found == pytest.approx([expected[key] for key in ("disks", "dimensions", "density", "ratio")], abs=2e-6)
