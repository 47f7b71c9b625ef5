"""The workers of a `dask.distributed` cluster as hosts. Nothing is assumed of their file systems.

client                                                                          Dask worker
hosts      which workers there are   ── fitness: whether one has our code
dispatch   one task on one of them   ── link: calls that can be abandoned ──   remote   runs it in a sandbox
archives   the task's payload        ────────────────────────────────────▶
           parcels of what it made   ◀────────────────────────────────────     outbox   gathers them
"""

from .hosts import Cluster

__all__ = ["Cluster"]
