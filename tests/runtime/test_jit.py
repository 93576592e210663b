"""The caches of compiled code, shared by unlike processors and by runs that overlap or are killed."""

import errno
import fcntl
import importlib.util
import os
import sys

from mpi4py import MPI

import numba
import numpy as np
import pytest
import ufl
from dolfinx import fem
from dolfinx import jit as dolfinx_jit
from dolfinx.mesh import create_unit_interval
from llvmlite import binding
from numba.core import caching

from llg_dolfinx import InputError
from llg_dolfinx.cli import doctor
from llg_dolfinx.runtime import jit
from support import ROOT, python

KERNELS = """
from llg_dolfinx.runtime.jit import kernel_compiler

@kernel_compiler("helpers")
def second(array):
    return array[1]
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Import a kernel anew, as another process would."""
    (tmp_path / "helpers.py").touch()
    (tmp_path / "kernels.py").write_text(KERNELS)

    def load(name="kernels"):
        spec = importlib.util.spec_from_file_location(name, tmp_path / f"{name}.py")
        monkeypatch.setitem(sys.modules, name, module := importlib.util.module_from_spec(spec))
        spec.loader.exec_module(module)
        return getattr(module, "second", None)

    load("helpers")
    return load


def was_cached(kernel):
    assert kernel(np.arange(3.0)) == 1
    return bool(kernel.stats.cache_hits)


def test_a_kernel_is_compiled_again_only_when_its_helpers_change(load, tmp_path):
    assert [was_cached(load()), was_cached(load())] == [False, True]
    (tmp_path / "helpers.py").write_text("# another version")
    assert not was_cached(load())


def test_variants_that_are_saved_at_once_do_not_take_each_others_code(load, monkeypatch):
    whole, strided = np.arange(6.0), np.arange(6.0)[::2]
    save = caching.IndexDataCacheFile._save_data

    def overtaken(self, name, data):
        # The other process has read the index before this one wrote it, and has written everything before this goes on.
        monkeypatch.setattr(caching.IndexDataCacheFile, "_save_data", save)
        self.flush()
        assert load()(strided) == 2
        save(self, name, data)

    monkeypatch.setattr(caching.IndexDataCacheFile, "_save_data", overtaken)
    assert load()(whole) == 1
    later = load()
    assert later(strided) == 2 and later.stats.cache_hits


def test_another_processor_compiles_its_own_kernels_and_leaves_these(load, tmp_path):
    assert not was_cached(load())
    script = "import helpers, numpy; from kernels import second as f; print(f(numpy.ones(2)), len(f.stats.cache_hits))"
    result = python("-c", script, cwd=tmp_path, env={"NUMBA_CPU_NAME": "generic"})
    assert result.stdout.split() == ["1.0", "0"], result.stderr
    assert was_cached(load())


def test_a_kernel_runs_where_no_cache_can_be_written(load, monkeypatch):
    def refuse(_):
        raise PermissionError

    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", refuse)
    assert [was_cached(load()), was_cached(load())] == [False, False]


@pytest.mark.parametrize("private", ["FunctionCache", "IndexDataCacheFile", "Cache._load_overload"])
def test_a_kernel_runs_when_a_private_part_of_numba_is_gone(load, monkeypatch, private):
    monkeypatch.delitem(sys.modules, "llg_dolfinx.runtime.kernel_cache", raising=False)
    monkeypatch.delattr(f"numba.core.caching.{private}")
    assert [was_cached(load()), was_cached(load())] == [False, False]
    sys.modules.pop("llg_dolfinx.runtime.kernel_cache", None)


def test_a_damaged_kernel_is_compiled_again(load, tmp_path):
    assert not was_cached(load())
    (code,) = tmp_path.rglob("*.nbc")
    code.write_bytes(code.read_bytes()[:100])
    assert [was_cached(load()), was_cached(load())] == [False, True]


def test_an_unknown_numba_is_excluded_and_gets_no_cache(load, monkeypatch):
    bound = ".".join(map(str, jit.UNKNOWN_NUMBA))
    assert f'"numba<{bound}"' in (ROOT / "pyproject.toml").read_text()
    importlib.import_module("llg_dolfinx.runtime.kernels")  # while they still get their cache
    monkeypatch.setattr(numba, "__version__", f"{bound}.0rc1")
    assert [was_cached(load()), was_cached(load())] == [False, False]
    with pytest.raises(InputError, match=f"newer.*numba<{bound}"):
        doctor._kernel_cache()


@pytest.fixture
def caches(tmp_path, monkeypatch):
    monkeypatch.setitem(dolfinx_jit.DOLFINX_DEFAULT_JIT_OPTIONS, "cache_dir", (tmp_path / "forms", ""))
    monkeypatch.setattr(jit, "_PATIENCE", 1)
    monkeypatch.setattr(jit, "processor", jit.processor.__wrapped__)
    return tmp_path / "forms"


def length():
    form = 1 * ufl.dx(domain=create_unit_interval(MPI.COMM_SELF, 2))
    return fem.assemble_scalar(jit.compile_form(form))


def test_forms_are_kept_apart_for_each_set_of_instructions(caches, monkeypatch):
    assert length() == pytest.approx(1)
    features = binding.get_host_cpu_features()
    features.popitem()
    monkeypatch.setattr(binding, "get_host_cpu_features", lambda: features)
    assert length() == pytest.approx(1)
    assert len({library.parent for library in caches.rglob("*.so")}) == 2


def test_a_form_that_a_killed_run_left_unfinished_is_compiled_again(caches):
    length()
    (ready,) = caches.rglob("*.c.cached")
    ready.unlink()
    jit._swept.clear()
    with next(caches.rglob("lock")).open() as lock:
        fcntl.flock(lock, fcntl.LOCK_SH)  # the run is still alive, so its form is waited for
        with pytest.raises(TimeoutError):
            length()
    assert length() == pytest.approx(1)


def test_without_locks_an_unfinished_form_is_dropped_once_it_is_old(caches, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", refuse)
    old, new = (caches / "llg-dolfinx" / "processor" / name for name in ("old.c", "new.c"))
    old.parent.mkdir(parents=True)
    for source, time in ((old, 0), (new, 2**33)):
        source.touch()
        os.utime(source, (time, time))
    with jit._compiling(caches / "llg-dolfinx"):
        assert (old.exists(), new.exists()) == (False, True)


def test_a_missing_compiler_is_named_with_its_cure(caches, monkeypatch):
    monkeypatch.setenv("CC", "no-such-compiler")
    with pytest.raises(InputError, match=r"no-such-compiler.*apt-get install gcc"):
        length()


def test_a_cache_that_cannot_be_written_is_named_with_its_cure(caches):
    caches.touch()
    with pytest.raises(InputError, match=r"cannot be written.*XDG_CACHE_HOME"):
        length()
