"""What the terminal shows after a run."""

import sys
from collections.abc import Sequence
from typing import NoReturn

from .._model.estimate import Estimate
from .._model.outcome import Result
from .._results.failures import failures_text
from .._results.overview import Cell, matrix
from .._results.replicas import combined
from .._results.report.write import REPORT
from .._results.study.tables import Study
from .._running.runner import Finished
from .._support.text import first_line, printable
from .table import print_table

FEW_CASES = 12
"""In a run with no more cases than this, the checks that passed show their first lines too."""
VERY_FEW_CASES = 4
"""And with no more than this, their whole messages."""
MOST_SHOWN = 60
"""Of the cases that passed, and of the warnings."""
COMPARED = ("liftings", "arrows")
"""The things that checks count, in a metric such as `liftings_compared`."""
KILLED_BY_SIGNAL = 128
"""Shells add this to the number of a signal to make an exit status."""


def _say(text: str) -> None:
    print(printable(text))


def _total(cell: Cell, things: str) -> int:
    counts = [case.metrics.get(f"{things}_compared") for case in cell.cases]
    return sum(count for count in counts if isinstance(count, int))


def _print_matrix(cases: Sequence[Result]) -> None:
    cells = matrix(cases)
    counted = [things for things in COMPARED if any(_total(cell, things) for cell in cells.values())]
    rows = [["check", "of", "cases", *(f"{things} compared" for things in counted), "seconds"]]
    for (subject, check), cell in cells.items():
        totals = [_total(cell, things) for things in counted]
        seconds = sum(case.seconds for case in cell.cases)
        rows.append([check, subject, cell.text, *(f"{total:,}" if total else "" for total in totals), f"{seconds:.1f}"])
    print_table(rows)


def _print_some(paragraphs: Sequence[str]) -> None:
    for paragraph in paragraphs[:MOST_SHOWN]:
        _say(paragraph)
    if len(paragraphs) > MOST_SHOWN:
        print(f"… and {len(paragraphs) - MOST_SHOWN:,} more in the report")


def _print_passes(cases: Sequence[Result]) -> None:
    passes = [case for case in cases if case.status == "passed"]
    messages = {}
    for case in passes:
        if case.kind == "sample" or (case.kind == "check" and len(cases) <= VERY_FEW_CASES):
            messages[case.id] = case.message
        elif case.kind == "benchmark" or len(cases) <= FEW_CASES:
            messages[case.id] = first_line(case.message)
    _print_some([f"{name}\n{message}".replace("\n", "\n  ") for name, message in messages.items()])
    if any(case.kind == "benchmark" and case.id in messages for case in cases):
        print("Benchmarks are in steady state: they go on past horizon violations and record no liftings.")
    said = "\n".join(list(messages.values())[:MOST_SHOWN])
    for row in combined(cases):
        _say(f"{row['id']}, {row['replicas']} replicas: pressure {Estimate(row['pressure'], row['pressure_error'])}")
        of_members = {text for case in cases for text in case.warnings}
        _print_some([f"  warning: {text}" for text in row["warnings"] if text not in of_members])
    for reason in dict.fromkeys(case.message for case in cases if case.status == "skipped"):
        _say(f"skipped: {reason}")
    _print_some([f"warning: {case.id}: {text}" for case in passes for text in case.warnings if text not in said])


def _print_coexistence(cases: Sequence[Result]) -> None:
    for row in Study(cases).coexistence:
        if row["pressure"] is not None:
            pressure, low, high = (Estimate(row[name], row[f"{name}_error"]) for name in ("pressure", "low", "high"))
            doubt = "" if row["reliable"] else "; some of its runs have warnings"
            _say(f"\nN = {row['disks']:,}: coexistence at the pressure {pressure}, from η = {low} to {high}{doubt}")


def conclude(finished: Finished, conformance: bool = False, remark: str = "") -> NoReturn:
    """Print the summary, and exit with 0 only if the run passed. A test of `conformance` may not skip every case.

    A `remark` is printed just before the verdict.
    """
    results = finished.results
    cases = list(results.cases.values())
    _print_matrix(cases)
    print()
    _print_passes(cases)
    if failures := failures_text(cases):
        _say(f"\n{failures}")
    _print_coexistence(cases)
    if remark:
        _say(f"\n{remark}")
    _say(f"\n{results.verdict}. Report: {finished.folder / REPORT}")
    if (results.missing or finished.signal) and not conformance:
        _say(f"Go on with --out {finished.folder} --resume")
    if finished.signal:
        sys.exit(KILLED_BY_SIGNAL + finished.signal)
    passed = results.passed and not (conformance and results.all_skipped)
    sys.exit(0 if passed else 1)
