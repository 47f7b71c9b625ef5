"""What a run leaves besides `results.json`: the report, its figures, CSV files, and JUnit XML."""

from pathlib import Path

from ..._loading.registry import Registry
from ..._support.storage import write_atomic
from .. import exports
from ..replicas import with_shared_warnings
from ..status import with_unfinished
from ..store import Results
from ..study.tables import Study
from . import page
from .figures import FOLDER, draw_all

REPORT = "report.html"
OUTPUTS = (REPORT, "junit.xml", "metrics.csv", FOLDER)
TABLES = {
    "runs": "id,state,disks,density,",
    "points": "dimensions,sizes,disks,aspect,",
    "curves": "id,disks,density,observable,",
    "coexistence": "dimensions,sizes,disks,aspect,",
    "trends": "dimensions,sizes,boxes,",
}
"""The tables of a `Study`, and how their CSV files begin. A file that begins otherwise is the user's."""


def write_report(
    folder: Path, results: Results, registry: Registry | None, against: Results | None = None
) -> list[str]:
    """Without a registry no figures are drawn, which is quick. Returns warnings about what could not be written."""
    write_atomic(folder / "junit.xml", exports.junit(results))
    write_atomic(folder / "metrics.csv", exports.metrics_csv(results))
    cases = with_shared_warnings(with_unfinished(folder, results))
    study = Study(cases)
    warnings = _write_tables(folder, study)
    drawn = [case for case in cases if case.id in results.cases or case.metrics]
    figures, failures = draw_all(folder, drawn, registry) if registry else ([], [])
    warnings += failures
    write_atomic(folder / REPORT, page.render(folder, results, cases, study, figures, warnings, against))
    return warnings


def _write_tables(folder: Path, study: Study) -> list[str]:
    warnings = []
    for name, beginning in TABLES.items():
        path = folder / f"{name}.csv"
        rows = getattr(study, name)
        if path.exists() and not _begins_with(path, beginning):
            if rows:
                warnings.append(f"{path.name} is not written, since a file of another kind has that name")
        elif rows:
            write_atomic(path, exports.as_csv(rows[0], (row.values() for row in rows)))
        else:
            path.unlink(missing_ok=True)
    return warnings


def _begins_with(path: Path, text: str) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(text)) == text.encode()
