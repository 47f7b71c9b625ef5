"""Options and limits that the samplers of straight chains share."""

from typing import Annotated

from annotated_types import Ge, Le

from harness import InputError, Outline

DILUTE = 0.2
"""Below this density, cells that hold one disk are mostly empty and cost too much memory."""
MAX_AREA = 2**27
"""The largest box for such cells, in square diameters."""

LegLength = Annotated[float, Ge(1e-6), Le(1000)]
"""In sweeps. A change of direction takes a pass over all disks, so with shorter legs a sweep would never end."""
LEG = 1.2
"""Events per disk between changes of direction. Beyond 1.5, Ψ6 decorrelates more slowly for each event."""
MAX_LEG_EVENTS = 2**27
"""Some ten seconds. A run can be saved and stopped only between two legs."""


def check_leg_length(sweeps: float, system: Outline) -> None:
    """Refuse an option `leg` that would keep a run from stopping when it is told to."""
    if sweeps * system.disks > MAX_LEG_EVENTS:
        raise InputError(
            f"{sweeps:g} sweeps of {system.disks:,} disks are more than {MAX_LEG_EVENTS:,} events, "
            f"and a run can stop only between two legs; use at most {MAX_LEG_EVENTS // system.disks}",
            key="leg",
        )
