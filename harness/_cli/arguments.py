"""Arguments and options that several commands take."""

from pathlib import Path
from typing import Annotated

import typer
from typer.core import TyperCommand


class Command(TyperCommand):
    """The class of every command."""


Out = Annotated[Path | None, typer.Option(metavar="DIR", help="The results folder. By default results/SUITE-N.")]
Only = Annotated[str | None, typer.Option(metavar="GLOB", help="Run the cases whose ids match.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Delete the earlier results in the folder.")]
Jobs = Annotated[
    int | None, typer.Option(min=1, metavar="N", help="Cases at a time, at most. By default as many as fit the cores.")
]
File = Annotated[Path, typer.Argument(metavar="FILE", help="A file of disks, or a ParaSpheres folder.")]
Radius = Annotated[float | None, typer.Option(metavar="R", help="The radius, in the file's units.")]
Diameter = Annotated[float | None, typer.Option(metavar="D", help="The diameter, in the file's units.")]
Box = Annotated[tuple[float, float] | None, typer.Option(metavar="LX LY", help="The box, in the file's units.")]
Frame = Annotated[int, typer.Option(metavar="I", help="The frame, from 0; -1 is the last.")]
Header = Annotated[
    bool | None,
    typer.Option("--header/--no-header", help="Whether numbers at the top of a table are a header, or a disk."),
]
