"""How the constant, positive definite systems of a magnetic or an electric potential are solved."""

from mpi4py import MPI

import numpy as np
from petsc4py import PETSc

from llg_dolfinx.linalg.options import PetscOptions, default_options
from llg_dolfinx.linalg.solver import LinearSolver
from llg_dolfinx.runtime.errors import SolverError
from llg_dolfinx.runtime.parallel import total

CHOLESKY: PetscOptions = {"ksp_type": "preonly", "pc_type": "cholesky", "pc_factor_mat_ordering_type": "nd"}
MUMPS: PetscOptions = {"ksp_type": "preonly", "pc_type": "cholesky", "pc_factor_mat_solver_type": "mumps"}
MULTIGRID: PetscOptions = {
    "ksp_type": "cg",
    "ksp_norm_type": "unpreconditioned",
    "ksp_max_it": 1000,
    "ksp_guess_type": "fischer",  # start from the best combination of earlier solutions
    "ksp_guess_fischer_model": "1,12",
    "pc_type": "gamg",
    "pc_gamg_threshold": 0.02,  # flat cells couple strongly in one direction only
}
OF_CHANGE = 1e-5
"""A solve's residual stays below this share of the change in its load since the last solve."""
TIGHTEST = 1e-14
"""Round-off allows no smaller relative tolerance."""


def choose(comm: MPI.Comm, unknowns: int, surface_nodes: int) -> PetscOptions:
    """A factorisation while its fill stays small, which in a film is for many more unknowns than in a bulky body."""
    layers = max(2 * unknowns / surface_nodes, 1)
    fill = unknowns * layers  # about a thirtieth of the factor's entries
    if comm.size == 1 and fill < 1e5:
        return CHOLESKY
    if comm.size <= 8 and fill < 1e6 and PETSc.Sys.hasExternalPackage("mumps"):
        return MUMPS
    return MULTIGRID


class PotentialSystem:
    """A φ = load for a potential φ, with a matrix A that is constant and positive definite.

    It is set up once. Options that the user gives under its prefix win over the `defaults`.
    """

    def __init__(self, matrix: PETSc.Mat, prefix: str, defaults: PetscOptions, rtol: float) -> None:
        matrix.setOption(PETSc.Mat.Option.SPD, True)
        self._comm = matrix.comm.tompi4py()
        self._solver = solver = LinearSolver(matrix, PETSc.KSP.Type.CG, prefix, rtol=rtol, atol=0.0)
        given = PETSc.Options(prefix)
        if given.hasName("pc_type") or given.hasName("ksp_type"):
            # A method of the user's choice must not inherit `preonly`, which would stop after one inexact step.
            factorises = given.getString("pc_type", "") in ("lu", "cholesky")
            defaults = {"ksp_type": "preonly"} if factorises else MULTIGRID
        try:
            with default_options(prefix, defaults):
                solver.set_up()
        except PETSc.Error as error:
            raise self._failure(f"could not be set up ({error})") from None
        self._iterates, self._rtol = solver.ksp.getType() != PETSc.KSP.Type.PREONLY, solver.ksp.getTolerances()[0]
        self._last_load = np.zeros(matrix.getLocalSize()[0])

    @property
    def iterations(self) -> int:
        """Of all solves so far."""
        return self._solver.tally.total

    def solve(self, load: np.ndarray, out: np.ndarray) -> None:
        """Collective: write φ into `out`. Both arrays hold the rank's own rows."""
        if self._iterates:
            self._follow_small_changes(load)
        if not self._solver.attempt(load, out):
            raise self._failure(f"failed with {self._solver.reason}")

    def _follow_small_changes(self, load: np.ndarray) -> None:
        """A weak wave changes the load by less than `rtol`, and the last solution would pass for the new one."""
        difference = self._last_load - load
        change, size = np.sqrt(total(self._comm, [difference @ difference, load @ load])).tolist()
        if change:
            share = change / (size or change)
            self._solver.ksp.setTolerances(rtol=min(self._rtol, max(OF_CHANGE * share, TIGHTEST)))
        self._last_load[:] = load

    def _failure(self, what: str) -> SolverError:
        prefix = self._solver.prefix
        return SolverError(
            f"The {prefix.partition('_')[0]} field's solver {prefix} {what}. Look for nearly flat cells in "
            f'the mesh, or choose another method, such as PETSC_OPTIONS="-{prefix}pc_type lu".'
        )
