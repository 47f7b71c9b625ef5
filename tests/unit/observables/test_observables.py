"""The observables against freud, against direct sums, and on lattices with known answers."""

import math
from functools import cache

import freud
import numpy as np
import pytest
from hypothesis import given, settings
from support import REGISTRY, systems

import harness
from harness import DIAMETER
from harness_plugins.observables import _pairs, _positional

AVERAGED = ["pair-correlation", "g6", "positional-order", "structure-factor", "defects", "local-density"]
STATES = [(72, 0.7), (900, 0.68), (500, 0.05), pytest.param(20_000, 0.5, marks=pytest.mark.slow)]


def measure(name, system, **options):
    return REGISTRY.get(harness.Observable, name, **options).measure(system, 2)


def system_of(points, box):
    ticks = np.rint(np.asarray(points) * DIAMETER).astype(np.int64)
    return harness.System(ticks, tuple(round(side * DIAMETER) for side in box))


@cache
def fluid(disks, density):
    return harness.generate(disks, density, equilibrate=30, aspect=1.3)


def triangular(columns=30, rows=34, a=1.1, stretch=1.0):
    row, column = np.divmod(np.arange(columns * rows), columns)
    height = a * math.sqrt(3) / 2 * stretch
    return system_of(np.column_stack(((column + row % 2 / 2) * a, row * height)), (columns * a, rows * height))


def turned_triangular(a=1.1):
    """A perfect lattice whose rows make 19.1° with the box, whose x axis lies along 2a₁ + a₂."""
    first, second = np.mgrid[-80:80, -80:80].reshape(2, -1)
    period = a * (2 + np.exp(1j * math.pi / 3))
    points = a * (first + second * np.exp(1j * math.pi / 3)) * abs(period) / period + 0.01 + 0.01j
    box = (12 * abs(period), 7 * math.sqrt(3) * abs(period))
    inside = (points.real > 0) & (points.real < box[0]) & (points.imag > 0) & (points.imag < box[1])
    return system_of(np.column_stack((points.real, points.imag))[inside], box)


def as_freud(system):
    box = np.array(system.box) / DIAMETER
    return freud.Box(*box, is2D=True), np.column_stack((system.positions / DIAMETER - box / 2, np.zeros(system.disks)))


@pytest.mark.parametrize(("disks", "density"), STATES)
def test_psi6_and_pair_correlation_agree_with_freud(disks, density):
    system = fluid(disks, density)
    theirs = freud.order.Hexatic(6).compute(as_freud(system), {"num_neighbors": 6}).particle_order
    ours = measure("local-psi6", system)
    assert np.mean(np.abs(ours - theirs) < 1e-3) > 0.999  # float32 may pick another sixth neighbour
    r, g = measure("pair-correlation", system, reach=3.0, width=0.1).T
    rdf = freud.density.RDF(20, 3.0, 1.0).compute(as_freud(system))
    assert r == pytest.approx(rdf.bin_centers)
    assert g == pytest.approx(rdf.rdf, rel=2e-3)


@pytest.mark.parametrize(("disks", "density"), STATES)
def test_voronoi_cells_agree_with_freud(disks, density):
    system = fluid(disks, density)
    voronoi = freud.locality.Voronoi().compute(as_freud(system))
    neighbours = measure("defects", system, per_disk=True)
    assert np.mean(neighbours == voronoi.nlist.neighbor_counts) > 0.999
    assert measure("defects", system) == pytest.approx(np.mean(voronoi.nlist.neighbor_counts != 6), abs=1e-3)
    local = measure("local-density", system, window=0.0, per_disk=True)
    assert math.pi / 4 / local == pytest.approx(voronoi.volumes, rel=1e-4)
    theirs = freud.order.Hexatic(6).compute(as_freud(system), voronoi.nlist).particle_order
    assert np.mean(np.abs(measure("local-psi6", system, neighbours="voronoi") - theirs) < 1e-3) > 0.999


def test_pair_correlation_to_half_the_box_agrees_with_freud():
    system = fluid(900, 0.68)
    r, g = measure("pair-correlation", system, range=5000.0, width=0.25).T
    assert 0 <= min(system.box) / DIAMETER / 2 - (r[-1] + 0.125) < 0.25
    assert g == pytest.approx(freud.density.RDF(len(r), r[-1] + 0.125, 1.0).compute(as_freud(system)).rdf, rel=1e-3)


def test_far_shells_from_a_sample_of_origins_are_unbiased(monkeypatch):
    monkeypatch.setattr(_pairs, "EXACT_PAIRS", 2e4)
    monkeypatch.setattr(_pairs, "SAMPLED_PAIRS", 5e4)
    lattice = triangular(a=1.1037)  # all of its disks see the same
    assert measure("pair-correlation", lattice, range=15.0) == pytest.approx(
        measure("pair-correlation", lattice, reach=15.0)
    )
    system = fluid(900, 0.68)
    sampled = measure("pair-correlation", system, range=14.0, width=0.5)[:, 1]
    exact = measure("pair-correlation", system, reach=14.0, width=0.5)[:, 1]
    assert sampled[:3].tolist() == exact[:3].tolist()
    assert 0 < np.abs(sampled - exact).max() < 0.05


@pytest.mark.parametrize("neighbours", ["nearest", "voronoi"])
def test_g6_agrees_with_freud(neighbours):
    system = fluid(900, 0.68)
    r, ours = measure("g6", system, neighbours=neighbours).T
    psi6 = measure("local-psi6", system, neighbours=neighbours)
    width = r[1] - r[0]
    box, points = as_freud(system)
    pairs = (
        freud.AABBQuery(box, points).query(points, {"r_max": r[-1] + width / 2, "exclude_ii": True}).toNeighborList()
    )
    shells = ((pairs.distances - 1) / width).astype(int).clip(0, len(r) - 1)
    products = (psi6[pairs.query_point_indices] * psi6[pairs.point_indices].conj()).real
    theirs = np.bincount(shells, products) / np.bincount(shells)
    assert len(r) > 10
    assert ours[:6] == pytest.approx(theirs[:6], abs=1e-4)
    assert ours == pytest.approx(theirs, abs=3e-3)


def test_positional_order_agrees_with_freud():
    system = fluid(900, 0.68)
    x, ours = measure("positional-order", system, range=8.0).T
    width = x[1] - x[0]
    box, points = as_freud(system)
    pairs = freud.AABBQuery(box, points).query(points, {"r_max": 8.5, "exclude_ii": True}).toNeighborList()
    bonds = pairs.vectors[:, 0] + 1j * pairs.vectors[:, 1]
    turned = np.outer(bonds, _positional.row_directions(system, 1).conj()).ravel()
    counts, _ = np.histogram(turned.real[np.abs(turned.imag) < width / 2], len(x), (1, x[-1] + width / 2))
    assert (ours + 1) * 3 * 900**2 / box.volume * width**2 == pytest.approx(counts, abs=1.01)


@pytest.mark.parametrize("system", [fluid(72, 0.7), fluid(500, 0.05), system_of([(0, 0), (1.3, 7)], (2, 40))])
def test_structure_factor_agrees_with_the_direct_sum(system):
    k_max = 9.0 if system.density > 0.1 else 2.0
    periods = np.mgrid[-40:41, -40:41].reshape(2, -1).T
    vectors = math.tau * periods / (np.array(system.box) / DIAMETER)
    vectors = vectors[(np.hypot(*vectors.T) > 0) & (np.hypot(*vectors.T) < k_max)]
    direct = np.abs(np.exp(1j * vectors @ system.positions.T / DIAMETER).sum(axis=1)) ** 2 / system.disks
    _, rings = np.unique((np.hypot(*vectors.T) / k_max * 300).astype(int), return_inverse=True)
    k, ours = measure("structure-factor", system, k_max=k_max).T
    assert k == pytest.approx(np.bincount(rings, np.hypot(*vectors.T)) / np.bincount(rings))
    assert ours == pytest.approx(np.bincount(rings, direct) / np.bincount(rings), rel=5e-4, abs=1e-4)


@pytest.mark.parametrize("system", [triangular(), triangular().transposed(), turned_triangular()])
def test_a_triangular_lattice(system):
    a = 1.1
    assert measure("defects", system) == 0
    assert np.abs(measure("local-psi6", system, neighbours="voronoi")) == pytest.approx(1)
    assert measure("g6", system)[:, 1] == pytest.approx(1)
    assert measure("local-density", system, per_disk=True) == pytest.approx(system.density)
    density, probability = measure("local-density", system).T
    assert density[probability > 0] == pytest.approx([system.density])
    k, factor = measure("structure-factor", system).T
    peaks = k[factor > 1e-3] / (4 * math.pi / math.sqrt(3) / a)
    assert peaks == pytest.approx([1, math.sqrt(3), 2], abs=0.01)
    x, order = measure("positional-order", system).T
    assert x[order > -1] == pytest.approx(a * np.arange(1, int(x[-1] / a) + 1), abs=a / 20)
    assert order[order > -1] + 1 == pytest.approx(100 * math.sqrt(3) / 2)  # one disk in a bin of a²/100


def test_positional_order_follows_the_rows_of_a_strained_lattice():
    _, order = measure("positional-order", triangular(stretch=1.03)).T
    found = (order + 1) / (100 * math.sqrt(3) / 2)
    assert found.sum() == pytest.approx(14, abs=0.4)


def test_a_square_lattice_has_four_neighbours():
    system = system_of(np.mgrid[:9, :11].reshape(2, -1).T * 1.3, (9 * 1.3, 11 * 1.3))
    assert set(measure("defects", system, per_disk=True)) == {4}
    assert measure("local-psi6", system, neighbours="voronoi") == pytest.approx(0, abs=1e-6)


def test_a_disk_with_more_neighbours_than_usual():
    ring = 30 * np.exp(1j * math.tau * np.arange(150) / 150)
    system = system_of([(0, 0), *zip(ring.real, ring.imag, strict=True)], (70, 70))
    assert measure("defects", system, per_disk=True)[0] == 150


def test_local_density_finds_two_phases():
    dense = np.mgrid[:20, :40].reshape(2, -1).T + 0.5
    thin = np.mgrid[:10, :20].reshape(2, -1).T * 2 + (21, 1)
    density, probability = measure("local-density", system_of([*dense, *thin], (40, 40)), window=4.0).T
    shares = probability * density[1]
    assert np.sort(density[np.argsort(shares)[-2:]]) == pytest.approx([math.pi / 16, math.pi / 4], abs=2e-3)
    assert shares.sum() == pytest.approx(1)
    assert shares @ density == pytest.approx(1000 * math.pi / 4 / 1600, abs=1e-3)


@settings(max_examples=25)
@given(systems())
def test_any_small_system_gives_finite_results_of_one_shape(system):
    mirrored = system.mirrored()
    for name in AVERAGED:
        result = measure(name, system)
        assert result.size and np.isfinite(result).all()
        assert result.shape == measure(name, mirrored).shape
    areas = math.pi / 4 / measure("local-density", system, window=0.0, per_disk=True)
    assert areas.sum() == pytest.approx(system.disks * math.pi / 4 / system.density)
    assert measure("defects", system, per_disk=True).mean() <= 6


@pytest.mark.parametrize("box", [(2, 2), (2, 2**18), (2**18, 2.5), (2**18, 2**18)])
def test_two_disks_in_extreme_boxes(box):
    system = system_of([(0.1, 0.2), (1.2, 0.9)], box)
    for name in AVERAGED:
        result = measure(name, system)
        assert 0 < result.size < 3000
        assert np.isfinite(result).all()
    assert measure("local-density", system, window=0.0, per_disk=True) == pytest.approx(system.density)


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("pair-correlation", {"range": 9.0, "reach": 8.0}, "give only `range`"),
        ("pair-correlation", {"range": 1e6, "width": 1e-3}, "raise `width`"),
        ("structure-factor", {"k_max": 100.0}, "lower `k_max`"),
        ("structure-factor", {"k_max": 1e-6}, "longest wave"),
        ("local-psi6", {"neighbours": "delaunay"}, "voronoi"),
    ],
)
def test_options_that_cannot_work_are_refused(name, options, cause):
    with pytest.raises(harness.InputError, match=cause):
        measure(name, system_of([(0, 0), (5, 5)], (1e5, 1e5)), **options)


def test_psi6_and_pairs_are_the_same_to_the_bit_on_any_number_of_threads():
    points = np.random.default_rng(1).uniform(0, (300, 170), (30_001, 2))
    system = system_of(points, (300, 170))
    for name in ("local-psi6", "pair-correlation"):
        observable = REGISTRY.get(harness.Observable, name)
        assert observable.measure(system, 3).tobytes() == observable.measure(system, 1).tobytes()


def test_a_run_gives_the_known_chemical_potential():
    run = harness.sample(fluid(900, 0.4), 4000, sampler="cell", observe="chemical-potential", observe_every=10)
    assert run.observed["chemical-potential"].value == pytest.approx(3.03, abs=0.02)
