"""The linear system of a tangent-plane step, with two unknowns a node.

Given an orthonormal basis Q_i of each tangent plane, v_i = Q_i x_i, and the constraint needs no multiplier.
"""

import numpy as np
from petsc4py import PETSc

from llg_dolfinx.linalg.owner import Owner
from llg_dolfinx.linalg.pair_matrix import PairMatrix
from llg_dolfinx.linalg.preconditioners import jacobi_reach, use_function, use_nothing
from llg_dolfinx.linalg.scalar_inverse import ScalarInverse
from llg_dolfinx.linalg.solver import NEVER_DIVERGED, SLOW, LinearSolver
from llg_dolfinx.linalg.tally import Tally
from llg_dolfinx.physics.magnet import Magnet
from llg_dolfinx.physics.model import Model
from llg_dolfinx.schemes.rate_systems import basis_kernels as kernels
from llg_dolfinx.schemes.rate_systems.precession import PrecessionWeights

CURE = "Try a smaller step, and check the fields and material constants."
MASS_DOMINATES = 3.5
"""Up to this ratio of the stiffness's diagonal to the mass's, point-block Jacobi is enough at α = 0."""
DAMPING_HELPS = 4.0
"""Damping helps Jacobi too. In that ratio, this many times the damping's diagonal is added to the mass's."""
NEGLIGIBLE_TURN = 1e-17
"""In radians a step: below the round-off of a unit vector."""


def damping_mass(magnet: Magnet, alpha: np.ndarray, lumped: bool) -> np.ndarray:
    """The entries (α (Ms/γ) φ_i, φ_j) of the damping's mass matrix, on the magnet's graph."""
    mass = magnet.nodes.mass(alpha * magnet.spin)
    return magnet.nodes.graph.lumped(mass) if lumped else mass


def rate_solver(matrix: PETSc.Mat, rtol: float, most_iterations: int, tally: Tally) -> LinearSolver:
    """GMRES, under the prefix that the user's options for the rate of m have."""
    return LinearSolver(
        matrix, PETSc.KSP.Type.GMRES, "llg_", tally, rtol=rtol, divtol=NEVER_DIVERGED, max_it=most_iterations
    )


class TangentSystem(Owner):
    """Finds the rate v = ∂m/∂t of a step, at right angles to m at the nodes, from

        α (s v, φ) + (s m × v, φ) + θk (C_e ∇v, ∇φ) = load(φ)   for all φ at right angles to m.

    α is the damping, s = Ms/γ the spin density, C_e = 2A the exchange constant, k the step, and θ the share of the
    exchange that is implicit. (·, ·) is the integral over the magnet. If `lumped`, the first two use the nodes alone.
    """

    def __init__(self, model: Model, alpha: np.ndarray, lumped: bool, tally: Tally) -> None:
        self._magnet = magnet = model.magnet
        self._graph = graph = magnet.nodes.graph
        self._stopwatch, self._alpha, self._lumped = model.stopwatch, alpha, lumped
        half = magnet.nodes.half
        self._source, self._damping = half.source, half.of(damping_mass(magnet, alpha, lumped))
        self._weights = PrecessionWeights(magnet, lumped)
        self._stiffness, self._theta_k = magnet.stiffness, np.nan
        self._weight_values = self._weights.new_values()
        self._m_halo = graph.halo_vector(3)
        self._frames = np.zeros((len(graph.global_index), 6))
        self._pivots, self._no_extra = np.zeros((graph.owned, 2)), np.zeros(graph.owned)

        self._rows_load, self._tangent = np.zeros((2, graph.owned, 2))

        self._matrix = PairMatrix(graph)
        self._operator = self._matrix.shell()
        self._solver = rate_solver(self._operator, model.case.solver.rtol, 5000, tally)
        self._solver.ksp.setGMRESRestart(60)
        if PETSc.Options("llg_").getString("pc_type", "none") != "none":
            # The user's preconditioner may read the entries.
            self._solver.ksp.setOperators(self._operator, self._matrix.assembled())
        # The rows are scaled by the diagonal blocks as they are written, which is point-block Jacobi already.
        self._solver.configure(use_nothing)
        self._may_strengthen = not PETSc.Options("llg_").hasName("pc_type")
        self._default_atol = not PETSc.Options("llg_").hasName("ksp_atol")
        self._inverse: ScalarInverse | None = None
        self._inverse_theta_k = np.nan

        spin_diagonal = magnet.spins * (1 if lumped else 2 / (magnet.nodes.dim + 2))
        mass_diagonal = spin_diagonal + DAMPING_HELPS * self._damping[half.diagonal]
        rate = graph.mean(magnet.stiffness[graph.diagonal] / mass_diagonal)
        self._stiff_beyond = MASS_DOMINATES * jacobi_reach(model.case.solver.rtol) / rate if rate else np.inf

    def solve(
        self, m: np.ndarray, load: np.ndarray, k: float, theta: float, v: np.ndarray, extra: np.ndarray | None = None
    ) -> None:
        """`v` holds a first guess, and gets the solution. `extra` adds a number to each node's diagonal."""
        if not self._graph.count:
            return
        solver, rows_load, tangent = self._solver, self._rows_load, self._tangent
        with self._stopwatch("llg_assembly"):
            self._set_step(k, theta * k)
            self._assemble(self._graph.halo(m, self._m_halo), self._no_extra if extra is None else extra)
            kernels.to_rows(self._frames, self._pivots, load, rows_load)
            kernels.to_tangent(self._frames, v, tangent)
        with self._stopwatch("llg_solve"):
            converged = solver.attempt(rows_load, tangent)
            if solver.iterations > SLOW and self._inverse is None and self._may_strengthen:
                self._stiff_beyond = 0.9 * self._theta_k
                self._choose_preconditioner()
                converged = converged or solver.attempt(rows_load, tangent)
            if not converged:
                raise solver.failure(CURE)
            kernels.from_tangent(self._frames, tangent, v)

    def _set_step(self, k: float, theta_k: float) -> None:
        if theta_k != self._theta_k:
            self._theta_k = theta_k
            if self._default_atol:
                self._solver.ksp.setTolerances(atol=NEGLIGIBLE_TURN * np.sqrt(self._graph.count) / k)
            if self._may_strengthen:
                self._choose_preconditioner()

    def _assemble(self, m: np.ndarray, extra: np.ndarray) -> None:
        weights = self._weights
        kernels.make_frames(m, self._frames)
        weights.write(m, out=self._weight_values)
        parts = self._graph.parts(self._stiffness, self._source, self._matrix.blocks)
        halves, nodal = (self._damping, self._weight_values, weights.row_share), (self._frames, extra, self._pivots)
        for index, (*part, blocks) in enumerate(parts):
            kernels.write_blocks(*part, self._theta_k, *halves, *nodal, index == 0, blocks)
        self._matrix.changed()

    def _choose_preconditioner(self) -> None:
        """Where the stiffness dominates, precondition with the inverse of S = √(1 + α²) M + θk C_e K.

        M is the mass matrix and K the Laplacian. S does not depend on m, so it is kept while the step changes little.
        """
        theta_k, pc = self._theta_k, self._solver.ksp.getPC()
        if self._inverse is None and theta_k <= self._stiff_beyond:
            return
        if self._inverse is not None:
            if 0.5 <= theta_k / self._inverse_theta_k <= 2:
                return
            self._inverse.destroy()
        if theta_k <= self._stiff_beyond:
            self._inverse = None
            use_nothing(pc)
            return
        mass = damping_mass(self._magnet, np.hypot(1, self._alpha), self._lumped)
        self._inverse = ScalarInverse(self._magnet.nodes, mass + theta_k * self._magnet.stiffness)
        self._inverse_theta_k = theta_k
        alpha = self._magnet.nodes.shares(self._alpha * self._magnet.spin) / self._magnet.spins
        use_function(pc, _TangentPreconditioner(self._inverse, self._frames, self._pivots, alpha).apply, 2)


class _TangentPreconditioner:
    """The preconditioner R Qᵀ S⁻¹ Q D.

    D undoes the scaling of the rows, Q leads from the tangent planes to Cartesian components, and S is the scalar
    matrix of `_choose_preconditioner`. R turns each tangent vector by a fixed angle, for this reason:

    Read a tangent vector as a complex number. With S alone, the eigenvalues lie on the chord of the unit circle from 1
    to (α + i)/|α + i|. GMRES works in real numbers, so it must cope with their complex conjugates too. R turns the
    chord until it is its own conjugate, which halves the iterations at small α.
    """

    def __init__(self, inverse: ScalarInverse, frames: np.ndarray, pivots: np.ndarray, alpha: np.ndarray) -> None:
        self._inverse, self._frames, self._pivots = inverse, frames, pivots
        self._cartesian = np.zeros((len(pivots), 3))
        self._turn = np.exp(-0.5j * np.arctan2(1, alpha))

    def apply(self, residual: np.ndarray, out: np.ndarray) -> None:
        kernels.from_rows(self._frames, self._pivots, residual, self._cartesian)
        self._inverse.apply(self._cartesian)
        kernels.to_tangent(self._frames, self._cartesian, out)
        out.reshape(-1).view(np.complex128)[:] *= self._turn
