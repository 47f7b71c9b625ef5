"""Each wrong plugin of the gallery fails the check that is meant for it, and no right one fails any."""

import re
import tomllib
from typing import get_args

import numpy as np
import pytest
from gallery import Variant, builders, engines
from support import ROOT, check

import harness
from harness_plugins.validators import _ladder
from harness_plugins.validators.engines import _examiner, _extremes, _switching
from harness_plugins.validators.graphs import _implied

WRONG = {f"engine: {name}": one for name, one in engines.WRONG.items()}
WRONG |= {f"builder: {name}": one for name, one in builders.WRONG.items()}
LARGE = (
    "disks",
    "chains",
    "liftings",
    "contacts",
    "meetings",
    "long-rows",
    "round-numbers",
    "many-chains",
    "violations",
)
ENGINE_CHECKS = (*get_args(_extremes.Quantity), "random-legs", "races")
BUILDER_CHECKS = (*get_args(_implied.Quantity), "random-graphs")
SUITES = {
    name: tomllib.loads((ROOT / f"suites/{name}.toml").read_text("utf-8")) for name in ("conform", "conform-graph")
}


def as_in_conform(variant):
    """The keys of the case that catches it, with the size that `conform` gives that case."""
    keys = variant.keys
    for table in SUITES["conform-graph" if variant.is_builder else "conform"]["check"]:
        if table["validator"] == keys["validator"] and keys.get("quantity") in np.atleast_1d(table.get("quantity")):
            return keys | {key: table[key] for key in ("seconds", "inputs") if key in table}
    raise AssertionError(f"conform has no case {variant.check}")


def tier(name):
    """The first plugin of each check stands for the others."""
    variant = WRONG[name]
    first = next(one for one in WRONG.values() if (one.check, one.is_builder) == (variant.check, variant.is_builder))
    if variant is not first:
        return [pytest.mark.extended]
    return [pytest.mark.slow] if variant.check in LARGE else []


@pytest.fixture
def first_fault_only(monkeypatch):
    monkeypatch.setattr(_ladder, "ENOUGH_FAULTS", 1)
    monkeypatch.setattr(_examiner, "SMALL_ENOUGH", 0)
    monkeypatch.setattr(_switching, "LIVELOCK", 1)


@pytest.mark.filterwarnings("ignore::pytest.PytestUnhandledThreadExceptionWarning")  # threads that had to be ended
@pytest.mark.parametrize("name", [pytest.param(name, marks=tier(name)) for name in WRONG])
def test_a_wrong_plugin_is_caught(name, first_fault_only):
    outcome = check(**as_in_conform(WRONG[name]))
    if "for ever" in name:  # the clock ends it, and so gives no other verdict
        assert (outcome.status, outcome.timed_out) == ("error", True), outcome.message
    else:
        assert outcome.status == "failed" or "malformed" in outcome.data["cause"], outcome.message
    assert "\ninput: " in outcome.message


@pytest.mark.extended
@pytest.mark.parametrize("name", [*engines.RIGHT, *builders.RIGHT])
def test_a_right_plugin_passes(name):
    right = (engines.RIGHT | builders.RIGHT)[name]
    passed = 0
    for one in BUILDER_CHECKS if right.is_builder else ENGINE_CHECKS:
        try:
            outcome = check(**Variant(right.base, right.edits, one).keys, seconds=0.05)
        except harness.Skip:
            continue
        assert outcome.status == "passed", outcome.message
        passed += 1
    assert passed >= 10


def test_each_check_has_a_wrong_plugin_and_a_row_in_the_manual():
    assert {one.check for one in engines.WRONG.values()} == set(ENGINE_CHECKS)
    assert {one.check for one in builders.WRONG.values()} == set(BUILDER_CHECKS)
    rows = re.findall(r"(?m)^\| `([\w-]+)` \|", (ROOT / "docs/checks.md").read_text("utf-8"))
    assert set(rows) >= {*ENGINE_CHECKS, *BUILDER_CHECKS}
