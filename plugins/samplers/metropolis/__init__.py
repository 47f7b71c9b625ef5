"""Local Metropolis moves and pair swaps. As a check on the other samplers, it shares no code with them."""

from ._plugin import Metropolis

__all__ = ["Metropolis"]
