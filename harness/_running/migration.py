"""Bringing a results folder of format 1 up to date.

There, a run was known only by the spelling of its case. The folder holds the text of its suite, though, and loading
that tells what each run computes.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from .._loading.registry import Registry
from .._model.outcome import Result
from .._results.store import Planned, Results
from .._sampling.identity import stored_run, write_record
from .._suite.load import load_suite
from .._suite.source import built_in, parse_suite
from .._suite.spec import Spec
from .._support.errors import InputError


def from_format_1(folder: Path, earlier: Results, finished: Sequence[Result], registry: Registry) -> list[Result]:
    """Give each stored run its record, and `earlier` its plan. Returns the `finished` cases with today's fingerprints.

    If the old suite no longer loads, runs are still found under their old spelling.
    """
    try:
        stored = earlier.header["suite"]
        path = built_in().get(stored["path"]) or Path(stored["path"])
        specs = load_suite(parse_suite(stored["path"], path, stored["text"]), registry).cases
    except (InputError, KeyError, TypeError):
        return list(finished)
    samples = {spec.id: spec for spec in specs if spec.record and not spec.origin.code}
    for spec in samples.values():
        earlier.plan[spec.id] = Planned(spec.kind, spec.fingerprint, spec.folder)
        with suppress(InputError):
            run = stored_run(folder / spec.folder)
            if spec.record and run and run.record is None and run.continues_as(spec.record):
                write_record(run.place, spec.record)
    return [_with_fingerprint(result, samples.get(result.id)) for result in finished]


def _with_fingerprint(result: Result, spec: Spec | None) -> Result:
    """A check keeps its old one, and so runs again: nothing says which code gave its verdict."""
    if spec and spec.seed == result.seed and all(spec.params.get(key) == result.params.get(key) for key in LENGTH):
        return replace(result, fingerprint=spec.fingerprint)
    return result


LENGTH = ("sweeps", "frames", "threads")
"""The keys of a result that its seed does not vouch for."""
