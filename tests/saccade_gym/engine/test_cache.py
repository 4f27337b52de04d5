"""numba's cache, on a tiny kernel. Each import of its module stands for a new run."""

import errno
import os
import runpy
import shutil
import sys
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path

import numba
import pytest

from saccade_gym.engine.compiled import jit

SOURCE = """
from saccade_gym.engine.compiled.jit import {decorator}, inlined
from saccade_gym.engine.compiled.jit import announced

@inlined
def times(factor, number):
    return factor * number

@{decorator}
@announced("Compiling")
def double(number):
    return times(3, number) - times(1, number)
"""


@pytest.fixture(params=["allocating_kernel", "kernel"])
def fresh_kernel(request, tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "tiny.py").write_text(SOURCE.format(decorator=request.param))

    def load():
        spec = spec_from_file_location("tiny", tmp_path / "tiny.py")
        monkeypatch.setitem(sys.modules, "tiny", module := module_from_spec(spec))
        spec.loader.exec_module(module)
        return module.double

    return load


def was_cached(double, number=21):
    assert double(number) == 2 * number
    return bool(double.stats.cache_hits)


def fail_writes(monkeypatch, suffix, code=errno.ENOSPC):
    replace = os.replace

    def failing(source, target):
        if str(target).endswith(suffix):
            raise OSError(code, os.strerror(code))
        replace(source, target)

    monkeypatch.setattr(os, "replace", failing)


def test_only_a_compilation_is_announced(fresh_kernel, caplog):
    assert not was_cached(fresh_kernel()) and was_cached(fresh_kernel())
    assert caplog.messages == ["Compiling"]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_file_is_compiled_again_and_healed(fresh_kernel, tmp_path, suffix):
    assert not was_cached(fresh_kernel())
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])
    assert not was_cached(fresh_kernel())
    assert was_cached(fresh_kernel())


@pytest.mark.parametrize(("suffix", "code"), [("nbi", errno.EACCES), ("nbc", errno.ENOSPC)])
def test_a_failed_write_costs_only_a_compilation(fresh_kernel, monkeypatch, suffix, code):
    with monkeypatch.context() as failing:
        fail_writes(failing, suffix, code)
        assert not was_cached(fresh_kernel())
        assert not was_cached(fresh_kernel())
    assert not was_cached(fresh_kernel())
    assert was_cached(fresh_kernel())


def test_a_half_written_entry_never_runs_code_for_other_types(fresh_kernel, tmp_path, monkeypatch):
    assert not was_cached(fresh_kernel(), 21)
    next(tmp_path.rglob("*.nbi")).unlink()
    with monkeypatch.context() as failing:  # The new index names the old file, of integer code.
        fail_writes(failing, "nbc")
        assert not was_cached(fresh_kernel(), 0.75)
    assert not was_cached(fresh_kernel(), 0.75)


def test_an_edit_in_any_folder_of_the_engine_changes_the_key(tmp_path):
    ignored = shutil.ignore_patterns("__pycache__")
    engine = shutil.copytree(Path(jit.__file__).parents[1], tmp_path / "engine", ignore=ignored)

    def key():
        def double(number):
            return 2 * number

        return runpy.run_path(str(engine / "compiled" / "jit.py"))["allocating_kernel"](
            double
        ).__qualname__

    keys = [key()]
    assert key() == keys[0]
    for folder in ("", "vision", "trial"):
        with (engine / folder / "__init__.py").open("a") as file:
            file.write("# An edit\n")
        keys.append(key())
    assert len(set(keys)) == 4
