"""Sizes, spheres, boxes and growth, in `generate`, `compress` and suites."""

import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import truncnorm
from support import REGISTRY, suite

import harness
from harness import InputError
from harness._suite.load import load_suite
from harness._suite.source import open_suite
from harness._support.monitor import Monitor
from harness._systems import equilibration, growth, portable, rescaling
from harness._systems.recipe import default_equilibrator

POWER_LAW = {"ratio": 2.219, "power": -3}
TWO_SIZES = {"ratio": 1.4, "large": 0.5}
QUANTILES = (np.arange(101) + 0.5) / 101


def bare(disks, density, **keys):
    return harness.generate(disks, density, equilibrate=0, **keys)


def specs(system):
    return load_suite(open_suite(suite(f"[systems.s]\n{system}\n[[sample]]\nsystem = 's'\nsweeps = 9")), REGISTRY).cases


def made(spec):
    return spec.system.source.make(spec.system.seed, REGISTRY, Monitor())


def nearest(system, count):
    """(N, count) distances to the nearest particles, in mean diameters."""
    positions, box = system.in_diameters()
    apart = np.abs(positions[:, None] - positions)
    return np.sort(np.linalg.norm(np.minimum(apart, box - apart), axis=2), axis=1)[:, 1 : count + 1]


def assert_is(system, disks, density):
    assert (system.disks, system.images) == (disks, None)
    assert system.density == pytest.approx(density, rel=1e-8)
    assert not len(system.overlaps())


@pytest.mark.parametrize(
    ("sizes", "diameters"),
    [
        ({"ratio": 1.4, "large": 0.7}, np.repeat([1, 1.4], [30, 71])),
        (POWER_LAW, (1 + QUANTILES * (2.219**-2 - 1)) ** -0.5),
        ({"ratio": 10, "power": -1}, 10**QUANTILES),
        ({"ratio": 3, "power": 0}, 1 + 2 * QUANTILES),
        ({"spread": 0.1}, 1 + 0.1 * truncnorm(-3, 3).ppf(QUANTILES)),
    ],
)
def test_every_seed_deals_the_same_quantiles(sizes, diameters):
    one, other = (bare(101, 0.05, sizes=sizes, seed=seed) for seed in (1, 2))
    assert_is(one, 101, 0.05)
    np.testing.assert_allclose(np.sort(one.diameters), diameters / diameters.mean(), rtol=2e-8)
    assert sorted(one.radii) == sorted(other.radii)
    assert abs(np.corrcoef(one.radii, other.radii)[0, 1]) < 0.4


def test_listed_sizes_stay_with_their_particles():
    diameters = np.random.default_rng(1).uniform(3, 5, 64)
    system = harness.generate(64, 0.7, sizes=diameters, equilibrator="metropolis")
    assert_is(system, 64, 0.7)
    np.testing.assert_allclose(system.diameters, diameters / diameters.mean(), rtol=1e-8)


@pytest.mark.parametrize("sizes", [{"spread": 0}, {"ratio": 1, "power": 2}, {"ratio": 2, "large": 1}, [3] * 36])
def test_sizes_that_are_all_equal_change_nothing(sizes):
    assert harness.generate(36, 0.5, sizes=sizes).digest == harness.generate(36, 0.5).digest


@pytest.mark.parametrize(
    ("keys", "digest"),
    [
        ({"sizes": POWER_LAW}, "fb5fd31d985bd3d8"),
        ({"sizes": {"spread": 0.1}, "dimensions": 3, "start": "hcp", "aspect": (1.1, 0.9)}, "96dd28aa39870d4f"),
        ({"dimensions": 3, "start": "disordered", "equilibrator": "metropolis"}, "236c2b87f69f2526"),
    ],
)
def test_a_seed_keeps_its_system(keys, digest):
    assert bare(100, 0.25, seed=2**64 - 1, **keys).digest[:16] == digest


@pytest.mark.parametrize(
    ("disks", "density", "digest"),
    [(17, 0.8, "75eab063"), (19, 0.8, "543c66eb"), (26, 0.8, "c7f4ca44"), (8, 0.8, "3a2a692c"), (16, 0.82, "d79ff3e0")],
)
def test_a_packing_of_few_disks_is_the_same_on_every_machine(disks, density, digest):
    """The last two are also those of 0.2.0, in which the others depended on BLAS."""
    assert bare(disks, density).digest[:8] == digest


@pytest.mark.parametrize(
    ("population", "count", "total"),
    [(10, 3, 18), (10_000, 900, 4592971), (50_000, 1000, 25500961), (50_000, 1001, 25699082)],
)
def test_vacancies_are_those_that_numpy_2_drew(population, count, total):
    chosen = portable.subset(np.random.PCG64(7), population, count)
    assert (len(set(chosen)), sum(chosen)) == (count, total)


def test_seeds_of_64_bits_work_and_differ():
    assert len({harness.generate(36, 0.5, seed=seed).digest for seed in (0, 2**63, np.uint64(2**64 - 1))}) == 3


@pytest.mark.parametrize(
    ("start", "disks", "dimensions", "shells"),
    [
        ("lattice", 1024, 2, [1] * 6 + [3] * 6),
        ("lattice", 256, 3, [1] * 12 + [2] * 6 + [3]),
        ("hcp", 256, 3, [1] * 12 + [2] * 6 + [8 / 3] * 2),
        ("bcc", 250, 3, [1] * 8 + [4 / 3] * 6),
    ],
)
def test_a_commensurate_box_holds_a_perfect_crystal(start, disks, dimensions, shells):
    system = bare(disks, 0.6, start=start, dimensions=dimensions, aspect="commensurate")
    assert_is(system, disks, 0.6)
    squares = nearest(system, len(shells)) ** 2
    np.testing.assert_allclose(squares / squares.min(), np.tile(shells, (disks, 1)), rtol=1e-6)
    assert max(system.box) < 1.2 * min(system.box) or start == "hcp"


@given(st.integers(150, 3000), st.floats(0.5, 2), st.floats(0.5, 2), st.sampled_from(["fcc", "hcp", "bcc"]))
@settings(max_examples=25)
def test_any_number_of_spheres_starts_in_any_box(disks, y, z, start):
    system = bare(disks, 0.42, dimensions=3, aspect=(y, z), start=start)
    assert_is(system, disks, 0.42)
    assert np.array(system.box) / system.box[0] == pytest.approx([1, y, z])


def test_all_spellings_of_a_box_are_one():
    spellings = [(1, 2), [3, 3, 6], {"z": 2}, {"x": 1, "y": 1, "z": 2}, np.array([1, 2])]
    assert len({bare(64, 0.3, dimensions=3, aspect=aspect).digest for aspect in spellings}) == 1
    assert len(set(bare(500, 0.73, dimensions=3).box)) == 1


@pytest.mark.parametrize(
    ("density", "keys"),
    [
        (0.82, {"sizes": POWER_LAW}),
        (0.75, {"sizes": {"ratio": 10, "large": 0.1}}),
        (0.58, {"dimensions": 3}),
        (0.62, {"dimensions": 3, "sizes": POWER_LAW}),
    ],
)
def test_disordered_starts_reach_their_densities(density, keys):
    system = bare(256, density, start="disordered", **keys)
    assert_is(system, 256, density)
    assert sorted(system.radii) == sorted(bare(256, 0.001, **keys).radii)
    assert bragg_peak(system) < 0.2


def bragg_peak(system):
    """The highest S(k) over N."""
    counts, _ = np.histogramdd(system.positions / system.box, 64, [(0, 1)] * system.dimensions)
    return (np.abs(np.fft.fftn(counts - counts.mean())) ** 2).max() / system.disks**2


def test_a_dilute_disordered_start_has_forgotten_its_lattice():
    assert (
        bragg_peak(bare(256, 0.01, dimensions=3, start="disordered")) < 0.2 < bragg_peak(bare(256, 0.01, dimensions=3))
    )


def test_particles_that_do_not_fit_the_lattice_grow_on_it():
    system = bare(256, 0.6, dimensions=3, sizes={"spread": 0.04})
    assert_is(system, 256, 0.6)
    assert bragg_peak(system) > 0.4


@pytest.mark.parametrize("equilibrator", ["newtonian", "metropolis"])
def test_a_jam_says_where(equilibrator):
    with pytest.raises(InputError, match=r"density: the particles jammed at η = 0\.8\d+, short of 0\.95"):
        bare(64, 0.95, sizes=POWER_LAW, start="disordered", equilibrator=equilibrator)


@pytest.mark.parametrize(("keys", "density"), [({}, 0.78), ({"sizes": TWO_SIZES}, 0.78), ({"dimensions": 3}, 0.56)])
def test_compress_goes_up_and_down(keys, density):
    system = bare(100, 0.3, aspect=1.2, **keys)
    dense = harness.compress(system, density)
    thin = harness.compress(dense, 0.1)
    assert_is(dense, 100, density)
    assert_is(thin, 100, 0.1)
    assert dense.box[1] / dense.box[0] == pytest.approx(1.2)
    assert dense.radii.tolist() == thin.radii.tolist() == system.radii.tolist()
    np.testing.assert_allclose(thin.positions / thin.box, dense.positions / dense.box, atol=1e-9)
    assert harness.compress(dense, dense.density).digest == dense.digest


@pytest.mark.parametrize("change", [-1e-6, -1e-10, 1e-10, 1e-9, 1e-6])
def test_compress_keeps_touching_particles_apart(change, tmp_path, monkeypatch):
    monkeypatch.setattr(equilibration, "cache_folder", lambda: tmp_path)
    begun = []
    monkeypatch.setattr(rescaling, "shrunk", lambda *given: begun.append(growth.shrunk(*given)) or begun[0])
    dy = np.arange(100) * (harness.DIAMETER // 101)
    first = np.column_stack((np.arange(100) * 9_876_543_211, dy))
    second = first + np.column_stack((harness.contact(dy), dy))
    pairs = harness.System([*first, *second], (470 * harness.DIAMETER, 20 * harness.DIAMETER))
    density = pairs.density * (1 + change)
    assert_is(harness.compress(pairs, density), 200, density)
    assert not len(begun[0].overlaps())


@pytest.mark.parametrize(
    ("system", "density", "cause"),
    [
        ([[0, 0], [2, 2]], 0.95, "density: .*close packing"),
        ([[0, 0], [2, 2]], 0.5, "each side must be"),
        ([[0, 0], [2, 2]], -1, "density: "),
        ([[0, 0], [0.5, 0]], 0.1, "0 and 1 overlap"),
    ],
)
def test_compress_refuses(system, density, cause):
    with pytest.raises(InputError, match=cause):
        harness.compress(harness.System.from_diameters(system, (5, 5)), density)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"sizes": {"ratio": 21, "large": 0.5}}, "sizes: ratio: .* 20"),
        ({"sizes": [1] * 99 + [21]}, "the limit is 20"),
        ({"sizes": {"spread": 0.4}}, "sizes: spread: "),
        ({"sizes": {"ratio": 2}}, "one of these sets of keys"),
        ({"sizes": {"ration": 2}}, "did you mean 'ratio'"),
        ({"sizes": [1, 2]}, "there are 100 particles"),
        ({"sizes": [1] * 99 + [math.nan]}, "particle 99"),
        ({"sizes": 1.4}, "a list is an axis"),
        ({"sizes": "missing.txt"}, "missing.txt: cannot be read"),
        ({"sizes": TWO_SIZES, "equilibrator": "cell"}, "equilibrator: .*not unequal disks"),
        ({"dimensions": 4}, "dimensions: "),
        ({"start": "hcp"}, "dimensions = 3"),
        ({"aspect": {"z": 2}}, "aspect: 'z' is no axis"),
        ({"aspect": "comensurate"}, "did you mean"),
        ({"dimensions": 3, "aspect": (1, 0)}, "aspect: "),
        ({"dimensions": 3, "density": 0.75}, "close packing"),
        ({"dimensions": 3, "density": 0.72}, r"100 spheres .* reaches 0\.68"),
        ({"dimensions": 3, "density": 0.65, "start": "disordered"}, "reaches 0.64"),
        ({"seed": 1.2}, "seed: "),
        ({"seed": 2**64}, "seed: "),
    ],
)
def test_refusals(keys, cause):
    with pytest.raises(InputError, match=cause):
        harness.generate(**{"disks": 100, "density": 0.3} | keys)


def test_a_strangers_sampler_can_make_the_disordered_start():
    class Scatterer(harness.Sampler):
        name = "scatterer"
        width: float = 1

        def scatter(self, system, seed):
            return harness.System([[seed, 0], np.array(system.box) // 2], np.multiply(system.box, self.width))

    assert bare(2, 0.1, start="disordered", equilibrator=Scatterer(), seed=77).positions[0, 0] == 77
    with pytest.raises(harness.PluginError, match="scatter should give"):
        bare(2, 0.1, start="disordered", equilibrator=Scatterer(width=2))


def test_sizes_and_dimensions_are_axes_and_tell_runs_apart():
    system = "disks = 32\ndensity = 0.2\nequilibrator = 'metropolis'\n"
    cases = specs(system + "dimensions = [2, 3]\nsizes = [{spread = 0.1}, {ratio = [1.2, 1.4], large = 0.5}]")
    cases += specs(system)
    assert cases[1].id == "sample/s/dimensions=2,sizes=ratio=1.2:large=0.5"
    for told in (lambda spec: spec.seed, lambda spec: spec.fingerprint, lambda spec: made(spec).digest):
        assert len({told(spec) for spec in cases}) == 7
    for old in cases:
        for new in cases:
            assert bool(new.record.description.changes_from(old.record.description)) == (old is not new)


def test_a_file_of_sizes_counts_by_its_content():
    Path("a.csv").write_text("\ufeffdiameter\r\n2\r\n2 # a comment\r\n3, 4\r\n", "utf-8")
    np.save("b.npy", [1, 1, 1.5, 2])
    Path("c.txt").write_text("2 2 3 5")
    a, b, c = specs("disks = 4\ndensity = 0.01\nsizes = ['a.csv', 'b.npy', 'c.txt']")
    assert a.fingerprint == b.fingerprint != c.fingerprint
    assert made(c).diameters == pytest.approx(np.array([2, 2, 3, 5]) / 3)
    Path("c.txt").write_text("2\n2\nthree\n5")
    with pytest.raises(InputError, match=r"line 4.*c\.txt: line 3: 'three'"):
        specs("disks = 4\ndensity = 0.01\nsizes = 'c.txt'")


def test_a_file_with_a_density_is_compressed():
    harness.write("start.gsd", bare(36, 0.5))
    thin, dense = specs("file = 'start.gsd'\ndensity = [0.3, 0.7]")
    (plain,) = specs("file = 'start.gsd'")
    assert dense.system.outline.density == pytest.approx(0.7)
    assert_is(made(dense), 36, 0.7)
    assert len({spec.seed for spec in (thin, dense, plain)}) == 3
    assert plain.record.description.changes_from(dense.record.description)


@pytest.mark.parametrize(("header", "disks"), [("true", 2), ("false", 3)])
def test_header_settles_the_first_row_of_a_table(header, disks):
    Path("disks.txt").write_text("2 0.5\n1.25 3.25\n4.25 4.75\n")
    (spec,) = specs(f"file = 'disks.txt'\ndiameter = 1\nbox = {{x = 6, y = 6}}\nheader = {header}")
    assert spec.system.outline.disks == disks


def test_an_installed_plugin_does_not_change_who_makes_a_system():
    class Boaster(harness.Sampler):
        name = "boaster"
        takes = harness.ALL_SYSTEMS

        def speed(self, system):
            return 1e9

    class Hooks:
        @harness.hookimpl
        def harness_samplers(self):
            return [Boaster]

    registry = harness.Registry([Hooks()])
    for keys in ({}, {"dimensions": 3}, {"sizes": TWO_SIZES}):
        for density, name in ((0.04, "metropolis"), (0.06, "newtonian"), (0.4, "newtonian")):
            outline = harness.Outline.of(bare(108, density, **keys))
            assert default_equilibrator(outline, registry, growing=True).name == name
