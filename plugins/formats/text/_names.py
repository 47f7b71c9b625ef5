"""Which column of a table is which: by the names in a header, or else by the numbers."""

import re
from collections.abc import Iterator

import numpy as np

from harness import InputError

from .._checks import Given
from ._disks import Columns
from ._lines import quoted
from ._numbers import GLANCE, is_comment, is_number, is_whole, split
from ._rows import Rows

_PLACE = "pos|position|coord|coordinate|center|centre|centroid|loc|location|com|cm|c"
_UNIT = "[uµμnmc]m|px|pix|pixels?|microns?"
_POSITION = re.compile(rf"(?:r|q|{_PLACE})?([xyz])(?:u|m|{_PLACE})?(?:{_UNIT})?")
_NO_POSITION = re.compile(r"v|vel(ocity)?|f|force|mom(entum)?|d|delta|disp(lacement)?|i|image|k|err(or)?|std")
"""What is left of names such as vx and force_x without their axis."""
_OF_THE_BOX = re.compile(r"l|n|box(size|length)?|size|min|max|lo|hi")
"""The same for names such as Lx, which describe no column."""
_WHOSE = "particle|disk|disc|sphere|atom|hard|core"
_SIZES: dict[str, tuple[str, ...]] = {
    "diameter": (rf"({_WHOSE})?(diameters?|diam|dia)({_UNIT})?", rf"d({_UNIT})?"),
    "radius": (rf"({_WHOSE})?(radius|radii|rad)({_UNIT})?", rf"r({_UNIT})?"),
    # These do not say for sure how large a disk is. LAMMPS puts c_ or v_ in front.
    "size": (
        rf"({_WHOSE})?(sigmas?|sig|σ|sizes?)i?",
        r"([cdv]|eff|effective)?(rad|diam)(i|0|eff)?|r(i|0|eff)",
        r"(?!.*(gyration|err|std)).*(radius|radii|diameter).*",
    ),
}
_COUNTER = "id|idx|index|no|nr|num|number"
_MEANINGS = {
    # Each has its patterns in order of preference.
    "id": (
        r"(particle|disk|atom|track)?(id|tag)|particle",
        r"(particle|disk|atom)?(index|idx|no|nr|number)|i|n|disk",
        "",
    ),
    **_SIZES,
    "frame": (
        rf"[in]?frames?({_COUNTER})?",
        r"(position)?(t|time|timestamp)([fpnuµm]?s)?|(time|mc)?step|sweeps?|mcs",
        rf"(snap(shot)?|conf(ig|iguration)?|iter(ation)?|cycle|replica|sample|slice|image|img|run)({_COUNTER})?",
    ),
}
_UNITS_IN_BRACKETS = re.compile(r"\s*(\([^)]*\)|\[[^]]*\])")
_COLUMN_NUMBERS = re.compile(r"(?<![\w.])\$?\d+ ?[:=.)] ?(?=[^\W\d])")
_LEAD_IN = re.compile(r".*?(?:[:=]|\b(?:columns?|fields|format|variables)\b[:=]?)[ \t]*", re.IGNORECASE)
_Y_THEN_X = re.compile(r"(?<![^\W_])y(?![^\W_])(.*?)(?<![^\W_])x(?![^\W_])", re.DOTALL)
_TOP = 9
"""The lines, above or below the start of the rows, that a quick look takes in."""
_LIKE_A_NAME = re.compile(r"[^\W\d]\w?|[^\W\d]\S*[\d_)\]]\S*")
"""Such as u, x2, pos_1 or g(r); but not a word of a sentence."""
_HINT = "name the columns in a header line, such as 'x y radius' or 'x y angle'"


def _key(name: str) -> str:
    """A name without its case, its punctuation and a unit after a slash."""
    return re.sub(r"[\W_]|/.*", "", name.lower())


def _readings(line: str, rows: Rows) -> Iterator[list[str]]:
    """The ways in which a line could name each column of these rows."""
    line = _COLUMN_NUMBERS.sub("", _UNITS_IN_BRACKETS.sub("", line[:GLANCE])).strip(" ")
    bare = line.lstrip("#%!/ \t")
    texts = [line, bare] if _numbers_rows(rows) or line[:1] not in "#%!/" else [bare]  # "#" may name a first column
    if lead_in := _LEAD_IN.match(bare):
        texts.append(bare[lead_in.end() :].lstrip("= "))
    for text in texts:
        if "=" in text:
            continue  # parameters, such as Lx=8
        if len(names := re.split(r"\s{2,}", text.strip())) == rows.width:
            yield names  # aligned, with spaces inside the names
        for separator in (rows.separator, None, ","):
            names = split(text, separator)
            if len(names) == rows.width or (separator and separator == rows.separator and len(names) > rows.width):
                yield names
    words = bare.replace(",", " ").split()
    if len(words) > rows.width == 2 and {_key(word) for word in words[:2]} == {"x", "y"}:
        yield words[:2]  # "y, x in microns"
    names = split(bare, rows.separator)
    if len(names) == rows.width - 1 and _numbers_rows(rows):
        yield ["", *names]  # R gives no name to its row numbers


def _numbers_rows(rows: Rows) -> bool:
    """Whether the first column could be numbering the rows."""
    firsts = rows[:_TOP].sample([0])
    return rows.width > 2 and all(map(is_whole, firsts)) and len(set(firsts)) > 1


def position_columns(names: list[str]) -> tuple[dict[str, int], list[str]]:
    """The places of x, y and z as far as they are named, and a note if those names are unusual."""
    keys = [_key(name) for name in names]
    places = {}
    rivals = []
    for axis in "xyz":
        found = [place for place, key in enumerate(keys) if key == axis]
        found = found or [n for n, key in enumerate(keys) if (known := _POSITION.fullmatch(key)) and known[1] == axis]
        if found:
            places[axis] = found[0]
        if len(found) > 1:
            rivals += found
    notes = []
    if not places.keys() & {"x", "y"}:
        pairs = _pairs(keys)
        likely = [stem for stem in pairs if not _NO_POSITION.fullmatch(stem)]
        if pairs and not likely:
            first, second = (names[place] for place in list(next(iter(pairs.values())).values())[:2])
            raise InputError(f"the columns {first!r} and {second!r} are not positions; if they are, name them x and y")
        if len(likely) > 1 and "p" in likely:
            likely.remove("p")  # momenta, unless nothing else could be the positions
        if likely:
            places = pairs[likely[0]]
            rivals = [pairs[stem]["x"] for stem in likely] if len(likely) > 1 else []
            notes.append(f"the columns {names[places['x']]!r} and {names[places['y']]!r} are taken as x and y")
    if rivals and "x" in places and "y" in places:
        which = ", ".join(quoted(names[place]) for place in rivals)
        raise InputError(f"several columns could be the positions ({which}); name just two of them x and y")
    return places, notes


def _pairs(keys: list[str]) -> dict[str, dict[str, int]]:
    """The places of names that differ only in their axis, such as x0 and y0, by what they share."""
    pairs = {}
    for key in keys:
        for letter in re.finditer("x", key):
            before = key[: letter.start()]
            after = key[letter.end() :]
            places = {axis: keys.index(before + axis + after) for axis in "xyz" if before + axis + after in keys}
            if "y" in places and not _OF_THE_BOX.fullmatch(before + after):
                pairs[before + after] = places
    return pairs


def _places(meanings: dict[str, tuple[str, ...]], keys: list[str]) -> dict[str, int]:
    """For each meaning that some column has, the column that fits best. A column has one meaning at most."""
    places: dict[str, int] = {}
    for meaning, patterns in meanings.items():
        fitting = (place for pattern in patterns for place, key in enumerate(keys) if re.fullmatch(pattern, key))
        best = next((place for place in fitting if place not in places.values()), None)
        if best is not None:
            places[meaning] = best
    return places


def size_columns(names: list[str]) -> dict[str, int]:
    """The places of the columns `diameter`, `radius` and `size`, under whichever of their names."""
    return _places(_SIZES, [_key(name) for name in names])


def named_columns(line: str, rows: Rows) -> Columns | None:
    """The columns, if this line is a header for these rows. It may be a comment."""
    for names in _readings(line, rows):
        keys = [_key(name) for name in names]
        places, notes = position_columns(names)
        places |= _places(_MEANINGS, keys[: rows.width])
        axes = places.keys() & {"x", "y"}
        is_plain_pair = rows.width == 2 and names == split(line, rows.separator)
        lacks_an_axis = len(axes) == 1 and is_plain_pair and bool(places.keys() & {"id", "frame"})
        if len(axes) == 2 or lacks_an_axis:
            places = {meaning: place for meaning, place in places.items() if place < rows.width}
            if missing := sorted({"x", "y"} - places.keys()):
                raise InputError(f"line {rows.numbers[0]}: the column {missing[0]} is missing or empty")
            return Columns(_borne_out(places, keys, rows), tuple(names), tuple(notes))
        if len(keys) > 1 and keys[0] in ("r", "rho") and keys[1] in ("theta", "phi", "angle", "θ", "φ"):
            raise InputError(f"the header {quoted(line)} names polar coordinates; give x and y")
    return None


def _borne_out(places: dict[str, int], keys: list[str], rows: Rows) -> dict[str, int]:
    """Without the meanings that a name suggests, but that the first rows or the other names speak against."""
    places = dict(places)
    column = {meaning: rows.sample([place]) for meaning, place in places.items()}
    for meaning in places.keys() - {"x", "y", "frame"}:
        if not any(map(is_number, column[meaning])):
            del places[meaning]  # labels such as "A7" give no order
    repeated_ids = "id" in places and len(set(column["id"])) < len(column["id"])
    if repeated_ids and keys[places["id"]] in ("n", "no", "nr", "number") and not _counts_up(column["id"][:3]):
        del places["id"]  # a count of neighbours, say
        repeated_ids = False
    if "frame" in places and not any(column["frame"]):
        del places["frame"]
    if "frame" in places and "frame" not in keys[places["frame"]]:
        shared = 2 * len(set(column["frame"])) <= len(column["frame"])
        if not shared and not repeated_ids:
            del places["frame"]  # each disk has a time of its own
    if "size" in places and keys[places["size"]] == "size" and {"mass", "ecc", "signal"} & set(keys):
        del places["size"]  # trackpy's width of a blob of light
    if "radius" in places and keys[places["radius"]] == "r" and _is_distance(places, rows):
        del places["radius"]
    return places


def _counts_up(fields: list[str]) -> bool:
    return all(map(is_whole, fields)) and bool((np.diff([int(field) for field in fields]) == 1).all())


def _is_distance(places: dict[str, int], rows: Rows) -> bool:
    """Whether the column r is the distance from the origin."""
    try:
        r, *point = rows[:_TOP].columns([places[one] for one in ("radius", *"xyz") if one in places], ragged=True).T
    except InputError:
        return False
    return bool(np.ptp(r) > 0 and np.allclose(np.linalg.norm(point, axis=0), r, rtol=0.01))


def unnamed_columns(rows: Rows, given: Given) -> Columns:
    """The columns of a table without a header: `x y` or `id x y`, and then z. That is 0, unless the box is 3D."""
    if rows.width == 2:
        return Columns({"x": 0, "y": 1})
    if rows.width in (3, 4):
        table = rows.columns(range(rows.width))
        numbered = (table[:, 0] == np.rint(table[:, 0])).all()
        has_z = given.spheres or (table[:, -1] == 0).all()
        if rows.width == 3 and has_z:
            return Columns({"x": 0, "y": 1, "z": 2})
        if numbered and rows.width == 3:
            return Columns({"id": 0, "x": 1, "y": 2})
        if numbered and has_z:
            return Columns({"id": 0, "x": 1, "y": 2, "z": 3})
        if rows.width == 3 and np.ptp(table[:, 2]) == 0:
            raise InputError("the third column could be z, a radius or a diameter; name the columns in a header line")
        if rows.width == 3:
            raise InputError(
                "the third column varies. If it is z, the positions are 3D, and the box needs three sides; "
                f"if it is not, {_HINT}"
            )
    raise InputError(f"line {rows.numbers[0]}: {rows.width} columns, and no header line that names x and y; {_HINT}")


def unknown_names_note(line: str, rows: Rows) -> list[str]:
    """For the line above the rows of a table that has no header: a warning if it seems to be one, in other words."""
    names = split(line[:GLANCE].lstrip("#%!/ \t"), rows.separator)
    if len(names) != rows.width or any(map(is_number, names)) or "=" in line:
        return []
    if is_comment(line) and not all(map(_LIKE_A_NAME.fullmatch, names)):
        return []
    return [f"{quoted(line)} names no x and y, so x is taken to come before y"]


def order_notes(heading: list[str]) -> list[str]:
    """For a heading that names no columns: refuse it or warn, if it speaks of y before it speaks of x."""
    text = "\n".join(_UNITS_IN_BRACKETS.sub("", line[:GLANCE]).lower() for line in heading[-_TOP:])[-GLANCE:]
    found = _Y_THEN_X.search(text)
    if not found or re.search(r"(?<![^\W_])x(?![^\W_])", text[: found.start()]):
        return []
    if not _key(found[1]):
        raise InputError(f"a line above the rows says {quoted(found[0])}, but is no header that fits them; {_HINT}")
    return ["the lines above the rows mention y before x, but the columns are taken as x, then y; a header can say"]
