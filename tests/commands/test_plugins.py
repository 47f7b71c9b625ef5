"""Strangers' plugins: loading, the scaffold, conformance and the example."""

import re
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import pytest
from support import ROOT, SMALL, cases, cli, suite

import harness

ENGINE = "import harness\nclass E(harness.Engine):\n    name = '{}'\n@harness.hookimpl\ndef {}():\n    return [E]\n"
CHECK = SMALL + "[[check]]\nvalidator = 'liftings'\nsystem = 's'\nengine = '{}'"


def test_broken_plugins_are_reported_and_stop_only_their_suites(cli_here, plugins):
    plugins("no_import", "import a_missing_library")
    plugins("quits", "raise SystemExit(4)")
    plugins("misspelled", ENGINE.format("typo", "harness_engine"))
    plugins("unmarked", ENGINE.format("bare", "harness_engines").replace("@harness.hookimpl\n", ""))
    plugins("instances", ENGINE.format("made", "harness_engines").replace("[E]", "[E()]"))
    plugins("usurper", ENGINE.format("global-time", "harness_engines"))
    for name in ("twin_a", "twin_b"):
        plugins(name, ENGINE.format("twin", "harness_engines"))
    listing = cli_here("plugins")
    causes = {
        "no_import": "a_missing_library",
        "quits": "SystemExit",
        "misspelled": "did you mean 'harness_engines'",
        "unmarked": "@hookimpl",
        "instances": "not a subclass",
        "usurper": "already taken by ecmc-harness",
        "twin_b": "already taken by twin_a",
    }
    for package, cause in causes.items():
        assert re.search(f"FAILED to load {package}: .*{cause}", listing), package
    assert re.search("numba-relaxed .*UNSAFE", listing)
    cli_here("run", suite(CHECK.format("global-time")))
    assert "misspelled failed to load" in cli_here("run", suite(CHECK.format("typo")), status=2)
    assert "uninstall one" in cli_here("run", suite(CHECK.format("twin")), status=2)


def test_the_core_and_the_listings_load_no_numba():
    script = (
        "import sys, harness; assert not {'harness_plugins', 'scipy', 'pydantic'} & set(sys.modules); "
        "harness.Registry(); assert 'numba' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
    for path in (ROOT / "harness").rglob("*.py"):
        assert not re.search(r"(?m)^\s*(from|import) (numba|harness_plugins)", path.read_text("utf-8")), path
    for path in (ROOT / "plugins").rglob("*.py"):
        assert not re.search(r"(?m)^\s*(from|import) harness\._", path.read_text("utf-8")), path


def pip_install(folder):
    command = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target", "site", str(folder)]
    subprocess.run(command, check=True, capture_output=True)


@pytest.mark.extended
def test_the_scaffold_installs_conforms_and_runs_its_test_and_suite(plugins):
    cli("new-plugin", "my-engine")
    assert "ecmc-harness" not in re.sub("#.*", "", Path("my-engine/pyproject.toml").read_text())
    assert "already exists" in cli("new-plugin", "my-engine", status=2)
    pip_install("./my-engine")
    subprocess.run([sys.executable, "-m", "pytest", "-q", "my-engine"], check=True)
    cli("run", "my-engine/suite.toml", "--out", "out")
    assert {case["status"] for case in cases()} == {"passed"}

    # The same engine, with ties going to the highest disk.
    source = Path("site/my_engine_plugin.py")
    source.write_text(
        source.read_text("utf-8").replace(
            "int(flights.argmin())", "flights.size - 1 - int(flights.ravel()[::-1].argmin())"
        ),
        "utf-8",
    )
    assert "rerun: harness conform my-engine --only" in cli("conform", "my-engine", "--only", "*/tie-of*", status=1)


@pytest.mark.parametrize("name", ["../up", "a b", "9", "global-time", "numpy", ""])
def test_bad_scaffold_names(cli_here, name):
    cli_here("new-plugin", name, status=2)
    assert not list(Path().iterdir())


@pytest.mark.parametrize("name", ["numba-acq-rel", "pruned"])
@pytest.mark.extended
def test_built_in_plugins_conform(name):
    assert {case.status for case in harness.conform(name)} <= {"passed", "skipped"}


@pytest.mark.extended
@pytest.mark.usefixtures("cli_here")
def test_conform_raises_for_pytest(plugins):
    plugins("lazy", ENGINE.format("lazy", "harness_engines"))
    with pytest.raises(AssertionError, match="has no run method"):
        harness.conform("lazy")


def test_an_engine_that_skips_everything_does_not_conform(cli_here, plugins):
    skips = "\n    def run(self, leg):\n        raise harness.Skip('no device')\n@harness"
    plugins("absent", ENGINE.format("absent", "harness_engines").replace("\n@harness", skips))
    assert "no device" in cli_here("conform", "absent", "--only", "contract*", "--out", "out", status=1)
    assert "<h1>Skipped" in Path("out/report.html").read_text("utf-8")


def test_version(cli_here):
    assert cli_here("--version").split() == ["ecmc-harness", metadata.version("ecmc-harness")]


@pytest.mark.extended
def test_the_paraspheres_example_skips_without_a_binary_and_times_one(cli_here, plugins, monkeypatch):
    plugins("harness_paraspheres", (ROOT / "examples/paraspheres/harness_paraspheres.py").read_text("utf-8"))
    monkeypatch.delenv("PARASPHERES_BINARY", raising=False)
    name = suite(SMALL + "[[benchmark]]\nsystem = 's'\nengine = 'paraspheres'\nactive = 4\nthreads = 2\nrepeats = 2")
    assert "PARASPHERES_BINARY" in cli_here("run", name)
    Path("stand-in").write_text(
        "#!/bin/sh\n"
        '[ "$* $OMP_NUM_THREADS $(wc -l < ../Data.run/constraints.dat | tr -d " ")" = "timing 4 2 64" ] || exit 1\n'
        ""
        'echo "EPH: 3.6e+10"; echo "Number of events: 20000000"\n'
    )
    Path("stand-in").chmod(0o755)
    monkeypatch.setenv("PARASPHERES_BINARY", "stand-in")
    cli_here("run", name, "--out", "out")
    assert cases()[0]["metrics"]["ns_per_event"] == pytest.approx(100)


@pytest.mark.extended
def test_asv_tracks_a_strangers_engine(plugins):
    plugins("stranger", ENGINE.format("stranger", "harness_engines"))
    script = "from benchmarks.speed import Engines; print(Engines.params)"
    assert "stranger, paper, active=80, threads=2" in subprocess.check_output(
        [sys.executable, "-c", script], cwd=ROOT, text=True
    )
