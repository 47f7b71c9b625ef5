"""Telling a user about the cases that did not pass: each error once, and what the failures have in common."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

from .._model.outcome import BAD, Result
from .._support.text import first_line

SHOWN = 10
WHOLE = 3
"""Of the failures that are shown, this many get their whole message. An error that is shown always does."""
RARE = 0.5
"""A trait of the failures is worth naming if less than this share of the passing inputs have it too."""
MOST_TRAITS = 2


def _cause(case: Result) -> str:
    """An error's own text, without the input and the traceback that follow it in the message."""
    return str(case.data.get("cause") or first_line(case.message))


def _sort(case: Result) -> str:
    """The same for failures that differ only in their numbers. The first line of a numba error is always the same."""
    return re.sub(r"0x[\da-f]+|[\d.,]+", "", _cause(case))


def _said_once(case: Result) -> str:
    """A traceback ends by repeating the error, which may be a page long."""
    _, _, text = _cause(case).strip().partition(": ")
    message = case.message.rstrip()
    if "\n" in text and message.endswith(text) and message.count(text) > 1:
        return f"{message.removesuffix(text)}(as above)"
    return message


def _paragraph(case: Result, whole: bool, alike: int) -> str:
    lines = (_said_once(case) if whole else first_line(case.message)).split("\n")
    if alike:
        lines.append(f"the same error stopped {alike:,} more case{'s' if alike > 1 else ''}")
    lines.append(f"rerun: {case.rerun}")
    return "\n  ".join([f"{case.status.upper()} {case.id}", *lines])


def _paragraphs(failures: Sequence[Result]) -> list[str]:
    """One failure of each sort is chosen before a second of any. The fullest come last, to stay on the screen."""
    sorts: dict[str, list[Result]] = defaultdict(list)
    for case in failures:
        sorts[f"{case.status} {_sort(case)}"].append(case)
    ranked = []
    for cases in sorts.values():
        if cases[0].status == "error":
            ranked.append((0, cases[0], len(cases) - 1))
        else:
            ranked += [(rank, case, 0) for rank, case in enumerate(cases)]
    chosen = sorted(ranked, key=lambda entry: entry[0])[:SHOWN]
    paragraphs = [
        _paragraph(case, number < WHOLE or case.status == "error", alike)
        for number, (_, case, alike) in enumerate(chosen)
    ]
    if len(ranked) > SHOWN:
        paragraphs.append(f"{SHOWN} of {len(failures):,} failures follow. The report has all, with their commands.")
    return paragraphs[::-1]


def _without(case: Result, key: str) -> str:
    return repr({name: value for name, value in case.params.items() if name != key})


def _shared_keys(failures: Sequence[Result], passes: Sequence[Result]) -> list[str]:
    """The keys that have one value in all failures, where a case that differs from one of them in that alone passes."""
    shared = []
    for key, value in failures[0].params.items():
        if all(key in case.params and case.params[key] == value for case in failures):
            failing = {_without(case, key) for case in failures}
            if any(case.params.get(key) != value and _without(case, key) in failing for case in passes):
                shared.append(f"{key}={value}")
    return shared


def _census(case: Result) -> dict[str, Any]:
    """A check may describe its inputs in `data["traits"]`, with phrases such as "ties" or "N > 256".

    `failing` lists the phrases that hold for all its failing inputs, the strongest first. `passing` counts each phrase
    among the inputs that passed, and `passed` is the number of those.
    """
    census = case.data.get("traits")
    return census if isinstance(census, dict) and {"failing", "passing", "passed"} <= census.keys() else {}


def _shared_traits(failures: Sequence[Result], cases: Sequence[Result]) -> list[str]:
    """The traits of every failing input, the rarest among the passing ones first."""
    passing = Counter[str]()
    passed = 0
    for census in filter(None, map(_census, cases)):
        passing.update(census["passing"])
        passed += census["passed"]
    first, *others = (_census(case)["failing"] for case in failures)
    shared = [trait for trait in first if all(trait in other for other in others) and passing[trait] < RARE * passed]
    return sorted(shared, key=lambda trait: passing[trait])


def what_failures_share(cases: Sequence[Result]) -> str | None:
    """A sentence such as "What the failures share: only ties.", if there is anything to say."""
    failures = [case for case in cases if case.status in ("failed", "error")]
    described = [case for case in failures if _census(case).get("failing") is not None]
    keys = _shared_keys(failures, [case for case in cases if case.status == "passed"]) if len(failures) > 1 else []
    traits = _shared_traits(described, cases) if described else []
    by_subject: dict[str, str] = {}  # so that "N > 256" is not said beside "N > 65,536"
    for phrase in (*keys, *traits):
        by_subject.setdefault(re.split("[ =]", phrase)[0], phrase)
    phrases = list(by_subject.values())[: max(len(keys), MOST_TRAITS)]
    if not phrases:
        return None
    which = "the failures"
    if len(described) < len(failures) and phrases != keys:
        which = f"{len(described):,} of the {len(failures):,} failures"
    return f"What {which} share: {', and '.join(f'only {phrase}' for phrase in phrases)}."


def failures_text(cases: Sequence[Result]) -> str:
    """All that is said about the failures among these cases, in the terminal and by `harness.conform`."""
    paragraphs = _paragraphs([case for case in cases if case.status in BAD])
    if shared := what_failures_share(cases):
        paragraphs.append(shared)
    return "\n\n".join(paragraphs)
