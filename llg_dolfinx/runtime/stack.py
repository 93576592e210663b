"""Import the compiled libraries in a way that works."""

import os
import sys
from importlib import import_module
from types import ModuleType

from llg_dolfinx.runtime.errors import InputError
from llg_dolfinx.runtime.ranks import check_world, join_world, limit_threads

OLDEST_DOLFINX = (0, 9)


def load_h5py() -> ModuleType:
    """Import h5py. Its wheel has its own HDF5, which must not bind to the one that DOLFINx may have loaded."""
    if "h5py" in sys.modules or "dolfinx" not in sys.modules:
        return import_module("h5py")
    flags = sys.getdlopenflags()
    sys.setdlopenflags(flags | getattr(os, "RTLD_DEEPBIND", 0))
    try:
        return import_module("h5py")
    finally:
        sys.setdlopenflags(flags)


def load_dolfinx(*, may_be_alone: bool = False) -> None:
    """Import DOLFINx and PETSc, or say how to get them. `may_be_alone` makes a wrong launcher only a warning."""
    limit_threads()
    load_h5py()
    try:
        join_world()
        check_world(may_be_alone=may_be_alone)
        for name in ("dolfinx", "petsc4py.PETSc"):
            import_module(name)
    except (ImportError, RuntimeError) as error:  # mpi4py raises the second if it finds no MPI library
        raise InputError(
            f"DOLFINx with PETSc is needed to simulate, and cannot be imported ({error}). On Linux x86_64, install "
            'this package with its extra: pip install ".[fenicsx]". Elsewhere, install it into an environment that '
            "has DOLFINx already (conda, Spack, a cluster module or the official image)."
        ) from None
    _check_build()


def need_dolfinx() -> None:
    """For a package that a user's own term, stage or observable may import before anything else has been loaded."""
    if "dolfinx" not in sys.modules:
        load_dolfinx()


def require_slepc() -> ModuleType:
    """Import `slepc4py.SLEPc`, or say how to get it. Only eigenproblems need it, so other runs must not call this."""
    need_dolfinx()
    try:
        return import_module("slepc4py.SLEPc")
    except (ImportError, RuntimeError, ValueError) as error:  # the last two if it was built for another PETSc
        raise InputError(
            f"SLEPc cannot be imported ({error}). Only the stages `modes` and `waves` need it, and `response` under a "
            "spin torque. It must be built for the PETSc in use. The extra [fenicsx] includes it: pip install "
            '".[fenicsx]" in a new virtual environment. With conda: conda install -c conda-forge slepc4py '
            '"slepc=*=*real*". On Debian: apt-get install python3-slepc4py python3-slepc4py-real. With Spack: spack '
            "install py-slepc4py. On a cluster, load the module of slepc4py that belongs to its PETSc."
        ) from None


def _check_build() -> None:
    dolfinx, petsc = sys.modules["dolfinx"], sys.modules["petsc4py.PETSc"]
    if tuple(map(int, dolfinx.__version__.split(".")[:2])) < OLDEST_DOLFINX:
        raise InputError(
            f"DOLFINx {dolfinx.__version__} is too old: {'.'.join(map(str, OLDEST_DOLFINX))} or later is needed. Load "
            'a newer one, or on Linux x86_64 run pip install ".[fenicsx]" in a new virtual environment.'
        )
    if (scalar := petsc.ScalarType.__name__) != "float64":
        raise InputError(
            f"This PETSc computes in {scalar}, and a real build in double precision is needed. Choose that one with "
            "PETSC_DIR and PETSC_ARCH, or by loading its module or its conda package."
        )
