"""The checks of samplers pass right ones and catch wrong ones."""

import math
import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from right_samplers import RIGHT, Chains, Trials, as_sampler
from sampler_tables import find_table, run_table, tables
from support import REGISTRY, check
from wrong_samplers import GALLERY

import harness
from harness import DIAMETER
from harness_plugins.validators.samplers._draws import Equilibrium, exact_draws
from harness_plugins.validators.samplers._ensemble import Sample
from harness_plugins.validators.samplers._exact_pressure import exact_pressure
from harness_plugins.validators.samplers._grazing import Bands
from harness_plugins.validators.samplers._statistics import Series, Statistics

SAMPLERS = {sampler.name: sampler for sampler in RIGHT} | {name: one.sampler for name, one in GALLERY.items()}
FEW_WALKS = {"walks": 16, "frames": 40, "sweeps": 40, "seconds": 1000}

TWO_SIZES = {"sizes": {"ratio": 2, "large": 0.5}}
SPHERES = {"dimensions": 3}
PAIR = {"disks": 2, **FEW_WALKS, "frames": 10, "sweeps": 160}

BRIEF_CHECKS = [
    ("stationarity", "chains", "ends-at-a-collision", {"disks": 4, "density": 0.3, **FEW_WALKS}),
    ("stationarity", "swaps", "copies-a-size", {"disks": 5, "density": 0.2, "sizes": {"spread": 0.2}, **FEW_WALKS}),
    (
        "stationarity",
        "never-swaps",
        "sorts-the-sizes",
        {"disks": 4, "density": 0.2, **TWO_SIZES, **FEW_WALKS, "walks": 32},
    ),
    ("exact-pressure", "chains", "counts-the-diameter", {"density": 0.3, **PAIR}),
    ("exact-pressure", "bounces", "virial-of-two-dimensions", {"density": 0.13, **SPHERES, **PAIR, "walks": 32}),
    ("exact-pressure", "bounces", "counts-the-largest-diameter", {"density": 0.2, **TWO_SIZES, **PAIR}),
    ("grazing", "chains", "skips-touching-disks", {"rounds": 8}),
    ("moves", "trials", "counts-from-one", {"disks": 16, "frames": 60}),
    ("moves", "swaps", "tests-one-partner", {"disks": 16, "frames": 30, **TWO_SIZES}),
    ("moves", "swaps", "not-periodic-in-z", {"disks": 16, "density": 0.25, "frames": 30, **SPHERES}),
    ("moves", "swaps", "stays-in-its-plane", {"disks": 12, "density": 0.2, "frames": 20, **SPHERES}),
    ("uneven", "trials", "cells-sized-by-the-mean-density", {"disks": 100, "rounds": 6}),
    ("seeds", "chains", "ignores-the-seed", {"disks": 16, "legs": 8, "seeds": 4, "new_process": False}),
    ("restart", "billiards", "forgets-its-velocities", {"disks": 16}),
    ("restart", "lists", "swaps-start-over-on-resume", {"disks": 16, **TWO_SIZES}),
    ("thread-count", "strips", "a-strip-for-each-thread", {"disks": 220, "legs": 8, "threads": 2, "repeats": 1}),
]


@pytest.mark.parametrize(("validator", "right", "wrong", "keys"), BRIEF_CHECKS, ids=[row[2] for row in BRIEF_CHECKS])
def test_each_check_tells_right_from_wrong(validator, right, wrong, keys):
    for name, status in ((right, "passed"), (wrong, "failed")):
        outcome = check(validator, sampler=SAMPLERS[name](), **keys)
        assert outcome.status == status, outcome.message


@pytest.mark.parametrize("validator", ["stationarity", "grazing", "moves", "uneven", "seeds", "restart"])
def test_the_clock_changes_no_verdict(validator, monkeypatch):
    keys = {"sampler": SAMPLERS["trials"](), "disks": 200, "seconds": 0.1}
    if validator == "seeds":
        keys["new_process"] = False
    usual = check(validator, **keys)
    hours = iter(range(0, 10**12, 3600))
    for clock in ("process_time", "monotonic", "perf_counter"):
        monkeypatch.setattr(time, clock, lambda: next(hours))
    assert check(validator, **keys) == usual
    assert usual.status == "passed"


def test_a_smaller_budget_pays_for_fewer_disks_and_frames():
    outcomes = [
        check("moves", sampler="cell", disks=3200, seconds=0.2, budget=one) for one in ("full", "large", "least")
    ]
    assert [one.metrics["disks"] for one in outcomes] == [3200, 800, 50]
    assert outcomes[0].metrics["frames"] > outcomes[1].metrics["frames"] > outcomes[2].metrics["frames"]


def test_the_verdict_says_how_small_a_bias_it_would_have_seen():
    def run(walks, **keys):
        return check("exact-pressure", **(PAIR | {"sampler": "cell", "density": 0.3, "walks": walks} | keys))

    few, many = run(16), run(144)
    bias = many.metrics["smallest_bias"]
    assert f"a bias of {100 * bias:.2g}% in the pressure would have shown" in many.message
    assert 2.3 < few.metrics["smallest_bias"] / bias < 5
    assert run(144, value=many.metrics["value"] * (1 + bias)).status == "failed"
    assert run(144, value=many.metrics["value"] * (1 + bias / 8)).status == "passed"


def test_a_kind_that_the_sampler_does_not_take_is_refused_before_anything_runs():
    with pytest.raises(harness.InputError, match="'cell' takes equal disks, not unequal spheres; these do: metropolis"):
        REGISTRY.get(harness.Validator, "moves", sampler="cell", disks=32, **SPHERES, **TWO_SIZES)


@given(st.integers(0, 2**32), st.sampled_from([2, 3]), st.sampled_from([1, 3]))
def test_the_rows_of_a_band_are_in_each_others_way_by_its_depth(seed, dimensions, ratio):
    bands = Bands(30, dimensions, np.array([DIAMETER // 2, DIAMETER // 2 // ratio]), np.random.default_rng(seed))
    system = bands.system
    assert not len(system.overlaps())
    pairs = bands.labels[:, :2]
    across = np.linalg.norm(system.separations(pairs)[:, 1:], axis=1)
    assert system.radii[pairs].sum(axis=1) - across == pytest.approx(bands.depths, abs=1.01)


@pytest.mark.parametrize("keys", [{}, SPHERES | TWO_SIZES])
def test_the_search_and_all_pairs_give_the_same_statistics(keys, monkeypatch):
    system = harness.generate(108, 0.35, equilibrate=20, equilibrator="metropolis", **keys)
    statistics = Statistics(system)
    series = Series.of([system, system.mirrored()])
    searched = statistics.measure(series)
    monkeypatch.setattr("harness_plugins.validators.samplers._statistics.ALL_PAIRS", 108)
    assert searched == pytest.approx(statistics.measure(series), abs=1e-9)
    assert len(searched) == len(statistics.all)
    assert searched[statistics.quoted] > 0


def test_walks_that_hardly_move_may_miss_a_rare_contact():
    """With this seed they do. By their own scatter, that would be four standard errors."""
    keys = FEW_WALKS | {"disks": 10, "density": 0.1, "frames": 200, "sweeps": 20, "spacing": 2}
    outcome = check("stationarity", seed=2, sampler=SAMPLERS["timid"](), **keys)
    assert outcome.status == "passed", outcome.message
    assert outcome.metrics["standard_errors"] < 3


def test_a_size_that_is_by_chance_the_same_in_every_walk_is_no_proof_of_a_fault():
    """Without swaps, disk 0 of three is small in all of 16 walks once in 650 ensembles."""
    system = harness.generate(3, 0.2, equilibrate=0, sizes={"ratio": 2, "large": 0.3})
    equilibrium = Equilibrium(harness.Case(), system, 2, np.random.default_rng(1))
    experiment = REGISTRY.get(harness.Validator, "stationarity", sampler="metropolis", disks=3).experiment(
        None, system, equilibrium
    )
    draws = exact_draws(system, np.random.default_rng(2))
    small = np.flatnonzero(draws.radii[:, 0] < DIAMETER // 2)[:1600].reshape(16, -1)
    samples = [Sample(Series(draws.positions[walk], draws.radii[walk]), np.zeros((2, 2)), True) for walk in small]
    comparison = experiment.compare([experiment.record(sample) for sample in samples])
    place = [statistic.name for statistic in comparison.statistics].index("the size of disk 0")
    assert -4.01 < comparison.scores[place] < -3.9


@pytest.mark.extended
@pytest.mark.parametrize("name", GALLERY)
def test_conform_catches(name):
    exhibit = GALLERY[name]
    outcome = run_table(find_table(exhibit.validator, **exhibit.keys), exhibit.sampler)
    assert outcome.status == "failed", outcome.message
    assert exhibit.says in outcome.message


@pytest.mark.extended
@pytest.mark.parametrize("kind", harness.ALL_SYSTEMS[1:])
@pytest.mark.parametrize("name", ["swaps", "never-swaps", "lists", "bounces"])
def test_a_right_sampler_of_any_kind_passes_a_tenth_of_conform(name, kind):
    for table in tables(kind):
        if table["validator"] != "thread-count":
            outcome = run_table(table, SAMPLERS[name], seconds=table.get("seconds", 3) / 10)
            assert outcome.status == "passed", outcome.message


def in_a_cube(diameters, dimensions, side):
    return harness.System.from_diameters(np.zeros((len(diameters), dimensions)), (side,) * dimensions, diameters)


@pytest.mark.parametrize(("disks", "density", "value"), [(2, 0.3, 0.668450761), (3, 0.25, 0.501765601)])
def test_exact_pressures_of_disks(disks, density, value):
    side = math.sqrt(disks * math.pi / 4 / density)
    assert exact_pressure(in_a_cube([1] * disks, 2, side)) == pytest.approx(value, abs=2e-9)


@pytest.mark.parametrize(("dimensions", "excluded"), [(2, math.pi), (3, 4 * math.pi / 3)])
def test_the_exact_pressure_of_two_sizes(dimensions, excluded):
    volume = 3**dimensions
    compressibility = (1 + volume / (volume - excluded)) / 2
    assert exact_pressure(in_a_cube([0.6, 1.4], dimensions, 3)) == pytest.approx(2 / volume * compressibility)


@pytest.mark.parametrize(("keys", "says"), [({"disks": 4}, "give the pressure"), ({"density": 0.4}, "at least 3")])
def test_no_exact_pressure_is_made_up(keys, says):
    with pytest.raises(harness.InputError, match=says):
        check("exact-pressure", sampler=SAMPLERS["chains"](), **({"disks": 3} | keys))


@pytest.mark.parametrize(("dimensions", "excluded", "triangle"), [(2, math.pi, 0.5865), (3, 4 * math.pi / 3, 15 / 32)])
def test_exact_draws_are_accepted_as_often_as_the_partition_function_says(dimensions, excluded, triangle):
    system = in_a_cube([1] * 3, dimensions, 3.2)
    draws = exact_draws(system, np.random.default_rng(1))
    a = excluded / 3.2**dimensions
    assert len(draws.radii) / 20_000 == pytest.approx(1 - 3 * a + (3 - triangle) * a * a, abs=0.012)


def test_exact_draws_give_each_size_to_each_particle_without_overlap():
    system = in_a_cube([1, 1, 2], 2, 4.2)
    draws = exact_draws(system, np.random.default_rng(1))
    assert (draws.radii == DIAMETER // 2).mean(axis=0) == pytest.approx([1 / 3] * 3, abs=0.03)
    frames = [draws.frame(number, system) for number in range(300)]
    assert not any(len(frame.overlaps()) for frame in frames)
    assert min(np.linalg.norm(frame.separations(np.array([[0, 1]]))) for frame in frames) < 0.52 * DIAMETER


@pytest.mark.parametrize(("validator", "keys"), [("stationarity", FEW_WALKS), ("seeds", {}), ("restart", {})])
def test_a_sampler_that_moves_nothing_is_inconclusive(validator, keys):
    class Idle(Trials):
        def trial(self, draws, disk):
            return False

    assert check(validator, sampler=as_sampler(Idle, "idle")(), disks=4, density=0.2, **keys).status == "inconclusive"


def test_a_system_that_the_sampler_refuses_is_skipped():
    class Choosy(as_sampler(type("Walk", (Chains,), {}), "choosy")):
        def precheck(self, system):
            raise harness.InputError("needs a box of 100 diameters")

    with pytest.raises(harness.Skip, match=r"refuses 16 disks .* needs a box of 100"):
        check("moves", sampler=Choosy(), disks=16)
