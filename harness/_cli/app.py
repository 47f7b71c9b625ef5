"""The list of commands, and how errors leave them."""

import sys
from typing import Annotated

import typer

from .._support.errors import InputError
from .._support.text import printable
from .analyse import analyse
from .arguments import Command
from .conform import conform
from .files import convert, inspect
from .listings import plugins, suites
from .run import report, run, status
from .scaffold import new_plugin

app = typer.Typer(
    help="Prove, validate, benchmark and run event-chain Monte Carlo engines for hard disks and spheres.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib import metadata

        from .._loading.registry import DISTRIBUTION

        print(DISTRIBUTION, metadata.version(DISTRIBUTION))
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


for command in (run, status, conform, suites, plugins, new_plugin, inspect, convert, analyse, report):
    app.command(cls=Command)(command)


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
