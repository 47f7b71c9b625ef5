"""What differs between two runs by more than their noise."""

from dataclasses import dataclass
from typing import Literal

from .._case import Result
from .._results import BAD, Results
from .._text import number

Verdict = Literal["worse", "better", "different", "no difference"]


@dataclass(frozen=True)
class Change:
    case: str
    what: str
    before: str
    after: str
    verdict: Verdict


def _changes(old: Result, new: Result) -> list[Change]:
    changes = []
    if old.status != new.status:
        mended = old.status in BAD and new.status == "passed"
        verdict: Verdict = (
            "better" if mended else "worse" if new.status in BAD and old.status not in BAD else "different"
        )
        changes.append(Change(new.id, "status", old.status, new.status, verdict))
    for metric in sorted(new.noise.keys() & old.noise.keys()):
        before, after = old.noise[metric], new.noise[metric]
        known = None not in (before["low"], before["high"], after["low"], after["high"])
        went = (
            None
            if not known
            else "higher"
            if after["low"] > before["high"]
            else "lower"
            if after["high"] < before["low"]
            else None
        )
        better = after["better"]
        verdict = (
            "no difference"
            if not went
            else "different"
            if better == "neither"
            else "better"
            if went == better
            else "worse"
        )
        changes.append(
            Change(new.id, metric, number(old.metrics.get(metric)), number(new.metrics.get(metric)), verdict)
        )
    return changes


def compare(old: Results, new: Results) -> list[Change]:
    """Cases are matched by id. The worst changes come first."""
    changes = [
        change for name, case in new.cases.items() if name in old.cases for change in _changes(old.cases[name], case)
    ]
    return sorted(changes, key=lambda change: ("worse", "different", "better", "no difference").index(change.verdict))


def summary(old: Results, new: Results) -> str:
    changes, shared = compare(old, new), old.cases.keys() & new.cases.keys()
    counts = [
        (verdict, sum(change.verdict == verdict for change in changes)) for verdict in ("worse", "better", "different")
    ]
    found = ", ".join(f"{count} {verdict}" for verdict, count in counts if count) or "no difference"
    alone = len(old.cases.keys() ^ new.cases.keys())
    if not shared:
        return "the two runs have no case in common"
    return f"{found} in {len(shared):,} common cases" + (f"; {alone:,} are in one run only" if alone else "")
