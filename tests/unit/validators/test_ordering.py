"""The check `ordering`. Whether real threads race depends on the machine's load, so each link is tested alone."""

from dataclasses import replace

import pytest
from support import check, engine

import harness
from harness_plugins._native.jit import rebound
from harness_plugins.engines import _faults


class Racer(harness.Engine):
    """Each order of the two statements gives runs that are "right", "wrong" or "violated"."""

    name = "racer"
    shipped: str
    swapped: str

    def race(self, leg, swapped, trials):
        run = engine("global-time").run(leg)
        wrong = replace(run, displacements=run.displacements + 1)
        runs = {"right": run, "wrong": wrong, "violated": replace(wrong, violation=0)}
        return [runs[self.swapped if swapped else self.shipped], runs["violated"]] * (trials // 2)


@pytest.mark.parametrize(
    ("shipped", "swapped", "status", "rates"),
    [
        ("right", "wrong", "passed", (0, 0.5)),
        ("right", "right", "inconclusive", (0, 0)),
        ("right", "violated", "inconclusive", (0, 0)),
        ("violated", "wrong", "inconclusive", (0, 0.5)),
        ("wrong", "wrong", "failed", (0.5, 0.5)),
        ("wrong", "right", "failed", (0.5, 0)),
    ],
)
def test_the_verdict(shipped, swapped, status, rates):
    outcome = check("ordering", "c5", engine=Racer(shipped=shipped, swapped=swapped), runs=10)
    assert outcome.status == status
    assert (outcome.metrics["error_rate"], outcome.metrics["swapped_error_rate"]) == rates


def accesses_of(move):
    """What a kernel's statements 15 and 16 do, in order."""
    accesses = []
    spies = {"store": lambda disks, i, field, *_: accesses.append(field), "linger": lambda *_: accesses.append("pause")}
    rebound(move, "spied", **spies)(None, 0, 1, 2)
    return accesses


def test_the_check_races_one_kernel_with_the_statements_in_order_and_one_with_them_swapped(monkeypatch):
    built = []
    bind = _faults.bind

    def spy(order, relax, prepare, how, *rest, **names):
        built.append(accesses_of(how))
        return bind(order, relax, prepare, how, *rest, **names)

    monkeypatch.setattr(_faults, "bind", spy)
    monkeypatch.setattr(_faults, "_compiled", _faults._compiled.__wrapped__)
    monkeypatch.setattr(_faults, "kernel", lambda *_, **__: lambda *_: None)
    monkeypatch.setattr("harness_plugins.validators.engines._ordering.final_difference", lambda *_: None)
    check("ordering", "c5", runs=2)
    assert built == [["t", "pause", "x"], ["x", "pause", "t"]]


@pytest.mark.slow
def test_the_compiled_kernel_is_never_wrong_and_one_thread_has_no_race():
    assert check("ordering", "c5", runs=1000).metrics["error_rate"] == 0
    alone = check("ordering", "c5", runs=50, threads=1)
    assert (alone.status, alone.metrics["error_rate"], alone.metrics["swapped_error_rate"]) == ("inconclusive", 0, 0)
