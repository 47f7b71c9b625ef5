"""What differs between two runs by more than their noise."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, get_args

from .._case import Result
from .._results import BAD, Results
from .._text import number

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
    return "better" if after["better"] == ("higher" if after["low"] > before["high"] else "lower") else "worse"


def _inputs(old: Result, new: Result, same_seed: bool) -> list[Change]:
    """An id names only the keys that vary in its suite, so two cases with one id may have had other inputs."""
    before, after = (
        {**case.params, **{f"{key} options": one for key, one in case.options.items()}} for case in (old, new)
    )
    changes = [
        Change(new.id, key, number(before.get(key)), number(after.get(key)), "other input")
        for key in sorted(before.keys() | after.keys())
        if before.get(key) != after.get(key)
    ]
    if not changes and same_seed and old.seed != new.seed and "file" in after:
        return [Change(new.id, "file", after["file"], "other disks", "other input")]
    return changes


def _changes(old: Result, new: Result) -> list[Change]:
    changes = []
    if old.status != new.status:
        mended = old.status in BAD and new.status == "passed"
        verdict: Verdict = (
            "better" if mended else "worse" if new.status in BAD and old.status not in BAD else "different"
        )
        changes.append(Change(new.id, "status", old.status, new.status, verdict))
    for metric in sorted(new.noise.keys() & old.noise.keys()):
        verdict = _verdict(old.noise[metric], new.noise[metric])
        changes.append(
            Change(new.id, metric, number(old.metrics.get(metric)), number(new.metrics.get(metric)), verdict)
        )
    return changes


def compare(old: Results, new: Results) -> list[Change]:
    """Cases are matched by id. Changed inputs come first, and then the worst changes."""
    same_seed = old.header.get("suite", {}).get("seed") == new.header.get("suite", {}).get("seed")
    pairs = [(old.cases[name], case) for name, case in new.cases.items() if name in old.cases]
    changes = [change for pair in pairs for change in (*_inputs(*pair, same_seed), *_changes(*pair))]
    return sorted(changes, key=lambda change: get_args(Verdict).index(change.verdict))


def summary(old: Results, new: Results) -> str:
    changes, shared = compare(old, new), old.cases.keys() & new.cases.keys()
    counts = [
        (verdict, sum(change.verdict == verdict for change in changes)) for verdict in ("worse", "better", "different")
    ]
    found = ", ".join(f"{count} {verdict}" for verdict, count in counts if count) or "no difference"
    alone = len(old.cases.keys() ^ new.cases.keys())
    if not shared:
        return "the two runs have no case in common"
    unlike = len({change.case for change in changes if change.verdict == "other input"})
    remarks = [f"{unlike:,} had other inputs"] * bool(unlike) + [f"{alone:,} are in one run only"] * bool(alone)
    return "; ".join([f"{found} in {len(shared):,} common cases", *remarks])
