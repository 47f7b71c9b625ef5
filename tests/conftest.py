import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from support import SHARED, UNRULY, install

import harness

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_configure(config):
    os.environ.setdefault("HARNESS_CACHE", str(config.rootpath / ".pytest_cache" / "harness"))


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.get_closest_marker("extended"):
            item.own_markers = [mark for mark in item.own_markers if mark.name != "slow"]
        elif item.path.relative_to(Path(__file__).parent).parts[0] in ("commands", "physics"):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def fluid():
    return harness.generate(400, 0.68)


@pytest.fixture
def shared():
    if not SHARED.is_dir():
        pytest.skip("the reference data are not beside the project")
    return SHARED


@pytest.fixture
def plugins(tmp_path, monkeypatch):
    """Installs modules as packages with real entry points, for the commands that this test runs."""
    site = tmp_path / "site"
    monkeypatch.setenv("PYTHONPATH", str(site))
    return lambda name, source: install(site, name, source)


@pytest.fixture
def unruly(plugins):
    plugins("unruly", UNRULY)
