"""The proof for all gaps. Above all, that it leaves no input out, and passes nothing that it has not checked."""

import itertools
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from manual import blocks
from support import REGISTRY, check, engine, rows, systems

import harness
from harness_plugins._checker.ends import find_ends
from harness_plugins._checker.machine import Machine, memory_model, set_up
from harness_plugins._checker.search import explore
from harness_plugins._checker.solver import SymbolicAutomaton, value_at
from harness_plugins._checker.unknowns import Linear
from harness_plugins.validators._compare import compare
from harness_plugins.validators.proofs._bare import bare_leg
from harness_plugins.validators.proofs._graphs import Layout, constraint_graphs, layouts
from harness_plugins.validators.proofs._regions import Family, Region, is_right

NAME = "all-configurations"
KERNEL = "numba-acq-rel"
FORK = Layout(4, ((0, 2), (0, 3), (1, 2), (2, 3)), (0, 1))
RING = Layout(3, ((0, 1), (1, 2), (2, 0)), (0, 1))
DENSE = Layout(4, ((0, 1), (0, 2), (1, 2), (1, 3), (2, 0), (2, 3), (3, 0), (3, 1)), (0, 2))


def family(layout, **keys):
    return Family(REGISTRY.get(harness.Validator, NAME, **keys), layout, harness.Case())


def at(value, point):
    """A number, or nested sequences of them, where the unknowns have these values."""
    if isinstance(value, tuple | list):
        return tuple(at(item, point) for item in value)
    return value_at(value.terms, point) if isinstance(value, Linear) else value


def holds(solver, facts, point):
    return all(value_at(solver.sums[literal], point) >= 0 for literal in solver.literals(facts))


def random_legs(layout, count):
    """Inputs within one lap, half of them full of ties: each as the values of the unknowns, and as a leg."""
    random = np.random.default_rng(1)
    while count:
        point = random.integers(random.choice([4, 10**9]), size=len(layout.arrows) + 1).tolist()
        gaps = dict(zip(layout.arrows, point, strict=False))
        if point[-1] and all(sum(map(gaps.get, ring)) >= point[-1] for ring in layout.rings()):
            count -= 1
            yield point, bare_leg(layout.disks, gaps, layout.active, point[-1], 2)


@pytest.mark.parametrize("layout", [FORK, RING, DENSE], ids=["fork", "ring", "dense"])
def test_each_input_is_in_one_region_which_gives_its_result(layout):
    ours = family(layout)
    regions = list(ours.regions())
    hit = set()
    for point, leg in random_legs(layout, 600):
        run = engine("global-time").run(leg)
        inside = [region for region in regions if holds(ours.solver, region.facts, point)]
        assert len(inside) == (run.events <= 3)
        for region in inside:
            hit.add(region.facts)
            assert sorted((time, i, j) for i, j, time in at(region.liftings, point)) == rows(run.liftings)
            assert (at(region.displacements, point), region.active) == (tuple(run.displacements), set(run.active))
    assert len(hit) > len(regions) / 2


@pytest.mark.parametrize(
    ("layout", "keys"),
    [
        (RING, {"engine": KERNEL, "mutation": "swap-15-16"}),
        (FORK, {"mutation": "skip-13"}),
        pytest.param(RING, {"engine": KERNEL, "memory": "c11"}, marks=pytest.mark.slow),
        pytest.param(FORK, {"engine": KERNEL}, marks=pytest.mark.slow),
    ],
)
def test_the_ends_with_unknowns_are_those_with_known_numbers(layout, keys):
    """The full search has exactly the ends of each input, and the quick one has at least those."""
    ours = family(layout, liftings=2, **keys)
    solver = ours.solver
    protocol = ours.keys.engine.protocol(ours.leg, ours.keys.mutation)
    memory, threads = protocol.start()
    machine = Machine(SymbolicAutomaton(protocol, list(memory), solver), memory_model(ours.keys.memory))
    full, quick = [], []
    for region in ours.regions():
        starts = machine.starts(list(memory.values()), threads, region.facts)
        space = explore(machine, starts, 10**6)
        full += [space.states[end] for end in space.terminated]
        quick += find_ends(machine, solver, starts, 10**6).terminated

    def ends_at(point, machine, ends):
        reached = [machine.contents(end) for end in ends if holds(solver, end[2], point)]
        return {at([list(memory.values()), threads], point) for memory, threads in reached}

    compared = 0
    for point, leg in random_legs(layout, 20):
        if engine("global-time").run(leg).events <= 2:
            known, initial = set_up(ours.keys.engine.protocol(leg, ours.keys.mutation), ours.keys.memory)
            space = explore(known, [initial], 10**6)
            expected = ends_at(point, known, [space.states[end] for end in space.terminated])
            assert ends_at(point, machine, full) == expected <= ends_at(point, machine, quick)
            compared += len(expected)
    assert compared > 10


def test_a_run_is_judged_as_with_known_numbers():
    right = [(1, 0, 2), (3, 2, 3)]
    expected = harness.Run(np.array([1, 5, 2, 2]), np.array([1, 3]), harness.Liftings.of(right))
    region = Region(0, tuple((i, j, time) for time, i, j in right), (1, 5, 2, 2), frozenset({1, 3}))
    verdicts = []
    for name, liftings, moved, active, violation in itertools.product(
        [KERNEL, "global-time"],
        [right, right[::-1], right[:1], [*right, (4, 3, 0)], [*right, right[0]], [right[0], (2, 2, 3)], None],
        [[1, 5, 2, 2], [1, 5, 2, 3]],
        [[3, 1], [1, 2]],
        [None, *range(-1, 7)],
    ):
        recorded = 2 if liftings is None else harness.Liftings.of(liftings)
        run = harness.Run(np.array(moved), np.array(active), recorded, violation)
        verdicts.append(is_right(engine(name), run, region, 5))
        assert verdicts[-1] == (compare(engine(name), run, expected, 5)[1] is None)
    assert set(verdicts) == {True, False}


GRAPHS = {(disks, pruned): constraint_graphs(disks, pruned) for disks in (2, 3, 4) for pruned in (True, False)}


@settings(max_examples=200)
@given(systems(most=4, widest=4))
def test_the_graphs_of_real_disks_are_among_those_searched(system):
    in_order = system.with_positions(system.positions[np.argsort(system.positions[:, 0])])
    for name in ("pruned", "three-lane"):
        targets = REGISTRY.get(harness.GraphBuilder, name).build(in_order)
        arrows = tuple(sorted((int(i), int(targets[i, slot])) for i, slot in np.argwhere(targets >= 0)))
        assert arrows in GRAPHS[system.disks, name == "pruned"]


def test_each_graph_and_choice_of_active_disks_has_one_layout():
    def kind(arrows, active):
        return min(
            (sorted((label[i], label[j]) for i, j in arrows), sorted(label[disk] for disk in active)).__repr__()
            for label in itertools.permutations(range(4))
        )

    every = {kind(arrows, active) for arrows in GRAPHS[4, True] for active in itertools.combinations(range(4), 2)}
    assert sorted(kind(one.arrows, one.active) for one in layouts(4, 2, True, False)) == sorted(every)


@pytest.mark.parametrize(
    "keys",
    [
        {"engine": KERNEL},
        {"mutation": "move-to-contact"},
        pytest.param({"engine": KERNEL, "memory": "c11"}, marks=pytest.mark.slow),
        pytest.param({"engine": KERNEL, "threads": 1}, marks=pytest.mark.slow),
    ],
)
def test_three_disks_are_right(keys):
    outcome = check(NAME, liftings=1, **keys)
    assert outcome.status == "passed"
    assert outcome.metrics["liftings_compared"] >= 5


def replay():
    """Run the check that a failure saved."""
    (keys,) = tomllib.loads(Path("case/replay/suite.toml").read_text("utf-8"))["check"]
    del keys["system"]
    return check(keys.pop("validator"), harness.read("case/replay"), **keys), keys


@pytest.mark.parametrize(
    ("keys", "livelock"),
    [
        ({"engine": KERNEL, "mutation": "swap-15-16", "liftings": 1}, False),
        ({"engine": KERNEL, "mutation": "no-move-to-contact", "liftings": 1}, True),
        ({"mutation": "ignore-ties", "liftings": 2}, False),
        ({"liftings": 1}, True),
        pytest.param({"engine": KERNEL, "mutation": "split-cas", "liftings": 1}, False, marks=pytest.mark.slow),
        pytest.param({"mutation": "skip-13", "liftings": 2}, False, marks=pytest.mark.slow),
        pytest.param({"mutation": "split-cas"}, False, marks=pytest.mark.slow),
        pytest.param({"mutation": "swap-15-16", "disks": 4}, False, marks=pytest.mark.extended),
    ],
)
def test_each_mutation_is_found_on_real_disks_and_replays(keys, livelock):
    found = check(NAME, **keys)
    assert found.status == "failed"
    assert ("livelock" in found.message) == livelock
    replayed, saved = replay()
    assert replayed.status == "failed"
    assert "gaps" not in saved
    assert replayed.message.splitlines()[0] in found.message


def locked(change=lambda protocol, flight: flight, **names):
    """The manual's engine, with a `change` to the length of each flight."""
    (code,) = [code for code in blocks("proof.md", "python") if "BigLock" in code]
    line = "        for disk in active:\n"
    assert code.count(line) == 1
    names["change"] = change
    exec(code.replace(line, "        flight = change(self, flight)\n" + line), names)
    return names["Locked"]()


@pytest.mark.parametrize("memory", ["sc", "c11"])
def test_a_strangers_protocol_is_proved(memory):
    assert check(NAME, engine=locked(), memory=memory, liftings=2).status == "passed"


def test_a_fault_at_a_single_flight_is_found():
    wrong = locked(lambda protocol, flight: flight + (flight == 123_456_789))
    found = check(NAME, engine=wrong, liftings=1)
    assert (found.status, "No arrangement" in found.message) == ("failed", False)


@pytest.mark.slow
def test_gaps_of_no_disks_are_named_as_such_and_replay():
    def change(protocol, flight):
        """These gaps add up to more than the side of the largest box."""
        gaps = protocol.leg.graph.gaps[protocol.leg.graph.targets >= 0]
        return flight + (len(gaps) == 2 and gaps[0] + gaps[1] > 2**49)

    found = check(NAME, engine=locked(change), liftings=1)
    assert found.status == "failed"
    assert "No arrangement of disks" in found.message
    (keys,) = tomllib.loads(Path("case/replay/suite.toml").read_text("utf-8"))["check"]
    replayed = check("interleavings", harness.read("case/replay"), engine=locked(change), gaps=keys["gaps"])
    assert replayed.status == "failed"


def swallowed(protocol, flight):
    try:
        return int(flight)
    except Exception:
        return flight


def counted_down(protocol, flight):
    left = flight
    while left > 0:
        left -= 1
    return flight


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (lambda _, flight: flight + 0 * (flight * flight), "a product"),
        (lambda _, flight: 2 * flight // 2, "a division"),
        (lambda _, flight: int(flight), "plain number"),
        (lambda _, flight: np.array([flight], np.int64)[0], "plain number"),
        (lambda _, flight: flight + 0.0, "float"),
        (lambda _, flight: flight + (flight in {5}), "in a set"),
        (lambda _, flight: flight + ((flight | 1) == 0), "bits"),
        (lambda _, flight: flight + 0 * flight.bit_length(), "bit_length"),
        (lambda protocol, flight: flight + 0 * protocol.leg.system.box[0], "leg.system.box"),
        (swallowed, "plain number"),
        (counted_down, "a loop"),
    ],
)
def test_what_cannot_be_followed_is_inconclusive(change, named):
    outcome = check(NAME, engine=locked(change), liftings=1)
    assert outcome.status == "inconclusive"
    assert named in outcome.message


class Given(harness.Engine):
    """Its threads count their steps, which are a given function, and vouch for nothing."""

    name = "given"
    local_times = True
    step: object

    def protocol(self, leg, mutation):
        protocol = harness.Protocol(leg)
        protocol.start = lambda: ({"cell": 0}, [0, 0])
        protocol.step = lambda thread, memory: self.step(leg, memory)
        protocol.finished = bool
        protocol.result = lambda memory, threads: harness.Run([0] * leg.system.disks, leg.active, 0, violation=0)
        return protocol


def test_a_swap_of_an_unknown_and_a_proof_of_nothing_are_inconclusive():
    swaps = check(NAME, engine=Given(step=lambda leg, memory: memory.compare_and_swap("cell", 0, leg.duration) or 1))
    assert (swaps.status, "compare-and-swap" in swaps.message) == ("inconclusive", True)
    empty = check(NAME, engine=Given(step=lambda leg, memory: 1))
    assert (empty.status, "nothing was compared" in empty.message) == ("inconclusive", True)


def test_a_livelock_of_stores_at_a_single_duration_is_found():
    def step(leg, memory):
        memory.store("cell", 1 - memory.load("cell"))
        return leg.duration != 77

    found = check(NAME, engine=Given(step=step), liftings=1)
    assert (found.status, "livelock" in found.message) == ("failed", True)


def test_a_search_that_is_cut_short_is_inconclusive():
    assert check(NAME, engine=KERNEL, liftings=1, max_states=50).status == "inconclusive"
    assert check(NAME, engine=KERNEL, liftings=1, inputs=3).status == "inconclusive"


def test_the_parts_make_up_the_whole():
    whole = REGISTRY.get(harness.Validator, NAME, disks=4).layouts()
    parts = [REGISTRY.get(harness.Validator, NAME, disks=4, parts=3, part=part).layouts() for part in (1, 2, 3)]
    assert sorted(map(str, itertools.chain(*parts))) == sorted(map(str, whole))


def test_without_z3_it_is_skipped(monkeypatch):
    monkeypatch.setitem(sys.modules, "z3", None)
    with pytest.raises(harness.Skip, match="pip install z3-solver"):
        check(NAME)


@pytest.mark.parametrize("gaps", ["0>1", "0>0:5", "0>9:5", "0>1:5 0>1:6", "0>1:0 1>0:0", "0>1:1 0>2:1 0>3:1 0>4:1"])
def test_bad_gaps_are_refused(gaps):
    with pytest.raises(harness.InputError, match="gaps: "):
        check("interleavings", "c5", gaps=gaps)
