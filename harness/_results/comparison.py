"""What differs between two runs by more than their noise."""

import dataclasses
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, get_args

from .._interface.sampler import Sampler
from .._model.outcome import BAD, Result
from .._sampling.identity import Description
from .._sampling.keys import ANALYSIS, EXTENT, Sampling, default_measure
from .._support.hashing import fingerprint
from .._support.text import number
from .._systems.recipe import Recipe
from .store import Results

Verdict = Literal["other input", "worse", "different", "better", "no difference"]


@dataclass(frozen=True)
class Change:
    case: str
    what: str
    before: str
    after: str
    verdict: Verdict


def _verdict(before: Mapping[str, Any], after: Mapping[str, Any]) -> Verdict:
    if None in (before["low"], before["high"], after["low"], after["high"]):
        return "no difference"
    if after["low"] <= before["high"] and before["low"] <= after["high"]:
        return "no difference"
    if after["better"] == "neither":
        return "different"
    direction = "higher" if after["low"] > before["high"] else "lower"
    return "better" if direction == after["better"] else "worse"


def _defaults(cls: Any) -> dict[str, Any]:
    return {one.name: one.default for one in dataclasses.fields(cls) if one.default is not dataclasses.MISSING}


def _meaning(case: Result) -> dict[str, Any]:
    """Its keys, however the suite spelled them: without its system's name, and with the defaults filled in."""
    keys = {key: value for key, value in case.params.items() if key != "system"}
    keys |= {f"{key} options": chosen for key, chosen in case.options.items()}
    if "density" in keys:
        keys = _defaults(Recipe) | keys
    if "file" in keys:
        keys = {"frame": -1} | keys
    if case.kind == "sample" and isinstance(keys.get("disks"), int):
        keys = _defaults(Sampling) | keys
        keys["measure"] = keys["measure"] or default_measure(keys["disks"], Sampler)
    return keys


def _signature(case: Result, ignored: Sequence[str]) -> str:
    """The same for two cases that mean the same, apart from some keys."""
    keys = {key: value for key, value in _meaning(case).items() if key not in ignored}
    return fingerprint(case.kind, Description.of(keys).values)


def _pairs(old: Results, new: Results) -> list[tuple[Result, Result]]:
    """Cases that compute the same, whatever their ids; then those that differ in length alone; then by id."""
    names: list[Callable[[Result], object]] = [
        lambda case: (case.id, _signature(case, ())),
        lambda case: _signature(case, ()),
        lambda case: _signature(case, (*EXTENT, *ANALYSIS) if case.kind == "sample" else ()),
        lambda case: case.id,
    ]
    partners: dict[str, Result] = {}
    for name_of in names:
        taken = {case.id for case in partners.values()}
        free: dict[object, list[Result]] = {}
        for case in old.cases.values():
            if case.id not in taken:
                free.setdefault(name_of(case), []).append(case)
        for case in new.cases.values():
            if case.id not in partners and (candidates := free.get(name_of(case))):
                partners[case.id] = candidates.pop(0)
    return [(partners[name], case) for name, case in new.cases.items() if name in partners]


def _inputs(old: Result, new: Result, same_seed: bool) -> list[Change]:
    """An id names only the keys that vary in its suite, so two cases with one id may have had other inputs."""
    before = _meaning(old)
    after = _meaning(new)
    changes = [
        Change(new.id, key, number(before.get(key)), number(after.get(key)), "other input")
        for key in sorted(before.keys() | after.keys())
        if before.get(key) != after.get(key)
    ]
    # A seed follows from the suite's seed, the spelling of the keys, and the disks.
    if not changes and same_seed and old.id == new.id and old.seed != new.seed and "file" in after:
        return [Change(new.id, "file", after["file"], "other disks", "other input")]
    return changes


def _changes(old: Result, new: Result) -> list[Change]:
    changes = []
    if old.status != new.status:
        verdict: Verdict = "different"
        if old.status in BAD and new.status == "passed":
            verdict = "better"
        elif old.status not in BAD and new.status in BAD:
            verdict = "worse"
        changes.append(Change(new.id, "status", old.status, new.status, verdict))
    for metric in sorted(new.noise.keys() & old.noise.keys()):
        before = number(old.metrics.get(metric))
        after = number(new.metrics.get(metric))
        changes.append(Change(new.id, metric, before, after, _verdict(old.noise[metric], new.noise[metric])))
    return changes


def compare(old: Results, new: Results) -> list[Change]:
    """Changed inputs come first, and then the worst changes."""
    same_seed = old.header.get("suite", {}).get("seed") == new.header.get("suite", {}).get("seed")
    changes = []
    for before, after in _pairs(old, new):
        changes += _inputs(before, after, same_seed)
        changes += _changes(before, after)
    return sorted(changes, key=lambda change: get_args(Verdict).index(change.verdict))


def summary(old: Results, new: Results) -> str:
    common = len(_pairs(old, new))
    if not common:
        return "the two runs have no case in common"
    changes = compare(old, new)
    counts = Counter[str](change.verdict for change in changes)
    found = [f"{counts[verdict]} {verdict}" for verdict in ("worse", "better", "different") if counts[verdict]]
    remarks = [f"{', '.join(found) or 'no difference'} in {common:,} common cases"]
    if unlike := {change.case for change in changes if change.verdict == "other input"}:
        remarks.append(f"{len(unlike):,} had other inputs")
    if alone := len(old.cases) + len(new.cases) - 2 * common:
        remarks.append(f"{alone:,} are in one run only")
    return "; ".join(remarks)
