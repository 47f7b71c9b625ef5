"""The built-in checks, in a folder for each thing that they check."""

from harness import Validator, hookimpl

from . import efficiency, engines, graphs, proofs, samplers
from ._choice import BudgetChoice


@hookimpl
def harness_validators() -> list[type[Validator]]:
    groups = (engines, proofs, graphs, samplers, efficiency)
    return [BudgetChoice, *(validator for group in groups for validator in group.VALIDATORS)]
