import csv
import json
import os
import re
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest
from support import SMALL, cases, cli, suite

import harness

NASTY = "=cmd|<script>document.title='run'</script><img src=x> $\\frac$ [red]\x1b[2J ../../up"


@pytest.fixture
def nasty_run(unruly):
    name = json.dumps(NASTY)
    text = SMALL.replace("systems.s", f"systems.{name}") + (
        f"[[check]]\nvalidator = 'says'\nstatus = 'failed'\ntext = {name}\n"
        f"[[check]]\nvalidator = 'graph'\nsystem = {name}\n"
        f"[[sample]]\nsystem = {name}\nsweeps = 20\nmeasure = 1\n"  # so short that it must warn
    )
    return cli("run", suite(text), "--out", "out", status=1)


def test_users_text_stays_text(nasty_run):
    assert "\x1b" not in nasty_run
    assert "[red]" in nasty_run
    page = Path("out/report.html").read_text("utf-8")
    assert "<script" not in page
    assert "&lt;script&gt;" in page
    assert "the plot" not in page
    assert "<script>" in ElementTree.parse("out/junit.xml").find("testsuite/testcase/failure").text
    with Path("out/metrics.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    assert rows[0]["said"].startswith("'=cmd")
    assert float(rows[2]["pressure"]) == cases()[2]["metrics"]["pressure"]
    assert all(re.fullmatch(r"[\w.-]+", path.name, re.ASCII) for path in Path("out").rglob("*"))


def test_the_report_is_one_file_in_order_and_can_be_rebuilt(nasty_run):
    page = Path("out/report.html").read_text("utf-8")
    assert re.findall('<h2 id="(\\w+)"', page) == [
        "failures",
        "phases",
        "warnings",
        "matrix",
        "figures",
        "measurements",
        "cases",
        "run",
    ]
    assert set(re.findall(r'(?:src|href)="(\w+)', page)) == {"data"}
    assert len(list(Path("out/figures").iterdir())) == page.count("<figure>") == 7
    shutil.move("out", "moved")
    Path("moved/report.html").unlink()
    cli("report", "moved")
    assert Path("moved/report.html").read_text("utf-8") == page


def test_a_failing_plot_costs_only_its_figure(plugins, unruly):
    plugins(
        "blot",
        "import harness\nclass P(harness.Plot):\n    name = 'blot'\nharness_plots = harness.hookimpl(lambda: [P])",
    )
    assert "the plot 'blot' failed" in cli("run", suite("[[check]]\nvalidator = 'says'"), "--out", "out")
    assert "Passed" in Path("out/report.html").read_text("utf-8")


def write_results(folder, rates, status="passed"):
    def case(name, rate):
        noise = {"events_per_hour": {"low": 0.9 * rate, "high": 1.1 * rate, "better": "higher"}}
        return {
            "id": name,
            "kind": "check",
            "params": {},
            "status": status,
            "metrics": {"events_per_hour": rate},
            "noise": noise,
        }

    Path(folder).mkdir()
    Path(folder, "results.json").write_text(json.dumps({"format": 1, "cases": [case(*item) for item in rates.items()]}))


def test_against_knows_the_direction_and_the_noise():
    write_results("old", {"up": 1.0, "down": 1.0, "same": 1.0, "gone": 1.0})
    write_results("new", {"up": 2.0, "down": 0.5, "same": 1.15})
    write_results("broken", {"same": 1.0}, "failed")
    output = cli("report", "new", "--against", "old")
    assert re.findall(r"(?m)^(worse|better|no difference) .* (\w+)$", output) == [
        ("worse", "down"),
        ("better", "up"),
        ("no difference", "same"),
    ]
    assert "1 worse, 1 better in 3 common cases; 1 are in one run only" in Path("new/report.html").read_text("utf-8")
    assert re.search("worse +status +passed → failed", cli("report", "broken", "--against", "old"))


def test_against_says_when_the_inputs_differ():
    text = SMALL + "[systems.t]\nfile = 'disks.gsd'\n[[check]]\nvalidator = 'graph'\nsystem = ['s', 't']"
    for folder, density in (("old", "0.6"), ("new", "0.5")):
        Path("disks.gsd").unlink(missing_ok=True)
        harness.write("disks.gsd", harness.generate(16, float(density)))
        cli("run", suite(text.replace("0.6", density)), "--out", folder)
    output = cli("report", "new", "--against", "old")
    assert re.search("other input +density +0.6 → 0.5", output)
    assert re.search("other input +file", output)
    assert "2 had other inputs" in output
    assert "other input" not in cli("report", "new", "--against", "new")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (None, "No such file"),
        ("{", "not a results file"),
        ('{"format": 99}', "format 99"),
        ('{"format": 1, "cases": [3]}', "not a results"),
    ],
)
def test_bad_results(text, cause):
    if text:
        Path("results.json").write_text(text)
    assert cause in cli("report", ".", status=2)


def test_a_folder_of_runs_points_to_one():
    write_results("first", {"one": 1.0})
    assert "the latest run inside it is first" in cli("report", ".", status=2)


BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


@pytest.mark.skipif(not BROWSER, reason="no browser")
def test_in_a_browser_at_phone_width(nasty_run):
    """A frame gives the page its width; the outer page then writes down what it finds."""
    Path("out/outer.html").write_text(
        '<iframe src="report.html" width="375" onload="const page = this.contentDocument;'
        "page.querySelectorAll('details').forEach(one => one.open = true);"
        "document.body.textContent = JSON.stringify({title: page.title, heading: page.querySelector('h1').textContent,"
        "spill: page.documentElement.scrollWidth - page.documentElement.clientWidth,"
        'images: [...page.images].map(one => one.naturalWidth > 0)})"></iframe>'
    )
    flags = [
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
    ]
    flags += ["--allow-file-access-from-files", f"--user-data-dir={Path('profile').absolute()}", "--dump-dom"]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    dom = subprocess.run(
        [BROWSER, *flags, Path("out/outer.html").absolute().as_uri()], capture_output=True, text=True, timeout=90
    ).stdout
    found = json.loads(re.search(r"<body>(.*)</body>", dom, re.DOTALL)[1])
    assert found == {"title": "suite: 2 passed, 1 failed", "heading": "Failed: suite", "spill": 0, "images": [True] * 7}
