"""The code of docs/plugins.md and docs/proof.md. A whole `conform` takes a minute, so a part of it is run."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from manual import blocks
from support import ROOT, cases, cli

FILES = {
    re.match(r"# (\w+\.\w+)", code)[1]: code
    for page in ("plugins.md", "proof.md")
    for language in ("python", "toml")
    for code in blocks(page, language)
}


@pytest.fixture
def tutorial(plugins):
    for name, code in FILES.items():
        if name.endswith(".py"):
            plugins(name.removesuffix(".py"), code)
        else:
            Path(name).write_text(code, "utf-8")


@pytest.mark.extended
def test_the_first_engine_installs_conforms_and_fails_when_broken(plugins):
    Path("mine").mkdir()
    for name in ("mine.py", "pyproject.toml"):
        Path("mine", name).write_text(FILES[name], "utf-8")
    subprocess.run([sys.executable, "-m", "pip", "install", "-q", "--target", "site", "./mine"], check=True)
    assert "1 passed" in cli("conform", "one-chain", "--only", "random-legs/*")

    Path("site/mine.py").write_text(FILES["mine.py"].replace("- u[i]", ""), "utf-8")
    said = cli("conform", "one-chain", "--only", "random-legs/*", "--out", "out", status=1)
    assert "first differing lifting" in said
    assert list(Path("out/cases").rglob("*.png"))


def test_the_observable(cli_here, tutorial):
    cli_here("run", "neighbours.toml", "--out", "out")
    (case,) = cases()
    assert 5 < case["data"]["observed"]["neighbours"]["value"] < 6
    (first_lag, few), *_, (last_lag, many) = case["data"]["observed"]["escaped"]["value"]
    assert first_lag < last_lag
    assert few < many <= 1


def test_the_validator_and_the_plot(tutorial):
    assert "2 passed" in cli("run", "checks.toml", "--out", "out")
    assert "Liftings in each no-overlap case." in Path("out/report.html").read_text("utf-8")


@pytest.mark.skipif(not shutil.which("cc"), reason="no C compiler")
@pytest.mark.extended
def test_the_c_engine_conforms(cli_here, plugins):
    plugins("in_c", (ROOT / "examples/engine-in-c/in_c.py").read_text("utf-8"))
    subprocess.run(
        ["cc", "-O2", "-shared", "-fPIC", ROOT / "examples/engine-in-c/chains.c", "-o", "site/chains.so"], check=True
    )
    assert "1 passed" in cli_here("conform", "in-c", "--only", "random-legs/*")


@pytest.mark.extended
def test_the_protocol(cli_here, tutorial):
    assert "2 passed" in cli_here("run", "locked.toml")
