"""An explicit-state model checker for `harness.Protocol`.

`points` turns a thread's steps into an automaton of memory accesses. `machine` runs such threads on one of the memory
models in `buffers` and `views`. `search` visits every state, and `trace` prints a schedule.

With `unknowns` for its gaps and its duration, and a `solver` for their comparisons, one search covers many inputs.
"""
