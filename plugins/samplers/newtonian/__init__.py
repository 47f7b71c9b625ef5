"""Newtonian event chains in blocks. Start with `_reference.py`, the algorithm for equal disks; `general` has others."""

from ._plugin import Newtonian

__all__ = ["Newtonian"]
