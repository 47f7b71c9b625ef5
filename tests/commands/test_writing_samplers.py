"""The tutorial on samplers, and the packages that `new-plugin --kind` writes."""

from pathlib import Path

import pytest
from manual import blocks
from support import cases, check

import harness

FILES = {code.split()[1]: code for language in ("python", "toml") for code in blocks("writing-samplers.md", language)}
"""Each block opens with its file's name, as a comment."""


def defined_in(source):
    names = {}
    exec(source, names)
    return names


@pytest.mark.extended
@pytest.mark.parametrize(("file", "name"), [("local_moves.py", "LocalMoves"), ("random_chains.py", "RandomChains")])
def test_the_tutorials_samplers_are_right(file, name):
    sampler = defined_in(FILES[file])[name]()
    for validator, disks in (("exact-pressure", 3), ("restart", 16), ("grazing", 32), ("moves", 16)):
        outcome = check(validator, sampler=sampler, disks=disks, budget="small")
        assert outcome.status == "passed", outcome.message


@pytest.mark.parametrize("sweeps", [0.1, 1])
def test_the_tutorials_chains_make_a_short_run(sweeps):
    sampler = defined_in(FILES["random_chains.py"])["RandomChains"]()
    assert harness.sample(harness.generate(64, 0.5), sweeps, sampler=sampler).events >= 64 * sweeps


def test_the_tutorials_metropolis_takes_unequal_spheres():
    start = harness.generate(108, 0.3, dimensions=3, sizes={"spread": 0.05}, equilibrate=0)
    walk = defined_in(FILES["local_moves.py"])["LocalMoves"](step=0.2).start(start, 1, 1, 0)
    walk.advance(100, 1)
    assert (walk.system().positions != start.positions).all()
    assert (walk.system().radii == start.radii).all()
    assert not len(walk.system().overlaps())


def test_the_tutorials_chains_need_their_state():
    names = defined_in(FILES["random_chains.py"])
    del names["Chains"].save_state, names["Chains"].load_state
    outcome = check("restart", sampler=names["RandomChains"](), disks=16)
    assert outcome.message.startswith("resumed at leg 1, the walk takes another course")


@pytest.mark.extended
def test_the_tutorials_suite(cli_here, plugins):
    plugins("local_moves", FILES["local_moves.py"])
    Path("compare.toml").write_text(FILES["compare.toml"])
    cli_here("run", "compare.toml", "--out", "out", "--jobs", 1)
    built_in, own = (case["metrics"] for case in cases())
    assert own["pressure"] == pytest.approx(built_in["pressure"], abs=6 * own["pressure_error"])


@pytest.mark.parametrize(
    ("kind", "only"),
    [("engine", "contract*"), ("graph", "implied/*"), ("sampler", "restart/*disks=16,*"), ("observable", None)],
)
def test_a_new_package_works(cli_here, plugins, kind, only):
    """The own test of a package that `conform` takes runs all of `conform`. A part of that must do here."""
    cli_here("new-plugin", "mine", "--kind", kind)
    plugins("mine_plugin", Path("mine/mine_plugin.py").read_text("utf-8"))
    if only:
        assert 'harness.conform("mine", budget=' in Path("mine/test_conformance.py").read_text("utf-8")
        cli_here("conform", "mine", "--only", only, "--jobs", 1)
    else:
        for name, test in defined_in(Path("mine/test_mine_plugin.py").read_text("utf-8")).items():
            if name.startswith("test_"):
                test()

    benchmark = defined_in(Path("mine/benchmarks/speed.py").read_text("utf-8"))["Speed"]()
    (timed,) = [name for name in dir(benchmark) if name.startswith("time_")]
    arguments = getattr(benchmark, "params", [])[-1:]
    benchmark.setup(*arguments)
    getattr(benchmark, timed)(*arguments)


def test_an_unknown_kind_writes_nothing(cli_here):
    assert "did you mean 'sampler'" in cli_here("new-plugin", "mine", "--kind", "samplr", status=2)
    assert not list(Path().iterdir())
