"""`harness conform`: a built-in suite, with the plugin or program under test in place of the one that it names."""

import signal
import sys
import tempfile
from contextlib import suppress
from dataclasses import replace
from functools import reduce
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from .._interface.engine import Engine
from .._interface.graph_builder import GraphBuilder
from .._interface.hooks import KINDS
from .._interface.plugin import Plugin
from .._interface.sampler import Sampler
from .._loading.registry import Registry, catalogue
from .._model.system import System, kind_of
from .._suite.load import load_suite
from .._suite.source import Source, built_in, open_suite
from .._suite.spec import Spec
from .._support.errors import NEAR, InputError, Skip, nearest
from .._support.hashing import fingerprint
from .outside import OutsideProgram, split_command
from .request import Request, select_cases
from .runner import Finished, run

KEYS: dict[type[Plugin], str] = {Engine: "engine", GraphBuilder: "graph", Sampler: "sampler"}
"""The kinds of plugin that can be tested, with the key that names one in a table."""
SUITES: dict[type[Plugin], str] = {Engine: "conform", GraphBuilder: "conform-graph"}
SAMPLER_SUITES = {
    "equal disks": "conform-sampler",
    "unequal disks": "conform-mixture",
    "equal spheres": "conform-spheres",
    "unequal spheres": "conform-spheres",
}
"""For a kind with equal sizes, the key `sizes` is left out."""
COMMAND_SUITE = "conform-command"
"""For equal disks. On another kind, a program gets the same checks out of that kind's suite."""
MOST_FOR_A_PROGRAM = 1087
"""Particles."""
DEFAULT_TIMEOUT = 60.0
"""Seconds for one run of an outside program."""
USUAL_FRAMES = 200
"""Of one run, if the program refuses the system on which it is first tried."""
RUNS_PER_CASE = 100
"""The most that a case needs of a slow program."""
THOROUGH = 4
EFFORT = ("seconds", "walks", "rounds", "repeats", "inputs", "runs")
"""A thorough test has `THOROUGH` times as much of each of these."""
UNTIMED = "large"
"""The budget of a plugin that crashes or hangs when it is timed. It is large enough for the checks to show why."""


def start_conformance(name: str, budget: str | None = None, thorough: bool = False, **options: Any) -> Finished:
    """Test every engine, graph builder and sampler of this `name`. The `options` are those of a `Request`."""
    registry = Registry()
    kinds = _kinds_called(name, registry)
    source = reduce(_joined, [suite for kind in kinds for suite in _suites_for(kind, name, registry)])
    request = Request(command=("harness", "conform", name), stop_at_timeout=True, **options)
    return _run(source, registry, request, {KEYS[kind]: name for kind in kinds}, budget, thorough)


def start_command_conformance(
    command: str,
    timeout: float | None,
    dimensions: int = 2,
    unequal: bool = False,
    budget: str | None = None,
    thorough: bool = False,
    **options: Any,
) -> Finished:
    """Test an outside program. It is first tried once, and `PluginError` says why if that gives no frames."""
    program = OutsideProgram(arguments=split_command(command), timeout=timeout or DEFAULT_TIMEOUT)
    lattice = 1.5 * np.indices((3,) * dimensions).reshape(dimensions, -1).T + 0.75
    diameters = np.linspace(0.8, 1.2, len(lattice)) if unequal else 1.0
    frames = USUAL_FRAMES
    with suppress(Skip):
        frames = len(program.run(System.from_diameters(lattice, (4.5,) * dimensions, diameters), seed=1))

    source = _changed(_suite_for_programs(kind_of(dimensions, not unequal)), {"sampler": program}, "threads")
    case_timeout = RUNS_PER_CASE * max(program.timeout, DEFAULT_TIMEOUT)
    source = replace(source, table=source.table | {"timeout": case_timeout})
    words = ["harness", "conform", "--command", command]
    words += ["--timeout", f"{timeout:g}"] if timeout else []
    words += ["--dimensions", "3"] if dimensions == 3 else []
    words += ["--unequal"] if unequal else []
    subject = {"sampler": program, "batch": frames}
    return _run(source, Registry(), Request(command=tuple(words), **options), subject, budget, thorough)


def remark_on(finished: Finished) -> str:
    """The budget of a test, and for each kind of system the smallest bias that any case would have seen."""
    cases = finished.results.cases.values()
    lines = [f"The budget was {name!r}." for name in {case.params.get("budget") for case in cases} if name]
    smallest: dict[str, dict[str, float]] = {}
    for case in cases:
        if about := case.data.get("bias"):
            biases = smallest.setdefault(about["kind"], {})
            biases[about["quantity"]] = min(biases.get(about["quantity"], 1), case.metrics["smallest_bias"])
    if smallest and finished.results.passed:
        lines.append("It would have seen a bias of this size, nine times in ten:")
        for kind, biases in smallest.items():
            lines.append(f"  {kind}: " + ", ".join(f"{100 * bias:.2g}% in {name}" for name, bias in biases.items()))
    return "\n".join(lines)


def _run(
    source: Source, registry: Registry, request: Request, subject: dict[str, Any], budget: str | None, thorough: bool
) -> Finished:
    """`subject` has the keys that describe what is tested. The command that reruns a case names the budget."""
    suite = load_suite(source, registry)
    budgeted = [spec for spec in select_cases(suite, request.only) if "budget" in spec.params]
    if budgeted and budget is None:
        budget = _chosen_budget(source, subject, registry, request.quiet)
    settings = {"budget": budget, "batch": subject.get("batch")}
    for spec in budgeted[:1]:
        _with_effort(spec, settings, 1).procedure(registry)  # refuses an unknown budget
    cases = [_with_effort(spec, settings, THOROUGH if thorough else 1) for spec in suite.cases]
    words = request.command
    words += ("--budget", budget) if budget else ()
    words += ("--thorough",) if thorough else ()
    return run(replace(suite, cases=cases), registry, replace(request, command=words))


def _chosen_budget(source: Source, subject: dict[str, Any], registry: Registry, quiet: bool) -> str:
    """The plugin is timed in a case of its own, so that a crash or a hang cannot reach this process."""
    first = next(table for table in source.table["check"] if table.keys() & subject.keys())
    kind = {key: first[key] for key in ("dimensions", "sizes") if key in first}
    table = {"timeout": source.table["timeout"], "check": [{"validator": "budget", **subject, **kind}]}
    suite = load_suite(replace(source, table=table), registry)
    if not quiet:
        print("timing it, to choose its budget", file=sys.stderr)
    with tempfile.TemporaryDirectory() as scratch:
        finished = run(suite, registry, Request(command=(), out=Path(scratch), quiet=True))
    if finished.signal:
        signal.raise_signal(finished.signal)
    return next((str(case.metrics["budget"]) for case in finished.results.cases.values() if case.metrics), UNTIMED)


def _with_effort(spec: Spec, settings: dict[str, Any], factor: int) -> Spec:
    """The case with those `settings` that its check has, and `factor` times the effort. Its id and seed stay."""
    keys = {key: value for key, value in settings.items() if key in spec.params and value is not None}
    keys |= {key: factor * spec.params[key] for key in EFFORT if key in spec.params}
    return replace(
        spec,
        point=spec.point | keys,
        params=spec.params | keys,
        timeout=spec.timeout and factor * spec.timeout,
        fingerprint=fingerprint(spec.fingerprint, keys),
    )


def _kinds_called(name: str, registry: Registry) -> list[type[Plugin]]:
    if kinds := [kind for kind in KEYS if name in registry.names(kind)]:
        return kinds
    for kind, word in KINDS.items():
        if name in registry.names(kind):
            raise InputError(f"{name!r} is among the {word}s; `conform` tests engines, graph builders and samplers")
    raise _unknown(name, registry)


def _unknown(name: str, registry: Registry) -> InputError:
    names = {KINDS[kind]: sorted(registry.names(kind)) for kind in KEYS}
    near = nearest(name.lower(), chain.from_iterable(names.values()), NEAR)
    failures = catalogue(registry).failures
    guess = f"; did you mean {near!r}?" if near and not failures else "."
    lines = [f"unknown engine, graph builder or sampler {name!r}{guess}"]
    lines += [f"{failure.package} failed to load: {failure.cause}" for failure in failures]
    lines += [f"{word}s: {', '.join(known)}" for word, known in names.items()]
    return InputError("\n  ".join(lines))


def _suites_for(kind: type[Plugin], name: str, registry: Registry) -> list[Source]:
    """One, or for a sampler one for each kind of system that it takes."""
    plugin = registry.get(kind, name)
    if kind is Sampler:
        sources = [suite_for_samplers(one) for one in SAMPLER_SUITES if one in plugin.takes]
    else:
        sources = [open_suite(built_in()[SUITES[kind]])]
    dropped = None if getattr(plugin, "threaded", False) else "threads"
    return [_changed(source, {KEYS[kind]: name}, dropped) for source in sources]


def suite_for_samplers(system_kind: str) -> Source:
    source = open_suite(built_in()[SAMPLER_SUITES[system_kind]])
    return _changed(source, {}, "sizes" if system_kind == kind_of(3, equal=True) else None)


def _suite_for_programs(system_kind: str) -> Source:
    usual = open_suite(built_in()[COMMAND_SUITE])
    if system_kind == kind_of(2, equal=True):
        return usual
    validators = {table["validator"] for table in usual.table["check"]}
    source = suite_for_samplers(system_kind)
    checks = [
        table | {"disks": min(table["disks"], MOST_FOR_A_PROGRAM)}
        for table in source.table["check"]
        if table["validator"] in validators
    ]
    return replace(source, table=source.table | {"check": checks})


def _changed(source: Source, keys: dict[str, Any], dropped: str | None) -> Source:
    """With these keys in each of its checks, and without the `dropped` one."""
    checks = [{key: table[key] for key in table if key != dropped} | keys for table in source.table["check"]]
    return replace(source, table=source.table | {"check": checks})


def _joined(first: Source, second: Source) -> Source:
    """The cases of both. The systems of the second get its name before theirs."""
    prefix = f"{second.path.stem}-"
    systems = {prefix + name: table for name, table in second.table.get("systems", {}).items()}
    checks = []
    for table in second.table["check"]:
        if "system" in table:
            table = table | {"system": [prefix + name for name in np.atleast_1d(table["system"]).tolist()]}
        checks.append(table)
    both = {"systems": first.table.get("systems", {}) | systems, "check": first.table["check"] + checks}
    return replace(first, table=first.table | both)
