"""The keys `start` and `own_starts`."""

import subprocess
import sys

import pytest
from support import REGISTRY, suite

import harness
from harness import InputError
from harness._suite.load import load_suite
from harness._suite.source import open_suite
from harness._support.monitor import Monitor


def specs(system="", sample="replicas = 3"):
    text = f"[systems.s]\ndisks = 64\ndensity = 0.6\n{system}\n[[sample]]\nsystem = 's'\nsweeps = 10\n{sample}"
    return load_suite(open_suite(suite(text)), REGISTRY).cases


def digest(spec):
    return spec.system.source.make(spec.system.seed, REGISTRY, Monitor()).digest


def identities(cases):
    return [(spec.id, spec.seed, spec.system.seed, spec.fingerprint) for spec in cases]


@pytest.mark.parametrize("equilibrate", [0, 100])
def test_only_the_lattice_is_ordered(equilibrate):
    psi6 = REGISTRY.get(harness.Observable, "local-psi6")
    lattice = harness.generate(2000, 0.78, equilibrate=equilibrate)
    disordered = harness.generate(2000, 0.78, equilibrate=equilibrate, start="disordered")
    assert disordered.box == lattice.box
    assert not len(disordered.overlaps())
    assert abs(psi6.measure(disordered).mean()) < 0.2
    assert abs(psi6.measure(lattice).mean()) > 0.8


def test_the_defaults_written_out_change_nothing():
    assert identities(specs('start = "lattice"\nown_starts = false')) == identities(specs())
    assert identities(specs('start = "disordered"\nown_starts = true')) == identities(specs('start = "disordered"'))
    assert harness.generate(64, 0.6, start="lattice").digest == harness.generate(64, 0.6).digest


def test_start_is_an_axis():
    lattice, disordered = specs('start = ["lattice", "disordered"]', "")
    assert (lattice.id, disordered.id) == ("sample/s/start=lattice", "sample/s/start=disordered")
    assert lattice.seed == specs()[0].seed != disordered.seed
    assert lattice.system.seed != disordered.system.seed


@pytest.mark.parametrize(
    ("keys", "starts"),
    [("", 1), ("own_starts = true", 3), ('start = "disordered"', 3), ('start = "disordered"\nown_starts = false', 1)],
)
def test_replicas_share_a_lattice_but_not_a_disordered_start(keys, starts):
    cases = specs(keys)
    assert len({digest(spec) for spec in cases}) == starts
    assert identities(specs(keys, "replica = 3")) == identities(cases[2:])


@pytest.mark.parametrize("start", ["lattice", "disordered"])
def test_only_a_replica_whose_start_changes_is_another_run(start):
    default = specs(f'start = "{start}"')
    changed = specs(f'start = "{start}"\nown_starts = {str(start == "lattice").lower()}')
    for before, after in ((default, changed), (changed, default)):
        descriptions = [
            (old.record.description, new.record.description) for old, new in zip(before, after, strict=True)
        ]
        assert [bool(new.changes_from(old)) for old, new in descriptions] == [False, True, True]


@pytest.mark.parametrize(
    ("disks", "density", "start", "cause"),
    [
        (1024**2, 0.81, "disordered", "density: a disordered start reaches 0.8"),
        (6, 0.8, "disordered", "no way to put 6 disks"),
        (100, 0.5, "random", "start: unknown value 'random'"),
    ],
)
def test_limits(disks, density, start, cause):
    with pytest.raises(InputError, match=cause):
        harness.generate(disks, density, start=start)


@pytest.mark.parametrize(
    ("system", "sample", "cause"),
    [("own_starts = 1", "", "own_starts: "), ('start = "disordered"', 'replica = "two"', "replica: ")],
)
def test_bad_keys_are_named(system, sample, cause):
    with pytest.raises(InputError, match=cause):
        specs(system, sample)


@pytest.mark.slow
def test_checking_a_disordered_start_loads_no_kernel():
    code = (
        "import sys; from harness._systems.recipe import Recipe; "
        "import harness; Recipe.of(dict(disks=10**6, density=0.78, start='disordered'), harness.Registry()); "
        "assert 'numba' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
