"""Systems, and the lattice start."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import REGISTRY, exact_contact, graph_of

import harness
from harness import DIAMETER, InputError
from harness._systems.lattice import find_start
from harness._systems.recipe import Recipe


@given(st.integers(-DIAMETER - 5, DIAMETER + 5) | st.sampled_from([0, 1, DIAMETER - 1, DIAMETER, 3 * DIAMETER // 5]))
def test_contact_is_exact(dy):
    assert harness.contact(dy) == exact_contact(dy)


@pytest.mark.parametrize("aspect", [1, 0.6, 3])
@pytest.mark.parametrize("disks", [30, 47, 72, 101, 224, 301, 870, 10_007])
def test_any_number_of_disks_starts_at_high_density(disks, aspect):
    system = harness.generate(disks, 0.78, aspect=aspect, equilibrate=0)
    assert system.disks == disks
    assert system.density == pytest.approx(0.78)
    assert system.box[1] / system.box[0] == pytest.approx(aspect)
    assert not len(system.overlaps())


@pytest.mark.parametrize(("disks", "aspect"), [(870, 1), (870, 3), (1024, 1), (4096, 1), (65_536, 1)])
def test_a_solid_starts_with_few_vacancies(disks, aspect):
    start = find_start(disks, Recipe(disks=disks, density=0.78, aspect=aspect).outline.box, tilted=True)
    assert disks <= start.rows * start.columns <= 1.002 * disks
    assert not len(harness.System(start.positions(1), start.box).overlaps())


def test_a_solid_has_its_published_pressure():
    # Published: 9.0507(40). With the 26 vacancies that rows along the box leave, it stays at 9.38.
    solid = harness.generate(870, 0.718, equilibrate=2000)
    assert harness.sample(solid, 10_000).pressure.value == pytest.approx(9.0507, rel=0.015)


@pytest.mark.parametrize(("disks", "density"), [(2, 0.3), (5, 0.7), (100, 1e-6), (500, 0.19), (500, 0.78)])
def test_equilibration_moves_disks_without_overlap(disks, density):
    start = harness.generate(disks, density, equilibrate=0)
    system = harness.generate(disks, density, equilibrate=20)
    assert system.digest != start.digest
    assert not len(system.overlaps())


@pytest.mark.parametrize(
    ("disks", "density", "cause"),
    [
        (100, 0.91, "close packing"),
        (3, 0.75, "at least|from 2"),
        (7, 0.83, "best lattice"),
        (10**9, 0.5, "50000000"),
        (100, 1e-12, "262,144"),
    ],
)
def test_limits(disks, density, cause):
    with pytest.raises(InputError, match=cause):
        harness.generate(disks, density)


def test_cache_is_used_and_rebuilt_when_damaged(tmp_path, monkeypatch):
    monkeypatch.setattr("harness._systems.equilibration.cache_folder", lambda: tmp_path / "cache")
    first = harness.generate(50, 0.5)
    (entry,) = tmp_path.glob("cache/systems/*.npz")
    written = entry.stat().st_mtime_ns
    assert harness.generate(50, 0.5).digest == first.digest
    assert entry.stat().st_mtime_ns == written
    damaged = bytearray(entry.read_bytes())
    damaged[400] ^= 1
    entry.write_bytes(damaged)
    assert harness.generate(50, 0.5).digest == first.digest
    assert harness.generate(50, 0.5, seed=2).digest != first.digest


def test_touching_is_no_overlap_but_one_tick_less_is():
    box = (10 * DIAMETER,) * 2
    assert not len(harness.System(np.array([[0, 0], [-DIAMETER, 0]]), box).overlaps())
    assert harness.System(np.array([[0, 0], [1 - DIAMETER, 0]]), box).overlaps().tolist() == [[0, 1]]


@pytest.mark.slow
def test_jammed_ring_is_refused():
    ring = harness.System(np.array([[0, 0], [DIAMETER, 0], [2 * DIAMETER, 0]]), (3 * DIAMETER, 4 * DIAMETER))
    with pytest.raises(InputError, match="jammed"):
        graph_of(ring)
    for sampler in ("cell", "multithreaded"):
        with pytest.raises(InputError, match="jammed"):
            harness.sample(ring, 10, sampler=sampler)


@pytest.mark.parametrize(
    ("active", "duration"), [([0], 2**60 + 1), ([0], -1), ([0, 0], 1), ([400], 1), ([], 1), (range(400), 1)]
)
def test_bad_legs_are_refused(fluid, active, duration):
    with pytest.raises(InputError):
        harness.Leg(fluid, graph_of(fluid), list(active), duration)


@st.composite
def crowds(draw):
    """Positions, a box and diameters of any kind, with overlaps, in a unit of their own."""
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    box = random.uniform(2, 5, draw(st.sampled_from([2, 3])))
    diameters = draw(st.sampled_from([1, 1.4, 20])) ** -random.random(draw(st.integers(2, 40)))
    unit = draw(st.floats(1e-9, 1e9))
    return random.uniform(-2, 2, (len(diameters), len(box))) * box * unit, box * unit, diameters * unit


@given(crowds())
def test_a_system_is_the_lengths_that_it_was_given(crowd):
    positions, box, diameters = crowd
    system = harness.System.from_diameters(*crowd)
    dimensions = len(box)
    ball = np.pi / (2 * dimensions)
    assert system.density == pytest.approx(ball * (diameters**dimensions).sum() / box.prod(), rel=1e-6)
    assert system.diameters == pytest.approx(diameters / diameters.mean())
    assert system.in_diameters()[1] == pytest.approx(box / diameters.mean())
    assert system.equal == (np.ptp(diameters) == 0)

    apart = np.abs(positions[:, None] - positions) % box
    distances = np.linalg.norm(np.minimum(apart, box - apart), axis=2)
    overlapping = np.triu(distances < (diameters[:, None] + diameters) / 2, 1)
    assert sorted(system.overlaps().tolist()) == np.argwhere(overlapping).tolist()

    for outline in (harness.Outline.of(system), harness.Outline(system.disks, system.box, radii=system.radii)):
        assert (outline.kind, outline.density) == (system.kind, system.density)


@given(crowds())
def test_a_system_keeps_its_sizes_on_every_way_back_to_itself(crowd):
    system = harness.System.from_diameters(*crowd)
    ways = [
        harness.System.from_diameters(*system.in_diameters(), system.diameters),
        pickle.loads(pickle.dumps(system)),
        system.copy(),
        system.with_positions(system.positions - system.box),
        system.mirrored().mirrored(),
        system.transposed().transposed(),
        system.moved(5).moved(-5),
    ]
    assert {way.digest for way in ways} == {system.digest}
    swapped = system.with_positions(system.positions, radii=system.radii[::-1])
    assert (swapped.digest == system.digest) == system.equal
    assert swapped.density == system.density


def test_positions_outside_the_box_count_as_crossings():
    system = harness.System(np.array([[-1, 9], [2, 1]]) * DIAMETER, (4 * DIAMETER,) * 2, images=[[0, 1], [-1, 0]])
    assert system.unwrapped().tolist() == [[-1, 13], [-2, 1]]
    with pytest.raises(InputError, match="cannot be unwrapped"):
        system.with_positions(system.positions).unwrapped()


@pytest.mark.parametrize(("keys", "density"), [({}, 0.5), ({"dimensions": 3}, 0.3), ({"dimensions": 3}, 0.62)])
def test_the_free_path_is_near_that_of_chains(keys, density):
    system = harness.generate(256, density, **keys)
    tally = REGISTRY.get(harness.Sampler, "newtonian" if keys else "cell").start(system, 1, 1, 0).advance(30, 2**62)
    excess = tally.contacts.sum() / tally.flight.sum()
    contact_distance = 2 / 3 if keys else np.pi / 4
    assert system.free_path / DIAMETER == pytest.approx(contact_distance / excess, rel=0.1)
