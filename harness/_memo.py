"""Values that the cases of a run share: in memory within a process, on disk between processes."""

import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from ._disk import cached, slug

T = TypeVar("T")

BUDGET = 128 * 2**20
"""Bytes kept in memory. The least recently used values go first."""


def _size(value: object) -> int:
    buffers: list[pickle.PickleBuffer] = []
    small = pickle.dumps(value, protocol=5, buffer_callback=buffers.append)
    return len(small) + sum(buffer.raw().nbytes for buffer in buffers)


class Memo:
    def __init__(self, folder: Path | None = None) -> None:
        self.folder = folder
        self._values: dict[str, tuple[Any, int]] = {}

    def once(self, key: str, compute: Callable[[], T], share: bool = True) -> T:
        if key in self._values:
            entry = self._values.pop(key)
        else:
            value = self._through_disk(self.folder, key, compute) if share and self.folder else compute()
            entry = value, _size(value)
            while self._values and sum(size for _, size in self._values.values()) + entry[1] > BUDGET:
                del self._values[next(iter(self._values))]
        self._values[key] = entry
        return entry[0]  # type: ignore[no-any-return]

    def forget(self) -> None:
        self._values.clear()

    @staticmethod
    def _through_disk(folder: Path, key: str, compute: Callable[[], T]) -> T:
        def load(path: Path) -> T:
            with path.open("rb") as file:
                return pickle.load(file)  # type: ignore[no-any-return]

        return cached(folder / f"{slug(key)}.pickle", compute, load, lambda file, value: pickle.dump(value, file, 5))
