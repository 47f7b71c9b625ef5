"""The tutorial on glasses and spheres, shortened."""

import pytest
from manual import blocks


def test_the_tutorial_says_what_happens():
    first, without_swaps, compression, spheres = blocks("glasses.md", "python")
    names = {}
    exec(first.replace("1024", "256").replace("150_000, burn_in=30_000", "30_000, burn_in=5000"), names)
    exec(without_swaps.replace("30_000", "5000"), names)
    assert names["run"].reliable
    assert names["run"].compressibility_factor.value == pytest.approx(22.6, rel=0.01)
    assert not names["stuck"].reliable
    exec(compression, names)
    assert names["denser"].density == pytest.approx(0.82)
    exec(spheres.replace("5000", "1000"), names)
    assert names["run"].q6.value == pytest.approx(0.5, abs=0.03)
