"""Running checks of samplers in this process: the cases of `conform`, and `frames` without a file."""

from support import REGISTRY, check

import harness
from harness._cases.case import Disks
from harness._running.conformance import suite_for_samplers
from harness._suite.matrix import expand


def tables(kind="equal disks"):
    """One for each case of `conform` on this kind of system, but for those that need a `system`."""
    checks = suite_for_samplers(kind).table["check"]
    points = [point for table in checks if "system" not in table for point in expand(table)]
    return [{key: point[key] for key in point if key != "timeout"} for point in points]


def find_table(validator, kind="equal disks", **keys):
    return next(table for table in tables(kind) if table.items() >= {"validator": validator, **keys}.items())


def run_table(table, sampler, seed=1, **changes):
    """`sampler` is a class of the tests, which names its own budget."""
    keys = table | {"sampler": sampler(), "budget": sampler.budget} | changes
    return check(keys.pop("validator"), seed=seed, **keys)


def check_frames(systems, **keys):
    """As if the `systems` were the frames of a file."""
    configurations = [harness.Configuration(system) for system in systems]
    case = harness.Case(configurations[-1], registry=REGISTRY)
    case._disks = Disks(case.outline, lambda: configurations[-1], lambda: iter(configurations))
    return REGISTRY.get(harness.Validator, "frames", **keys).check(case)
