"""On the client: one attempt at a task on one worker, from sending it there to having all that it made."""

import io
import tempfile
import time
import uuid
from collections.abc import Callable
from concurrent.futures import wait
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import IO, Any

from ..._loading.registry import Registry
from ..._model.outcome import Outcome, Result
from ..._support.errors import describe
from ..._support.hashing import fingerprint
from ..._support.signals import Stop
from ..messages import Listener, Progressed, Task
from ..schedule import MAX_LOSSES, HostLost
from ..worker import result_of
from . import remote
from .archives import Manifest, for_a_worker, pack_payload, unpack_parcel
from .link import LOOK_SECONDS, Link, in_background

NAME_DIGITS = 12
HEARTBEAT_SECONDS = 1.0
SHOW_SECONDS = 2.0
"""A transfer that takes longer is shown."""
END_SECONDS = 30.0
URGENT_END_SECONDS = 1.0


@dataclass
class Session:
    """What the dispatches of one session share."""

    client: Any
    """Dask's."""
    say: Callable[[str], None]
    is_there: Callable[[str], bool]
    """Whether the scheduler still has this worker."""
    run: str = ""
    registry: Registry = field(default_factory=Registry)


class _Cancelled(Exception):
    """The run is stopped, and this task has nothing to wait for."""


class Dispatch:
    def __init__(
        self, session: Session, host: str, machine: dict[str, Any], task: Task, listen: Listener, stop: Stop
    ) -> None:
        self._session = session
        self._host = host
        self._machine = machine | {"worker": host}
        self._listen = listen
        self._stop = stop
        self._start = time.monotonic()
        self._task = for_a_worker(task, session.registry)
        work = [(spec.record and spec.record.identity) or spec.fingerprint for spec in task.specs]
        self._job = remote.JobId(
            session.run, fingerprint(session.run, work)[:NAME_DIGITS], uuid.uuid4().hex[:NAME_DIGITS]
        )
        self._link = Link(session.client, host, self._check, session.say)
        self._their_root = ""
        self._future: Any = None
        """Of the Dask task."""
        self._heard = 0
        self._parcels = 0
        """Those that have been unpacked."""
        self._last_poll = self._start
        self._told_of_stop = False

    def results(self) -> list[Result]:
        manifest = None
        try:
            self._send_task()
            while manifest is None or manifest.results is None:
                manifest = self._next_parcel()
        except _Cancelled:
            return []
        except remote.Gone:
            raise self._lost() from None
        except remote.Fault as fault:
            return self._errors(f"on the worker {self._host}: {fault}")
        finally:
            self._end_job(manifest.results if manifest else None)
        passed = [result for result in manifest.results if result.status == "passed"]
        if manifest.signalled and not self._stop.asked and len(passed) < len(self._task.specs):
            raise self._lost()  # the worker's batch job is ending, but the run is not
        return [self._localized(result) for result in manifest.results]

    def _check(self) -> None:
        """Raises if there is no point in going on."""
        if self._stop.urgent or (self._stop.asked and self._future is None):
            raise _Cancelled
        status = self._future.status if self._future else "pending"
        if status == "error":
            raise self._failure()
        if status == "cancelled" or not self._session.is_there(self._host):
            raise remote.Gone

    def _failure(self) -> Exception:
        from distributed import KilledWorker

        error = self._future.exception()
        return remote.Gone() if isinstance(error, remote.Gone | KilledWorker) else remote.Fault(describe(error))

    def _spool(self) -> IO[bytes]:
        """A file on the disk that holds the results: /tmp may be small, or in memory."""
        return tempfile.SpooledTemporaryFile(2**20, prefix=".", suffix=".partial", dir=str(self._task.root))

    def _send_task(self) -> None:
        self._their_root = self._link.call(remote.begin, self._job)
        with self._spool() as payload:
            pack_payload(self._task, payload)
            self._upload(payload)
        elapsed = self._task.elapsed + time.monotonic() - self._start
        key = f"harness-{self._job.token}"
        try:
            self._future = self._session.client.submit(remote.run, self._job, elapsed, key=key, workers=[self._host])
        except RuntimeError:  # the scheduler is lost
            raise remote.Gone from None

    def _upload(self, file: IO[bytes]) -> None:
        since = time.monotonic()
        size = file.seek(0, io.SEEK_END)
        file.seek(0)
        while (offset := file.tell()) < size:
            self._link.call(remote.receive, self._job, offset, file.read(self._link.piece))
            if file.tell() < size:
                self._link.adapt_piece()
                self._show_transfer("sending", file.tell(), size, since)

    def _poll(self, offset: int, size: int) -> remote.Reply:
        asked = remote.Poll(replace(self._stop), self._heard, self._parcels, offset, size)
        reply = self._link.call(remote.poll, self._job, asked)
        self._last_poll = time.monotonic()
        self._heard += len(reply.said)
        for said in reply.said:
            self._listen(said._replace(text=self._with_our_paths(said.text)))
        if asked.stop.asked and not reply.started:
            raise _Cancelled
        return reply

    def _heartbeat(self) -> None:
        """While a parcel is unpacked. What has come home is unpacked even if the worker is gone."""
        if self._stop.urgent:
            self._check()
        if time.monotonic() - self._last_poll > HEARTBEAT_SECONDS:
            with suppress(remote.Gone):
                self._poll(0, 0)

    def _next_parcel(self) -> Manifest:
        with self._spool() as parcel:
            self._download(parcel)
            manifest = unpack_parcel(parcel, self._task, self._session.registry, self._heartbeat)
        self._parcels += 1
        return manifest

    def _download(self, parcel: IO[bytes]) -> None:
        since = time.monotonic()
        while True:
            reply = self._poll(parcel.tell(), self._link.piece)
            if reply.progress:
                self._listen(reply.progress)
            parcel.write(reply.piece)
            if not reply.parcel_size:
                since = time.monotonic()
            elif parcel.tell() == reply.parcel_size:
                return
            else:
                self._link.adapt_piece()
                self._show_transfer("fetching", parcel.tell(), reply.parcel_size, since, reply.progress)

    def _show_transfer(self, verb: str, done: int, size: int, since: float, work: Progressed | None = None) -> None:
        if time.monotonic() - since < SHOW_SECONDS:
            return
        case = self._task.specs[0].id
        self._listen(Progressed(case, work.fraction if work else 0, f"{verb} {done / 1e6:.1f} of {size / 1e6:.1f} MB"))
        if self._stop.asked and not self._told_of_stop:
            self._told_of_stop = True
            self._session.say(f"waiting for the files of {case} to come from {self._host}; Ctrl-C again gives them up")

    def _end_job(self, results: list[Result] | None) -> None:
        """`results` are `None` unless everything has come home. A worker that misses this gives up by itself."""
        if self._session.is_there(self._host):
            complete = bool(results) and all(result.status == "passed" for result in results or ())
            arguments = self._job, results is not None, complete
            answer = in_background(self._session.client.run, remote.end, *arguments, workers=[self._host])
            since = time.monotonic()
            while not wait([answer], LOOK_SECONDS).done and self._session.is_there(self._host):
                if time.monotonic() - since > (URGENT_END_SECONDS if self._stop.asked else END_SECONDS):
                    break
        if self._future is not None:
            self._future.release()

    def _with_our_paths(self, text: str) -> str:
        return text.replace(self._their_root, str(self._task.root))

    def _localized(self, result: Result) -> Result:
        return replace(
            result,
            message=self._with_our_paths(result.message),
            warnings=list(map(self._with_our_paths, result.warnings)),
            machine={**result.machine, "worker": self._host},
        )

    def _errors(self, text: str) -> list[Result]:
        outcome = Outcome("error", text)
        seconds = time.monotonic() - self._start
        return [replace(result_of(spec, outcome, seconds), machine=self._machine) for spec in self._task.specs]

    def _lost(self) -> HostLost:
        # With frames, the first parcel only repeats the checkpoint that the case began with.
        repeats = 1 if self._task.specs[0].keys.get("frames") else 0
        advanced = self._parcels > repeats
        return HostLost(advanced, self._errors(f"{MAX_LOSSES} workers in a row died while they ran this case"))
