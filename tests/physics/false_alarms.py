"""Measures how often the checks fail a right sampler, for the table of docs/checking-samplers.md.

Run it from `tests` as `python -m physics.false_alarms [PART]...`. All parts take about ten minutes on one core.
"""

import itertools
import sys
import tempfile
from collections import Counter
from contextlib import chdir

from right_samplers import RIGHT
from sampler_tables import check_frames, run_table, tables
from support import REGISTRY, check

import harness

BUILT_IN = ("cell", "metropolis", "newtonian")
FEWEST_WALKS = {"walks": 16, "frames": 20, "sweeps": 40, "spacing": 40, "seconds": 1000}
"""Small ensembles are the hard case, since their means are furthest from Gaussian."""


def in_turn(seed):
    return REGISTRY.get(harness.Sampler, BUILT_IN[seed % len(BUILT_IN)])


def stationarity():
    for seed in range(600):
        disks, density = ((5, 0.35), (16, 0.55))[seed % 2]
        yield (
            "stationarity",
            check("stationarity", None, seed, sampler=in_turn(seed), disks=disks, density=density, **FEWEST_WALKS),
        )


def other_kinds():
    """With swaps and without, which leaves statistics of the sizes frozen."""
    kinds = [
        {"disks": 3, "density": 0.25, "sizes": {"ratio": 2, "large": 0.3}},
        {"disks": 24, "density": 0.55, "sizes": {"ratio": 2.219, "power": -3}, "spacing": 400},
        {"disks": 8, "density": 0.1, "dimensions": 3, "sizes": {"ratio": 1.4, "large": 0.5}},
        {"disks": 32, "density": 0.35, "dimensions": 3, "spacing": 400},
    ]
    for seed, (keys, name, swaps) in enumerate(15 * list(itertools.product(kinds, BUILT_IN[1:], (True, False)))):
        sampler = {"name": name, "swaps": swaps}
        yield "other kinds", check("stationarity", None, seed, sampler=sampler, **FEWEST_WALKS | keys)


def exact_pressure():
    for seed in range(300):
        yield (
            "exact-pressure",
            check("exact-pressure", None, seed, sampler=in_turn(seed), disks=2 + seed % 2, **FEWEST_WALKS),
        )


def moves():
    for seed in range(600):
        disks, density, frames = ((100, 0.68, 12), (48, 0.5, 200))[seed % 2]
        yield "moves", check("moves", None, seed, sampler=in_turn(seed), disks=disks, density=density, frames=frames)


def grazing():
    """Only a sampler that jumps along an axis can raise this alarm."""
    (jumping,) = (sampler for sampler in RIGHT if sampler.name == "along-one-axis")
    for seed in range(100):
        yield "grazing", check("grazing", None, seed, sampler=jumping(), rounds=20)


def pressure():
    """The values are those of J. Chem. Phys. 157, 234111 (2022)."""
    for density, value, error, seeds in ((0.65, 6.901074, 0.000071, 200), (0.7, 8.5517, 0.00059, 200)):
        system = harness.generate(72, density)
        for seed in range(seeds):
            with tempfile.TemporaryDirectory() as folder, chdir(folder):
                outcome = check("pressure", system, seed, sweeps=3000, value=value, value_error=error, tolerance=0.02)
            yield f"pressure at {density}", outcome


def frames():
    for density, value, every in ((0.65, 6.901074, 20), (0.7, 8.5517, 20)):
        system = harness.generate(72, density, equilibrate=1000)
        for seed in range(100):
            steps = harness.steps(system, every=every, seed=seed)
            yield f"frames at {density}", check_frames([next(steps) for _ in range(100)], value=value)


def plain_python():
    """Every case of `conform` on every right sampler of the tests, with an eighth of its size."""
    for seed, sampler in enumerate(RIGHT):
        for table in (table for kind in sampler.takes for table in tables(kind)):
            try:
                outcome = run_table(table, sampler, seed, seconds=table.get("seconds", 3) / 8)
            except harness.Skip:
                continue
            yield sampler.name, outcome


PARTS = {
    part.__name__: part
    for part in (stationarity, other_kinds, exact_pressure, moves, grazing, pressure, frames, plain_python)
}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        for row, outcomes in itertools.groupby(PARTS[part](), key=lambda pair: pair[0]):
            count = Counter()
            for _, outcome in outcomes:
                count[outcome.status] += 1
                count["second ensembles"] += outcome.metrics.get("ensembles") == 2
                if outcome.status == "failed":
                    print(f"{row}: {outcome.message}")
            print(f"{row}: {dict(+count)}", flush=True)
