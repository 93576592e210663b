"""Solves with operators that are given as functions of arrays."""

from collections.abc import Callable
from types import SimpleNamespace

from mpi4py import MPI

import numpy as np
from petsc4py import PETSc

type Operator = Callable[[np.ndarray], np.ndarray]
"""It maps a vector field on the rank's own nodes to another."""


def conjugate_gradients(
    comm: MPI.Comm, product: Operator, precondition: Operator, load: np.ndarray, *, rtol: float, most_iterations: int
) -> tuple[np.ndarray, int]:
    """The solution as far as the iterations get, converged or not, and their number."""

    def callback(operator: Operator) -> Callable[[object, PETSc.Vec, PETSc.Vec], None]:
        def apply(_: object, x: PETSc.Vec, out: PETSc.Vec) -> None:
            out.array_w[:] = operator(x.array_r.reshape(-1, 3)).ravel()

        return apply

    layout = (load.size, comm.allreduce(load.size))
    matrix = PETSc.Mat().createPython((layout, layout), SimpleNamespace(mult=callback(product)), comm=comm)
    matrix.setUp()
    ksp, (x, b) = PETSc.KSP().create(comm), matrix.createVecs()
    try:
        ksp.setOperators(matrix)
        ksp.setType(PETSc.KSP.Type.CG)
        ksp.setNormType(PETSc.KSP.NormType.NATURAL)
        ksp.setTolerances(rtol=rtol, atol=0, max_it=most_iterations)
        ksp.getPC().setType(PETSc.PC.Type.PYTHON)
        ksp.getPC().setPythonContext(SimpleNamespace(apply=callback(precondition)))
        b.array_w[:] = load.ravel()
        ksp.solve(b, x)
        return x.array_r.reshape(-1, 3).copy(), ksp.getIterationNumber()
    finally:
        for item in (ksp, matrix, x, b):
            item.destroy()
