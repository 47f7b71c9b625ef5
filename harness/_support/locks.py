"""Keeping two processes apart by a *lease*, which needs nothing of a file system but files.

Whoever wants it writes a *claim*, a file of its own, and then looks for other claims. If there are any it withdraws,
so no two ever hold it. The holder touches its claim every second. A claim is removed once its process is known to be
dead, or has been watched for `LEASE_SECONDS` without a touch. Clocks of different nodes are never compared.

`flock` is no substitute: clusters' file systems lack it, keep it to one node, or keep it for a node that has died. Nor
is filelock's `SoftFileLease`, which takes over a lease by exchanging two names in one step. NFS cannot do that.
"""

import glob
import json
import os
import random
import socket
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from .errors import InputError
from .terminal import tell

LEASE = ".lease"
LEASE_SECONDS = 20.0
TOUCH_SECONDS = 1.0
TRY_SECONDS = 0.5
_STATE = 0
_START_TIME = 19
"""Fields of /proc/PID/stat, counted from the one after the program's name."""

_left_behind: set[str] = set()
"""The names of this process's claims that it could not remove, as when their folder was moved."""


class _Owner(NamedTuple):
    """What a claim holds."""

    host: str = ""
    pid: int = 0
    pid_space: str | None = None
    """Equal for processes that can see each other under /proc."""
    birth: str | None = None
    """Tells the process from a later one with its number."""
    folder: int | None = None
    """The inode of the claim's folder, which tells a claim from its copy."""


class Rival(NamedTuple):
    """The claim of another process."""

    file: Path
    who: str
    alive: bool
    """Known to be so. Otherwise that is not yet known."""


def _pid_space() -> str | None:
    with suppress(OSError):
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        Path("/proc/1/stat").read_bytes()  # fails where the processes of other users are hidden
        return f"{boot} {Path('/proc/self/ns/pid').readlink()}"
    return None


def _birth(pid: int) -> str | None:
    """`None` if there is no such process any more."""
    with suppress(OSError):
        fields = Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2].decode().split()
        if fields[_STATE] != "Z":
            return fields[_START_TIME]
    return None


def _read(file: Path) -> tuple[_Owner, int]:
    """The owner of a claim, and the time of its last touch."""
    with file.open("rb") as stream:  # NFS answers a plain `stat` from its cache
        stamp = os.fstat(stream.fileno()).st_mtime_ns
        try:
            return _Owner(**{key: value for key, value in json.load(stream).items() if key in _Owner._fields}), stamp
        except (ValueError, AttributeError):
            return _Owner(), stamp


def _is_alive_here(owner: _Owner, claim: Path) -> bool | None:
    """Whether the owner of a claim still holds it. `None` if it is a process that this one cannot see."""
    if owner.host != socket.gethostname() or not (owner.birth and owner.pid_space) or owner.pid_space != _pid_space():
        return None
    is_copy = owner.folder not in (claim.parent.stat().st_ino, None)
    return _birth(owner.pid) == owner.birth and not is_copy and claim.name not in _left_behind


class Lease:
    """The claims are named `path` plus a random ending.

    `on_loss` is called in another thread if a rival has taken over, because this process stood still for too long.
    """

    def __init__(self, path: Path, on_loss: Callable[[], None] = lambda: None) -> None:
        self._path = path.absolute()
        self._file = self._path.with_name(f"{path.name}-{uuid.uuid4().hex[:12]}")
        self._us = _Owner(
            socket.gethostname(), os.getpid(), _pid_space(), _birth(os.getpid()), path.parent.stat().st_ino
        )
        self._on_loss = on_loss
        self._first_seen: dict[Path, tuple[int, float]] = {}
        """For each rival's claim, its time stamp when we first saw it, and our clock then."""
        self._released = threading.Event()

    @contextmanager
    def held(self, while_waiting: Callable[[Rival], None]) -> Iterator[None]:
        """Wait for the lease. `while_waiting` is told often who is in the way, and may raise."""
        while rival := self._rival() or self._try_claim():
            while_waiting(rival)
            time.sleep(random.SystemRandom().uniform(0, TRY_SECONDS))  # so that two who came at once do not meet again
        toucher = threading.Thread(target=self._keep_touching, daemon=True)
        toucher.start()
        try:
            yield
        finally:
            self._released.set()
            toucher.join()
            try:
                self._file.unlink()
            except OSError:
                _left_behind.add(self._file.name)

    def _try_claim(self) -> Rival | None:
        """Take the lease, unless a rival has come since the last look."""
        with ExitStack() as withdrawal:
            withdrawal.callback(self._file.unlink, missing_ok=True)
            self._write_claim()
            if rival := self._rival():
                return rival._replace(alive=False)  # it came at the same moment, and may withdraw too
            withdrawal.pop_all()
        return None

    def _write_claim(self) -> None:
        self._file.write_text(json.dumps(self._us._asdict()), "utf-8")

    def _other_claims(self) -> list[Path]:
        return [file for file in self._path.parent.glob(f"{glob.escape(self._path.name)}-*") if file != self._file]

    def _rival(self) -> Rival | None:
        """Removes the claims of the dead."""
        rivals = []
        for file in self._other_claims():
            with suppress(FileNotFoundError):
                owner, stamp = _read(file)
                alive = self._is_alive(file, owner, stamp)
                if alive is False:
                    file.unlink()
                else:
                    who = f"process {owner.pid} on {owner.host}" if owner.pid else "an unknown process"
                    rivals.append(Rival(file, who, bool(alive)))
        return max(rivals, key=lambda rival: rival.alive, default=None)

    def _is_alive(self, file: Path, owner: _Owner, stamp: int) -> bool | None:
        """`None` while that is not known."""
        if (alive := _is_alive_here(owner, file)) is not None:
            return alive
        first_stamp, since = self._first_seen.setdefault(file, (stamp, time.monotonic()))
        if stamp != first_stamp:
            self._first_seen[file] = stamp, time.monotonic()
            return True
        return False if time.monotonic() - since >= LEASE_SECONDS else None

    def _keep_touching(self) -> None:
        touched = time.time()  # unlike the monotonic clock, this one goes on while the machine sleeps
        while not self._released.wait(TOUCH_SECONDS):
            try:
                os.utime(self._file)
                touched = time.time()
            except FileNotFoundError:
                if time.time() - touched > LEASE_SECONDS / 2 or self._other_claims():
                    self._on_loss()
                    return
                touched = time.time()
                with suppress(OSError):  # the claim was only tidied away, perhaps with its folder
                    self._write_claim()
            except OSError:
                continue  # the file server may be back in time


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Have the folder to ourselves, or raise `InputError` if a live run has it."""
    announced: set[Path] = set()

    def wait_or_refuse(rival: Rival) -> None:
        if rival.alive:
            raise InputError(f"{folder}: another run is using this folder; {rival.who} holds the lock {rival.file}")
        if rival.file not in announced:
            announced.add(rival.file)
            tell(f"waiting up to {LEASE_SECONDS:g} s for a sign of life from {rival.who}, in {rival.file}")

    def give_way() -> None:
        """End this process at once. Even to save would be to write over the other run."""
        tell(f"error: {folder}: another run has taken over this folder while this one stood still")
        os._exit(2)

    with ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            stack.enter_context(Lease(folder / LEASE, give_way).held(wait_or_refuse))
        except OSError as error:
            raise InputError(f"{folder}: cannot be written: {error.strerror}") from None
        yield


def holder_has_died(folder: Path) -> bool:
    """Whether that is certain, as it can be on the holder's own node. This changes nothing in the folder."""
    with suppress(OSError):
        return {_is_alive_here(_read(file)[0], file) for file in folder.glob(f"{LEASE}-*")} == {False}
    return False
