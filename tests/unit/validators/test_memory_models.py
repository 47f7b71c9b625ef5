"""The memory models, against the standard litmus tests and against the axioms of RC11.

RC11 is from Lahav, Vafeiadis, Kang, Hur and Dreyer, "Repairing sequential consistency in C/C++11", PLDI 2017.
`rc11` below states its axioms, as `rc11.cat` of the herd tools gives them, and shares no code with the machine.
"""

import itertools
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import harness
from harness_plugins._checker.ends import find_ends
from harness_plugins._checker.machine import set_up
from harness_plugins._checker.search import explore
from harness_plugins._checker.solver import Solver

ORDERS = {
    "relaxed": {"W": "relaxed", "R": "relaxed", "C": "relaxed"},
    "acq-rel": {"W": "release", "R": "acquire", "C": "acq_rel"},
    "seq-cst": {"W": "seq_cst", "R": "seq_cst", "C": "seq_cst"},
}


class Op(NamedTuple):
    kind: str
    address: str
    order: str
    value: int = 0
    expected: int = 0


def program(text, order):
    """`Wx1` stores 1, `Rx` loads, and `Cx21` swaps 2 in for 1. `:relaxed` after one overrides the order."""

    def parse(word):
        name, _, own = word.partition(":")
        return Op(name[0], name[1], ORDERS[own or order][name[0]], *map(int, name[2:]))

    return [tuple(map(parse, thread.split())) for thread in text.split("|")]


class Litmus(harness.Protocol):
    """A thread's state is what it has still to do, and what its loads and swaps gave."""

    def start(self):
        return {"x": 0, "y": 0}, [(ops, ()) for ops in self.leg]

    def step(self, thread, memory):
        seen = []
        for op in thread[0]:
            if op.kind == "W":
                memory.store(op.address, op.value, op.order)
            elif op.kind == "R":
                seen.append(memory.load(op.address, op.order))
            else:
                seen.append(int(memory.compare_and_swap(op.address, op.expected, op.value, op.order)))
        return (), tuple(seen)

    def finished(self, thread):
        return not thread[0]


def search(threads, model):
    machine, initial = set_up(Litmus(threads), model)
    return explore(machine, [initial], 10**6)


def outcomes(threads, model):
    """Each is what the threads saw, and then the final x and y."""
    space = search(threads, model)
    ends = [space.machine.contents(space.states[end]) for end in space.terminated]
    return {(*(value for _, seen in states for value in seen), *memory.values()) for memory, states in ends}


def closure(relation):
    for via in range(len(relation)):
        relation = relation | np.outer(relation[:, via], relation[via])
    return relation


def rc11(threads):
    """The same outcomes, from every choice of reads-from and modification order that the axioms allow."""
    ops = [Op("W", "x", "relaxed"), Op("W", "y", "relaxed"), *itertools.chain(*threads)]
    owner = np.array([-1, -1, *(number for number, thread in enumerate(threads) for _ in thread)])
    events = range(len(ops))
    same = np.eye(len(ops), dtype=bool)
    sb = np.triu(owner[:, None] == owner, 1)
    loc = np.array([[a.address == b.address for b in ops] for a in ops])
    rel, acq, sc = (
        np.diag([op.order in (order, "seq_cst") or (op.order == "acq_rel" and order != "seq_cst") for op in ops])
        for order in ("release", "acquire", "seq_cst")
    )
    reads = [e for e in events if ops[e].kind != "W"]
    found = set()
    for sources in itertools.product(*([w for w in events if ops[w].kind != "R" and loc[w, r]] for r in reads)):
        source = dict(zip(reads, sources, strict=True))
        swaps = [r for r in reads if ops[r].kind == "C" and ops[source[r]].value == ops[r].expected]
        writes = [e for e in events if ops[e].kind == "W" or e in swaps]
        rf = np.zeros_like(sb)
        rf[list(sources), reads] = True
        if not set(sources) <= set(writes) or closure(sb | rf).diagonal().any():
            continue
        write, rmw = (np.diag(np.isin(events, among)) for among in (writes, swaps))
        rs = write @ (same | sb & loc) @ write @ (same | closure(rf @ rmw))
        hb = closure(sb | rel @ rs @ rf @ acq)
        for orders in itertools.product(*(itertools.permutations(w for w in writes[2:] if loc[w, a]) for a in (0, 1))):
            mo = np.zeros_like(sb)
            for initial, order in enumerate(orders):
                for pair in itertools.combinations((initial, *order), 2):
                    mo[pair] = True
            rb = rf.T @ mo & ~same
            eco = closure(rf | mo | rb)
            scb = sb | (sb & ~loc) @ hb @ (sb & ~loc) | hb & loc | mo | rb
            if not (hb @ eco | eco | closure(sc @ scb @ sc)).diagonal().any():
                seen = [ops[source[r]].value if ops[r].kind == "R" else int(r in swaps) for r in reads]
                found.add((*seen, *(ops[order[-1]].value if order else 0 for order in orders)))
    return found


# The program, its weak outcome, and the orders with which RC11 allows that.
LITMUS = {
    "message passing": ("Wx1 Wy1 | Ry Rx", (1, 0, 1, 1), ["relaxed"]),
    "store buffering": ("Wx1 Ry | Wy1 Rx", (0, 0, 1, 1), ["relaxed", "acq-rel"]),
    "coherence of reads": ("Wx1 Wx2 | Rx Rx", (2, 1, 2, 0), []),
    "2+2W": ("Wx1 Wy2 | Wy1 Wx2", (1, 1), ["relaxed", "acq-rel"]),
    "write-to-read causality": ("Wx1 | Rx Wy1 | Ry Rx", (1, 1, 0, 1, 1), ["relaxed"]),
    "IRIW": ("Wx1 | Wy1 | Rx Ry | Ry Rx", (1, 0, 1, 0, 1, 1), ["relaxed", "acq-rel"]),
    "release sequence through a CAS": ("Wx1:relaxed Wy1 | Cy21:relaxed | Ry Rx:relaxed", (1, 2, 0, 1, 2), ["relaxed"]),
    "a store ends it": ("Wx1:relaxed Wy1 | Ry:relaxed Wy2:relaxed | Ry Rx:relaxed", (1, 2, 0, 1, 2), list(ORDERS)),
    "two swaps of one value": ("Cx10 | Cx20", (1, 1, 2, 0), []),
    "load buffering": ("Rx Wy1 | Ry Wx1", (1, 1, 1, 1), []),
    "IRIW, acquiring first": ("Wx1 | Wy1 | Rx:acq-rel Ry | Ry:acq-rel Rx", (1, 0, 1, 0, 1, 1), list(ORDERS)),
    "store buffering, acquiring": ("Wx1 Ry:acq-rel | Wy1 Rx", (0, 0, 1, 1), list(ORDERS)),
}


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("name", LITMUS)
def test_c11_on_the_standard_litmus_tests(name, order):
    text, weak, allowing = LITMUS[name]
    found = outcomes(program(text, order), "c11")
    assert (weak in found) == (order in allowing)
    assert found == rc11(program(text, order))


@st.composite
def programs(draw, orders):
    words = st.sampled_from(["Wx{}", "Wy{}", "Rx", "Ry", "Cx{}0", "Cy{}0", "Cx{}1"])
    values = itertools.count(1)
    threads = [
        [f"{draw(words).format(next(values))}:{draw(st.sampled_from(orders))}" for _ in range(length)]
        for length in draw(st.sampled_from([(2, 2), (3, 2), (3, 3), (2, 2, 1), (2, 2, 2)]))
    ]
    return program("|".join(map(" ".join, threads)), None)


@settings(max_examples=40)
@given(programs(list(ORDERS)))
def test_c11_allows_all_that_rc11_does(threads):
    assert outcomes(threads, "c11") >= rc11(threads)


@settings(max_examples=40)
@given(st.sampled_from(list(ORDERS)).flatmap(lambda order: programs([order])))
def test_c11_is_rc11_where_orders_are_not_mixed(threads):
    assert outcomes(threads, "c11") == rc11(threads)


@settings(max_examples=40)
@given(programs(["seq-cst"]))
def test_seq_cst_accesses_behave_as_under_sc(threads):
    assert outcomes(threads, "c11") == outcomes(threads, "sc")


@pytest.mark.parametrize("model", ["sc", "tso", "pso", "c11"])
@settings(max_examples=60)
@given(threads=programs(list(ORDERS)))
def test_the_quick_search_finds_every_end(model, threads):
    space = search(threads, model)
    ends = find_ends(space.machine, Solver(1), space.states[:1], 10**6)
    assert set(ends.terminated) == {space.states[end] for end in space.terminated}


@pytest.mark.parametrize(
    ("model", "order", "buffering", "passing"),
    [
        ("sc", "relaxed", False, False),
        ("tso", "relaxed", True, False),
        ("pso", "relaxed", True, True),
        ("pso", "acq-rel", True, False),
        ("pso", "seq-cst", False, False),
    ],
)
def test_store_buffers_on_the_standard_litmus_tests(model, order, buffering, passing):
    for name, allowed in [("store buffering", buffering), ("message passing", passing), ("coherence of reads", False)]:
        text, weak, _ = LITMUS[name]
        assert (weak in outcomes(program(text, order), model)) == allowed
    assert outcomes(program("Wx1 Rx", order), model) == {(1, 1, 0)}


@pytest.mark.parametrize(("stores", "forgot"), [(9, False), (10, True)])
def test_c11_says_when_it_has_dropped_a_store(stores, forgot):
    assert search(program("Wx1 " * stores + "| Rx", "relaxed"), "c11").machine.model.forgot == forgot


def test_mean_steps_of_a_chain_known_by_hand():
    """Two threads of one step: one step, and then two on average until the switch picks the other."""
    assert search(program("Rx | Rx", "relaxed"), "sc").visits().sum() - 1 == pytest.approx(3)
