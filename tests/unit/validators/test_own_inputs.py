"""The checks that make their own inputs: the inputs, the oracle for graphs, and what a small budget leaves out."""

import math
import signal
import sys
import threading
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from gallery import Variant, builders, engines
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import csgraph_from_dense, floyd_warshall
from support import check, engine, exact_contact, graph_of, systems

import harness
from harness import DIAMETER
from harness_plugins.validators import _watchdog
from harness_plugins.validators._budget import BudgetedCheck
from harness_plugins.validators._ladder import Climb, Finding, Ladder
from harness_plugins.validators._systems import HARD_ROOTS, crowds, random_system
from harness_plugins.validators.engines import _extremes
from harness_plugins.validators.engines._switching import forced_switches
from harness_plugins.validators.graphs import _implied
from harness_plugins.validators.graphs._oracle import first_unimplied, omitted, three_lanes

LADDERS = {f"engine {name}": ladder for name, ladder in _extremes.LADDERS.items()}
LADDERS |= {f"builder {name}": ladder for name, ladder in _implied.LADDERS.items()}


@pytest.mark.parametrize("name", LADDERS)
def test_the_lowest_and_a_middle_rung_have_no_overlaps(name):
    ladder = LADDERS[name]
    assert list(ladder.sizes) == sorted(set(ladder.sizes))
    for size in {ladder.sizes[0], ladder.sizes[len(ladder.sizes) // 3]}:
        inputs = list(ladder.inputs(size, np.random.default_rng(0)))
        assert inputs
        for one in inputs:
            assert not len(one.system.overlaps()), one.title


@given(st.integers(0, 2**32))
def test_random_systems_have_no_overlaps(seed):
    random = np.random.default_rng(seed)
    for system in (random_system(random, 100)[0], *crowds(random, 70).values()):
        assert not len(system.overlaps())


def all_arrows(system):
    """(source, target, gap) for every two disks that can collide."""
    (width, height), points = system.box, system.positions.tolist()
    pairs = [(i, j) for i in range(system.disks) for j in range(system.disks) if i != j]
    contacts = [exact_contact((points[j][1] - points[i][1] + height // 2) % height - height // 2) for i, j in pairs]
    arrows = [(i, j, (points[j][0] - points[i][0]) % width - b) for (i, j), b in zip(pairs, contacts, strict=True) if b]
    return np.array(arrows, np.int64).reshape(-1, 3)


def keeps_disks_apart(system, graph):
    """By the shortest paths between all pairs, with neither lanes nor the search under test."""
    lengths = np.full((system.disks, system.disks), np.inf)
    sources, slots = np.nonzero(graph.targets >= 0)
    lengths[sources, graph.targets[sources, slots]] = graph.gaps[sources, slots]
    shortest = floyd_warshall(csgraph_from_dense(lengths, null_value=np.inf))
    return all(shortest[i, j] <= gap for i, j, gap in all_arrows(system))


@given(systems(), st.integers(0, 2**32))
def test_the_test_of_implied_arrows_is_exact(system, seed):
    needed = three_lanes(system)
    assert keeps_disks_apart(system, needed)
    random = np.random.default_rng(seed)
    for share in (0.03, 0.1, 0.3):
        graph = harness.Graph.of(system, np.where(random.random(needed.targets.shape) < share, -1, needed.targets))
        assert (first_unimplied(system, graph, omitted(needed, graph)) is None) == keeps_disks_apart(system, graph)


def test_a_path_may_leave_the_strip_of_its_arrow():
    """The only path from disk 0 to disk 10 goes 4.75 diameters up and comes back."""
    rise = 19 * DIAMETER // 20
    heights = np.array([0, 1, 2, 3, 4, 5, 4, 3, 2, 1, 0]) * rise
    system = harness.System(np.column_stack((np.arange(11) * 2 * DIAMETER, heights)), (30 * DIAMETER,) * 2)
    chain = harness.Graph.of(system, np.append(np.arange(1, 11), -1)[:, None])
    total = int(chain.gaps[:10, 0].sum())
    assert first_unimplied(system, chain, np.array([[0, 10, total]])) is None
    assert first_unimplied(system, chain, np.array([[0, 10, total - 1]])) is not None


def test_implied_counts_what_is_pruned_and_misses_no_arrow(fluid):
    outcome = check("implied", fluid)
    assert outcome.status == "passed"
    assert outcome.metrics["implied"] == 3 * fluid.disks - graph_of(fluid).arrows > 0
    assert check("implied", fluid, graph=builders.WRONG["no seam in y"].plugin()).status == "failed"


def test_the_oracle_does_not_lean_on_the_three_lane_builder(monkeypatch):
    narrow = builders.WRONG["lanes 10⁻⁵ too narrow"].plugin()
    built_in = type(harness.Registry().get(harness.GraphBuilder, "three-lane"))
    monkeypatch.setattr(built_in, "build", lambda self, system: narrow.build(system))
    assert check("graph-extremes", graph="three-lane", quantity="lanes").status == "failed"


def test_a_builders_failure_is_saved_with_a_suite():
    wrong = builders.WRONG["one lane a tick too narrow"]
    outcome = check(**wrong.keys)
    assert "grazes" in outcome.data["traits"]["failing"]
    assert 'validator = "implied"' in Path("case/replay/suite.toml").read_text("utf-8")
    assert check("implied", harness.read("case/replay"), graph=wrong.plugin()).status == "failed"
    assert check("implied", harness.read("case/replay")).status == "passed"


@pytest.mark.slow
def test_an_engines_failure_is_saved_with_a_suite_and_its_traits():
    wrong = engines.WRONG["ties go to the highest disk"]
    outcome = check(**wrong.keys)
    assert "ties" in outcome.data["traits"]["failing"]
    assert check("liftings", harness.read("case/replay"), engine=wrong.plugin(), replay=0).status == "failed"
    assert check("liftings", harness.read("case/replay"), engine="global-time", replay=0).status == "passed"


def test_a_builder_with_short_integers_gets_enough_disks_however_slow_it_is():
    short = Variant("rows", {"return targets": "return targets.astype(np.int8)"}, "disks")
    assert "N = 140" in check(**short.keys, seconds=1e-9).message


@pytest.mark.parametrize(("budget", "last"), [("full", 10**6), ("large", 10**5), ("small", 1000), ("least", 1)])
def test_a_rung_that_the_budget_does_not_reach_is_left_out_and_named(budget, last):
    ladder = Ladder("N = {:,}", [10**n for n in range(7)], lambda size, random: iter([size]))
    climb = Climb(BudgetedCheck(budget=budget), ladder)
    given = []

    def judge(size):
        climb.allowance.spend(size, size)
        given.append(size)
        return Finding(1, [])

    outcome = climb.outcome("engine 'e'", "liftings", lambda: None, judge)
    assert (outcome.status, given[-1]) == ("passed", last)
    if last < 10**6:
        assert outcome.warnings[0].startswith(f"engine 'e' was not checked on N = {10 * last:,}")
        assert f"the budget '{budget}' does not reach" in outcome.message
    else:
        assert not outcome.warnings


@pytest.mark.parametrize(
    ("keys", "left_out"),
    [
        ({"validator": "extremes", "engine": "global-time", "quantity": "liftings"}, "17,600 liftings up to"),
        ({"validator": "graph-extremes", "quantity": "disks"}, "N = 33,000 up to"),
    ],
)
def test_engines_and_builders_pay_for_their_inputs(keys, left_out):
    assert left_out in check(**keys, seconds=0.6).warnings[0]


def test_chains_meet_late_at_a_time_that_float64_rounds_up():
    for start in _extremes.LADDERS["late-meetings"].inputs(72, None):
        leg = harness.Leg(start.system, graph_of(start.system), start.active, start.duration)
        liftings = engine("global-time").run(leg).liftings
        (contested,) = liftings.time[liftings.target == start.system.disks - 1].tolist()
        assert int(float(contested - 1)) > contested > 2**55


class Fussy(harness.Engine):
    """Right on small legs."""

    name = "fussy"
    error: type

    def run(self, leg):
        if len(leg.active) > 8:
            raise self.error("first line\nsecond line")
        return engine("global-time").run(leg)


def test_an_exception_comes_whole_with_its_input():
    outcome = check("extremes", engine=Fussy(error=IndexError), quantity="chains")
    assert outcome.status == "error"
    assert outcome.message.startswith("IndexError: first line\nsecond line\ninput: ")
    assert "k = 9," in outcome.message
    assert "raise self.error" in outcome.message


def test_a_lack_of_memory_is_a_warning():
    outcome = check("extremes", engine=Fussy(error=MemoryError), quantity="chains")
    assert outcome.status == "passed"
    assert "k = 8 up to k = 70,000, for lack of memory" in outcome.warnings[0]


def test_skipping_large_inputs_is_a_warning_and_hides_no_fault():
    outcome = check("extremes", engine=Fussy(error=harness.Skip), quantity="chains")
    assert outcome.status == "passed"
    assert "k = 8 up to k = 70,000, which it skipped: first line" in outcome.warnings[0]

    def judge(size):
        if size > 1:
            raise harness.Skip("too large")
        return Finding(1, [], "wrong")

    ladder = Ladder("N = {}", [1, 2], lambda size, random: iter([size]))
    assert Climb(BudgetedCheck(), ladder).outcome("engine 'e'", "liftings", lambda: None, judge).status == "failed"


def test_a_slow_engine_climbs_until_something_is_compared():
    assert check("extremes", engine="global-time", quantity="duration", seconds=1e-9).status == "passed"


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="no alarm")
@pytest.mark.parametrize(
    "endless",
    [
        Variant(
            "global",
            {"            i = active[chain]\n": "            while not now: pass\n            i = active[chain]\n"},
            "contacts",
        ),
        Variant(
            "rows", {"reach = [width] * 3": "reach = [width] * 3\n            while len(points) == 2: pass"}, "seams"
        ),
    ],
)
def test_an_endless_loop_is_ended_and_shown(monkeypatch, endless):
    monkeypatch.setattr(_watchdog, "PATIENCE", 0.3)
    handler = signal.getsignal(signal.SIGALRM)
    outcome = check(**endless.keys)
    assert (outcome.status, outcome.timed_out) == ("error", True)
    assert outcome.message.startswith("timed out on a small input: it loops or waits for ever\ninput: ")
    assert "in run" in outcome.message or "in build" in outcome.message
    assert signal.getsignal(signal.SIGALRM) is handler


def test_float64_misplaces_each_hard_root():
    for dy in HARD_ROOTS:
        root = math.sqrt(DIAMETER**2 - dy**2)
        assert root.is_integer()
        assert int(root) ** 2 != DIAMETER**2 - dy**2


@pytest.mark.parametrize("quantity", ["chains", "many-chains"])
def test_an_engine_of_one_chain_passes_the_checks_of_many(quantity):
    assert check("extremes", engine="single-chain", quantity=quantity, seconds=0.5).status == "passed"


class GivesUp(harness.Engine):
    name = "gives-up"
    local_times = True

    def run(self, leg):
        return replace(engine("global-time").run(leg), violation=0)


@pytest.mark.slow
def test_giving_up_passes_nothing():
    assert check("extremes", engine=GivesUp(), quantity="ties").status == "inconclusive"
    assert "false horizon violation" in check("random-legs", engine=GivesUp(), inputs=30).message
    assert check("races", engine=GivesUp(), inputs=3).status == "inconclusive"


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("global-time", {"validator": "extremes", "quantity": "threads"}),
        ("single-chain", {"validator": "races"}),
    ],
)
def test_what_does_not_apply_is_skipped(name, keys):
    with pytest.raises(harness.Skip):
        check(engine=name, **keys)


@pytest.mark.parametrize("keys", [{"validator": "random-legs", "inputs": 40}, {"validator": "races", "inputs": 10}])
def test_python_threads_with_a_lock_pass(keys):
    outcome = check(engine=engines.RIGHT["Python threads"].plugin(), threads=2, seconds=1e6, **keys)
    assert (outcome.status, outcome.warnings) == ("passed", ())


def test_each_thread_is_paused_so_often_and_then_left_as_it_was(monkeypatch):
    before = (sys.getswitchinterval(), sys.gettrace(), threading.gettrace())
    paused = []
    monkeypatch.setattr("time.sleep", lambda seconds: paused.append(threading.current_thread().name))
    for name in "ab":
        with forced_switches(seed=1, chance=1, pauses=20):
            thread = threading.Thread(target=lambda: [step for step in range(50)], name=name)
            thread.start()
            thread.join()
    assert len(paused) == 40
    assert {"a", "b"} <= set(paused)
    assert before == (sys.getswitchinterval(), sys.gettrace(), threading.gettrace())
