"""Every constraint graph that a few disks can have.

Disks that can collide keep their order around the box, so number them in that order. Whatever their heights:

1. An arrow joins two disks that can collide, and at most three leave a disk. Of any three disks that one can collide
   with, two are on the same side of it, and can collide with each other.
2. If two disks can collide, a path of arrows leads from each forward to the other, within one turn of the box.
3. Of three disks that can all collide, an arrow that passes over the third survives pruning only if its contact
   distance is at least the sum of the other two. So a pruned graph has at most one such arrow among them.

The graphs here are all that obey these rules, whichever pairs can collide. Some may belong to no real disks.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

MOST_ARROWS = 3
Arrow = tuple[int, int]
Arrows = tuple[Arrow, ...]
"""Each from a disk to its target, sorted."""


def _subsets(items: Sequence[Arrow]) -> Iterator[Arrows]:
    for count in range(len(items) + 1):
        yield from itertools.combinations(items, count)


def _has_claw(pairs: Arrows) -> bool:
    """Whether a disk can collide with three that all pass each other."""
    for claw in itertools.combinations(pairs, 3):
        if centre := set.intersection(*map(set, claw)):
            tips = sorted(set().union(*claw) - centre)
            if set(itertools.combinations(tips, 2)).isdisjoint(pairs):
                return True
    return False


def _bridged(arrows: Sequence[Arrow], start: int, end: int, disks: int) -> bool:
    """Whether a path leads forward from one disk to another."""
    reached = {start}
    for step in range(1, (end - start) % disks + 1):
        disk = (start + step) % disks
        if any((earlier, disk) in arrows for earlier in reached):
            reached.add(disk)
    return end in reached


def _allowed(arrows: Arrows, triangles: list[set[Arrow]]) -> bool:
    sources = [source for source, _ in arrows]
    few = sources.count(sources[-1]) <= MOST_ARROWS
    return few and all(len(passing.intersection(arrows)) <= 1 for passing in triangles)


def constraint_graphs(disks: int, pruned: bool) -> set[Arrows]:
    """The graphs that obey the first two rules, and the third if they are `pruned`."""
    found = set()
    for pairs in itertools.filterfalse(_has_claw, _subsets(list(itertools.combinations(range(disks), 2)))):
        triangles = [
            {(i, k), (j, i), (k, j)}
            for i, j, k in itertools.combinations(range(disks), 3)
            if pruned and {(i, j), (j, k), (i, k)} <= set(pairs)
        ]
        graphs: list[Arrows] = [()]
        # Short arrows first, since they decide whether a longer one may be left out.
        for arrow in sorted([*pairs, *((j, i) for i, j in pairs)], key=lambda one: (one[1] - one[0]) % disks):
            without = [graph for graph in graphs if _bridged(graph, *arrow, disks)]
            graphs = without + [(*graph, arrow) for graph in graphs if _allowed((*graph, arrow), triangles)]
        found |= {tuple(sorted(graph)) for graph in graphs}
    return found


@dataclass(frozen=True)
class Layout:
    """A graph, and its active disks."""

    disks: int
    arrows: Arrows
    active: tuple[int, ...]

    def __str__(self) -> str:
        arrows = ", ".join(f"{i} → {j}" for i, j in self.arrows) or "none"
        return f"{self.disks} disks, of which {' and '.join(map(str, self.active))} are active; arrows: {arrows}"

    def rings(self) -> Iterator[Arrows]:
        """The arrows of each cycle."""
        for length in range(2, self.disks + 1):
            for ring in itertools.permutations(range(self.disks), length):
                arrows = tuple(itertools.pairwise((*ring, ring[0])))
                if ring[0] == min(ring) and set(arrows) <= set(self.arrows):
                    yield arrows


def layouts(disks: int, chains: int, pruned: bool, ordered: bool) -> list[Layout]:
    """One of each kind up to relabelling, those with few arrows first. `ordered` tells the chains apart."""
    choose = itertools.permutations if ordered else itertools.combinations
    seen = set()
    found = []
    for arrows in sorted(constraint_graphs(disks, pruned), key=lambda arrows: (len(arrows), arrows)):
        for active in choose(range(disks), chains):
            if (arrows, active) in seen:
                continue
            found.append(Layout(disks, arrows, active))
            for label in itertools.permutations(range(disks)):
                moved = [label[disk] for disk in active]
                relabelled = sorted((label[i], label[j]) for i, j in arrows)
                seen.add((tuple(relabelled), tuple(moved if ordered else sorted(moved))))
    return found
