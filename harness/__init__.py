"""Prove, validate, benchmark and run event-chain Monte Carlo engines for hard disks.

The names below are the public interface; every module is private.
"""

from ._api import conform, run_suite
from ._cases.case import Case
from ._interface.engine import Engine
from ._interface.format import Format
from ._interface.graph_builder import GraphBuilder
from ._interface.hooks import hookimpl
from ._interface.observable import Observable
from ._interface.plot import Plot
from ._interface.plugin import named
from ._interface.protocol import Abort, Memory, Order, Protocol
from ._interface.sampler import Sampler, Tally, Walk
from ._interface.validator import Validator
from ._loading.registry import Registry
from ._model.configuration import Configuration, Recording, Snapshot
from ._model.estimate import Estimate, combine
from ._model.graph import NO_GAP, Graph
from ._model.leg import Leg, Liftings, Run
from ._model.outcome import Noise, Outcome, Result
from ._model.outline import Outline
from ._model.system import ALL_SYSTEMS, DIAMETER, MAX_DISKS, MAX_DURATION, System, contact
from ._results.study.maxwell import Coexistence, coexistence
from ._results.study.tables import Study, load
from ._sampling.api import sample, steps
from ._sampling.samples import Samples
from ._support.cache import cache_folder
from ._support.decoding import read_text, stream_text
from ._support.errors import InputError, PluginError, Skip
from ._support.machine import cores
from ._systems.files import frames, read
from ._systems.recipe import generate
from ._systems.rescaling import compress
from ._systems.saving import write

__all__ = [
    "ALL_SYSTEMS",
    "DIAMETER",
    "MAX_DISKS",
    "MAX_DURATION",
    "NO_GAP",
    "Abort",
    "Case",
    "Coexistence",
    "Configuration",
    "Engine",
    "Estimate",
    "Format",
    "Graph",
    "GraphBuilder",
    "InputError",
    "Leg",
    "Liftings",
    "Memory",
    "Noise",
    "Observable",
    "Order",
    "Outcome",
    "Outline",
    "Plot",
    "PluginError",
    "Protocol",
    "Recording",
    "Registry",
    "Result",
    "Run",
    "Sampler",
    "Samples",
    "Skip",
    "Snapshot",
    "Study",
    "System",
    "Tally",
    "Validator",
    "Walk",
    "cache_folder",
    "coexistence",
    "combine",
    "compress",
    "conform",
    "contact",
    "cores",
    "frames",
    "generate",
    "hookimpl",
    "load",
    "named",
    "read",
    "read_text",
    "run_suite",
    "sample",
    "steps",
    "stream_text",
    "write",
]
