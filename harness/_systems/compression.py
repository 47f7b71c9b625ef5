"""Compressed files and pipes, which formats get as plain files that they can read twice."""

import bz2
import gzip
import lzma
import shutil
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from io import BufferedIOBase
from pathlib import Path
from typing import Any

from .._support.errors import InputError

MOST_UNPACKED = 4 * 2**30
"""In bytes. The unpacked copy goes to the folder for temporary files."""
_ANY_RATIO = 64 * 2**20
_MOST_RATIO = 200
"""Past `_ANY_RATIO` bytes, a file may grow by this factor. Numbers shrink about threefold, and a lattice thirtyfold."""
_PIECE = 2**16

OPENERS: dict[str, Callable[..., Any]] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}
_STARTS = {b"\x1f\x8b": ".gz", b"BZh": ".bz2", b"\xfd7zXZ\0": ".xz"}


def plain_name(path: Path) -> Path:
    """Without the ending of a compression: `disks.xyz` for `disks.xyz.gz`."""
    return path.with_suffix("") if path.suffix.lower() in OPENERS else path


@contextmanager
def unpacked(path: Path) -> Iterator[Path]:
    """The path itself, or a temporary copy of what it holds if it is compressed or a pipe."""
    opener = _opener(path) if path.is_file() else None
    if path.is_dir() or (path.is_file() and not opener):
        yield path
        return
    with tempfile.TemporaryDirectory(prefix="harness-") as folder:
        copy = Path(folder, plain_name(path).name)
        with path.open("rb") as raw, opener(raw) if opener else raw as source, copy.open("wb") as target:
            while piece := _next_piece(source):
                target.write(piece)
                if not opener and target.tell() > _ANY_RATIO:
                    raise InputError(f"more than the limit of {_ANY_RATIO // 2**20} MiB for a pipe; save it as a file")
                if opener and target.tell() > min(MOST_UNPACKED, _ANY_RATIO + _MOST_RATIO * raw.tell()):
                    raise InputError(
                        f"it unpacks to more than the limit of {MOST_UNPACKED // 2**30} GiB or {_MOST_RATIO} times its "
                        "size; if that is meant, unpack it first"
                    )
        yield copy


def _opener(path: Path) -> Callable[..., Any] | None:
    """By the file's first bytes."""
    with path.open("rb") as file:
        start = file.read(max(map(len, _STARTS)))
    return next((OPENERS[suffix] for magic, suffix in _STARTS.items() if start.startswith(magic)), None)


def _next_piece(source: BufferedIOBase) -> bytes:
    try:
        return source.read(_PIECE)
    except EOFError:
        raise InputError("the compressed file is cut off; unpack what there is of it, and read that") from None
    except (OSError, zlib.error, lzma.LZMAError) as error:
        raise InputError(f"the compressed file is damaged: {error}") from None


def pack(plain: Path, packed: Path) -> None:
    """Compress a file in the way that the ending of `packed` names."""
    with plain.open("rb") as source, OPENERS[packed.suffix.lower()](packed, "wb") as target:
        shutil.copyfileobj(source, target)
