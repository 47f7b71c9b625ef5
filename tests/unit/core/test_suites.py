import codecs
from pathlib import Path

import pytest
from support import INPUTS, REGISTRY, SMALL, suite

from harness import InputError
from harness._cli.listings import suites
from harness._suite import load_suite
from harness._suite.source import built_in, open_suite

CHECK = '[[check]]\nvalidator = "liftings"\nsystem = "s"\nengine = "global-time"\n'


def load(text):
    return load_suite(open_suite(suite(text)), REGISTRY).cases


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (SMALL + CHECK + "actve = 2", ["line 8", "[[check]] 1", "'actve'", "'active'"]),
        (
            SMALL + CHECK + CHECK.replace("global-time", "globl-time"),
            ["line 11", "[[check]] 2", "did you mean 'global-time'"],
        ),
        (SMALL + CHECK.replace("liftings", "lifting"), ["validator", "did you mean 'liftings'"]),
        (SMALL + CHECK.replace("validator", "validater"), ["'validater'", "'validator'"]),
        (SMALL + CHECK.replace('"s"', '"t"'), ["line 6", "unknown system 't'"]),
        (SMALL + CHECK + 'active = "2"', ["active", "integer"]),
        (SMALL + CHECK + "active = true", ["active", "integer"]),
        (SMALL + CHECK + "active = [1, 64]", ["active", "less than the number of disks"]),
        (SMALL + CHECK + "active = 0", ["active", "greater than or equal to 1"]),
        (SMALL + CHECK + "runs = []", ["runs", "empty list"]),
        (SMALL + CHECK + 'graph = { name = "pruned", ordr = 2 }', ["graph", "did you mean 'order'"]),
        (SMALL + CHECK + 'timeout = "soon"', ["timeout", "10m"]),
        (SMALL + CHECK + 'expect = "fial"', ["expect", "did you mean 'fail'"]),
        (SMALL + CHECK.replace('engine = "global-time"', ""), ["'engine' is missing"]),
        (SMALL + CHECK.replace("liftings", "recorded"), ["lifting1.dat"]),
        (SMALL + CHECK.replace("liftings", "interleavings") + "mutation = 'x'", ["mutation", "has none"]),
        (SMALL + CHECK.replace("[[check]]", "[check]"), ["line 4", "double brackets"]),
        (SMALL.replace("systems", "system") + CHECK, ["line 1", "did you mean 'systems'"]),
        (SMALL + CHECK + "start = 'disordered'", ["line 8", "a key of a [systems.NAME] table"]),
        (SMALL + CHECK + "seed = 2", ["line 8", "above the first table"]),
        (SMALL + '[[sample]]\nsystem = "s"\nsweeps = 1\nengine = "x"', ["unknown key 'engine'. Valid:", "sampler"]),
        (SMALL + '[[sample]]\nsystem = "s"\nsweeps = 1\nsampler = "local-time"', ["among the engines"]),
        (SMALL + CHECK.replace("[[check]]", "[[checks]]"), ["did you mean 'check'"]),
        (SMALL, ["no [[check]]"]),
        (SMALL.replace("0.6", "0.95") + CHECK, ["line 3", "[systems.s]", "density", "impossible"]),
        (SMALL.replace("0.6", "nan") + CHECK, ["density", "finite"]),
        (SMALL.replace("disks", "disk") + CHECK, ["line 2", "did you mean 'disks'"]),
        (SMALL + "radius = 1\n" + CHECK, ["radius", "with a file"]),
        ('[systems.s]\nfile = "gone.txt"\n' + CHECK, ["gone.txt", "no such file"]),
        ('[systems.s]\nfile = "C:\\Users\\me"\n' + CHECK, ["line 2", "forward slashes"]),
        ('seed = "one"\n' + SMALL + CHECK, ["line 1", "seed", "integer"]),
        (SMALL + '[[sample]]\nsystem = "s"\nsweeps = 1\nreplicas = 1_000_000_000', ["limit is 20,000"]),
        (
            SMALL + CHECK + "".join(f"{key} = {[*range(1, 2000)]}\n" for key in ("active", "threads", "runs")),
            ["limit is 20,000"],
        ),
        (
            SMALL + '[[sample]]\nsystem = "s"\nsweeps = 1\nsampler = { name = "multithreaded", active = 64 }',
            ["active", "64"],
        ),
        ("x = " + "[" * 5000, ["not valid TOML"]),
    ],
)
def test_bad_suites_name_the_file_the_place_and_the_cause(text, words):
    with pytest.raises(InputError) as error:
        load(text)
    assert all(word in str(error.value) for word in ["suite.toml", *words]), error.value


def test_every_list_is_an_axis():
    specs = load(
        SMALL.replace("0.6", "[0.5, 0.6]")
        + CHECK
        + 'active = [1, 2]\ngraph = ["three-lane", { name = "pruned", order = [1, 2] }]'
    )
    assert len({spec.id for spec in specs}) == len({spec.seed for spec in specs}) == 12
    assert specs[-1].id == "liftings/s/density=0.6,engine=global-time,active=2,graph=pruned:order=2"
    assert specs[-1].params.items() >= {"disks": 64, "density": 0.6, "graph": "pruned", "active": 2}.items()
    assert specs[-1].options == {"graph": {"order": 2, "symmetrize": True}}


def test_sizes_are_an_axis():
    sizes = "sizes = [{ ratio = [1.2, 1.4], large = 0.5 }, { spread = 0.1 }]\n"
    specs = load(SMALL + sizes + "[[sample]]\nsystem = 's'\nsweeps = 1")
    assert [spec.id.removeprefix("sample/s/") for spec in specs] == [
        "sizes=ratio=1.2:large=0.5",
        "sizes=ratio=1.4:large=0.5",
        "sizes=spread=0.1",
    ]
    assert len({spec.seed for spec in specs}) == len({spec.fingerprint for spec in specs}) == 3


def test_a_seed_follows_from_the_suites_seed_and_the_case_alone():
    (alone,) = load(SMALL + CHECK + "active = 2")
    assert load(SMALL + CHECK + "runs = 3\n" + CHECK + "active = [1, 2]")[-1].seed == alone.seed
    assert load("seed = 9\n" + SMALL + CHECK + "active = 2")[0].seed != alone.seed


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_suites_saved_on_windows(encoding):
    Path("data").mkdir()
    Path("data/c4").symlink_to(INPUTS / "c4")
    text = "# für η\n[systems.s]\nfile = 'data\\c4'\n" + CHECK
    Path("windows.toml").write_bytes(codecs.encode(text.replace("\n", "\r\n"), encoding, "replace"))
    assert load_suite(open_suite("windows.toml"), REGISTRY).cases[0].params["disks"] == 4


@pytest.mark.parametrize("name", built_in())
def test_a_printed_built_in_suite_loads_anywhere(name, capsys):
    suites(name)
    printed = load(capsys.readouterr().out)
    assert [spec.id for spec in printed] == [spec.id for spec in load_suite(open_suite(name), REGISTRY).cases]
