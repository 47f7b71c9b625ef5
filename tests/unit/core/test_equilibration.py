"""Equilibration and growth stop when told, and go on from there."""

import pytest
from support import REGISTRY

from harness._support.monitor import Monitor, Stopped
from harness._systems import equilibration
from harness._systems.recipe import Recipe


class Impatient(Monitor):
    def must_stop(self):
        return True


@pytest.mark.parametrize(
    "keys", [{}, {"equilibrator": "newtonian"}, {"start": "disordered", "sizes": {"spread": 0.1}, "equilibrate": 5}]
)
def test_work_that_is_stopped_at_every_chance_goes_on_to_the_same_end(keys, tmp_path, monkeypatch):
    recipe = Recipe.of({"disks": 36, "density": 0.6} | keys, REGISTRY)
    monkeypatch.setattr(equilibration, "cache_folder", lambda: tmp_path / "whole")
    whole = recipe.make(1, REGISTRY, Monitor())
    monkeypatch.setattr(equilibration, "cache_folder", lambda: tmp_path)
    stops = 0
    while True:
        try:
            parts = recipe.make(1, REGISTRY, Impatient())
            break
        except Stopped:
            stops += 1
            assert stops < 500, "it starts again each time"
    assert stops > 1
    assert parts.digest == whole.digest
    assert not list(tmp_path.glob("systems/*.unfinished.npz"))
