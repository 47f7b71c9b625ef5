"""Legs that have a graph and its gaps, but no positions."""

import dataclasses
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from harness import DIAMETER, MAX_DURATION, NO_GAP, Graph, InputError, Leg, System

from ..._checker.unknowns import refuse
from ._graphs import MOST_ARROWS, Arrow


class Unplaced:
    """Stands in for the system of a leg that has only a graph."""

    def __init__(self, disks: int) -> None:
        self.disks = disks

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        refuse(f"a look at leg.system.{name}, where only the graph is given")


def bare_leg(disks: int, gaps: Mapping[Arrow, Any], active: Any, duration: Any, threads: int) -> Leg:
    """A leg on the graph with these gaps. They and the duration are in ticks, and may be unknowns."""
    targets = np.full((disks, MOST_ARROWS), -1)
    table = np.full((disks, MOST_ARROWS), NO_GAP, np.int64 if isinstance(duration, int) else object)
    for i, j in sorted(gaps):
        slot = np.count_nonzero(targets[i] >= 0)
        targets[i, slot] = j
        table[i, slot] = gaps[i, j]
    system: Any = Unplaced(disks)
    leg = Leg(system, Graph(targets, np.zeros_like(targets)), active, 0, threads)
    # Past the constructors, which take only known numbers.
    object.__setattr__(leg.graph, "gaps", table)
    object.__setattr__(leg, "duration", duration)
    return leg


def written_gaps(graph: Graph) -> str:
    """As the key `gaps` takes them."""
    slots = np.argwhere(graph.targets >= 0)
    return " ".join(f"{i}>{graph.targets[i, slot]}:{graph.gaps[i, slot]}" for i, slot in slots)


def read_gaps(text: str, disks: int) -> dict[Arrow, int]:
    """The gap of each arrow, from the key `gaps`."""
    gaps = {}
    for word in text.split():
        match = re.fullmatch(r"(\d{1,2})>(\d{1,2}):(\d{1,19})", word)
        if not match:
            raise InputError(f"{word!r:.40} should be like '0>1:500': a disk, its target, and ticks", key="gaps")
        i, j, ticks = map(int, match.groups())
        if i == j or max(i, j) >= disks or (i, j) in gaps or ticks > MAX_DURATION:
            raise InputError(f"{word!r} is no new arrow between two of the {disks} disks, or too long", key="gaps")
        gaps[i, j] = ticks
        if sum(source == i for source, _ in gaps) > MOST_ARROWS:
            raise InputError(f"more than {MOST_ARROWS} arrows leave disk {i}", key="gaps")
    touching = {arrow for arrow, ticks in gaps.items() if not ticks}
    for _ in range(disks):  # drop the arrows that lead nowhere, until only rings are left
        sources = {i for i, _ in touching}
        touching = {(i, j) for i, j in touching if j in sources}
    if touching:
        raise InputError("a ring of arrows whose gaps are all 0 is jammed", key="gaps")
    return gaps


def with_idle_disks(leg: Leg) -> Leg:
    """A bare leg in a form that a folder can hold: with disks that cannot collide, and so no arrows."""
    disks = leg.system.disks
    side = 2 * DIAMETER * disks
    system = System(np.outer(np.arange(disks), (0, 2 * DIAMETER)), (side, side))
    return dataclasses.replace(leg, system=system, graph=Graph.of(system, np.full((disks, 1), -1)))
