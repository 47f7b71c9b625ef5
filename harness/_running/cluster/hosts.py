"""On the client: the connection to the scheduler, and the workers that are fit for use."""

import logging
import threading
import uuid
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import wait
from typing import Any

from ..._model.outcome import Result
from ..._suite.spec import Spec
from ..._support.errors import InputError, describe
from ..._support.signals import Stop
from ..messages import Listener, Task
from ..schedule import HERE, Group, HostLost, Hosts
from . import fitness, remote
from .dispatch import Dispatch, Session
from .link import QUIET_SECONDS, in_background

CONNECT_SECONDS = 8
REFRESH_SECONDS = 0.5
ADOPT_SECONDS = 5.0
CLOSE_SECONDS = 1.0


def _connect(address: str) -> Any:
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask: install this package with its extra 'dask'") from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        return distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception as error:
        raise InputError(f"--scheduler {address}: cannot reach a Dask scheduler there: {describe(error)}") from None


class Cluster(Hosts):
    """Raises `InputError` if the scheduler cannot be reached, or has a worker that cannot run these cases."""

    def __init__(self, address: str, specs: Sequence[Spec], say: Callable[[str], None]) -> None:
        super().__init__()
        self._address = address
        self._say = say
        self._ours = fitness.installation()
        self._needed = sorted({f"{kind} {name}" for spec in specs for kind, name in spec.plugins})
        self._surveyed: dict[str, Any] = {}
        """What each worker has said of its installation."""
        self._cores: Mapping[str, int] = {}
        """Of the workers that are fit. Several threads read it, so it is replaced and never changed."""
        self._suspects: set[str] = set()
        """Workers that have lost a task since the scheduler was last asked."""
        self._lost: InputError | None = None
        self._said_waiting = False
        self._closed = threading.Event()
        self._client = _connect(address)
        self._session = Session(self._client, say, lambda host: host in self._cores)
        try:
            first_look = in_background(self._refresh)
            if not wait([first_look], QUIET_SECONDS).done:
                say(f"waiting for the workers of {address} to say what they have installed")
            if faults := first_look.result():
                raise InputError(f"--scheduler {address}: " + "\n".join(faults))
        except BaseException:
            self.close()
            raise
        in_background(self._keep_refreshing)

    def _fault(self, worker: str) -> str | None:
        return fitness.fault(self._surveyed[worker], self._ours, self._needed)

    def _refresh(self) -> list[str]:
        """Look at the workers that have come and gone, and say what is wrong with the new ones."""
        suspects = set(self._suspects)
        try:
            workers = self._client.nthreads()
            self._cores = {worker: count for worker, count in self._cores.items() if worker in workers}
            new = [worker for worker in workers if worker not in self._surveyed]
            answers = fitness.survey(self._client, new)
        except Exception as error:
            cause = f"lost ({describe(error)}); --resume goes on later"
            raise InputError(f"--scheduler {self._address}: {cause}") from None
        self._surveyed = {worker: found for worker, found in self._surveyed.items() if worker in workers} | answers
        self._cores = {worker: workers[worker] for worker in self._surveyed if not self._fault(worker)}
        self._suspects -= suspects
        return [f"the worker {worker} {fault}" for worker in answers if (fault := self._fault(worker))]

    def _keep_refreshing(self) -> None:
        try:
            while not self._closed.wait(REFRESH_SECONDS):
                for fault in self._refresh():
                    self._say(f"warning: {fault}; it is not used")
        except InputError as error:
            self._lost = error
            self._cores = {}

    def _forget_run(self, seconds: float) -> None:
        if self._session.run and self._cores:
            options = {"workers": list(self._cores), "on_error": "ignore"}
            wait([in_background(self._client.run, remote.forget, self._session.run, **options)], seconds)

    def adopt(self, run_id: str) -> None:
        """Take over a run, whose last client may have been killed with cases still going."""
        self._session.run = uuid.uuid5(uuid.NAMESPACE_OID, str(run_id)).hex  # safe in a file's name, whatever it was
        self._forget_run(ADOPT_SECONDS)

    def available(self, group: Group) -> Mapping[str, int]:
        if any(spec.reads_frames for spec in group):  # only this machine has the file
            return super().available(group)
        if self._lost:
            raise self._lost
        cores = self._cores
        if not cores and not self._said_waiting:
            self._say(f"waiting for a worker to join {self._address}")
        self._said_waiting = not cores
        return {worker: count for worker, count in cores.items() if worker not in self._suspects}

    def run(self, host: str, task: Task, listen: Listener, stop: Stop) -> list[Result]:
        if host == HERE:
            return super().run(host, task, listen, stop)
        machine = self._surveyed.get(host, {}).get("machine", {})
        try:
            return Dispatch(self._session, host, machine, task, listen, stop).results()
        except HostLost:
            self._suspects.add(host)
            if not stop.asked:
                self._say(f"warning: {task.specs[0].id}: the worker {host} was lost or told to stop")
            raise

    def close(self) -> None:
        """Quickly, even if the network stands still."""
        if self._closed.is_set():
            return
        self._closed.set()
        super().close()
        self._forget_run(CLOSE_SECONDS)
        wait([in_background(self._client.close)], CLOSE_SECONDS)
