"""The kernel of the disordered start."""

import math
import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import REGISTRY

import harness
from harness import DIAMETER, InputError
from harness_plugins.samplers.cell import _scatter
from harness_plugins.samplers.cell._scatter import scatter, throw

PINNED = "fc22713e4b9ee4e06a9d39b6103f8f9302e8968ecadbc7ba35c2db7aa19a3b2f"


def box_for(disks, density, aspect=1.0):
    width = math.sqrt(disks * math.pi / 4 / density / aspect) * DIAMETER
    return round(width), round(width * aspect)


def least_square_distance(system):
    """Over all pairs, in Python integers."""
    apart = np.abs(system.positions[:, None] - system.positions)[np.triu_indices(system.disks, 1)]
    return min(dx * dx + dy * dy for dx, dy in np.minimum(apart, system.box - apart).tolist())


@given(st.integers(2, 120), st.floats(1e-4, 0.7), st.floats(0, 1), st.booleans(), st.integers(0, 2**53))
def test_no_disks_overlap_in_any_box(disks, density, narrowness, upright, seed):
    area = max(disks * math.pi / 4 / density, disks + 3)
    width = math.sqrt(area) ** (1 - narrowness) * 2**narrowness
    box = (math.ceil(width * DIAMETER), math.ceil(area / width * DIAMETER))[:: 1 if upright else -1]
    system = scatter(disks, box, seed)
    assert (system.disks, system.box) == (disks, box)
    assert least_square_distance(system) >= DIAMETER**2


@pytest.mark.parametrize(("density", "aspect"), [(0.72, 1), (0.78, 0.866), (0.78, 9), (0.8, 1)])
def test_there_is_no_crystalline_order(density, aspect):
    system = scatter(10_000, box_for(10_000, density, aspect), 1)
    assert not len(system.overlaps())
    local = REGISTRY.get(harness.Observable, "local-psi6").measure(system)
    assert abs(local.mean()) < 0.07
    assert np.abs(local).mean() < 0.65
    # A lattice of any kind has a Bragg peak with S(k) of the order of N.
    cells = 512
    counts, _, _ = np.histogram2d(*(system.positions / system.box).T, cells, [(0, 1), (0, 1)])
    structure = np.abs(np.fft.fft2(counts - counts.mean())) ** 2 / system.disks
    assert structure.max() < 100


def test_points_are_thrown_more_evenly_than_independent_ones():
    points = throw(40_000, np.array([300.0, 100.0]), np.random.PCG64(1))
    counts, _, _ = np.histogram2d(*points.T, (12, 4), [(0, 300), (0, 100)])
    assert counts.sum() == 40_000
    assert counts.var() < 0.2 * counts.mean()


def test_the_seed_alone_decides(monkeypatch):
    box = box_for(500, 0.78)
    assert scatter(500, box, 2).digest != scatter(500, box, 1).digest == PINNED
    monkeypatch.setattr(_scatter, "DISKS_PER_CALL", 37)
    assert scatter(500, box, 1).digest == PINNED


@pytest.mark.slow
def test_a_processor_without_extensions_gives_the_same(tmp_path):
    code = f"from {scatter.__module__} import scatter; print(scatter(500, {box_for(500, 0.78)}, 1).digest)"
    plain = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "", "HARNESS_CACHE": str(tmp_path)}
    assert subprocess.check_output([sys.executable, "-c", code], env=plain, text=True).strip() == PINNED


@pytest.mark.parametrize(("disks", "density"), [(7, 0.8), (3000, 0.89)])
def test_jammed_disks_are_given_up(disks, density, monkeypatch):
    monkeypatch.setattr(_scatter, "MAX_THROWS", 3)
    with pytest.raises(InputError, match="they jam"):
        scatter(disks, box_for(disks, density), 1)
