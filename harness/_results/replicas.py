"""Comparing and merging the runs of one state point: one set of particles, packing fraction and shape of the box."""

import json
import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from statistics import NormalDist
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._model.estimate import SCATTER_LEVEL, Estimate
from .._model.outcome import Result
from .._model.system import Floats

K = TypeVar("K", bound=Hashable)
T = TypeVar("T")

DISAGREE = "runs of this state point disagree"
SHARED_START = "the replicas shared one start, so their agreement does not show that they have forgotten it"
IDENTICAL = "some of these runs are one and the same trajectory, which counts only once"
LEVEL = 1e-4
"""The chance that any two runs of a state point are said to disagree, if their error bars are right."""
LEAST_GAP_IN_ORDER = 0.1
"""A smaller difference in an order parameter is let pass: it is measured seldom, so its error bar is rough."""
DECIMALS = 6
"""To which two densities, or the sides of two boxes over their longest, must be equal."""
RELEASED_WATCH = {"psi6": "|Ψ6|"}
"""What runs watched before they said so."""


class StatePoint(NamedTuple):
    dimensions: int
    sizes: str
    """A digest of the diameters, or nothing if they are equal."""
    disks: int
    shape: tuple[float, ...]
    """The sides over the longest, in rising order: a box that is turned is the same box."""
    density: float


def state_point(run: Result) -> StatePoint:
    data = run.data
    dimensions = data.get("dimensions", 2)
    sides = sorted(data["box"] if dimensions == 3 else (1, data.get("aspect", 1)))
    shape = tuple(round(side / sides[-1], DECIMALS) for side in sides)
    return StatePoint(dimensions, data.get("sizes", ""), run.params["disks"], shape, round(data["density"], DECIMALS))


def has_pressure(case: Result) -> bool:
    return case.kind == "sample" and case.metrics.get("pressure") is not None and "density" in case.data


def watched(run: Result) -> Mapping[str, str]:
    """The symbols of the order parameters by which the run judged itself, by the names of their metrics."""
    symbols: Mapping[str, str] = run.data.get("watch", RELEASED_WATCH)
    return symbols


def is_reliable(run: Result) -> bool:
    """Whether neither the run itself nor another of its state point casts doubt on its pressure."""
    return run.metrics.get("pressure") is not None and _trusts_itself(run) and not run.data.get("disagreements")


def _trusts_itself(run: Result) -> bool:
    return bool(run.data.get("reliable", not run.warnings))


def grouped(items: Iterable[T], key: Callable[[T], K]) -> dict[K, list[T]]:
    groups: dict[K, list[T]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


def by_state_point(cases: Iterable[Result]) -> list[list[Result]]:
    """The runs that count. One that has barely begun should not cast doubt on those that are finished."""
    points = []
    for runs in grouped(sorted(filter(has_pressure, cases), key=state_point), state_point).values():
        if any(run.status == "passed" for run in runs):
            runs = [run for run in runs if run.status == "passed" or _trusts_itself(run)]
        points.append(runs)
    return points


def replica_sets(runs: Iterable[Result]) -> list[list[Result]]:
    return list(grouped(runs, _all_but_replica).values())


def _all_but_replica(run: Result) -> str:
    params = {key: value for key, value in run.params.items() if key != "replica"}
    return json.dumps([params, run.options], sort_keys=True)


def _length(run: Result) -> float:
    """The events that its means rest on."""
    return float(max(run.metrics.get("events", 1) - run.data.get("burn_in", 0) * run.params["disks"], 1))


def distinct(runs: Sequence[Result]) -> list[Result]:
    """The longest of each trajectory. Runs with one seed are parts of one, and so are those that end alike."""
    seen: set[object] = set()
    kept = []
    for run in sorted(runs, key=_length, reverse=True):
        marks = set(filter(None, (run.seed, run.metrics.get("digest"))))
        if not marks & seen:
            kept.append(run)
        seen |= marks
    return kept


def weights(runs: Sequence[Result]) -> Floats:
    """The shares of distinct runs in a mean.

    Replicas count by their lengths, since the error bar of one run is noisy and tied to its mean. Sets of replicas
    count by how well they know the pressure, since one sampler may gain more from an event than another.
    """
    shares = {run.id: _length(run) for run in runs}
    if all(run.metrics.get("pressure_error") for run in runs):
        for replicas in replica_sets(runs):
            variance = float(np.mean([run.metrics["pressure_error"] ** 2 * _length(run) for run in replicas]))
            shares |= {run.id: _length(run) / variance for run in replicas}
    total = sum(shares.values())
    return np.array([share / total for share in shares.values()])


def weighted_mean(values: Floats, errors: Floats, shares: Floats) -> Estimate:
    """As `combine` does for equal shares, this takes the error from the scatter if their errors do not explain it."""
    from scipy.special import chdtri

    mean = float(shares @ values)
    deviations = values - mean
    variance = float(np.sum((shares * errors) ** 2))
    if (count := len(shares)) > 1:
        scatter = float(shares @ deviations**2) / (count - 1)
        if not math.isfinite(variance):
            variance = scatter
        elif scatter * (count - 1) > variance * chdtri(count - 1, SCATTER_LEVEL):
            variance = max(variance, scatter)
    return Estimate(mean, math.sqrt(variance))


def merged(runs: Sequence[Result], metric: str) -> Estimate:
    """The mean over the runs that have this metric; NaN if none has."""
    runs = distinct([run for run in runs if run.metrics.get(metric) is not None])
    if not runs:
        return Estimate(math.nan, math.inf)
    values = np.array([run.metrics[metric] for run in runs], float)
    errors = np.array([run.metrics.get(f"{metric}_error") for run in runs], float)
    return weighted_mean(values, np.where(np.isnan(errors), np.inf, errors), weights(runs))


def warnings_of(runs: Sequence[Result]) -> list[str]:
    """Their own, and those that concern them together."""
    texts = [text for run in runs for text in run.warnings]
    if len(distinct(runs)) < len(runs):
        texts.append(IDENTICAL)
    return list(dict.fromkeys(texts))


# Replicas


def _finished(cases: Iterable[Result]) -> list[Result]:
    return [case for case in cases if has_pressure(case) and case.status == "passed"]


def _starts(replicas: Sequence[Result]) -> int:
    return len({str(run.data.get("system_seed")) for run in replicas})


def _shared_warnings(replicas: Sequence[Result]) -> list[str]:
    texts = [IDENTICAL] if len(distinct(replicas)) < len(replicas) else []
    # Replicas that have each forgotten their start need no other.
    if len(replicas) > 1 and _starts(replicas) == 1 and not all(map(_trusts_itself, replicas)):
        texts.append(SHARED_START)
    return texts


def combined(cases: Iterable[Result]) -> list[dict[str, Any]]:
    """One pressure for each set of replicas, with the number of their `starts` and the warnings of all of them."""
    rows = []
    for replicas in replica_sets(_finished(cases)):
        if len(replicas) == 1:
            continue
        pressure = merged(replicas, "pressure")
        row = {
            "id": replicas[0].id,
            "params": replicas[0].params,
            "replicas": len(distinct(replicas)),
            "starts": _starts(replicas),
            "pressure": pressure.value,
            "pressure_error": pressure.error,
            "warnings": list(dict.fromkeys([*warnings_of(replicas), *_shared_warnings(replicas)])),
        }
        rows.append(row)
    return rows


def with_shared_warnings(cases: Sequence[Result]) -> list[Result]:
    """The cases, each also with the warnings that concern its set of replicas as a whole."""
    shared: dict[str, list[str]] = {}
    for replicas in replica_sets(_finished(cases)):
        shared |= dict.fromkeys((run.id for run in replicas), _shared_warnings(replicas))
    return [replace(case, warnings=list(dict.fromkeys([*case.warnings, *shared.get(case.id, ())]))) for case in cases]


# Disagreements


class _Claim(NamedTuple):
    """What one run, or one set of replicas, found."""

    runs: Sequence[Result]
    estimate: Estimate

    def __str__(self) -> str:
        others = " and its replicas" if len(self.runs) > 1 else ""
        return f"{self.estimate} in {self.runs[0].id}{others}"


def with_disagreements(cases: Mapping[str, Result]) -> dict[str, Result]:
    """The cases, by id, with a warning on each run that disagrees with another, and with no such warning left over.

    These warnings must be renewed whenever the cases change, so a case also lists them in `data["disagreements"]`.
    """
    found: dict[str, list[str]] = {}
    for runs in by_state_point(cases.values()):
        sources = [[run] for run in runs] + [replicas for replicas in replica_sets(runs) if len(replicas) > 1]
        for metric, symbol in {"pressure": "the pressure", **watched(runs[0])}.items():
            # The scatter of a few replicas is no error bar to judge by, so each must have its own.
            known = [source for source in sources if all(run.metrics.get(f"{metric}_error") for run in source)]
            claims = [_Claim(source, merged(source, metric)) for source in known] if len(known) > 1 else []
            least_gap = 0 if metric == "pressure" else LEAST_GAP_IN_ORDER
            for name, warning in _disagreements(claims, symbol, least_gap).items():
                found.setdefault(name, []).append(warning)
    return {name: _warned(case, found.get(case.id, [])) for name, case in cases.items()}


def _disagreements(claims: Sequence[_Claim], quantity: str, least_gap: float) -> dict[str, str]:
    """A warning for the id of each run in a claim that lies too far from the highest or from the lowest."""
    if not claims:
        return {}
    allowed = -NormalDist().inv_cdf(LEVEL / math.comb(len(claims), 2) / 2)

    def disagree(one: _Claim, other: _Claim) -> bool:
        gap = abs(one.estimate.value - other.estimate.value)
        return bool(gap > max(allowed * math.hypot(one.estimate.error, other.estimate.error), least_gap))

    # Two claims stand for all: the one that is most surely high, and the one that is most surely low.
    reach = allowed / math.sqrt(2)
    high = max(claims, key=lambda claim: claim.estimate.value - reach * claim.estimate.error)
    low = min(claims, key=lambda claim: claim.estimate.value + reach * claim.estimate.error)
    if not disagree(high, low):
        return {}
    warning = f"{DISAGREE} about {quantity}, so not all are in equilibrium: {low}, but {high}"
    doubted = [claim for claim in claims if disagree(claim, high) or disagree(claim, low)]
    return {run.id: warning for claim in doubted for run in claim.runs}


def _warned(case: Result, disagreements: list[str]) -> Result:
    """With these in place of any earlier ones, in its warnings and in its message."""
    earlier = case.data.get("disagreements", [])
    if earlier == disagreements:
        return case
    data = {key: value for key, value in case.data.items() if key != "disagreements"}
    if disagreements:
        data["disagreements"] = disagreements
    message = case.message.removesuffix("".join(f"\nwarning: {text}" for text in earlier))
    message += "".join(f"\nwarning: {text}" for text in disagreements)
    own = [text for text in case.warnings if text not in earlier]
    return replace(case, warnings=[*own, *disagreements], message=message, data=data)
