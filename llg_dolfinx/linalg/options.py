"""The user's PETSC_OPTIONS."""

from collections.abc import Iterable

from mpi4py import MPI

from petsc4py import PETSc

from llg_dolfinx.linalg.petsc import apply_options


def check_options(comm: MPI.Comm, prefixes: Iterable[str]) -> None:
    """Refuse an option under one of these prefixes that a solver would not accept."""
    for prefix in prefixes:
        if any(name.startswith(prefix) for name in PETSc.Options().getAll()):
            ksp = PETSc.KSP().create(comm)
            ksp.setOptionsPrefix(prefix)
            try:
                apply_options(ksp)
            finally:
                ksp.destroy()
