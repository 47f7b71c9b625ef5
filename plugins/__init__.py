"""The built-in plugins. Reach them by name through `harness.Registry`: every module here is private.

A package's `__init__` declares its plugins and imports their kernels only when they run, so that listing plugins
and checking a suite never load numba.
"""
