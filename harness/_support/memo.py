"""Values that the cases of a run share: in memory within a process, on disk between processes."""

import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from .cache import cached
from .storage import slug

T = TypeVar("T")

BUDGET = 128 * 2**20
"""Bytes kept in memory. The least recently used values go first."""


def _size(value: object) -> int:
    buffers: list[pickle.PickleBuffer] = []
    small = pickle.dumps(value, protocol=5, buffer_callback=buffers.append)
    return len(small) + sum(buffer.raw().nbytes for buffer in buffers)


def _shared(path: Path, compute: Callable[[], Any]) -> Any:
    return cached(
        path, compute, lambda file: pickle.loads(file.read_bytes()), lambda file, value: pickle.dump(value, file, 5)
    )


class Memo:
    """Computes each value once. With a `folder`, so do all the processes that share it."""

    def __init__(self, folder: Path | None = None) -> None:
        self.folder = folder
        self._kept: dict[str, tuple[Any, int]] = {}
        """Each value and its size, in the order of their last use."""

    def once(self, key: str, compute: Callable[[], T], share: bool = True) -> T:
        if key in self._kept:
            value, size = self._kept.pop(key)
        else:
            value = _shared(self.folder / f"{slug(key)}.pickle", compute) if share and self.folder else compute()
            size = _size(value)
        while self._kept and size + sum(other for _, other in self._kept.values()) > BUDGET:
            del self._kept[next(iter(self._kept))]
        self._kept[key] = value, size
        return cast(T, value)

    def forget(self) -> None:
        self._kept.clear()
