"""A real Dask cluster on 127.0.0.1, and a slow network in front of it."""

import json
import os
import socket
import subprocess
import sys
import threading
import time
from contextlib import suppress

import distributed
import psutil
from support import wait_for

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def kill_family(process):
    with suppress(psutil.NoSuchProcess):
        for member in (process, *psutil.Process(process.pid).children(recursive=True)):
            with suppress(psutil.NoSuchProcess):
                member.kill()
    process.wait()


class Cluster:
    """Each worker has a folder of its own under `folder`."""

    def __init__(self, folder):
        self.folder = folder
        self.processes = []
        self.log = folder / "log"
        """Of the scheduler and all workers."""
        file = folder / "scheduler.json"
        self._spawn("scheduler", "--port", "0", "--scheduler-file", str(file))
        wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        self.address = json.loads(file.read_text())["address"]
        self.client = distributed.Client(self.address, set_as_default=False)

    def _spawn(self, role, *arguments, **options):
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *LOOPBACK, *arguments]
        with self.log.open("ab") as log:
            self.processes.append(subprocess.Popen(command, stdout=log, stderr=log, **options))
        return self.processes[-1]

    def add_worker(self, nanny=False, **environment):
        """Returns its folder and its process."""
        before = set(self.client.nthreads())
        folder = self.folder / f"worker-{len(self.processes)}"
        folder.mkdir()
        variables = os.environ | {"HARNESS_SCRATCH": str(folder)} | environment
        flags = ["--nthreads", "1", "--nanny" if nanny else "--no-nanny"]
        process = self._spawn("worker", self.address, *flags, cwd=folder, env=variables)
        wait_for(lambda: set(self.client.nthreads()) - before)
        return folder, process

    def close(self):
        self.client.close()
        for process in self.processes:
            kill_family(process)


class Relay:
    """Passes connections on to a scheduler, at `rate` bytes a second each. At a rate of 0 they stand still."""

    def __init__(self, scheduler, rate):
        self.rate = rate
        self._target = "127.0.0.1", int(scheduler.rpartition(":")[2])
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._sockets = [self._listener]
        self._closed = False
        self.address = f"tcp://127.0.0.1:{self._listener.getsockname()[1]}"
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self):
        with suppress(OSError):
            while True:
                near, _ = self._listener.accept()
                far = socket.create_connection(self._target)
                self._sockets += [near, far]
                for ends in ((near, far), (far, near)):
                    threading.Thread(target=self._pass_on, args=ends, daemon=True).start()

    def _pass_on(self, source, target):
        with suppress(OSError):
            while piece := source.recv(2**14):
                while not (rate := self.rate):
                    if self._closed:
                        return
                    time.sleep(0.05)
                time.sleep(len(piece) / rate)
                target.sendall(piece)
            target.shutdown(socket.SHUT_WR)

    def close(self):
        self._closed = True
        for one in self._sockets:
            with suppress(OSError):
                one.shutdown(socket.SHUT_RDWR)
            one.close()
