"""Measures how often the warnings err, for equal disks. It takes about five minutes.

It runs state points of Li et al., J. Chem. Phys. 157, 234111 (2022), with 72, 224, 870 and 128² disks in every box
shape that they publish for these, and plain fluids in three shapes. Each is run from both starts, by `cell` or
`newtonian`, and judged after a sixteenth, a quarter and all of its sweeps. So the verdicts are not independent.
"""

import itertools
import math
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

import harness
from harness._results.replicas import with_disagreements

PUBLISHED = np.loadtxt(Path(__file__).parents[2] / "plugins/figures/published.csv", delimiter=",", encoding="utf-8")
WRONG = 4
"""Standard errors from the published pressure."""
FLUID = 0.675
SHARES = (1 / 16, 1 / 4, 1)
STARTS = ("lattice", "disordered")
SAMPLERS = ("cell", "newtonian")

TABLES = [  # disks, aspects, densities, sweeps
    (72, (1, 0.8660254, 0.7698004), (0.654, 0.66, 0.666, 0.68, 0.686, 0.694, 0.704, 0.708, 0.716, 0.73), 64_000),
    (224, (1,), (0.672, 0.674, 0.678, 0.684, 0.688, 0.694, 0.706, 0.708, 0.714, 0.716), 64_000),
    (870, (1, 0.8958883), (0.672, 0.674, 0.684, 0.7, 0.708, 0.714, 0.716), 48_000),
    (16384, (1, 0.8660254), (0.704, 0.708, 0.712), 3200),
]
FLUIDS = [
    (disks, (1, 0.6, 4), (0.05, 0.3, 0.5, 0.6, 0.64), sweeps)
    for disks, sweeps in ((30, 16_000), (256, 16_000), (4096, 2400))
]


class Verdict(NamedTuple):
    disks: int
    density: float
    sweeps: float
    score: float
    """The distance from the published pressure, in standard errors. NaN if there is none."""
    warned: bool
    disagrees: bool


def score(disks, aspect, density, pressure):
    for row in PUBLISHED:
        if np.allclose(row[[0, 1, 4]], (disks, density, aspect)):
            return (pressure.value - row[2]) / math.hypot(pressure.error, row[3])
    return math.nan


def disagree(runs):
    cases = {}
    for start, run in zip(STARTS, runs, strict=True):
        metrics = {"pressure": run.pressure.value, "pressure_error": run.pressure.error}
        metrics |= {"psi6": run.psi6_modulus, "psi6_error": run.psi6_error}
        state_point = {"density": 0.5, "aspect": 1.0}
        cases[start] = harness.Result(start, "sample", {"start": start}, "passed", metrics=metrics, data=state_point)
    return any(case.warnings for case in with_disagreements(cases).values())


def verdicts():
    points = [
        (disks, aspect, density, sweeps)
        for disks, aspects, densities, sweeps in TABLES + FLUIDS
        for aspect, density in itertools.product(aspects, densities)
    ]
    for seed, (disks, aspect, density, sweeps) in enumerate(points):
        sampler = SAMPLERS[seed % len(SAMPLERS)]
        systems = {start: harness.generate(disks, density, aspect=aspect, seed=seed, start=start) for start in STARTS}
        with tempfile.TemporaryDirectory() as folder:
            for share in SHARES:
                runs = [
                    harness.sample(system, share * sweeps, sampler=sampler, seed=2 * seed + n, out=Path(folder, start))
                    for n, (start, system) in enumerate(systems.items())
                ]
                for run in runs:
                    distance = score(disks, aspect, density, run.pressure)
                    yield Verdict(disks, density, share * sweeps, distance, not run.reliable, disagree(runs))


def report(found):
    published = [one for one in found if not math.isnan(one.score)]
    groups = {
        "wrong": [one for one in published if abs(one.score) > WRONG],
        "right, above the plain fluid": [one for one in published if abs(one.score) <= WRONG and one.density > FLUID],
        "plain fluid, 1,000 sweeps or more": [one for one in found if one.density <= FLUID and one.sweeps >= 1000],
        "plain fluid, fewer": [one for one in found if one.density <= FLUID and one.sweeps < 1000],
    }
    for name, group in groups.items():
        warned = sum(one.warned for one in group)
        disagreeing = sum(one.disagrees for one in group)
        print(f"{name}: {len(group)} verdicts, {warned} warned, {disagreeing} disagree with the other start")
    quiet = np.array([one.score for one in published if not one.warned])
    print(f"no warning: {len(quiet)} scores, rms {np.sqrt(np.mean(quiet**2)):.2f}, largest {np.abs(quiet).max():.1f}")
    for one in found:
        missed = abs(one.score) > WRONG and not one.warned
        if missed or (one.density <= FLUID and (one.warned or one.disagrees)):
            print(one)


if __name__ == "__main__":
    report(list(verdicts()))
