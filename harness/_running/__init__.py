"""Running a suite into a results folder: suite → `schedule` → `sandbox` → `worker` → results → report."""

import fnmatch
import platform
import shlex
import shutil
import time
import uuid
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from datetime import datetime
from importlib import metadata
from pathlib import Path
from typing import Any

from .. import _results
from .._disk import locked
from .._errors import InputError, nearest
from .._progress import Display, displayed
from .._registry import Registry
from .._report import OUTPUTS, write_report
from .._results import BAD, Results
from .._signals import on_stop
from .._suite import Suite
from .._suite.cases import Spec
from .._text import first_line
from .sandbox import Stop
from .schedule import Hosts, ThisMachine, execute

SHARED = ".shared"
SHOWN_FAILURES = 10


@dataclass(frozen=True, kw_only=True)
class Request:
    """The options of `harness run`."""

    command: tuple[str, ...]
    """The words that start a command to run this suite."""
    out: Path | None = None
    only: str | None = None
    resume: bool = False
    overwrite: bool = False
    jobs: int | None = None
    scheduler: str | None = None
    quiet: bool = False


@dataclass(frozen=True)
class Finished:
    folder: Path
    results: Results
    signal: int | None


def _select(suite: Suite, only: str | None) -> list[Spec]:
    if only is None:
        return suite.cases
    exact = [spec for spec in suite.cases if spec.id == only]
    if selected := exact or [spec for spec in suite.cases if fnmatch.fnmatchcase(spec.id, only)]:
        return selected
    ids, anywhere = [spec.id for spec in suite.cases], f"*{only.strip('*')}*"
    meant = anywhere if any(fnmatch.fnmatchcase(name, anywhere) for name in ids) else nearest(only, ids)
    raise InputError(f"{suite.source.path}: --only {only!r} matches no case; did you mean {meant!r}?")


def _folder(suite: Suite, request: Request) -> Path:
    if request.out:
        return request.out
    parent, name = Path("results"), suite.source.path.stem
    numbers = [path.name.removeprefix(f"{name}-") for path in parent.glob("*") if path.name.startswith(f"{name}-")]
    last = max((int(number) for number in numbers if number.isdecimal()), default=0)
    if not request.resume:
        return parent / f"{name}-{last + 1}"
    # The latest run of the whole suite, not a later rerun of one of its cases.
    for number in range(last, 0, -1):
        if (folder := parent / f"{name}-{number}").is_dir() and not _results.load(folder, True).header.get("only"):
            return folder
    return parent / f"{name}-{max(last, 1)}"


def _earlier(folder: Path, request: Request) -> Results:
    ours = [path for name in (_results.FILE, "cases", *OUTPUTS) if (path := folder / name).exists()]
    if request.resume:
        return _results.load(folder, salvage=True)
    if ours and not request.overwrite:
        raise InputError(f"{folder}: holds earlier results; pass --resume to go on, --overwrite, or another --out")
    if ours and not (folder / _results.FILE).exists():
        raise InputError(f"{folder}: {ours[0].name} is in the way, and is not from a run; choose another --out")
    for path in reversed(ours):
        shutil.rmtree(path) if path.is_dir() else path.unlink()
    return Results({})


def _header(suite: Suite, registry: Registry, earlier: Results, request: Request) -> dict[str, Any]:
    packages = {entry.package: entry.version for entry in registry._entries.values()}
    libraries = {name: metadata.version(name) for name in ("numpy", "numba", "llvmlite", "scipy")}
    return {
        "run": earlier.header.get("run") or uuid.uuid4().hex,
        "suite": {
            "name": suite.source.path.stem,
            "path": suite.source.argument,
            "seed": suite.seed,
            "text": suite.source.text,
        },
        "only": request.only if not earlier.cases or earlier.header.get("only") else None,
        "notes": suite.notes,
        "versions": {"python": platform.python_version(), **packages, **libraries},
        "machine": _results.this_machine(),
        "started": earlier.header.get("started") or datetime.now().astimezone().isoformat(timespec="seconds"),
    }


def run(suite: Suite, registry: Registry, request: Request) -> Finished:
    if request.resume and request.overwrite:
        raise InputError("give --resume or --overwrite, not both")
    selected, folder = _select(suite, request.only), _folder(suite, request)
    stop, signals = Stop(), list[int]()

    def interrupted(number: int) -> None:
        stop.times += 1
        signals.append(number)

    with ExitStack() as stack:
        display = stack.enter_context(displayed(request.quiet))
        hosts: Hosts = ThisMachine()
        if request.scheduler:
            from .cluster import Cluster

            hosts = cluster = Cluster(request.scheduler, selected, display.say)
        stack.enter_context(closing(hosts))
        stack.enter_context(locked(folder))
        earlier = _earlier(folder, request)
        results = Results(_header(suite, registry, earlier, request))
        chosen = set(selected)
        for spec in suite.cases:
            old = earlier.cases.get(spec.id)
            if old and old.fingerprint == spec.fingerprint and (old.status == "passed" or spec not in chosen):
                results.cases[spec.id] = old
        pending = [spec for spec in selected if spec.id not in results.cases]
        results.header["planned"] = len(results.cases) + len(pending)
        for spec in pending:
            (folder / spec.folder / _results.CASE_FILE).unlink(missing_ok=True)
        _results.save(folder, results)
        if request.scheduler:
            cluster.adopt(results.header["run"])
        for note in suite.notes:
            display.say(f"warning: {note}")
        if request.resume:
            display.say(f"resuming {folder}: {len(results.cases):,} kept, {len(pending):,} to run")

        shutil.rmtree(folder / SHARED, ignore_errors=True)
        stack.callback(shutil.rmtree, folder / SHARED, ignore_errors=True)
        with on_stop(interrupted):
            _gather(suite, pending, hosts, folder, results, request, display, stop)
            order = [spec.id for spec in suite.cases if spec.id in results.cases]
            results.cases = {name: results.cases[name] for name in order}
            _results.save(folder, results)
        hosts.close()
        for warning in write_report(folder, results, None if signals else registry):
            display.say(f"warning: {warning}")
    return Finished(folder, results, signals[0] if signals else None)


def _gather(
    suite: Suite, pending: list[Spec], hosts: Hosts, folder: Path, results: Results, request: Request,
    display: Display, stop: Stop,
) -> None:  # fmt: skip
    def listen(message: tuple[Any, ...]) -> None:
        if message[0] == "progress":
            display.update(*message[1:])

    start, total = time.monotonic(), results.header["planned"]
    due, unsaved, failures = start, False, 0
    deadline = start + suite.walltime - min(suite.walltime / 20, 300) if suite.walltime else None
    shared = (folder / SHARED).absolute() if len(pending) > 1 else None
    with closing(execute(pending, hosts, request.jobs, folder.absolute(), shared, listen, stop)) as finished:  # type: ignore[type-var]
        for result in finished:
            if result:
                result = replace(result, rerun=shlex.join([*request.command, "--only", result.id]))
                _results.save_case(folder, result)
                results.cases[result.id], unsaved = result, True
                display.remove(result.id)
                if result.status in BAD and (failures := failures + 1) <= SHOWN_FAILURES:
                    display.say(f"{result.status}: {result.id}: {first_line(result.message)}")
            now = time.monotonic()
            display.update(
                suite.source.path.stem, len(results.cases) / max(total, 1), f"{len(results.cases):,}/{total:,} cases"
            )
            if unsaved and now >= due:  # gathering takes a twentieth of the time at most
                _results.save(folder, results)
                due, unsaved = now + 20 * (time.monotonic() - now), False
            if deadline and now > deadline and not stop.times:
                stop.times = 1
                display.say("the walltime is up; --resume goes on from here")
