"""Planning and scheduling, on hosts that only pretend to run the cases."""

import math
from concurrent.futures import Future
from pathlib import Path

import pytest
from support import REGISTRY, SMALL, suite

from harness import Outcome
from harness._running import runner, schedule
from harness._running.worker import result_of
from harness._suite import load_suite
from harness._suite.source import open_suite
from harness._support.monitor import deadline

CHECKS = SMALL + "[[check]]\nvalidator = 'liftings'\nsystem = 's'\nengine = 'numba-acq-rel'\nactive = [1, 2, 3]\n"


class Pretending(schedule.Hosts):
    """Gives each case the outcome for its number of `active` disks."""

    def __init__(self, outcomes=None):
        super().__init__()
        self.outcomes = outcomes or {}
        self.ran = []

    def available(self, group):
        return {"small": 2, "large": 3}

    def run(self, host, task, listen, stop):
        (spec,) = task.specs
        self.ran.append(spec.params["active"])
        return [result_of(spec, self.outcomes.get(spec.params["active"], Outcome("passed")), 0)]


@pytest.fixture
def session(monkeypatch):
    """Resumes a suite. Returns the `active` of the cases that ran, and the results."""
    monkeypatch.setattr(runner, "write_report", lambda *_: [])

    def resume(text=CHECKS, outcomes=None, **options):
        hosts = Pretending(outcomes)
        monkeypatch.setattr(runner, "Hosts", lambda: hosts)
        return hosts.ran, runner.start_suite(suite(text), out=Path("out"), resume=True, jobs=1, **options).results

    return resume


@pytest.mark.parametrize("status", ["failed", "inconclusive", "error", "skipped"])
def test_a_resume_repeats_all_that_did_not_pass(session, status):
    assert session(outcomes={2: Outcome(status)})[0] == [1, 2, 3]
    assert session()[0] == [2]
    assert session()[0] == []


def test_only_leaves_the_other_results_until_a_whole_resume(session):
    session()
    changed = CHECKS.replace("0.6", "0.5")
    ran, results = session(changed, only="*active=2")
    assert ran == [2]
    assert [case.params["density"] for case in results.cases.values()] == [0.6, 0.5, 0.6]
    assert "active=1 and 1 more are from before a change" in results.header["notes"][0]
    ran, results = session(changed)
    assert (ran, results.header["notes"]) == ([1, 3], [])


@pytest.mark.parametrize(("timed_out", "ran"), [(True, [1]), (False, [1, 2, 3])])
def test_a_timeout_is_known_by_its_field_and_not_by_its_words(session, timed_out, ran):
    outcome = Outcome("error", "other words" if timed_out else "timed out", timed_out=timed_out)
    assert session(outcomes={1: outcome}, stop_at_timeout=True)[0] == ran


def test_no_host_gets_more_threads_than_it_has_cores():
    bookings = schedule._Bookings(load_suite(open_suite(suite(CHECKS + "threads = 2")), REGISTRY).cases, Pretending())
    first, second = bookings.book_next(), bookings.book_next()
    assert (first.host, second.host, bookings.book_next()) == ("large", "small", None)
    ended = Future()
    ended.set_result([])
    bookings.settle(second, ended)
    assert bookings.book_next().host == "small"


@pytest.mark.parametrize(("walltime", "seconds"), [(100, 95), (86_400, 86_100), (None, math.inf)])
def test_work_stops_a_twentieth_early_but_at_most_five_minutes(walltime, seconds):
    assert deadline(7, walltime) == 7 + seconds
