"""GSD: the HOOMD schema, the places of a size, and our exact frames."""

import copy
import json
import os
import shutil
from pathlib import Path

import gsd.fl
import gsd.hoomd
import numpy as np
import pytest
from disk_files import P, Q, gsd_file, gsd_particles, holds, scattered
from support import REGISTRY, ROOT

import harness
from harness import InputError

SPHERE = {"type": "Sphere", "diameter": 1}
SPHERES = np.column_stack((P, P[::-1, 0])).astype(np.float32)
CUBE = {"configuration/box": [8, 8, 8, 0, 0, 0], "configuration/dimensions": None}


def shapes(*kinds):
    return np.array([json.dumps(kind) for kind in kinds], "S64").view(np.int8).reshape(len(kinds), -1)


def types(*numbers):
    return {"particles/typeid": np.array(numbers, np.uint32)}


@pytest.mark.parametrize(
    ("chunks", "cause"),
    [
        ({"configuration/box": [8, 8, 0, 0.1, 0, 0]}, "tilted"),
        ({"particles/position": SPHERES}, "z varies, but the box is flat"),
        ({"particles/position": SPHERES, **CUBE, "configuration/box": [8, 8, 8, 0, 0, 0.1]}, "tilted"),
        ({"particles/diameter": [1, 1, 1, 1, 1, 0]}, "none for particle 5"),
        ({"particles/diameter": [1, 1, 1, 1, 1, 0.01]}, "100 times as wide"),
        ({"particles/diameter": [1, 0.8] * 3, "log/particles/radius": [0.4, 0.5] * 3}, "sizes that disagree"),
        ({"particles/diameter": [0.8] * 6, "state/hpmc/sphere/radius": [0.5]}, "unequal sizes.*0.8 in particles/diam"),
        ({"particles/type_shapes": shapes(SPHERE, {}), **types(0, 0, 0, 1, 0, 0)}, "unequal sizes"),
        ({"particles/type_shapes": shapes({"type": "Polygon"})}, "Polygon.*not disks"),
        ({"state/hpmc/convex_polygon/vertices": [[0, 0]]}, "convex_polygon.*not disks"),
        ({"particles/diameter": [1] * 5}, "wrong count"),
        (gsd_particles(np.array([[0, 0], [np.nan, 0]])), "disk 1 is NaN"),
    ],
)
def test_refusals(chunks, cause):
    with pytest.raises(InputError, match=f"(?s){cause}"):
        harness.read(gsd_file(chunks))


def test_the_schema_is_checked():
    with pytest.raises(InputError, match=r"schema version 3\.0"):
        harness.read(gsd_file(version=(3, 0)))
    with pytest.raises(InputError, match="the schema 'other'"):
        harness.read(gsd_file(schema="other"))


@pytest.mark.parametrize(
    "chunks",
    [
        {"particles/diameter": [1.5] * 6},
        {"particles/type_shapes": shapes(SPHERE | {"diameter": 1.5})},
        {"log/hpmc/integrate/Sphere/type_shapes": shapes(SPHERE | {"diameter": 1.5})},
        {"state/hpmc/sphere/radius": [0.75], "state/hpmc/integrate/d": [0.1]},
        {"state/hpmc/sphere/radius": [0.1, 0.75], **types(1, 1, 1, 1, 1, 1)},
        {"state/hpmc/sphere/radius": [0.75], "particles/diameter": [1] * 6},
    ],
)
def test_every_place_of_a_size_is_read_and_inherited(chunks):
    found = harness.read(gsd_file(chunks, gsd_particles(Q)))
    assert found.diameter == 1.5
    assert holds(found, Q)


@pytest.mark.parametrize(
    "chunks",
    [
        {"particles/diameter": [1, 0.8] * 3},
        {"log/particles/radius": [0.5, 0.4] * 3},
        {"state/hpmc/sphere/radius": [0.4, 0.5], **types(1, 0, 1, 0, 1, 0)},
        {"particles/type_shapes": shapes(SPHERE, SPHERE | {"diameter": 0.8}), **types(0, 1, 0, 1, 0, 1)},
        {"particles/type_shapes": shapes(SPHERE), "particles/diameter": [1, 0.8] * 3},
        {"state/hpmc/sphere/radius": [0.5, 0.4], **types(0, 1, 0, 1, 0, 1), "particles/diameter": [1] * 6},
    ],
)
def test_unequal_sizes_are_read_from_every_place(chunks):
    found = harness.read(gsd_file(chunks | CUBE | {"particles/position": SPHERES}))
    assert found.diameters == pytest.approx([1, 0.8] * 3)
    assert holds(found, SPHERES)


def test_an_inserted_particle_has_the_size_of_its_type():
    found = harness.read(gsd_file({"particles/diameter": [1] * 5 + [0], "particles/type_shapes": shapes(SPHERE)}))
    assert (found.system.equal, found.diameter, found.notes) == (True, 1, ())


@pytest.mark.parametrize("depth", [0.01, 8])
def test_a_flat_frame_in_a_3d_box_is_2d_with_a_note(depth):
    found = harness.read(gsd_file(CUBE | {"configuration/box": [8, 8, depth, 1e-9, 0, 0]}), diameter=1)
    assert holds(found)
    assert "2D" in found.notes[0]


def test_three_sides_make_spheres_of_a_flat_frame():
    assert harness.read(gsd_file(CUBE), box=(8, 8, 8)).system.kind == "equal spheres"


def test_orientations_get_a_note_unless_the_shape_is_known():
    turned = {"particles/orientation": [[0.6, 0, 0, 0.8]] * 6}
    assert "orientations" in harness.read(gsd_file(turned), diameter=1).notes[0]
    assert harness.read(gsd_file(turned | {"particles/type_shapes": shapes(SPHERE)})).notes == ()
    assert harness.read(gsd_file({"particles/orientation": [[1, 0, 0, 0]] * 6}), diameter=1).notes == ()


def step(number):
    return {"configuration/step": np.array([number], np.uint64)}


def test_steps_and_positions_that_never_change():
    frames = list(harness.frames(gsd_file({}, step(50), step(70)), diameter=1))
    assert [frame.step for frame in frames] == [0, 50, 70]
    assert all("only frame 0 stores positions" in frame.notes[0] for frame in frames)
    last = harness.read(gsd_file({}, gsd_particles(Q)), diameter=1)
    assert (last.step, last.notes) == (None, ())


def test_images_count_only_if_the_file_follows_them():
    images = {"particles/image": np.array([[2, -1, 0]] * 6, np.int32)}
    first, second = harness.frames(gsd_file(gsd_particles(P - 4), gsd_particles(Q - 4) | images))
    assert first.system.unwrapped() == pytest.approx(P - 4)
    assert second.system.unwrapped() == pytest.approx(Q - 4 + (16, -8))
    assert all(frame.system.images is None for frame in harness.frames(gsd_file(images, gsd_particles(Q))))


def test_frames_that_hoomd_adds_to_ours_do_not_inherit_our_images():
    for seed in (1, 2):
        REGISTRY.get(harness.Format, "gsd").append(Path("a.gsd"), scattered("equal disks", seed=seed), seed)
    with gsd.fl.open("a.gsd", "a") as file:
        file.write_chunk("particles/position", file.read_chunk(1, "particles/position"))
        file.end_frame()
    assert [frame.system.images is None for frame in harness.frames("a.gsd")] == [False, False, True]


@pytest.mark.parametrize("kind", harness.ALL_SYSTEMS)
@pytest.mark.parametrize("sizes", [2, 40])
def test_the_library_sees_the_particles_that_we_store(kind, sizes):
    systems = [scattered(kind, sizes, seed) for seed in (1, 2, 3)]
    systems[2] = systems[2].with_positions(systems[2].positions)  # without images
    for number, system in enumerate(systems):
        REGISTRY.get(harness.Format, "gsd").append(Path("a.gsd"), system, 10 * number)
    with gsd.hoomd.open("a.gsd") as trajectory:
        assert trajectory.file.schema_version == (1, 4)
        for frame, system in zip(trajectory[:2], systems, strict=False):
            particles = frame.particles
            box = frame.configuration.box[:3]
            assert frame.configuration.dimensions == system.dimensions
            assert (2 * np.abs(particles.position) <= box).all()
            unwrapped = (particles.position + particles.image * box)[:, : system.dimensions]
            assert unwrapped == pytest.approx(system.unwrapped(), abs=1e-4)
            assert particles.diameter == pytest.approx(system.diameters)
            if sizes == 2:
                by_type = np.array([shape["diameter"] for shape in particles.type_shapes])
                assert by_type[particles.typeid] == pytest.approx(system.diameters)
                assert len(particles.types) == len(by_type)
    for number, (found, system) in enumerate(zip(harness.frames("a.gsd"), systems, strict=True)):
        assert (found.system.digest, found.step, found.notes) == (system.digest, 10 * number, ())
        assert np.array_equal(found.system.images, system.images)


def test_defaults():
    assert "no size is stored" in harness.read(gsd_file()).notes[0]
    assert harness.read(gsd_file(), radius=0.25).diameter == 0.5
    assert harness.read(gsd_file({"configuration/box": [8, 8, 1, 0, 0, 0]})).box == (8, 8)
    assert harness.read(gsd_file({"configuration/box": None, **gsd_particles(P / 8)}), diameter=0.125).box == (1, 1)


def test_rigid_bodies_get_a_note():
    def notes(*bodies):
        return harness.read(gsd_file({"particles/body": np.array(bodies, np.int32)}), diameter=1).notes

    assert "rigid bodies" in notes(0, 0, 2, 2, -1, -1)[0]
    assert notes(*[-1] * 6) == ()


def test_values_for_each_particle_are_not_inherited_by_another_number_of_particles():
    name = gsd_file({"particles/diameter": [1.5] * 6}, gsd_particles(Q[:4]), {"particles/N": np.array([3], np.uint32)})
    assert harness.read(name, frame=1).diameter == gsd.hoomd.open(name)[1].particles.diameter[0] == 1
    with pytest.raises(InputError, match="frame 2: the frame has no positions"):
        harness.read(name)


def test_an_overlap_that_hoomd_accepts_is_repaired():
    def with_overlap(depth):
        points = np.array([[0.123456789012, 0.2], [1.123456789012 - depth, 0.2]])
        return gsd_file(gsd_particles(points, np.float64), version=(2, 0))

    assert harness.read(with_overlap(2e-8)).repaired == 1
    with pytest.raises(InputError, match="overlap"):
        harness.read(with_overlap(2e-6))


@pytest.mark.parametrize("frames", [5, pytest.param(300, marks=pytest.mark.slow)])
def test_a_trajectory_cut_anywhere_gives_its_whole_frames(frames):
    name = gsd_file(*[gsd_particles(P + step / 256) for step in range(frames)])
    size = Path(name).stat().st_size
    assert not any("cut off" in note for note in harness.read(name).notes)
    counts = []
    for length in [*range(size - 1, size - 60, -7), *range(size - 60, 0, -size // 50)]:
        os.truncate(name, length)
        try:
            loaded = harness.read(name)
        except InputError as error:
            assert "no whole frame" in str(error) or "not a GSD" in str(error)
            counts.append(0)
            continue
        assert "cut off" in loaded.notes[0]
        assert holds(loaded, P + (loaded.frames - 1) / 256)
        counts.append(loaded.frames)
    assert counts[0] >= frames - 1  # the end of a long file may be the unused part of its index
    assert counts == sorted(counts, reverse=True)


def test_frames_carry_their_run_and_extend_a_file_of_format_1(fluid):
    shutil.copy(ROOT / "tests/released/0.1.0/files/disks.gsd", "old.gsd")
    old = harness.read("old.gsd").system
    plain = REGISTRY.get(harness.Format, "gsd")
    REGISTRY.get(harness.Format, "gsd", run="c0ffee").append(Path("old.gsd"), fluid, 1)
    plain.append(Path("old.gsd"), old, 2)
    assert [snapshot.run for snapshot in plain.read_all(Path("old.gsd"))] == [None, "c0ffee", None]
    found = [(frame.system.digest, frame.notes) for frame in harness.frames("old.gsd")]
    assert found == [(old.digest, ()), (fluid.digest, ()), (old.digest, ())]
    assert [frame.log["ecmc/format"][0] for frame in gsd.hoomd.open("old.gsd")] == [1, 2, 2]


def edited(**particles):
    """One of our files with diameter 2, after another program has changed it."""
    harness.write("ours.gsd", harness.Configuration(harness.generate(16, 0.3), 2.0))
    with gsd.hoomd.open("ours.gsd") as ours, gsd.hoomd.open("edited.gsd", "w") as theirs:
        frame = copy.deepcopy(ours[0])
        for name, change in particles.items():
            setattr(frame.particles, name, change(getattr(frame.particles, name)))
        theirs.append(frame)
    return "edited.gsd"


@pytest.mark.parametrize("diameter", [1.0, 1.8])
def test_an_edited_diameter_is_not_overlooked(diameter):
    name = edited(diameter=lambda old: np.full_like(old, diameter))
    with pytest.raises(InputError, match=r"(?s)--diameter.*unequal sizes"):
        harness.read(name)
    assert harness.read(name, diameter=diameter).diameter == diameter


def test_edited_positions_are_used_with_a_note():
    found = harness.read(edited(position=lambda old: old + np.array([0.5, 0, 0], np.float32)))
    assert "another program has changed it" in found.notes[0]
    assert found.positions[0] == pytest.approx(harness.read("ours.gsd").positions[0] + (0.5, 0), abs=1e-5)


def test_a_copy_by_another_program_is_still_exact():
    assert harness.read(edited()).system.digest == harness.read("ours.gsd").system.digest


@pytest.mark.parametrize("diameters", [(1.0, 2.0, 1.0), (2.0, 1.0, 2.0)])
def test_frames_that_differ_from_the_first_say_so_to_other_readers(diameters):
    systems = [harness.generate(disks, 0.5, equilibrate=0) for disks in (16, 36, 16)]
    written = [harness.Configuration(*pair) for pair in zip(systems, diameters, strict=True)]
    harness.Registry().get(harness.Format, "gsd").write_all(Path("mixed.gsd"), written)
    with gsd.hoomd.open("mixed.gsd") as trajectory:
        assert len(trajectory) == len(written)
        for frame, configuration in zip(trajectory, written, strict=True):
            assert frame.particles.diameter.tolist() == [configuration.diameter] * configuration.system.disks
            assert frame.configuration.box[:2] == pytest.approx(configuration.box)
            assert frame.configuration.dimensions == 2
