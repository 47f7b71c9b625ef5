"""Running suites from Python. What they need is imported when they are called, so that `import harness` is quick."""

import os
import signal
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

from ._model.outcome import BAD, Result

if TYPE_CHECKING:
    from ._running.runner import Finished


def _cases(finished: "Finished") -> list[Result]:
    """A signal that stopped the run takes its usual effect, now that everything is saved."""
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
    """Do what `harness run` does, quietly, and return the cases. Bad input raises `InputError`.

    Args:
        suite: A TOML file, or the name of a built-in suite.
        out: The results folder. By default `results/SUITE-N`.
        only: Run the cases whose ids match this pattern, such as `"liftings/*"`.
        resume: Run only what is missing, did not pass or has changed.
        jobs: Cases at a time, at most. By default as many as fit the cores.
        scheduler: The address of a Dask scheduler to run on.
    """
    from ._running.runner import start_suite

    folder = None if out is None else Path(out)
    return _cases(start_suite(suite, out=folder, only=only, resume=resume, jobs=jobs, scheduler=scheduler, quiet=True))


def conform(
    engine: str, out: str | os.PathLike[str] | None = None, *, budget: str | None = None, thorough: bool = False
) -> list[Result]:
    """Do what `harness conform` does, for a test: returns the cases, or raises `AssertionError` unless they pass.

    Args:
        engine: The name of an installed engine, graph builder or sampler.
        out: A folder in which to keep the results and any evidence. By default none is kept.
        budget: How much is asked of the plugin, from `"full"` down to `"least"`. By default the plugin is timed once,
            and gets the largest that suits its speed. With one given, the verdict is the same on any machine.
        thorough: Do four times the work, which shows a bias half as large.
    """
    from ._results.failures import failures_text
    from ._running.conformance import start_conformance

    with tempfile.TemporaryDirectory() as scratch:
        cases = _cases(start_conformance(engine, budget, thorough, out=Path(out or scratch), quiet=True))
    if any(case.status in BAD for case in cases):
        raise AssertionError(f"{engine!r} does not conform:\n\n{failures_text(cases)}")
    if not any(case.status == "passed" for case in cases):
        raise AssertionError(f"{engine!r} skipped every case: {cases[0].message}")
    return cases
