"""`harness analyse`: the observables of a run, averaged over the frames of any file.

A trajectory is read twice. `sources` finds the trajectories and lists their frames, `selection` decides from that list
which of them count, and `averages` measures those. `analyse` joins these steps, and `output` writes the folder.
"""
