"""What plugins are given: options of the right type, and only the kinds of system that they take."""

from types import SimpleNamespace
from typing import Any, Literal

import numpy as np
import pytest
from support import REGISTRY, engine, suite

import harness
from harness._cli.listings import plugins
from harness._loading import code
from harness._loading.options import Seconds, checked
from harness._suite import load_suite
from harness._suite.source import open_suite

MIXTURE = harness.System.from_diameters([[1, 1], [3, 1], [1, 3]], (5, 5), [1, 1, 1.2])


@pytest.mark.parametrize(
    ("annotation", "given", "expected"),
    [
        (bool, np.True_, True),
        (bool, np.array(False), False),
        (int, np.uint8(3), 3),
        (int, np.float32(1e3), 1000),
        (Seconds, np.int64(5), 5.0),
        (Literal["a"], np.str_("a"), "a"),
        (list[int], np.arange(2), [0, 1]),
        (list[float], [np.float32(0.5)], [0.5]),
        (Any, {np.str_("g6"): {"on": np.True_}}, {"g6": {"on": True}}),
    ],
)
def test_numpys_values_count_as_pythons(annotation, given, expected):
    assert repr(checked(annotation, given)) == repr(expected)


@pytest.mark.parametrize(("annotation", "given"), [(int, np.True_), (bool, np.int8(1)), (int, np.array([1, 2]))])
def test_numpys_values_of_another_type_are_refused(annotation, given):
    with pytest.raises(harness.InputError, match="should be"):
        checked(annotation, given)


def test_a_case_hands_no_plugin_a_system_that_it_does_not_take():
    case = harness.Case(harness.Configuration(MIXTURE), registry=REGISTRY)
    with pytest.raises(harness.InputError, match="'pruned' takes equal disks, not unequal disks"):
        case.graph(REGISTRY.get(harness.GraphBuilder, "pruned"))
    with pytest.raises(harness.InputError, match="'global-time' takes equal disks, not unequal disks"):
        case.run(engine("global-time"), SimpleNamespace(system=MIXTURE))


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("[[benchmark]]\nengine = 'global-time'", "takes equal disks, not {}; no installed"),
        ("[[check]]\nvalidator = 'liftings'\nengine = 'global-time'", "takes equal disks, not {}; no installed"),
        ("[[sample]]\nsweeps = 1\nsampler = 'cell'", "'cell' takes equal disks, not {}; these do: .*metropolis"),
    ],
)
@pytest.mark.parametrize(
    ("keys", "kind"), [("sizes = { spread = 0.1 }", "unequal disks"), ("dimensions = 3", "equal spheres")]
)
def test_a_suite_is_refused_before_anything_runs(table, words, keys, kind):
    name = suite(f"[systems.s]\ndisks = 108\ndensity = 0.3\n{keys}\n{table}\nsystem = 's'")
    with pytest.raises(harness.InputError, match=words.format(kind)):
        load_suite(open_suite(name), REGISTRY)


@pytest.mark.parametrize("takes", ["equal disks", (), ("squares",)])
def test_a_wrong_declaration_is_named(takes):
    plugin = type("Odd", (harness.Sampler,), {"name": "odd", "takes": takes})
    with pytest.raises(harness.PluginError, match=r"Odd\.takes must be"):
        harness.Registry([SimpleNamespace(harness_samplers=harness.hookimpl(lambda: [plugin]))])


def test_the_listing_shows_what_each_plugin_takes(capsys):
    plugins()
    rows = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert any(row.startswith("sampler cell equal disks ecmc-harness") for row in rows)
    assert any(row.startswith("sampler metropolis all ecmc-harness") for row in rows)


def test_only_code_that_computes_is_part_of_a_verdict():
    folders = {file.parent.name for package in code.OURS for file in code.own_files(package)}
    assert {"_sampling", "cell", "_native"} <= folders
    assert not folders & {"figures", "report", "_cli"}
