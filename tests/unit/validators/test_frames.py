"""The checks of a file's frames, and of a pressure."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from sampler_tables import check_frames
from support import REGISTRY, check

import harness

DISKS = 30


@pytest.fixture(scope="module")
def start():
    return harness.generate(DISKS, 0.3)


@pytest.fixture(scope="module")
def pressure(start):
    return harness.sample(start, 20_000).pressure.value


@pytest.fixture(scope="module")
def frames(start):
    steps = harness.steps(start, every=8, seed=1)
    return [next(steps) for _ in range(200)]


def test_right_frames_pass_and_meet_their_pressure(frames, pressure):
    assert "looked at all 200 frames of 30 disks" in check_frames(frames).message
    outcome = check_frames(frames, value=pressure)
    assert outcome.status == "passed", outcome.message
    assert 0 < outcome.metrics["pressure_error"] < 0.02 * pressure


def test_another_pressure_fails(frames, pressure):
    assert check_frames(frames, value=1.15 * pressure).status == "failed"


def test_too_few_frames_for_a_pressure_are_inconclusive(frames, pressure):
    outcome = check_frames(frames[:10], value=pressure)
    assert outcome.status == "inconclusive"
    assert "too few independent frames" in outcome.message


def test_skip_leaves_frames_out_of_the_pressure(frames):
    assert check_frames(frames, skip=150).metrics["pressure"] == check_frames(frames[150:]).metrics["pressure"]


def test_a_change_of_the_disks_or_the_box_fails(frames):
    last = frames[5]
    fewer = harness.System(last.positions[1:], last.box)
    wider = harness.System(last.positions, (last.box[0] + 1000, last.box[1]))
    for system, says in ((fewer, "frame 5 has 29 disks"), (wider, "frame 5 has the box")):
        outcome = check_frames([*frames[:5], system, *frames[6:10]])
        assert (outcome.status, says in outcome.message) == ("failed", True), outcome.message


@pytest.mark.parametrize("sorts_its_disks", [False, True])
def test_a_disk_that_never_moves_fails(frames, sorts_its_disks):
    pinned = []
    for system in frames[:40]:
        positions = (system.positions - system.positions[7] + frames[0].positions[7]) % system.box
        order = np.argsort(positions[:, 0]) if sorts_its_disks and pinned else np.arange(DISKS)
        pinned.append(harness.System(positions[order], system.box))
    outcome = check_frames(pinned)
    assert outcome.status == "failed"
    assert "disk 7 never moved in 40 frames" in outcome.message


@pytest.fixture(scope="module")
def spheres():
    keys = {"dimensions": 3, "sizes": {"ratio": 1.4, "large": 0.5}, "equilibrator": "metropolis"}
    steps = harness.steps(harness.generate(32, 0.2, **keys), every=20, seed=1, sampler="metropolis")
    return [next(steps) for _ in range(200)]


def test_frames_of_unequal_spheres_meet_their_pressure(spheres):
    value = harness.sample(spheres[0], 4000, sampler="metropolis").pressure.value
    outcome = check_frames(spheres, value=value)
    assert outcome.status == "passed", outcome.message
    assert check_frames(spheres, value=1.15 * value).status == "failed"


def test_spheres_that_change_their_sizes_or_keep_their_z_fail(spheres):
    shrunk = spheres[5].radii.copy()
    shrunk[shrunk.argmin()] -= 10**5
    changed = spheres[5].with_positions(spheres[5].positions, radii=shrunk)
    assert "the set of sizes has changed in frame 5" in check_frames([*spheres[:5], changed]).message
    flat = [one.with_positions(one.positions * (1, 1, 0) + spheres[0].positions * (0, 0, 1)) for one in spheres[:20]]
    assert "moved only along x and y" in check_frames(flat).message


def test_copies_of_one_frame_fail_and_one_frame_warns(frames):
    assert check_frames(frames[:1] * 3).message == "no disk moved in 3 frames"
    assert "one frame" in check_frames(frames[:1]).warnings[0]


@pytest.mark.slow
def test_good_last_frame_hides_no_overlap_and_pressure_says_what_it_ran(frames, pressure):
    lines = []
    for number, system in enumerate(frames[:50]):
        positions, (width, height) = system.in_diameters()
        if number < 49:
            positions[1] = positions[0] + 0.3
        lines += [f"{DISKS}", f'Lattice="{width} 0 0 0 {height} 0 0 0 1" Properties=species:S:1:pos:R:3']
        lines += [f"A {x:.12f} {y:.12f} 0" for x, y in positions]
    Path("theirs.xyz").write_text("\n".join(lines) + "\n")
    Path("suite.toml").write_text(
        "[systems.theirs]\nfile = 'theirs.xyz'\ndiameter = 1\n"
        "[[check]]\nvalidator = 'frames'\nsystem = 'theirs'\n"
        f"[[check]]\nvalidator = 'pressure'\nsystem = 'theirs'\nsweeps = 5000\nvalue = {pressure}\ntolerance = 0.02\n"
    )
    of_frames, of_pressure = harness.run_suite("suite.toml", jobs=1)
    assert of_frames.status == "failed"
    assert "frame 0" in of_frames.message
    assert "overlap" in of_frames.message
    assert of_pressure.status == "passed"
    assert "from the sampler 'cell', started at frame 49 of 50" in of_pressure.message


class Miscounting(harness.Sampler):
    """`cell`, with contacts that are too long by a `factor`."""

    name = "miscounting"
    factor: float

    def start(self, *arguments):
        walk = REGISTRY.get(harness.Sampler, "cell").start(*arguments)
        advance = walk.advance

        def miscounted(legs, events):
            tally = advance(legs, events)
            return replace(tally, contacts=self.factor * tally.contacts)

        walk.advance = miscounted
        return walk


@pytest.mark.parametrize(("factor", "status"), [(1.0, "passed"), (1.03, "failed")])
def test_pressure_catches_a_wrong_tally(start, pressure, factor, status):
    keys = {"sampler": Miscounting(factor=factor), "sweeps": 20_000, "value": pressure, "tolerance": 0.01}
    assert check("pressure", start, value_error=0.001, **keys).status == status


def short_run(seed, **keys):
    """Far too short for this density. The pressure is that of J. Chem. Phys. 157, 234111 (2022)."""
    return check("pressure", harness.generate(72, 0.7), seed=seed, sweeps=3000, value=8.5517, **keys)


@pytest.mark.parametrize("seed", range(4))
def test_pressure_is_inconclusive_without_a_trusted_error_bar(seed):
    outcome = short_run(seed)
    assert outcome.status == "inconclusive"
    assert "the error bar cannot be trusted" in outcome.message


def test_a_gross_fault_fails_even_in_a_short_run():
    outcome = short_run(1, sampler=Miscounting(factor=1.3))
    assert outcome.status == "failed"
    assert "more than a short run explains" in outcome.message
