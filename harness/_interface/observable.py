"""Observables."""

from typing import Any, ClassVar

from numpy.typing import NDArray

from .._model.system import System
from .plugin import Plugin


class Observable(Plugin):
    """Measures something on a configuration. Subclass it, and write `measure`."""

    lagged: ClassVar[bool] = False
    """It compares two configurations of a run, as a displacement does. Write `compare` in place of `measure`."""
    free_energy: ClassVar[bool] = False
    """Its value is a free energy in kT, such as a chemical potential. Its mean over a run is −ln⟨exp(−value)⟩."""

    def measure(self, system: System, threads: int = 1) -> NDArray[Any]:
        """A number or an array, real or complex, for the `system`. It may use up to `threads` threads.

        A run averages what this returns, so its shape must not change while the disks move.
        """
        raise NotImplementedError(f"observable {self.name!r} has no measure method")

    def compare(self, earlier: System, later: System, threads: int = 1) -> NDArray[Any]:
        """A real number or a 1D array for two configurations of one run, both of which can be `unwrapped`.

        A run averages what this returns at logarithmically spaced lags. Each row of its result is a lag in sweeps,
        followed by the mean at that lag.
        """
        raise NotImplementedError(f"observable {self.name!r} has no compare method")
