"""The `harness` command. Each command imports what it needs when it runs, so that `--help` is quick."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from .._errors import InputError
from .._text import printable

app = typer.Typer(
    help="Prove, validate, benchmark and run event-chain Monte Carlo engines for hard disks.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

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


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib import metadata

        from .._registry import DISTRIBUTION

        print(DISTRIBUTION, metadata.version(DISTRIBUTION))
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


@app.command()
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
    from .._api import start_suite
    from .summary import conclude

    conclude(start_suite(suite, out=out, only=only, resume=resume, overwrite=overwrite, jobs=jobs, scheduler=scheduler))


@app.command()
def conform(
    engine: Annotated[str, typer.Argument(metavar="ENGINE")],
    out: Out = None,
    only: Only = None,
    overwrite: Overwrite = False,
    jobs: Jobs = None,
) -> None:
    """Put one engine through the conformance suite. An engine that skips every case does not pass."""
    from .._api import start_conformance
    from .summary import conclude

    conclude(start_conformance(engine, out=out, only=only, overwrite=overwrite, jobs=jobs), may_skip_all=False)


@app.command()
def suites(name: Annotated[str | None, typer.Argument(metavar="[NAME]")] = None) -> None:
    """List the built-in suites, or print one to copy."""
    from .listings import list_suites, print_suite

    list_suites() if name is None else print_suite(name)


@app.command()
def plugins() -> None:
    """List what is installed, from which package, and what failed to load."""
    from .listings import list_plugins

    list_plugins()


@app.command()
def new_plugin(name: Annotated[str, typer.Argument(metavar="NAME")]) -> None:
    """Write the package ./NAME with an engine called NAME."""
    from .scaffold import write_package

    write_package(name)


@app.command()
def inspect(
    file: File,
    radius: Radius = None,
    diameter: Diameter = None,
    box: Box = None,
    frame: Frame = -1,
    json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Check a file of disks, and say what it holds."""
    from .._files import read
    from .listings import describe_file

    describe_file(file, read(file, radius=radius, diameter=diameter, box=box, frame=frame), json)


@app.command()
def convert(
    file: File,
    target: Annotated[
        Path, typer.Argument(metavar="TARGET", help="Its ending picks the format; none means a ParaSpheres folder.")
    ],
    radius: Radius = None,
    diameter: Diameter = None,
    box: Box = None,
    frame: Frame = -1,
) -> None:
    """Write one frame of a file of disks in another format."""
    from .._files import read, write
    from .listings import describe_file

    configuration = read(file, radius=radius, diameter=diameter, box=box, frame=frame)
    write(target, configuration)
    describe_file(file, configuration, False)
    part = f"frame {frame % configuration.frames} alone to " if configuration.frames > 1 else ""
    print(printable(f"wrote {part}{target}"))


@app.command()
def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A results folder.")],
    against: Annotated[Path | None, typer.Option(metavar="DIR", help="Compare with this earlier run.")] = None,
) -> None:
    """Rebuild a run's report."""
    from .summary import rebuild_report

    rebuild_report(folder, against)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        app(prog_name="harness")
    except InputError as error:
        print(printable(f"error: {error}"), file=sys.stderr)
        sys.exit(2)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        print(printable(f"error: {place}{error.strerror or error}. What was saved before is kept."), file=sys.stderr)
        sys.exit(2)
