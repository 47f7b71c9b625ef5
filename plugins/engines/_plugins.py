"""The engines as plugins. Each loads its kernel only when it runs, so that listing them does not start numba."""

from typing import ClassVar, Literal

from harness import Engine, InputError, Leg, Protocol, Run, System

from ._orders import ORDERED


class GlobalTime(Engine):
    """Algorithm 2, the reference: all active disks share one clock."""

    name = "global-time"

    def run(self, leg: Leg) -> Run:
        from ._global_time import run

        return run(leg)


class LocalTime(Engine):
    """Algorithm 4: one chain after another, with local times and the horizon condition."""

    name = "local-time"
    local_times = True

    def run(self, leg: Leg) -> Run:
        from ._local_time import run

        return run(leg)


class SingleChain(Engine):
    """One chain, with no atomics and no local times: the serial baseline."""

    name = "single-chain"
    max_active = 1

    def run(self, leg: Leg) -> Run:
        from ._single_chain import run

        return run(leg)


class SequentialConsistency(Engine):
    """Algorithm 5, one statement at a time under a random switch. For small systems."""

    name = "sequential-consistency"
    local_times = True
    mutations = ("swap-15-16", "split-cas", "skip-13", "ignore-ties", "move-to-contact")
    order: Literal["relaxed", "tag-only", "acq-rel", "seq-cst"] = "tag-only"
    """The ordering of its accesses, by default ParaSpheres'. Only the weak memory models can tell them apart."""

    def run(self, leg: Leg) -> Run:
        from ._sequential import run

        return run(leg)

    def protocol(self, leg: Leg, mutation: str | None) -> Protocol:
        from ._sequential import Algorithm5, all_pairs, arrows

        candidates = all_pairs(leg) if isinstance(leg.system, System) else arrows(leg)  # it may be a graph alone
        return Algorithm5(leg, candidates, self.order, mutation)


class Multithreaded(Engine):
    """Algorithm 6, in the memory `order` that a subclass names."""

    threaded = True
    local_times = True
    mutations = ("swap-15-16", "split-cas", "no-move-to-contact")
    order: ClassVar[str]
    relax: str = ""
    """Accesses to make relaxed, such as `"load-5 store-15"`, to find out which need their order. Not for results."""

    def __post_init__(self) -> None:
        for access in self.relax.split():
            if access not in ORDERED:
                raise InputError(f"the kernel has no access {access!r}. Valid: {', '.join(ORDERED)}", key="relax")

    def run(self, leg: Leg) -> Run:
        from ._multithreaded import run

        return run(leg, self.order, self.relax)

    def protocol(self, leg: Leg, mutation: str | None) -> Protocol:
        from ._kernel_protocol import KernelProtocol

        return KernelProtocol(leg, self.order, self.relax, mutation)

    def race(self, leg: Leg, swapped: bool, trials: int) -> list[Run]:
        """For the check `ordering`: many runs with a pause between statements 15 and 16, which may be `swapped`."""
        from ._faults import race

        return race(leg, self.order, self.relax, swapped, trials)


class Relaxed(Multithreaded):
    """Algorithm 6 with relaxed atomics. UNSAFE wherever stores can pass each other (ARM, POWER, RISC-V), and on x86
    safe only while the compiler keeps their order."""

    name = "numba-relaxed"
    order = "relaxed"


class SeqCst(Multithreaded):
    """Algorithm 6 with sequentially consistent atomics."""

    name = "numba-seq-cst"
    order = "seq-cst"


class AcqRel(Multithreaded):
    """Algorithm 6 with acquire loads and release stores on tags, positions and local times. The one to use."""

    name = "numba-acq-rel"
    order = "acq-rel"
