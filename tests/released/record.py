"""Store what the installed release offers and writes: `python tests/released/record.py tests/released/VERSION`.

Run it once for each release, with that release installed. The tests then hold every later release to it.
"""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import surface

import harness

SUITE = """seed = 7

[systems.fluid]
disks = 36
density = 0.6

[[sample]]
system = "{system}"
sampler = "{sampler}"
discard = 10
sweeps = 400_000
frames = 4
observe = {{ pair-correlation = true, defects = true }}
observe_every = 2000
burn_in = 20_000
checkpoint = 0.2
"""
RUNS = {name: ("fluid", name) for name in ("metropolis", "newtonian")}
SUFFIXES = (".txt", ".csv", ".tsv", ".npy", ".gsd", ".xyz", ".lammpstrj", "")
HARNESS = [sys.executable, "-m", "harness"]
COMMAND = [*HARNESS, "run"]


def record_run(name, system, sampler):
    """Leaves the folder of a run that was stopped after its first frame, and returns the end of an unbroken one."""
    suite = Path(f"{name}.toml")
    suite.write_text(SUITE.format(system=system, sampler=sampler))
    subprocess.run([*COMMAND, suite, "--out", "finished", "--overwrite"], check=True)
    (case,) = json.loads(Path("finished/results.json").read_text())["cases"]
    process = subprocess.Popen([*COMMAND, suite, "--out", name])
    while not list(Path(name).glob("cases/*/trajectory.gsd")):
        time.sleep(0.005)
    process.send_signal(signal.SIGTERM)
    process.wait()
    return case["metrics"]


def record_files():
    system = harness.generate(12, 0.5, seed=1)
    for suffix in SUFFIXES:
        harness.write(f"files/disks{suffix}", system)
    gsd = harness.Registry().get(harness.Format, "gsd")
    for step, frame in enumerate([system.mirrored(), system]):
        gsd.append(Path("files/frames.gsd"), frame, step)
    for suffix in (".txt", ".xyz", ".lammpstrj"):
        subprocess.run([*HARNESS, "convert", "files/frames.gsd", f"files/frames{suffix}", "--all-frames"], check=True)
    return {"digest": system.digest, "box": harness.Configuration(system).box}


def record_python_run():
    system = harness.generate(36, 0.6, seed=1)
    harness.sample(system, 100, seed=2, frames=2, observe=["defects"], out="python")
    return harness.sample(system, 300, seed=2).system.digest


def tidy(folder):
    """Drop what can be rebuilt, and what names the recording machine."""
    for pattern in ("report.html", "junit.xml", "metrics.csv", ".lock", "checkpoint-previous.npz"):
        for path in folder.rglob(pattern):
            path.unlink()
    for path in list(folder.rglob("figures")):
        shutil.rmtree(path)
    for path in folder.rglob("result*.json"):
        text = path.read_text().replace(f"{folder}/", "")
        path.write_text(text.replace(json.dumps(os.uname().nodename), '"host"'))


def main(folder):
    folder.mkdir(parents=True)
    os.chdir(folder)
    stored = {
        "signatures": surface.signatures(),
        "options": surface.options(),
        "flags": surface.flags(),
        "seeds": surface.all_seeds(),
        "digests": surface.digests(),
        "later digests": surface.later_digests(),
        "runs": {name: record_run(name, *keys) for name, keys in RUNS.items()},
        "files": record_files(),
        "python": record_python_run(),
    }
    tidy(folder)
    Path("release.json").write_text(json.dumps(stored, sort_keys=True, ensure_ascii=False) + "\n", "utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]).absolute())
