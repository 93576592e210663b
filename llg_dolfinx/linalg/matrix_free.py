"""Solves with operators that are given as functions of arrays."""

from collections.abc import Callable

from mpi4py import MPI

import numpy as np
from petsc4py import PETSc

from llg_dolfinx.linalg.preconditioners import use_function
from llg_dolfinx.linalg.shell import symmetric_operator
from llg_dolfinx.linalg.solver import LinearSolver

type Operator = Callable[[np.ndarray], np.ndarray]
"""It maps a vector field on the rank's own nodes to another."""


def conjugate_gradients(
    comm: MPI.Comm, product: Operator, precondition: Operator, load: np.ndarray, *, rtol: float, most_iterations: int
) -> tuple[np.ndarray, int]:
    """The solution as far as the iterations get, converged or not, and their number."""
    matrix = symmetric_operator(comm, len(load), lambda x, out: np.copyto(out, product(x)))
    solver = LinearSolver(matrix, PETSc.KSP.Type.CG, rtol=rtol, atol=0, max_it=most_iterations)
    try:
        solver.ksp.setNormType(PETSc.KSP.NormType.NATURAL)
        use_function(solver.ksp.getPC(), lambda x, out: np.copyto(out, precondition(x)), 3)
        solution = np.zeros(load.shape)
        solver.attempt(load, solution)
        return solution, solver.iterations
    finally:
        solver.destroy()
        matrix.destroy()
