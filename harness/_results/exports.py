"""Results for other programs."""

import csv
import io
from collections import Counter
from collections.abc import Iterable
from typing import Any
from xml.etree import ElementTree

from .._model.outcome import Result
from .._support.text import first_line, printable
from .replicas import is_reliable
from .store import Results

_JUNIT = {"failed": "failure", "inconclusive": "failure", "error": "error", "skipped": "skipped"}


def _not_run(results: Results) -> list[Result]:
    """A stand-in for each case that was not reached, so that an unfinished suite is not green."""
    names = [name for name in results.plan if name not in results.cases]
    names += [f"unnamed case {number}" for number in range(len(names) + 1, results.missing + 1)]
    stand_ins = []
    for name in names:
        kind: Any = results.plan[name].kind if name in results.plan else "check"
        stand_ins.append(Result(name, kind, {}, "error", "not run: the suite was stopped before this case"))
    return stand_ins


def junit(results: Results) -> bytes:
    cases = [*results.cases.values(), *_not_run(results)]
    tags = Counter(_JUNIT.get(case.status) for case in cases)
    name = printable(results.header.get("suite", {}).get("name", "suite"))
    totals = {
        "tests": len(cases),
        "failures": tags["failure"],
        "errors": tags["error"],
        "skipped": tags["skipped"],
        "time": round(sum(case.seconds for case in cases), 3),
    }
    root = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(root, "testsuite", {key: str(value) for key, value in totals.items()}, name=name)
    for case in cases:
        element = ElementTree.SubElement(
            suite, "testcase", classname=f"{name}.{case.kind}", name=printable(case.id), time=str(case.seconds)
        )
        if tag := _JUNIT.get(case.status):
            detail = ElementTree.SubElement(element, tag, type=case.status, message=first_line(case.message))
            detail.text = printable(f"{case.message}\nrerun: {case.rerun}" if case.rerun else case.message)
        if case.warnings:
            ElementTree.SubElement(element, "system-err").text = printable("\n".join(case.warnings))
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, "utf-8", xml_declaration=True))


def _cell(value: object) -> object:
    """A spreadsheet would run text that starts like a formula."""
    if value is None or isinstance(value, int | float):
        return value
    text = printable(value)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def as_csv(titles: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_cell, titles))
    writer.writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def metrics_csv(results: Results) -> str:
    """A row for each case: its parameters, its metrics, its warnings and, for a run, whether it is reliable."""
    cases = results.cases.values()
    fixed = ["id", "kind", "status", "seconds"]
    params = list(dict.fromkeys(key for case in cases for key in case.params))
    metrics = list(dict.fromkeys(key for case in cases for key in case.metrics))
    taken = {*fixed, *metrics, "warnings", "reliable"}
    rows = []
    for case in cases:
        values = [getattr(case, key) for key in fixed]
        values += [case.params.get(key) for key in params]
        values += [case.metrics.get(key) for key in metrics]
        rows.append([*values, " | ".join(case.warnings), is_reliable(case) if case.kind == "sample" else None])
    keys = [f"params.{key}" if key in taken else key for key in params]
    return as_csv([*fixed, *keys, *metrics, "warnings", "reliable"], rows)
