"""The sampler `cell` and its options."""

from harness import Outline, Sampler, System, Walk

from .._options import DILUTE, LEG, LegLength, check_leg_length


class Cell(Sampler):
    """One chain at a time, with neighbours from cells. It knows no graph."""

    name = "cell"
    leg: LegLength = LEG
    """The sweeps between two changes of direction."""

    def precheck(self, system: Outline) -> None:
        check_leg_length(self.leg, system)

    def start(self, system: System, seed: int, threads: int, leg: int) -> Walk:
        from ._walks import ListWalk, SerialWalk

        self.precheck(Outline.of(system))
        walk = ListWalk if system.density < DILUTE else SerialWalk
        return walk(system, seed, leg, sweeps=self.leg)

    def scatter(self, system: Outline, seed: int) -> System:
        from ._scatter import scatter

        return scatter(system.disks, system.box, seed)
