"""PETSc solvers for the stray field's constant, positive definite matrices."""

from mpi4py import MPI

import numpy as np
from petsc4py import PETSc

from llg_dolfinx.runtime.errors import SolverError

type Options = dict[str, str | float]

CHOLESKY: Options = {"ksp_type": "preonly", "pc_type": "cholesky", "pc_factor_mat_ordering_type": "nd"}
MUMPS: Options = {"ksp_type": "preonly", "pc_type": "cholesky", "pc_factor_mat_solver_type": "mumps"}
MULTIGRID: Options = {
    "ksp_type": "cg",
    "ksp_norm_type": "unpreconditioned",
    "ksp_max_it": 1000,
    "ksp_guess_type": "fischer",  # start from the best combination of earlier solutions
    "ksp_guess_fischer_model": "1,12",
    "pc_type": "gamg",
    "pc_gamg_threshold": 0.02,  # flat cells couple strongly in one direction only
}
OF_CHANGE, TIGHTEST = 1e-5, 1e-14
"""A solve's residual stays below the first times the change of its right side, as far as round-off allows."""


def choose(comm: MPI.Comm, unknowns: int, surface_nodes: int) -> Options:
    """A factorisation while its fill stays small, which in a film is for many more unknowns than in a bulky body."""
    layers = max(2 * unknowns / surface_nodes, 1)
    fill = unknowns * layers  # about a thirtieth of the factor's entries
    if comm.size == 1 and fill < 1e5:
        return CHOLESKY
    if comm.size <= 8 and fill < 1e6 and PETSc.Sys.hasExternalPackage("mumps"):
        return MUMPS
    return MULTIGRID


class LinearSolver:
    """A KSP that is set up once. Options that the user gives under its prefix win over the defaults."""

    def __init__(self, matrix: PETSc.Mat, prefix: str, defaults: Options, rtol: float) -> None:
        self.prefix = prefix
        self.iterations = 0
        self.solution, self.right_side = matrix.createVecs()
        matrix.setOption(PETSc.Mat.Option.SPD, True)
        self.ksp = PETSc.KSP().create(matrix.comm)
        self.ksp.setOptionsPrefix(prefix)
        self.ksp.setOperators(matrix)
        self.ksp.setTolerances(rtol=rtol, atol=0.0)

        database = PETSc.Options(prefix)
        if database.hasName("pc_type") or database.hasName("ksp_type"):
            # A method of the user's choice must not inherit `preonly`, which would stop after one inexact step.
            factorises = database.getString("pc_type", "") in ("lu", "cholesky")
            defaults = {"ksp_type": "preonly"} if factorises else MULTIGRID
        added = [name for name in defaults if not database.hasName(name)]
        for name in added:
            database[name] = defaults[name]
        try:
            self.ksp.setFromOptions()
            self.ksp.setUp()
        except PETSc.Error as error:
            raise SolverError(self._failure(f"could not be set up ({error})")) from None
        finally:
            for name in added:
                del database[name]
        self._iterates, self._rtol = self.ksp.getType() != PETSc.KSP.Type.PREONLY, self.ksp.getTolerances()[0]
        self._last = self.right_side.copy()

    def _follow_small_changes(self) -> None:
        """A weak wave changes the right side by less than `rtol`, and the last solution would pass for the new one."""
        self._last.axpy(-1.0, self.right_side)
        if change := self._last.norm():
            share = change / (self.right_side.norm() or change)
            self.ksp.setTolerances(rtol=min(self._rtol, max(OF_CHANGE * share, TIGHTEST)))
        self.right_side.copy(self._last)

    def solve(self) -> np.ndarray:
        """Solve for `right_side`, and give a view of the rank's part of `solution`."""
        if self._iterates:
            self._follow_small_changes()
        self.ksp.solve(self.right_side, self.solution)
        self.iterations += self.ksp.getIterationNumber()
        reason = self.ksp.getConvergedReason()
        if reason < 0:
            names = [name for name, value in vars(PETSc.KSP.ConvergedReason).items() if value == reason]
            raise SolverError(self._failure(f"failed with {names[0] if names else reason}"))
        return self.solution.array_r

    def _failure(self, what: str) -> str:
        return (
            f"The stray field's solver {self.prefix} {what}. Look for nearly flat cells in the mesh, or choose "
            f'another method, such as PETSC_OPTIONS="-{self.prefix}pc_type lu".'
        )
