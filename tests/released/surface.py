"""What a release offers, as plain data. It uses only what every release has, so it can describe an old one too."""

import dataclasses
import inspect
from importlib import metadata

import typer

import harness
from harness._cli import app
from harness._suite import load_suite
from harness._suite.source import built_in, open_suite

SYSTEMS = [(2, 0.3, 1.0), (72, 0.7, 1.0), (100, 0.02, 1.0), (400, 0.68, 0.7), (1024, 0.75, 1.0)]


def parameters(function):
    """[name, kind, default] of each; the default is None if there is none, and its repr otherwise."""
    rows = []
    for one in inspect.signature(function).parameters.values():
        default = None if one.default is one.empty else repr(one.default)
        rows.append([one.name, one.kind.name, default])
    return rows


def signatures():
    """The parameters of each public function, constructor and method, and None for any other name."""
    found = {}
    for name in harness.__all__:
        value = getattr(harness, name)
        found[name] = parameters(value) if inspect.isfunction(value) else None
        if not inspect.isclass(value) or issubclass(value, Exception):
            continue
        if inspect.isfunction(value.__init__) and name != "Walk":
            found[name] = parameters(value)
        for member in {*dir(value), *getattr(value, "__dataclass_fields__", ())}:
            if not member.startswith("_"):
                attribute = getattr(value, member, None)
                is_routine = inspect.isfunction(attribute) or inspect.ismethod(attribute)
                found[f"{name}.{member}"] = parameters(attribute) if is_routine else None
    return found


def options():
    """The repr of the default of each option of each plugin."""
    found = {}
    for point in metadata.distribution("ecmc-harness").entry_points:
        module = point.load() if point.group == "harness" else None
        for hook in [name for name in dir(module) if name.startswith("harness_")]:
            for plugin in getattr(module, hook)():
                found[f"{hook} {plugin.name}"] = None
                for field in dataclasses.fields(plugin):
                    missing = field.default is dataclasses.MISSING
                    found[f"{hook} {plugin.name} {field.name}"] = "required" if missing else repr(field.default)
    return found


def flags():
    commands = typer.main.get_command(app).commands
    return sorted(
        f"{name} {flag}" if flag.startswith("-") else name
        for name, command in commands.items()
        for flag in ["", *(flag for parameter in command.params for flag in parameter.opts)]
    )


def seeds(suite):
    return {spec.id: spec.seed for spec in load_suite(open_suite(suite), harness.Registry()).cases}


def all_seeds():
    return {name: seeds(name) for name in built_in()}


def digests():
    """Of made systems, and of short runs from them."""
    found = {}
    for disks, density, aspect in SYSTEMS:
        name = f"{disks} {density} {aspect}"
        found[f"{name} lattice"] = harness.generate(disks, density, aspect=aspect, equilibrate=0, seed=3).digest
        system = harness.generate(disks, density, aspect=aspect, equilibrate=20, seed=3)
        found[name] = system.digest
        for sampler in (None, "multithreaded"):
            run = harness.sample(system, 30, seed=4, sampler=sampler, discard=3)
            found[f"{name} {sampler}"] = f"{run.system.digest} {run.events} {run.pressure.value:.9g}"
    return found


def later_digests():
    """The same for the starts and samplers that came with 0.2.0."""
    found = {}
    for disks, density, aspect in [*SYSTEMS, (20_000, 0.7, 1.0)]:
        name = f"{disks} {density} {aspect}"
        system = harness.generate(disks, density, aspect=aspect, equilibrate=5, seed=3, start="disordered")
        found[name] = system.digest
        for sampler in ("newtonian", "metropolis"):
            run = harness.sample(system, 30, seed=4, sampler=sampler, discard=3)
            found[f"{name} {sampler}"] = f"{run.system.digest} {run.events}"
    for disks in (7, 10, 13, 17, 19, 26):
        found[f"{disks} lattice"] = _digest_or_refusal(disks, "lattice")
        found[f"{disks} disordered"] = _digest_or_refusal(disks, "disordered")
    return found


def _digest_or_refusal(disks, start):
    try:
        return harness.generate(disks, 0.72, equilibrate=0, seed=3, start=start).digest
    except harness.InputError:
        return "refused"
