"""PETSc matrices that store nothing, and leave their products to Python functions."""

from collections.abc import Callable
from types import SimpleNamespace

from mpi4py import MPI

import numpy as np
from petsc4py import PETSc

from llg_dolfinx.linalg.graph import MatrixSizes

type Action = Callable[[np.ndarray, np.ndarray], None]
"""`action(x, out)` writes an operator's product with x into `out`. Both have a row for each of the rank's own nodes."""
type PetscCallback = Callable[[object, PETSc.Vec, PETSc.Vec], None]
"""The same in the form in which PETSc calls it: with the matrix or the preconditioner, x and `out`."""


def petsc_callback(action: Action, width: int) -> PetscCallback:
    """Let PETSc call an action on fields with `width` numbers a node."""

    def mult(_: object, x: PETSc.Vec, out: PETSc.Vec) -> None:
        action(x.array_r.reshape(-1, width), out.array_w.reshape(-1, width))

    return mult


def shell_matrix(
    comm: MPI.Comm,
    sizes: MatrixSizes,
    width: int,
    product: PetscCallback,
    transposed_product: PetscCallback | None = None,
) -> PETSc.Mat:
    """A matrix that acts on fields with `width` numbers a node."""
    mat = PETSc.Mat().create(comm)
    mat.setSizes(sizes, bsize=width)
    mat.setType(PETSc.Mat.Type.PYTHON)
    mat.setPythonContext(SimpleNamespace(mult=product, multTranspose=transposed_product))
    mat.setUp()
    return mat


def symmetric_operator(comm: MPI.Comm, owned: int, multiply: Action) -> PETSc.Mat:
    """Collective: a symmetric matrix that acts on vector fields, of whose nodes this rank has `owned`."""
    rows, product = (3 * owned, 3 * comm.allreduce(owned)), petsc_callback(multiply, 3)
    return shell_matrix(comm, (rows, rows), 3, product, product)
