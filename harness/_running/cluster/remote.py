"""What runs on a Dask worker. Cases run in a sandbox there too, so a crash or a hang spares the worker.

The scratch folder holds:

    job-WORK-TOKEN/cases/…    the folders of one task. Each attempt has its own, so nothing stale can get in.
    job-WORK-TOKEN/outbox/    its parcels
"""

import asyncio
import functools
import logging
import os
import shutil
import signal
import threading
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import replace
from multiprocessing import current_process, util
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple, ParamSpec, TypeVar

from ..._support.errors import describe
from ..._support.signals import Stop
from ..messages import Framed, Message, Progressed, Said, Saved, Signalled
from ..sandbox import Sandbox
from .archives import unpack_payload
from .outbox import Outbox

P = ParamSpec("P")
T = TypeVar("T")

ABANDONED_SECONDS = 60.0
"""Seconds without a call after which the client counts as dead, and its case is stopped."""
POLL_SECONDS = 0.4
"""A poll waits so long for a parcel."""
LOOK_SECONDS = 0.02
PAYLOAD = "payload.zip"


class Gone(Exception):
    """The worker has given the job up, or has been started again since it took it."""


class Fault(Exception):
    """The worker cannot do what it was asked. Unlike an `OSError`, which is the network's, this would happen again."""


class JobId(NamedTuple):
    """Names one attempt at a task."""

    run: str
    work: str
    """The same for every attempt at this work."""
    token: str


class Poll(NamedTuple):
    stop: Stop
    heard: int
    """How many of the case's `Said` the client has."""
    parcel: int
    """The number of the one that it wants."""
    offset: int
    size: int
    """The bytes that it wants, from `offset`. With 0 it only shows that it is alive."""


class Reply(NamedTuple):
    started: bool
    progress: Progressed | None
    said: list[Said]
    piece: bytes = b""
    parcel_size: int = 0
    """0 if there is no such parcel yet."""


def _scratch() -> Path:
    from platformdirs import user_data_path

    return Path(os.environ.get("HARNESS_SCRATCH") or user_data_path("ecmc-harness")).absolute()


class _Job:
    def __init__(self, job_id: JobId) -> None:
        self.id = job_id
        self.folder = _scratch() / f"job-{job_id.work}-{job_id.token}"
        self.stop = Stop()
        self.last_call = time.monotonic()
        self.dropped = threading.Event()
        self.outbox: Outbox | None = None
        self.progress: Progressed | None = None
        self.said: list[Said] = []
        self.signalled = False

    def run(self, elapsed: float) -> None:
        task = unpack_payload(self.folder / PAYLOAD, self.folder)
        (self.folder / PAYLOAD).unlink()
        outbox = self.outbox = Outbox(task, self.folder / "outbox")
        results = _sandbox.run(replace(task, elapsed=elapsed), functools.partial(self._listen, outbox), self.stop)
        outbox.finish(results, self.signalled)
        self.dropped.wait()  # Dask may retire a worker that looks idle

    def _listen(self, outbox: Outbox, message: Message) -> None:
        if isinstance(message, Progressed):
            self.progress = message
        elif isinstance(message, Said):
            self.said.append(message)
        elif isinstance(message, Signalled):
            self.signalled = True
        elif isinstance(message, Saved):
            outbox.add_checkpoint()
        elif isinstance(message, Framed):
            while outbox.is_full and not self.stop.asked:
                time.sleep(LOOK_SECONDS)
            outbox.add_frame(message.frame)

    def drop(self) -> None:
        """Its files stay."""
        _jobs.pop(self.id.token, None)
        self.stop.insist()
        self.dropped.set()


_jobs: dict[str, _Job] = {}
_sandbox = Sandbox()


def _job(job_id: JobId) -> _Job:
    job = _jobs.get(job_id.token)
    if job is None:
        raise Gone
    job.last_call = time.monotonic()
    return job


def _drop_abandoned_jobs() -> None:
    while True:
        time.sleep(1)
        for job in list(_jobs.values()):
            if time.monotonic() - job.last_call > ABANDONED_SECONDS:
                job.drop()


def _drop_jobs(run: str | None = None) -> None:
    """Those of one run, or all. Later ones get fresh processes, which load plugins as they then are."""
    _sandbox.close()
    for job in list(_jobs.values()):
        if run in (None, job.id.run):
            job.drop()


def _in_a_thread(function: Callable[P, T]) -> Callable[P, Awaitable[T]]:
    """Dask runs the client's calls in the worker's event loop, which must not wait for a disk."""

    @functools.wraps(function)
    async def call(*args: P.args, **kwargs: P.kwargs) -> T:
        try:
            return await asyncio.to_thread(function, *args, **kwargs)
        except OSError as error:
            raise Fault(describe(error)) from None

    return call


async def _hand_over(worker: Any) -> None:
    """Dask awaits this when the worker closes. The cases save, and the client fetches their checkpoints."""
    started = [job for job in list(_jobs.values()) if job.outbox]
    for job in started:
        job.signalled = True
        job.stop.ask()
    while not all(job.dropped.is_set() for job in started):
        await asyncio.sleep(LOOK_SECONDS)


@functools.cache
def _set_up(worker: Any) -> None:
    current_process().daemon = False  # a nanny's worker is daemonic, and could not start the sandbox
    threading.Thread(target=_drop_abandoned_jobs, daemon=True).start()
    util.Finalize(None, _drop_jobs, exitpriority=0)  # a nanny's worker skips `atexit`, and waits for its children
    logging.getLogger("distributed.worker").addFilter(lambda record: record.args != (poll.__name__,))
    worker.plugins["harness"] = SimpleNamespace(teardown=_hand_over)
    with suppress(ValueError):  # a worker in a thread of another program leaves the signals to that
        loop = asyncio.get_running_loop()
        close = functools.partial(worker.close, nanny=False, reason="SIGTERM")  # in place of ending at once
        signal.signal(signal.SIGTERM, lambda *_: loop.call_soon_threadsafe(worker.loop.add_callback, close))


async def begin(job_id: JobId, dask_worker: Any) -> str:
    """Returns the folder of the job. Dask supplies the `dask_worker`."""
    _set_up(dask_worker)
    return str(_jobs.setdefault(job_id.token, _Job(job_id)).folder)


@_in_a_thread
def receive(job_id: JobId, offset: int, piece: bytes) -> None:
    """A piece of the payload."""
    path = _job(job_id).folder / PAYLOAD
    path.parent.mkdir(parents=True, exist_ok=True)
    path.touch()
    with path.open("rb+") as file:
        file.seek(offset)
        file.write(piece)


def run(job_id: JobId, elapsed: float) -> None:
    """The Dask task, which holds one of the worker's threads until the client has all that the job made."""
    _job(job_id).run(elapsed)


async def poll(job_id: JobId, asked: Poll) -> Reply:
    job = _job(job_id)
    job.stop.follow(asked.stop)
    piece: tuple[bytes, int] = b"", 0
    end = time.monotonic() + POLL_SECONDS
    while asked.size and time.monotonic() < end:
        if job.outbox and job.outbox.has(asked.parcel):
            piece = await _in_a_thread(job.outbox.read)(asked.parcel, asked.offset, asked.size)
            break
        await asyncio.sleep(LOOK_SECONDS)
    return Reply(job.outbox is not None, job.progress, job.said[asked.heard :], *piece)


@_in_a_thread
def end(job_id: JobId, delivered: bool, complete: bool) -> None:
    """Kill the job if it still runs.

    Its files go only if all were `delivered`, and those of earlier attempts only if the work is `complete`.
    """
    with suppress(Gone):
        _job(job_id).drop()
    if delivered:
        in_use = [job.folder for job in list(_jobs.values())]
        for folder in _scratch().glob(f"job-{job_id.work}-{'*' if complete else job_id.token}"):
            if folder not in in_use:
                shutil.rmtree(folder, ignore_errors=True)


@_in_a_thread
def forget(run: str) -> None:
    """Stop whatever is left of a session of this run."""
    _drop_jobs(run)
