"""Graph builders with realistic bugs, and right ones with unusual ways."""

from . import Variant

OUTER = "abs(dy) >= DIAMETER"
POINTS = "system.positions.tolist()"
REACH = "reach = [width] * 3"
RETURN = "return targets"
NAME = 'name = "rows"\n'
PRUNE = """middle = targets[:, 1:2]
        shielded = (targets[middle] == targets[..., None]).any(axis=2) & (middle >= 0) & (np.arange(3) != 1)
        return np.where(shielded, -1, targets)"""
SHORTCUTS = """graph = harness.Graph.of(system, targets)
        targets, gaps = graph.targets, graph.gaps
        detours = np.where(targets[..., None] < 0, 2**61, gaps[..., None] + gaps[targets])[:, None]
        ends = targets[targets][:, None] == targets[..., None, None]
        return np.where((ends & (detours <= gaps[..., None, None] + {slack})).any(axis=(2, 3)), -1, targets)"""
CELLS = """cells = defaultdict(list)
        for i, (x, y) in enumerate(points):
            cells[x // DIAMETER, y // DIAMETER].append(i)
            if len(cells[x // DIAMETER, y // DIAMETER]) > 2:
                continue
            for offset"""


def _rows(check, edits):
    return Variant("rows", edits, check)


RIGHT = {
    "three lanes": Variant("rows", {}),
    "lanes closed above": Variant("rows", {"dy < -RADIUS": "dy <= -RADIUS", "dy < RADIUS": "dy <= RADIUS"}),
    "prunes what two arrows imply": Variant("rows", {RETURN: SHORTCUTS.format(slack=0)}),
    "a target twice in place of none": Variant(
        "rows", {RETURN: "return np.where(targets < 0, targets.max(axis=1)[:, None], targets)"}
    ),
}

WRONG = {
    "lanes 10⁻⁵ too narrow": _rows("lanes", {OUTER: "abs(dy) >= DIAMETER * (1 - 1e-5)"}),
    "one lane a tick too narrow": _rows("lanes", {OUTER: "not 1 - DIAMETER < dy < DIAMETER"}),
    "lanes a tick too wide": _rows("lanes", {OUTER: "abs(dy) > DIAMETER"}),
    "the middle lane closed at both ends": _rows("lanes", {"dy < RADIUS": "dy <= RADIUS"}),
    "all lanes open at both ends": _rows("lanes", {OUTER: f"{OUTER} or abs(dy) == RADIUS"}),
    "lanes of equal width": _rows("shields", {"RADIUS = DIAMETER // 2": "RADIUS = DIAMETER // 3"}),
    "positions through float32": _rows(
        "lanes", {POINTS: "(system.positions.astype('f4').astype(int) % system.box).tolist()"}
    ),
    "targets in 16 bits": _rows("disks", {RETURN: "return targets.astype(np.int16)"}),
    "looks half a box ahead": _rows("thin-boxes", {REACH: "reach = [width // 2] * 3"}),
    "looks 1,000 diameters ahead": _rows("box", {REACH: "reach = [min(width, 1000 * DIAMETER)] * 3"}),
    "looks at 64 disks of a row": _rows("far-targets", {"range(len(row))": "range(min(64, len(row)))"}),
    "rows lower than a diameter": _rows("lanes", {"count = height // DIAMETER": "count = -(-height // DIAMETER)"}),
    "no seam in y": _rows("seams", {"+ offset) % count": "+ offset)"}),
    "no seam in x": _rows("seams", {"range(len(row))": "range(len(row) - first)"}),
    "Δy wrapped with Lx": _rows("box", {"height // 2) % height - height // 2": "width // 2) % width - width // 2"}),
    "an arrow to itself": _rows(
        "thin-boxes",
        {RETURN: "return np.where(targets.max(1)[:, None] < 0, np.arange(len(targets))[:, None], targets)"},
    ),
    "disk 0 is no target": _rows("seams", {"j != i and": "j and j != i and"}),
    "disks taken as sorted": _rows("random-graphs", {"row.sort()": "pass"}),
    "cached by N and box": _rows(
        "history",
        {NAME: NAME + "    cache = {}\n", RETURN: "return self.cache.setdefault((len(points), system.box), targets)"},
    ),
    "prunes what its middle target also points to": _rows("shields", {RETURN: PRUNE}),
    "prunes with a tolerance of 10⁻⁹": _rows("detours", {RETURN: SHORTCUTS.format(slack=2)}),
    "narrow lanes in a large system": _rows(
        "stacked-lanes",
        {
            "def lane_of(dy):": "def lane_of(dy, margin):",
            OUTER: f"{OUTER} - margin",
            "- height // 2)": "- height // 2, len(points) // 4096)",
        },
    ),
    "the last block of 1,024 disks is lost if it is full": _rows(
        "round-numbers", {RETURN: "targets[len(points) - (len(points) % 1024 == 0) * 1024 :] = -1; return targets"}
    ),
    "two disks to a cell": _rows("crystals", {"for i, (x, y) in enumerate(points):\n            for offset": CELLS}),
    "a row has room for ten times its mean share": _rows(
        "uneven", {"row.sort()": "row[:] = sorted(row[: 16 + 10 * 3 * len(points) // count])"}
    ),
    "4,096 disks to a row": _rows("long-rows", {"row.sort()": "row[:] = sorted(row[:4096])"}),
    "a disk at the same x hides the row": _rows(
        "lattices", {"if dx >= max(reach):": "if dx >= max(reach) or (j != i and not dx):"}
    ),
}
