"""`harness conform`."""

import sys
from typing import Annotated, Any

import typer

from .._support.errors import InputError, PluginError, at
from .._support.text import printable
from .arguments import Jobs, Only, Out, Overwrite

COMMAND_HELP = 'An outside sampler to test in place of a plugin: "PROGRAM {start} {frames} {seed}". No shell runs it.'
TIMEOUT_HELP = "How long one run of that program may take, such as 30 or 5m. By default a minute."
DIMENSIONS_HELP = "3 to give that program spheres. By default it gets disks."
BUDGET_HELP = (
    "How much is asked of it: full, large, medium, small, tiny or least. By default it is timed once, "
    "and gets the largest that suits its speed."
)
THOROUGH_HELP = "Four times the work, which shows a bias half as large."
LONGEST_TIMEOUT = 86_400


def conform(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="An engine, graph builder or sampler.")] = None,
    command: Annotated[str | None, typer.Option(metavar="TEXT", help=COMMAND_HELP)] = None,
    timeout: Annotated[str | None, typer.Option(metavar="TIME", help=TIMEOUT_HELP)] = None,
    dimensions: Annotated[int | None, typer.Option(min=2, max=3, metavar="2|3", help=DIMENSIONS_HELP)] = None,
    unequal: Annotated[bool, typer.Option("--unequal", help="Give that program particles of unequal sizes.")] = False,
    budget: Annotated[str | None, typer.Option(metavar="NAME", help=BUDGET_HELP)] = None,
    thorough: Annotated[bool, typer.Option("--thorough", help=THOROUGH_HELP)] = False,
    out: Out = None,
    only: Only = None,
    overwrite: Overwrite = False,
    jobs: Jobs = None,
) -> None:
    """Test a plugin or an outside program. Exits with 0 only if it passes, which it does not by skipping every case."""
    from .._running.conformance import remark_on, start_command_conformance, start_conformance
    from .summary import conclude

    if (name is None) == (command is None):
        raise InputError("give either the NAME of an engine, a graph builder or a sampler, or --command")
    options: dict[str, Any] = {"budget": budget, "thorough": thorough}
    options |= {"out": out, "only": only, "overwrite": overwrite, "jobs": jobs}
    if name is not None:
        if timeout is not None or dimensions is not None or unequal:
            raise InputError("--timeout, --dimensions and --unequal go with --command; a plugin says what it `takes`")
        finished = start_conformance(name, **options)
    else:
        try:
            finished = start_command_conformance(str(command), _seconds(timeout), dimensions or 2, unequal, **options)
        except PluginError as error:
            print(printable(f"error: {error}"), file=sys.stderr)
            sys.exit(1)
    conclude(finished, conformance=True, remark=remark_on(finished))


def _seconds(timeout: str | None) -> float | None:
    from .._loading.options import Seconds, checked

    if timeout is None:
        return None
    with at("--timeout"):
        seconds: float = checked(Seconds, timeout)
        if seconds > LONGEST_TIMEOUT:
            raise InputError("should be at most a day")
    return seconds
