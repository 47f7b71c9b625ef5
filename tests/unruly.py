"""Engines that misbehave. Tests install this module as a plugin."""

import ctypes
import multiprocessing
import os
import signal
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import harness


def reference(leg):
    return harness.Registry().get(harness.Engine, "global-time").run(leg)


class Unruly(harness.Engine):
    name = "unruly"
    how: str

    def run(self, leg):
        match self.how:
            case "hang":
                child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
                Path("hanging.tmp").write_text(f"{os.getpid()} {child.pid}")
                Path("hanging.tmp").rename("hanging")
                while True:
                    ctypes.PyDLL(None).sleep(600)  # in native code, with the GIL held
            case "segfault":
                ctypes.string_at(0)
            case "raise":
                raise RuntimeError("<script>alert(1)</script> \x1b[31m[red]boom")
            case "exit":
                sys.exit(3)
            case "hard-exit":
                os._exit(0)
            case "kill-host":
                os.kill(multiprocessing.parent_process().pid, signal.SIGKILL)  # not getppid: an orphan is adopted
                time.sleep(600)
            case "short":
                return replace(reference(leg), displacements=[0])
            case "none":
                return None
            case "write":
                ctypes.memset(leg.graph.gaps.ctypes.data, 0, 64)
                return harness.Run([0] * leg.system.disks, leg.active, harness.Liftings.of([]))
            case "gate":
                Path("at-gate").touch()
                while Path("gate-shut").exists():
                    time.sleep(0.05)
        return reference(leg)


class Says(harness.Validator):
    name = "says"
    needs_system = False
    text: str = ""
    status: str = "passed"
    threads: int = 1
    wait: float = 0

    def check(self, case):
        start = time.time()
        time.sleep(self.wait)
        return harness.Outcome(
            self.status, self.text, {"said": self.text, "pid": os.getpid(), "from": start, "to": time.time()}
        )


@harness.hookimpl
def harness_engines():
    return [Unruly]


@harness.hookimpl
def harness_validators():
    return [Says]
