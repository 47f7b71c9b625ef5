"""ParaSpheres' MultiThreadECMC as an engine to benchmark. The binary is yours to provide."""

import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import harness


class ParaSpheres(harness.Engine):
    """The paper's C++ program, for benchmarks. Its path is the option `binary`, or PARASPHERES_BINARY."""

    name = "paraspheres"
    threaded = True
    local_times = True
    floats = True
    binary: str = ""

    def run(self, leg: harness.Leg) -> harness.Run:
        raise harness.Skip("ParaSpheres prints no liftings, so it can only be benchmarked")

    def measure(self, leg: harness.Leg) -> tuple[int, float]:
        """It picks the same active disks as a benchmark does, runs for a length of its own, and times itself."""
        given = self.binary or os.environ.get("PARASPHERES_BINARY")
        if not given:
            raise harness.Skip("no MultiThreadECMC binary: set PARASPHERES_BINARY, or the engine's option `binary`")
        if not (binary := shutil.which(Path(given).expanduser().absolute()) or shutil.which(given)):
            raise harness.Skip(f"the MultiThreadECMC binary {given} does not exist or is not executable")
        if leg.system.box[0] != leg.system.box[1]:
            raise harness.Skip("ParaSpheres needs a square box")
        with tempfile.TemporaryDirectory() as scratch:
            # It reads ../Data.run, and writes into its working folder.
            recording = harness.Recording(leg.graph.targets, active={len(leg.active): leg.active})
            harness.write(Path(scratch, "Data.run"), harness.Configuration(leg.system, recording=recording))
            Path(scratch, "work").mkdir()
            done = subprocess.run(
                [binary, "timing", str(len(leg.active))],
                cwd=Path(scratch, "work"),
                env=os.environ | {"OMP_NUM_THREADS": str(leg.threads)},
                capture_output=True,
                text=True,
            )
        rate, events = (re.search(rf"{label}:\s*([\d.e+]+)", done.stdout) for label in ("EPH", "Number of events"))
        if done.returncode or not rate:
            raise harness.PluginError(f"{binary} exited with {done.returncode}: {(done.stdout + done.stderr)[-500:]}")
        count = int(events[1]) if events else round(float(rate[1]))
        return count, 3600 * count / float(rate[1])


@harness.hookimpl
def harness_engines() -> list[type[harness.Engine]]:
    return [ParaSpheres]
