"""The engines against a plain search over all pairs, and against ParaSpheres' recorded liftings."""

import re
from dataclasses import replace

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import INPUTS, all_pairs, check, engine, graph_of, rows, starts

import harness
from harness import DIAMETER, Leg
from harness_plugins.engines._common import PAGE
from harness_plugins.engines._multithreaded import compiled

NUMBA = ["numba-relaxed", "numba-seq-cst", "numba-acq-rel"]
LOCAL = ["local-time", "sequential-consistency", *NUMBA]
EXAMPLES = [40, pytest.param(250, marks=pytest.mark.slow)]


@pytest.mark.parametrize("examples", EXAMPLES)
def test_global_time_equals_all_pairs(examples):
    settings(max_examples=examples)(given(starts(), st.sampled_from(["three-lane", "pruned"]))(equals_all_pairs))()


def equals_all_pairs(start, builder):
    system, active, duration = start
    run = engine("global-time").run(Leg(system, graph_of(system, builder), active, duration))
    assert (run.displacements.tolist(), sorted(run.active), rows(run.liftings)) == all_pairs(system, active, duration)


@pytest.mark.parametrize("name", LOCAL)
@pytest.mark.parametrize("examples", EXAMPLES)
def test_local_times_are_right_up_to_the_violation(name, examples):
    settings(max_examples=examples)(given(st.just(name), starts(), st.integers(1, 4))(is_right_up_to_the_violation))()


def is_right_up_to_the_violation(name, start, threads):
    system, active, duration = start
    run = engine(name).run(Leg(system, graph_of(system), active, duration, threads, seed=threads))
    u, final, liftings = all_pairs(system, active, duration)
    limit = duration if run.violation is None else run.violation
    assert [row for row in rows(run.liftings) if row[0] < limit] == [row for row in liftings if row[0] < limit]
    if run.violation is None:
        assert (run.displacements.tolist(), sorted(run.active)) == (u, final)
    else:
        assert len(active) > 1


@given(starts())
def test_single_chain(start):
    system, active, duration = start
    run = engine("single-chain").run(Leg(system, graph_of(system), active[:1], duration))
    assert (run.displacements.tolist(), list(run.active), rows(run.liftings)) == all_pairs(system, active[:1], duration)


@given(starts(), st.floats(0, 1))
def test_a_leg_split_in_two_lands_where_the_whole_does(start, share):
    system, active, duration = start
    leg, reference = Leg(system, graph_of(system), active, int(share * duration)), engine("global-time")
    first = reference.run(leg)
    second = reference.run(leg.after(first, duration - leg.duration))
    assert np.array_equal(
        first.displacements + second.displacements, reference.run(replace(leg, duration=duration)).displacements
    )


@pytest.mark.parametrize(("name", "first"), [("tie-of-chains", (0, 2)), ("tie-of-targets", (0, 1))])
def test_the_lowest_disk_wins_a_tie(name, first):
    folder = harness.read(INPUTS / name)
    (active,) = folder.recording.active.values()
    leg = Leg(folder.system, graph_of(folder.system), active[::-1], 2 * DIAMETER)
    assert rows(engine("global-time").run(leg).liftings)[0][1:] == first


@pytest.mark.parametrize("name", ["global-time", "local-time", "single-chain", "numba-acq-rel"])
def test_runs_longer_than_a_page_of_the_log(fluid, name):
    leg = Leg(fluid, graph_of(fluid), [3], 120_000 * DIAMETER)
    recorded, counted = engine(name).run(leg), engine(name).run(replace(leg, record=False))
    assert recorded.events == counted.events > 2**20
    assert recorded.displacements.sum() == leg.duration
    assert np.array_equal(recorded.liftings.target[:-1], recorded.liftings.active[1:])


@pytest.mark.parametrize("threads", [2, 3])
def test_chains_that_are_dealt_again_by_y_lose_nothing(threads):
    """Five rings that cannot touch, with a chain in each, given out of order. The log fills, and so they are dealt."""
    points = [(3 * x * DIAMETER // 2, 2 * y * DIAMETER) for y in (3, 0, 4, 1, 2) for x in range(4 + y)]
    system = harness.System(np.array(points), (12 * DIAMETER + 1, 10 * DIAMETER))
    active = np.flatnonzero(system.positions[:, 0] == 0)
    leg = Leg(system, graph_of(system), active, 40_000 * DIAMETER, threads)
    run = engine("numba-acq-rel").run(leg)
    expected = engine("global-time").run(leg)
    assert run.violation is None
    assert run.events > PAGE * threads
    assert np.array_equal(run.displacements, expected.displacements)
    assert sorted(run.active) == sorted(expected.active)
    assert rows(run.liftings) == rows(expected.liftings)


def test_the_longest_interval_does_not_overflow():
    apart = harness.System(np.array([[0, 0], [0, 2 * DIAMETER]]), (5 * DIAMETER,) * 2)
    for name in ["global-time", "single-chain", *LOCAL]:
        run = engine(name).run(Leg(apart, graph_of(apart), [1], 2**60))
        assert (run.displacements.tolist(), run.violation) == ([0, 2**60], None)


@pytest.mark.parametrize("name", NUMBA)
def test_more_threads_than_cores_finish_without_overlap(fluid, name):
    run = engine(name).run(Leg(fluid, graph_of(fluid), np.arange(0, 400, 4), 20 * DIAMETER, threads=48))
    assert run.violation is not None
    assert run.events > 1000
    assert graph_of(fluid).moved(run.displacements).gaps.min() >= 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("order", "loads", "stores", "swap"),
    [
        ("relaxed", {"monotonic"}, {"monotonic"}, "monotonic monotonic"),
        ("acq-rel", {"monotonic", "acquire"}, {"release"}, "acq_rel acquire"),
        ("seq-cst", {"monotonic", "seq_cst"}, {"seq_cst"}, "seq_cst seq_cst"),
    ],
)
def test_generated_code_has_the_orderings(fluid, order, loads, stores, swap):
    engine(f"numba-{order}").run(Leg(fluid, graph_of(fluid), [0], 1))
    kernel = compiled(order, "")
    assert kernel.targetoptions["nogil"]
    fresh = numba.njit(kernel.signatures[:1], nogil=True)(kernel.py_func)  # cached code has no IR
    code = fresh.inspect_llvm(fresh.signatures[0])
    found = re.findall(r"load atomic i64, .* (\w+), align", code)
    assert set(found) == loads
    assert order == "relaxed" or len(found) - found.count("monotonic") >= 8  # x and t of three targets, and of j again
    assert set(re.findall(r"store atomic i64 .* (\w+), align", code)) == stores
    assert set(re.findall(r"cmpxchg .* (\w+ \w+), align", code)) == {swap}
    assert "llvm.prefetch" in code
    assert "linger" not in code


@pytest.mark.parametrize("name", ["global-time", "local-time", "numba-acq-rel"])
@pytest.mark.parametrize("folder", ["Data.4", "Data.5", "Data.32", pytest.param("Data.256", marks=pytest.mark.slow)])
def test_paraspheres_liftings(shared, folder, name):
    loaded = harness.read(shared / "data" / folder)
    assert loaded.recording.liftings
    for k, liftings in loaded.recording.liftings.items():
        outcome = check("recorded", loaded, engine=name, active=k, threads=2)
        assert outcome.status == "passed", outcome.message
        assert outcome.metrics["liftings_compared"] >= len(liftings) - 1
