import tomllib
from pathlib import Path

import pytest
from support import ROOT, cases, check, cli

import harness


@pytest.mark.parametrize(
    ("system", "mutation", "states", "outcomes"),
    [
        ("c4", None, 3670, 1),
        ("c5", None, 4419, 1),
        ("moved-target", None, 2107, 1),
        ("c4", "swap-15-16", 3858, 1),
        ("c5", "swap-15-16", 5300, 2),
        ("moved-target", "swap-15-16", 2124, 1),
        ("moved-target", "skip-13", 2699, 2),
    ],
)
def test_the_papers_counts(system, mutation, states, outcomes):
    outcome = check("interleavings", system, mutation=mutation)
    assert (outcome.metrics["states"], outcome.metrics["outcomes"]) == (states, outcomes)
    assert outcome.status == ("passed" if outcomes == 1 else "failed")
    assert outcome.metrics["terminate_probability"] + outcome.metrics["abort_probability"] == pytest.approx(1)


def test_the_table_of_states():
    outcome = check("interleavings", "c4")
    assert outcome.metrics["buffers"] == 570
    assert (26, 26, 1) in outcome.data["buffers"]
    assert sum(count for *_, count in outcome.data["buffers"]) == 3670


@pytest.mark.parametrize("name", ["sequential-consistency", "numba-acq-rel"])
@pytest.mark.parametrize("mutation", ["swap-15-16", "split-cas"])
def test_a_fault_comes_with_a_schedule_that_replays(name, mutation):
    found = check("interleavings", "c5", engine=name, mutation=mutation)
    schedule = found.message.split('"')[1]
    assert found.status == "failed"
    assert len(found.message.splitlines()) == 4 + len(schedule)
    replayed = check("interleavings", harness.read("case/replay"), engine=name, mutation=mutation, schedule=schedule)
    assert (replayed.status, replayed.metrics["states"]) == ("failed", 1)


@pytest.mark.slow
def test_the_saved_suite_replays_a_generated_counterexample():
    assert check("generated", mutation="ignore-ties", inputs=300).status == "failed"
    cli("run", Path("case/replay/suite.toml"), "--out", "out", status=1)
    assert [case["status"] for case in cases()] == ["failed"]


@pytest.mark.parametrize(
    ("name", "mutation", "status"),
    [
        ("sequential-consistency", None, "failed"),
        ("sequential-consistency", "move-to-contact", "passed"),
        ("numba-acq-rel", "no-move-to-contact", "failed"),
        ("numba-acq-rel", None, "passed"),
    ],
)
def test_necklace(name, mutation, status):
    outcome = check("interleavings", "necklace", engine=name, mutation=mutation)
    assert outcome.status == status
    assert ("livelock" in outcome.message) == (status == "failed")


@pytest.mark.parametrize(
    ("order", "memory", "outcomes"),
    [
        ("relaxed", "tso", 1),
        ("tag-only", "tso", 1),
        ("tag-only", "pso", 2),
        ("acq-rel", "pso", 1),
        ("seq-cst", "pso", 1),
    ],
)
@pytest.mark.slow
def test_store_buffers(order, memory, outcomes):
    outcome = check("interleavings", "c5", engine={"name": "sequential-consistency", "order": order}, memory=memory)
    assert outcome.metrics["outcomes"] == outcomes


@pytest.mark.parametrize(
    ("name", "status"), [("numba-relaxed", "failed"), ("numba-acq-rel", "passed"), ("numba-seq-cst", "passed")]
)
@pytest.mark.slow
def test_the_kernel_when_stores_pass_each_other(name, status):
    assert check("interleavings", "c5", engine=name, memory="pso", buffer=2).status == status


def test_a_search_that_is_cut_short_or_always_aborts_is_inconclusive():
    assert check("interleavings", "c4", max_states=1000).status == "inconclusive"
    assert check("interleavings", "tie-of-chains").status == "inconclusive"
    assert check("generated", inputs=3, max_states=10).status == "inconclusive"


def test_generated_inputs_have_ties_and_periodic_boxes():
    outcome = check("generated", engine="numba-acq-rel", inputs=16)
    assert outcome.status == "passed"
    assert outcome.metrics["periodic"] == 8
    assert outcome.metrics["tied"] > 0


@pytest.mark.parametrize(
    ("keys", "status"),
    [
        ({"memory": "pso"}, "passed"),
        ({"memory": "c11"}, "passed"),
        ({"mutation": "relaxed-barrier", "memory": "c11"}, "failed"),
        ({"mutation": "split-cas"}, "failed"),
        pytest.param({"mutation": "relaxed-barrier", "memory": "pso"}, "failed", marks=pytest.mark.slow),
    ],
)
def test_claims(keys, status):
    assert check("claims", **keys).status == status


@pytest.mark.parametrize("system", ["c5", "moved-target"])
@pytest.mark.parametrize("name", ["numba-acq-rel", "numba-seq-cst"])
def test_the_kernel_is_right_under_c11(name, system):
    outcome = check("interleavings", system, engine=name, memory="c11")
    assert (outcome.status, outcome.warnings) == ("passed", [])


def test_a_fault_under_c11_names_the_stale_store_and_replays():
    keys = {"engine": "numba-relaxed", "memory": "c11"}
    found = check("interleavings", "moved-target", **keys)
    assert found.status == "failed"
    assert "sees 1.x = 0 (stale: it read the initial value, not b's store of step 11)" in found.message
    replayed = check("interleavings", harness.read("case/replay"), schedule=found.message.split('"')[1], **keys)
    assert (replayed.status, replayed.metrics["states"]) == ("failed", 1)


@pytest.mark.parametrize(
    ("access", "system"),
    [
        ("load-3", "tie-of-chains"),
        ("swap-10", "moved-target"),
        ("store-16", "tie-of-chains"),
        ("store-17", "moved-target"),
    ],
)
def test_the_orders_that_two_threads_need(access, system):
    relaxed = {"name": "numba-acq-rel", "relax": access}
    assert check("interleavings", system, engine=relaxed, memory="c11").status == "failed"
    assert check("interleavings", system, engine=relaxed, memory="sc").status != "failed"


@pytest.mark.slow
@pytest.mark.parametrize(("relax", "status"), [("store-20", "failed"), ("", "passed")])
def test_three_threads_need_the_order_of_statement_20(relax, status):
    tables = tomllib.loads((ROOT / "suites/prove.toml").read_text("utf-8"))["check"]
    (table,) = [table for table in tables if "gaps" in table]
    keys = {key: table[key] for key in ("gaps", "interval", "active", "schedule", "memory")}
    if relax:
        keys["max_states"] = table["max_states"]
    assert check("interleavings", "c5", engine={"name": "numba-acq-rel", "relax": relax}, **keys).status == status


def test_an_engine_that_only_models_threads_can_be_skipped():
    with pytest.raises(harness.Skip):
        check("interleavings", "moved-target", skip_models=True)
    assert check("interleavings", "moved-target", engine="numba-acq-rel", skip_models=True).status == "passed"


@pytest.mark.slow
def test_the_suite_is_valid():
    assert "1 passed" in cli("run", "prove", "--only", "interleavings/c4")


@pytest.mark.extended
@pytest.mark.timeout(3600)
def test_the_whole_suite_passes():
    cli("run", "prove")


def test_an_unknown_access_cannot_be_relaxed():
    with pytest.raises(harness.InputError, match="no access 'load-4'"):
        check("interleavings", "c5", engine={"name": "numba-acq-rel", "relax": "load-3 load-4"})
