import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from support import systems

import harness
from harness import DIAMETER
from harness_plugins.observables._general import ContactPressure

measure = ContactPressure().measure


@pytest.mark.parametrize("box", [(2.3, 2.3), (2.2, 5.0)])
def test_mean_over_all_places_of_two_disks_is_exact(box):
    """By quadrature on a Fibonacci lattice. Z = V (V − π), so βP = 1/V + 1/(V − π) along each axis."""
    count, stride = 6765, 4181
    places = (np.column_stack((np.arange(count), np.arange(count) * stride % count)) + 0.5) / count * box
    places = places[np.hypot(*np.minimum(places, box - places).T) > 1]
    ticks = [round(side * DIAMETER) for side in box]
    values = [measure(harness.System(np.array([[0, 0], place * DIAMETER]), ticks)) for place in places]
    volume = math.prod(box)
    np.testing.assert_allclose(np.mean(values, axis=0), 1 / volume + 1 / (volume - math.pi), rtol=2e-3)


def test_agrees_with_the_tally_in_a_strained_solid():
    system = harness.generate(224, 0.84, aspect=0.9)
    walk = harness.Registry().get(harness.Sampler, "cell").start(system, 1, 1, 0)
    tallies, values = [], []
    for _ in range(1500):
        tallies.append(walk.advance(2, 2**62))
        values.append(measure(walk.system()))
    ratios = sum(tally.contacts for tally in tallies) / sum(tally.flight for tally in tallies)
    expected = 4 / math.pi * system.density * (1 + ratios)
    assert abs(expected[0] / expected[1] - 1) > 0.03, "the axes must differ, or a swap would not show"
    np.testing.assert_allclose(np.mean(values, axis=0), [expected.mean(), *expected], rtol=0.012)


@given(systems())
def test_is_finite_at_contact_and_follows_the_symmetries(system):
    pressure, along_x, along_y = measure(system)
    assert 4 / math.pi * system.density <= pressure * (1 + 1e-12) < math.inf
    np.testing.assert_allclose(measure(system.transposed()), [pressure, along_y, along_x])


def test_is_the_same_on_threads():
    system = harness.generate(12_000, 0.6, equilibrate=2)
    assert measure(system, 2).tolist() == measure(system, 1).tolist()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("disks", "dimensions", "density", "sizes", "reference"),
    [(256, 2, 0.6, {"ratio": 1.4, "large": 0.5}, 6.3394), (500, 3, 0.45, {"ratio": 2.219, "power": -3}, 8.517)],
)
def test_mixtures_have_the_pressure_that_independent_chains_gave(disks, dimensions, density, sizes, reference):
    system = harness.generate(disks, density, sizes=sizes, dimensions=dimensions, equilibrator="metropolis")
    frames = itertools.islice(harness.steps(system, 10, sampler="metropolis"), 200, 1200)
    ideal = disks / math.prod(system.in_diameters()[1])
    found = harness.Estimate.of([measure(frame)[0] / ideal for frame in frames])
    assert found.error < 0.005 * reference
    assert found.value == pytest.approx(reference, abs=4 * found.error)
