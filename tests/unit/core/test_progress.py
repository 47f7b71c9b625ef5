"""The file through which others see a run."""

import os
from pathlib import Path

import pytest

from harness._results import progress
from harness._results.progress import Publisher, Running
from harness._support.monitor import SoFar


def test_a_reader_sees_the_running_cases_with_all_their_warnings():
    publisher = Publisher(Path())
    for case in ("check", "run", "done"):
        publisher.start(case)
    publisher.warn("run", "few cores")
    publisher.update("run", 0.25, "sampling", SoFar(9.1, float("nan"), 60.0, ("drifts", "few cores")))
    publisher.start("run")
    publisher.finish("done")
    publisher.save_if_due()
    seen = progress.load(Path())
    assert seen.cases == {
        "check": Running(),
        "run": Running(0.25, "sampling", 9.1, None, 60.0, ("few cores", "drifts")),
    }
    assert seen.alive
    os.utime(progress.FILE, (1, 1))
    assert not progress.load(Path()).alive
    publisher.close()
    assert progress.load(Path()) is None


@pytest.mark.parametrize("text", ["", "[]", '{"format": 2}', '{"format": 1, "process": "", "cases": {"a": 1}}'])
def test_a_reader_does_without_a_file_that_it_cannot_read(text):
    Path(progress.FILE).write_text(text)
    assert progress.load(Path()) is None
