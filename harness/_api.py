"""Running suites from Python."""

import os
import signal
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ._case import Result
from ._plugins import Engine
from ._registry import Registry

if TYPE_CHECKING:
    from ._running import Finished


def start_suite(suite: str | os.PathLike[str], **options: Any) -> "Finished":
    from ._running import Request, run
    from ._suite import load_suite
    from ._suite.source import open_suite

    registry, source = Registry(), open_suite(suite)
    return run(load_suite(source, registry), registry, Request(command=("harness", "run", source.argument), **options))


def start_conformance(engine: str, **options: Any) -> "Finished":
    from ._running import Request, run
    from ._suite import load_suite
    from ._suite.source import built_in, open_suite

    registry, source = Registry(), open_suite(built_in()["conform"])
    threaded = registry.get(Engine, engine).threaded
    checks = [table | {"engine": engine} for table in source.table["check"]]
    if not threaded:
        checks = [{key: value for key, value in table.items() if key != "threads"} for table in checks]
    source = replace(source, table=source.table | {"check": checks})
    return run(load_suite(source, registry), registry, Request(command=("harness", "conform", engine), **options))


def _cases(finished: "Finished") -> list[Result]:
    if finished.signal:
        signal.raise_signal(finished.signal)
    return list(finished.results.cases.values())


def run_suite(
    suite: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    only: str | None = None,
    resume: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> list[Result]:
    """Do what `harness run` does, quietly, and return the cases. Bad input raises `InputError`."""
    folder = None if out is None else Path(out)
    return _cases(start_suite(suite, out=folder, only=only, resume=resume, jobs=jobs, scheduler=scheduler, quiet=True))


def conform(engine: str, out: str | os.PathLike[str] | None = None) -> list[Result]:
    """Put an installed engine through the conformance suite, for a test: raises `AssertionError` unless it passes.

    Evidence is kept only if a folder `out` is given.
    """
    from ._results import BAD

    with tempfile.TemporaryDirectory() as scratch:
        cases = _cases(start_conformance(engine, out=Path(out or scratch), quiet=True))
    if bad := [
        f"{case.status}: {case.id}\n{case.message}\nrerun: {case.rerun}" for case in cases if case.status in BAD
    ]:
        raise AssertionError(f"engine {engine!r} does not conform:\n\n" + "\n\n".join(bad))
    if not any(case.status == "passed" for case in cases):
        raise AssertionError(f"engine {engine!r} skipped every case: {cases[0].message}")
    return cases
