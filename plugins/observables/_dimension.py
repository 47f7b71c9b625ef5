"""What the observables for disks alone and for spheres alone share."""

from harness import InputError, Observable, System

from .._native.arrays import Array


class OfOneDimension(Observable):
    """A run checks `takes` before it starts. A user's own loop does not, and kernels check no index, so this does."""

    def measure(self, system: System, threads: int = 1) -> Array:
        if system.kind not in self.takes:
            raise InputError(f"the observable {self.name!r} takes {' or '.join(self.takes)}, not {system.kind}")
        return self._measure(system, threads)

    def _measure(self, system: System, threads: int) -> Array:
        raise NotImplementedError
