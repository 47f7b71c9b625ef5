"""Newtonian chains in blocks: the vector kernel against the reference, and the promises of every sampler."""

import math
import sys

import numpy as np
import pytest
from manual import blocks
from scipy import stats
from support import REGISTRY, ROOT

import harness
from harness import DIAMETER
from harness_plugins.samplers.newtonian._legs import run_vectors
from harness_plugins.samplers.newtonian._plan import SLOTS, count_blocks, make_plan
from harness_plugins.samplers.newtonian._random import logarithm
from harness_plugins.samplers.newtonian._walk import NewtonianWalk

UNLIMITED = 2**62


def lattice(disks, density, aspect=None):
    return harness.generate(disks, density, equilibrate=0, **({"aspect": aspect} if aspect else {}))


def square(side, gap):
    """Rows and columns of disks that are `gap` ticks apart."""
    steps = np.arange(side) * (DIAMETER + gap)
    return harness.System(np.array([(x, y) for x in steps for y in steps]), (side * (DIAMETER + gap),) * 2)


def start(system, threads=1, first_leg=0, seed=5, **options):
    return REGISTRY.get(harness.Sampler, "newtonian", **options).start(system, seed, threads, first_leg)


def record(walk, legs):
    """All that so many legs leave behind, as bytes."""
    tally = walk.advance(legs, UNLIMITED)
    arrays = (walk.system().positions, walk.save_state()["velocities"], tally.events, tally.contacts, tally.flight)
    assert tally.events.sum() > 0
    return [array.tobytes() for array in arrays]


def overlaps(system):
    """Over all pairs. Floats only pick those that are then tested in Python integers."""
    delta = np.abs(system.positions[:, None] - system.positions[None])
    delta = np.minimum(delta, np.array(system.box) - delta)[np.triu_indices(system.disks, 1)]
    near = delta[np.hypot(*delta.T) < 1.001 * DIAMETER]
    return [(dx, dy) for dx, dy in near.tolist() if dx * dx + dy * dy < DIAMETER**2]


def kernels_agree(system, block, legs, seed=5):
    plan = make_plan(system, block, None)
    vectors = NewtonianWalk(system, plan, seed, 1, 0)
    reference = NewtonianWalk(system, plan, seed, 1, 0, vectors=False)
    assert vectors.run is run_vectors
    assert reference.run is not run_vectors
    assert record(vectors, legs) == record(reference, legs)
    assert len(vectors.system().overlaps()) == 0


@pytest.mark.parametrize(
    ("disks", "density", "aspect", "block"),
    [
        (870, 0.70, None, None),
        (870, 0.70, None, 11),  # nine blocks, which leave a vector part empty
        (3000, 0.68, 1.3, 7),  # several batches
        (896, 0.85, None, None),
        (600, 0.11, None, None),
        (40, 0.5, None, 1.6),  # most blocks have no mobile disk
        (2000, 0.6, 50, 3),
    ],
)
def test_the_vector_kernel_equals_the_reference_to_the_bit(disks, density, aspect, block):
    kernels_agree(lattice(disks, density, aspect), block, legs=20)


@pytest.mark.parametrize("gap", [0, 3, 70_000])
def test_the_kernels_agree_among_touching_disks(gap):
    """A cluster in an open box has ties, short flights and grazing contacts."""
    kernels_agree(harness.System(square(16, gap).positions, (20 * DIAMETER + 1,) * 2), 9, legs=10)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("disks", "aspect", "block", "legs"), [(20_000, 1, None, 100), (870, 1, None, 3000), (1_000_000, 1, 530, 1)]
)
def test_the_kernels_agree_over_millions_of_events(disks, aspect, block, legs):
    """In the large blocks, float32 resolves no more than 10⁻⁴ diameters."""
    kernels_agree(lattice(disks, 0.7, aspect), block, legs)


@pytest.mark.parametrize(("density", "block"), [(0.7, None), (0.7, 8), (0.05, None)])
def test_threads_do_not_change_the_trajectory(density, block):
    system = lattice(9000, density)
    walks = [start(system, threads, block=block) for threads in (1, 2, 3)]
    assert walks[-1].threads > 1
    first, *others = (record(walk, 3) for walk in walks)
    assert others == [first, first]


@pytest.mark.parametrize(("disks", "density"), [(2, 0.3), (72, 0.65), (870, 0.7)])
def test_a_resumed_walk_goes_on_exactly_and_needs_its_velocities(disks, density):
    """The second part passes leg 64, at which velocities are drawn anew."""
    walk = start(lattice(disks, density))
    walk.advance(57, UNLIMITED)
    resumed = start(walk.system(), threads=2, first_leg=57)
    resumed.load_state(walk.save_state())
    forgetful = start(walk.system(), first_leg=57)
    expected = record(walk, 10)
    assert record(resumed, 10) == expected
    assert (record(forgetful, 10) == expected) == (walk.plan.redraw == 1)


@pytest.mark.parametrize("velocities", [np.zeros((3, 2)), np.full((16, 2), np.nan), np.full((16, 2), 1e300)])
def test_a_state_without_the_velocities_is_refused(velocities):
    with pytest.raises(harness.InputError, match="velocities of 16 disks"):
        start(lattice(16, 0.5)).load_state({"velocities": velocities})


def test_a_request_cut_into_many_calls_stops_at_the_same_leg(monkeypatch):
    system = lattice(400, 0.68)
    whole = start(system).advance(50, 9000).events
    monkeypatch.setattr("harness_plugins.samplers.newtonian._calls.STEPS_PER_CALL", 1)
    assert start(system).advance(50, 9000).events.tolist() == whole.tolist()
    assert whole[:-1].sum() < 9000 <= whole.sum()


@pytest.mark.parametrize(
    ("disks", "density", "aspect"),
    [
        (2, 0.3, None),
        (2, 1e-4, None),
        (3, 0.25, None),
        (10, 0.45, 4),
        (300, 0.5, 80),
        (300, 0.3, 0.006),
        (300, 1e-3, None),
        (300, 0.09, None),
        (56, 0.85, None),
        (224, 0.85, None),
    ],
)
def test_every_disk_moves_and_none_overlap(disks, density, aspect):
    system = lattice(disks, density, aspect)
    walk = start(system)
    for _ in range(20):
        walk.advance(5, UNLIMITED)
        now = walk.system()
        assert overlaps(now) == []
        assert ((now.positions >= 0) & (now.positions < now.box)).all()
    assert (now.positions != system.positions).all()


@pytest.mark.parametrize("side", [8, 16, 24])
def test_a_cluster_of_touching_disks_is_no_jam(side):
    cluster = harness.System(square(side, 0).positions, ((side + 3) * DIAMETER,) * 2)
    walk = start(cluster)
    assert walk.advance(150, UNLIMITED).violations > 0
    assert walk.advance(5, UNLIMITED).violations == 0
    assert overlaps(walk.system()) == []


@pytest.mark.parametrize(("side", "gap"), [(4, 0), (4, 20), (16, 0)])
def test_jammed_disks_are_refused(side, gap):
    with pytest.raises(harness.InputError, match=r"nearly jammed.*larger box"):
        start(square(side, gap)).advance(100, 1000)


@pytest.mark.parametrize(
    ("disks", "density", "digest"),
    [(72, 0.65, "5bec471db0f8840e"), (870, 0.7, "9bf6df6be82c8a64"), (9000, 0.05, "f2e36f1db932b449")],
)
def test_a_seed_keeps_its_trajectory_on_every_processor(disks, density, digest):
    walk = start(lattice(disks, density))
    walk.advance(70 if disks < 1000 else 2, UNLIMITED)
    assert walk.system().digest[:16] == digest


def test_velocities_are_maxwellian_and_differ_by_seed():
    system = lattice(9000, 0.05)
    velocities = start(system).save_state()["velocities"]
    assert stats.kstest(velocities.ravel(), "norm").pvalue > 0.001
    assert stats.kstest((velocities**2).sum(axis=1), "chi2", (2,)).pvalue > 0.001
    assert (start(system, seed=6).save_state()["velocities"] != velocities).all()


@pytest.mark.parametrize("value", [1e-18, 0.3, math.sqrt(0.5), 0.999, 1.0])
def test_the_portable_logarithm_is_the_logarithm(value):
    assert logarithm.py_func(value) == pytest.approx(math.log(value), rel=1e-15)


def box_of(disks, density, aspect=1):
    area = disks * math.pi / 4 / density
    return int(math.sqrt(area / aspect) * DIAMETER), int(math.sqrt(area * aspect) * DIAMETER)


@pytest.mark.parametrize("aspect", [1, math.sqrt(3) / 2, 100])
@pytest.mark.parametrize("density", [0.01, 0.7, 0.85])
def test_default_blocks_fill_the_slots_of_32_threads_at_a_million_disks(density, aspect):
    assert math.prod(count_blocks(1024**2, box_of(1024**2, density, aspect), None)) == 32 * SLOTS


@pytest.mark.parametrize(
    ("disks", "count"), [(199, 1), (200, 4), (2048, 8), (8192, 16), (256**2, 32), (512**2, 128), (10**7, 4096)]
)
def test_default_blocks_are_as_the_manual_says(disks, count):
    assert math.prod(count_blocks(disks, box_of(disks, 0.7), None)) == count


def test_the_option_block_sets_the_side():
    box = (100 * DIAMETER, 60 * DIAMETER)
    assert count_blocks(5000, box, 20) == (5, 3)
    assert count_blocks(5000, box, 1000) == (1, 1)
    with pytest.raises(harness.InputError, match=r"block: a side of 2 diameters makes 1,500 blocks for 10 disks"):
        count_blocks(10, box, 2)


def test_legs_that_would_never_end_are_refused():
    with pytest.raises(harness.InputError, match="leg: should be greater"):
        REGISTRY.get(harness.Sampler, "newtonian", leg=1e-300)
    with pytest.raises(harness.InputError, match="stop only between two legs; use at most 13"):
        REGISTRY.get(harness.Sampler, "newtonian", leg=100).precheck(harness.Outline(10**7, box_of(10**7, 0.7)))


def test_a_large_run_is_measured_every_150_sweeps_or_less():
    run = harness.sample(lattice(16_384, 0.7), 320, sampler="newtonian")
    assert len(run.psi6) == 2


def test_more_threads_than_cores_are_not_used_and_the_run_says_so(monkeypatch):
    monkeypatch.setattr("harness._sampling.session.cores", lambda: 2)
    system = lattice(2048, 0.7)
    crowded = harness.sample(system, 20, sampler="newtonian", threads=64)
    assert any("using 2 of the 64 threads" in warning for warning in crowded.warnings)
    assert crowded.system.digest == harness.sample(system, 20, sampler="newtonian").system.digest


@pytest.mark.slow
def test_the_manuals_example_runs():
    names = {}
    exec(blocks("samplers.md", "python")[0], names)
    assert names["run"].system.digest != names["other"].system.digest
    assert names["run"].pressure.value == pytest.approx(names["other"].pressure.value, rel=0.02)


def test_a_run_that_goes_on_from_its_checkpoint_ends_as_an_unbroken_one():
    system = lattice(870, 0.7)
    harness.sample(system, 50, sampler="newtonian", frames=2, out="run")
    extended = harness.sample(system, 100, sampler="newtonian", frames=2, out="run")
    whole = harness.sample(system, 100, sampler="newtonian")
    assert extended.system.digest == whole.system.digest
    assert extended.pressure_x.value == pytest.approx(whole.pressure_x.value, rel=1e-12)
    assert harness.read("run/trajectory.gsd").frames == 4


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_a_run_with_frames_and_checkpoints_takes_at_most_150_bytes_a_disk(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    from benchmarks._scaling import bytes_per_disk

    assert 50 < bytes_per_disk(2_200_000) < 150
