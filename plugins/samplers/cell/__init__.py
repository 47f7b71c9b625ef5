"""Straight event chains, one at a time, and the disordered start of equal disks."""

from ._plugin import Cell

__all__ = ["Cell"]
