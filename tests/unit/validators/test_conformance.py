"""`harness.conform`: which suite a name gets, and what is said of a wrong one."""

import os
import shlex
from types import SimpleNamespace

import pytest
from right_samplers import Timid, Trials, as_sampler
from support import REGISTRY, cases, check, cli

import harness
from harness._running import conformance
from harness._suite import load_suite
from harness._suite.source import open_suite
from harness_plugins.validators import _choice


@pytest.fixture
def chosen(monkeypatch):
    """The suites that `conform` starts, which here pass without running."""
    suites = []

    def run(suite, registry, request):
        suites.append(suite)
        passed = SimpleNamespace(status="passed")
        return SimpleNamespace(signal=None, results=SimpleNamespace(cases={"case": passed}))

    monkeypatch.setattr(conformance, "run", run)
    return suites


@pytest.mark.parametrize(
    ("name", "key", "validator"),
    [
        ("local-time", "engine", "races"),
        ("three-lane", "graph", "implied"),
        ("metropolis", "sampler", "stationarity"),
    ],
)
def test_each_kind_gets_its_suite(chosen, name, key, validator):
    harness.conform(name, budget="full")
    (suite,) = chosen
    assert {table[key] for table in suite.source.table["check"]} == {name}
    assert any(spec.id.startswith(f"{validator}/") for spec in suite.cases)


def test_a_sampler_is_tested_on_each_kind_that_it_takes_and_no_other(chosen):
    for name, kinds in (("cell", 1), ("metropolis", 4)):
        harness.conform(name, budget="full")
        keys = [spec.params for spec in chosen[-1].cases if spec.params["validator"] == "exact-pressure"]
        assert len({(one["dimensions"], one["sizes"] is None) for one in keys}) == kinds


def test_the_budget_and_thoroughness_change_neither_ids_nor_seeds(chosen):
    harness.conform("cell", budget="small")
    harness.conform("cell", budget="full", thorough=True)
    plain = {spec.id: spec.seed for spec in load_suite(open_suite("conform-sampler"), REGISTRY).cases}
    for suite in chosen:
        found = {spec.id.replace(",threads=2", ""): spec.seed for spec in suite.cases}
        assert all(found[name] == seed for name, seed in plain.items() if "threads" not in name)
    usual, thorough = (suite.cases[2].procedure(REGISTRY) for suite in chosen)
    assert (usual.budget, usual.seconds, usual.walks) == ("small", 4, 1000)
    assert (thorough.budget, thorough.seconds, thorough.walks) == ("full", 16, 4000)


def test_an_unknown_budget_is_refused(chosen):
    with pytest.raises(harness.InputError, match="budget: unknown value 'ful'; did you mean 'full'"):
        harness.conform("cell", budget="ful")
    assert not chosen


@pytest.mark.parametrize(
    ("seconds", "budget"),
    [
        (lambda disks: 1e-7, "full"),
        (lambda disks: 1e-5, "large"),
        (lambda disks: 1e-5 + 1e-8 * disks, "medium"),
        (lambda disks: 1e-5 + 4e-7 * disks, "small"),
        (lambda disks: 5e-4, "tiny"),
        (lambda disks: 0.1, "least"),
    ],
)
def test_the_largest_budget_that_suits_the_time_of_a_step_is_chosen(monkeypatch, seconds, budget):
    class Timed(harness.GraphBuilder):
        name = "timed"

        def build(self, system):
            return system.disks * seconds(system.disks)

    monkeypatch.setattr(_choice, "_timed", lambda call: call())
    assert check("budget", graph=Timed()).metrics == {"budget": budget}


def test_a_sampler_with_short_legs_is_timed_on_enough_of_them(monkeypatch):
    """One trial is over too soon to show what it costs."""
    events = []
    monkeypatch.setattr(_choice, "LONG_ENOUGH", 1e6)
    monkeypatch.setattr(_choice, "SAMPLER_SIZES", (256,))
    monkeypatch.setattr(_choice, "_timed", lambda call: events.append(call()) or 0)
    check("budget", sampler=Timid.Sampler())
    assert events == [4096]


def test_a_plugin_that_raises_when_it_is_timed_keeps_its_budget():
    class Raises(Trials):
        def advance(self, legs, events):
            raise IndexError

    assert check("budget", sampler=as_sampler(Raises, "raises")()).metrics == {"budget": "full"}


@pytest.mark.slow
def test_the_chosen_budget_is_printed_and_repeats_the_case():
    printed = cli("conform", "cell", "--only", "exact-pressure/*aspect=0.5*", "--out", "out")
    (case,) = cases()
    budget = case["params"]["budget"]
    assert f"The budget was '{budget}'" in printed
    assert f"equal disks: {100 * case['metrics']['smallest_bias']:.2g}% in the pressure" in printed
    assert case["rerun"].startswith(f"harness conform cell --budget {budget} --only ")
    cli(*shlex.split(case["rerun"])[1:], "--out", "again")
    assert cases("again")[0]["metrics"] == case["metrics"]


@pytest.mark.parametrize(
    "budget", [pytest.param("tiny", marks=pytest.mark.slow), pytest.param("full", marks=pytest.mark.extended)]
)
@pytest.mark.parametrize("name", ["newtonian", "multithreaded", "metropolis"])
@pytest.mark.timeout(1800)
def test_the_shipped_samplers_conform(name, budget):
    passed = [case for case in harness.conform(name, budget=budget) if case.status == "passed"]
    assert len(passed) >= 30 + 12 * (len(REGISTRY.get(harness.Sampler, name).takes) - 1)


def test_an_unknown_name_lists_all_three_kinds_and_what_failed_to_load(plugins, monkeypatch):
    plugins("broken", "import a_missing_library")
    monkeypatch.syspath_prepend(os.environ["PYTHONPATH"])
    with pytest.raises(harness.InputError) as raised:
        harness.conform("nope")
    first, failure, engines, builders, samplers = str(raised.value).split("\n  ")
    assert first == "unknown engine, graph builder or sampler 'nope'."
    assert engines.startswith("engines: global-time, ")
    assert builders == "graph builders: pruned, three-lane"
    assert samplers.startswith("samplers: cell, ")
    assert "a_missing_library" in failure


@pytest.mark.parametrize(
    ("name", "words"), [("prune", "did you mean 'pruned'"), ("Cell", "did you mean 'cell'"), ("g6", "observables")]
)
def test_a_name_that_is_nearly_right(name, words):
    with pytest.raises(harness.InputError, match=words):
        harness.conform(name)


@pytest.mark.slow
def test_the_first_case_that_hangs_is_the_last(plugins, monkeypatch):
    source = (
        "import time, harness\n"
        "class Hangs(harness.Engine):\n    name = 'hangs'\n    def run(self, leg):\n        time.sleep(1000)\n"
        "@harness.hookimpl\ndef harness_engines():\n    return [Hangs]\n"
    )
    plugins("hangs", source)
    monkeypatch.syspath_prepend(os.environ["PYTHONPATH"])
    suite_for = conformance._suites_for

    def impatient(*arguments):
        (suite,) = suite_for(*arguments)
        suite.table["timeout"] = 1
        return [suite]

    monkeypatch.setattr(conformance, "_suites_for", impatient)
    results = conformance.start_conformance("hangs", jobs=1, quiet=True).results
    (case,) = results.cases.values()
    assert case.timed_out
    assert "--budget large" in case.rerun
    assert results.missing > 50
