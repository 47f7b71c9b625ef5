"""The engine `in-c`, which calls chains.c."""

import ctypes
from pathlib import Path

import numpy as np

from harness import DIAMETER, Engine, Liftings, Run, Skip, hookimpl


class InC(Engine):
    name = "in-c"
    floats = True

    def run(self, leg):
        library = Path(__file__).with_name("chains.so")
        if not library.exists():
            raise Skip(f"{library} is not compiled")
        advance = ctypes.CDLL(str(library)).advance
        advance.restype = ctypes.c_int64
        gaps = leg.graph.gaps / DIAMETER  # the C code works in diameters
        active = leg.active.copy()
        now = np.zeros(1)
        u = np.zeros(leg.system.disks)
        moving = np.zeros(leg.system.disks, np.int8)
        moving[active] = 1
        pages = []
        while not pages or len(pages[-1]) == 4096:
            log = np.empty((4096, 3))
            count = advance(
                *(array.ctypes for array in (leg.graph.targets, gaps, u, moving, active)),
                ctypes.c_int64(len(active)),
                now.ctypes,
                ctypes.c_double(leg.duration / DIAMETER),
                log.ctypes,
                ctypes.c_int64(len(log)),
            )
            pages.append(log[:count] * (DIAMETER, 1, 1))
        return Run(u * DIAMETER, active, Liftings.of(np.concatenate(pages)))


@hookimpl
def harness_engines():
    return [InC]
