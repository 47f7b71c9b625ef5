"""Systems, and the lattice start."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import exact_contact, graph_of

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
    harness.generate(50, 0.5)  # the kernels' folder is fixed before the cache moves
    monkeypatch.setenv("HARNESS_CACHE", str(tmp_path / "cache"))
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
