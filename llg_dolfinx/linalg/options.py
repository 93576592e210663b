"""The user's PETSC_OPTIONS, and our own defaults beside them."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager

from mpi4py import MPI

from petsc4py import PETSc

from llg_dolfinx.linalg.solver import read_options

type PetscOptions = Mapping[str, str | float]
"""Values by the option's name, without a prefix."""


def check_options(comm: MPI.Comm, prefixes: Iterable[str]) -> None:
    """Refuse an option under one of these prefixes that a solver would not accept."""
    for prefix in prefixes:
        if any(name.startswith(prefix) for name in PETSc.Options().getAll()):
            ksp = PETSc.KSP().create(comm)
            ksp.setOptionsPrefix(prefix)
            try:
                read_options(ksp)
            finally:
                ksp.destroy()


@contextmanager
def default_options(prefix: str, defaults: PetscOptions) -> Iterator[None]:
    """Within the block, these options hold unless the user has set them. Some settings have no call in petsc4py."""
    database = PETSc.Options(prefix)
    added = [name for name in defaults if not database.hasName(name)]
    for name in added:
        database[name] = defaults[name]
    try:
        yield
    finally:
        for name in added:
            del database[name]
