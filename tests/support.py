"""What the tests share, with oracles that use none of the code under test."""

import json
import math
import subprocess
import sys
import time
from pathlib import Path

import gsd.hoomd
import numpy as np
from hypothesis import assume
from hypothesis import strategies as st

import harness
from harness import DIAMETER

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"
INPUTS = ROOT / "suites" / "inputs"
REGISTRY = harness.Registry()
COMMAND = [sys.executable, "-m", "harness"]
SMALL = "[systems.s]\ndisks = 64\ndensity = 0.6\n"
UNRULY = Path(__file__).with_name("unruly.py").read_text("utf-8")


def engine(name, **options):
    return REGISTRY.get(harness.Engine, name, **options)


def graph_of(system, name="pruned", **options):
    return harness.Graph.of(system, REGISTRY.get(harness.GraphBuilder, name, **options).build(system))


def check(validator, system=None, seed=1, **keys):
    """Run one validator in this process. `system` may be the name of a built-in input."""
    configuration = harness.read(INPUTS / system) if isinstance(system, str) else system
    configuration = harness.Configuration(system) if isinstance(system, harness.System) else configuration
    case = harness.Case(configuration, seed=seed, folder=Path("case").absolute(), registry=REGISTRY)
    return REGISTRY.get(harness.Validator, validator, **keys).check(case)


def cli(*arguments, status=0):
    done = subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, encoding="utf-8")
    assert done.returncode == status, done.stdout + done.stderr
    assert status != 2 or "Traceback" not in done.stderr
    return done.stdout + done.stderr


def start(*arguments):
    return subprocess.Popen(
        [*COMMAND, *map(str, arguments)], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    )


def suite(text, name="suite.toml"):
    Path(name).write_text(text, "utf-8")
    return name


def cases(folder="out"):
    return json.loads(Path(folder, "results.json").read_text("utf-8"))["cases"]


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return found


def install(site, name, source):
    info = site / f"{name}-1.0.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(f"[harness]\n{name} = {name}\n")
    (site / f"{name}.py").write_text(source, "utf-8")


def exact_contact(dy):
    return math.isqrt(DIAMETER**2 - dy * dy - 1) + 1 if abs(dy) < DIAMETER else 0


def all_pairs(system, active, duration):
    """Algorithm 2 over all pairs, in Python integers and with no graph."""
    (width, height), (x, y) = system.box, system.positions.T.tolist()
    u, active, now, liftings = [0] * len(x), set(map(int, active)), 0, []
    b = [[exact_contact(min((p - q) % height, (q - p) % height)) for q in y] for p in y]
    while True:
        flights = [
            ((x[j] + u[j] - x[i] - u[i]) % width - b[i][j], i, j)
            for i in active
            for j in range(len(x))
            if j not in active and b[i][j]
        ]
        flight, i, j = min([(duration - now, -1, -1), *flights])
        now += flight
        for disk in active:
            u[disk] += flight
        if i < 0:
            return u, sorted(active), sorted(liftings)
        liftings.append((now, i, j))
        active ^= {i, j}


def rows(liftings):
    return sorted(zip(liftings.time.tolist(), liftings.active.tolist(), liftings.target.tolist(), strict=True))


@st.composite
def systems(draw, most=14, widest=7):
    """Small boxes. Coarse coordinates give ties, contacts, and disks exactly on the edges of lanes."""
    unit = draw(st.sampled_from([DIAMETER // 2, DIAMETER // 4, DIAMETER // 16, 1]))
    box = [draw(st.integers(2 * DIAMETER // unit, widest * DIAMETER // unit)) * unit for _ in range(2)]
    random, wanted, points = np.random.default_rng(draw(st.integers(0, 2**32))), draw(st.integers(2, most)), []
    for point in random.integers(0, np.array(box) // unit, (20 * wanted, 2)) * unit:
        delta = np.abs(np.reshape(points, (-1, 2)) - point)
        delta = np.minimum(delta, box - delta).astype(int).tolist()
        if len(points) < wanted and all(dx >= exact_contact(dy) for dx, dy in delta):
            points.append(point)
    assume(len(points) >= 2)
    system = harness.System(np.array(points), box)
    try:
        graph_of(system, "three-lane"), graph_of(system.transposed(), "three-lane")
    except harness.InputError:
        assume(False)
    return system


@st.composite
def starts(draw):
    """A system, its active disks and a duration."""
    system = draw(systems())
    active = draw(st.lists(st.integers(0, system.disks - 1), min_size=1, max_size=system.disks - 1, unique=True))
    return system, active, draw(st.integers(0, 24)) * DIAMETER // 8


def gsd_frames(folder):
    with gsd.hoomd.open(Path(folder, "trajectory.gsd")) as trajectory:
        return [(frame.configuration.step, frame.particles.position.tobytes()) for frame in trajectory]


def events_saved(folder="out"):
    """By all the checkpoints under the folder."""
    states = [json.loads(str(np.load(path)["state"])) for path in Path(folder).rglob("checkpoint.npz")]
    return sum(state["events"] for state in states)
