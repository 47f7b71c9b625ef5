"""What a validator is given."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from .._interface.engine import Engine
from .._interface.graph_builder import GraphBuilder
from .._interface.sampler import Sampler
from .._loading import guard
from .._loading.code import code_digest
from .._loading.registry import Registry
from .._loading.walks import GuardedWalk, WalkState
from .._model.configuration import Configuration, Recording
from .._model.graph import Graph
from .._model.leg import Leg, Run
from .._model.outline import Outline
from .._model.system import System
from .._sampling.identity import Description, Record
from .._sampling.samples import Samples
from .._sampling.session import Setting, run_session
from .._support.errors import PluginError
from .._support.memo import Memo
from .._support.monitor import Monitor

T = TypeVar("T")


@dataclass(frozen=True)
class Disks:
    """A case's system, which is made only when it is needed."""

    outline: Outline
    make: Callable[[], Configuration]
    frames: Callable[[], Iterator[Configuration]] | None = None
    """Goes through its file, if it has one."""


class Case:
    """One point of a suite's matrix, as a validator sees it.

    A test may make its own: `validator.check(harness.Case(harness.Configuration(system)))`.

    Args:
        configuration: The disks; `None` for a validator that makes its own.
        seed: See the attribute.
        system_seed: See the attribute.
        folder: See the attribute.
        registry: See the attribute. By default the installed plugins.
    """

    seed: int
    """Follows from the suite's seed and this case's parameters."""
    system_seed: int
    """Follows from the suite's seed and the system alone: for what cases should share."""
    folder: Path
    """Where to leave evidence. Create it first. The report shows the PNG files in it."""
    registry: Registry
    """Where to get other plugins."""

    def __init__(
        self,
        configuration: Configuration | None = None,
        *,
        seed: int = 0,
        system_seed: int = 0,
        folder: Path = Path("evidence"),
        registry: Registry | None = None,
    ) -> None:
        self.seed = seed
        self.system_seed = system_seed
        self.folder = folder
        self.registry = registry or Registry()
        self._disks: Disks | None = None
        if configuration is not None:
            outline = replace(Outline.of(configuration.system), recording=configuration.recording)
            self._disks = Disks(outline, lambda: configuration)
        self._memo = Memo()
        self._monitor = Monitor()
        self._origin: Record | None = None

    def _own_disks(self) -> Disks:
        if self._disks is None:
            raise PluginError("a validator that declares `needs_system = False` has no system")
        return self._disks

    @property
    def outline(self) -> Outline:
        """What is known of the case's `system` without making it."""
        return self._own_disks().outline

    @cached_property
    def system(self) -> System:
        """The disks of the case's `system`."""
        return self._own_disks().make().system

    @property
    def recording(self) -> Recording:
        """The graph and runs that came with the system's file."""
        return self._disks.outline.recording if self._disks else Recording()

    def frames(self) -> Iterator[Configuration]:
        """Every frame of the system's file, one at a time. A bad one raises `InputError`, which names it."""
        frames = self._own_disks().frames
        if frames is None:
            raise PluginError("the system has no file, and so no frames")
        return frames()

    def once(self, key: str, compute: Callable[[], T]) -> T:
        """What `compute()` gives, computed once for all the cases of a run that have this system and this `key`.

        The value must be picklable.
        """
        return self._memo.once(f"{self.system.digest} {self.system_seed} {key}", compute)

    def graph(self, builder: GraphBuilder, system: System | None = None) -> Graph:
        """The `builder`'s checked graph of the case's system, which is built once, or of another `system`."""
        if system is not None:
            return guard.build_graph(builder, system)
        return self.once(f"graph {builder.name} {builder!r}", lambda: guard.build_graph(builder, self.system))

    def run(self, engine: Engine, leg: Leg) -> Run:
        """Run an `engine` on a `leg`, and check that it left its inputs alone and returned well-formed arrays."""
        return guard.run_engine(engine, leg)

    def walk(
        self,
        sampler: Sampler,
        system: System,
        seed: int,
        threads: int = 1,
        leg: int = 0,
        state: WalkState | None = None,
    ) -> GuardedWalk:
        """Start a `sampler` as `Sampler.start` does, with a `state` from `save_state` if one is given.

        The walk is held to its contract. Its `advance` always returns a `Tally`, it always has `save_state`, and
        `inner` is the plugin's own walk.
        """
        return GuardedWalk(sampler, system, seed, threads, leg, state)

    def sample(self, sweeps: float, **keys: Any) -> Samples:
        """Sample the system for so many `sweeps`, with the `keys` of a `[[sample]]` table.

        Checkpoints go to the case's folder, and count only as long as the code is the same.
        """
        outline = self._own_disks().outline
        origin = self._origin or self._origin_outside_a_suite(keys.get("sampler"))
        setting = Setting(origin, outline, lambda: self.system, self.registry, self._monitor, self.folder)
        return run_session(setting, {"sweeps": sweeps, **keys})

    def _origin_outside_a_suite(self, sampler: object) -> Record:
        code = code_digest([sampler] if isinstance(sampler, Sampler) else [])
        values = {"disks": self.system.disks, "configuration": self.system.digest, "seed": self.seed, "code": code}
        return Record(Description.of(values), self.seed, self.system_seed, code)


def case_in_suite(
    disks: Disks | None, origin: Record, folder: Path, registry: Registry, memo: Memo, monitor: Monitor
) -> Case:
    case = Case(seed=origin.seed, system_seed=origin.system_seed, folder=folder, registry=registry)
    case._disks = disks
    case._origin = origin
    case._memo = memo
    case._monitor = monitor
    return case
