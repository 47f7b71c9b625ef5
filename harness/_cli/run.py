"""`harness run`, `harness status` and `harness report`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from .._loading.registry import Registry
from .._support.errors import InputError
from .._support.text import first_line, printable
from .arguments import Jobs, Only, Out, Overwrite
from .table import print_table


def run(
    suite: Annotated[str, typer.Argument(metavar="SUITE", help="A TOML file, or the name of a built-in suite.")],
    out: Out = None,
    only: Only = None,
    resume: Annotated[bool, typer.Option("--resume", help="Run only what is missing, failed or changed.")] = False,
    overwrite: Overwrite = False,
    jobs: Jobs = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
) -> None:
    """Run a suite. Exits with 0 if all passed, 1 if not, and 2 on bad input."""
    from .._running.runner import start_suite
    from .summary import conclude

    conclude(start_suite(suite, out=out, only=only, resume=resume, overwrite=overwrite, jobs=jobs, scheduler=scheduler))


def status(folder: Annotated[Path, typer.Argument(metavar="DIR", help="A results folder.")]) -> None:
    """Show how far each case is, also while the run goes on. It takes no lock, and writes nothing."""
    from .._results import progress
    from .._results.status import results_in, status_table, with_unfinished

    results = results_in(folder)
    table = status_table(folder, with_unfinished(folder, results, quick=True))
    print_table([["case", *table.titles], *([case.id, *cells] for case, cells in table.rows)])
    for case, _ in table.rows:
        if case.status in ("failed", "error"):
            print(printable(f"{case.status}: {case.id}: {first_line(case.message)}"))
        for warning in case.warnings:
            print(printable(f"warning: {case.id}: {warning}"))
    if "run" in results.header:
        print(f"{results.verdict}.")
    if session := progress.load(folder):
        fate = "" if session.alive else ". It seems to have been killed; --resume goes on"
        print(printable(f"Run by {session.process}, last heard of {session.age:,.0f} s ago{fate}."))


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A results folder.")],
    against: Annotated[Path | None, typer.Option(metavar="DIR", help="Compare with this earlier run.")] = None,
) -> None:
    """Rebuild a run's report."""
    from .._results import comparison, store
    from .._results.report.write import REPORT, write_report
    from .._sampling import checkpoint

    if checkpoint.exists(folder):
        raise InputError(f"{folder}: holds one run and no suite; `harness analyse` makes a report of it")
    results = store.load(folder)
    earlier = store.load(against) if against else None
    for warning in write_report(folder, results, Registry(), earlier):
        print(printable(f"warning: {warning}"), file=sys.stderr)
    if earlier:
        changes = comparison.compare(earlier, results)
        print_table([(one.verdict, one.what, f"{one.before} → {one.after}", one.case) for one in changes])
        print(printable(f"Against {against}: {comparison.summary(earlier, results)}."))
    print(printable(f"{results.verdict}. Report: {folder / REPORT}"))
