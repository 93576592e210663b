"""Sparse factorisations with pivoting, of real or complex matrices whose rows the ranks share."""

import numpy as np
from petsc4py import PETSc
from scipy import sparse
from scipy.sparse.linalg import splu

from llg_dolfinx.linalg.options import default_options
from llg_dolfinx.linalg.owner import Owner
from llg_dolfinx.linalg.shares import LinearMap, Shares, as_real, on_both_parts
from llg_dolfinx.linalg.solver import LinearSolver
from llg_dolfinx.runtime.errors import SolverError
from llg_dolfinx.runtime.parallel import largest

PREFIX = "linear_factor_"
ROOM = 60
"""The per cent by which MUMPS may exceed the memory that it has foreseen, since pivoting adds to the fill."""


class SingularError(SolverError):
    """A matrix has no inverse."""


class Factor(Owner):
    """The inverse of a matrix, as the linear map `solve`. All calls are collective.

    Each rank factorises a `small` matrix whole, with SuperLU, which has complex numbers and takes no time to start.
    A larger one goes to MUMPS. There a complex matrix becomes a real one of twice the size, which stays `symmetric`.
    """

    def __init__(self, shares: Shares, matrix: sparse.csr_array, *, small: bool, symmetric: bool = False) -> None:
        self._shares = shares
        is_real = matrix.dtype.kind != "c" or not largest(shares.comm, float(matrix.data.imag.any()))
        matrix = matrix.real if is_real else matrix
        if small or not PETSc.Sys.hasExternalPackage("mumps"):
            solve = self._with_superlu(matrix)
        else:
            solve = self._with_mumps(matrix, is_real, symmetric)
        self.solve: LinearMap = on_both_parts(solve) if is_real else solve

    def _with_superlu(self, matrix: sparse.csr_array) -> LinearMap:
        shares = self._shares
        whole = matrix if shares.comm.size == 1 else sparse.vstack(shares.comm.allgather(matrix), format="csr")
        try:
            # The transposed matrix has the format that SuperLU wants, with no copy.
            factors = splu(
                whole.T.copy(), "MMD_AT_PLUS_A", 0.01, relax=1, panel_size=4, options={"SymmetricMode": True}
            )
        except RuntimeError:
            raise SingularError("The linearised equations have no single solution.") from None
        return lambda load: factors.solve(shares.whole(load), "T")[shares.mine]

    def _with_mumps(self, matrix: sparse.csr_array, is_real: bool, symmetric: bool) -> LinearMap:
        shares = self._shares
        real = matrix if is_real else _real_form(matrix)
        real.sort_indices()
        csr = real.indptr.astype(PETSc.IntType), real.indices.astype(PETSc.IntType), np.ascontiguousarray(real.data)
        self._matrix = PETSc.Mat().createAIJ((real.shape, real.shape), csr=csr, comm=shares.comm)
        self._matrix.setOption(PETSc.Mat.Option.SYMMETRIC, symmetric)
        del real, csr
        self._solver = solver = LinearSolver(self._matrix, PETSc.KSP.Type.PREONLY, PREFIX)
        options = {"pc_type": "cholesky" if symmetric else "lu", "pc_factor_mat_solver_type": "mumps"}
        with default_options(PREFIX, options | {"mat_mumps_icntl_14": ROOM}):
            solver.set_up()
        if reason := solver.ksp.getPC().getFailedReason():
            if reason != PETSc.PC.FailedReason.FACTOR_OUTMEMORY:
                raise SingularError("The linearised equations have no single solution.")
            raise SolverError(
                "The factorisation of the linearised equations ran out of memory. Use a coarser mesh or more "
                f'machines, or give it more room with PETSC_OPTIONS="-{PREFIX}mat_mumps_icntl_14 200".'
            )

        def solve(load: np.ndarray) -> np.ndarray:
            x = np.empty(len(load), dtype=float if is_real else complex)
            solver.attempt(as_real(load if is_real else load.astype(complex).conj()), x.view(float))
            return x

        return solve


def _real_form(matrix: sparse.csr_array) -> sparse.csr_array:
    """It takes x to the conjugate of the product. Unlike the product itself, that keeps a matrix symmetric."""
    a, b = matrix.data.real, matrix.data.imag
    blocks = np.stack([a, -b, -b, -a], axis=1).reshape(-1, 2, 2)
    shape = 2 * matrix.shape[0], 2 * matrix.shape[1]
    return sparse.csr_array(sparse.bsr_array((blocks, matrix.indices, matrix.indptr), shape=shape).tocsr())
