"""A process costs a second or two to start, so most tests run their commands in this one, on workers that stay."""

import importlib
import sys
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import pytest
from dask_cluster import Cluster, kill_family
from support import UNRULY, install, start

from harness._cli import main
from harness._results.report.write import write_report
from harness._running import runner
from harness._running.schedule import Hosts


@pytest.fixture
def cluster(tmp_path):
    """With no workers yet."""
    with closing(Cluster(tmp_path)) as started:
        yield started


@pytest.fixture(scope="session")
def shared_cluster(tmp_path_factory):
    """With one worker, for tests that do it no harm."""
    with closing(Cluster(tmp_path_factory.mktemp("cluster"))) as started:
        started.add_worker()
        yield started


@pytest.fixture(params=["local", pytest.param("dask", marks=pytest.mark.extended)])
def scheduler(request):
    """Runs a test twice: with `None`, and with the address of a cluster."""
    return request.getfixturevalue("shared_cluster").address if request.param == "dask" else None


@pytest.fixture(scope="session")
def _lasting(tmp_path_factory):
    """Workers that outlast their run, and a folder in which they find the plugins of `unruly`."""
    site = tmp_path_factory.mktemp("site")
    install(site, "unruly", UNRULY)
    with closing(Hosts()) as hosts:
        yield site, SimpleNamespace(available=hosts.available, run=hosts.run, adopt=hosts.adopt, close=lambda: None)


@pytest.fixture
def _in_this_process(_lasting, tmp_path, monkeypatch):
    """Runs draw no figures. They get new workers only in a test that has installed `plugins` of its own."""
    site, lasting_hosts = _lasting
    own = tmp_path / "site"
    monkeypatch.syspath_prepend(site)
    monkeypatch.syspath_prepend(own)
    monkeypatch.setattr(runner, "Hosts", lambda: Hosts() if own.exists() else lasting_hosts)
    monkeypatch.setattr(runner, "write_report", lambda folder, results, _: write_report(folder, results, None))
    yield
    for module in own.glob("*.py"):
        sys.modules.pop(module.stem, None)


@pytest.fixture
def cli_here(_in_this_process, monkeypatch, capsys):
    """As `support.cli`, with `unruly` installed."""

    def run(*arguments, status=0):
        importlib.invalidate_caches()
        monkeypatch.setattr(sys, "argv", ["harness", *map(str, arguments)])
        with pytest.raises(SystemExit) as end:
            main()
        printed = "".join(capsys.readouterr())
        assert end.value.code == status, printed
        return printed

    return run


@pytest.fixture
def run_here(_in_this_process):
    """Resumes a suite, one case at a time."""
    return lambda name, out="out", **options: runner.start_suite(name, out=Path(out), resume=True, jobs=1, **options)


@pytest.fixture
def launch():
    """Starts to resume a suite in `out`, in a process that does not outlive the test."""
    processes = []

    def run(name, scheduler=None):
        processes.append(
            start("run", name, "--out", "out", "--resume", *(["--scheduler", scheduler] if scheduler else []))
        )
        return processes[-1]

    yield run
    for process in processes:
        if process.poll() is None:
            kill_family(process)
