"""An explicit-state model checker for `harness.Protocol`.

`points` turns a thread's steps into an automaton of memory accesses, `machine` runs such threads under a memory
model, `search` visits every state, `markov` solves the absorbing chain, and `trace` prints a schedule.
"""
