"""Measurements on a configuration, or on two of one run.

`_general`, `_disks`, `_spheres` and `_motion` hold the plugins and their options. Each loads its kernels, which are in
the other files, when it first measures, so listing them is quick.

Lengths are in mean diameters d. N is the number of particles, ρ their number per area or volume, and η the packing
fraction. a is the distance between neighbours in a triangular or fcc lattice of that density. Half the box is half of
its shortest side. The shape of a result depends on N, the sizes, the box and the options only, so results can be
averaged over a run.
"""

from harness import Observable, hookimpl

from ._disks import G6, Defects, LocalDensity, LocalPsi6, PositionalOrder
from ._general import ChemicalPotential, ContactPressure, PairCorrelation, StructureFactor
from ._motion import MeanSquareDisplacement, SelfScattering
from ._spheres import Q4, Q6, LargestCluster, LocalQ4, LocalQ6, SolidFraction


@hookimpl
def harness_observables() -> list[type[Observable]]:
    return [
        *(PairCorrelation, StructureFactor, ContactPressure, ChemicalPotential),
        *(LocalPsi6, G6, PositionalOrder, Defects, LocalDensity),
        *(Q4, Q6, LocalQ4, LocalQ6, SolidFraction, LargestCluster),
        *(MeanSquareDisplacement, SelfScattering),
    ]
