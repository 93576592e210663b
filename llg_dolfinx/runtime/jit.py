"""Compile forms and kernels into caches that unlike processors, and runs that start together or are killed, share."""

import fcntl
import math
import platform
import sys
import sysconfig
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import IO, Any

import numba
from llvmlite import binding

from llg_dolfinx.runtime.caches import digest
from llg_dolfinx.runtime.errors import InputError

# The default wait of 10 s is too short when another run is compiling the same form.
_PATIENCE = 300
UNKNOWN_NUMBA = (0, 69)
"""The first version whose private classes `kernel_cache.py` has not been tested with. pyproject.toml excludes it."""


@cache
def processor() -> str:
    """A name that machines share only if they can run each other's native code."""
    features = ""
    with suppress(RuntimeError):  # LLVM cannot list them on every system
        features = binding.get_host_cpu_features().flatten()
    return f"{binding.get_host_cpu_name()}-{digest(platform.machine(), features, platform.libc_ver())}"


def form_cache() -> Path:
    """FFCx's key knows nothing of the processor, though a site's compiler or flags may build for it alone."""
    from dolfinx.jit import get_options

    return get_options()["cache_dir"] / "llg-dolfinx" / processor()


def compile_form(form: Any) -> Any:
    """Collective: `dolfinx.fem.form`."""
    from dolfinx import fem

    is_root = any(domain.ufl_cargo().comm.rank == 0 for domain in form.ufl_domains())
    # FFCx lists its whole folder each time it loads a form, so the forms are spread over many small ones.
    return _compiled(lambda options: fem.form(form, jit_options=options), form.signature()[:2], is_root)


def compile_expression(expression: Any, mesh: Any, points: Any) -> Any:
    """Collective: `dolfinx.fem.Expression`."""
    from dolfinx import fem

    def build(options: dict[str, Any]) -> Any:
        return fem.Expression(expression, points, comm=mesh.comm, jit_options=options)

    return _compiled(build, "ex", mesh.comm.rank == 0)


def _compiled(build: Callable[[dict[str, Any]], Any], folder: str, is_root: bool) -> Any:
    try:
        with _compiling(form_cache().parent) if is_root else ExitStack():
            return build({"cache_dir": form_cache() / folder, "timeout": _PATIENCE})
    except Exception:
        check_compiler()
        raise


@contextmanager
def _compiling(caches: Path) -> Iterator[None]:
    """Hold a lock that tells other runs that unfinished forms are being worked on."""
    with ExitStack() as stack:
        with suppress(OSError):  # not every file system has locks
            caches.mkdir(parents=True, exist_ok=True)
            lock = stack.enter_context((caches / "lock").open("a+"))
            _drop_abandoned_forms(caches, lock)
            fcntl.flock(lock, fcntl.LOCK_SH)
        yield


_swept: set[Path] = set()


def _drop_abandoned_forms(caches: Path, lock: IO[str]) -> None:
    """After a kill or Ctrl-C during compilation, FFCx would wait for that form in every later run, and give up."""
    if caches in _swept:
        return
    begun_before = math.inf
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return
    except OSError:  # with no locks, only its age shows that nobody works on a form
        begun_before = time.time() - _PATIENCE
    _swept.add(caches)
    for source in caches.rglob("*.c"):
        if not source.with_suffix(".c.cached").exists() and source.stat().st_mtime < begun_before:
            source.unlink()


def check_compiler() -> None:
    """Build and load a C module the way FFCx does, or say what is in the way."""
    import cffi

    try:
        form_cache().mkdir(parents=True, exist_ok=True)
        scratch = tempfile.TemporaryDirectory(dir=form_cache(), ignore_cleanup_errors=True)
    except OSError as error:
        raise InputError(
            f"Compiled forms cannot be written to {form_cache()}: {error.strerror}. Set XDG_CACHE_HOME to a folder "
            "that you may write to."
        ) from None
    with scratch as folder:
        builder = cffi.FFI()
        builder.set_source("probe", "#include <math.h>")
        try:
            library = builder.compile(tmpdir=folder)
        except Exception as error:  # cffi and setuptools have many kinds
            raise InputError(
                f"DOLFINx compiles C as it runs, and that fails here ({error}). It needs a C compiler, setuptools, and "
                f"Python's headers in {sysconfig.get_path('include')}. On Debian and Ubuntu: apt-get install gcc "
                "libc6-dev python3-dev. The variable CC names another compiler."
            ) from None
        try:
            builder.dlopen(library)
        except OSError as error:
            raise InputError(
                f"Compiled forms cannot be loaded from {form_cache()} ({error}). Set XDG_CACHE_HOME to a folder whose "
                "file system lets programs run."
            ) from None


def numba_is_known() -> bool:
    return tuple(map(int, numba.__version__.split(".")[:2])) < UNKNOWN_NUMBA


def kernel_compiler(module: str, **options: object) -> Callable[[Callable[..., Any]], Any]:
    """A cached `numba.njit`. A change to `module`, whose helpers the kernels inline, compiles them all again."""
    shared_source = digest(Path(str(sys.modules[module].__file__)).read_bytes())

    def decorate(function: Callable[..., Any]) -> Any:
        kernel = numba.njit(**options)(function)
        # Where there is no folder to write to, or numba has changed, each run compiles. kernel_cache.py says why
        # numba's public cache is no way out.
        if numba_is_known():
            with suppress(Exception):
                from llg_dolfinx.runtime.kernel_cache import KernelCache

                kernel._cache = KernelCache(function, shared_source)
        return kernel

    return decorate
