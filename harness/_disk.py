"""Writing files so that a crash at any moment leaves the old one or the new one, and the cache folder."""

import hashlib
import os
import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO, TypeVar

from ._errors import InputError

T = TypeVar("T")


def cache_folder() -> Path:
    """Where equilibrated systems and compiled kernels are kept: `HARNESS_CACHE`, or the user's cache folder.

    It may be deleted at any time, and may be unwritable.
    """
    from platformdirs import user_cache_path

    return Path(os.environ.get("HARNESS_CACHE") or user_cache_path("ecmc-harness"))


@contextmanager
def atomic(path: Path) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` once it is whole and on disk."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None
    finally:
        with suppress(OSError):
            partial.unlink()


def write_atomic(path: Path, content: str | bytes) -> None:
    with atomic(path) as file:
        file.write(content.encode("utf-8", "replace") if isinstance(content, str) else content)


def cached(path: Path, compute: Callable[[], T], load: Callable[[Path], T], save: Callable[[IO[bytes], T], None]) -> T:
    """The value in `path`, computed by one process if it is missing or damaged, or if the disk is unusable."""
    from filelock import FileLock

    with ExitStack() as stack:
        with suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            stack.enter_context(FileLock(path.with_suffix(".lock")))
        with suppress(Exception):
            return load(path)
        value = compute()
        with suppress(OSError), atomic(path) as file:
            save(file, value)
        return value


def slug(text: str) -> str:
    """A short file name that is safe on every system, and differs for different texts."""
    words = re.sub(r"[^A-Za-z0-9]+", "-", text).strip("-")[:70].strip("-")
    return f"{words or 'x'}-{hashlib.sha256(text.encode('utf-8', 'replace')).hexdigest()[:8]}"


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Have the folder to ourselves. The system frees the lock when the process dies, however it does."""
    from filelock import FileLock, Timeout

    lock = FileLock(folder / ".lock", timeout=0.5)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise InputError(f"{folder}: another run is using this folder") from None
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror}") from None
    try:
        yield
    finally:
        lock.release()
