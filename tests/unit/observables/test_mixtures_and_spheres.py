"""The observables on unequal sizes and in three dimensions: against freud, direct sums and known lattices."""

import itertools
import math
from functools import cache

import freud
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import REGISTRY

import harness
from harness import DIAMETER, System
from harness._loading.registry import admit
from harness_plugins._geometry.neighbours import find_bonds
from harness_plugins.observables import _pairs


def observable(name, **options):
    return REGISTRY.get(harness.Observable, name, **options)


def measure(name, system, **options):
    return observable(name, **options).measure(system, 2)


@cache
def scattered(box, sizes, count=150):
    """Particles dropped at random where they fit, the largest first."""
    random = np.random.default_rng(1)
    diameters = np.sort(np.resize(sizes, count))[::-1]
    points = np.empty((0, len(box)))
    while len(points) < count:
        point = random.uniform(0, box)
        distances = np.linalg.norm((points - point + np.array(box) / 2) % box - np.array(box) / 2, axis=1)
        if (distances > (diameters[: len(points)] + diameters[len(points)]) / 2).all():
            points = np.vstack((points, point))
    order = random.permutation(count)
    return System.from_diameters(points[order], box, diameters[order])


def disks():
    return scattered((21, 25), (1, 1, 1, 1, 3))


def spheres():
    return scattered((7, 8, 9), (1, 1, 1.4))


def fcc(cells=(4, 4, 5), a=1.1):
    corners = np.indices(2 * np.array(cells)).reshape(3, -1).T
    return System.from_diameters(corners[corners.sum(axis=1) % 2 == 0] * a / 2**0.5, np.array(cells) * a * 2**0.5)


@cache
def two_crystals():
    """Two slabs of a shaken crystal, of different thickness, in a disordered rest. Overlaps do not matter here."""
    points, box = fcc((4, 4, 14)).in_diameters()
    height = points[:, 2:] / box[2]
    solid = (height < 0.35) | ((height > 0.55) & (height < 0.8))
    noise = np.random.default_rng(2).normal(size=points.shape) * np.where(solid, 0.08, 0.4)
    return System.from_diameters(points + noise, box)


def as_freud(system):
    points, box = system.in_diameters()
    centred = np.zeros((system.disks, 3))
    centred[:, : system.dimensions] = points - np.array(box) / 2
    return freud.Box(*box, is2D=system.dimensions == 2), centred


@given(st.lists(st.floats(2, 7), min_size=2, max_size=3), st.integers(2, 40), st.floats(0.5, 3.9), st.integers(1, 14))
def test_the_search_finds_what_a_look_at_all_images_does(box, count, within, nearest):
    random = np.random.default_rng(count)
    heaped = random.uniform(0, 1, (count, len(box))) ** 3 * box
    system = System.from_diameters(heaped, box, random.uniform(0.5, 1, count))
    points, sides = system.in_diameters()
    shifts = np.array(list(itertools.product(range(-3, 4), repeat=len(box)))) * sides
    distances = np.linalg.norm(points[None, :, None] + shifts - points[:, None, None], axis=-1).reshape(count, -1)
    distances = np.sort(distances, axis=1)[:, 1:]
    for rule, wanted in ({"within": within}, distances < within), ({"nearest": nearest}, np.s_[:, :nearest]):
        bonds = find_bonds(system, **rule)
        lengths = np.linalg.norm(bonds.vectors, axis=1)
        np.testing.assert_allclose(lengths[np.lexsort((lengths, bonds.owners))], distances[wanted].ravel())
        turns = (points[bonds.owners] + bonds.vectors - points[bonds.others]) / sides
        np.testing.assert_allclose(turns, turns.round(), atol=1e-9)


@pytest.mark.parametrize("make", [disks, spheres])
def test_pair_correlation_by_size_agrees_with_freud(make):
    system = make()
    r, total, *partial = measure("pair-correlation", system, range=3.0, width=0.2, by_size=True).T
    assert r[0] == pytest.approx(system.diameters.min() + 0.1)
    box, points = as_freud(system)
    rdf = freud.density.RDF(len(r), r[-1] + 0.1, r[0] - 0.1)
    assert total == pytest.approx(rdf.compute((box, points)).rdf, rel=1e-4)
    assert total == pytest.approx(measure("pair-correlation", system, reach=3.0, width=0.2)[:, 1])
    small, large = points[system.diameters < 1], points[system.diameters > 1]
    for ours, (first, second) in zip(partial, [(small, small), (small, large), (large, large)], strict=True):
        assert ours == pytest.approx(rdf.compute((box, first), second).rdf, rel=1e-4)


def test_many_sizes_are_gathered_in_three_classes():
    system = scattered((21, 25), tuple(np.linspace(1, 1.5, 150)))
    _, total, *partial = measure("pair-correlation", system, by_size=True).T
    assert np.array([1, 2, 2, 1, 2, 1]) @ partial / 9 == pytest.approx(total)
    first_shells = [np.argmax(g > 0) for g in partial]
    assert first_shells[0] < first_shells[3] < first_shells[5]


def test_even_the_first_shell_is_sampled_if_it_holds_too_many_pairs(monkeypatch):
    monkeypatch.setattr(_pairs, "EXACT_PAIRS", 100)
    monkeypatch.setattr(_pairs, "SAMPLED_PAIRS", 5000)
    sampled = measure("pair-correlation", spheres(), range=3.0, width=2.0)[0, 1]
    assert 0 < abs(sampled - measure("pair-correlation", spheres(), reach=3.0, width=2.0)[0, 1]) < 0.05


@pytest.mark.parametrize("make", [disks, spheres])
def test_structure_factor_agrees_with_the_direct_sum_on_its_grid_and_in_rings(make):
    system = make()
    points, box = system.in_diameters()
    vectors = math.tau * np.array(list(itertools.product(range(-20, 21), repeat=len(box)))) / box
    k = np.linalg.norm(vectors, axis=1)
    vectors, k = vectors[(k > 0) & (k < 7)], k[(k > 0) & (k < 7)]
    direct = np.abs(np.exp(1j * vectors @ points.T).sum(axis=1)) ** 2 / system.disks
    rows = measure("structure-factor", system, k_max=7.0, grid=True)
    np.testing.assert_allclose(rows[:, :-1], vectors)
    np.testing.assert_allclose(rows[:, -1], direct, rtol=1e-3, atol=1e-3)
    _, rings = np.unique((k / 7 * 300).astype(int), return_inverse=True)
    means = np.column_stack([np.bincount(rings, values) / np.bincount(rings) for values in (k, direct)])
    np.testing.assert_allclose(measure("structure-factor", system, k_max=7.0), means, rtol=1e-3, atol=1e-3)


def test_an_fcc_crystal_has_its_five_peaks_and_its_known_order():
    k, factor = measure("structure-factor", fcc()).T
    assert k[factor > 1e-2] * 1.1 * 2**0.5 / math.tau == pytest.approx(np.sqrt([3, 4, 8, 11, 12]), abs=0.02)
    for name, value in {"q4": 0.19094, "q6": 0.57452, "local-q6": 0.57452, "solid-fraction": 1}.items():
        assert measure(name, fcc()) == pytest.approx(value, abs=1e-5)
    assert measure("largest-cluster", fcc()) == 320


def test_unequal_disks_have_radical_cells():
    system = disks()
    points, box = system.in_diameters()
    from scipy.spatial import ConvexHull

    # The neighbours are the edges of the lower hull of the points, lifted to x² + y² − r².
    images = np.concatenate([points + np.array(shift) * box for shift in itertools.product((0, -1, 1), repeat=2)])
    heights = (images**2).sum(axis=1) - np.tile(system.diameters / 2, 9) ** 2
    hull = ConvexHull(np.column_stack((images, heights)))
    triangles = hull.simplices[hull.equations[:, 2] < 0]
    assert measure("defects", system, per_disk=True).tolist() == np.bincount(triangles.ravel())[:150].tolist()
    local = measure("local-density", system, window=0.0, per_disk=True)
    assert local.max() < 1
    assert (math.pi / 4 * system.diameters**2 / local).sum() == pytest.approx(math.prod(box))
    density, probability = measure("local-density", system, window=0.0).T
    assert density @ probability * density[1] == pytest.approx(system.density, rel=2e-3)


def test_orientational_order_of_unequal_disks_follows_their_centres():
    system = disks()
    psi6 = freud.order.Hexatic(6).compute(as_freud(system), {"num_neighbors": 6}).particle_order
    assert measure("local-psi6", system) == pytest.approx(psi6, abs=1e-3)
    row, column = np.divmod(np.arange(900), 30)
    points = np.column_stack((column + row % 2 / 2, row * 3**0.5 / 2))
    lattice = System.from_diameters(points, (30, 15 * 3**0.5), np.where(column % 3, 0.9, 0.5))
    assert measure("g6", lattice)[:, 1] == pytest.approx(1)
    x, order = measure("positional-order", lattice).T
    peaks = x[order > -1] * (0.9 * 2 + 0.5) / 3
    assert peaks == pytest.approx(peaks.round(), abs=0.051)
    assert set(peaks.round()) == set(range(1, 13))


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [({}, {"num_neighbors": 12}), ({"neighbours": 14}, {"num_neighbors": 14}), ({"cutoff": 1.6}, {"r_max": 1.6})],
)
def test_bond_order_agrees_with_freud(ours, theirs):
    system = two_crystals()
    for degree in (4, 6):
        plain = freud.order.Steinhardt(degree).compute(as_freud(system), theirs)
        assert measure(f"q{degree}", system, **ours) == pytest.approx(plain.order, abs=1e-5)
        assert measure(f"local-q{degree}", system, average=False, **ours) == pytest.approx(plain.ql, abs=1e-4)
        averaged = freud.order.Steinhardt(degree, average=True).compute(as_freud(system), theirs)
        assert measure(f"local-q{degree}", system, **ours) == pytest.approx(averaged.particle_order, abs=1e-4)
    solid = freud.order.SolidLiquid(6, 0.7, 7).compute(as_freud(system), theirs)
    sizes = measure("largest-cluster", system, per_disk=True, **ours)
    assert (sizes > 0).tolist() == (solid.num_connections >= 7).tolist()
    assert measure("solid-fraction", system, **ours) == np.mean(solid.num_connections >= 7)
    assert 100 < measure("largest-cluster", system, **ours) == solid.largest_cluster_size < 0.8 * (sizes > 0).sum()


def test_bond_order_is_the_same_to_the_bit_on_any_number_of_threads():
    system = System.from_diameters(np.random.default_rng(1).uniform(0, 25, (20_001, 3)), (25, 25, 25))
    assert observable("q6").measure(system, 3) == observable("q6").measure(system, 1)


@pytest.mark.parametrize(("box", "sizes"), [((2, 2.6), (1, 0.4)), ((2, 2.1, 2.4), (1, 1)), ((2, 2, 2), (0.5, 1))])
def test_the_mean_pressure_over_all_places_of_two_particles_is_exact(box, sizes):
    places = np.arange(1, 5001)[:, None] * np.sqrt([2, 3, 7])[: len(box)] % 1 * box
    mean = np.mean(sizes)
    places = places[np.linalg.norm(np.minimum(places, box - places), axis=1) > mean]
    pressure = observable("contact-pressure")
    values = [pressure.measure(System.from_diameters([0 * place, place], box, sizes)) for place in places]
    volume = math.prod(box) / mean ** len(box)
    excluded = math.pi if len(box) == 2 else 4 / 3 * math.pi
    np.testing.assert_allclose(np.mean(values, axis=0), [1 / volume + 1 / (volume - excluded)] * (len(box) + 1), 0.015)


@pytest.mark.parametrize("gaps", [(0.05, 0.06, 0.08), (1e-4, 2e-4, 3e-4)])
def test_the_pressure_of_a_cubic_lattice_follows_the_gap_along_each_axis_even_near_jamming(gaps):
    steps = 1 + np.array(gaps)
    system = System.from_diameters(np.indices((5, 5, 5)).reshape(3, -1).T * steps, 5 * steps)
    parts = (1 + 1 / (2 * np.array(gaps))) / steps.prod()
    assert measure("contact-pressure", system) == pytest.approx([parts.mean(), *parts], rel=1e-4)


@pytest.mark.parametrize("box", [(5, 6), (4, 4, 5)])
@pytest.mark.parametrize("diameter", [1.0, 0.3])
def test_insertions_find_the_free_volume(box, diameter):
    system = System.from_diameters([[0] * len(box), [2.3] * len(box)], box, [0.6, 1.4])
    radii = (np.array([0.6, 1.4]) + diameter) / 2
    excluded = math.pi * (radii**2).sum() if len(box) == 2 else 4 / 3 * math.pi * (radii**3).sum()
    found = measure("chemical-potential", system, diameter=diameter, insertions=10_000)
    assert found == pytest.approx(-math.log(1 - excluded / math.prod(box)), abs=1e-3)
    assert measure("chemical-potential", fcc()) == math.inf


@pytest.mark.parametrize("make", [disks, spheres])
def test_displacements_are_unwrapped_and_without_the_centre_of_mass_or_the_cage(make):
    start = make()
    earlier = start.with_positions(start.positions, images=np.ones_like(start.positions))
    moves = np.random.default_rng(3).normal(0, 0.2, start.positions.shape)
    moves[0, 0] += 40
    drifted = np.rint((moves + 13.7) * start.unit).astype(int)
    later = start.with_positions(start.positions + drifted, images=earlier.images)
    box, points = as_freud(start)
    query = {"num_neighbors": 6 * (start.dimensions - 1), "exclude_ii": True}
    cages = freud.AABBQuery(box, points).query(points, query).toNeighborList().point_indices.reshape(start.disks, -1)
    for cage, relative in (False, moves - moves.mean(axis=0)), (True, moves - moves[cages].mean(axis=1)):
        square = observable("mean-square-displacement", cage=cage).compare(earlier, later)
        assert square == pytest.approx((relative**2).sum(axis=1).mean())
        scattering = observable("self-scattering", cage=cage, k=5.0).compare(earlier, later)
        assert scattering == pytest.approx(np.exp(5j * relative).mean().real)


@settings(max_examples=15)
@given(st.lists(st.sampled_from([2, 2.5, 40, 2**18]), min_size=2, max_size=3), st.sampled_from([1, 0.7, 0.05]))
def test_two_particles_in_any_box_give_finite_results(box, smaller):
    system = System.from_diameters([[0.1] * len(box), [1.05] * len(box)], box, [1, smaller])
    system = system.with_positions(system.positions, images=0 * system.positions)
    for name in REGISTRY.names(harness.Observable):
        plugin = observable(name)
        if system.kind in plugin.takes and name != "chemical-potential":
            result = plugin.compare(system, system) if plugin.lagged else plugin.measure(system)
            assert result.size and np.isfinite(result).all(), name


@pytest.mark.parametrize(
    ("name", "make"),
    [
        *((name, spheres) for name in ("local-psi6", "g6", "positional-order", "defects", "local-density")),
        *((name, disks) for name in ("q4", "q6", "local-q4", "local-q6", "solid-fraction", "largest-cluster")),
    ],
)
def test_an_observable_of_the_other_dimension_refuses_by_name(name, make):
    with pytest.raises(harness.InputError, match=f"{name}.*{make.__name__}"):
        admit(observable(name), harness.Outline.of(make()), REGISTRY)
    with pytest.raises(harness.InputError, match=f"{name}.*{make.__name__}"):
        measure(name, make())


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("pair-correlation", {"width": 1e9}, "`width` is 1e.09"),
        ("pair-correlation", {"width": 1e4, "range": 1e5}, "wider than the range or the box"),
        ("structure-factor", {"k_max": 100.0, "grid": True}, "lower `k_max`"),
        ("q6", {"cutoff": 1e3}, "cutoff"),
        ("q6", {"cutoff": 1.4, "neighbours": 14}, "give one of them"),
        ("solid-fraction", {"bonds": 13}, "no sphere can have"),
        ("chemical-potential", {"insertions": 10**12}, "insertions"),
    ],
)
def test_options_that_would_never_end_or_cannot_work_are_refused(name, options, cause):
    with pytest.raises(harness.InputError, match=cause):
        observable(name, **options).precheck(harness.Outline(100, (9 * DIAMETER,) * 3))
