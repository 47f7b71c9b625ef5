"""The report as one HTML file, with no script and nothing to fetch."""

import base64
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from ..._model.outcome import BAD, Result
from ..._support.text import first_line, number, printable
from .. import comparison
from ..overview import matrix
from ..replicas import combined
from ..status import state_of, status_table
from ..store import Results
from ..study.tables import Study
from ..table import with_error
from .figures import Picture, for_page
from .measurements import COEXISTENCE, POINTS, TRENDS, cell, measurements, shown

if TYPE_CHECKING:
    import jinja2

OPEN_FAILURES = 5
OPEN_WARNINGS = 6
"""Up to so many different warnings are shown at once. More are folded away, so that the figures stay near the top."""
PICTURED_FAILURES = 20
PICTURES_OF_A_FAILURE = 3
MAX_PICTURE = 4 * 2**20
"""In bytes."""


def _evidence(folder: Path, case: Result) -> list[bytes]:
    """The pictures that a case has left in its own folder."""
    place = (folder / case.folder).resolve()
    if place.parent != (folder / "cases").resolve():
        return []
    paths = sorted(place.glob("*.png"))[:PICTURES_OF_A_FAILURE]
    return [path.read_bytes() for path in paths if path.stat().st_size < MAX_PICTURE]


def _banner(results: Results, cases: Sequence[Result]) -> tuple[str, str]:
    """Its word, and its class in report.css. It is green only if every case passed, and none has a warning."""
    statuses = {case.status for case in results.cases.values()}
    if statuses & {"failed", "error"}:
        return "Failed", "failed"
    if results.running is not None:
        return "Running", "inconclusive"
    if "inconclusive" in statuses:
        return "Inconclusive", "failed"
    if results.missing:
        return "Unfinished", "inconclusive"
    if results.all_skipped:
        return "Skipped", "inconclusive"
    word = "Analysed" if "analysis" in results.header else "Passed"
    if any(case.warnings for case in cases):
        return f"{word} with warnings", "inconclusive"
    return word, "passed"


def _template() -> "jinja2.Template":
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.filters.update(
        number=number,
        first_line=first_line,
        with_error=with_error,
        cell=cell,
        base64=lambda png: base64.b64encode(png).decode(),
    )
    return environment.get_template("report.html")


def render(
    folder: Path,
    results: Results,
    cases: Sequence[Result],
    study: Study,
    figures: Sequence[Picture],
    remarks: Sequence[str],
    against: Results | None,
) -> str:
    """The page. `cases` are all of the plan, with all their warnings, and `remarks` concern the report itself."""
    ended = [case for case in cases if case.id in results.cases]
    failures = [case for case in ended if case.status in BAD]
    cells = matrix(ended)
    unfinished = results.missing or any(state_of(case) == "stopped" for case in ended)
    pictures = for_page(figures)
    warnings: dict[str, list[Result]] = {}
    for case in cases:
        for text in case.warnings:
            warnings.setdefault(text, []).append(case)
    machines = {str(case.machine): case.machine for case in ended}
    return _template().render(
        results=results,
        header=results.header,
        suite=results.header.get("suite", {}),
        banner=_banner(results, cases),
        remarks=[*results.header.get("notes", ()), *remarks],
        failures=failures,
        open_failures=OPEN_FAILURES,
        evidence={case.id: _evidence(folder, case) for case in failures[:PICTURED_FAILURES]},
        warnings=warnings,
        open_warnings=OPEN_WARNINGS,
        warned=sum(bool(case.warnings) for case in cases),
        cells=cells,
        subjects=list(dict.fromkeys(subject for subject, _ in cells)),
        checks=list(dict.fromkeys(check for _, check in cells)),
        measurements=measurements(cases),
        combined=combined(results.cases.values()),
        status=status_table(folder, cases) if unfinished and cases else None,
        points=shown(study.points, POINTS),
        coexistence=shown(study.coexistence, COEXISTENCE),
        trends=shown(study.trends, TRENDS),
        leading=[picture for picture in pictures if picture.leads],
        figures=[picture for picture in pictures if not picture.leads],
        machines=list(machines.values()) or [results.header.get("machine", {})],
        changes=comparison.compare(against, results) if against else None,
        compared=against and (against.header.get("started"), comparison.summary(against, results)),
    )
