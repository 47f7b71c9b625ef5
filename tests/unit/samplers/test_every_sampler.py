"""One set of tests for every shipped sampler, on every kind of system that it takes."""

import math

import numpy as np
import pytest
from support import REGISTRY

import harness

every = pytest.mark.parametrize(
    ("sampler", "kind"),
    [(name, kind) for name in REGISTRY.names(harness.Sampler) for kind in REGISTRY.get(harness.Sampler, name).takes],
)


def pair(kind):
    """Two particles in the smallest square or cube, but for a little."""
    dimensions = 2 if kind.endswith("disks") else 3
    diameters = [1, 1] if kind.startswith("equal") else [1, 0.7]
    return harness.System.from_diameters([[0, 0.1, 0.2][:dimensions], [1] * dimensions], [2.05] * dimensions, diameters)


def strained_crystal(kind):
    """A small crystal, stretched along y, and by half as much along z."""
    disks, density, dimensions = (30, 0.82, 2) if kind.endswith("disks") else (32, 0.64, 3)
    crystal = harness.generate(disks, density, dimensions=dimensions, aspect="commensurate", equilibrate=0)
    positions, box = crystal.in_diameters()
    stretch = np.array([1, 1.06, 1.03][:dimensions])
    diameters = 1 if kind.startswith("equal") else np.linspace(0.97, 1, disks)
    return harness.System.from_diameters(positions * stretch, box * stretch, diameters)


STRAINED = {
    "equal disks": (17.479, 11.180),
    "unequal disks": (13.472, 9.658),
    "equal spheres": (17.487, 13.880, 16.333),
    "unequal spheres": (13.873, 11.781, 13.199),
}
"""βPd^dim along each axis, from long runs of `newtonian` (collisions), which `metropolis` (gaps) meets to 0.7%."""


def run(system, sampler, events):
    """The run, and the largest relative error that it may have. Pressures from gaps are the rougher ones."""
    from_gaps = sampler == "metropolis"
    sweeps = 8000 if from_gaps else events / system.disks
    samples = harness.sample(system, sweeps, sampler=sampler, measure=8 if from_gaps else 2000, discard=200)
    return samples, 0.07 if from_gaps else 0.015


@every
def test_two_particles_have_their_exact_pressure(sampler, kind):
    system = pair(kind)
    volume = math.prod(system.in_diameters()[1])
    excluded = math.pi if system.dimensions == 2 else 4 * math.pi / 3  # they touch at the mean diameter
    excess = (volume / (volume - excluded) - 1) / 2
    samples, roughest = run(system, sampler, 100_000)
    found = samples.compressibility_factor
    assert abs(found.value - 1 - excess) < 4 * found.error < 4 * roughest * excess


@every
def test_a_strained_crystal_has_its_pressure_along_each_axis(sampler, kind):
    system = strained_crystal(kind)
    samples, roughest = run(system, sampler, 200_000)
    axes = [axis for axis in (samples.pressure_x, samples.pressure_y, samples.pressure_z) if axis]
    for found, known in zip(axes, STRAINED[kind], strict=True):
        assert abs(found.value - known) < 4 * found.error < 2 * roughest * known


@every
def test_two_particles_go_wherever_they_fit(sampler, kind):
    """The waves of their separation along the axes and diagonals, against direct draws."""
    system = pair(kind)
    box = np.array(system.box)
    walk = REGISTRY.get(harness.Sampler, sampler).start(system, 1, 1, 0)
    separations = []
    for _ in range(1000):
        walk.advance(12, 2**62)
        separations.append(walk.system().separations(np.array([[0, 1]]))[0])
    drawn = (np.random.default_rng(1).random((50_000, len(box))) - 0.5) * box
    drawn = drawn[np.linalg.norm(drawn, axis=1) >= system.unit]
    waves = 2 * math.pi * (np.indices([3] * len(box)).reshape(len(box), -1) - 1) / box[:, None]
    found, exact = (np.exp(1j * (np.array(points) @ waves)).mean(axis=0) for points in (separations, drawn))
    np.testing.assert_allclose(found, exact, atol=0.12)


@every
def test_crossings_of_the_box_are_counted_or_left_out(sampler, kind):
    """Unwrapped, a crystal drifts as a whole."""
    system = strained_crystal(kind)
    walk = REGISTRY.get(harness.Sampler, sampler).start(system, 1, 1, 0)
    walk.advance(1000, 2**62)
    later = walk.system()
    if later.images is not None:
        assert later.images.any()
        assert (later.unwrapped() - system.in_diameters()[0]).std(axis=0).max() < 0.3
