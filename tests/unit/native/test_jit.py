"""The kernel cache, on a small package of kernels that each test writes and edits."""

import importlib
import runpy
import sys
from pathlib import Path

import numba
import pytest

import harness
from harness_plugins._native import jit

KERNEL = "from harness_plugins._native.jit import kernel\n{}\n\n@kernel\ndef answer():\n    return {}\n"


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Loads the package afresh, as a new process would. Returns the kernel's answer, and whether it was cached."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("HARNESS_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    Path("toy/inner").mkdir(parents=True)
    Path("toy/__init__.py").touch()
    Path("toy/unused.py").touch()
    Path("toy/inner/__init__.py").write_text("from .value import VALUE\n")
    Path("toy/inner/value.py").write_text("VALUE = 1\n")
    Path("toy/between.py").write_text("from .inner.value import VALUE\n")
    Path("toy/main.py").write_text(KERNEL.format("from .inner.value import VALUE", "VALUE"))

    def forget():
        for name in [name for name in sys.modules if name.partition(".")[0] == "toy"]:
            del sys.modules[name]
        for member in vars(jit).values():
            getattr(member, "cache_clear", lambda: None)()

    def run():
        forget()
        importlib.invalidate_caches()
        answer = importlib.import_module("toy.main").answer
        return answer(), bool(answer.stats.cache_hits)

    yield run
    forget()


@pytest.mark.parametrize(
    ("statement", "expression"),
    [
        ("from .inner.value import VALUE", "VALUE"),
        ("from .between import VALUE", "VALUE"),
        ("from .inner import VALUE", "VALUE"),
        ("from .inner import value", "value.VALUE"),
        ("from . import between", "between.VALUE"),
        ("from toy.inner.value import VALUE", "VALUE"),
        ("import toy.between", "toy.between.VALUE"),
        ("if True:\n    from .between import VALUE", "VALUE"),
    ],
)
def test_a_kernel_is_compiled_again_when_a_file_that_it_imports_changes(run, statement, expression):
    Path("toy/main.py").write_text(KERNEL.format(statement, expression))
    assert run() == (1, False)
    Path("toy/unused.py").write_text("VALUE = 3\n")
    assert run() == (1, True)
    Path("toy/inner/value.py").write_text("VALUE = 2\n")
    assert run() == (2, False)


def test_a_kernel_is_compiled_again_when_a_constant_of_the_core_changes(run, monkeypatch):
    Path("toy/main.py").write_text(KERNEL.format("from harness import NO_GAP", "NO_GAP"))
    assert run() == (harness.NO_GAP, False)
    monkeypatch.setattr(harness, "NO_GAP", 7)
    assert run() == (7, False)


@pytest.mark.parametrize(("setting", "value"), [("CPU_NAME", "another"), ("CPU_FEATURES", "+another")])
def test_each_compile_target_has_a_folder_of_its_own(run, monkeypatch, setting, value):
    run()
    monkeypatch.setattr(numba.config, setting, value)
    run()
    assert len(list(Path("cache/kernels").iterdir())) == 2


@pytest.mark.parametrize("pattern", ["*.nbc", "*.nbi"])
def test_a_damaged_entry_is_compiled_again(run, pattern):
    run()
    next(Path("cache").rglob(pattern)).write_bytes(b"damaged")
    assert [run(), run()] == [(1, False), (1, True)]


def test_kernels_run_without_a_cache_that_can_be_written(run, monkeypatch):
    Path("file").touch()
    monkeypatch.setenv("HARNESS_CACHE", "file/cache")
    assert [run(), run()] == [(1, False), (1, False)]


def test_a_terminal_is_told_of_compiling_and_not_of_loading(run, monkeypatch, capsys):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setattr("multiprocessing.parent_process", lambda: None)
    run()
    assert capsys.readouterr().err.count("compiling") == 1
    run()
    assert not capsys.readouterr().err


def test_running_without_the_compiler_is_refused_by_name(monkeypatch):
    monkeypatch.setattr(numba.config, "DISABLE_JIT", 1)
    with pytest.raises(harness.InputError, match="unset NUMBA_DISABLE_JIT"):
        runpy.run_path(jit.__file__)
