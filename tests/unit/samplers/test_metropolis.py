import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numba import njit
from support import REGISTRY

import harness
from harness import DIAMETER
from harness_plugins.samplers.metropolis import _cells, _lists

UNLIMITED = 2**62


def start(system, seed=1, leg=0, **options):
    return REGISTRY.get(harness.Sampler, "metropolis", **options).start(system, seed, 1, leg)


@st.composite
def any_systems(draw):
    """Of all kinds, in small boxes. Coarse coordinates give exact contacts."""
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    box = random.integers(16, 40, draw(st.sampled_from([2, 3]))) / 8
    sizes = random.choice(draw(st.sampled_from([[1], [1, 0.5], [1, 0.75, 0.25, 0.125]])), 40)
    sizes[0] = 1
    points = random.integers(0, 8 * box, (40, len(box))) / 8
    points[1] = points[0] + box / 2
    crowded = harness.System.from_diameters(points, box, sizes).overlaps()[:, 1]
    return harness.System.from_diameters(np.delete(points, crowded, axis=0), box, np.delete(sizes, crowded))


@given(any_systems(), st.integers(0, 2**53), st.sampled_from([None, 0.01, 1.0, 500.0]))
def test_makes_no_overlap_keeps_the_sizes_and_resumes_exactly(system, seed, step):
    sizes = sorted(system.radii)
    whole = start(system, seed, step=step)
    whole.advance(12, UNLIMITED)
    images = 0
    for leg in range(12):
        walk = start(system, seed, leg, step=step)
        walk.advance(1, UNLIMITED)
        system = walk.system()
        images += system.images
        assert len(system.overlaps()) == 0
    assert system.digest == whole.system().digest
    assert sorted(system.radii) == sizes
    np.testing.assert_array_equal(images, whole.system().images)


def test_stops_after_the_leg_that_reaches_the_events(fluid):
    assert start(fluid).advance(10, 2 * fluid.disks + 1).events.tolist() == [fluid.disks] * 3


def gas(dimensions, sizes=1.0):
    """2,000 particles that hardly ever meet, all near an edge of the box."""
    points = np.zeros((2000, dimensions))
    points[:, 0] = 50 * np.arange(2000)
    return harness.System.from_diameters(points, (100_000, 9, 7)[:dimensions], sizes)


@pytest.mark.parametrize("dimensions", [2, 3])
def test_unwrapped_moves_are_independent_between_the_axes_and_have_no_drift(dimensions):
    system = gas(dimensions)
    walk = start(system, step=0.1)
    walk.advance(3, UNLIMITED)
    moves = walk.system().unwrapped() - system.positions / DIAMETER
    assert np.abs(moves.mean(axis=0)).max() < 0.008
    np.testing.assert_allclose(np.cov(moves.T) / 0.1**2, np.eye(dimensions), atol=0.12)  # step² / 3 a leg


@pytest.mark.parametrize("dimensions", [2, 3])
def test_swaps_are_counted_and_can_be_turned_off(dimensions):
    system = gas(dimensions, np.tile([1, 2], 1000))
    walk = start(system, step=0.1)
    tally = walk.advance(4, UNLIMITED)
    assert tally.swaps_tried == 2000
    assert tally.swaps_accepted == pytest.approx(1000, abs=100)  # half of the pairs differ in size
    assert (walk.system().radii != system.radii).any()
    walk = start(system, step=0.1, swaps=False)
    assert walk.advance(4, UNLIMITED).swaps_tried == 0
    np.testing.assert_array_equal(walk.system().radii, system.radii)


@pytest.mark.parametrize("swaps", [False, True])
@pytest.mark.parametrize(("dimensions", "density"), [(2, 0.62), (3, 0.42)])
def test_neighbour_lists_change_nothing(dimensions, density, swaps, monkeypatch):
    keys = {"sizes": {"spread": 0.15}, "equilibrator": "metropolis"}
    system = harness.generate(300, density, dimensions=dimensions, **keys)
    monkeypatch.setattr(_lists, "SKIN", 0.3)  # so that they are often outrun
    listed = start(system, step=0.02, swaps=swaps)
    monkeypatch.setattr(_lists, "MOST_PARTICLES", 0)
    plain = start(system, step=0.02, swaps=swaps)
    makings = set()
    for _ in range(100):
        listed.advance(10, UNLIMITED)
        plain.advance(10, UNLIMITED)
        makings.add(listed.lists.status[_lists.MADE_IN])
    assert len(makings) > 10
    assert listed.system().digest == plain.system().digest


@pytest.mark.parametrize("dimensions", [2, 3])
def test_touching_is_allowed_but_one_tick_less_is_not(dimensions):
    fits = njit(lambda cells: _cells.fits(cells, 0))
    unit = DIAMETER // 16
    touching = np.array([-3, -4] if dimensions == 2 else [-2, -3, -6]) * unit * (3 if dimensions == 2 else 2)
    radii = [DIAMETER // 2, round(np.linalg.norm(touching)) - DIAMETER // 2]
    for closer in (0, 1):
        system = harness.System([0 * touching, touching + closer], [5 * DIAMETER] * dimensions, radii)
        assert fits(_cells.make_cells(system)) == (not closer)
