"""`harness analyse`."""

import json
import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .._support.text import printable
from .._systems.geometry import Geometry
from .arguments import Box, Diameter, Header, Overwrite, Radius
from .table import print_table

if TYPE_CHECKING:
    from .._analysis.analyse import Analysis
    from .._model.outcome import Result

Paths = Annotated[
    list[Path], typer.Argument(metavar="DIR_OR_FILES...", help="A results folder, or the files of one trajectory.")
]
Observe = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME",
        help="An observable to average, such as g6 or 'pair-correlation = { range = 50 }'. Repeat it for more. "
        "By default, the built-in ones that tell the phase.",
    ),
]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="The results folder. By default results/analyse-N.")]
Skip = Annotated[int, typer.Option(min=0, metavar="N", help="Leave out the first N frames.")]
Frame = Annotated[int | None, typer.Option(metavar="I", help="Take this frame alone, from 0; -1 is the last.")]


def analyse(
    paths: Paths,
    observe: Observe = None,
    out: Out = None,
    skip: Skip = 0,
    frame: Frame = None,
    radius: Radius = None,
    diameter: Diameter = None,
    box: Box = None,
    header: Header = None,
    overwrite: Overwrite = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Average observables over the frames of files or of stored runs, and write a report and CSV."""
    from .._analysis import analyse as analysis

    request = analysis.Request(
        paths=paths,
        geometry=Geometry(radius, diameter, box, header),
        observe=observe or (),
        frame=frame,
        skip=skip,
        out=out,
        overwrite=overwrite,
        command=shlex.join(["harness", *sys.argv[1:]]),
    )
    _show(analysis.analyse(request), as_json)


def _facts(result: "Result") -> dict[str, object]:
    facts = {"disks": result.params["disks"], "density": result.data["density"], **result.metrics}
    return facts | {
        "observed": result.data["observed"],
        "warnings": result.warnings,
        "reliable": result.data["reliable"],
    }


def _show(analysis: "Analysis", as_json: bool) -> None:
    from .._results.report.measurements import measurements
    from .._results.report.write import REPORT

    results = analysis.results
    of_cases = bool(results[0].folder)
    for result in results:
        for warning in result.warnings:
            where = f"{result.id}: " if of_cases else ""
            print(printable(f"warning: {where}{warning}"), file=sys.stderr)
    if as_json:
        facts = {"runs": [{"id": run.id, **_facts(run)} for run in results]} if of_cases else _facts(results[0])
        print(json.dumps({**facts, "folder": str(analysis.folder)}))
        return
    table = measurements(results)
    titles = ["frames", *table.titles]
    rows = {run.id: [f"{run.metrics['frames']:,}", *cells] for run, cells in table.rows}
    if of_cases:
        print_table([["run", *titles], *([name, *cells] for name, cells in rows.items())])
        beside = "and each run's tables under cases/"
    else:
        print_table(list(zip(titles, rows[results[0].id], strict=True)))
        beside = ", ".join(analysis.tables)
    print(printable(f"\nReport: {analysis.folder / REPORT}\nBeside it: metrics.csv, {beside}"))
