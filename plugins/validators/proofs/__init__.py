"""Exhaustive searches of what threads can do."""

from harness import Validator

from ._all_configurations import AllConfigurations
from ._claims import Claims
from ._generated import Generated
from ._interleavings import Interleavings

VALIDATORS: list[type[Validator]] = [Interleavings, Generated, AllConfigurations, Claims]
