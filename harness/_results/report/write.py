"""What a run leaves besides `results.json`: the report, its figures, metrics as CSV, and JUnit XML."""

from pathlib import Path

from ..._loading.registry import Registry
from ..._support.storage import write_atomic
from .. import exports
from ..replicas import with_shared_starts
from ..store import Results
from . import page
from .figures import FOLDER, draw_all

REPORT = "report.html"
OUTPUTS = (REPORT, "junit.xml", "metrics.csv", FOLDER)


def write_report(
    folder: Path, results: Results, registry: Registry | None, against: Results | None = None
) -> list[str]:
    """Without a registry no figures are drawn, which is quick. Returns warnings about plots that failed."""
    write_atomic(folder / "junit.xml", exports.junit(results))
    write_atomic(folder / "metrics.csv", exports.metrics_csv(results))
    cases = with_shared_starts(list(results.cases.values()))
    figures, warnings = draw_all(folder, cases, registry) if registry else ([], [])
    write_atomic(folder / REPORT, page.render(folder, results, cases, figures, warnings, against))
    return warnings
