"""Results for other programs."""

import csv
import io
from xml.etree import ElementTree

from .._results import Results
from .._text import first_line, printable

_JUNIT = {"failed": "failure", "inconclusive": "failure", "error": "error", "skipped": "skipped"}


def junit(results: Results) -> bytes:
    tags = [_JUNIT.get(case.status) for case in results.cases.values()]
    name = printable(results.header.get("suite", {}).get("name", "suite"))
    counts = {"failures": tags.count("failure"), "errors": tags.count("error"), "skipped": tags.count("skipped")}
    totals = {"tests": len(tags), **counts, "time": round(sum(case.seconds for case in results.cases.values()), 3)}
    root = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(root, "testsuite", {key: str(value) for key, value in totals.items()}, name=name)
    for case, tag in zip(results.cases.values(), tags, strict=True):
        element = ElementTree.SubElement(
            suite, "testcase", classname=f"{name}.{case.kind}", name=printable(case.id), time=str(case.seconds)
        )
        if tag:
            detail = ElementTree.SubElement(element, tag, type=case.status, message=first_line(case.message))
            detail.text = printable(f"{case.message}\nrerun: {case.rerun}")
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, "utf-8", xml_declaration=True))


def _cell(value: object) -> object:
    """A spreadsheet would run text that starts like a formula."""
    if value is None or isinstance(value, int | float):
        return value
    text = printable(value)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def metrics_csv(results: Results) -> str:
    """A row for each case, with its parameters and then its metrics."""
    cases = results.cases.values()
    params = list(dict.fromkeys(key for case in cases for key in case.params))
    metrics = list(dict.fromkeys(key for case in cases for key in case.metrics))
    fixed = ["id", "kind", "status", "seconds"]
    taken = {*fixed, *metrics}
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_cell, [*fixed, *(f"params.{key}" if key in taken else key for key in params), *metrics]))
    for case in cases:
        values = [
            *(getattr(case, key) for key in fixed),
            *map(case.params.get, params),
            *map(case.metrics.get, metrics),
        ]
        writer.writerow(map(_cell, values))
    return text.getvalue()
