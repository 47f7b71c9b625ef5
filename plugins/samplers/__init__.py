"""Samplers: whole Monte Carlo runs, one folder for each algorithm."""

from harness import Sampler, hookimpl

from .cell import Cell
from .metropolis import Metropolis
from .multithreaded import Multithreaded
from .newtonian import Newtonian


@hookimpl
def harness_samplers() -> list[type[Sampler]]:
    return [Cell, Multithreaded, Newtonian, Metropolis]
