"""Arguments and options that several commands take."""

import itertools
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand


class Sides(tuple[float, ...]):
    """The value of `--box`."""

    @classmethod
    def parse(cls, text: str) -> "Sides":
        words = text.split()
        if len(words) not in (2, 3) or not all(map(_is_number, words)):
            raise typer.BadParameter(f"give two lengths, or three for spheres, not {text!r:.60}")
        return cls(map(float, words))


class Command(TyperCommand):
    """The class of every command. An option has a fixed number of values, so those of `--box` are joined into one."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        waiting = [part for word in args for part in (word.split("=", 1) if word.startswith("--box=") else [word])]
        joined = []
        while waiting:
            joined.append(waiting.pop(0))
            if joined[-1] == "--box" and (sides := list(itertools.takewhile(_is_number, waiting[:3]))):
                if len(sides) == 3 and Path(sides[2]).is_file():
                    sides.pop()
                joined.append(" ".join(sides))
                del waiting[: len(sides)]
        return super().parse_args(ctx, joined)


def _is_number(word: str) -> bool:
    try:
        float(word)
    except ValueError:
        return False
    return True


Out = Annotated[Path | None, typer.Option(metavar="DIR", help="The results folder. By default results/SUITE-N.")]
Only = Annotated[str | None, typer.Option(metavar="GLOB", help="Run the cases whose ids match.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Delete the earlier results in the folder.")]
Jobs = Annotated[
    int | None, typer.Option(min=1, metavar="N", help="Cases at a time, at most. By default as many as fit the cores.")
]
File = Annotated[Path, typer.Argument(metavar="FILE", help="A file of disks or spheres, or a ParaSpheres folder.")]
Radius = Annotated[float | None, typer.Option(metavar="R", help="The radius, in the file's units.")]
Diameter = Annotated[float | None, typer.Option(metavar="D", help="The diameter, in the file's units.")]
Box = Annotated[
    Sides | None, typer.Option(metavar="LX LY [LZ]", parser=Sides.parse, help="The box, in the file's units.")
]
Frame = Annotated[int, typer.Option(metavar="I", help="The frame, from 0; -1 is the last.")]
Header = Annotated[
    bool | None,
    typer.Option("--header/--no-header", help="Whether numbers at the top of a table are a header, or a disk."),
]
