"""What the terminal and `harness.conform` say about failures."""

from dataclasses import replace

from harness import Result
from harness._results.failures import failures_text, what_failures_share

NUMBA = "TypingError: Failed in nopython mode pipeline\nNo implementation of {} at 0x7f{}ab\nline 3"


def case(status, message="", failing=None, passing=(), **params):
    census = {"failing": failing, "passing": dict(passing), "passed": 100 if passing else 0}
    name = ",".join(f"{key}={value}" for key, value in params.items())
    return Result(name, "check", params, status, message, data={"traits": census}, rerun=f"again {name}")


def test_an_error_is_shown_whole_and_once():
    def error(number, function):
        text = NUMBA.format(function, number)
        message = f"{text}\nTraceback (most recent call last):\n  File x\nnumba.{text}\n"
        return replace(case("error", message, active=number), data={"cause": text})

    wrong = [case("failed", f"wrong {word}\nevidence", active=word) for word in "abcd"]
    text = failures_text([*wrong, *(error(n, "getitem") for n in range(50)), error(50, "setitem")])
    assert text.count("No implementation of getitem") == text.count("No implementation of setitem") == 1
    assert "the same error stopped 49 more cases" in text
    assert text.count("File x") == 2
    assert text.count("evidence") == 3


def test_each_sort_of_failure_is_shown_before_a_second_of_any():
    text = failures_text([*(case("failed", f"disk {n}", active=n) for n in range(30)), case("failed", "odd", active=0)])
    assert text.startswith("10 of 31 failures follow")
    assert "odd" in text


def test_a_key_is_shared_if_a_twin_passes():
    cases = [
        case("failed" if threads == 3 else "passed", engine="e", active=active, threads=threads)
        for threads in (1, 3)
        for active in (1, 2)
    ]
    assert what_failures_share(cases) == "What the failures share: only threads=3."
    assert what_failures_share([one for one in cases if one.status == "failed"]) is None
    assert what_failures_share([*cases, case("failed", engine="e", active=5, threads=1)]) is None


def test_the_rarest_shared_traits_are_named():
    passes = case("passed", passing={"k > 1": 70, "ties": 20, "N > 256": 10, "N > 128": 15}, system="a")
    first = case("failed", failing=["ties", "grazes", "k > 1"], system="b", active=1)
    second = case("failed", failing=["ties", "k > 1", "N > 256", "N > 128"], system="c", active=2)
    assert what_failures_share([passes, first, second]) == "What the failures share: only ties."
    assert what_failures_share([passes, second]) == "What the failures share: only N > 256, and only ties."
    crash = case("error", "boom", system="d", active=3)
    assert failures_text([passes, first, second, crash]).endswith("What 2 of the 3 failures share: only ties.")


def test_nothing_is_said_of_a_run_that_passed():
    assert failures_text([case("passed", passing={"ties": 1}), case("skipped", "no device", active=1)]) == ""
