"""The folder of an analysis and its CSV files. Nothing in it is replaced but an earlier analysis, and only if asked."""

import itertools
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._loading.registry import Registry
from .._model.estimate import Estimate
from .._results import store
from .._results.exports import as_csv
from .._results.report.figures import FOLDER, file_name
from .._results.report.write import OUTPUTS, TABLES, write_report
from .._results.store import Results
from .._sampling.keys import Observer
from .._support.errors import InputError
from .._support.locks import locked
from .._support.storage import write_atomic

PARENT = Path("results")
PREFIX = "analyse-"
FRAMES = "frames.csv"
COLUMNS = {
    "g6": ("r", "g6"),
    "positional-order": ("x", "g_minus_1"),
    "structure-factor": ("k", "S"),
    "pair-correlation": ("r", "g"),
    "local-density": ("packing_fraction", "probability_density"),
    "mean-square-displacement": ("lag", "mean_square_displacement"),
    "self-scattering": ("lag", "F_s"),
}
"""The titles for the built-in observables that are curves."""


def _csv(titles: Iterable[str], rows: Iterable[Iterable[float | None]]) -> str:
    """A number that could not be had, such as the error of one frame, leaves its cell empty."""
    return as_csv(
        titles, ([cell if cell is not None and math.isfinite(cell) else None for cell in row] for row in rows)
    )


def _columns(name: str, value: NDArray[Any], error: NDArray[Any]) -> dict[str, NDArray[Any]]:
    """By their titles. A built-in curve keeps its rows, and any other array gets a row for each element."""
    if name not in COLUMNS or value.ndim != 2:
        columns: dict[str, Any] = {f"index_{axis}": index for axis, index in enumerate(np.indices(value.shape))}
        columns |= {"real": value.real, "imaginary": value.imag} if np.iscomplexobj(value) else {"value": value}
        return columns | {"error": error}
    if name == "structure-factor" and value.shape[1] > 2:
        return dict(zip(("kx", "ky", "kz"), value.T[:-1], strict=False)) | {"S": value[:, -1], "error": error[:, -1]}
    columns = dict(zip(COLUMNS[name], value.T, strict=False)) | {"error": error[:, 1]}
    sizes = math.isqrt(2 * (value.shape[1] - 2))  # g(r) by size has a further column for each pair of sizes
    for column, (a, b) in enumerate(itertools.combinations_with_replacement(range(1, sizes + 1), 2), 2):
        columns |= {f"g{a}{b}": value[:, column], f"g{a}{b}_error": error[:, column]}
    return columns


def possible_tables(folder: str, observers: Sequence[Observer]) -> list[str]:
    """The path of `FRAMES`, and then that which each observable gets unless it turns out to be one real number."""
    names = [FRAMES]
    for observer in observers:
        names.append(file_name(observer.name, ".csv", [*OUTPUTS, *(f"{table}.csv" for table in TABLES), *names]))
    return [str(PurePosixPath(folder, name)) for name in names]


def tables(
    folder: str,
    rows: Sequence[Mapping[str, float | None]],
    observers: Sequence[Observer],
    observed: Mapping[str, Estimate],
) -> dict[str, str]:
    """The text of each file, by its path. `rows` are the single numbers of each frame."""
    frames, *paths = possible_tables(folder, observers)
    texts = {frames: _csv(rows[0], (row.values() for row in rows))}
    for observer, path in zip(observers, paths, strict=True):
        estimate = observed[observer.name]
        if not isinstance(estimate.value, float):
            plugin = getattr(observer.source, "name", "")
            columns = _columns(plugin, np.asarray(estimate.value), np.asarray(estimate.error))
            texts[path] = _csv(columns, zip(*(column.ravel().tolist() for column in columns.values()), strict=True))
    return texts


def next_folder() -> Path:
    endings = [path.name.removeprefix(PREFIX) for path in PARENT.glob(f"{PREFIX}*")]
    last = max((int(ending) for ending in endings if ending.isdecimal()), default=0)
    return PARENT / f"{PREFIX}{last + 1}"


def _earlier_tables(folder: Path) -> list[str] | None:
    """The CSV files of the analysis that is in the folder; `None` if there is none."""
    earlier = store.salvage(folder).header.get("analysis")
    if not isinstance(earlier, dict):
        return None
    present = [path.relative_to(folder).as_posix() for path in (*folder.glob("*.csv"), *folder.glob("cases/*/*.csv"))]
    return [name for name in present if name in earlier.get("tables", ())]


def check_folder(folder: Path, tables: Iterable[str], overwrite: bool) -> None:
    """Refuse a folder in which these `tables` and the usual outputs would replace something that must stay."""
    if os.path.lexists(folder) and not folder.is_dir():
        raise InputError(f"{folder}: is not a folder; choose another --out")
    earlier = _earlier_tables(folder)
    if earlier is not None and not overwrite:
        raise InputError(f"{folder}: holds an earlier analysis; pass --overwrite, or another --out")
    outputs = (store.FILE, *OUTPUTS)
    replaceable = () if earlier is None else (*outputs, *earlier)
    for name in (*outputs, *tables):
        if os.path.lexists(folder / name) and name not in replaceable:
            raise InputError(f"{folder}: {name} is in the way, and is not from an analysis; choose another --out")


def write_folder(
    folder: Path, results: Results, tables: Mapping[str, str], registry: Registry, overwrite: bool
) -> list[str]:
    """Returns warnings about plots that failed."""
    with locked(folder):
        check_folder(folder, tables, overwrite)
        stale = [folder / name for name in _earlier_tables(folder) or ()]
        for path in (*stale, *(folder / FOLDER).glob("*.png")):
            path.unlink()
        store.save(folder, results)
        for name, text in tables.items():
            write_atomic(folder / name, text)
        return write_report(folder, results, registry)
