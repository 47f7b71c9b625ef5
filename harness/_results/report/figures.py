"""Asking every plot plugin for its figures, and saving them."""

import io
import logging
import re
import warnings
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..._interface.plot import Plot
from ..._loading.registry import Registry, catalogue
from ..._model.outcome import Result
from ..._support.errors import describe
from ..._support.storage import LONGEST_SLUG, write_atomic

FOLDER = "figures"
PAGE_BYTES = 2_700_000
"""Of all pictures in a page, which holds them in a third more. The files in `figures/` are never reduced."""
SHRINK = 0.8
SMALLEST = 300
"""The width in pixels below which no picture is shrunk."""
MARK = "ecmc-harness figure"
"""The key under which a PNG file of ours holds its own name. A copy under another name is the user's."""
RELEASED_NAME = re.compile(
    r"(\d{2,}-[A-Za-z0-9-]+-[0-9a-f]{8}"
    r"|(configuration-density|speed-against-threads|engines-side-by-side|states-of)-[a-z0-9.-]+)\.png"
)
"""The names that change with a suite, among those that releases gave to figures without that mark."""
LEAD = "lead"
"""The `gid` of a figure that belongs at the top of the page."""
WIDE = 9
"""In inches. A wider figure gets a row of the page to itself."""
STYLE: Any = {
    "text.parse_math": False,  # names from suites must stay text, so $…$ is not mathematics here
    "text.usetex": False,
    "figure.constrained_layout.use": True,
    "savefig.dpi": 130,
}


@dataclass(frozen=True)
class Picture:
    caption: str
    png: bytes
    file: str
    wide: bool
    leads: bool = False


def _reduced(png: bytes, scale: float) -> bytes:
    """In 256 colours."""
    from PIL import Image

    image = Image.open(io.BytesIO(png)).convert("RGB")
    scale = max(scale, min(SMALLEST / image.width, 1))
    image = image.resize((round(scale * image.width), max(round(scale * image.height), 1)), Image.Resampling.LANCZOS)
    reduced = io.BytesIO()
    image.quantize(method=Image.Quantize.MAXCOVERAGE).save(reduced, "png")
    return reduced.getvalue()


def for_page(pictures: Sequence[Picture]) -> list[Picture]:
    """The pictures as the page holds them. While they are too heavy, the heaviest loses colours, and then pixels."""
    pngs = [picture.png for picture in pictures]
    scale = 1.0
    while sum(map(len, pngs)) > PAGE_BYTES and scale > SHRINK**6:
        for index in sorted(range(len(pngs)), key=lambda index: -len(pngs[index])):
            if sum(map(len, pngs)) > PAGE_BYTES:
                pngs[index] = min(pngs[index], _reduced(pictures[index].png, scale), key=len)
        scale *= SHRINK
    return [replace(picture, png=png) for picture, png in zip(pictures, pngs, strict=True)]


def _is_ours(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        marked = f"{MARK}\0{path.name}".encode() in file.read(1024)
    return marked or bool(RELEASED_NAME.fullmatch(path.name))


def file_name(title: str, ending: str, taken: Collection[str]) -> str:
    """The title's words as a name that is safe on every system, with a number if it is `taken`."""
    words = re.findall(r"\d+\.\d+|[a-z0-9]+", re.sub(r"(?<=\d),(?=\d{3})", "", title.lower()))
    stem = "-".join(words)[:LONGEST_SLUG].strip("-.") or "unnamed"
    name = f"{stem}{ending}"
    count = 1
    while name in taken:
        count += 1
        name = f"{stem}-{count}{ending}"
    return name


def draw_all(folder: Path, cases: Sequence[Result], registry: Registry) -> tuple[list[Picture], list[str]]:
    """Returns the pictures, and a warning for each plot that failed.

    A file is named after its figure's label or, if that has none, after its plot. Earlier figures are removed.
    """
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    import matplotlib

    pictures: dict[str, Picture] = {}
    failures = []
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for name in catalogue(registry).usable(Plot):
            try:
                for caption, figure in registry.get(Plot, name).draw(list(cases)):
                    file = file_name(str(figure.get_label() or name), ".png", pictures)
                    png = io.BytesIO()
                    figure.savefig(png, format="png", metadata={MARK: file})
                    wide = figure.get_figwidth() > WIDE
                    pictures[file] = Picture(str(caption), png.getvalue(), file, wide, figure.get_gid() == LEAD)
            except (Exception, SystemExit) as error:
                failures.append(f"the plot {name!r} failed: {describe(error)}")
    for picture in pictures.values():
        write_atomic(folder / FOLDER / picture.file, picture.png)
    for path in (folder / FOLDER).glob("*.png"):
        if path.name not in pictures and _is_ours(path):
            path.unlink()
    return list(pictures.values()), failures
