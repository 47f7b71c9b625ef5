"""Newtonian chains with swaps, for particles of any sizes in two or three dimensions.

Start with `_rules.py` and `_legs.py`, which are the algorithm and define the trajectory. `_bubbles.py` and `_search.py`
only find the same neighbours sooner. Disks are spheres whose centres lie in a plane, so one kernel serves both.
"""
