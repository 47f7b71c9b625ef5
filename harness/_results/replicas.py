"""Combining replicas, and comparing all the runs of one state point: one N, η and shape of the box."""

import json
import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from statistics import NormalDist
from typing import Any, NamedTuple

from .._model.estimate import Estimate, combine
from .._model.outcome import Result

DISAGREE = "runs of this state point disagree"
"""How those warnings begin that come from other cases, and so must be renewed whenever the cases change."""
SHARED_START = "the replicas shared one start, so their agreement does not show that they have forgotten it"
LEVEL = 1e-4
"""The chance that any two runs of a state point are said to disagree, if their error bars are right."""
DECIMALS = 6
"""To which two densities, or two aspects, must be equal."""


class _Quantity(NamedTuple):
    metric: str
    name: str
    least_gap: float
    """A smaller difference is let pass, whatever the errors."""


COMPARED = (
    _Quantity("pressure", "the pressure", 0.0),
    _Quantity("psi6", "|Ψ6|", 0.1),  # it is measured seldom, so its error bar is rough
)


class _Claim(NamedTuple):
    """What one run, or one set of replicas, found."""

    cases: Sequence[Result]
    estimate: Estimate

    def __str__(self) -> str:
        others = " and its replicas" if len(self.cases) > 1 else ""
        return f"{self.estimate} in {self.cases[0].id}{others}"


def combined(cases: Iterable[Result]) -> list[dict[str, Any]]:
    """One pressure for each set of replicas, with the number of their `starts` and the warnings of all of them."""
    return [_row(replicas) for replicas in _replica_sets(filter(_has_pressure, cases))]


def with_disagreements(cases: Mapping[str, Result]) -> dict[str, Result]:
    """The cases, by id, with a warning on each run that disagrees with another, and with no such warning left over."""
    found: dict[str, list[str]] = {}
    for runs in _groups(filter(_has_pressure, cases.values()), _state_point):
        sources = [*([run] for run in runs), *_replica_sets(runs)]
        for quantity in COMPARED:
            claims = [_Claim(source, _estimate(source, quantity.metric)) for source in sources]
            for name, warning in _disagreements(claims, quantity).items():
                found.setdefault(name, []).append(warning)
    return {name: _warned(case, found.get(case.id, [])) for name, case in cases.items()}


def with_shared_starts(cases: Sequence[Result]) -> list[Result]:
    """The cases, each also with the warning of its replicas if they shared their start."""
    sets = filter(_rest_on_one_start, _replica_sets(filter(_has_pressure, cases)))
    sharing = {case.id for replicas in sets for case in replicas}
    return [replace(case, warnings=[*case.warnings, SHARED_START]) if case.id in sharing else case for case in cases]


def _starts(replicas: Sequence[Result]) -> int:
    return len({str(case.data.get("system_seed")) for case in replicas})


def _rest_on_one_start(replicas: Sequence[Result]) -> bool:
    """Replicas that have each forgotten their start need no other."""
    return _starts(replicas) == 1 and not all(case.data.get("reliable", not case.warnings) for case in replicas)


def _has_pressure(case: Result) -> bool:
    return case.kind == "sample" and case.status == "passed" and case.metrics.get("pressure") is not None


def _groups(cases: Iterable[Result], key: Callable[[Result], Hashable]) -> list[list[Result]]:
    """Those of two or more cases with one key."""
    groups: dict[Hashable, list[Result]] = {}
    for case in cases:
        groups.setdefault(key(case), []).append(case)
    return [group for group in groups.values() if len(group) > 1]


def _replica_sets(cases: Iterable[Result]) -> list[list[Result]]:
    def all_but_replica(case: Result) -> str:
        params = {key: value for key, value in case.params.items() if key != "replica"}
        return json.dumps([params, case.options], sort_keys=True)

    return _groups(cases, all_but_replica)


def _state_point(case: Result) -> Hashable:
    """A box that is turned by a quarter is the same box."""
    density = case.data.get("density")
    aspect = case.data.get("aspect")
    if not (isinstance(density, float) and isinstance(aspect, float) and aspect > 0):
        return case.id
    return str(case.params.get("disks")), round(density, DECIMALS), round(min(aspect, 1 / aspect), DECIMALS)


def _estimate(cases: Sequence[Result], metric: str) -> Estimate:
    """The mean over replicas. What a case does not have counts as unknown."""
    estimates = []
    for case in cases:
        value = case.metrics.get(metric)
        error = case.metrics.get(f"{metric}_error")
        estimates.append(Estimate(math.nan if value is None else value, error or math.inf))
    return combine(estimates) if len(estimates) > 1 else estimates[0]


def _disagreements(claims: Sequence[_Claim], quantity: _Quantity) -> dict[str, str]:
    """A warning for the id of each case in a claim that lies too far from the highest or from the lowest."""
    claims = [claim for claim in claims if _is_known(claim, quantity.metric)]
    if len(claims) < 2:
        return {}
    allowed = -NormalDist().inv_cdf(LEVEL / math.comb(len(claims), 2) / 2)

    def disagree(one: _Claim, other: _Claim) -> bool:
        gap = abs(one.estimate.value - other.estimate.value)
        return bool(gap > max(allowed * math.hypot(one.estimate.error, other.estimate.error), quantity.least_gap))

    # Two claims stand for all: the one that is most surely high, and the one that is most surely low.
    reach = allowed / math.sqrt(2)
    high = max(claims, key=lambda claim: claim.estimate.value - reach * claim.estimate.error)
    low = min(claims, key=lambda claim: claim.estimate.value + reach * claim.estimate.error)
    if not disagree(high, low):
        return {}
    warning = f"{DISAGREE} about {quantity.name}, so not all are in equilibrium: {low}, but {high}"
    doubted = [claim for claim in claims if disagree(claim, high) or disagree(claim, low)]
    return {case.id: warning for claim in doubted for case in claim.cases}


def _is_known(claim: _Claim, metric: str) -> bool:
    """The scatter of a few replicas is no error bar to judge by, so each must have its own."""
    return math.isfinite(claim.estimate.value) and all(case.metrics.get(f"{metric}_error") for case in claim.cases)


def _warned(case: Result, disagreements: Sequence[str]) -> Result:
    """With these in place of any earlier ones, in its warnings and in its message."""
    own = [text for text in case.warnings if not text.startswith(DISAGREE)]
    warnings = [*own, *disagreements]
    if warnings == case.warnings:
        return case
    lines = [line for line in case.message.split("\n") if not line.startswith(f"warning: {DISAGREE}")]
    lines += [f"warning: {text}" for text in disagreements]
    return replace(case, warnings=warnings, message="\n".join(lines))


def _row(replicas: Sequence[Result]) -> dict[str, Any]:
    pressure = _estimate(replicas, "pressure")
    warnings = list(dict.fromkeys(text for case in replicas for text in case.warnings))
    if _rest_on_one_start(replicas):
        warnings.append(SHARED_START)
    return {
        "id": replicas[0].id,
        "params": replicas[0].params,
        "replicas": len(replicas),
        "starts": _starts(replicas),
        "pressure": pressure.value,
        "pressure_error": pressure.error,
        "warnings": warnings,
    }
