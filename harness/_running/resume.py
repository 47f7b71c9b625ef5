"""Matching a suite's cases with what a results folder already holds, by what they compute.

A case keeps the folder and the seed of the result or the run that it is matched with, whatever its id now is.
"""

import itertools
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import cast

from .._loading.registry import Registry
from .._model.outcome import Result
from .._results import store
from .._results.store import Results
from .._sampling.identity import Record, StoredRun, another_run, claim, stored_run, superseded_runs
from .._suite.load import Suite
from .._suite.spec import Spec
from .._support.errors import InputError
from .._support.jsonable import jsonable
from .._support.storage import sweep_partials
from .migration import from_format_1


@dataclass(frozen=True)
class Pending:
    """A case that has to run."""

    spec: Spec
    superseded: StoredRun | None = None
    """Its run, if that must first be brought back."""
    why_new: str = ""
    """Why it starts from zero, if it takes the place of a run in another folder."""
    seconds: float = 0.0
    """Those of the earlier result of its run."""


@dataclass
class Plan:
    kept: dict[str, Result]
    pending: list[Pending]
    outdated: list[str]
    """The ids of kept results that no longer stand, but that this session was not asked to bring up to date."""


def _stored_runs(root: Path) -> dict[str, list[StoredRun]]:
    """By folder: the run that it holds, and then those that it has held."""
    runs = {}
    for folder in sorted(root.glob("cases/*")):
        present = None
        with suppress(InputError):  # its own case will say what is wrong with it
            present = stored_run(folder)
        runs[f"cases/{folder.name}"] = [*filter(None, [present]), *superseded_runs(folder)]
    return runs


def _as_begun(spec: Spec, record: Record | None) -> Spec:
    """With the seed of the stored run, and showing the values that it began with where a default has changed since."""
    if record is None or spec.record is None:
        return spec
    params = dict(spec.params)
    plugin_options = {key: dict(chosen) for key, chosen in spec.options.items()}
    for key, value in record.description.values.items():
        if value != spec.record.description.values.get(key):
            plugin, _, option = key.partition(".")
            if key in params:
                params[key] = value
            elif option and plugin in plugin_options:
                plugin_options[plugin][option] = value
    return replace(spec, origin=replace(spec.origin, seed=record.seed), params=params, options=plugin_options)


class _Matching:
    """Each result, each run and each folder goes to one case at most. Cases that have kept their id choose first."""

    def __init__(self, root: Path, specs: Sequence[Spec], selected: Sequence[Spec], earlier: Results) -> None:
        self.root = root
        self.specs = specs
        self.selected = {spec.id for spec in selected}
        self.earlier_folders = {name: planned.folder for name, planned in earlier.plan.items()}
        self.runs = _stored_runs(root)
        self.kept: dict[str, Result] = {}
        self.matched: dict[str, StoredRun] = {}
        self.folders: dict[str, str] = {}
        """Of the cases that have one so far, by id."""
        self.taken: set[str] = set()

    def _usual_folder(self, spec: Spec) -> str:
        return self.earlier_folders.get(spec.id, spec.folder)

    def _give(self, spec: Spec, folder: str) -> None:
        self.folders[spec.id] = folder
        self.taken.add(folder)

    def keep_results(self, finished: Sequence[Result]) -> None:
        """Those that passed, and those that this run was not asked to repeat."""
        by_fingerprint: dict[str, list[Result]] = {}
        for result in finished:
            by_fingerprint.setdefault(result.fingerprint, []).append(result)
        for same_id in (True, False):
            for spec in self.specs:
                for result in by_fingerprint.get(spec.fingerprint, ()):
                    free = spec.id not in self.kept and result.folder not in self.taken
                    stands = result.status == "passed" or spec.id not in self.selected
                    if free and stands and (result.id == spec.id or not same_id):
                        self._keep(spec, result)

    def _keep(self, spec: Spec, result: Result) -> None:
        self.kept[spec.id] = replace(result, id=spec.id, params=jsonable(spec.params))
        self._give(spec, result.folder)
        self.runs[result.folder] = [run for run in self.runs.get(result.folder, ()) if not self._is_present(run)]

    def _is_present(self, run: StoredRun) -> bool:
        return run.place.parent == self.root / "cases"

    def match_runs(self) -> None:
        for in_usual_folder in (True, False):
            for spec in self.specs:
                if spec.record and spec.id not in self.kept and spec.id not in self.matched:
                    self._match(spec, spec.record, [self._usual_folder(spec)] if in_usual_folder else list(self.runs))

    def _match(self, spec: Spec, wanted: Record, folders: Sequence[str]) -> None:
        for folder in folders:
            for run in self.runs.get(folder, ()):
                if run.continues_as(wanted):
                    self.runs[folder].remove(run)
                    self.matched[spec.id] = run
                    if self._is_present(run):
                        self._give(spec, folder)
                    return

    def give_folders(self) -> None:
        for spec in self.specs:
            if spec.id not in self.folders:
                others = (f"{spec.folder}-{twin}" for twin in itertools.count(2))
                choices = itertools.chain([self._usual_folder(spec), spec.folder], others)
                self._give(spec, next(folder for folder in choices if self._is_free(folder)))

    def _is_free(self, folder: str) -> bool:
        return folder not in self.taken and _is_case_folder(folder)

    def _why_new(self, spec: Spec) -> str:
        """Names the run of the last session that is most like this new one, if no case goes on with it."""
        left = [
            run
            for folder in self.earlier_folders.values()
            for run in self.runs.get(folder, ())
            if folder not in self.taken and self._is_present(run) and run.record
        ]
        if spec.record is None or not left:
            return ""
        wanted = spec.record
        closest = min(left, key=lambda run: len(wanted.description.changes_from(cast(Record, run.record).description)))
        return f"{another_run(wanted, closest)}; the earlier files stay in {closest.place}"

    def pending(self, spec: Spec, earlier: Result | None) -> Pending:
        placed = replace(spec, folder=self.folders[spec.id])
        run = self.matched.get(spec.id)
        if run is None:
            return Pending(placed, why_new=self._why_new(spec) if spec.record else "")
        if not self._is_present(run):
            return Pending(_as_begun(placed, run.record), superseded=run)
        if earlier and _is_only_measured_anew(spec, earlier):
            placed = replace(placed, reads_frames=True)
        return Pending(_as_begun(placed, run.record), seconds=earlier.seconds if earlier else 0.0)


def _is_only_measured_anew(spec: Spec, earlier: Result) -> bool:
    """Whether a finished run is asked for no more sweeps. New observables are then measured on its stored frames."""
    same_length = spec.params.get("sweeps") == earlier.params.get("sweeps") and not spec.params.get("precision")
    return earlier.status == "passed" and bool(earlier.metrics.get("frames")) and same_length


def _is_case_folder(folder: str) -> bool:
    """Names from `results.json` must not lead out of the results folder."""
    return re.fullmatch(r"cases/[\w-]+", folder) is not None


def plan_run(root: Path, suite: Suite, selected: Sequence[Spec], earlier: Results, registry: Registry) -> Plan:
    """Nothing is moved yet: see `make_ready`."""
    finished = [*earlier.cases.values(), *store.case_files(root)]
    finished = [result for result in finished if _is_case_folder(result.folder)]
    if earlier.header and not earlier.plan:
        finished = from_format_1(root, earlier, finished, registry)
    matching = _Matching(root, suite.cases, selected, earlier)
    matching.keep_results(finished)
    matching.match_runs()
    matching.give_folders()
    plan = Plan(matching.kept, [], [])
    by_folder = {result.folder: result for result in finished}
    for spec in suite.cases:
        if spec.id in plan.kept:
            continue
        result = by_folder.get(matching.folders[spec.id])
        if spec.id in matching.selected:
            plan.pending.append(matching.pending(spec, result))
        elif result:
            plan.kept[spec.id] = replace(result, id=spec.id)
            plan.outdated.append(spec.id)
    return plan


def make_ready(root: Path, pending: Sequence[Pending], say: Callable[[str], None]) -> None:
    """Have each folder hold the run that its case wants, and say what has changed, before any case starts.

    This is done here, and not by the workers, so that it is the same on a cluster.
    """
    for case in pending:
        folder = root / case.spec.folder
        sweep_partials(folder)
        if case.spec.record is None:
            continue
        wanted = replace(case.spec.record, seed=case.spec.seed)

        def say_of_case(text: str, name: str = case.spec.id) -> None:
            say(f"warning: {name}: {text}")

        with suppress(InputError):  # the case itself will fail with this, and the others can run
            claim(folder, wanted, say_of_case, case.superseded, case.why_new)
