"""The built-in checks."""

from harness import Validator, hookimpl

from ._birthday import Birthday
from ._claims import Claims
from ._contract import Contract
from ._generated import Generated
from ._graph import GraphCheck
from ._interleavings import Interleavings
from ._liftings import LiftingsCheck
from ._ordering import Ordering
from ._pressure import Pressure
from ._recorded import Recorded
from ._reversal import Reversal
from ._trajectory import Trajectory


@hookimpl
def harness_validators() -> list[type[Validator]]:
    engines = [LiftingsCheck, Recorded, Reversal, Contract, Birthday, Interleavings, Generated, Ordering]
    return [*engines, GraphCheck, Trajectory, Claims, Pressure]
