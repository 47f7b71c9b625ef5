"""Visiting every reachable state, breadth first, so that the way to each is a shortest one."""

import gc
from array import array
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array, eye_array
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.sparse.linalg import splu

from .._native.arrays import Array
from .machine import ABORT, Machine, State


@dataclass(frozen=True)
class Space:
    """The states that a search reached. They are known by their places in `states`."""

    machine: Machine
    states: list[State]
    parents: list[int]
    """The state from which each was first reached."""
    transitions: Any
    """The sparse matrix T, with every choice of the switch equally likely. The rows of absorbing states are empty."""
    terminated: list[int]
    aborted: list[int]
    """The abort state, if it is reached."""
    complete: bool
    """Whether the search ended before its limit."""

    @property
    def count(self) -> int:
        return len(self.states) - len(self.aborted)

    def schedule(self, index: int) -> list[str]:
        """The switch's choices on a shortest way from the first state to this one."""
        choices = []
        while index:
            goal = self.states[index]
            index = self.parents[index]
            choices.append(next(choice for choice, state in self.machine.moves(self.states[index]) if state == goal))
        return choices[::-1]

    def trapped(self) -> int | None:
        """The first state from which no schedule ends: a deadlock or a livelock. Only a complete search can tell."""
        if not self.complete:
            return None
        ends = self.terminated + self.aborted
        if not ends:
            return 0
        steps = dijkstra(self.transitions.T, indices=ends, unweighted=True, min_only=True)
        return int(np.argmax(steps)) if np.isinf(steps).any() else None

    def visits(self) -> Array:
        """The mean number of visits to each state, from v = e₀ + vT.

        For an absorbing state that is the probability to end there; the rest add up to the mean number of steps.
        Threads seldom loop, so in the order of its strong components the matrix is nearly triangular.
        """
        _, components = connected_components(self.transitions, connection="strong")
        order = np.argsort(components, kind="stable")
        matrix = (eye_array(len(order), format="csr") - self.transitions)[order][:, order]
        initial = (order == 0).astype(float)
        solution = np.empty(len(order))
        solution[order] = splu(matrix.T.tocsc(), permc_spec="NATURAL").solve(initial)
        return solution


@contextmanager
def no_collection() -> Iterator[None]:
    """Stop the garbage collector, which would spend a third of the time on states, none of which is garbage."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


@no_collection()
def explore(machine: Machine, starts: list[State], limit: int) -> Space:
    """Visit what can follow these states, and stop at about `limit` states."""
    states = list(dict.fromkeys(starts))
    numbers = {state: number for number, state in enumerate(states)}
    parents = [0] * len(states)
    terminated = []
    # The transitions, as compressed sparse rows: the moves of state n lead to columns[row_ends[n] : row_ends[n + 1]].
    columns = array("i")
    row_ends = array("i", [0])
    for index, state in enumerate(states):  # the list grows meanwhile, and is the search's queue
        if machine.terminated(state):
            terminated.append(index)
        elif len(states) <= limit:
            for _, following in machine.moves(state):
                number = numbers.setdefault(following, len(states))
                if number == len(states):
                    states.append(following)
                    parents.append(index)
                columns.append(number)
        row_ends.append(len(columns))
    choices = np.diff(row_ends)
    weights = 1 / np.repeat(choices, choices)
    transitions = csr_array((weights, np.array(columns), np.array(row_ends)), shape=(len(states),) * 2)
    transitions.sum_duplicates()
    aborted = [numbers[ABORT]] if ABORT in numbers else []
    return Space(machine, states, parents, transitions, terminated, aborted, len(states) <= limit)
