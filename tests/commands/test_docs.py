"""The manual's examples run, and its links and commands exist."""

import fnmatch
import re

import pytest
from manual import PAGES, blocks
from support import REGISTRY, suite

import harness
from harness._suite import load_suite
from harness._suite.source import open_suite


def test_the_readmes_python_example(capsys):
    code, mixtures = blocks("README.md", "python")
    first, again = {}, {}
    exec(code.replace("256**2", "32**2"), first)
    exec(code.replace("256**2", "32**2"), again)
    assert 8 < first["run"].pressure.value == again["run"].pressure.value < 9
    assert f"pressure {first['run'].pressure}" in capsys.readouterr().out
    exec(mixtures.replace("4000", "256").replace("1024", "256"), first)
    factors = [float(line.split()[1]) for line in capsys.readouterr().out.splitlines()]
    assert factors == pytest.approx([17.28, 10.68], rel=0.02)


def test_the_example_of_sampling_extends_its_run():
    (code,) = blocks("sampling.md", "python")
    names = {}
    exec(code, names)
    assert names["run"].events == pytest.approx(3000 * 1024, rel=0.01)


def test_the_reference_has_every_public_name():
    documented = re.findall(r"^::: harness\.(\w+)", PAGES["api.md"].read_text("utf-8"), re.MULTILINE)
    assert sorted(documented) == sorted(harness.__all__)


@pytest.mark.parametrize(("page", "cases"), [("suites.md", 24), ("sampling.md", 1), ("efficiency.md", 1)])
def test_example_suites_load(page, cases):
    assert len(load_suite(open_suite(suite(blocks(page, "toml")[0])), REGISTRY).cases) == cases


def test_the_papers_commands_select_cases():
    ids = [spec.id for spec in load_suite(open_suite("paper"), REGISTRY).cases]
    patterns = re.findall(r"paper --only '(.*?)'", PAGES["paper.md"].read_text("utf-8"))
    assert patterns
    assert all(fnmatch.filter(ids, pattern) for pattern in patterns)


def test_links_lead_somewhere():
    for path in PAGES.values():
        for target in re.findall(r"\]\((?!http)([^)#]+)", path.read_text("utf-8")):
            assert (path.parent / target).exists(), (path, target)


def test_the_manual_has_every_option_of_run(cli_here):
    assert set(re.findall(r"--\w+", blocks("running.md", "sh")[0])) | {"--help"} == set(
        re.findall(r"--\w+", cli_here("run", "--help"))
    )
