"""The exhaustive search on many small inputs."""

from collections import Counter

import numpy as np

from harness import DIAMETER, Case, InputError, Leg, Outcome, System

from .._common import Count, random_active, reference_graph, reference_run
from ._proof import ModelCheck, caveats

MOST_DISKS = 6
COARSE = DIAMETER // 4
"""The spacing of a grid on which many gaps are equal or zero."""
OPEN_SIDE = 32 * DIAMETER
"""A box so large that no chain goes around it."""
THROWS = 50
"""A box that these do not fill is given up."""
ON_A_LIFTING = 0.25
"""The share of legs that end exactly on a lifting."""
KEPT_WITHOUT_TIE = 0.2
"""The share of the coarse inputs without a tie that are kept."""


def _box(disks: int, unit: int, random: np.random.Generator) -> tuple[int, int]:
    """So small that the disks reach around it."""
    width = int(random.uniform(2.1, 1.1 + 0.7 * disks) * DIAMETER) // unit * unit
    return width, int(random.integers(2, 4)) * DIAMETER


def _step(unit: int, random: np.random.Generator) -> np.ndarray:
    """From a disk to a near one, which is ahead of it two times in three."""
    angle = random.uniform(-1.4, 1.4)
    distance = random.uniform(1, 1.7) * DIAMETER
    direction = np.array([np.cos(angle) * random.choice([1, 1, -1]), np.sin(angle)])
    return np.asarray(np.rint(direction * distance / unit).astype(np.int64) * unit)


def _system(disks: int, periodic: bool, unit: int, random: np.random.Generator) -> System:
    """Disks that each sit beside an earlier one, on a grid of `unit` ticks."""
    while True:
        box = _box(disks, unit, random) if periodic else (OPEN_SIDE, OPEN_SIDE)
        points = [np.zeros(2, np.int64)]
        for _ in range(THROWS):
            point = _step(unit, random) + points[random.integers(len(points))]
            system = System(np.array([*points, point]), box)
            if not len(system.overlaps(np.array([(n, len(points)) for n in range(len(points))]))):
                points.append(point)
                if len(points) == disks:
                    return System(random.permutation(system.positions), box)


class Generated(ModelCheck):
    """`interleavings` on seeded configurations of 3 to 6 disks: open and periodic, generic and full of exact ties."""

    name = "generated"
    needs_system = False
    inputs: Count = 100
    """The number of configurations."""
    liftings: Count = 3
    """The most in each leg. The states grow steeply with it."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.active >= MOST_DISKS:
            raise InputError(
                f"{self.active} must be less than the number of disks, which is at most {MOST_DISKS}", key="active"
            )

    def _leg(self, case: Case, periodic: bool, coarse: bool, random: np.random.Generator) -> tuple[Leg, bool]:
        """A leg with 1 to `liftings` liftings, and whether it has a tie."""
        while True:
            disks = int(random.integers(max(3, self.active + 1), MOST_DISKS + 1))
            system = _system(disks, periodic, COARSE if coarse else 1, random)
            try:
                graph = reference_graph(case, system)
            except InputError:  # jammed
                continue
            long = Leg(system, graph, random_active(system, self.active, random), 2 * DIAMETER)
            times = np.append(np.sort(reference_run(case, long, graph).recorded.time), long.duration)
            wanted = int(random.integers(1, self.liftings + 1, size=2).max())  # the larger of two, to favour long legs
            count = min(len(times) - 1, wanted)
            if not count or times[count] == times[count - 1]:
                continue
            duration = times[count]
            if random.random() >= ON_A_LIFTING:
                duration = random.integers(times[count - 1], times[count]) + 1
            tied = bool(times[0] == 0) or len(set(times[:count])) < count
            if tied or not coarse or random.random() < KEPT_WITHOUT_TIE:
                given = case.graph(self.graph, system)
                return Leg(system, given, long.active, duration, self.threads or self.active), tied

    def check(self, case: Case) -> Outcome:
        random = np.random.default_rng(case.seed)
        metrics = Counter[str](unfinished=0)
        forgot = False
        for number in range(self.inputs):
            periodic = number % 2 == 1
            leg, tied = self._leg(case, periodic, coarse=number % 4 >= 2, random=random)
            proof = self.prove(case, leg, [])
            metrics.update(
                inputs=1,
                periodic=int(periodic),
                tied=int(tied),
                states=proof.space.count,
                liftings_compared=proof.compared,
                unfinished=int(not proof.space.complete),
                with_clean_runs=int(proof.outcomes > 0),
            )
            forgot |= proof.space.machine.model.forgot
            if proof.fault:
                return Outcome("failed", f"input {number + 1}: {self.evidence(case, leg, proof)}", metrics)
        if metrics["unfinished"]:
            message = f"{metrics['unfinished']} searches stopped at max_states = {self.max_states:,}"
            return Outcome("inconclusive", message, metrics)
        if not metrics["liftings_compared"]:
            return Outcome("inconclusive", "every run aborted, so nothing was compared", metrics)
        kinds = f"{metrics['periodic']} periodic, {metrics['tied']} with ties"
        message = f"no fault in {metrics['states']:,} states of {self.inputs:,} inputs ({kinds})"
        return Outcome("passed", message, metrics, warnings=caveats(forgot))
