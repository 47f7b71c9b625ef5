"""Newtonian chains for any sizes and both dimensions: the kernel with lists against the plain one, and the swaps."""

import itertools

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import harness
from harness import DIAMETER
from harness_plugins.samplers.newtonian.general import _legs, _tiles
from harness_plugins.samplers.newtonian.general._plan import count_blocks, make_plan
from harness_plugins.samplers.newtonian.general._walk import GeneralWalk

UNLIMITED = 2**62


def on_a_grid(shape, diameters=(1,), spacing=1.05, margin=0.0):
    """The diameters in turn, on a simple cubic grid whose `spacing` is in largest diameters."""
    points = np.indices(shape).reshape(len(shape), -1).T * spacing
    sizes = np.resize(diameters, len(points)) / max(diameters)
    return harness.System.from_diameters(points, np.array(shape) * spacing + margin, sizes)


CONTINUOUS = np.random.default_rng(0).uniform(1, 2.2, 997)
SYSTEMS = {
    "continuous disks": (on_a_grid((18, 18), CONTINUOUS, 1.01), None),
    "two sizes in blocks": (on_a_grid((20, 24), (1, 1.4, 1.4)), 5),
    "many ties in blocks": (on_a_grid((20, 20), np.linspace(1, 1.3, 11)), 7),
    "equal spheres": (on_a_grid((6, 6, 6)), None),
    "spheres in slabs": (on_a_grid((4, 5, 12), CONTINUOUS[:50] + 3), 5),
    "spheres in blocks": (on_a_grid((8, 8, 8), (1, 1.2)), 3),
    "ratio 10": (on_a_grid((5, 5, 5), (1, 1, 3, 10, 1.5)), None),
    "ratio 20": (on_a_grid((9, 9), np.geomspace(1, 20, 81)), None),
    "dilute": (on_a_grid((6, 6), (1, 2), 300), None),
    "a crowd in an empty box": (on_a_grid((5, 5, 5), (1, 1.1), 1.1, 40), None),
    "narrow": (on_a_grid((2, 2, 9), (1, 0.8), 1.0001), None),
    "two spheres": (harness.System.from_diameters([[0, 0, 0], [1, 1, 1]], (2, 2, 2)), None),
    "touching": (on_a_grid((4, 4, 4), (1,), 1, 2), None),
}


def start(system, block=None, threads=1, leg=0, seed=5, swaps=True, lists=True):
    return GeneralWalk(system, make_plan(system, block, 2, swaps), seed, threads, leg, lists)


def record(walk, legs):
    """All that so many legs leave behind."""
    tally = walk.advance(legs, UNLIMITED)
    arrays = (*walk.save_state().values(), tally.events, tally.contacts, tally.flight)
    return [walk.system().digest, tally.swaps_accepted, *(array.tobytes() for array in arrays)]


def overlap(system):
    """Over all pairs, in Python's integers."""
    delta = np.abs(system.positions[:, None] - system.positions[None])
    delta = np.minimum(delta, np.array(system.box) - delta)
    contact = system.radii[:, None] + system.radii[None]
    near = np.triu(np.linalg.norm(delta, axis=2) < 1.001 * contact, 1)
    return any(
        sum(d * d for d in ds) < c * c for ds, c in zip(delta[near].tolist(), contact[near].tolist(), strict=True)
    )


@pytest.mark.parametrize("name", SYSTEMS)
def test_lists_and_threads_give_the_trajectory_of_the_plain_search(name):
    system, block = SYSTEMS[name]
    walk = start(system, block, threads=3)
    assert record(walk, 24) == record(start(system, block, lists=False), 24)
    end = walk.system()
    assert (end.positions != system.positions).any(axis=1).mean() > 0.9
    assert not overlap(end)
    assert sorted(end.radii) == sorted(system.radii)


@settings(max_examples=25)
@given(
    shape=st.lists(st.integers(2, 5), min_size=2, max_size=3),
    diameters=st.lists(st.floats(1, 20), min_size=2, max_size=12),
    spacing=st.sampled_from([1.00001, 1.1, 2, 30]),
    block=st.sampled_from([None, 2.5]),
    seed=st.integers(0, 2**63 - 1),
)
def test_any_small_system_follows_the_plain_search(shape, diameters, spacing, block, seed):
    system = on_a_grid(shape, sorted(diameters, reverse=True), spacing, margin=0.3)
    block = block and block * spacing
    walk = start(system, block, seed=seed)
    assert record(walk, 8) == record(start(system, block, seed=seed, lists=False), 8)
    assert not overlap(walk.system())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("density", "keys"), [(0.78, {"sizes": {"ratio": 2.219, "power": -3}}), (0.5, {"dimensions": 3})]
)
def test_the_kernels_agree_over_a_million_events_in_a_dense_system(density, keys):
    system = harness.generate(256, density, equilibrate=0, **keys)
    assert record(start(system), 2000) == record(start(system, lists=False), 2000)


@pytest.mark.parametrize("name", ["continuous disks", "many ties in blocks", "spheres in blocks", "narrow"])
def test_a_resumed_walk_goes_on_exactly(name):
    system, block = SYSTEMS[name]
    walk = start(system, block)
    walk.advance(37, UNLIMITED)
    resumed = start(walk.system(), block, threads=2, leg=37)
    resumed.load_state(walk.save_state())
    assert record(resumed, 60) == record(walk, 60)


def test_a_state_with_another_order_of_sizes_is_refused():
    walk = start(SYSTEMS["continuous disks"][0])
    state = walk.save_state()
    with pytest.raises(harness.InputError, match="order of these 324 sizes"):
        walk.load_state(state | {"holders": state["holders"][::-1]})


@pytest.mark.parametrize(("layers", "block"), [(7, None), (24, 12)])
def test_lists_that_run_out_of_room_in_a_later_call_change_nothing(monkeypatch, layers, block):
    system = on_a_grid((7, 7, layers), (1, 1.4), 1.001)
    expected = start(system, block)
    monkeypatch.setattr("harness_plugins.samplers.newtonian.general._walk.SPARE", 1)
    cramped = start(system, block)
    for _ in range(30):
        assert record(cramped, 2) == record(expected, 2)
    assert cramped.spaces[0].spare > 1


def test_lists_that_would_fill_the_memory_are_refused(monkeypatch):
    monkeypatch.setattr("harness_plugins.samplers.newtonian.general._bubbles.MOST_SPARE", 20_000)
    with pytest.raises(harness.InputError, match="crowd in a small part of the box"):
        start(on_a_grid((6, 6, 6), (1,), 1.1, 200)).advance(1, 1)


def test_without_swaps_each_particle_keeps_its_size():
    system = SYSTEMS["continuous disks"][0]
    fixed = start(system, swaps=False)
    swapping = start(system)
    assert fixed.advance(5, UNLIMITED).swaps_tried == 0
    assert (fixed.system().radii == system.radii).all()
    tally = swapping.advance(5, UNLIMITED)
    assert tally.swaps_tried == 5 * 162
    assert 0 < tally.swaps_accepted < tally.swaps_tried
    assert (swapping.system().radii != system.radii).mean() > 0.9


@numba.njit
def climb(plan, tile, blocks, ladder, rung):
    _legs._climb(plan, tile, blocks[0], None, ladder, rung)


def test_a_collective_swap_is_one_to_one():
    """On all arrangements of five sizes that fit at five fixed points, with each rung active."""
    diameters = np.array([0.5, 0.6, 0.75, 0.9, 1.0])
    points = np.array([[0, 0], [0.84, 0], [0.3, 0.87], [1.62, 0.2], [2.4, 0.7]])
    walk = start(harness.System.from_diameters(points, (9, 9), diameters), lists=False)
    walk.advance(0, 1)
    tile, blocks = walk.spaces[0].tile, walk.spaces[0].blocks
    system = walk.system()
    sizes = np.sort(system.radii)

    def fits(holders):
        radii = np.empty(5, np.int64)
        radii[tile.labels[list(holders)]] = sizes
        return not overlap(system.with_positions(system.positions, radii=radii))

    states = [holders for holders in itertools.permutations(range(5)) if fits(holders)]
    assert 5 < len(states) < 100
    moved = set()
    for rung in range(5):
        images = []
        for holders in states:
            ladder = _tiles.Ladder(np.array(holders, np.int32), np.append(sizes, [2**31 - 1] * 40).astype(np.int32))
            tile.points[_tiles.POINT * ladder.holders + _tiles.RADIUS] = sizes
            climb(walk.plan, tile, blocks, ladder, rung)
            images.append(tuple(ladder.holders))
        assert sorted(images) == states
        moved.update((np.array(images) != states).sum(axis=1))
    assert {0, 2, 3} <= moved  # particles in one move


@pytest.mark.parametrize("name", ["equal spheres", "two sizes in blocks"])
def test_images_follow_the_particles_across_the_box(name):
    system, block = SYSTEMS[name]
    walk = start(system, block)
    path = [walk.system().unwrapped()]
    for _ in range(40):
        walk.advance(1, UNLIMITED)
        path.append(walk.system().unwrapped())
    assert walk.system().images.any()
    assert np.abs(np.diff(path, axis=0)).max() < 0.45 * min(system.box) / system.unit


def test_velocities_are_maxwellian_in_space():
    velocities = start(on_a_grid((14, 14, 14))).save_state()["velocities"]
    assert stats.kstest(velocities.ravel(), "norm").pvalue > 0.001
    assert stats.kstest((velocities**2).sum(axis=1), "chi2", (3,)).pvalue > 0.001


def test_jammed_spheres_are_refused():
    with pytest.raises(harness.InputError, match=r"nearly jammed.*larger box"):
        start(on_a_grid((3, 3, 3), (1,), 1)).advance(100, 1000)


@pytest.mark.parametrize(
    ("disks", "sides", "blocks"),
    [
        (16_384, (128, 128), (1, 1)),
        (65_536, (256, 256), (4, 4)),
        (16_384, (26, 26, 26), (1, 1, 1)),
        (100_000, (48, 48, 48), (2, 2, 2)),
        (100_000, (12, 12, 12), (1, 1, 1)),  # of small particles among a few large ones
    ],
)
def test_default_blocks_are_as_the_manual_says(disks, sides, blocks):
    assert count_blocks(disks, tuple(side * DIAMETER for side in sides), None) == blocks


@pytest.mark.parametrize(
    ("name", "digest"),
    [
        ("two sizes in blocks", "93967b774539"),
        ("many ties in blocks", "3f62d34d6984"),
        ("equal spheres", "6f3ad63f9e14"),
        ("ratio 10", "86a4287bf04a"),
    ],
)
def test_a_seed_keeps_its_trajectory_on_every_processor(name, digest):
    walk = start(*SYSTEMS[name])
    walk.advance(20, UNLIMITED)
    assert walk.system().digest[:12] == digest
