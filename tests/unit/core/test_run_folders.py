"""A run in a folder, from Python: it is kept, set aside, brought back, extended and repaired."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import REGISTRY, ROOT

import harness
from harness._sampling import checkpoint, keys
from harness._sampling.samples import progress_of


@pytest.fixture(scope="module")
def small():
    return harness.generate(36, 0.6, equilibrate=10)


def same_run(one, other):
    return (one.system.digest, one.events, one.pressure) == (other.system.digest, other.events, other.pressure)


def notices(run):
    return [text for text in run.warnings if "too short" not in text and "autocorrelation" not in text]


@pytest.mark.parametrize(
    "spelling",
    [
        {"discard": 1e1},
        {"discard": np.int64(10), "sampler": "cell"},
        {"discard": 10, "sampler": {"name": "cell", "leg": 1.2}, "measure": 40, "replica": 1},
    ],
)
def test_another_spelling_keeps_the_run(small, spelling):
    first = harness.sample(small, 50, out="out", discard=10)
    again = harness.sample(small, 50, out="out", **spelling)
    assert same_run(first, again)
    assert again.seconds == pytest.approx(first.seconds, abs=0.05)
    assert not list(Path("out").glob("superseded-*"))


def test_a_change_says_which_key_and_undoing_it_brings_the_run_back(small, capsys):
    harness.sample(small, 50, out="out", frames=2)
    other = harness.sample(small, 50, out="out", frames=2, discard=5)
    (notice,) = notices(other)
    assert "discard has changed from 0 to 5" in notice
    assert str(Path("out/superseded-1")) in notice
    assert notice in capsys.readouterr().err
    back = harness.sample(small, 100, out="out", frames=2)
    assert "going on with the earlier run" in capsys.readouterr().err
    assert same_run(back, harness.sample(small, 100))
    assert harness.read("out/trajectory.gsd").frames == 4
    assert harness.read("out/superseded-2/final.gsd").system.digest == other.system.digest


def test_a_deleted_superseded_folder_is_no_obstacle(small):
    runs = [harness.sample(small, 20, out="out", seed=seed) for seed in range(3)]
    shutil.rmtree("out/superseded-1")
    harness.sample(small, 20, out="out", seed=3)
    kept = {harness.read(path).system.digest for path in Path("out").glob("superseded-*/final.gsd")}
    assert kept == {runs[1].system.digest, runs[2].system.digest}


def test_an_interrupted_move_is_finished_in_the_same_place(small):
    harness.sample(small, 20, out="out", frames=2)
    Path("out/superseded-1").mkdir()
    shutil.copy("out/run.json", "out/superseded-1")
    Path("out/trajectory.gsd").rename("out/superseded-1/trajectory.gsd")
    harness.sample(small, 20, out="out", seed=1)
    harness.sample(small, 40, out="out", frames=2)
    assert harness.read("out/trajectory.gsd").frames == 4


def test_changed_defaults_do_not_restart_a_run(small, monkeypatch):
    whole = harness.sample(small, 200)
    harness.sample(small, 100, out="out")
    monkeypatch.setattr(keys, "default_measure", lambda disks, sampler: 7)
    monkeypatch.setattr(keys, "default_sampler", lambda registry, _: registry.get(harness.Sampler, "cell", leg=2.0))
    upgraded = harness.sample(small, 200, out="out")
    assert same_run(upgraded, whole)
    assert np.array_equal(upgraded.psi6, whole.psi6)
    assert not same_run(harness.sample(small, 200), whole)


def test_going_on_from_a_runs_last_system_extends_it(small):
    first = harness.sample(small, 100, out="out", seed=5, discard=3, frames=2)
    for _ in range(2):  # as when a script is started again
        more = harness.sample(first.system, 200, out="out", frames=2)
        assert same_run(more, harness.sample(small, 300, seed=5, discard=3))
    assert harness.read("out/trajectory.gsd").frames == 6
    assert not list(Path("out").glob("superseded-*"))


def test_a_script_of_two_calls_can_be_run_twice(small):
    for _ in range(2):
        first = harness.sample(small, 100, out="out")
        assert same_run(harness.sample(first.system, 200, out="out"), harness.sample(small, 300))


def test_frames_that_cannot_be_had_are_mentioned(small):
    harness.sample(small, 100, out="out")
    assert "0 frames and not 10" in notices(harness.sample(small, 100, out="out", frames=10))[0]
    harness.sample(small, 200, out="out", frames=10)
    assert "not evenly spaced" in notices(harness.sample(small, 400, out="out", frames=4))[0]


def test_a_folder_that_is_moved_is_not_made_anew(small):
    def move(system):
        return Path("out").rename("moved").exists()

    with pytest.raises(harness.InputError, match="moved"):
        harness.sample(small, 60, out="out", frames=2, observe={"move": move}, observe_every=40)
    assert not Path("out/trajectory.gsd").exists()
    shutil.copytree("moved", "unlocked", ignore=shutil.ignore_patterns(".*"))
    assert same_run(harness.sample(small, 60, out="unlocked", frames=2), harness.sample(small, 60))
    assert harness.read("unlocked/trajectory.gsd").frames == 2


def test_a_stored_run_is_summed_up_without_a_lock_or_a_write(small):
    assert progress_of(Path("out")) is None
    run = harness.sample(small, 1e9, out="out", walltime=0.2, burn_in=1, observe=["defects"], observe_every=1)
    progress = progress_of(Path("out"))
    assert progress.share == run.sweeps / 1e9
    assert repr((progress.samples.pressure, progress.samples.observed)) == repr((run.pressure, run.observed))


def test_a_function_goes_on_from_a_checkpoint_of_format_2():
    shutil.copytree(ROOT / "tests/released/0.2.0/python", "out")
    system = harness.generate(36, 0.6, seed=1)
    defects = REGISTRY.get(harness.Observable, "defects")
    run = harness.sample(system, 300, seed=2, out="out", observe={"defects": defects.measure})
    assert run.observed == harness.sample(system, 300, seed=2, observe=["defects"]).observed
    assert "an earlier release" in notices(run)[0]


def test_frames_without_images_are_not_followed_by_frames_with_them():
    shutil.copytree(ROOT / "tests/released/0.2.0/python", "out")
    harness.sample(harness.generate(36, 0.6, seed=1), 200, seed=2, out="out", frames=2)
    assert [frame.system.images for frame in harness.frames("out/trajectory.gsd")] == [None] * 4


def test_going_on_with_other_keys_is_another_run(small):
    first = harness.sample(small, 20, out="out")
    (notice,) = notices(harness.sample(first.system, 20, out="out", discard=1))
    assert "starting disks have changed" in notice


def test_fewer_sweeps_than_the_run_has_get_a_warning(small):
    harness.sample(small, 100, out="out")
    assert not notices(harness.sample(small, 100, out="out"))
    assert "more than the 50 asked for" in notices(harness.sample(small, 50, out="out"))[0]


def test_an_unfinished_extension_has_no_final_frame(small):
    harness.sample(small, 20, out="out")
    assert not harness.sample(small, 1e9, out="out", walltime=0.2).finished
    assert not Path("out/final.gsd").exists()


def test_each_version_that_had_a_part_is_recorded(small, monkeypatch):
    harness.sample(small, 20, out="out")
    assert len(harness.sample(small, 40, out="out").versions) == 1
    monkeypatch.setattr("harness._sampling.session.library_versions", lambda: {"numba": "99"})
    assert len(harness.sample(small, 40, out="out").versions) == 1
    before, after = harness.sample(small, 60, out="out").versions
    assert (before["from_leg"], after["numba"]) == (0, "99")
    assert after["from_leg"] > 0


@pytest.fixture(scope="module")
def twice_saved(small, tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    for sweeps in (50, 100):
        harness.sample(small, sweeps, out=folder)
    return folder, harness.sample(small, 150)


@settings(max_examples=25)
@given(name=st.sampled_from(["checkpoint.npz", "run.json"]), place=st.floats(0, 1), bit=st.integers(0, 7))
def test_a_flipped_bit_changes_no_result(small, twice_saved, name, place, bit):
    folder, whole = twice_saved
    shutil.rmtree("out", ignore_errors=True)
    shutil.copytree(folder, "out")
    content = bytearray(Path("out", name).read_bytes())
    content[int(place * (len(content) - 1))] ^= 1 << bit
    Path("out", name).write_bytes(content)
    assert same_run(harness.sample(small, 150, out="out"), whole)
    assert not list(Path("out").glob("superseded-*"))


def test_a_damaged_checkpoint_is_kept_and_the_one_before_is_used(small, twice_saved):
    folder, whole = twice_saved
    shutil.copytree(folder, "out")
    Path("out/checkpoint.npz").write_bytes(b"PK")
    run = harness.sample(small, 150, out="out")
    assert same_run(run, whole)
    assert "went on from the one before" in notices(run)[0]
    assert Path("out", checkpoint.DAMAGED).read_bytes() == b"PK"


def test_without_a_good_checkpoint_nothing_is_touched(small):
    harness.sample(small, 5, out="out")
    stored = dict(np.load("out/checkpoint.npz"))
    np.savez("out/checkpoint.npz", **stored | {"state": json.dumps({"format": 99})})
    with pytest.raises(harness.InputError, match="format 99"):
        harness.sample(small, 10, out="out")
    Path("out/checkpoint.npz").write_bytes(b"PK")
    with pytest.raises(harness.InputError, match="damaged"):
        harness.sample(small, 10, out="out")
    assert Path("out/checkpoint.npz").read_bytes() == b"PK"


def test_what_kills_leave_is_swept_up(small):
    Path("out").mkdir()
    Path("out/.checkpoint.npz.123.partial").touch()
    harness.sample(small, 5, out="out")
    assert not list(Path("out").glob("*.partial"))


class Drifting(harness.Sampler):
    """`cell`, with all disks shifted by a velocity that changes from leg to leg. It counts nothing."""

    name = "drifting"
    saves: bool = True

    def start(self, system, seed, threads, leg):
        return (SavingDrift if self.saves else Drift)(system, seed, leg)


class Drift:
    def __init__(self, system, seed, leg):
        self.now = system
        self.seed = seed
        self.leg = leg
        self.velocity = 1

    def advance(self, legs, events):
        for _ in range(legs):
            walk = REGISTRY.get(harness.Sampler, "cell").start(self.now, self.seed, 1, self.leg)
            walk.advance(1, 1)
            self.velocity += 1000
            self.now = walk.system().moved(self.velocity)
            self.leg += 1

    def system(self):
        return self.now


class SavingDrift(Drift):
    def save_state(self):
        return {"velocity": self.velocity}

    def load_state(self, state):
        self.velocity = int(state["velocity"])


@pytest.mark.parametrize("saves", [True, False])
def test_a_walk_resumes_with_its_state_or_is_found_out(small, saves):
    sampler = Drifting(saves=saves)
    harness.sample(small, 20, out="out", sampler=sampler)
    resumed = harness.sample(small, 40, out="out", sampler=sampler)
    assert resumed.events == 40 * small.disks
    assert same_run(resumed, harness.sample(small, 40, sampler=sampler)) == saves
    assert any("does not resume exactly" in text for text in resumed.warnings) != saves


@pytest.mark.parametrize(("contacts", "flight"), [(None, None), (0.0, 0.0), (0.0, 1.0), (np.nan, np.nan)])
def test_without_a_real_tally_the_pressure_comes_from_the_configurations(small, contacts, flight):
    class Inventing(harness.Sampler):
        name = "inventing"

        def start(self, *arguments):
            walk = REGISTRY.get(harness.Sampler, "cell").start(*arguments)
            advance = walk.advance

            def invented(legs, events):
                tally = advance(legs, events)
                made_up = [None if one is None else np.full(len(tally.events), one) for one in (contacts, flight)]
                return replace(tally, contacts=made_up[0], flight=made_up[1])

            walk.advance = invented
            return walk

    found = harness.sample(small, 2000, sampler=Inventing()).pressure
    assert 0 < found.error < 0.3
    assert abs(found.value - harness.sample(small, 2000).pressure.value) < 4 * found.error
