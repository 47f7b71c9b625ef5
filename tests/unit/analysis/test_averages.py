"""Averaging over frames, and the tables and folder of an analysis."""

import csv
import io
import json
from pathlib import Path

import numpy as np
import pytest
from support import REGISTRY

import harness
from harness._analysis.averages import Averages
from harness._analysis.folder import check_folder
from harness._analysis.tables import tables
from harness._sampling.keys import observers

SMALL = harness.System.from_diameters([[0, 0], [1.2, 0.3], [0.1, 1.9], [2, 2]], (4, 4))


def averages_of(observe, systems):
    averages = Averages(observers(observe, REGISTRY), REGISTRY, 1)
    for number, system in enumerate(systems):
        averages.add(number, harness.Configuration(system))
    return averages


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


def test_error_bars_allow_for_autocorrelation():
    independent = np.random.default_rng(1).normal(size=60)
    values = iter(np.repeat(independent, 10))
    found = averages_of({"x": lambda system: next(values)}, [SMALL] * 600).summary().observed["x"]
    assert found.value == pytest.approx(independent.mean())
    assert found.error == pytest.approx(independent.std() / 60**0.5, rel=0.3)


def test_one_frame_has_no_error_bars_and_says_so():
    averages = averages_of({"defects": True, "pair-correlation": True}, [SMALL])
    samples = averages.summary()
    assert samples.warnings == ("one frame gives no error bars, and only a rough pressure",)
    assert {row["error"] for row in rows_of(tables(averages.rows, samples.observed)["pair-correlation.csv"])} == {""}


def test_a_drift_is_answered_with_skip():
    heights = [0] * 16 + [1.4] * 48  # only disks that are in each other's way add to the pressure
    systems = [harness.System.from_diameters([[0, 0], [1.4, height]], (3, 3)) for height in heights]
    assert any(
        text.endswith("leave the beginning out with --skip") for text in averages_of({}, systems).summary().warnings
    )


def test_frames_must_share_their_box_but_for_rounding():
    averages_of({"g6": True}, [SMALL, harness.System(SMALL.positions, (SMALL.box[0] + 300, SMALL.box[1]))])
    wider = harness.System(SMALL.positions, (2 * SMALL.box[0], SMALL.box[1]))
    with pytest.raises(harness.InputError, match=r"8 × 4 diameters, after 4 disks in a box of 4 × 4.*--skip"):
        averages_of({}, [SMALL, wider])


def test_an_observable_that_fails_is_named():
    with pytest.raises(harness.InputError, match="mine: the observable failed: ZeroDivisionError"):
        averages_of({"mine": lambda system: 1 / 0}, [SMALL])


def test_tables_hold_any_array_under_safe_names():
    observe = {"../metrics": lambda system: [[1, 2j], [3, 4]], "frames": lambda system: [5, 6], "=x": lambda system: 7}
    averages = averages_of(observe, [SMALL, SMALL])
    texts = tables(averages.rows, averages.summary().observed)
    assert list(texts) == ["frames.csv", "metrics-2.csv", "frames-2.csv"]
    assert [row["'=x"] for row in rows_of(texts["frames.csv"])] == ["7.0", "7.0"]
    assert list(rows_of(texts["metrics-2.csv"])[1].values()) == ["0", "1", "0.0", "2.0", "0.0"]


def test_only_an_earlier_analysis_is_overwritten():
    folder = Path("out")
    folder.mkdir()
    (folder / "g6.csv").write_text("the user's")
    check_folder(folder, ["frames.csv"], overwrite=False)
    for header in ({}, {"analysis": {"tables": ["frames.csv"]}}):
        (folder / "results.json").write_text(json.dumps({"format": 2, "cases": [], **header}))
        with pytest.raises(harness.InputError, match="is in the way"):
            check_folder(folder, ["g6.csv"], overwrite=True)
    check_folder(folder, ["frames.csv"], overwrite=True)
    with pytest.raises(harness.InputError, match="pass --overwrite"):
        check_folder(folder, ["frames.csv"], overwrite=False)
