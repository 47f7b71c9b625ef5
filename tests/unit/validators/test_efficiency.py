"""The check `efficiency`. Gains follow from the seed when `sweeps` is given; no test depends on a speed."""

import io
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import REGISTRY

import harness
from harness import DIAMETER
from harness_plugins.validators.efficiency._gains import Curve, gain
from harness_plugins.validators.efficiency._measures import GLOBAL, LOCAL, POSITIONS, WAVES, Gauge
from harness_plugins.validators.efficiency._trace import follow

PSI6 = REGISTRY.get(harness.Observable, "local-psi6").measure


class Sham(harness.Sampler):
    """Claims a sweep for each leg, and only plays a `trick` on the disks."""

    name = "sham"
    trick: str = "rest"

    def start(self, system, seed, threads, leg):
        if self.trick == "refuse":
            raise harness.InputError("not these disks")
        return ShamWalk(system, self.trick)


class ShamWalk:
    def __init__(self, start, trick):
        self.start = start
        self.trick = trick
        self.legs = 0
        self.other = REGISTRY.get(harness.Sampler, "cell").start(start, 1, 1, 0)
        self.other.advance(1, 1)

    def advance(self, legs, events):
        legs = min(legs, -(-max(events, 1) // self.start.disks))
        self.legs += legs
        return harness.Tally(np.full(legs, self.start.disks), np.ones(legs), np.ones(legs))

    def system(self):
        random = np.random.default_rng(self.legs)
        positions = self.start.positions
        if "translate" in self.trick:
            positions = positions + random.integers(0, self.start.box)
        if "relabel" in self.trick:
            positions = random.permutation(positions)
        if self.trick == "rattle" and random.integers(2):
            positions = self.other.system().positions
        if self.trick == "scatter":
            positions = random.integers(0, self.start.box, positions.shape)
        return harness.System(positions, self.start.box)


class Boastful(harness.Sampler):
    """`cell`, counting each event three times."""

    name = "boastful"

    def start(self, system, seed, threads, leg):
        walk = REGISTRY.get(harness.Sampler, "cell").start(system, seed, threads, leg)
        advance = walk.advance
        walk.advance = lambda legs, events: replace(tally := advance(legs, events // 3 + 1), events=3 * tally.events)
        return walk


class Hooks:
    @harness.hookimpl
    def harness_samplers(self):
        return [Sham, Boastful]


WITH_SHAMS = harness.Registry([Hooks()])


def rank(system, registry=WITH_SHAMS, **keys):
    keys = {"sweeps": 1500, "timed": 0.002, "repeats": 2, "threads": 1} | keys
    case = harness.Case(harness.Configuration(system), seed=1, registry=registry)
    return registry.get(harness.Validator, "efficiency", **keys).check(case)


def sham(trick):
    return {"name": "sham", "trick": trick}


def everything(outcome):
    return "\n".join([outcome.message, *outcome.warnings])


@pytest.fixture(scope="module")
def ranked(fluid):
    tricks = ("rest", "translate", "relabel", "translate and relabel", "rattle", "refuse")
    return rank(fluid, samplers={"boastful": True, "multithreaded": False} | {trick: sham(trick) for trick in tricks})


@pytest.mark.parametrize("trick", ["rest", "translate", "relabel", "translate and relabel", "rattle"])
def test_a_sampler_that_goes_nowhere_gains_nothing(ranked, trick):
    gains = {
        key: value for key, value in ranked.metrics.items() if key.startswith(f"{trick}.") and key.endswith("gain")
    }
    assert f"{trick}.{WAVES}.gain" in gains
    assert max(gains.values()) < 0.01
    assert ranked.metrics[f"{trick}.rank"] > 2


def test_counting_events_thrice_divides_the_gain_by_three(ranked):
    for measure in (WAVES, LOCAL, POSITIONS):
        error = ranked.metrics[f"boastful.{measure}.gain_error"]
        assert abs(ranked.metrics[f"boastful.{measure}.gain"] - 1 / 3) < 3 * error
    assert ranked.metrics[f"boastful.{LOCAL}.gain_error"] < 0.1
    product = ranked.metrics[f"boastful.{LOCAL}.gain"] * ranked.metrics["boastful.speed"]
    assert ranked.metrics[f"boastful.{LOCAL}.over_baseline"] == pytest.approx(product)


def test_it_says_who_is_left_out_and_why(ranked):
    assert ranked.status == "passed"
    assert "refuse is not ranked: not these disks" in everything(ranked)
    assert "relabel: no figure for positions" in everything(ranked)
    assert "multithreaded" not in everything(ranked)


def test_the_global_psi6_ranks_only_in_a_run_that_is_long_enough(ranked):
    assert ranked.metrics["ranked_by"] == WAVES
    assert f"cell.{GLOBAL}.gain" not in ranked.metrics
    assert rank(harness.generate(64, 0.5), samplers={}).metrics["ranked_by"] == GLOBAL


def test_overlaps_fail_the_check(fluid):
    outcome = rank(fluid, samplers={"scatter": sham("scatter")}, sweeps=20)
    assert outcome.status == "failed"
    assert "overlap" in outcome.message
    assert outcome.metrics["best"] == "cell"


@pytest.mark.parametrize("trick", ["rest", "translate and relabel", "refuse"])
def test_a_baseline_that_goes_nowhere_is_inconclusive(fluid, trick):
    assert rank(fluid, baseline=sham(trick), samplers={}, sweeps=50).status == "inconclusive"


@pytest.mark.slow
def test_all_installed_samplers_are_ranked_by_default(fluid):
    outcome = rank(fluid, REGISTRY, sweeps=300)
    assert outcome.status == "passed", outcome.message
    ranks = [outcome.metrics[f"{name}.rank"] for name in REGISTRY.names(harness.Sampler)]
    assert sorted(ranks) == list(range(1, len(ranks) + 1))


@pytest.mark.parametrize(
    ("entry", "cause"),
    [({"name": "cel"}, "'cell'"), ({"name": "cell", "lag": 1}, "lag"), ({"name": "cell", "threads": 0}, "threads")],
)
def test_bad_samplers_are_refused_before_anything_runs(entry, cause):
    check = REGISTRY.get(harness.Validator, "efficiency", samplers={"mine": entry})
    with pytest.raises(harness.InputError, match=f"samplers: mine: .*{cause}"):
        check.precheck(harness.Outline(100, (20 * DIAMETER,) * 2))


@pytest.mark.parametrize("keys", [{"sizes": {"spread": 0.1}}, {"dimensions": 3}])
def test_mixtures_and_spheres_are_ranked_by_diffusion(keys):
    gas = harness.generate(500, 0.01, **keys)
    steps = {name: {"name": "metropolis", "step": step} for name, step in (("short", 0.1), ("long", 0.2))}
    outcome = rank(gas, baseline=steps["short"], samplers={"long": steps["long"]}, sweeps=400)
    assert outcome.metrics["ranked_by"] == POSITIONS
    assert outcome.metrics[f"long.{POSITIONS}.gain"] == pytest.approx(4, rel=0.1)  # as the square of the step
    assert "cages" in everything(outcome)

    outcome = rank(gas, samplers={}, sweeps=20)
    assert outcome.metrics["best"] == "metropolis"
    assert "cages" not in everything(outcome)
    for named in ({"baseline": "cell"}, {"samplers": {"cell": True}}):
        with pytest.raises(harness.InputError, match=r"'cell' takes equal disks.*these do: .*metropolis"):
            REGISTRY.get(harness.Validator, "efficiency", **named).precheck(harness.Outline.of(gas))


@given(st.floats(0.2, 2), st.floats(0.01, 100), st.floats(1, 900))
def test_a_power_law_is_inverted_exactly(power, scale, lag):
    lags = np.array([1.0, 3, 9, 100, 1000])
    assert Curve(lags, scale * lags**power).reaches(scale * lag**power) == pytest.approx(lag)


def test_displacements_are_counted_from_the_drift(fluid):
    gauge = Gauge(fluid, fluid.disks, None)
    steps = np.resize([DIAMETER // 4, -DIAMETER // 4], fluid.disks)
    later = fluid.moved(steps + fluid.box[0] // 2)
    change = gauge.change(gauge.frame(fluid), gauge.frame(later))
    area_per_disk = np.pi / 4 / fluid.density
    assert change[POSITIONS].mean() == pytest.approx(1 / 16 / area_per_disk, rel=1e-4)


@pytest.mark.extended
@pytest.mark.parametrize(("disks", "density", "sweeps"), [(100, 0.62, 6000), (10_000, 0.68, 300)])
def test_error_bars_cover_the_scatter_of_a_sampler_against_itself(disks, density, sweeps):
    system = harness.generate(disks, density, equilibrate=2000)
    cell = REGISTRY.get(harness.Sampler, "cell")
    traces = [follow(cell.start(system, seed, 1, 0), PSI6, sweeps, 1.2) for seed in range(20)]
    for measure in (WAVES, LOCAL, POSITIONS):
        gains = [
            gain(one, other, measure, other.goals[measure] / 2)
            for one, other in zip(traces[::2], traces[1::2], strict=True)
        ]
        deviations = [(found.value - 1) / found.error for found in gains]
        assert 0.3 < np.sqrt(np.mean(np.square(deviations))) < 2, (measure, gains)


def test_the_plot_draws_both_figures(ranked):
    result = harness.Result("efficiency/fluid", "check", {"disks": 400}, "passed", data=ranked.data)
    figures = [figure for _, figure in REGISTRY.get(harness.Plot, "efficiency").draw([result])]
    assert len(figures) == 2
    names = [label.get_text() for label in figures[0].axes[0].get_yticklabels()]
    assert names[0] == ranked.metrics["best"]
    for figure in figures:
        figure.savefig(io.BytesIO(), dpi=30)
