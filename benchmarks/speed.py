"""Time per event, per disk and per state.

These are asv's `time_` benchmarks, so that it takes rounds of the two commits in turn and tests the samples for a
real difference. Their clock advances by seconds over units of work, so the figure shown is the time for one unit.
"""

import time
from dataclasses import replace
from importlib import resources
from typing import ClassVar

import numpy as np

import harness

from . import _cases

SAMPLE_SECONDS = 0.06
_clock = [0.0]


class _PerUnit:
    # One sample a round: asv's test takes samples to be independent, and those of a round share the machine's drift.
    number, repeat, rounds, warmup_time, timeout = 1, 1, 8, 0, 600

    @staticmethod
    def timer() -> float:
        return _clock[0]


class Engines(_PerUnit):
    params: ClassVar = [list(_cases.ENGINES)]
    param_names: ClassVar = ["case"]
    _legs: ClassVar[dict[str, harness.Leg]] = {}

    def setup(self, label: str) -> None:
        case = _cases.ENGINES[label]
        self.engine = _cases.plugin(harness.Engine, case["engine"])
        if label not in self._legs:  # asv calls setup before every sample
            system, k = _cases.system(case["system"]), case.get("active", 1)
            if k > (self.engine.max_active or k):
                raise NotImplementedError("too many chains for this engine")
            graph = harness.Graph.of(
                system, _cases.plugin(harness.GraphBuilder, case.get("graph", "pruned")).build(system)
            )
            leg = harness.Leg(
                system, graph, np.arange(k) * (system.disks // k), 2**31, case.get("threads", 1), record=False
            )
            try:
                self.engine.measure(leg)
            except harness.Skip as reason:
                raise NotImplementedError(str(reason)) from None
            while (seconds := self.engine.measure(leg)[1]) < SAMPLE_SECONDS:
                leg = replace(leg, duration=int(leg.duration * min(30, 1.5 * SAMPLE_SECONDS / seconds)))
            self._legs[label] = leg

    def time_event(self, label: str) -> None:
        events, seconds = self.engine.measure(self._legs[label])
        _clock[0] += seconds / events


class Samplers(_PerUnit):
    params: ClassVar = [list(_cases.SAMPLERS)]
    param_names: ClassVar = ["case"]

    def setup(self, label: str) -> None:
        case = _cases.SAMPLERS[label]
        system = _cases.system(case["system"])
        self.walk = _cases.plugin(harness.Sampler, case.get("sampler", "cell")).start(
            system, 1, case.get("threads", 1), 0
        )
        self.events = int(case["sweeps"] * system.disks)
        self.walk.advance(1, 1)

    def time_event(self, label: str) -> None:
        start = time.perf_counter()
        events = self.walk.advance(10**5, self.events).events.sum()
        _clock[0] += (time.perf_counter() - start) / events


class Graphs(_PerUnit):
    params: ClassVar = [_cases.REGISTRY.names(harness.GraphBuilder)]
    param_names: ClassVar = ["builder"]

    def setup(self, name: str) -> None:
        self.system, self.builder = _cases.system(_cases.FIRST_SYSTEM), _cases.plugin(harness.GraphBuilder, name)
        self.builder.build(self.system)

    def time_disk(self, name: str) -> None:
        start = time.perf_counter()
        harness.Graph.of(self.system, self.builder.build(self.system))
        _clock[0] += (time.perf_counter() - start) / self.system.disks


class ModelChecker(_PerUnit):
    def setup(self) -> None:
        c5 = harness.read(str(resources.files("harness_suites") / "inputs" / "c5"))
        self.case = harness.Case(c5, registry=_cases.REGISTRY)
        self.validator = _cases.REGISTRY.get(harness.Validator, "interleavings")
        self.validator.check(self.case)

    def time_state(self) -> None:
        metrics = self.validator.check(self.case).metrics
        _clock[0] += float(metrics["search_seconds"] or 0) / float(metrics["states"] or 0)
