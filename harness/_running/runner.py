"""One session of a suite: plan it, run what is pending, and write the results and the report."""

import os
import shlex
import shutil
import time
import uuid
from collections.abc import Iterable, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

from .._loading.registry import Registry, catalogue
from .._model.outcome import BAD, Result
from .._results import store
from .._results.progress import Publisher
from .._results.report.figures import FOLDER
from .._results.report.write import REPORT, write_report
from .._results.store import Planned, Results
from .._sampling import checkpoint
from .._sampling.plot_data import state_point
from .._suite.load import Suite, load_suite
from .._suite.source import open_suite
from .._suite.spec import Spec
from .._support.display import Display, displayed
from .._support.jsonable import jsonable
from .._support.locks import locked
from .._support.machine import library_versions, this_machine
from .._support.monitor import deadline
from .._support.signals import Signals, Stop, on_stop
from .._support.storage import sweep_partials
from .._support.text import first_line
from .messages import Message, Progressed, Said
from .request import Request, choose_folder, clear_folder, select_cases
from .resume import Plan, make_ready, plan_run
from .schedule import Hosts, execute

SHARED = ".shared"
"""The folder in which the workers of a run keep what they share."""
SHOWN_FAILURES = 10
SAVING_SHARE = 1 / 20
"""`results.json` is rewritten so seldom that this takes at most this share of the time."""


@dataclass(frozen=True)
class Finished:
    folder: Path
    results: Results
    signal: int | None
    """The one that stopped the run, if one did."""


def _versions_that_computed(cases: Iterable[Result]) -> dict[str, str]:
    """For the header of a run on a cluster, where this machine's libraries may have had no part."""
    found: dict[str, set[str]] = {}
    for case in cases:
        for name, version in case.machine.get("versions", {}).items():
            found.setdefault(name, set()).add(version)
    return {name: " and ".join(sorted(versions)) for name, versions in found.items()}


def _outdated_notes(cases: Sequence[str]) -> list[str]:
    if not cases:
        return []
    which = cases[0] if len(cases) == 1 else f"{cases[0]} and {len(cases) - 1:,} more"
    return [f"the results of {which} are from before a change of keys, files or code; a whole --resume renews them"]


def _known_beforehand(spec: Spec) -> dict[str, Any]:
    """What the tables of a live study show of a run that has no checkpoint yet."""
    assert spec.system is not None
    return {"params": spec.params, "options": spec.options, "data": state_point(spec.system.outline)}


class _Session:
    def __init__(self, suite: Suite, registry: Registry, request: Request, display: Display) -> None:
        self.suite = suite
        self.registry = registry
        self.request = request
        self.display = display
        self.folder = choose_folder(suite, request)
        self.results = Results({})
        self.stop = Stop()
        self.signals = Signals(self.stop)
        self.failures = 0
        self.earlier_seconds: dict[str, float] = {}
        """By id. A session that only measures anew does not make a run's time shorter."""
        self.progress = Publisher(self.folder)

    def _save(self) -> None:
        if self.request.scheduler or any("worker" in case.machine for case in self.results.cases.values()):
            self.results.header["versions"] = _versions_that_computed(self.results.cases.values())
        store.save(self.folder, self.results)

    def _header(self, earlier: Results, plan: Plan) -> dict[str, Any]:
        source = self.suite.source
        whole_before = earlier.cases and not earlier.header.get("only")
        samples = [pending.spec for pending in plan.pending if pending.spec.kind == "sample"]
        return {
            "run": earlier.header.get("run") or uuid.uuid4().hex,
            "suite": {"name": source.path.stem, "path": source.argument, "seed": self.suite.seed, "text": source.text},
            "only": None if whole_before else self.request.only,
            "notes": self.suite.notes + _outdated_notes(plan.outdated),
            "versions": library_versions() | catalogue(self.registry).versions(),
            "machine": this_machine(),
            "started": earlier.header.get("started") or datetime.now().astimezone().isoformat(timespec="seconds"),
            "planned": len(plan.kept) + len(plan.pending),
            "pending": jsonable({spec.id: _known_beforehand(spec) for spec in samples}),
        }

    def _with_command(self, result: Result) -> Result:
        words = [*self.request.command, "--only", result.id]
        if result.status in BAD and checkpoint.exists(self.folder / result.folder):
            words += ["--out", str(self.folder), "--resume"]  # or it would start from zero, in a new folder
        return replace(result, rerun=shlex.join(words))

    def plan(self, selected: Sequence[Spec]) -> Plan:
        """Decide what to run, and put that on disk. No result of a pending case is left to be mistaken for its own."""
        if not self.request.resume:
            clear_folder(self.folder, self.request.overwrite)
        for place in (self.folder, self.folder / FOLDER, *self.folder.glob("cases/**/")):
            sweep_partials(place)
        is_new = not any((self.folder / name).exists() for name in (store.FILE, "cases"))
        earlier = store.salvage(self.folder)
        plan = plan_run(self.folder, self.suite, selected, earlier, self.registry)
        self.results = Results(self._header(earlier, plan))
        self.earlier_seconds = {pending.spec.id: pending.seconds for pending in plan.pending}
        cases: list[Result | Spec] = [*plan.kept.values(), *(pending.spec for pending in plan.pending)]
        self.results.plan = {case.id: Planned(case.kind, case.fingerprint, case.folder) for case in cases}
        self.results.cases = {name: self._with_command(result) for name, result in plan.kept.items()}
        for name, result in self.results.cases.items():
            if earlier.cases.get(name) != result:
                store.save_case(self.folder, result)
        for pending in plan.pending:
            (self.folder / pending.spec.folder / store.CASE_FILE).unlink(missing_ok=True)
        self._save()
        if plan.pending and (self.folder / REPORT).exists():
            self.report(with_figures=False)  # or a kill would leave the verdict of the last session standing
        for note in self.results.header["notes"]:
            self.display.say(f"warning: {note}")
        if self.request.resume and is_new:
            self.display.say(f"nothing to resume in {self.folder}, so the run starts there")
        elif self.request.resume:
            self.display.say(f"resuming {self.folder}: {len(plan.kept):,} kept, {len(plan.pending):,} to run")
        return plan

    def _listen(self, message: Message) -> None:
        self.progress.start(message.case)
        if isinstance(message, Progressed):
            self.display.update(message.case, message.fraction, message.text)
            self.progress.update(*message)
        elif isinstance(message, Said):
            self.display.alert(f"warning: {message.case}: {message.text}")
            self.progress.warn(*message)

    def _add(self, result: Result) -> None:
        result = self._with_command(replace(result, seconds=max(result.seconds, self.earlier_seconds[result.id])))
        store.save_case(self.folder, result)
        self.results.cases[result.id] = result
        self.progress.finish(result.id)
        self.display.remove(result.id)
        if result.status in BAD:
            self.failures += 1
            if self.failures <= SHOWN_FAILURES:
                self.display.say(f"{result.status}: {result.id}: {first_line(result.message)}")
        if self.request.stop_at_timeout and result.timed_out:
            self.stop.ask()

    def gather(self, specs: Sequence[Spec], hosts: Hosts) -> None:
        """Run the cases, until they are done or the run is stopped."""
        results = self.results
        total = results.header["planned"]
        end = deadline(time.monotonic(), self.suite.walltime)
        next_save = time.monotonic()
        saved_cases = len(results.cases)
        root = self.folder.absolute()
        shared = root / SHARED if len(specs) > 1 else None
        arrivals = execute(specs, hosts, self.request.jobs, root, shared, self._listen, self.stop)
        with closing(self.progress), closing(arrivals):
            for result in arrivals:
                if result:
                    self._add(result)
                done = len(results.cases)
                self.display.update(self.suite.source.path.stem, done / max(total, 1), f"{done:,}/{total:,} cases")
                now = time.monotonic()
                if done > saved_cases and now >= next_save:
                    self._save()
                    next_save = now + (time.monotonic() - now) / SAVING_SHARE
                    saved_cases = done
                self.progress.save_if_due()
                if now > end and not self.stop.asked:
                    self.stop.ask()
                    self.display.say("the walltime is up; --resume goes on from here")
        results.cases = {spec.id: results.cases[spec.id] for spec in self.suite.cases if spec.id in results.cases}
        self._save()

    def report(self, with_figures: bool) -> None:
        """It is quick without figures."""
        for warning in write_report(self.folder, self.results, self.registry if with_figures else None):
            self.display.say(f"warning: {warning}")


def _hosts(request: Request, specs: Sequence[Spec], display: Display) -> Hosts:
    if request.scheduler is None:
        return Hosts()
    from .cluster import Cluster

    return Cluster(request.scheduler, specs, display.alert)


def run(suite: Suite, registry: Registry, request: Request) -> Finished:
    selected = select_cases(suite, request.only)
    with ExitStack() as stack:
        display = stack.enter_context(displayed(request.quiet))
        session = _Session(suite, registry, request, display)
        folder = session.folder
        hosts = stack.enter_context(closing(_hosts(request, selected, display)))
        stack.enter_context(locked(folder))
        session.progress.close()  # that of a killed session
        plan = session.plan(selected)
        hosts.adopt(session.results.header["run"])
        make_ready(folder, plan.pending, display.alert)
        shutil.rmtree(folder / SHARED, ignore_errors=True)
        stack.callback(shutil.rmtree, folder / SHARED, ignore_errors=True)
        with on_stop(session.signals.receive):
            session.gather([pending.spec for pending in plan.pending], hosts)
            hosts.close()
            if session.signals.first:  # signals come in volleys, and the next must not cost the report
                session.report(with_figures=False)
                return Finished(folder, session.results, session.signals.first)
        session.report(with_figures=True)
    return Finished(folder, session.results, session.signals.first)


def start_suite(suite: str | os.PathLike[str], **options: Any) -> Finished:
    """Load a suite and run it. The `options` are those of a `Request`."""
    registry = Registry()
    source = open_suite(suite)
    request = Request(command=("harness", "run", source.argument), **options)
    return run(load_suite(source, registry), registry, request)
